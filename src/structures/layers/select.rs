//! Ψ, which undoes the steps of a backward search: select, for a batch of rows at a time.
//!
//! A row's digit follows from the bucket that it lies in. Its frame is found by halving, on the
//! frames' own counts. Rows of one bucket share their probes until they part, and each round of
//! probes goes out together in block order, so `k` rows among `F` frames cost `O(k log(F / k))`
//! reads, and never more than a few passes over the frames. The ranges that the search came through
//! bound `F`, mostly to one or two.

use std::mem;
use std::ops::Range;

use super::encoding::{Encoding, Occurrences};
use super::level::Level;
use super::{Layers, Walk, with_encoding};
use crate::Result;
use crate::storage::{self, Block, Footprint, Section};
use crate::text::Packed;

/// The most blocks that are asked for together.
const ROUND: usize = 128;

/// For each level before a walk's last, the rows among which its rows' sources lie.
pub(crate) struct Trail(Vec<Range<u64>>);

/// Rows of one bucket whose sources lie after the anchor of the frame before `frames`, and before
/// that of the frame after them.
struct Search {
    frames: Range<u64>,
    value: usize,
    targets: Range<usize>,
}

impl Search {
    fn middle(&self) -> u64 {
        self.frames.start.midpoint(self.frames.end)
    }
}

/// The memory of a walk back, which is kept from batch to batch.
pub(crate) struct Selector {
    open: Vec<Search>,
    next: Vec<Search>,
    settled: Vec<Search>,
    footprint: Footprint,
}

impl Layers {
    /// Follows a finished walk once more, through blocks that it has just read.
    pub fn trail(&self, walk: &Walk, pattern: &Packed) -> Result<Trail> {
        let mut again = walk.rewound();
        let before = &self.levels[..self.level_number(&again)];
        let mut bounds: Vec<_> = before.iter().map(|level| 0..level.rows).collect();
        while bounds.len() < self.level_number(walk) {
            bounds.push(again.rows());
            self.step(&mut again, pattern)?;
        }
        Ok(Trail(bounds))
    }

    /// About how many blocks it takes to walk `rows` rows back along `trail`.
    pub fn blocks_to_walk_back(&self, trail: &Trail, rows: u64) -> u64 {
        let blocks = |(level, bounds): (&Level, &Range<u64>)| {
            let blocks = (bounds.end - bounds.start)
                / with_encoding!(self, encoding => encoding.rows_per_block(level))
                + 1;
            let probes = (blocks / rows.max(1) + 1).ilog2() + 1;
            blocks.min(rows.saturating_mul(probes.into()))
        };
        self.levels.iter().zip(&trail.0).map(blocks).sum()
    }
}

impl Trail {
    /// The number of levels on the way back.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The most rows of layer 0 that the way back can end among.
    pub fn spread(&self) -> Option<u64> {
        self.0.first().map(|rows| rows.end - rows.start)
    }
}

impl Selector {
    /// The most memory that one row of a batch takes here.
    pub const BYTES_PER_ROW: usize = 4 * size_of::<Search>();

    /// It keeps at most `mapped_bytes` of the layers resident.
    pub fn new(mapped_bytes: usize) -> Self {
        let footprint = Footprint::new(mapped_bytes);
        Self { open: Vec::new(), next: Vec::new(), settled: Vec::new(), footprint }
    }

    /// Turns ascending rows at the end of `trail` into the ascending ranks of their next samples.
    pub fn walk_back(&mut self, layers: &Layers, trail: &Trail, rows: &mut [u64]) -> Result<()> {
        for (level, bounds) in layers.levels.iter().zip(&trail.0).rev() {
            let source = (&layers.section, level, bounds);
            with_encoding!(layers, encoding => self.select(encoding, source, rows))?;
            rows.sort_unstable();
        }
        Ok(())
    }

