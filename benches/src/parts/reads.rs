//! coverdex alone: the blocks that a count reads, and what a batch gains from threads.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use coverdex::{Index, IoStats, QueryOptions, Symbols, lab};

use super::our_index;
use crate::corpus::Corpus;
use crate::files;
use crate::patterns::Group;
use crate::results::{Kind, Reads};
use crate::session::Session;

const PATTERNS: usize = 500;
/// The long patterns, and how many there are of each length.
const LONG: RangeInclusive<usize> = 50..=200;
const OF_EACH_LENGTH: usize = 40;
const BATCH: usize = 20_000;
/// The section of the string B-tree's inner nodes.
const INNER: &str = "inner";

pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    let index = our_index(session, corpus)?;
    files::warm(&files::list(index.path())?)?;
    let groups = Group::draw_all(corpus, &index, PATTERNS)?;
    let blocks = groups.iter().filter(|group| !group.patterns.is_empty());
    let blocks = blocks.map(|group| Ok((group.kind, mean_blocks(index.path(), &group.patterns)?)));
    let blocks = blocks.collect::<Result<_>>()?;
    let mean_at = |len, patterns| {
        let group = Group::draw(corpus, &index, Kind { len, present: true }, patterns)?;
        mean_blocks(index.path(), &group.patterns)
    };
    let long =
        LONG.map(|len| mean_at(len, OF_EACH_LENGTH)).sum::<Result<f64>>()? / LONG.count() as f64;
    let mut dearest = (0, 0.0);
    for len in 1..*LONG.start() {
        let mean = mean_at(len, PATTERNS)?;
        dearest = if mean > dearest.1 { (len, mean) } else { dearest };
    }

    let batch = Group::draw(corpus, &index, Kind { len: 50, present: true }, BATCH)?.patterns;
    let fresh = Index::open(index.path())?;
    fresh.count(&batch[0])?;
    let rate = |threads: u16| {
        let mut options = QueryOptions::default();
        options.threads = Some(threads.into());
        (0..3).try_fold(0.0, |best: f64, _| -> Result<f64> {
            let start = Instant::now();
            index.count_many_with(&batch, &options)?;
            Ok(best.max(BATCH as f64 / start.elapsed().as_secs_f64()))
        })
    };
    let batch = [rate(1)?, rate(session.options.threads)?];
    let reads = Reads { blocks, long, dearest, first_answer: fresh.io_stats().blocks_read, batch };
    session.record(|results| results.of(corpus.name).reads = Some(reads))
}

/// The mean blocks of a count that finds the inner nodes in the cache, and nothing else.
pub fn mean_blocks(index: &Path, patterns: &[Symbols]) -> Result<f64> {
    let outer = |stats: IoStats| {
        stats.blocks_read - stats.structures.get(INNER).map_or(0, |inner| inner.blocks_read)
    };
    let index = Index::open(index)?;
    let before = outer(index.io_stats());
    for pattern in patterns {
        lab::drop_cache(&index);
        index.count(pattern)?;
    }
    Ok((outer(index.io_stats()) - before) as f64 / patterns.len() as f64)
}
