//! Keeps the mapped pages that a long query touches within its memory budget.

use super::mapping::{FAULT_AROUND, LARGEST_FOLIO};
use super::section::{Backing, Section};
use crate::machine::{page_faults, resident_file_bytes};

const REMEMBERED: usize = 256;

/// Watches what the touches of one section make resident, and gives it back when it outgrows an
/// allowance. Where the system tells its resident size, that counts. Elsewhere, each run of
/// blocks that was not touched lately counts in full.
pub(crate) struct Footprint {
    /// One more than the number of a run, in the slot of its low bits.
    recent: [u32; REMEMBERED],
    allowance: usize,
    grown: usize,
    /// The resident size at the last look, and the new runs since.
    resident: Option<usize>,
    runs: usize,
    /// The page faults of the process before the first of those runs.
    faults: Option<usize>,
}

impl Footprint {
    pub fn new(allowance: usize) -> Self {
        Self { recent: [0; _], allowance, grown: 0, resident: None, runs: 0, faults: None }
    }

    /// Notes that `block` is about to be used.
    #[inline]
    pub fn touch(&mut self, section: &Section, block: u64) {
        let run = (block * section.block_size() as u64 / FAULT_AROUND as u64) as u32;
        let (slot, tag) = (run as usize % REMEMBERED, run.wrapping_add(1));
        if self.recent[slot] != tag && matches!(section.0.backing, Backing::Mapped(..)) {
            if self.runs == 0 {
                self.faults = page_faults();
            } else if self.may_be_over() {
                self.look(section);
            }
            self.recent[slot] = tag;
            self.runs += 1;
        }
    }

    fn may_be_over(&self) -> bool {
        self.runs * LARGEST_FOLIO >= (self.allowance - self.grown).max(self.allowance / 4)
    }

    fn look(&mut self, section: &Section) {
        // Only a fault makes pages resident, and faults are far cheaper to ask for.
        let faults = page_faults();
        let since = faults.zip(self.faults).map(|(now, before)| now.wrapping_sub(before));
        self.runs = self.runs.min(since.unwrap_or(usize::MAX));
        if !self.may_be_over() {
            return;
        }
        self.faults = faults;
        let now = resident_file_bytes();
        let measured = now.zip(self.resident).map(|(now, before)| now.saturating_sub(before));
        self.grown += measured.unwrap_or(self.runs * FAULT_AROUND);
        (self.resident, self.runs) = (now, 0);
        if self.grown >= self.allowance / 4 * 3 {
            section.release();
            (self.recent, self.grown, self.resident) = ([0; _], 0, resident_file_bytes());
        }
    }
}
