//! Turning rows into leaves.

use super::layout::TreeLayout;
use super::lcps::LcpEncoder;
use crate::ids::Sample;
use crate::structures::fields;
use crate::structures::rows::Row;

/// Collects the rows of one leaf, and the row after them, which starts the next leaf.
pub(crate) struct LeafEncoder<'a> {
    layout: &'a TreeLayout,
    samples: Vec<u64>,
    lcps: Vec<u64>,
    lcp_encoder: LcpEncoder,
}

/// What the other sections keep of a leaf.
pub(crate) struct EncodedLeaf<'a> {
    pub first: Sample,
    /// The LCP of its first row and the next leaf's.
    pub lcp_bits: u64,
    /// Its entries in the section of long LCPs.
    pub long: &'a [u64],
}

impl<'a> LeafEncoder<'a> {
    /// The bytes that an encoder holds.
    pub fn memory(layout: &TreeLayout) -> usize {
        26 * (layout.leaf_rows + 1)
    }

    pub fn new(layout: &'a TreeLayout) -> Self {
        let rows = layout.leaf_rows + 1;
        Self {
            layout,
            samples: Vec::with_capacity(rows),
            lcps: Vec::with_capacity(rows),
            lcp_encoder: LcpEncoder::default(),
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
        self.lcp_encoder.encode(layout, &self.lcps, payload);
        let samples = self.samples[..rows].iter().map(|&sample| (sample, layout.sample_bits));
        fields::pack(&mut payload[layout.samples_offset..], samples);

        let first = Sample(self.samples[0]);
        let lcp_bits = self.lcps[1..].iter().copied().min().unwrap_or(0);
        self.samples.drain(..rows);
        self.lcps.drain(..rows);
        EncodedLeaf { first, lcp_bits, long: &self.lcp_encoder.long }
    }
}
