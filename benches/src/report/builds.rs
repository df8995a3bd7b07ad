//! The tables of builds.

use datasets::format_size;
use io_sim::output::{Table, figure};

use super::{Section, known, mebibytes};
use crate::contender::Contender;
use crate::name::Name;
use crate::parts::TUNED_LENGTHS;
use crate::results::{CorpusResults, Results};

pub fn sections(results: &Results) -> Vec<Section> {
    let builds = results.corpora.iter().rev().map(|(&name, corpus)| builds(name, corpus));
    builds.chain([copies(results), repetitive(results), settings(results)]).collect()
}

fn builds(name: Name, corpus: &CorpusResults) -> Section {
    let mut table = Table::new([
        "contender",
        "seconds",
        "÷ libsais",
        "CPU seconds",
        "peak MiB",
        "index ÷ n",
        "moved ÷ n",
        "peak disk ÷ n",
    ]);
    let mut note = format!(
        "n = {} symbols. coverdex has `--memory {}` unless its row says otherwise.",
        figure(corpus.symbols as f64),
        name.memory()
    );
    let per_symbol = |bytes: u64| bytes as f64 / corpus.symbols as f64;
    for (contender, outcome) in &corpus.builds {
        let build = match outcome {
            Ok(build) => build,
            Err(reason) => {
                note += &format!(" {} has no row: {reason}.", contender.label());
                continue;
            }
        };
        let (usage, counted) = (build.usage, build.counted);
        let moved =
            counted.map_or(usage.moved, |io| (io.blocks_read + io.blocks_written) * io.block_size);
        let cells = [
            Some(usage.seconds),
            corpus.build(Contender::Libsais).map(|libsais| usage.seconds / libsais.usage.seconds),
            Some(usage.cpu_seconds),
            Some(mebibytes(usage.resident)),
            Some(per_symbol(build.index_bytes)),
            Some(per_symbol(moved)),
            counted.map(|io| per_symbol(io.peak_disk_bytes)),
        ];
        table.push([contender.label().to_owned()].into_iter().chain(cells.map(known)));
    }
    (format!("Build: {}", name.label()), note, table)
}

fn copies(results: &Results) -> Section {
    let mut table = Table::new([
        "copies",
        "budget",
        "seconds",
        "÷ libsais",
        "peak MiB",
        "index ÷ n",
        "moved ÷ n",
        "peak disk ÷ n",
        "cold µs",
        "positions checked",
        "greatest",
    ]);
    let libsais = results.corpora.get(&Name::Linux).and_then(|tar| tar.build(Contender::Libsais));
    for row in &results.copies {
        let (usage, counted) = (row.build.usage, row.build.counted);
        let per_symbol = |bytes: u64| bytes as f64 / row.symbols as f64;
        let cells = [
            Some(usage.seconds),
            libsais.map(|libsais| usage.seconds / row.copies as f64 / libsais.usage.seconds),
            Some(mebibytes(usage.resident)),
            Some(per_symbol(row.build.index_bytes)),
            counted.map(|io| per_symbol((io.blocks_read + io.blocks_written) * io.block_size)),
            counted.map(|io| per_symbol(io.peak_disk_bytes)),
            row.cold.map(|cold| cold.median),
            row.checked.map(|(positions, _)| positions as f64),
            row.checked.map(|(_, greatest)| greatest as f64),
        ];
        let setting = [row.copies.to_string(), row.memory.clone()];
        table.push(setting.into_iter().chain(cells.map(known)));
    }
    let note = "Copy k has its letters rotated k places, and all come from a pipe. The ratio is \
        per byte, to libsais on one copy. Counts and positions of 100 patterns agree with a scan.";
    ("Build: copies of the Linux tar".into(), note.into(), table)
}

fn repetitive(results: &Results) -> Section {
    let mut table = Table::new(["text", "seconds", "÷ prose", "peak MiB"]);
    for (name, build) in &results.repetitive {
        let (usage, prose) = (build.usage, results.repetitive[0].1.usage);
        let cells = [usage.seconds, usage.seconds / prose.seconds, mebibytes(usage.resident)];
        table.push([name.clone()].into_iter().chain(cells.map(figure)));
    }
    let note =
        format!("Each is as long as the dictionary, with `--memory {}`.", Name::Gcide.memory());
    ("Repetitive texts".into(), note, table)
}

fn settings(results: &Results) -> Section {
    let costs = TUNED_LENGTHS
        .map(|len| ["blocks", "warm µs", "cold µs"].map(|cost| format!("{cost}, q = {len}")));
    let columns = ["text", "r", "block", "build s", "index ÷ n"].map(String::from);
    let mut table = Table::new(columns.into_iter().chain(costs.concat()));
    for (name, corpus) in &results.corpora {
        let mut rows: Vec<_> = corpus.settings.iter().collect();
        rows.sort_by_key(|row| (row.cover, row.block_size));
        for row in rows {
            let text =
                format!("{}{}", name.label(), if row.is_default { " (default)" } else { "" });
            let setting = [text, row.cover.to_string(), format_size(row.block_size as u64)];
            let build =
                [row.build.usage.seconds, row.build.index_bytes as f64 / corpus.symbols as f64];
            table.push(
                setting.into_iter().chain(build.into_iter().chain(row.counts.concat()).map(figure)),
            );
        }
    }
    let note = "Counts of present patterns: mean blocks with inner nodes cached, and median times.";
    ("The choice of r and block size".into(), note.into(), table)
}
