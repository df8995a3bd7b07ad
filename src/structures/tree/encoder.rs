//! Turning rows into leaves.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::Layout;
use crate::ids::Sample;
use crate::structures::fields;
use crate::structures::rows::Row;

/// Collects the rows of one leaf, and the row after them, which starts the next leaf.
pub(crate) struct LeafEncoder<'a> {
    layout: &'a Layout,
    samples: Vec<u64>,
    lcps: Vec<u64>,
    codes: Vec<u16>,
    long: Vec<u64>,
}

/// What the other sections keep of a leaf.
pub(crate) struct EncodedLeaf<'a> {
    pub first: Sample,
    /// The LCP of its first row and the next leaf's.
    pub lcp_bits: u64,
    /// Its distinct long LCPs, ascending.
    pub long: &'a [u64],
}

impl<'a> LeafEncoder<'a> {
    /// The bytes that an encoder holds.
    pub fn memory(layout: &Layout) -> usize {
        26 * (layout.leaf_rows + 1)
    }

    pub fn new(layout: &'a Layout) -> Self {
        let rows = layout.leaf_rows + 1;
        Self {
            layout,
            samples: Vec::with_capacity(rows),
            lcps: Vec::with_capacity(rows),
            codes: Vec::with_capacity(rows),
            long: Vec::with_capacity(rows),
        }
    }

    pub fn clear(&mut self) {
        self.samples.clear();
        self.lcps.clear();
    }

    pub fn is_full(&self) -> bool {
        self.lcps.len() > self.layout.leaf_rows
    }

    /// Takes rows until it is full, and returns the rest.
    pub fn fill<'r>(&mut self, rows: &'r [Row]) -> &'r [Row] {
        let (now, later) =
            rows.split_at(rows.len().min(self.layout.leaf_rows + 1 - self.lcps.len()));
        self.samples.extend(now.iter().map(|row| row.sample.0));
        self.lcps.extend(now.iter().map(|row| row.lcp_bits));
        later
    }

    /// Writes all rows but the last to a zeroed payload, and keeps that one for the next leaf.
    #[inline(always)]
    pub fn encode(&mut self, payload: &mut [u8]) -> EncodedLeaf<'_> {
        let (layout, rows) = (self.layout, self.lcps.len() - 1);
        self.assign_codes();
        let slots = payload.as_chunks_mut().0;
        for (node, row) in guide_rows(&self.codes[..rows], layout.guide_nodes).enumerate() {
            slots[node] = self.codes[row].to_le_bytes();
            slots[layout.guide_nodes + node] = (row as u16).to_le_bytes();
        }
        for (slot, code) in slots[layout.codes_offset() / 2..].iter_mut().zip(&self.codes) {
            *slot = code.to_le_bytes();
        }
        let samples = self.samples[..rows].iter().map(|&sample| (sample, layout.sample_bits));
        fields::pack(&mut payload[layout.samples_offset()..], samples);

        let first = Sample(self.samples[0]);
        let lcp_bits = self.lcps[shallowest(&self.codes, 1..rows + 1)];
        self.samples.drain(..rows);
        self.lcps.drain(..rows);
        EncodedLeaf { first, lcp_bits, long: &self.long }
    }

    #[inline(always)]
    fn assign_codes(&mut self) {
        let first_long = self.layout.first_long_code;
        self.codes.clear();
        self.codes.extend(self.lcps.iter().map(|&lcp| lcp.min(u64::from(first_long)) as u16));
        self.long.clear();
        self.long.extend(self.lcps.iter().filter(|&&lcp| lcp >= u64::from(first_long)));
        if self.long.is_empty() {
            return;
        }
        self.long.sort_unstable();
        self.long.dedup();
        for (code, lcp) in self.codes.iter_mut().zip(&self.lcps) {
            if *code == first_long {
                *code += self.long.partition_point(|long| long < lcp) as u16;
            }
        }
    }
}

/// The row in `rows` with the least code.
#[inline(always)]
fn shallowest(codes: &[u16], rows: Range<usize>) -> usize {
    let codes = &codes[rows.clone()];
    let least = codes.iter().copied().min().unwrap_or(0);
    // Testing a chunk at a time lets the compiler use vectors.
    let holds = |chunk: &&[u16; 16]| chunk.iter().fold(false, |seen, &code| seen | (code == least));
    let skipped = 16 * codes.as_chunks().0.iter().take_while(|chunk| !holds(chunk)).count();
    rows.start + skipped + codes[skipped..].iter().take_while(|&&code| code != least).count()
}

/// The rows at which the `nodes` largest subtrees of the leaf's trie split, ascending.
#[inline(always)]
pub(super) fn guide_rows(codes: &[u16], nodes: usize) -> impl Iterator<Item = usize> + use<> {
    let mut subtrees = BinaryHeap::with_capacity(nodes + 1);
    subtrees.push((codes.len() as u32) << 16);
    let mut splits = Vec::with_capacity(nodes);
    while splits.len() < nodes.min(codes.len() - 1)
        && let Some(subtree) = subtrees.pop()
    {
        let (len, start) = (subtree >> 16, subtree & 0xFFFF);
        let split = shallowest(codes, start as usize + 1..(start + len) as usize) as u32;
        subtrees.extend([(split - start) << 16 | start, (start + len - split) << 16 | split]);
        splits.push(split as usize);
    }
    splits.sort_unstable();
    splits.into_iter()
}
