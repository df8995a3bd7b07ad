//! The string that a search looks for, and the blind walk that it steers.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::Result;
use crate::ids::Position;
use crate::text::{Packed, Text};

/// Part of a pattern, read as a bit string.
#[derive(Clone, Copy)]
pub(crate) struct Key<'a> {
    pattern: &'a Packed,
    first_bit: u64,
    bits: u64,
}

impl<'a> Key<'a> {
    pub fn new(pattern: &'a Packed, symbols: Range<usize>) -> Self {
        let width = u64::from(pattern.width());
        Self {
            pattern,
            first_bit: symbols.start as u64 * width,
            bits: symbols.len() as u64 * width,
        }
    }

    pub fn bits(&self) -> u64 {
        self.bits
    }

    #[inline]
    pub(super) fn bit(&self, depth: u64) -> bool {
        self.pattern.bit(self.first_bit + depth)
    }

    #[inline]
    pub(super) fn word(&self, depth: u64) -> u64 {
        self.pattern.word(self.first_bit + depth)
    }

    /// The bits shared with the suffix `at`, of which the first `known` are not read again.
    pub(super) fn common_bits(&self, text: &Text, at: Position, known: u64) -> Result<u64> {
        let width = u64::from(self.pattern.width());
        let (skipped, start) = (known / width, self.first_bit / width);
        let rest = (start + skipped) as usize..(start + self.bits / width) as usize;
        Ok(skipped * width + text.common_bits(Position(at.0 + skipped), self.pattern, rest)?)
    }

    /// Walks the binary Patricia trie of sorted strings whose neighbours part at `depths`, and
    /// returns the index of a string that shares the most with the key's first `limit` bits. Of
    /// those that agree with it that far, it is the first.
    ///
    /// One pass does it (Ferguson's bit-tree search): a set bit moves the choice to the right of
    /// a split, and a clear one hides all deeper splits up to the next shallower one.
    #[inline]
    pub(super) fn blind_choice(&self, limit: u64, depths: impl Iterator<Item = u64>) -> usize {
        let last = limit.saturating_sub(1);
        let (mut choice, mut hidden_from) = (0, limit);
        for (split, depth) in depths.enumerate() {
            let (set, seen) = (self.bit(depth.min(last)), depth < hidden_from);
            choice = select_unpredictable(seen & set, split + 1, choice);
            hidden_from =
                select_unpredictable(seen, select_unpredictable(set, limit, depth), hidden_from);
        }
        choice
    }
}
