//! Backward search: extending a range of rows to the left, a level at a time.

use std::ops::Range;

use super::encoding::{Encoding, Frame, RankQuery};
use super::level::Level;
use super::{Layers, with_encoding};
use crate::Result;
use crate::storage::{self, Section};
use crate::text::Packed;

/// A backward search under way: rows of one layer on their way through the next ones, extended by
/// a prefix of the pattern from its last symbol to its first.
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

/// One walk's LF step through one level.
struct Step<'a> {
    walk: usize,
    level: &'a Level,
    value: usize,
    /// The queries that give the ranks at the start of its range and at the end. One serves both
    /// if they are in one frame, and an end of the level needs none.
    queries: [Option<u32>; 2],
}

/// One step of each walk that is not done.
#[derive(Default)]
struct Round<'a> {
    steps: Vec<Step<'a>>,
    queries: Vec<RankQuery<'a>>,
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

    /// The level of the walk's next step and the digit that it takes there, unless it is done.
    #[inline(always)]
    fn next_digit(&self, walk: &Walk, pattern: &Packed) -> Option<(&Level, usize)> {
        let level = self.levels.get(self.level_number(walk)).filter(|_| !walk.is_done())?;
        Some((level, level.digit.of(pattern.code(walk.pending - 1))))
    }

    /// The blocks, at most two, that the walk's next step reads first.
    pub fn blocks(
        &self,
        walk: &Walk,
        pattern: &Packed,
    ) -> impl Iterator<Item = (&Section, u64)> + use<'_> {
        let blocks = self.next_digit(walk, pattern).map_or([None; 2], |(level, value)| {
            rows_to_rank(walk, level, value).map(|row| {
                with_encoding!(self, encoding => encoding.directory_block(level, row?).or_else(|| {
                    // The step itself reports what is wrong.
                    Some((&self.section, encoding.frame_of(level, row?).ok()?.block))
                }))
            })
        });
        blocks.into_iter().flatten()
    }

    /// Takes the walk through one level, unless it is done.
    pub fn step(&self, walk: &mut Walk, pattern: &Packed) -> Result<()> {
        let (walks, round) = (std::slice::from_mut(walk), &mut Round::default());
        with_encoding!(self, encoding => self.step_each(encoding, walks, &|_| pattern, round))
            .map(drop)
    }

    /// Takes all walks to their end, with the reads of each round made together. `pattern_of` is
    /// told a walk's number.
    #[inline]
    pub fn extend<'p>(
        &self,
        walks: &mut [Walk],
        pattern_of: impl Fn(usize) -> &'p Packed,
    ) -> Result<()> {
        let (steps, queries) =
            (Vec::with_capacity(walks.len()), Vec::with_capacity(2 * walks.len()));
        let round = &mut Round { steps, queries };
        with_encoding!(self, encoding => while self.step_each(encoding, walks, &pattern_of, round)? {});
        Ok(())
    }

    /// Takes every walk through one level, and returns whether any was not done.
    #[inline]
    fn step_each<'a, 'p>(
        &'a self,
        encoding: &impl Encoding,
        walks: &mut [Walk],
        pattern_of: &impl Fn(usize) -> &'p Packed,
        Round { steps, queries }: &mut Round<'a>,
    ) -> Result<bool> {
        steps.clear();
        queries.clear();
        for (number, walk) in walks.iter().enumerate() {
            if let Some((level, value)) = self.next_digit(walk, pattern_of(number)) {
                steps.push(Step { walk: number, level, value, queries: [None; 2] });
            }
        }
        let Some(first) = steps.first() else { return Ok(false) };
        if encoding.directory_block(first.level, 0).is_some() {
            storage::fetch(steps.iter().flat_map(|&Step { walk, level, value, .. }| {
                let rows = rows_to_rank(&walks[walk], level, value).into_iter().flatten();
                rows.filter_map(|row| encoding.directory_block(level, row))
            }))?;
        }
        for step in steps.iter_mut() {
            step.ask(encoding, &walks[step.walk], queries)?;
        }
        // Walks of the page table overlap only when they are started back to back.
        queries.iter().for_each(|query| self.section.prefetch_line(query.frame.block, 0));
        storage::fetch(queries.iter().map(|query| (&self.section, query.frame.block)))?;
        encoding.rank_all(&self.section, queries)?;
        steps.iter().try_for_each(|step| self.take(&mut walks[step.walk], step, queries))?;
        Ok(true)
    }

    #[inline(always)]
    fn take(&self, walk: &mut Walk, step: &Step, answered: &[RankQuery]) -> Result<()> {
        let bucket = step.level.bucket(step.value);
        let total = bucket.end - bucket.start;
        let rank = |side: usize| step.queries[side].map(|at| answered[at as usize].ranks[side]);
        let low = rank(0).unwrap_or(if walk.rows.start == 0 { 0 } else { total });
        let high = rank(1).unwrap_or(total);
        if walk.rows.end > step.level.rows || low > high || high > total {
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

impl<'a> Step<'a> {
    /// Adds the step's rank queries to `queries`.
    #[inline(always)]
    fn ask(
        &mut self,
        encoding: &impl Encoding,
        walk: &Walk,
        queries: &mut Vec<RankQuery<'a>>,
    ) -> Result<()> {
        let Self { level, value, .. } = *self;
        let mut push = |frame: Frame, rows: [u64; 2]| {
            let rows = rows.map(|row| (row - frame.first_row) as usize);
            queries.push(RankQuery { level, value, frame, rows, ranks: [0; 2] });
            Some(queries.len() as u32 - 1)
        };
        let [start, end] = rows_to_rank(walk, level, value);
        if let Some(start) = start {
            let frame = encoding.frame_of(level, start)?;
            if let Some(end) = end.filter(|&end| end < frame.end_row()) {
                self.queries = [push(frame, [start, end]); 2];
                return Ok(());
            }
            self.queries[0] = push(frame, [start; 2]);
        }
        if let Some(end) = end {
            self.queries[1] = push(encoding.frame_of(level, end)?, [end; 2]);
        }
        Ok(())
    }
}

/// Those ends of the walk's range at which the totals do not tell the rank of `value`.
#[inline(always)]
fn rows_to_rank(walk: &Walk, level: &Level, value: usize) -> [Option<u64>; 2] {
    let is_present = !level.bucket(value).is_empty();
    let inner = |row| (is_present && 0 < row && row < level.rows).then_some(row);
    [inner(walk.rows.start), inner(walk.rows.end)]
}
