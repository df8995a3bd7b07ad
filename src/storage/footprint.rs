//! Keeps the mapped pages that a long query touches within its memory budget.

use super::mapping::FAULT_AROUND;
use super::section::Section;

const REMEMBERED: usize = 256;

/// Counts the runs of one section that were made resident, and gives them back when they outgrow
/// an allowance. A run that it has forgotten counts again, so it errs on the safe side.
pub(crate) struct Footprint {
    /// One more than the number of a run, in the slot of its low bits.
    recent: [u32; REMEMBERED],
    runs: usize,
    allowance: usize,
}

impl Footprint {
    pub fn new(bytes: usize) -> Self {
        Self { recent: [0; _], runs: 0, allowance: bytes / FAULT_AROUND }
    }

    /// Notes that `block` is about to be used.
    #[inline]
    pub fn touch(&mut self, section: &Section, block: u64) {
        let run = (block * section.block_size() as u64 / FAULT_AROUND as u64) as u32;
        let (slot, tag) = (run as usize % REMEMBERED, run.wrapping_add(1));
        if self.recent[slot] != tag {
            if self.runs >= self.allowance {
                section.release();
                (self.recent, self.runs) = ([0; _], 0);
            }
            self.recent[slot] = tag;
            self.runs += 1;
        }
    }
}
