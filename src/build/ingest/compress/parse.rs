//! Cutting text into the codes of a frame: at each place the longer of a phrase and a copy.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::finder::Match;
use crate::text::{CODES, MAX_COPY, MAX_PHRASE, PHRASE_GROUPS};

/// The bytes that follow the text that is parsed. Their values are part of the result.
pub(super) const SPARE: usize = MAX_COPY;

/// The source of a copy is the last code of the frame that began with the same few bytes.
const KEY_BYTES: u32 = 5;
const KEY_BITS: u32 = 11;

/// Whether a match is a copy.
pub(super) fn is_copy(found: Match) -> bool {
    usize::from(found.code() >> 8) >= PHRASE_GROUPS
}

/// The parse of one frame.
pub(super) struct Parser {
    /// The text that is left. The last code may reach past its end.
    pub rest: Range<usize>,
    /// Where each code so far starts.
    starts: [u32; 256],
    /// For each hash of a key, the last code that began with it.
    latest: [u8; 1 << KEY_BITS],
}

impl Parser {
    pub fn new(rest: Range<usize>) -> Self {
        Self { rest, starts: [0; 256], latest: [0; 1 << KEY_BITS] }
    }

    /// Takes the frame's code `number`, of [`CODES`], off the rest. `phrase` is the longest
    /// that the rest starts with.
    #[inline(always)]
    pub fn next(&mut self, text: &[u8], number: usize, phrase: Match) -> Match {
        debug_assert!(number < CODES);
        let (at, number) = (self.rest.start, number as u8);
        let ahead = &text[at..][..MAX_COPY];
        let key = (word(ahead, 0) as u64) << (64 - 8 * KEY_BYTES);
        let slot = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - KEY_BITS)) as usize;
        self.starts[usize::from(number)] = at as u32;
        let source = std::mem::replace(&mut self.latest[slot], number);
        let from = self.starts[usize::from(source)] as usize;
        let len = common_len(&text[from..][..MAX_COPY], ahead).min(at - from);
        let copy = Match::new(((PHRASE_GROUPS - 1 + len) as u16) << 8 | u16::from(source), len);

        let best = select_unpredictable(len > phrase.len(), copy, phrase);
        self.rest.start = self.rest.end.min(at + best.len());
        best
    }
}

/// The bytes from `at` on, the first in the lowest bits.
#[inline(always)]
pub(super) fn word(bytes: &[u8], at: usize) -> u128 {
    // As one unaligned read, this compiles to several narrow loads.
    let halves = bytes[at..][..MAX_PHRASE].as_chunks().0;
    u128::from(u64::from_le_bytes(halves[1])) << 64 | u128::from(u64::from_le_bytes(halves[0]))
}

/// How many of the first [`MAX_COPY`] bytes agree. It has no branch, which would be a guess.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn common_len(a: &[u8], b: &[u8]) -> usize {
    use std::arch::x86_64::*;

    let mut equal = 0;
    for at in [0, 16, 32, 48] {
        let [a, b] = [a[at..at + 16].as_ptr().cast(), b[at..at + 16].as_ptr().cast()];
        // SAFETY: SSE2 is part of x86-64, and both slices are a vector long.
        let mask =
            unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_loadu_si128(a), _mm_loadu_si128(b))) };
        equal |= (mask as u64) << at;
    }
    equal.trailing_ones() as usize
}

#[cfg(not(target_arch = "x86_64"))]
use portable_common_len as common_len;

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_common_len(a: &[u8], b: &[u8]) -> usize {
    for at in (0..MAX_COPY).step_by(MAX_PHRASE) {
        let difference = word(a, at) ^ word(b, at);
        if difference != 0 {
            return at + difference.trailing_zeros() as usize / 8;
        }
    }
    MAX_COPY
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kernels_find_the_first_difference() {
        for place in 0..=MAX_COPY {
            let (a, mut b) = ([7; MAX_COPY + 1], [7; MAX_COPY + 1]);
            b[place..].fill(135);
            assert_eq!([common_len(&a, &b), portable_common_len(&a, &b)], [place; 2]);
        }
    }
}
