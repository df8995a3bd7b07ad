//! The sorted sample, as the structure writers read it.

use std::ops::Range;

use crate::Result;
#[cfg(test)]
use crate::cover::Cover;
use crate::ids::Sample;

/// One sampled suffix, at its place in suffix order.
///
/// Suffixes compare as bit strings: the packed text from the sample on, then zeros without end.
/// The text ends in a separator, whose code is not zero, so no two suffixes are equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Row {
    pub sample: Sample,
    /// The leading bits shared with the row before; zero in the first row.
    pub lcp_bits: u64,
}

/// Takes the rows of a scan, a batch at a time.
pub(crate) type RowSink<'a> = dyn FnMut(&[Row]) -> Result<()> + 'a;

/// All rows in suffix order, cut into pieces that threads can read side by side.
pub(crate) trait SortedSamples: Sync {
    /// The ranks in each piece: ascending, without gaps, none empty. The cuts depend on the
    /// budget, so nothing written to an index may depend on them.
    fn pieces(&self) -> Vec<Range<u64>>;

    /// Feeds the rows of one piece to `sink`. It holds three scratch pages meanwhile.
    fn scan(&self, piece: usize, sink: &mut RowSink) -> Result<()>;
}

/// The rows by brute force, for tests.
#[cfg(test)]
pub(crate) struct Oracle {
    pub rows: Vec<Row>,
    /// Rows in a piece.
    pub piece_len: usize,
}

#[cfg(test)]
impl Oracle {
    /// `codes` is the whole padded text, at `width` bits a code.
    pub fn new(cover: &Cover, codes: &[u32], width: u32, piece_len: usize) -> Self {
        let suffix = |sample| &codes[cover.position(sample).0 as usize..];
        let count = cover.next_sample(crate::ids::Position(codes.len() as u64)).0;
        let mut samples: Vec<Sample> = (0..count).map(Sample).collect();
        samples.sort_by_key(|&sample| suffix(sample));
        let lcp_bits = |a: &[u32], b: &[u32]| {
            let pairs = a.iter().chain(std::iter::repeat(&0)).zip(b).enumerate();
            let (at, (x, y)) = { pairs }.find(|(_, (x, y))| x != y).unwrap();
            (at as u64 + 1) * u64::from(width) - u64::from((x ^ y).ilog2() + 1)
        };
        let row = |(rank, &sample): (usize, &Sample)| Row {
            sample,
            lcp_bits: rank
                .checked_sub(1)
                .map_or(0, |r| lcp_bits(suffix(samples[r]), suffix(sample))),
        };
        Self { rows: samples.iter().enumerate().map(row).collect(), piece_len }
    }
}

#[cfg(test)]
impl SortedSamples for Oracle {
    fn pieces(&self) -> Vec<Range<u64>> {
        let (len, step) = (self.rows.len(), self.piece_len);
        (0..len).step_by(step).map(|start| start as u64..len.min(start + step) as u64).collect()
    }

    fn scan(&self, piece: usize, sink: &mut RowSink) -> Result<()> {
        self.rows.chunks(self.piece_len).nth(piece).unwrap().chunks(61).try_for_each(sink)
    }
}
