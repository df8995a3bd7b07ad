//! The plan that divides a memory budget between the process, the scratch space and the phases.

use std::path::Path;

use super::{Watcher, Workspace};
use crate::machine::keep_heaps_small;
use crate::size::Size;
use crate::storage::{Device, Scratch, ScratchPlan};
use crate::{Error, Result};

const MIN_MEMORY: u64 = 16 << 20;
/// The program, its libraries, the allocator's slack, the text's dictionary and the thread that
/// syncs.
const PROCESS_BYTES: usize = 11 << 20;
/// The directories of a large text and its layers. The smallest budgets have less to spare for them.
const DIRECTORY_BYTES: usize = 1 << 20;
/// A thread's stack, its allocator's slack and its buffer for bulk reads.
const THREAD_BYTES: usize = 1 << 20;
/// From this budget on, there is room for what the allocator keeps if it is left to itself.
const ROOMY_BUDGET: usize = 256 << 20;
/// The threads that wait on an unbuffered device, and what the allocator keeps because of them.
const COURIER_BYTES: usize = 8 << 20;
/// The most pages that a scratch file has on their way to the device.
const PAGES_IN_FLIGHT: usize = 32;
/// A smaller share of memory is not worth a thread.
const MIN_THREAD_SHARE: usize = 7 << 19;
/// Smaller pages come from the allocator, where aligning them doubles their size.
const MIN_PAGE: usize = 16 << 10;
/// A page is at most about this part of the text.
const PAGES_IN_TEXT: u64 = 4096;
/// Frames within smaller pages would be too short to compress.
const MIN_COMPRESSED_PAGE: usize = 4 << 10;
/// The least working memory, in blocks.
const MIN_BLOCKS: usize = 32;
/// What the phases keep for themselves, besides twice the text, before scratch stays in RAM.
const WORKING_BYTES: u64 = 200 << 20;

/// The `r` for codes of `width` bits, unless the user chooses.
pub(crate) fn default_cover(width: u32) -> u32 {
    if width <= 4 { 4 } else { 3 }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub threads: usize,
    /// The unit in which scratch streams move.
    pub page_size: usize,
    /// The blocks of finished sections that the build keeps.
    pub cache_blocks: usize,
    /// The budget, less what the process and the cache take.
    pub memory: usize,
    pub compresses_scratch: bool,
    /// Whether the allocator has to be held short.
    pub is_tight: bool,
}

impl Plan {
    /// With `exact`, all of `budget` is working memory, as the external-memory model has it.
    pub fn new(budget: u64, threads: usize, block_size: usize, exact: bool) -> Result<Self> {
        let minimum = if exact { (MIN_BLOCKS * block_size) as u64 } else { MIN_MEMORY };
        if budget < minimum {
            let (budget, minimum) = (Size(budget), Size(minimum));
            let message = format!("a memory budget of {budget} is too small");
            return Err(Error::argument(message).advise(format!("the minimum is {minimum}")));
        }
        let budget = usize::try_from(budget).unwrap_or(usize::MAX);
        let cache_blocks = (budget / 256 / block_size).clamp(4, 1024);
        let (threads, memory) = if exact {
            (threads, budget)
        } else {
            // Buffers in huge pages take a little more than was asked for.
            let slack = budget / 32 + ((budget - MIN_MEMORY as usize) / 16).min(DIRECTORY_BYTES);
            let usable = budget - slack - PROCESS_BYTES - cache_blocks * block_size;
            let threads = threads.min(usable / MIN_THREAD_SHARE);
            (threads, usable - threads * THREAD_BYTES)
        };
        let largest_page = if memory >= 3 << 30 { 2 << 20 } else { 256 << 10 };
        let smallest_page = if exact { block_size } else { block_size.max(MIN_PAGE) };
        let page_size = (memory / 2048 + 1).next_power_of_two().clamp(smallest_page, largest_page);
        let compresses_scratch = page_size >= MIN_COMPRESSED_PAGE;
        let is_tight = !exact && budget < ROOMY_BUDGET;
        Ok(Self { threads, page_size, cache_blocks, memory, compresses_scratch, is_tight })
    }

    /// A workspace with its scratch files in `folder`. What a text of `text_bytes` packed bytes
    /// leaves of the memory holds scratch data, which then never reaches the disk.
    pub fn workspace(
        &self,
        device: &Device,
        folder: &Path,
        text_bytes: u64,
        watcher: Watcher,
    ) -> Workspace {
        if self.is_tight {
            keep_heaps_small();
        }
        let (resident_bytes, spare_bytes) = (self.resident_bytes(text_bytes), self.memory / 64);
        // Hundreds of streams each end in a page that is not full, in RAM or on disk. For a small
        // text, large pages would be mostly that.
        let fitting = (text_bytes / PAGES_IN_TEXT).min(self.page_size as u64) as usize;
        let least = MIN_PAGE.max(device.block_size());
        let page_size = self.page_size.min(fitting.next_power_of_two().max(least));
        let plan = ScratchPlan { page_size, resident_bytes, spare_bytes };
        let new_scratch = if self.compresses_scratch { Scratch::compressing } else { Scratch::new };
        // Writes that are still on their way: those of scratch pages, and those of sections.
        let in_flight =
            2 * spare_bytes.min(PAGES_IN_FLIGHT * page_size) + (self.memory / 4).min(COURIER_BYTES);
        let in_flight = if device.storage().is_unbuffered() { in_flight } else { 0 };
        let memory = self.memory - resident_bytes - spare_bytes - in_flight;
        Workspace::new(new_scratch(device, folder, plan), memory, self.threads, watcher)
    }

    /// The bytes of scratch data that stay in RAM.
    pub fn resident_bytes(&self, text_bytes: u64) -> usize {
        let kept = text_bytes.saturating_mul(2).saturating_add(WORKING_BYTES);
        ((self.memory - self.memory / 64) as u64).saturating_sub(kept) as usize
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::storage::FileStorage;

    #[test]
    fn direct_io_leaves_working_memory_at_any_budget_and_text() {
        let device = Device::new(Arc::new(FileStorage::direct()), 4096);
        for budget in [MIN_MEMORY, 256 << 20, 12 << 30, 1 << 40] {
            let plan = Plan::new(budget, 2, 4096, false).unwrap();
            for text_bytes in [0, 1 << 30, 1 << 40] {
                let work = plan.workspace(&device, Path::new(""), text_bytes, Arc::new(|_| Ok(())));
                assert!((2 << 20..=plan.memory).contains(&work.memory), "{budget}, {text_bytes}");
                assert!(work.streams() >= MIN_BLOCKS);
            }
        }
    }
}
