//! LCPs in 16 bits each. A short one is its own code. The codes above those number the leaf's
//! distinct long LCPs, in order.

use std::ops::Range;

use super::guide::{guide_rows, subtree};
use super::{Lcps, LeafBytes};
use crate::Result;
use crate::storage::prefetch;
use crate::structures::fields;
use crate::structures::tree::blind::choose_among_codes;
use crate::structures::tree::key::Key;
use crate::structures::tree::layout::TreeLayout;
use crate::structures::tree::scan::{Stored, first_below, last_below};

const CODES_PER_LINE: usize = 32;
/// The most cache lines of a subtree's codes that are loaded ahead.
const PREFETCHED_LINES: usize = 8;

pub(in crate::structures::tree) struct PlainLcps<'a>(pub LeafBytes<'a>);

impl PlainLcps<'_> {
    #[inline(always)]
    fn codes(&self) -> &[[u8; 2]] {
        &self.0.payload[self.0.layout.codes_offset..].as_chunks().0[..=self.0.rows]
    }

    /// The long LCPs with these `numbers` among the leaf's.
    fn long_lcps(&self, numbers: Range<u64>) -> Result<Vec<u64>> {
        let &TreeLayout { longs_per_block, lcp_bits, .. } = self.0.layout;
        let start = self.0.minima.summary(self.0.number)?.long_start;
        let read = |index: u64| {
            let block = self.0.long.block(index / longs_per_block)?;
            Ok(fields::get(
                &block,
                (index % longs_per_block) as usize * lcp_bits as usize,
                lcp_bits,
            ))
        };
        (start + numbers.start..start + numbers.end).map(read).collect()
    }

    /// All of them, ascending.
    fn all_long_lcps(&self) -> Result<Vec<u64>> {
        let top = self.codes().iter().map(|&code| u16::from_le_bytes(code)).max().unwrap_or(0);
        self.long_lcps(0..(u64::from(top) + 1).saturating_sub(self.long_from()))
    }

    /// The least code that stands for `bits` or more, as seen from the code `from`: if that one is
    /// short and too small, it ends any scan, and no long LCP is read.
    #[inline]
    fn threshold(&self, bits: u64, from: usize) -> Result<u64> {
        let first_long = self.long_from();
        if bits <= first_long || self.codes()[from].get() < first_long {
            return Ok(bits.min(first_long));
        }
        let shorter = self.all_long_lcps()?.partition_point(|&lcp| lcp < bits);
        Ok((first_long + shorter as u64).min(u64::from(u16::MAX)))
    }
}

impl Lcps for PlainLcps<'_> {
    #[inline(always)]
    fn long_from(&self) -> u64 {
        self.0.layout.first_long_code.into()
    }

    fn least(&self, codes: Range<usize>, bound: u64) -> Result<u64> {
        let codes = self.codes()[codes].iter().map(|&code| u16::from_le_bytes(code));
        let Some(code) = codes.min().map(u64::from) else { return Ok(bound) };
        let first_long = self.long_from();
        if code < first_long || bound <= first_long {
            return Ok(bound.min(code));
        }
        Ok(bound.min(self.long_lcps(code - first_long..code - first_long + 1)?[0]))
    }

    fn exact(&self, codes: Range<usize>, limit: u64, out: &mut Vec<u64>) -> Result<()> {
        let (codes, first_long) =
            (self.codes()[codes].iter().map(|code| code.get()), self.long_from());
        let wanted = limit > first_long && codes.clone().any(|code| code >= first_long);
        let long = if wanted { self.all_long_lcps()? } else { Vec::new() };
        out.extend(
            codes.map(|code| long.get(code.wrapping_sub(first_long) as usize).map_or(code, |&l| l)),
        );
        Ok(())
    }

    #[inline]
    fn follow_guide(&self, key: &Key) -> Range<usize> {
        let LeafBytes { layout, payload, rows, .. } = self.0;
        let (codes, splits) = payload.as_chunks::<2>().0.split_at(layout.guide_nodes);
        let nodes = layout.guide_nodes.min(rows - 1);
        let choice = choose_among_codes(key.prefix(self.long_from()), &codes[..nodes]);
        let rows = subtree(&splits[..nodes], choice, rows);
        let lines = rows.clone().step_by(CODES_PER_LINE).take(PREFETCHED_LINES);
        // A vector's load waits for the line after the last code too.
        lines
            .chain([rows.end, rows.end + CODES_PER_LINE])
            .for_each(|row| prefetch(self.codes(), row));
        rows
    }

    #[inline]
    fn choose(&self, subtree: Range<usize>, key: &Key) -> Range<usize> {
        let (codes, prefix) = (&self.codes()[..self.0.rows], key.prefix(self.long_from()));
        let start =
            subtree.start + choose_among_codes(prefix, &codes[subtree.start + 1..subtree.end]);
        start..start + 1 + first_below(&codes[start + 1..], prefix.len)
    }

    #[inline]
    fn last_below(&self, from: usize, bits: u64) -> Result<Option<usize>> {
        Ok(last_below(&self.codes()[..=from], self.threshold(bits, from)?))
    }

    #[inline]
    fn first_below(&self, from: usize, bits: u64) -> Result<usize> {
        Ok(from + first_below(&self.codes()[from..], self.threshold(bits, from)?))
    }
}

/// `long` gets the distinct long LCPs, ascending.
#[inline(always)]
pub(super) fn encode(
    layout: &TreeLayout,
    lcps: &[u64],
    (codes, long): (&mut Vec<u16>, &mut Vec<u64>),
    payload: &mut [u8],
) {
    let first_long = layout.first_long_code;
    codes.extend(lcps.iter().map(|&lcp| lcp.min(u64::from(first_long)) as u16));
    long.extend(lcps.iter().filter(|&&lcp| lcp >= u64::from(first_long)));
    if !long.is_empty() {
        long.sort_unstable();
        long.dedup();
        for (code, lcp) in codes.iter_mut().zip(lcps).filter(|(code, _)| **code == first_long) {
            *code += long.partition_point(|long| long < lcp) as u16;
        }
    }
    let slots = payload.as_chunks_mut().0;
    for (node, row) in guide_rows(&codes[..lcps.len() - 1], layout.guide_nodes).enumerate() {
        slots[node] = codes[row].to_le_bytes();
        slots[layout.guide_nodes + node] = (row as u16).to_le_bytes();
    }
    for (slot, code) in slots[layout.codes_offset / 2..].iter_mut().zip(&*codes) {
        *slot = code.to_le_bytes();
    }
}
