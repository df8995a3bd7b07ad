//! The set of samples that lie one period after a tied one.
//!
//! Only their names and the tied ones decide the order of ties, so the set spares sorting the
//! others. Where memory is short, neighbours share a bit, and the set holds more than it must.

use super::layout::StringLayout;
use crate::ids::Sample;
use crate::storage::{Buffer, prefetch_far};

/// The set takes at most this part of the memory.
const MEMORY_SHARE: usize = 10;

pub(super) struct Successors {
    bits: Buffer<u64>,
    shift: u32,
    step: u64,
}

impl Successors {
    pub fn new(layout: &StringLayout, memory: usize) -> Self {
        let max_bytes = memory / MEMORY_SHARE;
        let (step, end) = (layout.residues(), layout.samples + layout.residues());
        let shift = end.div_ceil(8 * max_bytes.max(8) as u64).next_power_of_two().ilog2();
        Self { bits: Buffer::zeroed((end >> shift >> 6) as usize + 1), shift, step }
    }

    pub fn memory(&self) -> usize {
        8 * self.bits.len()
    }

    #[inline]
    fn place(&self, sample: Sample) -> (usize, u64) {
        let bit = sample.0 >> self.shift;
        ((bit / 64) as usize, 1 << (bit % 64))
    }

    pub fn add_after(&mut self, tied: &[Sample]) {
        for sample in tied {
            let (word, mask) = self.place(Sample(sample.0 + self.step));
            self.bits[word] |= mask;
        }
    }

    #[inline]
    pub fn prefetch(&self, sample: Sample) {
        prefetch_far(&self.bits, self.place(sample).0);
    }

    #[inline]
    pub fn contains(&self, sample: Sample) -> bool {
        let (word, mask) = self.place(sample);
        self.bits[word] & mask != 0
    }
}
