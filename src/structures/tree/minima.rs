//! One record for each leaf, and the least LCP over any run of leaves in two reads.
//!
//! A block holds a *group* of records. Think of a complete binary tree over the groups: each
//! block also holds the minimum of every subtree that hangs off its own path to the root. The
//! groups between two blocks are exactly some of those subtrees, so no third block is needed.

use super::layout::TreeLayout;
use crate::Result;
use crate::ids::Sample;
use crate::storage::Section;
use crate::structures::fields;

/// A leaf, seen from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LeafSummary {
    pub first: Sample,
    /// The LCP of its first row and the next leaf's; zero for the last leaf.
    pub lcp_bits: u64,
    /// How many entries the leaves before it have in the section of long LCPs.
    pub long_start: u64,
}

/// The places of the fields in a group's block.
#[derive(Clone, Copy)]
pub(crate) struct GroupLayout {
    pub leaves: u64,
    siblings: usize,
    widths: [u32; 3],
}

impl GroupLayout {
    pub fn new(layout: &TreeLayout) -> Self {
        let widths = [layout.lcp_bits, layout.sample_bits, layout.long_start_bits];
        Self { leaves: layout.group_leaves, siblings: layout.sibling_slots, widths }
    }

    fn sibling_bit(&self, height: usize) -> usize {
        height * self.widths[0] as usize
    }

    fn record_bit(&self, slot: u64) -> usize {
        self.sibling_bit(self.siblings) + slot as usize * self.widths.iter().sum::<u32>() as usize
    }

    /// The minimum of the `2^height` groups beside the `2^height` that this one is among.
    pub fn sibling(&self, block: &[u8], height: usize) -> u64 {
        fields::get(block, self.sibling_bit(height), self.widths[0])
    }

    pub fn put_sibling(&self, block: &mut [u8], height: usize, minimum: u64) {
        fields::put(block, self.sibling_bit(height), minimum);
    }

    pub fn summary(&self, block: &[u8], slot: u64) -> LeafSummary {
        let mut bit = self.record_bit(slot);
        let [lcp_bits, first, long_start] = self.widths.map(|width| {
            bit += width as usize;
            fields::get(block, bit - width as usize, width)
        });
        LeafSummary { first: Sample(first), lcp_bits, long_start }
    }

    pub fn put_summary(&self, block: &mut [u8], slot: u64, leaf: LeafSummary) {
        let mut bit = self.record_bit(slot);
        for (value, width) in [leaf.lcp_bits, leaf.first.0, leaf.long_start].iter().zip(self.widths)
        {
            fields::put(block, bit, *value);
            bit += width as usize;
        }
    }

    pub(super) fn least(&self, block: &[u8], slots: std::ops::Range<u64>) -> u64 {
        let lcps = slots.map(|slot| fields::get(block, self.record_bit(slot), self.widths[0]));
        lcps.min().unwrap_or(u64::MAX)
    }
}

pub(super) struct Minima {
    pub section: Section,
    pub group: GroupLayout,
}

impl Minima {
    pub fn block_of(&self, leaf: u64) -> (&Section, u64) {
        (&self.section, leaf / self.group.leaves)
    }

    pub fn summary(&self, leaf: u64) -> Result<LeafSummary> {
        let block = self.section.block(leaf / self.group.leaves)?;
        Ok(self.group.summary(&block, leaf % self.group.leaves))
    }

    /// The least LCP of the leaves strictly between `a < b`; `u64::MAX` if there are none.
    pub fn between(&self, a: u64, b: u64) -> Result<u64> {
        if a + 1 == b {
            return Ok(u64::MAX);
        }
        let group = &self.group;
        let [(a_group, a_slot), (b_group, b_slot)] =
            [a, b].map(|leaf| (leaf / group.leaves, leaf % group.leaves));
        let left = self.section.block(a_group)?;
        if a_group == b_group {
            return Ok(group.least(&left, a_slot + 1..b_slot));
        }
        let right = self.section.block(b_group)?;
        let mut least =
            group.least(&left, a_slot + 1..group.leaves).min(group.least(&right, 0..b_slot));
        for height in 0..(a_group ^ b_group).ilog2() as usize {
            if a_group >> height & 1 == 0 {
                least = least.min(group.sibling(&left, height));
            }
            if b_group >> height & 1 == 1 {
                least = least.min(group.sibling(&right, height));
            }
        }
        Ok(least)
    }
}
