//! The sorted sample, as the structure writers read it.

use std::ops::Range;

use crate::Result;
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
    /// The low eight bits of the code before the sample; zero at position 0.
    pub before: u8,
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
