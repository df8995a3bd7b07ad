//! `match --summary`: how much of each query is in the index.

use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use coverdex::{Overlap, StreamedQuery};

use crate::args::MatchArgs;
use crate::batch::{self, Sink};
use crate::failure::{Failure, Outcome, Result};
use crate::matching::plan;
use crate::output::escape::Escape;
use crate::output::{Output, quoted, tell, warn};
use crate::units::number;

pub fn summarize(args: &MatchArgs, output: &mut Output) -> Result<Outcome> {
    args.open.run(args.tmp.clone(), output, |index, out| {
        let (threads, options) = plan(args, index)?;
        let mut queries = index.stream_queries(&args.query_file, &args.input.options())?;
        let [items, all_symbols, all_covered] = [0; 3].map(AtomicU64::new);
        let answer = |(name, query): (Vec<u8>, StreamedQuery), out: &mut Sink| {
            let column = Escape::Column.to_string(&name);
            let about_query = |error| Failure::from(error).about(format_args!("query {column}"));
            let Overlap { len, covered, longest, .. } =
                query.overlap(args.min_len, &options).map_err(about_query)?;
            if args.open.json {
                write!(out, "{{\"query\":{},\"length\":{len},", quoted(&name))?;
                writeln!(out, "\"covered\":{covered},\"longest\":{longest}}}")?;
            } else {
                writeln!(out, "{column}\t{len}\t{covered}\t{longest}")?;
            }
            items.fetch_add(1, Relaxed);
            all_symbols.fetch_add(len, Relaxed);
            all_covered.fetch_add(covered, Relaxed);
            Ok(u64::from(covered > 0))
        };
        let read = queries.by_ref().map(|query| Ok(query?));
        let touched = batch::run(read, |(_, query)| query.size() as usize, threads, out, answer)?;
        warn(queries.warnings());
        let [items, symbols, covered] =
            [items, all_symbols, all_covered].map(AtomicU64::into_inner);
        if !args.open.quiet {
            tell(format_args!(
                "{} queries have a span of {} symbols or more; {} symbols are covered",
                share(touched, items),
                number(args.min_len),
                share(covered, symbols)
            ));
        }
        Ok(Outcome::of(touched))
    })
}

/// Such as `3 of 1,200 (0.25%)`.
fn share(part: u64, whole: u64) -> String {
    let percent = 100.0 * part as f64 / whole.max(1) as f64;
    format!("{} of {} ({percent:.2}%)", number(part), number(whole))
}
