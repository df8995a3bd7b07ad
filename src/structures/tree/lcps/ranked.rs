//! LCPs in a byte each: the rank among the leaf's distinct LCPs, which a [`Table`] lists.
//!
//! Those that the table has no room for are long. They share one code, and `long-lcps` has each of
//! them in row order, in as many bits as the leaf's longest needs.

use std::ops::Range;

use super::guide::{guide_rows, subtree};
use super::table::{self, Table};
use super::{Lcps, LeafBytes};
use crate::Result;
use crate::storage::prefetch;
use crate::structures::fields;
use crate::structures::tree::blind::choose_among_codes;
use crate::structures::tree::key::Key;
use crate::structures::tree::layout::TreeLayout;
use crate::structures::tree::scan::{first_below, last_below};

const CODES_PER_LINE: usize = 64;
/// The most cache lines of a subtree's codes that are loaded ahead.
const PREFETCHED_LINES: usize = 4;

pub(in crate::structures::tree) struct RankedLcps<'a> {
    leaf: LeafBytes<'a>,
    table: Table<'a>,
    codes: &'a [u8],
}

impl<'a> RankedLcps<'a> {
    #[inline(always)]
    pub fn new(leaf: LeafBytes<'a>) -> Self {
        let (front, codes) = leaf.payload.split_at(leaf.layout.codes_offset);
        let table = Table::new(&front[leaf.layout.table_offset()..]);
        Self { leaf, table, codes: &codes[..=leaf.rows] }
    }

    fn is_long(&self, code: u8) -> bool {
        code >= self.table.len
    }

    /// The long LCPs among `codes`, in row order.
    fn long_lcps(&self, codes: Range<usize>) -> Result<Vec<u64>> {
        let count = |codes: &[u8]| codes.iter().filter(|&&code| self.is_long(code)).count();
        let (before, len) = (count(&self.codes[..codes.start]), count(&self.codes[codes]));
        let Table { long_from, long_width, .. } = self.table;
        let (first, width) = (before * long_width as usize, long_width as usize);
        if len * width == 0 {
            return Ok(vec![long_from; len]);
        }
        let mut bytes = vec![0; (first % 8 + len * width).div_ceil(8)];
        let start = self.leaf.minima.summary(self.leaf.number)?.long_start;
        self.leaf.long.read(8 * start + first as u64 / 8, &mut bytes)?;
        let bits = (first % 8..).step_by(width).take(len);
        Ok(bits.map(|bit| long_from + fields::get(&bytes, bit, long_width)).collect())
    }
}

impl Lcps for RankedLcps<'_> {
    #[inline(always)]
    fn long_from(&self) -> u64 {
        self.table.long_from
    }

    fn least(&self, codes: Range<usize>, bound: u64) -> Result<u64> {
        let Some(code) = self.codes[codes.clone()].iter().copied().min() else { return Ok(bound) };
        if !self.is_long(code) || bound <= self.long_from() {
            return Ok(bound.min(self.table.decode()[usize::from(code)].into()));
        }
        Ok(self.long_lcps(codes)?.into_iter().fold(bound, u64::min))
    }

    fn exact(&self, codes: Range<usize>, limit: u64, out: &mut Vec<u64>) -> Result<()> {
        let long =
            if limit > self.long_from() { self.long_lcps(codes.clone())? } else { Vec::new() };
        if long.len() == codes.len() {
            out.extend(long);
            return Ok(());
        }
        let (short, mut long) = (self.table.decode(), long.into_iter());
        out.extend(self.codes[codes].iter().map(|&code| {
            let exact = if self.is_long(code) { long.next() } else { None };
            exact.unwrap_or(short[usize::from(code)].into())
        }));
        Ok(())
    }

    #[inline]
    fn follow_guide(&self, key: &Key) -> Range<usize> {
        let LeafBytes { layout, payload, rows, .. } = self.leaf;
        let (codes, splits) = payload.split_at(layout.guide_nodes);
        let nodes = layout.guide_nodes.min(rows - 1);
        let choice = choose_among_codes(self.table.gather(key).bits(), &codes[..nodes]);
        let rows = subtree(&splits.as_chunks().0[..nodes], choice, rows);
        let lines = rows.clone().step_by(CODES_PER_LINE).take(PREFETCHED_LINES);
        // A vector's load waits for the line after the last code too.
        lines
            .chain([rows.end, rows.end + CODES_PER_LINE])
            .for_each(|row| prefetch(self.codes, row));
        rows
    }

    #[inline]
    fn choose(&self, subtree: Range<usize>, key: &Key) -> Range<usize> {
        let (codes, key) = (&self.codes[..self.leaf.rows], self.table.gather(key));
        let start =
            subtree.start + choose_among_codes(key.bits(), &codes[subtree.start + 1..subtree.end]);
        start..start + 1 + first_below(&codes[start + 1..], key.len)
    }

    #[inline]
    fn last_below(&self, from: usize, bits: u64) -> Result<Option<usize>> {
        let short = last_below(&self.codes[..=from], self.table.below(bits));
        if bits <= self.long_from() {
            return Ok(short);
        }
        // All codes after that one are long.
        let first = short.map_or(0, |code| code + 1);
        let long = self.long_lcps(first..from + 1)?.iter().rposition(|&lcp| lcp < bits);
        Ok(long.map(|offset| first + offset).or(short))
    }

    #[inline]
    fn first_below(&self, from: usize, bits: u64) -> Result<usize> {
        let short = from + first_below(&self.codes[from..], self.table.below(bits));
        if bits <= self.long_from() {
            return Ok(short);
        }
        let long = self.long_lcps(from..short)?.iter().position(|&lcp| lcp < bits);
        Ok(long.map_or(short, |offset| from + offset))
    }
}

/// `long` gets the packed long LCPs, as the little-endian words of `long-lcps`.
#[inline(always)]
pub(super) fn encode(
    layout: &TreeLayout,
    lcps: &[u64],
    (codes, long): (&mut Vec<u16>, &mut Vec<u64>),
    payload: &mut [u8],
) {
    let (front, slots) = payload.split_at_mut(layout.codes_offset);
    let (guide, table) = front.split_at_mut(layout.table_offset());
    table::encode(lcps, table, codes);
    slots.iter_mut().zip(&*codes).for_each(|(slot, &code)| *slot = code as u8);
    let (guide_codes, splits) = guide.split_at_mut(layout.guide_nodes);
    for (node, row) in guide_rows(&codes[..lcps.len() - 1], layout.guide_nodes).enumerate() {
        guide_codes[node] = codes[row] as u8;
        splits.as_chunks_mut().0[node] = (row as u16).to_le_bytes();
    }
    let Table { len, long_from, long_width, .. } = Table::new(table);
    let count = codes.iter().filter(|&&code| code == u16::from(len)).count();
    long.resize((count * long_width as usize).div_ceil(64), 0);
    if !long.is_empty() {
        let excess = lcps.iter().filter_map(|lcp| lcp.checked_sub(long_from));
        fields::pack(bytemuck::cast_slice_mut(long), excess.map(|excess| (excess, long_width)));
        long.iter_mut().for_each(|word| *word = u64::from_le(*word));
    }
}
