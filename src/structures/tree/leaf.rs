//! Reading a leaf: its samples, its exact LCPs, and the blind search among them.
//!
//! A leaf of `R` rows holds `R + 1` LCP codes of 16 bits. The last is with the next leaf's first
//! row, so each end of a range is seen from inside. Codes order as their LCPs do. The *guide*
//! repeats the splits of the largest subtrees, so a search reads it and then a few dozen codes.

use std::ops::Range;

use super::blind::{self, Bits};
use super::scan::{Stored, first_below, last_below};
use super::{Key, Tree};
use crate::Result;
use crate::ids::{Rank, Sample};
use crate::storage::{Block, prefetch};
use crate::structures::fields;

pub(crate) struct Leaf<'a> {
    tree: &'a Tree,
    number: u64,
    first: u64,
    rows: usize,
    block: Block<'a>,
}

fn value(code: &[u8; 2]) -> u64 {
    code.get()
}

impl<'a> Leaf<'a> {
    #[inline]
    pub(super) fn new(tree: &'a Tree, number: u64, block: Block<'a>) -> Self {
        let first = number * tree.layout.leaf_rows as u64;
        Self { tree, number, first, rows: tree.layout.rows_in(number), block }
    }

    pub fn ranks(&self) -> Range<u64> {
        self.first..self.first + self.rows as u64
    }

    fn row(&self, rank: Rank) -> usize {
        (rank.0 - self.first) as usize
    }

    fn rank(&self, row: usize) -> Rank {
        Rank(self.first + row as u64)
    }

    #[inline]
    pub(super) fn codes(&self) -> &[[u8; 2]] {
        &self.block[self.tree.layout.codes_offset()..].as_chunks().0[..=self.rows]
    }

    /// The guide's codes and their rows, both in row order.
    #[inline]
    pub(super) fn guide(&self) -> (&[[u8; 2]], &[[u8; 2]]) {
        let slots = self.tree.layout.guide_nodes;
        let (codes, rows) = self.block.as_chunks().0.split_at(slots);
        let nodes = slots.min(self.rows - 1);
        (&codes[..nodes], &rows[..nodes])
    }

    #[inline]
    fn sample_bit(&self, row: usize) -> usize {
        8 * self.tree.layout.samples_offset() + row * self.tree.layout.sample_bits as usize
    }

    #[inline]
    pub fn sample(&self, rank: Rank) -> Sample {
        let layout = &self.tree.layout;
        let sample = fields::get(&self.block, self.sample_bit(self.row(rank)), layout.sample_bits);
        Sample(sample.min(layout.rows - 1))
    }

    /// The LCP of the rows `a < b`. The row `b` may be the first of the next leaf.
    pub fn min_lcp_bits(&self, a: Rank, b: Rank) -> Result<u64> {
        self.min_lcp_below(a, b, u64::MAX)
    }

    /// The same or `bound`, whichever is less. A short bound spares the reads of a long LCP.
    pub(super) fn min_lcp_below(&self, a: Rank, b: Rank, bound: u64) -> Result<u64> {
        let codes = &self.codes()[self.row(a) + 1..=self.row(b)];
        let Some(code) = codes.iter().map(|&code| u16::from_le_bytes(code)).min() else {
            return Ok(bound);
        };
        let first_long = self.tree.layout.first_long_code;
        if code < first_long || bound <= u64::from(first_long) {
            return Ok(bound.min(u64::from(code)));
        }
        let start = self.tree.minima.summary(self.number)?.long_start;
        Ok(bound.min(self.tree.long_lcp(start + u64::from(code - first_long))?))
    }

    /// The leaf's distinct long LCPs, ascending.
    pub(super) fn long_lcps(&self) -> Result<Vec<u64>> {
        let top = self.codes().iter().map(|&code| u16::from_le_bytes(code)).max().unwrap_or(0);
        let Some(last) = top.checked_sub(self.tree.layout.first_long_code) else {
            return Ok(Vec::new());
        };
        let start = self.tree.minima.summary(self.number)?.long_start;
        (start..=start + u64::from(last)).map(|index| self.tree.long_lcp(index)).collect()
    }

