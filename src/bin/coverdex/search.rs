//! The commands that search for patterns: `count` and `locate`.

use std::io::Write;

use coverdex::{Hits, Index, LineFinder, QueryOptions};

use crate::args::{Color, CountArgs, LocateArgs, NearArgs, PatternArgs};
use crate::batch::{self, Runs, Sink};
use crate::failure::{Outcome, Result};
use crate::hints::{Hints, check_strands};
use crate::output::hits::{Columns, HitPrinter};
use crate::output::lines::LinePrinter;
use crate::output::{Output, Palette, write_number};
use crate::patterns::{self, Query};

/// The threads to search on, and the options of each search.
pub fn plan(args: &PatternArgs, index: &Index, several: bool) -> Result<(usize, QueryOptions)> {
    if args.both_strands {
        check_strands(index)?;
    }
    let threads = if several { args.threads } else { Some(1) };
    let (threads, memory) = batch::divide(index.query_memory(), threads);
    let mut options = QueryOptions::default();
    options.strategy = args.strategy;
    options.memory = Some(memory);
    options.both_strands = args.both_strands;
    Ok((threads, options))
}

fn allow_near(args: &NearArgs, options: &mut QueryOptions) {
    (options.mismatches, options.iupac) = (args.mismatches.unwrap_or(0), args.iupac);
}

/// Patterns with mismatches may share a scan, so their runs grow quickly.
fn runs(options: &QueryOptions, threads: usize) -> Runs<Query> {
    match options.mismatches > 0 || options.iupac {
        true => Runs { size_of: Query::size, growth: threads },
        false => Runs::of(Query::size),
    }
}

pub fn count(args: &CountArgs, output: &mut Output) -> Result<()> {
    let mut open = args.open.options()?;
    // An exact count lists nothing, so the memory serves better as a cache.
    if args.near.mismatches.is_none() && !args.near.iupac && args.search.at.is_empty() {
        let least = batch::least_memory(args.search.threads);
        open.query_memory = open.memory.map(|memory| least.clamp(memory / 8, memory / 2));
    }
    args.open.run_with(&open, output, |index, out| {
        let (queries, several) = patterns::read(&args.search, index)?;
        let (threads, mut options) = plan(&args.search, index, several)?;
        allow_near(&args.near, &mut options);
        let hints = Hints::default();
        options.threads = Some(1);
        let print = |query: Query, count: u64, out: &mut Sink| -> Result<u64> {
            if count == 0 && !args.near.iupac {
                hints.absent(index, &query)?;
            }
            if args.open.json {
                writeln!(out, "{{\"pattern\":{},\"count\":{count}}}", query.label.json())?;
            } else {
                write_number(out, count)?;
                out.write_all(b"\n")?;
            }
            Ok(1)
        };
        let answer = |run: Vec<Query>, out: &mut Sink| {
            // If the batch fails, its patterns are counted one by one, up to the one at fault.
            let counts = index.count_many_with(run.iter().map(Query::pattern), &options);
            let mut counts = counts.unwrap_or_default().into_iter();
            let each = |query: Query| {
                let count =
                    counts.next().map_or_else(|| index.count_with(query.pattern(), &options), Ok);
                let count = count.map_err(|error| query.blame(error))?;
                print(query, count, out)
            };
            run.into_iter().map(each).sum()
        };
        batch::run_together(queries, runs(&options, threads), threads, out, answer).map(drop)
    })
}

pub fn locate(args: &LocateArgs, output: &mut Output) -> Result<Outcome> {
    args.open.run(args.tmp.clone(), output, |index, out| {
        let line_finder = args.lines.then(|| LineFinder::new(index)).transpose()?;
        let (queries, several) = patterns::read(&args.search, index)?;
        let (threads, mut options) = plan(&args.search, index, several)?;
        (options.limit, options.sorted) = (args.limit, !args.unsorted);
        (options.sample, options.seed) = (args.draw.sample, args.draw.seed);
        allow_near(&args.near, &mut options);
        let columns = Columns {
            json: args.open.json,
            labelled: several,
            stranded: args.search.both_strands,
            mismatches: args.near.mismatches.is_some(),
            context: args.context,
            palette: Palette::new(if args.open.json { Color::Never } else { args.color }),
        };
        let hints = Hints::default();
        let print = |query: Query, hits: coverdex::Result<Hits>, out: &mut Sink| -> Result<u64> {
            let mut found = 0;
            let hits = hits.map_err(|error| query.blame(error))?.inspect(|_| found += 1);
            if let Some(finder) = line_finder.clone() {
                let mut printer = LinePrinter::new(index, finder, columns, &query.label);
                for hit in hits {
                    printer.print(out, hit?)?;
                }
                printer.finish(out)?;
            } else {
                let mut printer = HitPrinter::new(index, columns, &query.label);
                for hit in hits {
                    printer.print(out, hit?)?;
                }
            }
            if found == 0 && args.limit.or(args.draw.sample) != Some(0) && !args.near.iupac {
                hints.absent(index, &query)?;
            }
            Ok(found)
        };
        let answer = |run: Vec<Query>, out: &mut Sink| {
            let all = index.locate_many_with(run.iter().map(Query::pattern), &options);
            run.into_iter().zip(all).map(|(query, hits)| print(query, hits, out)).sum()
        };
        batch::run_together(queries, runs(&options, threads), threads, out, answer).map(Outcome::of)
    })
}
