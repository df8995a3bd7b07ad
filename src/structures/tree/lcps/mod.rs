//! A leaf's LCPs, behind one interface, in either of two encodings.
//!
//! A leaf of `R` rows holds `R + 1` *codes*. Code `i` is for the LCP of row `i` with the row before,
//! and the last for that of the next leaf's first row, so each end of a range is seen from inside.
//! Codes order as their LCPs do. *Short* LCPs follow from the leaf alone, and *long* ones need the
//! section `long-lcps`. The *guide* repeats the splits of the largest subtrees of the leaf's trie,
//! so a search reads it and then a few dozen codes.

mod guide;
mod plain;
mod ranked;
mod table;

use std::ops::Range;

pub(super) use self::plain::PlainLcps;
pub(super) use self::ranked::RankedLcps;
use super::key::Key;
use super::layout::TreeLayout;
use super::minima::Minima;
use crate::Result;
use crate::storage::Section;

/// One leaf's payload, and the way to its long LCPs.
#[derive(Clone, Copy)]
pub(super) struct LeafBytes<'a> {
    pub layout: &'a TreeLayout,
    pub minima: &'a Minima,
    pub long: &'a Section,
    pub number: u64,
    pub rows: usize,
    pub payload: &'a [u8],
}

pub(super) trait Lcps {
    /// Every long LCP has at least this many bits, and every short one fewer.
    fn long_from(&self) -> u64;

    /// The least of some `codes`' LCPs and `bound`. A short bound spares the reads of a long LCP.
    fn least(&self, codes: Range<usize>, bound: u64) -> Result<u64>;

    /// Adds their LCPs to `out`. Those of `limit` or more are exact only in being that long.
    fn exact(&self, codes: Range<usize>, limit: u64, out: &mut Vec<u64>) -> Result<()>;

    /// The first half of a blind search: the rows of the subtree below the guide that holds the
    /// candidate. It has the processor load that subtree's codes.
    fn follow_guide(&self, key: &Key) -> Range<usize>;

    /// The second half, by the short LCPs: the candidate, and the rows after it that these do not
    /// set apart from it within the key's length.
    fn choose(&self, subtree: Range<usize>, key: &Key) -> Range<usize>;

    /// The last code up to `from` whose LCP is less than `bits`.
    fn last_below(&self, from: usize, bits: u64) -> Result<Option<usize>>;

    /// The first such code from `from` on, or else the number of codes.
    fn first_below(&self, from: usize, bits: u64) -> Result<usize>;
}

/// The memory that encoding a leaf's LCPs needs, which serves leaf after leaf.
#[derive(Default)]
pub(super) struct LcpEncoder {
    codes: Vec<u16>,
    /// What the last leaf adds to the section of long LCPs.
    pub long: Vec<u64>,
}

impl LcpEncoder {
    /// Writes all that comes before the samples to a zeroed payload.
    #[inline(always)]
    pub fn encode(&mut self, layout: &TreeLayout, lcps: &[u64], payload: &mut [u8]) {
        self.codes.clear();
        self.long.clear();
        match layout.is_ranked() {
            true => ranked::encode(layout, lcps, (&mut self.codes, &mut self.long), payload),
            false => plain::encode(layout, lcps, (&mut self.codes, &mut self.long), payload),
        }
    }
}