    /// Adds to `out` the LCP of each of `ranks` with the row before. The last may be the first of
    /// the next leaf. Those of `limit` or more are exact only in being that long.
    pub fn lcps(&self, ranks: Range<u64>, limit: u64, out: &mut Vec<u64>) -> Result<()> {
        let codes = &self.codes()[self.row(Rank(ranks.start))..self.row(Rank(ranks.end))];
        let first_long = u64::from(self.tree.layout.first_long_code);
        let wanted = limit > first_long && codes.iter().any(|code| value(code) >= first_long);
        let long = if wanted { self.long_lcps()? } else { Vec::new() };
        let exact =
            |code: u64| long.get(code.wrapping_sub(first_long) as usize).map_or(code, |&l| l);
        out.extend(codes.iter().map(value).map(exact));
        Ok(())
    }

    /// As much of a key as the codes of short LCPs can tell apart.
    #[inline]
    fn short_prefix<'k>(&self, key: &Key<'k>) -> Bits<'k> {
        key.prefix(u64::from(self.tree.layout.first_long_code))
    }

    /// The first half of a blind search: the subtree below the guide that holds the candidate. It
    /// has the processor load that subtree's codes.
    #[inline]
    pub(super) fn follow_guide(&self, key: &Key) -> Range<usize> {
        let (codes, rows) = self.guide();
        let choice = blind::choose_among_codes(self.short_prefix(key), codes);
        let start = choice.checked_sub(1).map_or(0, |node| value(&rows[node]) as usize);
        let start = start.min(self.rows - 1);
        let end = rows.get(choice).map_or(self.rows, |row| value(row) as usize);
        let end = end.clamp(start + 1, self.rows);
        (start..end).step_by(32).take(8).chain([end]).for_each(|row| prefetch(self.codes(), row));
        start..end
    }

    /// The second half: the rows that share all of the key's length with the candidate, which is
    /// the first of them. If any row of the leaf starts with the key, these are all that do.
    #[inline]
    pub(super) fn blind_search(&self, subtree: Range<usize>, key: &Key) -> Result<Range<u64>> {
        let (codes, prefix) = (&self.codes()[..self.rows], self.short_prefix(key));
        let splits = &codes[subtree.start + 1..subtree.end];
        let start = subtree.start + blind::choose_among_codes(prefix, splits);
        prefetch(&self.block, self.sample_bit(start) / 8);
        let end = start + 1 + first_below(&codes[start + 1..], prefix.len);
        let ranks = self.rank(start).0..self.rank(end).0;
        if prefix.len == key.bits() || end == start + 1 {
            return Ok(ranks);
        }
        let mut depths = Vec::new();
        self.lcps(ranks.start + 1..ranks.end, key.bits(), &mut depths)?;
        let choice = blind::choose(key.prefix(u64::MAX), depths.iter().copied());
        let more = depths[choice..].iter().take_while(|&&depth| depth >= key.bits()).count();
        Ok(ranks.start + choice as u64..ranks.start + (choice + 1 + more) as u64)
    }

    /// The least code that stands for `depth_bits` or more, as seen from the code of `row`: if
    /// that one is short and too small, it ends any scan, and no long LCP is read.
    fn threshold(&self, depth_bits: u64, row: usize) -> Result<u64> {
        let first_long = u64::from(self.tree.layout.first_long_code);
        if depth_bits <= first_long || value(&self.codes()[row]) < first_long {
            return Ok(depth_bits.min(first_long));
        }
        let shorter = self.long_lcps()?.partition_point(|&lcp| lcp < depth_bits);
        Ok((first_long + shorter as u64).min(u64::from(u16::MAX)))
    }

    /// The first of the rows that share `depth_bits` with `from`; `None` if it is in an earlier
    /// leaf. The row `from` may be the first of the next leaf.
    pub fn range_start(&self, from: Rank, depth_bits: u64) -> Result<Option<Rank>> {
        let row = self.row(from);
        let found = last_below(&self.codes()[..=row], self.threshold(depth_bits, row)?);
        Ok(found.map(|row| self.rank(row)))
    }

    /// The rank after the rows that share `depth_bits` with `from`; `None` if they go on into the
    /// next leaf.
    pub fn range_end(&self, from: Rank, depth_bits: u64) -> Result<Option<Rank>> {
        let next = self.row(from) + 1;
        let end = next + first_below(&self.codes()[next..], self.threshold(depth_bits, next)?);
        Ok((end <= self.rows).then(|| self.rank(end)))
    }
}
