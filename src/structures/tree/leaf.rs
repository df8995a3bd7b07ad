//! Reading a leaf: its samples, its exact LCPs, and the blind search among them.

use std::ops::Range;

use super::blind;
use super::key::Key;
use super::layout::TreeLayout;
use super::lcps::{Lcps, LeafBytes, PlainLcps, RankedLcps};
use super::minima::Minima;
use crate::Result;
use crate::ids::{Rank, Sample};
use crate::storage::{Block, Section, prefetch};
use crate::structures::fields;

pub(crate) struct Leaf<'a> {
    pub(super) layout: &'a TreeLayout,
    pub(super) minima: &'a Minima,
    pub(super) long: &'a Section,
    pub(super) number: u64,
    pub(super) rows: usize,
    pub(super) block: Block<'a>,
}

/// Evaluates `$work` with `$lcps` bound to the [`Lcps`] of `$leaf`.
macro_rules! with_lcps {
    ($leaf:expr, $lcps:ident => $work:expr) => {{
        let &Leaf { layout, minima, long, number, rows, .. } = $leaf;
        let bytes = LeafBytes { layout, minima, long, number, rows, payload: &$leaf.block };
        if layout.is_ranked() {
            let $lcps = RankedLcps::new(bytes);
            $work
        } else {
            let $lcps = PlainLcps(bytes);
            $work
        }
    }};
}

impl Leaf<'_> {
    #[inline]
    pub fn ranks(&self) -> Range<u64> {
        self.rank(0).0..self.rank(self.rows).0
    }

    #[inline]
    fn row(&self, rank: Rank) -> usize {
        (rank.0 - self.rank(0).0) as usize
    }

    #[inline]
    fn rank(&self, row: usize) -> Rank {
        Rank(self.number * self.layout.leaf_rows as u64 + row as u64)
    }

    #[inline]
    fn sample_bit(&self, row: usize) -> usize {
        8 * self.layout.samples_offset + row * self.layout.sample_bits as usize
    }

    #[inline]
    pub fn sample(&self, rank: Rank) -> Sample {
        let sample =
            fields::get(&self.block, self.sample_bit(self.row(rank)), self.layout.sample_bits);
        Sample(sample.min(self.layout.rows - 1))
    }

    /// The LCP of the rows `a < b`. The row `b` may be the first of the next leaf.
    pub fn min_lcp_bits(&self, a: Rank, b: Rank) -> Result<u64> {
        self.min_lcp_below(a, b, u64::MAX)
    }

    /// The same or `bound`, whichever is less. A short bound spares the reads of a long LCP.
    pub(super) fn min_lcp_below(&self, a: Rank, b: Rank, bound: u64) -> Result<u64> {
        with_lcps!(self, lcps => lcps.least(self.row(a) + 1..self.row(b) + 1, bound))
    }

    /// Adds to `out` the LCP of each of `ranks` with the row before. The last may be the first of
    /// the next leaf. Those of `limit` or more are exact only in being that long.
    pub fn lcps(&self, ranks: Range<u64>, limit: u64, out: &mut Vec<u64>) -> Result<()> {
        let rows = self.row(Rank(ranks.start))..self.row(Rank(ranks.end));
        with_lcps!(self, lcps => lcps.exact(rows, limit, out))
    }

    /// The first half of a blind search: the subtree below the guide that holds the candidate. It
    /// has the processor load that subtree's codes.
    #[inline]
    pub(super) fn follow_guide(&self, key: &Key) -> Range<usize> {
        with_lcps!(self, lcps => lcps.follow_guide(key))
    }

    /// The second half: the rows that share all of the key's length with the candidate, which is
    /// the first of them. If any row of the leaf starts with the key, these are all that do.
    #[inline]
    pub(super) fn blind_search(&self, subtree: Range<usize>, key: &Key) -> Result<Range<u64>> {
        let (rows, long_from) =
            with_lcps!(self, lcps => (lcps.choose(subtree, key), lcps.long_from()));
        prefetch(&self.block, self.sample_bit(rows.start) / 8);
        let ranks = self.rank(rows.start).0..self.rank(rows.end).0;
        if key.bits() <= long_from || rows.len() == 1 {
            return Ok(ranks);
        }
        let mut depths = Vec::new();
        self.lcps(ranks.start + 1..ranks.end, key.bits(), &mut depths)?;
        let choice = blind::choose(key.prefix(u64::MAX), depths.iter().copied());
        let more = depths[choice..].iter().take_while(|&&depth| depth >= key.bits()).count();
        Ok(ranks.start + choice as u64..ranks.start + (choice + 1 + more) as u64)
    }

    /// The first of the rows that share `depth_bits` with `from`; `None` if it is in an earlier
    /// leaf. The row `from` may be the first of the next leaf.
    pub fn range_start(&self, from: Rank, depth_bits: u64) -> Result<Option<Rank>> {
        let found = with_lcps!(self, lcps => lcps.last_below(self.row(from), depth_bits))?;
        Ok(found.map(|row| self.rank(row)))
    }

    /// The rank after the rows that share `depth_bits` with `from`; `None` if they go on into the
    /// next leaf.
    pub fn range_end(&self, from: Rank, depth_bits: u64) -> Result<Option<Rank>> {
        let end = with_lcps!(self, lcps => lcps.first_below(self.row(from) + 1, depth_bits))?;
        Ok((end <= self.rows).then(|| self.rank(end)))
    }
}
