//! The string that a search looks for.

use std::ops::Range;

use super::blind::Bits;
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

    /// At most `limit` of its bits, for a blind search.
    #[inline]
    pub(super) fn prefix(&self, limit: u64) -> Bits<'a> {
        let bytes = &self.pattern.bytes()[(self.first_bit / 8) as usize..];
        Bits { bytes, skip: self.first_bit % 8, len: self.bits.min(limit) }
    }
}
