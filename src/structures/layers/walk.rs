//! Extending a range of rows to the left, a level at a time.

use std::ops::Range;

use super::Layers;
use super::level::Level;
use crate::Result;
use crate::storage::{self, Section};
use crate::text::Packed;

/// Rows of one layer on their way through the next ones, extended by a prefix of the pattern from
/// its last symbol to its first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Walk {
    rows: Range<u64>,
    layer: usize,
    /// The digits of the current symbol that are done.
    digit: usize,
    pending: usize,
    origin_layer: usize,
    origin: Range<u64>,
}

impl Walk {
    /// Whether the whole prefix is matched, or no row is left.
    pub fn is_done(&self) -> bool {
        self.pending == 0 || self.rows.is_empty()
    }

    /// The layer that a finished walk's rows are in.
    pub fn layer(&self) -> usize {
        self.layer
    }

    pub fn rows(&self) -> Range<u64> {
        self.rows.clone()
    }

    pub fn len(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    /// The walk as it was at its start.
    pub(super) fn rewound(&self) -> Self {
        let pending = self.pending + self.layer - self.origin_layer;
        let (rows, origin) = (self.origin.clone(), self.origin.clone());
        Self { rows, layer: self.origin_layer, digit: 0, pending, origin, ..*self }
    }
}

impl Layers {
    /// Starts to extend `rows` of `layer` by the first `symbols` symbols of a pattern.
    /// `layer + symbols` is below the cover's longest gap.
    pub fn start(&self, layer: usize, rows: Range<u64>, symbols: usize) -> Walk {
        debug_assert!(layer + symbols < self.schedule.sizes.len());
        let rows = rows.start..rows.end.max(rows.start);
        Walk { origin: rows.clone(), rows, layer, digit: 0, pending: symbols, origin_layer: layer }
    }

    pub(super) fn level_number(&self, walk: &Walk) -> usize {
        walk.layer * self.schedule.levels_per_layer + walk.digit
    }

    /// The frames that the walk's next step reads, each with the ends of the range that it holds.
    fn frames(&self, walk: &Walk) -> impl Iterator<Item = (&Level, u64, Range<u64>)> + use<'_> {
        let level = self.levels.get(self.level_number(walk)).filter(|_| !walk.is_done());
        let [low, high] = [walk.rows.start, walk.rows.end].map(|row| {
            let level = level.filter(|level| 0 < row && row < level.rows)?;
            Some((level, level.frame_of(row), row..row))
        });
        let frames = match (low, high) {
            (Some(low), Some(high)) if low.1 == high.1 => [Some((low.0, low.1, walk.rows())), None],
            (low, high) => [low, high],
        };
        frames.into_iter().flatten()
    }

    /// The blocks, at most two, that the walk's next step reads.
    pub fn blocks(&self, walk: &Walk) -> impl Iterator<Item = (&Section, u64)> + use<'_> {
        self.frames(walk).map(|(level, frame, _)| (&self.section, level.place(frame).block))
    }

    /// Has the processor load what the walk's next step reads, if it is in memory.
    pub fn prefetch(&self, walk: &Walk, pattern: &Packed) {
        for (level, frame, rows) in self.frames(walk) {
            let (place, value) =
                (level.place(frame), level.digit.of(pattern.code(walk.pending - 1)));
            let rows =
                (rows.start - place.first_row) as usize..(rows.end - place.first_row) as usize;
            level.lines(place.anchor, value, rows, |offset| {
                self.section.prefetch_line(place.block, place.offset + offset);
            });
        }
    }

    /// Takes the walk through one level, unless it is done.
    pub fn step(&self, walk: &mut Walk, pattern: &Packed) -> Result<()> {
        if walk.is_done() {
            return Ok(());
        }
        let level = &self.levels[self.level_number(walk)];
        walk.rows =
            self.narrow(level, level.digit.of(pattern.code(walk.pending - 1)), walk.rows())?;
        walk.digit += 1;
        if walk.digit == self.schedule.levels_per_layer {
            (walk.layer, walk.digit, walk.pending) = (walk.layer + 1, 0, walk.pending - 1);
        }
        Ok(())
    }

    /// Takes all walks to their end, with the reads of each round made together.
    pub fn extend(&self, walks: &mut [Walk], pattern: &Packed) -> Result<()> {
        let mut blocks = Vec::new();
        while !walks.iter().all(Walk::is_done) {
            blocks.extend(walks.iter().flat_map(|walk| self.blocks(walk)));
            // Walks of the page table overlap only when they are started back to back.
            blocks.iter().for_each(|&(section, block)| section.prefetch_line(block, 0));
            storage::fetch(blocks.drain(..))?;
            walks.iter().for_each(|walk| self.prefetch(walk, pattern));
            walks.iter_mut().try_for_each(|walk| self.step(walk, pattern))?;
        }
        Ok(())
    }

    /// The rows of the next level that come from those of `rows` that hold `value`.
    pub(super) fn narrow(
        &self,
        level: &Level,
        value: usize,
        rows: Range<u64>,
    ) -> Result<Range<u64>> {
        let bucket = level.bucket(value);
        let total = bucket.end - bucket.start;
        let (low, high) = if total == 0 {
            (0, 0)
        } else if rows.start == 0 || rows.end >= level.rows {
            let rank = |row| match row {
                0 => Ok(0),
                row if row >= level.rows => Ok(total),
                row => self.ranks(level, value, row..row).map(|(rank, _)| rank),
            };
            (rank(rows.start)?, rank(rows.end)?)
        } else {
            self.ranks(level, value, rows.clone())?
        };
        if rows.end > level.rows || low > high || high > total {
            return Err(self.section.corrupt("a count does not fit its level"));
        }
        Ok(bucket.start + low..bucket.start + high)
    }

    /// The ranks of `value` at both ends of `rows`, which are rows of the level.
    fn ranks(&self, level: &Level, value: usize, rows: Range<u64>) -> Result<(u64, u64)> {
        let place = level.place(level.frame_of(rows.start));
        let block = self.section.block(place.block)?;
        let (frame, start) = (&block[place.offset..], (rows.start - place.first_row) as usize);
        let low = level.rank(frame, place.anchor, value, start);
        let high = match rows.end - place.first_row {
            _ if rows.is_empty() => low,
            end if end < level.rows_per_frame as u64 => low.wrapping_add(level.kernel.count(
                level.planes(frame),
                value,
                start..end as usize,
            )),
            _ => self.ranks(level, value, rows.end..rows.end)?.0,
        };
        Ok((low, high))
    }
}
