//! The commands `repeats` and `dedup`.

use std::io::Write;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use coverdex::{DedupOptions, Index, OpenOptions, Repeat, RepeatFinder, RepeatSummary};

use crate::args::{DedupArgs, FinderArgs, RepeatsArgs};
use crate::failure::Result;
use crate::output::escape::Escape;
use crate::output::hits::document_members;
use crate::output::{Output, passage, tell, warn, write_json};
use crate::progress::Meter;
use crate::signals::Interruption;
use crate::units::{many, number};

/// An open index needs little, since the text is scanned past its cache, unless it has very many
/// segments. Its budget is this share of the whole, within these bounds, and it uses half.
const INDEX_SHARE: u64 = 16;
const INDEX_MEMORY: RangeInclusive<u64> = 1 << 20..=32 << 20;
/// The symbols of a repeated passage that a summary shows.
const SHOWN_SYMBOLS: u64 = 60;

pub fn repeats(args: &RepeatsArgs, output: &mut Output) -> Result<()> {
    let (json, quiet) = (args.finder.report.json, args.finder.report.quiet);
    let (index, summary) = run(&args.finder, output, |finder, index, output| {
        let mut repeats = finder.keep_first(args.keep_first).find(index)?;
        // The last span's document, and what its lines hold before the start.
        let (mut last, mut head) = (None, String::new());
        for repeat in repeats.by_ref() {
            let Repeat { document, start, end, .. } = repeat?;
            if args.summary {
                continue;
            }
            if last.replace(document) != Some(document) {
                let found = index.document(document)?;
                head = match json {
                    true => document_members(document, &found),
                    false => Escape::Column.to_string(&found.name),
                };
            }
            match json {
                true => writeln!(output.results, "{{{head},\"start\":{start},\"end\":{end}}}")?,
                false => writeln!(output.results, "{head}\t{start}\t{end}")?,
            }
        }
        output.results.flush()?;
        Ok(repeats.summary().clone())
    })?;
    match (args.summary, json) {
        (true, true) => write_json(&mut output.results, &summary)?,
        (true, false) => writeln!(output.results, "{}", describe(&index, &summary)?.join("\n"))?,
        (false, _) if !quiet => describe(&index, &summary)?.iter().for_each(tell),
        (false, _) => {}
    }
    Ok(())
}

pub fn dedup(args: &DedupArgs, output: &mut Output) -> Result<()> {
    let mut options = DedupOptions::default();
    options.format = args.format;
    options.drop_shorter = args.drop_shorter;
    options.separator_token = args.separator_token;
    options.force = args.force;
    let (index, report) = run(&args.finder, output, |finder, index, _| {
        Ok(finder.dedup(index, &args.output, &options)?)
    })?;
    warn(&report.warnings);
    if !args.finder.report.quiet {
        if let Some(summary) = &report.repeats {
            describe(&index, summary)?.iter().for_each(tell);
        }
        tell(format_args!(
            "{}: {}, {}; removed {}, and {} as too short",
            args.output.display(),
            many(report.documents, "document"),
            many(report.symbols, "symbol"),
            many(report.removed_symbols, "symbol"),
            many(report.dropped_documents, "document"),
        ));
    }
    if args.finder.report.json {
        write_json(&mut output.results, &report)?;
    }
    Ok(())
}

/// Opens the indexes, and runs `job` with progress and signals.
fn run<T>(
    args: &FinderArgs,
    output: &mut Output,
    job: impl FnOnce(RepeatFinder, &Index, &mut Output) -> Result<T>,
) -> Result<(Index, T)> {
    let mut options = OpenOptions::default();
    let (least, most) = INDEX_MEMORY.into_inner();
    let index_memory = args.memory.map_or(most, |all| (all / INDEX_SHARE).clamp(least, most));
    options.memory = Some(index_memory);
    options.direct_io = args.direct_io;
    // The temporary folder is often in RAM, so it is the last choice.
    options.tmp = args.tmp.clone().or_else(|| is_writable(&args.index).then(|| args.index.clone()));
    let index = Index::open_with(&args.index, &options)?;
    let other = args.against.as_ref().map(|path| Index::open_with(path, &options)).transpose()?;

    let advice = format!("{}: interrupted; nothing was written", args.index.display());
    let interruption = Interruption::with_advice(advice.clone())?;
    let mut finder = RepeatFinder::new(args.min_len).cancel(interruption.flag());
    finder = other.iter().fold(finder, RepeatFinder::against);
    // The finder allows for caches of the least size.
    let cached = (index_memory - least) / if other.is_some() { 1 } else { 2 };
    finder = args.memory.iter().fold(finder, |finder, all| finder.memory(all - cached));
    finder = args.disk.into_iter().fold(finder, RepeatFinder::disk);
    finder = args.threads.into_iter().fold(finder, RepeatFinder::threads);
    let meter = Arc::new(Meter::new());
    if !args.report.quiet {
        let meter = Arc::clone(&meter);
        finder = finder.progress(move |progress| meter.update(progress));
    }
    let outcome = job(finder, &index, output);
    meter.finish(outcome.is_ok());
    let outcome = outcome.inspect_err(|_| interruption.end_if_signalled(advice))?;
    output.io_stats = args.report.io_stats.then(|| {
        let mut stats = index.io_stats();
        let others = other.map_or(0, |other| other.io_stats().blocks_read);
        stats.blocks_read += others;
        stats
    });
    Ok((index, outcome))
}

fn is_writable(folder: &Path) -> bool {
    tempfile::tempfile_in(folder).is_ok()
}

/// The lines of a summary.
fn describe(index: &Index, summary: &RepeatSummary) -> Result<Vec<String>> {
    let info = index.info();
    let mut lines = vec![format!(
        "{}: {} of {} ({:.2}%), in {} of {}",
        many(summary.spans, "span"),
        number(summary.symbols),
        many(info.symbols, "symbol"),
        100.0 * summary.symbols as f64 / info.symbols.max(1) as f64,
        number(summary.documents),
        many(info.documents, "document"),
    )];
    for repeated in &summary.passages {
        let (document, start, end) = (repeated.document, repeated.start, repeated.end);
        let (shown, mut text) = (start..end.min(start + SHOWN_SYMBOLS), Vec::new());
        passage::write(
            &mut text,
            index,
            document,
            index.whole_characters(document, shown)?,
            Escape::Column,
        )?;
        lines.push(format!(
            "{:>13} times  {}:{start}-{end}  {}",
            number(repeated.count),
            Escape::Column.to_string(&index.document(document)?.name),
            String::from_utf8_lossy(&text),
        ));
    }
    Ok(lines)
}
