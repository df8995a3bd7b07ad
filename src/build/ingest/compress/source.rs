//! The plain text that is being compressed, and a sample of it.

use std::ops::Range;

use crate::Result;
use crate::storage::Section;
use crate::text::bits::SLACK;
use crate::text::{Shape, wide_size, widen};

/// The bytes in one piece of the sample, about.
const SAMPLE_PIECE: u64 = 8 << 10;
/// The sample is one part in so many of the text, within these sizes in bytes.
const SAMPLE_SHARE: u64 = 16;
const SAMPLE_BYTES: Range<u64> = 256 << 10..16 << 20;
/// The sample is taken in this many forward passes, so that each part of it spans the whole text.
const PASSES: u64 = 8;

/// This many symbols fill whole bytes, whatever their width.
pub(super) const ALIGNED: u64 = 8;

pub(super) struct PlainText<'a> {
    pub section: &'a Section,
    pub shape: Shape,
}

impl PlainText<'_> {
    /// Replaces `out` by the packed bytes of `symbols`, and `spare` zeros. It gives the number of
    /// the former. The first symbol starts on a byte.
    pub fn packed(&self, symbols: Range<u64>, spare: usize, out: &mut Vec<u8>) -> Result<usize> {
        let width = u64::from(self.shape.width);
        let start = symbols.start * width / 8;
        let len = ((symbols.end * width).div_ceil(8) - start) as usize;
        out.resize(len + spare, 0);
        out[len..].fill(0);
        self.section.read_bulk(start, &mut out[..len])?;
        Ok(len)
    }

    /// The same with each code in whole bytes.
    pub fn wide(&self, symbols: Range<u64>, spare: usize, out: &mut Vec<u8>) -> Result<usize> {
        let width = self.shape.width;
        if width.is_multiple_of(8) {
            return self.packed(symbols, spare, out);
        }
        let (len, mut packed) = ((symbols.end - symbols.start) as usize * wide_size(width), vec![]);
        self.packed(symbols, SLACK, &mut packed)?;
        out.clear();
        out.resize(len + spare, 0);
        widen(&packed, width, &mut out[..len]);
        Ok(len)
    }

    /// The symbols that take about `bytes` bytes when wide. Pieces of that length start on bytes.
    pub fn symbols_in(&self, bytes: u64) -> u64 {
        bytes / wide_size(self.shape.width) as u64 / ALIGNED * ALIGNED
    }

    /// Evenly spaced pieces of the text, in the order in which to learn from them.
    pub fn sample(&self) -> impl Iterator<Item = Range<u64>> + Clone + use<> {
        let (len, piece) = (self.shape.len, self.symbols_in(SAMPLE_PIECE));
        let bytes = len * wide_size(self.shape.width) as u64 / SAMPLE_SHARE;
        let all = len.div_ceil(piece);
        let taken = all.min(bytes.clamp(SAMPLE_BYTES.start, SAMPLE_BYTES.end) / SAMPLE_PIECE);
        let numbers = (0..PASSES).flat_map(move |pass| (pass..taken).step_by(PASSES as usize));
        numbers.map(move |number| {
            let start = number * all / taken * piece;
            start..len.min(start + piece)
        })
    }
}
