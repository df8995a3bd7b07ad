//! The plain encoding: every digit at its full width, in bit planes.
//!
//! - **Blocks:** whole frames of one size for each level, so arithmetic finds a row's. A frame
//!   holds the count of each value before its middle, and then the planes.
//! - **Reads:** one per rank, which scans a quarter of a frame on average.
//! - **Size:** about 1.1 times the packed text.

mod layout;
mod planes;

pub(super) use self::layout::PlainLayout;
use self::planes::Kernel;
use super::encoding::{Encoding, Frame, Occurrences, RankQuery};
use super::level::Level;
use crate::Result;
use crate::storage::Section;

/// The rows of one plane in the widest vector.
const VECTOR_ROWS: usize = 512;
/// The queries by which a load comes before its use.
const AHEAD: usize = 4;

pub(super) struct Plain {
    /// One for each level.
    pub layouts: Vec<PlainLayout>,
    end_block: u64,
    kernel: Kernel,
}

impl Plain {
    /// Lays out all levels from `first_block` on.
    pub fn new(levels: &[Level], payload: usize, first_block: u64) -> Self {
        let mut end_block = first_block;
        let layout = |level| {
            let layout = PlainLayout::new(level, payload, end_block);
            end_block = layout.end_block();
            layout
        };
        let layouts = levels.iter().map(layout).collect();
        Self { layouts, end_block, kernel: Kernel::fastest() }
    }

    #[inline(always)]
    fn layout(&self, level: &Level) -> &PlainLayout {
        &self.layouts[level.number]
    }
}

impl Encoding for Plain {
    #[inline(always)]
    fn frame_of(&self, level: &Level, row: u64) -> Result<Frame> {
        let layout = self.layout(level);
        Ok(layout.frame(row / layout.rows_per_frame as u64))
    }

    fn block_of(&self, level: &Level, frame: u64) -> u64 {
        self.layout(level).frame(frame).block
    }

    fn rows_per_block(&self, level: &Level) -> u64 {
        self.layout(level).rows_per_block() as u64
    }

    #[inline(always)]
    fn rank(&self, query: &RankQuery, block: &[u8]) -> [u64; 2] {
        let &RankQuery { level, value, frame, rows: [first, last], .. } = query;
        let (layout, bytes) = (self.layout(level), &block[frame.offset..]);
        let (planes, anchor) = (layout.planes(bytes), layout.anchor(frame.rows));
        let between = self.kernel.count(planes, value, first.min(anchor)..first.max(anchor));
        let count = level.read_count(bytes, value);
        let rank = if first < anchor { count.wrapping_sub(between) } else { count + between };
        let inside = if first < last { self.kernel.count(planes, value, first..last) } else { 0 };
        [rank, rank.wrapping_add(inside)]
    }

    #[inline]
    fn rank_all(&self, section: &Section, queries: &mut [RankQuery]) -> Result<()> {
        let prepare = |&RankQuery { level, value, frame, rows: [first, last], .. }: &RankQuery| {
            let (layout, prefetch) = (self.layout(level), section.prefetcher(frame.block));
            let anchor = layout.anchor(frame.rows);
            prefetch(frame.offset + level.count_field(value).0 / 8);
            // A vector's load waits for all lines that it spans, whatever its mask.
            let reach = |from: usize, to: usize| {
                from / 64 * 64 + (to - from / 64 * 64).next_multiple_of(VECTOR_ROWS)
            };
            let (from, to) = (first.min(anchor), first.max(anchor));
            let end = reach(from, to).max(if first < last { reach(first, last) } else { 0 });
            layout.lines(from, end.saturating_sub(1), |at| prefetch(frame.offset + at));
        };
        queries.iter().take(AHEAD).for_each(prepare);
        for number in 0..queries.len() {
            queries.get(number + AHEAD).into_iter().for_each(prepare);
            let query = &mut queries[number];
            query.ranks = self.rank(query, &section.block(query.frame.block)?);
        }
        Ok(())
    }

    fn count_at_anchor(&self, of: Occurrences) -> u64 {
        let offset = self.layout(of.level).frame(of.frame).offset;
        of.level.read_count(&of.block[offset..], of.value)
    }

    fn select_after_anchor<'r>(&self, of: Occurrences, mut ranks: &'r mut [u64]) -> &'r mut [u64] {
        let layout = self.layout(of.level);
        let frame = layout.frame(of.frame);
        let planes = layout.planes(&of.block[frame.offset..]);
        let (mut seen, mut word) = (self.count_at_anchor(of), layout.anchor(frame.rows) / 64);
        let end_word =
            of.bounds.end.min(frame.end_row()).saturating_sub(frame.first_row).div_ceil(64)
                as usize;
        while !ranks.is_empty() && word < end_word {
            let matches = planes.matches(of.value, word);
            let end = seen + u64::from(matches.count_ones());
            let (here, later) =
                ranks.split_at_mut(ranks.iter().take_while(|&&rank| rank < end).count());
            select_in_word(matches, seen, frame.first_row + 64 * word as u64, here);
            (ranks, seen, word) = (later, end, word + 1);
        }
        ranks
    }

    fn select_before_anchor<'r>(&self, of: Occurrences, mut ranks: &'r mut [u64]) -> &'r mut [u64] {
        let layout = self.layout(of.level);
        let frame = layout.frame(of.frame);
        let planes = layout.planes(&of.block[frame.offset..]);
        let (mut seen, mut word) = (self.count_at_anchor(of), layout.anchor(frame.rows) / 64);
        while !ranks.is_empty() && word > 0 {
            word -= 1;
            let matches = planes.matches(of.value, word);
            seen = seen.saturating_sub(matches.count_ones().into());
            let cut = ranks.len() - ranks.iter().rev().take_while(|&&rank| rank >= seen).count();
            let (earlier, here) = ranks.split_at_mut(cut);
            select_in_word(matches, seen, frame.first_row + 64 * word as u64, here);
            ranks = earlier;
        }
        ranks
    }

    fn check_frame(&self, level: &Level, frame: Frame, block: &[u8], counts: &mut [u64]) -> bool {
        let (layout, bytes) = (self.layout(level), &block[frame.offset..]);
        let mut cells = vec![0; frame.rows];
        layout.planes(bytes).join(&mut cells);
        let (before, after) = cells.split_at(layout.anchor(frame.rows));
        let add = |cells: &[u16], counts: &mut [u64]| {
            let survivors = cells.iter().map(|&cell| usize::from(cell));
            survivors.filter(|&cell| cell < level.digit.values()).for_each(|x| counts[x] += 1);
        };
        add(before, counts);
        let agree = (0..counts.len()).all(|value| level.read_count(bytes, value) == counts[value]);
        add(after, counts);
        agree
    }

    fn end_block(&self) -> u64 {
        self.end_block
    }
}

/// Replaces ascending ranks, counted from `seen`, with the rows of those bits of `matches`.
fn select_in_word(mut matches: u64, mut seen: u64, first_row: u64, ranks: &mut [u64]) {
    for rank in ranks {
        while seen < *rank && matches != 0 {
            (matches, seen) = (matches & (matches - 1), seen + 1);
        }
        *rank = first_row + u64::from(matches.trailing_zeros());
    }
}