    /// Replaces ascending rows of the level after `level` with their sources, within `bounds`.
    fn select(
        &mut self,
        encoding: &impl Encoding,
        source @ (section, level, bounds): (&Section, &Level, &Range<u64>),
        rows: &mut [u64],
    ) -> Result<()> {
        let lost = || section.corrupt("a row has no source in the level before it");
        if bounds.is_empty() || bounds.end > level.rows || rows.last() >= Some(&level.survivors()) {
            return Err(lost());
        }
        let frame_of = |row| encoding.frame_of(level, row).map(|frame| frame.number);
        let frames = frame_of(bounds.start)?..frame_of(bounds.end - 1)? + 1;
        if frames.is_empty() {
            return Err(lost());
        }
        self.open.clear();
        self.settled.clear();
        let mut first = 0;
        while let Some(&row) = rows.get(first) {
            let value = level.value_leading_to(row);
            let bucket = level.bucket(value);
            let targets = first..first + rows[first..].partition_point(|&row| row < bucket.end);
            rows[targets.clone()].iter_mut().for_each(|row| *row -= bucket.start);
            first = targets.end;
            self.open.push(Search { frames: frames.clone(), value, targets });
        }
        while !self.open.is_empty() {
            self.halve(encoding, source, rows)?;
        }
        // Each search has ended between two anchors. Its first rows are found after the one, and
        // the rest before the other.
        let mut settled = mem::take(&mut self.settled);
        settled.sort_unstable_by_key(|search| search.frames.start);
        for search in &settled {
            let (mut rest, boundary) = (&mut rows[search.targets.clone()], search.frames.start);
            let value = search.value;
            if boundary > frames.start {
                let frame = boundary - 1;
                let block = &self.read(section, encoding.block_of(level, frame))?;
                let of = Occurrences { level, value, frame, block, bounds };
                rest = encoding.select_after_anchor(of, rest);
            }
            if !rest.is_empty() && boundary < frames.end {
                let block = &self.read(section, encoding.block_of(level, boundary))?;
                let of = Occurrences { level, value, frame: boundary, block, bounds };
                rest = encoding.select_before_anchor(of, rest);
            }
            if !rest.is_empty() {
                return Err(lost());
            }
        }
        self.settled = settled;
        if rows.iter().all(|row| bounds.contains(row)) { Ok(()) } else { Err(lost()) }
    }

    /// One round: splits every open search at the anchor of its middle frame.
    fn halve(
        &mut self,
        encoding: &impl Encoding,
        (section, level, bounds): (&Section, &Level, &Range<u64>),
        ranks: &[u64],
    ) -> Result<()> {
        let mut open = mem::replace(&mut self.open, mem::take(&mut self.next));
        open.sort_unstable_by_key(|search| search.frames.start);
        for round in open.chunks(ROUND) {
            let blocks = round.chunk_by(|a, b| a.frames == b.frames);
            storage::fetch(
                blocks.map(|same| (section, encoding.block_of(level, same[0].middle()))),
            )?;
            for search in round {
                let Search { frames, value, targets } = search;
                let (middle, value) = (search.middle(), *value);
                let block = &self.read(section, encoding.block_of(level, middle))?;
                let of = Occurrences { level, value, frame: middle, block, bounds };
                let count = encoding.count_at_anchor(of);
                let cut =
                    targets.start + ranks[targets.clone()].partition_point(|&rank| rank < count);
                let halves = [
                    Search { frames: frames.start..middle, value, targets: targets.start..cut },
                    Search { frames: middle + 1..frames.end, value, targets: cut..targets.end },
                ];
                for half in halves.into_iter().filter(|half| !half.targets.is_empty()) {
                    if half.frames.is_empty() { &mut self.settled } else { &mut self.open }
                        .push(half);
                }
            }
        }
        open.clear();
        self.next = open;
        Ok(())
    }

    fn read<'a>(&mut self, section: &'a Section, block: u64) -> Result<Block<'a>> {
        self.footprint.touch(section, block);
        section.block(block)
    }
}
