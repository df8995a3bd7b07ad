//! Finding a short pattern by reading the whole text, which is cheapest when its hits are dense.

use memchr::memmem::Finder;

use crate::Result;
use crate::query::stop::Stop;
use crate::text::bits::{self, SLACK};
use crate::text::{Packed, Text};

/// The most text that is held at a time.
const WINDOW_BYTES: usize = 1 << 18;

/// About how many bits of the pattern are tested at all positions of a word at once.
const FILTER_BITS: usize = 20;

/// Picoseconds for a byte: to read and verify it, to decompress it, and to search it for a pattern
/// of bytes or of other codes.
const READ_COST: u64 = 200;
const DECODE_COST: u64 = 600;
const BYTE_SEARCH_COST: u64 = 50;
const CODE_SEARCH_COST: u64 = 600;

/// Gives the raw matches in ascending order.
pub(super) struct Scan {
    pattern: Packed,
    /// The symbols from `first` on, and after them what a match can reach into.
    window: Vec<u8>,
    first: u64,
    /// The positions of the window, and how many of them have been tried.
    len: usize,
    tried: usize,
    /// The positions of a full window. It is a multiple of eight, so windows start on a byte.
    capacity: usize,
}

impl Scan {
    /// The blocks that a scan reads.
    pub fn blocks(text: &Text) -> u64 {
        text.shape().len.div_ceil(text.block_symbols().max(1))
    }

    /// About what a scan costs, in nanoseconds.
    pub fn cost(text: &Text) -> u64 {
        let (bytes, stored) = (text.shape().bytes(), Self::blocks(text) * text.payload() as u64);
        let decoded = if bytes > stored + stored / 8 { bytes } else { 0 };
        let search = if text.shape().width == 8 { BYTE_SEARCH_COST } else { CODE_SEARCH_COST };
        (stored * READ_COST + decoded * DECODE_COST + bytes * search) / 1000
    }

    pub fn new(pattern: Packed, memory: usize) -> Self {
        let capacity = 8 * (memory.min(WINDOW_BYTES) / pattern.width() as usize).max(8);
        Self { pattern, window: Vec::new(), first: 0, len: 0, tried: 0, capacity }
    }

    /// Appends matches until `out` holds at least `wanted`, or the text ends.
    pub fn fill(
        &mut self,
        text: &Text,
        wanted: usize,
        stop: &Stop,
        out: &mut Vec<u64>,
    ) -> Result<()> {
        let width = self.pattern.width() as usize;
        while out.len() < wanted {
            if self.tried >= self.len {
                stop.check()?;
                (self.first, self.tried) = (self.first + self.len as u64, 0);
                self.len = (text.shape().len - self.first).min(self.capacity as u64) as usize;
                if self.len == 0 {
                    break;
                }
                self.window.resize((self.len + self.pattern.len()) * width / 8 + SLACK, 0);
                text.read_packed(self.first * width as u64 / 8, &mut self.window)?;
            }
            if width == 8 { self.find_bytes(wanted, out) } else { self.find_codes(wanted, out) }
        }
        Ok(())
    }

    fn find_bytes(&mut self, wanted: usize, out: &mut Vec<u64>) {
        let finder = Finder::new(&self.pattern.bytes()[..self.pattern.len()]);
        let window = &self.window[..self.len + self.pattern.len() - 1];
        while out.len() < wanted {
            let Some(skipped) = finder.find(&window[self.tried..]) else {
                self.tried = self.len;
                return;
            };
            out.push(self.first + (self.tried + skipped) as u64);
            self.tried += skipped + 1;
        }
    }

    /// Tests a few of the pattern's codes at all positions of a word, and then the survivors whole.
    fn find_codes(&mut self, wanted: usize, out: &mut Vec<u64>) {
        let (width, len) = (self.pattern.width() as usize, self.pattern.len());
        let per_word = 64 / width;
        let spread =
            |code: u64| (1..=per_word).fold(0, |word, at| word | code << (64 - at * width));
        let (high, low) = (spread(1 << (width - 1)), spread((1 << (width - 1)) - 1));
        let tests = FILTER_BITS.div_ceil(width).min(len);
        let filter: Vec<(u64, u64)> = (0..tests)
            .map(|test| test * (len - 1) / (tests - 1).max(1))
            .map(|at| ((at * width) as u64, spread(self.pattern.code(at).into())))
            .collect();
        let (window, pattern, all_bits) =
            (&self.window, self.pattern.bytes(), (len * width) as u64);
        while self.tried < self.len && out.len() < wanted {
            let bit = (self.tried * width) as u64;
            let differing = (filter.iter()).fold(0, |differing, &(at, codes)| {
                differing | bits::word(window, bit + at) ^ codes
            });
            // The top bit of each code that is all zeros.
            let mut survivors = !(((differing & low) + low) | differing) & high;
            while survivors != 0 {
                let skipped = survivors.leading_zeros();
                survivors ^= 1 << (63 - skipped);
                let at = self.tried + (skipped / width as u32) as usize;
                let is_match = || {
                    bits::common_bits(window, (at * width) as u64, pattern, 0, all_bits) == all_bits
                };
                if at < self.len && (tests == len || is_match()) {
                    out.push(self.first + at as u64);
                }
            }
            self.tried += per_word;
        }
    }
}
