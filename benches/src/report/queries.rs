//! The tables of queries.

use io_sim::output::{Table, figure};

use super::{Section, known};
use crate::contender::Contender;
use crate::name::Name;
use crate::patterns::LENGTHS;
use crate::results::{CorpusResults, Kind, Results, Spread};

/// Fewer samples say nothing of a 99th percentile.
const MIN_SAMPLES: usize = 40;
const PRESENCE: [(bool, &str); 2] = [(true, "present"), (false, "absent")];

pub fn sections(results: &Results) -> Vec<Section> {
    let mut sections = vec![ratios(results)];
    for (&name, corpus) in results.corpora.iter().rev() {
        sections.extend([false, true].map(|warm| latencies(name, corpus, warm)));
    }
    sections.extend([blocks(results), batches(results), exactness(results)]);
    sections
}

/// A table with these first columns, one for each pattern length, and these last ones.
fn by_length(first: &[&str], last: &[&str]) -> Table {
    let owned = |names: &[&str]| names.iter().map(ToString::to_string).collect::<Vec<_>>();
    let lengths = LENGTHS.map(|len| format!("q = {}", figure(len as f64)));
    Table::new([owned(first), lengths.into(), owned(last)].concat())
}

fn ratios(results: &Results) -> Section {
    let mut table = by_length(&["text", "cache", "against"], &[]);
    for (name, corpus) in results.corpora.iter().rev() {
        for (cache, timed) in [("cold", &corpus.cold), ("warm", &corpus.warm)] {
            let Some(ours) = timed.get(&Contender::Coverdex) else { continue };
            let is_index = |peer: Contender| !peer.is_ours() && peer.index().is_some();
            for (peer, theirs) in timed.iter().filter(|(peer, _)| is_index(**peer)) {
                let ratio = |len| {
                    let kind = Kind { len, present: true };
                    Some(ours.of(kind)?.median / theirs.of(kind)?.median)
                };
                let head = [name.label(), cache, peer.label()].map(String::from);
                table.push(head.into_iter().chain(LENGTHS.map(ratio).map(known)));
            }
        }
    }
    let note =
        "coverdex's median time over the peer's, for present patterns. Above 1, coverdex loses.";
    ("Counts against the peers".into(), note.into(), table)
}

fn latencies(name: Name, corpus: &CorpusResults, warm: bool) -> Section {
    let (timed, cache, unit, scale) = if warm {
        (&corpus.warm, "Warm", "Microseconds", 1.0)
    } else {
        (&corpus.cold, "Cold", "Milliseconds", 1e3)
    };
    let cell = |spread: Option<Spread>| match spread {
        Some(Spread { samples: MIN_SAMPLES.., median, p99 }) => {
            format!("{} / {}", figure(median / scale), figure(p99 / scale))
        }
        _ => known(spread.map(|spread| spread.median / scale)),
    };
    let mut table = by_length(&["contender", "pattern"], if warm { &[] } else { &["opening"] });
    for (contender, times) in timed {
        for (present, presence) in PRESENCE {
            let head = [if present { contender.label() } else { "" }, presence].map(String::from);
            let counts = LENGTHS.map(|len| cell(times.of(Kind { len, present })));
            let opening = times.opening.filter(|_| contender.index().is_some());
            let opening = present.then(|| known(opening.map(|spread| spread.median / scale)));
            table.push(head.into_iter().chain(counts).chain(opening));
        }
    }
    let mut note = format!(
        "{unit}: median / 99th percentile, or the median alone of under {MIN_SAMPLES} counts."
    );
    for contender in timed.keys().filter(|contender| !warm && contender.loads_whole()) {
        note +=
            &format!(" {} must load its whole index, which its times include.", contender.label());
    }
    (format!("{cache} counts: {}", name.label()), note, table)
}

fn blocks(results: &Results) -> Section {
    let mut table = by_length(&["text", "pattern"], &["q = 50 to 200", "most below 50"]);
    for (name, corpus) in results.corpora.iter().rev() {
        let Some(reads) = &corpus.reads else { continue };
        for (present, presence) in PRESENCE {
            let mean = |len| reads.blocks.iter().find(|(kind, _)| *kind == Kind { len, present });
            let means = LENGTHS.map(|len| known(mean(len).map(|&(_, blocks)| blocks)));
            let (len, most) = reads.dearest;
            let ranges = [figure(reads.long), format!("{} at q = {len}", figure(most))];
            let (head, ranges) = ([name.label(), presence], ranges.into_iter().filter(|_| present));
            table.push(head.map(String::from).into_iter().chain(means).chain(ranges));
        }
    }
    let note = "The mean, with the B-tree's inner nodes cached and nothing else.";
    ("Blocks read by a count".into(), note.into(), table)
}

fn batches(results: &Results) -> Section {
    let all = format!("{} threads", results.conditions.1);
    let mut table =
        Table::new(["text", "blocks to open and count", "counts a second, 1 thread", &all, "gain"]);
    for (name, corpus) in results.corpora.iter().rev() {
        let Some(reads) = &corpus.reads else { continue };
        let [one, all] = reads.batch;
        let cells = [reads.first_answer as f64, one, all, all / one].map(figure);
        table.push([name.label().to_owned()].into_iter().chain(cells));
    }
    let note = "Present patterns of 50 symbols. A batch is warm.";
    ("Opening, and batches".into(), note.into(), table)
}

fn exactness(results: &Results) -> Section {
    let mut table =
        Table::new(["text", "patterns counted", "patterns located", "positions compared"]);
    for (name, corpus) in results.corpora.iter().rev() {
        let Some(exact) = &corpus.exactness else { continue };
        let cells = [exact.counted as f64, exact.located as f64, exact.hits as f64].map(figure);
        table.push([name.label().to_owned()].into_iter().chain(cells));
    }
    let note = "At lengths 1 to 40, 200 and 10,000, all of these agree with a scan. A pattern with \
        more than a million hits is only counted.";
    ("Agreement with brute force".into(), note.into(), table)
}
