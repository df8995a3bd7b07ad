//! The `match` command.

use std::io::Write;

use coverdex::{Index, Match, QueryOptions, StreamedQuery};

use crate::args::MatchArgs;
use crate::batch::{self, Sink};
use crate::failure::{Failure, Outcome, Result};
use crate::hints::check_strands;
use crate::output::escape::Escape;
use crate::output::hits::document_members;
use crate::output::{Output, quoted, warn, write_number};

/// The threads to match on, and the options of each query.
pub fn plan(args: &MatchArgs, index: &Index) -> Result<(usize, QueryOptions)> {
    if args.both_strands {
        check_strands(index)?;
    }
    let (threads, memory) = batch::divide(index.query_memory(), args.threads);
    let mut options = QueryOptions::default();
    options.memory = Some(memory);
    (options.both_strands, options.places) = (args.both_strands, args.places);
    Ok((threads, options))
}

pub fn matches(args: &MatchArgs, output: &mut Output) -> Result<Outcome> {
    args.open.run(args.tmp.clone(), output, |index, out| {
        let (threads, options) = plan(args, index)?;
        let mut queries = index.stream_queries(&args.query_file, &args.input.options())?;
        let answer = |(name, query): (Vec<u8>, StreamedQuery), out: &mut Sink| {
            let name = if args.open.json { quoted(&name) } else { Escape::Column.to_string(&name) };
            let about_query = |error| Failure::from(error).about(format_args!("query {name}"));
            let mut printer = MatchPrinter { index, args, query: &name, document: None };
            let mut lines = 0;
            for found in query.matches(args.min_len, &options).map_err(about_query)? {
                printer.print(out, found?)?;
                lines += 1;
            }
            Ok(lines)
        };
        let read = queries.by_ref().map(|query| Ok(query?));
        let lines = batch::run(read, |(_, query)| query.size() as usize, threads, out, answer)?;
        warn(queries.warnings());
        Ok(Outcome::of(lines))
    })
}

/// Prints the matches of one query.
struct MatchPrinter<'a> {
    index: &'a Index,
    args: &'a MatchArgs,
    /// The query's name, as it is printed.
    query: &'a str,
    /// The last match's document, and how it is printed.
    document: Option<(u64, String)>,
}

impl MatchPrinter<'_> {
    fn print(&mut self, out: &mut impl Write, found: Match) -> Result<()> {
        let Match { start, end, count, document, offset, strand, .. } = found;
        let (query, json) = (self.query, self.args.open.json);
        let place = match self.document.take() {
            Some((last, place)) if last == document => place,
            _ if json => document_members(document, &self.index.document(document)?),
            _ => Escape::Column.to_string(&self.index.document(document)?.name),
        };
        if json {
            write!(out, "{{\"query\":{query},\"start\":{start},\"end\":{end},")?;
            write!(out, "\"count\":{count},{place},\"offset\":{offset}")?;
        } else {
            out.write_all(query.as_bytes())?;
            for number in [start, end, count] {
                out.write_all(b"\t")?;
                write_number(out, number)?;
            }
            write!(out, "\t{place}\t")?;
            write_number(out, offset)?;
        }
        match (self.args.both_strands, json) {
            (true, true) => write!(out, ",\"strand\":\"{strand}\"")?,
            (true, false) => write!(out, "\t{strand}")?,
            (false, _) => {}
        }
        self.document = Some((document, place));
        Ok(out.write_all(if json { b"}\n" } else { b"\n" })?)
    }
}
