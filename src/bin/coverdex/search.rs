//! The commands that search for patterns: `count` and `locate`.

use std::io::Write;

use coverdex::{Hit, Index, QueryOptions, SymbolKind};

use crate::args::{Color, CountArgs, LocateArgs, PatternArgs};
use crate::batch::{self, Sink};
use crate::failure::{Failure, Outcome, Result};
use crate::output::hits::{HitPrinter, Layout};
use crate::output::lines::LinePrinter;
use crate::output::{Output, Palette, write_number};
use crate::patterns::{self, Query};
use crate::strands::{self, Strand};

/// The threads to search on, and the options of each search.
fn plan(args: &PatternArgs, index: &Index, several: bool) -> (usize, QueryOptions) {
    let threads = if several { args.threads } else { Some(1) };
    let (threads, memory) = batch::divide(index.query_memory(), threads);
    let mut options = QueryOptions::default();
    options.strategy = args.strategy;
    options.memory = Some(memory / if args.both_strands { 2 } else { 1 });
    (threads, options)
}

pub fn count(args: &CountArgs, output: &mut Output) -> Result<()> {
    args.open.run(None, output, |index, out| {
        let (queries, several) = patterns::read(&args.search, index)?;
        let (threads, options) = plan(&args.search, index, several);
        let answer = |query: Query, out: &mut Sink| {
            let mut count = index.count_with(query.pattern(), &options)?;
            if let Some(reverse) = &query.reverse {
                count += index.count_with(&reverse[..], &options)?;
            }
            if args.open.json {
                writeln!(out, "{{\"pattern\":{},\"count\":{count}}}", query.label.json())?;
            } else {
                write_number(out, count)?;
                out.write_all(b"\n")?;
            }
            Ok(1)
        };
        batch::run(queries, Query::size, threads, out, answer).map(drop)
    })
}

pub fn locate(args: &LocateArgs, output: &mut Output) -> Result<Outcome> {
    args.open.run(args.tmp.clone(), output, |index, out| {
        if args.lines && index.kind() != SymbolKind::Byte {
            return Err(Failure::new("tokens have no lines; use --context instead of --lines"));
        }
        let (queries, several) = patterns::read(&args.search, index)?;
        let (threads, mut options) = plan(&args.search, index, several);
        (options.limit, options.sorted) = (args.limit, !args.unsorted);
        let layout = Layout {
            json: args.open.json,
            labelled: several,
            stranded: args.search.both_strands,
            context: args.context,
            palette: Palette::new(if args.open.json { Color::Never } else { args.color }),
        };
        let answer = |query: Query, out: &mut Sink| {
            let mut found = 0;
            let hits = hits(index, &query, &options)?.inspect(|_| found += 1);
            if args.lines {
                let mut printer = LinePrinter::new(index, layout, &query.label);
                for hit in hits {
                    printer.print(out, hit?.0)?;
                }
                printer.finish(out)?;
            } else {
                let mut printer = HitPrinter::new(index, layout, &query.label);
                for hit in hits {
                    let (hit, strand) = hit?;
                    printer.print(out, hit, strand)?;
                }
            }
            Ok(found)
        };
        batch::run(queries, Query::size, threads, out, answer).map(Outcome::of)
    })
}

/// The hits of a query on each strand that it asks for.
fn hits(
    index: &Index,
    query: &Query,
    options: &QueryOptions,
) -> Result<impl Iterator<Item = coverdex::Result<(Hit, Strand)>> + use<>> {
    let forward = index.locate_with(query.pattern(), options)?;
    let reverse = query.reverse.as_deref().map(|bases| index.locate_with(bases, options));
    let limit = options.limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX);
    Ok(strands::merge(forward, reverse.transpose()?.into_iter().flatten()).take(limit))
}
