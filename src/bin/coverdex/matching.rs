//! The `match` command.

use std::io::Write;

use coverdex::Symbols;

use crate::args::MatchArgs;
use crate::batch::{self, Sink};
use crate::failure::{Failure, Outcome, Result};
use crate::output::escape::Escape;
use crate::output::hits::document_members;
use crate::output::{Output, quoted, warn};

pub fn matches(args: &MatchArgs, output: &mut Output) -> Result<Outcome> {
    args.open.run(None, output, |index, out| {
        let (threads, _) = batch::divide(index.query_memory(), args.threads);
        let mut queries = index.read_queries(&args.query_file, &args.input.options())?;
        let answer = |(name, query): (Vec<u8>, Symbols), out: &mut Sink| {
            let json = args.open.json;
            let name = if json { quoted(&name) } else { Escape::Column.to_string(&name) };
            let about_query = |error| Failure::from(error).about(format_args!("query {name}"));
            let mut spans = 0;
            for found in index.matches(&query, args.min_len).map_err(about_query)? {
                let coverdex::Match { start, end, count, document, offset, .. } = found?;
                let place = index.document(document)?;
                if json {
                    let members = document_members(document, &place);
                    write!(out, "{{\"query\":{name},\"start\":{start},\"end\":{end},")?;
                    writeln!(out, "\"count\":{count},{members},\"offset\":{offset}}}")?;
                } else {
                    let place = Escape::Column.to_string(&place.name);
                    writeln!(out, "{name}\t{start}\t{end}\t{count}\t{place}\t{offset}")?;
                }
                spans += 1;
            }
            Ok(spans)
        };
        let read = queries.by_ref().map(|query| Ok(query?));
        let spans = batch::run(read, |(_, query)| query.len(), threads, out, answer)?;
        warn(queries.warnings());
        Ok(Outcome::of(spans))
    })
}
