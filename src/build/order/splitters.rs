//! Cuts the suffix order into parts by the first word, so that threads can take a part each.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::layout::StringLayout;
use crate::Result;
use crate::text::{Text, bits};

/// Keys looked at for each part.
const OVERSAMPLING: u64 = 32;
/// Keys taken from each place that is read.
const KEYS_PER_PROBE: u64 = 4;
/// Keys classified side by side, so that their searches overlap in the processor.
const LANES: usize = 8;

/// A complete search tree, stored level by level from index 1.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Splitters {
    tree: Vec<u64>,
}

impl Splitters {
    /// Looks at evenly spaced places, in one forward pass. `parts` is a power of two.
    pub fn choose(layout: &StringLayout, text: &Text, parts: usize) -> Result<Self> {
        let probes = (parts as u64 - 1) * OVERSAMPLING / KEYS_PER_PROBE;
        let stride = 7 * layout.width;
        let mut bytes = vec![0; (KEYS_PER_PROBE * stride / 8) as usize + bits::SLACK];
        let mut keys = Vec::new();
        for probe in 0..probes {
            let bit = layout.len / probes * probe * layout.width;
            text.read_packed(bit / 8, &mut bytes)?;
            keys.extend((0..KEYS_PER_PROBE).map(|key| bits::word(&bytes, bit % 8 + key * stride)));
        }
        keys.sort_unstable();
        let mut cuts: Vec<u64> = (1..parts).map(|cut| keys[cut * keys.len() / parts]).collect();
        // A key that spans several cuts gets a part to itself.
        for at in (1..cuts.len()).rev() {
            if cuts[at] == cuts[at - 1] {
                cuts[at] = cuts[at].saturating_add(1);
            }
        }
        cuts.sort_unstable();
        let cut_at = |node: usize| {
            let level = node.ilog2();
            cuts[(2 * (node - (1 << level)) + 1) * (parts >> (level + 1)) - 1]
        };
        Ok(Self { tree: [0].into_iter().chain((1..parts).map(cut_at)).collect() })
    }

    pub fn parts(&self) -> usize {
        self.tree.len()
    }

    /// The keys of some parts, or `None` if they can have none.
    pub fn keys(&self, parts: &Range<usize>) -> Option<RangeInclusive<u64>> {
        // The cut before a part is the node of that number in the tree's in-order.
        let first_key =
            |part: usize| self.tree[(self.parts() + part) >> (part.trailing_zeros() + 1)];
        let low = if parts.start == 0 { 0 } else { first_key(parts.start) };
        let is_last = parts.end == self.parts();
        let high = if is_last { u64::MAX } else { first_key(parts.end).checked_sub(1)? };
        (low <= high).then_some(low..=high)
    }

    /// Sets `parts[i]` to the part of `key(i)`.
    #[inline]
    pub fn classify(&self, parts: &mut [u16], key: impl Fn(usize) -> u64) {
        let tree = &self.tree[..];
        let mask = tree.len() - 1;
        for (group, parts) in parts.chunks_mut(LANES).enumerate() {
            let (mut keys, mut nodes) = ([0; LANES], [1; LANES]);
            for (place, at) in keys.iter_mut().zip(group * LANES..).take(parts.len()) {
                *place = key(at);
            }
            for _ in 0..tree.len().ilog2() {
                for (node, key) in nodes.iter_mut().zip(keys) {
                    *node = 2 * *node + usize::from(key >= tree[*node & mask]);
                }
            }
            for (part, node) in parts.iter_mut().zip(nodes) {
                *part = (node & mask) as u16;
            }
        }
    }
}
