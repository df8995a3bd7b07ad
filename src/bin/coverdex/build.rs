//! The commands that write an index: `build`, `add`, `join` and `compact`.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use coverdex::{Builder, Estimate, Input, Report};

use crate::args::{AddArgs, BuildArgs, CompactArgs, JoinArgs, ReportArgs, ResourceArgs};
use crate::failure::Result;
use crate::output::{Output, tell, warn, write_json};
use crate::progress::Meter;
use crate::signals::Interruption;
use crate::units::{bytes, many, number};

pub fn build(args: &BuildArgs, output: &mut Output) -> Result<()> {
    let mut options = args.input.options();
    options.ignore_case = args.ignore_case;
    let mut builder = builder(&args.resources, args.compression.choice())
        .input_options(options)
        .force(args.force)
        .sampling(args.cover)
        .fast_locate(args.locate == "fast");
    if let Some(bytes) = args.block_size {
        builder = builder.block_size(bytes.try_into().unwrap_or(usize::MAX));
    }
    if let Some((number, of)) = args.shard {
        builder = builder.shard(number, of);
    }
    let mut summary = Vec::new();
    let input = Input::paths(&args.inputs).on_summary(|line| summary.push(line));
    if args.dry_run {
        return print_plan(&builder.plan(input, &args.output)?, args.report.json, output);
    }
    run(builder, &args.output, &args.report, output, |builder| builder.build(input, &args.output))?;
    tell_summary(&summary, &args.report);
    Ok(())
}

fn tell_summary(lines: &[String], args: &ReportArgs) {
    lines.iter().filter(|_| !args.quiet).for_each(|line| tell(format_args!("{line}")));
}

pub fn add(args: &AddArgs, output: &mut Output) -> Result<()> {
    let (mut options, mut summary) = (args.input.options(), Vec::new());
    options.no_inherit = args.no_inherit;
    let builder = builder(&args.resources, args.compression.choice()).input_options(options);
    let input = Input::paths(&args.inputs).on_summary(|line| summary.push(line));
    run(builder, &args.index, &args.report, output, |builder| builder.add(input, &args.index))?;
    tell_summary(&summary, &args.report);
    Ok(())
}

pub fn join(args: &JoinArgs, output: &mut Output) -> Result<()> {
    let join = |builder: &Builder| builder.join(&args.shards, &args.output);
    run(Builder::new().force(args.force), &args.output, &args.report, output, join)
}

pub fn compact(args: &CompactArgs, output: &mut Output) -> Result<()> {
    let compact = |builder: &Builder| builder.compact(&args.index);
    run(
        builder(&args.resources, args.compression.choice()),
        &args.index,
        &args.report,
        output,
        compact,
    )
}

pub fn builder(args: &ResourceArgs, compress: Option<bool>) -> Builder {
    let mut builder = Builder::new().direct_io(args.direct_io).resume(args.resume);
    if let Some(compress) = compress {
        builder = builder.compress(compress);
    }
    if let Some(bytes) = args.memory {
        builder = builder.memory(bytes);
    }
    if let Some(bytes) = args.disk {
        builder = builder.disk(bytes);
    }
    if let Some(threads) = args.threads {
        builder = builder.threads(threads);
    }
    if let Some(folder) = &args.tmp {
        builder = builder.tmp(folder);
    }
    builder
}

/// Runs a job that writes the index at `path`, with progress and signals, and reports on it.
pub fn run(
    builder: Builder,
    path: &Path,
    args: &ReportArgs,
    output: &mut Output,
    job: impl FnOnce(&Builder) -> coverdex::Result<Report>,
) -> Result<()> {
    let start = Instant::now();
    let interruption = Interruption::watch(path)?;
    let mut builder = builder.cancel(interruption.flag());
    let meter = Arc::new(Meter::new());
    if !args.quiet {
        let meter = Arc::clone(&meter);
        builder = builder.progress(move |progress| meter.update(progress));
    }
    let report = job(&builder);
    meter.finish(report.is_ok());
    let report = report.inspect_err(|error| interruption.end_if_signalled(error))?;

    // What was skipped is never kept quiet.
    warn(&report.warnings);
    if !args.quiet {
        if let Some(phase) = report.resumed_after {
            tell(format_args!("resumed after {phase}"));
        }
        tell(format_args!(
            "{}: {}, {}, {} on disk, in {:.2} s",
            path.display(),
            many(report.info.documents, "document"),
            many(report.info.symbols, "symbol"),
            bytes(report.info.bytes),
            start.elapsed().as_secs_f64(),
        ));
    }
    output.io_stats = args.io_stats.then_some(report.io);
    if args.json {
        write_json(&mut output.results, &report.info)?;
    }
    Ok(())
}

fn print_plan(plan: &Estimate, json: bool, output: &mut Output) -> Result<()> {
    let out = &mut output.results;
    if json {
        return Ok(write_json(out, plan)?);
    }
    writeln!(out, "memory     {}", bytes(plan.memory_bytes))?;
    writeln!(out, "threads    {}", plan.threads)?;
    writeln!(out, "symbols    about {}", number(plan.symbols))?;
    writeln!(out, "index      about {}", bytes(plan.index_bytes))?;
    writeln!(out, "peak disk  about {}", bytes(plan.peak_disk_bytes))?;
    if let Some(free) = plan.free_disk_bytes {
        writeln!(out, "free disk  {}", bytes(free))?;
    }
    writeln!(
        out,
        "assuming   it compresses like prose or DNA, with at most a seventh in long repeats"
    )?;
    Ok(())
}
