//! The `docs` command.

use std::io::Write;

use coverdex::{DocsOptions, DocumentCounts};

use crate::args::DocsArgs;
use crate::failure::{Outcome, Result};
use crate::hints::Hints;
use crate::output::escape::Escape;
use crate::output::hits::{document_members, kept_columns};
use crate::output::{Output, quoted};
use crate::patterns::{self, Query};
use crate::search::plan;

pub fn docs(args: &DocsArgs, output: &mut Output) -> Result<Outcome> {
    args.open.run(args.tmp.clone(), output, |index, out| {
        let queries = patterns::read(&args.search, index)?.0.collect::<Result<Vec<Query>>>()?;
        let mut options = DocsOptions::default();
        options.query = plan(&args.search, index, false)?.1;
        (options.any, options.within, options.by_file) = (args.any, args.within, args.by_file);
        options.query.limit = args.limit;
        let hints = Hints::default();
        for query in &queries {
            let count = index.count_with(query.pattern(), &options.query);
            if count.map_err(|error| query.blame(error))? == 0 {
                hints.absent(index, query)?;
            }
        }
        let mut printed = 0;
        for found in index.docs_with(queries.iter().map(Query::pattern), &options)? {
            let DocumentCounts { name, documents, counts, .. } = found?;
            let counts: Vec<String> = counts.iter().map(u64::to_string).collect();
            if args.open.json {
                let (first, len) = (documents.start, documents.end - documents.start);
                let members = match args.by_file {
                    true => format!(
                        "\"name\":{},\"document\":{first},\"documents\":{len}",
                        quoted(&name)
                    ),
                    false => document_members(first, &index.document(first)?),
                };
                writeln!(out, "{{{members},\"counts\":[{}]}}", counts.join(","))?;
            } else {
                let kept = match args.by_file {
                    true => String::new(),
                    false => kept_columns(&index.document(documents.start)?),
                };
                writeln!(out, "{}\t{}{kept}", Escape::Column.to_string(&name), counts.join("\t"))?;
            }
            printed += 1;
        }
        Ok(Outcome::of(printed))
    })
}
