//! The interface through which every stored digit is read. An encoding is one implementation.
//!
//! An encoding cuts each level into *frames*: runs of rows that lie in one block, and that answer
//! rank and select alone. For that, a frame knows how often each value occurs in the level before
//! one of its rows, its *anchor*.

use std::ops::Range;

use super::level::Level;
use crate::Result;
use crate::storage::Section;

/// A frame's place in the section, and its rows.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The frames of a level have consecutive numbers.
    pub number: u64,
    pub block: u64,
    /// Its first byte in the block.
    pub offset: usize,
    pub first_row: u64,
    pub rows: usize,
}

impl Frame {
    #[inline]
    pub fn end_row(&self) -> u64 {
        self.first_row + self.rows as u64
    }
}

/// The ranks of one value at two rows of one frame.
pub(super) struct RankQuery<'a> {
    pub level: &'a Level,
    pub value: usize,
    pub frame: Frame,
    /// Counted from the frame's first. They do not descend.
    pub rows: [usize; 2],
    /// The answer: how many rows of the level hold the value before each.
    pub ranks: [u64; 2],
}

/// The rows of one frame that hold one value, as far as they lie within `bounds`.
#[derive(Clone, Copy)]
pub(super) struct Occurrences<'a> {
    pub level: &'a Level,
    pub value: usize,
    pub frame: u64,
    /// The payload of the frame's block.
    pub block: &'a [u8],
    pub bounds: &'a Range<u64>,
}

/// Given a block that makes no sense, the methods answer with any number. They never panic, and
/// their callers check what they get.
pub(super) trait Encoding {
    /// The block that [`Self::frame_of`] reads, if it reads one.
    #[inline]
    fn directory_block(&self, _level: &Level, _row: u64) -> Option<(&Section, u64)> {
        None
    }

    /// The frame that holds `row`, which the level has.
    fn frame_of(&self, level: &Level, row: u64) -> Result<Frame>;

    fn block_of(&self, level: &Level, frame: u64) -> u64;

    /// How many rows a block holds on average: at least one.
    fn rows_per_block(&self, level: &Level) -> u64;

    /// Answers one query from the payload of its block.
    fn rank(&self, query: &RankQuery, block: &[u8]) -> [u64; 2];

    /// Answers queries whose blocks have been fetched, so that their waits for memory overlap.
    fn rank_all(&self, section: &Section, queries: &mut [RankQuery]) -> Result<()>;

    /// How many rows of the level hold the value before the frame's anchor.
    fn count_at_anchor(&self, of: Occurrences) -> u64;

    /// Select from the anchor on: replaces the first of the ascending `ranks` with their rows, and
    /// returns those that lie past the frame.
    fn select_after_anchor<'r>(&self, of: Occurrences, ranks: &'r mut [u64]) -> &'r mut [u64];

    /// The same for the last of `ranks`, before the anchor.
    fn select_before_anchor<'r>(&self, of: Occurrences, ranks: &'r mut [u64]) -> &'r mut [u64];

    /// Checks all that [`Self::frame_of`] reads.
    fn check_directory(&self) -> Result<()> {
        Ok(())
    }

    /// Whether the frame is sound, given the `counts` of the values before its first row. It adds
    /// the frame's own rows to them.
    fn check_frame(&self, level: &Level, frame: Frame, block: &[u8], counts: &mut [u64]) -> bool;

    /// The blocks of the section that the table of totals and the frames fill.
    fn end_block(&self) -> u64;
}
