//! The `io-sim` command.

mod arguments;

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use io_sim::output::{self, Table, figure};
use io_sim::{Axis, Measure, Outcome, Rig, Series, Setting, Sweep, check, run_all, standard};

use self::arguments::{Arguments, Command, Format, Output};

fn main() -> ExitCode {
    run(Arguments::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn run(arguments: Arguments) -> Result<ExitCode> {
    match arguments.command {
        None => present(&run_standard(&arguments.only)?, &arguments.output)?,
        Some(Command::Sweep { axis, values, measure, setting, output }) => {
            ensure!(axis != Axis::Sigma || setting.file.is_none(), "a file's alphabet cannot vary");
            let largest_block = values.iter().max().copied().filter(|_| axis == Axis::Block);
            let sweep = custom(axis, values, &measure, setting.setting(largest_block)?);
            present(&[sweep.run(&mut Rig::default())?], &output)?;
        }
        Some(Command::Run { measure, trace, setting }) => {
            run_one(measure, &setting.setting(None)?, trace.as_deref())?;
        }
        Some(Command::Check) => {
            let verdict = check::run(&check::checks())?;
            print(&verdict.table.to_string())?;
            verdict.failures.iter().for_each(|failure| eprintln!("failed: {failure}"));
            return Ok(ExitCode::from(u8::from(!verdict.failures.is_empty())));
        }
        Some(Command::Docs { page }) => {
            ensure!(page.is_file(), "{} is not a file", page.display());
            output::update_page(&page, &run_standard(&[])?, &check::run(&check::checks())?.table)?;
            eprintln!("Renewed the figures of {}. Check its words against them.", page.display());
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// A closed pipe is no error.
fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

fn run_standard(only: &[String]) -> Result<Vec<Outcome>> {
    let mut sweeps = standard::sweeps();
    let names: Vec<_> = sweeps.iter().map(|sweep| sweep.name).collect();
    if let Some(unknown) = only.iter().find(|name| !names.contains(&name.as_str())) {
        bail!("no experiment is called {unknown}; choose from {}", names.join(", "));
    }
    sweeps.retain(|sweep| only.is_empty() || only.iter().any(|name| name == sweep.name));
    run_all(&sweeps, |sweep| eprintln!("finished {}", sweep.name))
}

fn custom(axis: Axis, mut values: Vec<u64>, measures: &[Measure], base: Setting) -> Sweep {
    values.sort_unstable();
    values.dedup();
    let mut series: Vec<Series> = Vec::new();
    for &measure in measures {
        if series.iter().all(|earlier| earlier.label != measure.name) {
            series.push(Series::of(measure.name, measure));
        }
    }
    Sweep {
        name: "sweep",
        title: format!("Blocks by {}", axis.label()),
        base,
        axis,
        values,
        series,
    }
}

fn present(outcomes: &[Outcome], Output { format, report }: &Output) -> Result<()> {
    let section = |outcome: &Outcome| {
        let Sweep { name, title, .. } = &outcome.sweep;
        format!("{title} ({name})\n{}\n\n{}\n", outcome.sweep.caption(), Table::detailed(outcome))
    };
    print(&match format {
        Format::Table => outcomes.iter().map(section).collect(),
        Format::Csv => output::csv(outcomes),
        Format::Json => output::json(outcomes),
    })?;
    let report = output::write_report(outcomes, report)?;
    eprintln!("The report is in {}", std::path::absolute(report)?.display());
    Ok(())
}

fn run_one(measure: Measure, setting: &Setting, trace: Option<&Path>) -> Result<()> {
    let mut rig = if trace.is_some() { Rig::tracing() } else { Rig::default() };
    let seen = measure.observe(&mut rig, setting)?;
    let disk = rig.latest_disk().context("the measure used no disk")?;
    let mut table =
        Table::new(["phase", "structure", "read", "of them random", "written", "of them random"]);
    for (phase, structure, cost) in disk.breakdown() {
        let counts = [cost.reads, cost.random_reads, cost.writes, cost.random_writes].map(figure);
        table.push([phase.to_owned(), structure].into_iter().chain(counts));
    }
    let blocks = seen.cost.blocks();
    let mut summary = format!("{}: {} blocks", measure.name, figure(blocks));
    if measure.is_query {
        summary += &format!(" a query, in {} rounds", figure(seen.cost.rounds));
    }
    if let Some(bound) = seen.bound {
        summary +=
            &format!("; the bound is {}, and the ratio {}", figure(bound), figure(blocks / bound));
    }
    print(&format!("{}\n\n{table}\n{summary}\n", setting.describe(measure.is_query).join(", ")))?;
    trace.map_or(Ok(()), |path| {
        std::fs::write(path, disk.trace())
            .with_context(|| format!("cannot write {}", path.display()))
    })
}
