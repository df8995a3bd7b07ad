//! The saved results as Markdown, and as one chart.

mod builds;
mod chart;
mod queries;

use std::fs;

use anyhow::Result;
use io_sim::output::{Table, figure};

use crate::files;
use crate::results::Results;
use crate::session::Session;

/// A heading, a sentence on how to read the table, and the table.
type Section = (String, String, Table);

/// Writes `tables.md` and `chart.svg` into the work folder, and gives the former.
pub fn write(session: &Session) -> Result<String> {
    let results = session.results.borrow();
    let mut sections = builds::sections(&results);
    sections.extend(queries::sections(&results));
    sections.push(questions(&results));
    sections.push(micro(&results));
    let mut page = machine(&results);
    for (heading, note, table) in sections.into_iter().filter(|(.., table)| !table.is_empty()) {
        page += &format!("\n## {heading}\n\n{note}\n\n{table}");
    }
    files::keep(&session.path("tables.md"), page.as_bytes())?;
    if let Some(chart) = chart::draw(&results)? {
        files::keep(&session.path("chart.svg"), chart.as_bytes())?;
    }
    Ok(page)
}

fn machine(results: &Results) -> String {
    let field = |file: &str, name: &str| {
        let text = fs::read_to_string(file).ok()?;
        Some(text.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim().to_owned())
    };
    let processor = field("/proc/cpuinfo", "model name").unwrap_or("an unknown processor".into());
    let kilobytes =
        field("/proc/meminfo", "MemTotal").and_then(|total| total.replace(" kB", "").parse().ok());
    let memory =
        kilobytes.map_or("unknown".into(), |total: f64| figure(total / f64::from(1 << 20)));
    format!("{} threads on {processor}, with {memory} GiB of memory.\n", results.conditions.1)
}

fn questions(results: &Results) -> Section {
    let mut table = Table::new(["job", "coverdex, s", "peer, s", "ratio"]);
    for (job, &[ours, theirs]) in &results.questions {
        table.push([job.clone(), figure(ours), figure(theirs), figure(ours / theirs)]);
    }
    let note = "All is in the page cache, and the answers agree. coverdex's time is that of the whole \
        command, with its index built. seqkit has no index to keep. infini-gram's time is that of \
        its engine's calls alone.";
    ("Primers and next tokens".into(), note.into(), table)
}

fn micro(results: &Results) -> Section {
    let mut table = Table::new(["operation", "ns"]);
    for (name, nanoseconds) in &results.micro {
        table.push([name.clone(), figure(*nanoseconds)]);
    }
    let note = "A sort is of random keys in an eighth of their size, and its time is per key. The \
        others probe the dictionary's index all over, warm.";
    ("Microbenchmarks".into(), note.into(), table)
}

fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

/// A figure, or a dash.
fn known(value: Option<f64>) -> String {
    value.map_or("–".into(), figure)
}
