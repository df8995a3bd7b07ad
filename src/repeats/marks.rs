//! The repeated windows, on their way into the order of the text.

use std::sync::Mutex;

use super::corpus::POSITION_BITS;
use crate::Result;
use crate::lock::lock;
use crate::sort::Sorter;

const COUNT_BITS: u32 = u64::BITS - POSITION_BITS;
const MAX_COUNT: u64 = (1 << COUNT_BITS) - 1;
/// The marks that a thread gathers before it takes the sorter's lock.
const BATCH: usize = 512;

/// Sorts *marks*: runs of repeated windows, each a position and a count in one word.
pub(super) type MarkSorter = Mutex<Sorter<u64, 1>>;

/// The position of a mark's first window, and the number of its windows.
pub(super) fn unpack([mark]: [u64; 1]) -> (u64, u64) {
    (mark >> COUNT_BITS, mark & MAX_COUNT)
}

/// One thread's way to the sorter. Marks may overlap.
pub(super) struct Marks<'a> {
    sorter: &'a MarkSorter,
    batch: Vec<[u64; 1]>,
}

impl<'a> Marks<'a> {
    pub fn new(sorter: &'a MarkSorter) -> Self {
        Self { sorter, batch: Vec::new() }
    }

    /// Marks `windows` windows from `position` on.
    pub fn add(&mut self, mut position: u64, mut windows: u64) -> Result<()> {
        while windows > 0 {
            let count = windows.min(MAX_COUNT);
            self.batch.push([position << COUNT_BITS | count]);
            (position, windows) = (position + count, windows - count);
        }
        if self.batch.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    /// Marks those of the windows from `position` on that `repeated` says are.
    pub fn add_runs(&mut self, position: u64, repeated: impl Iterator<Item = bool>) -> Result<()> {
        let (mut start, mut end) = (position, position);
        for is_repeated in repeated {
            if !is_repeated {
                if start < end {
                    self.add(start, end - start)?;
                }
                start = end + 1;
            }
            end += 1;
        }
        self.add(start, end - start)
    }

    pub fn flush(&mut self) -> Result<()> {
        lock(self.sorter).extend(&self.batch)?;
        self.batch.clear();
        Ok(())
    }
}
