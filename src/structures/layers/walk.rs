//! Extending a range of rows to the left, a level at a time.

use std::ops::Range;

use super::Layers;
use super::level::{Level, Place};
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

/// A walk's way through one level. An end of its range that is an end of the level needs no look.
struct Step<'a> {
    level: &'a Level,
    value: usize,
    /// At the start of the range and at its end. If both are in one frame, the first serves both.
    looks: [Option<Look>; 2],
}

/// The rows of one frame at which a step takes ranks.
#[derive(Clone, Copy)]
struct Look {
    place: Place,
    first: usize,
    last: usize,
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

    /// The walk's next step, unless it is done.
    #[inline(always)]
    fn next_step(&self, walk: &Walk, pattern: &Packed) -> Option<Step<'_>> {
        let level = self.levels.get(self.level_number(walk)).filter(|_| !walk.is_done())?;
        let value = level.digit.of(pattern.code(walk.pending - 1));
        let (Range { start, end }, is_present) = (walk.rows(), !level.bucket(value).is_empty());
        let look_at = |row: u64| {
            (is_present && 0 < row && row < level.rows).then(|| {
                let place = level.place(level.frame_of(row));
                let row = (row - place.first_row) as usize;
                Look { place, first: row, last: row }
            })
        };
        let looks = match look_at(start) {
            Some(Look { place, first, .. })
                if end < level.rows.min(place.first_row + level.rows_per_frame as u64) =>
            {
                [Some(Look { place, first, last: (end - place.first_row) as usize }), None]
            }
            low => [low, look_at(end)],
        };
        Some(Step { level, value, looks })
    }

    /// The blocks, at most two, that the walk's next step reads.
    pub fn blocks(
        &self,
        walk: &Walk,
        pattern: &Packed,
    ) -> impl Iterator<Item = (&Section, u64)> + use<'_> {
        let looks = self.next_step(walk, pattern).map_or([None; 2], |step| step.looks);
        looks.into_iter().flatten().map(|look| (&self.section, look.place.block))
    }

    /// Takes the walk through one level, unless it is done.
    pub fn step(&self, walk: &mut Walk, pattern: &Packed) -> Result<()> {
        self.next_step(walk, pattern).map_or(Ok(()), |step| self.take(walk, &step))
    }

    /// Takes all walks to their end, with the reads of each round made together. `pattern_of` is
    /// told a walk's number.
    #[inline]
    pub fn extend<'p>(
        &self,
        walks: &mut [Walk],
        pattern_of: impl Fn(usize) -> &'p Packed,
    ) -> Result<()> {
        let (mut steps, mut blocks) = (Vec::new(), Vec::new());
        loop {
            for (number, walk) in walks.iter().enumerate() {
                let Some(step) = self.next_step(walk, pattern_of(number)) else { continue };
                steps.reserve(walks.len() - number);
                blocks.reserve(2 * (walks.len() - number));
                for look in step.looks.iter().flatten() {
                    blocks.push(look.place.block);
                }
                steps.push((number, step));
            }
            if steps.is_empty() {
                return Ok(());
            }
            // Walks of the page table overlap only when they are started back to back.
            blocks.iter().for_each(|&block| self.section.prefetch_line(block, 0));
            storage::fetch(blocks.drain(..).map(|block| (&self.section, block)))?;
            steps.iter().for_each(|(_, step)| self.prefetch(step));
            for (number, step) in &steps {
                self.take(&mut walks[*number], step)?;
            }
            steps.clear();
        }
    }

    /// Has the processor load what `step` reads, if it is in memory.
    #[inline(always)]
    fn prefetch(&self, Step { level, value, looks }: &Step) {
        for &Look { place, first, last } in looks.iter().flatten() {
            let prefetch = self.section.prefetcher(place.block);
            level.lines(place.anchor, *value, first..last, |at| prefetch(place.offset + at));
        }
    }

    #[inline(always)]
    fn take(&self, walk: &mut Walk, &Step { level, value, looks }: &Step) -> Result<()> {
        let bucket = level.bucket(value);
        let total = bucket.end - bucket.start;
        let (mut low, mut high) = (if walk.rows.start == 0 { 0 } else { total }, total);
        for (side, look) in looks.into_iter().enumerate() {
            let Some(Look { place, first, last }) = look else { continue };
            let block = self.section.block(place.block)?;
            let frame = &block[place.offset..];
            let rank = level.rank(frame, place.anchor, value, first);
            *if side == 0 { &mut low } else { &mut high } = rank;
            if first < last {
                high =
                    rank.wrapping_add(level.kernel.count(level.planes(frame), value, first..last));
            }
        }
        if walk.rows.end > level.rows || low > high || high > total {
            return Err(self.section.corrupt("a count does not fit its level"));
        }
        walk.rows = bucket.start + low..bucket.start + high;
        walk.digit += 1;
        if walk.digit == self.schedule.levels_per_layer {
            (walk.layer, walk.digit, walk.pending) = (walk.layer + 1, 0, walk.pending - 1);
        }
        Ok(())
    }
}
