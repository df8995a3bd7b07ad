//! How a round of string sorting divides its memory.

use super::chunk::Chunk;
use super::keysort::Item;
use super::keysort::MAX_ROOM;
use super::layout::StringLayout;
use crate::build::Workspace;

/// Samples of one chunk in one part: few enough for their items to stay in the processor's cache.
const PART_SAMPLES: usize = 1 << 15;
const MAX_PARTS: usize = 2048;
/// Batches need parts to choose from. So a small chunk has this many parts if they are not tiny.
const FEW_PARTS: usize = 16;
const MIN_PART_SAMPLES: usize = 1 << 12;
/// There is room for the handles of this many runs for each part. A batch may use those of all.
pub(super) const RUNS_PER_PART: usize = 128;
/// The memory of a run's handle.
const RUN_HANDLE: usize = 192;
/// What a thread that reads the text holds.
const READER_BYTES: usize = 512 << 10;
/// An item and its LCP.
const ITEM_BYTES: usize = size_of::<Item>() + 2;

#[derive(Clone, Copy)]
pub(super) struct RoundPlan {
    pub parts: usize,
    pub threads: usize,
    /// The threads that read a chunk. Where they wait for the device, more of them keep it busy.
    pub readers: usize,
    pub chunk_samples: usize,
    /// The most strings that one thread sorts at a time.
    pub run_len: usize,
    /// The items that it has beside them, for the vector sort.
    pub room: usize,
}

impl RoundPlan {
    /// It chooses the number of `parts` unless that is given.
    pub fn new(work: &Workspace, layout: &StringLayout, parts: Option<usize>) -> Self {
        let threads = work.threads.min(work.streams() / 32).max(1);
        // A thread writes a part's two streams or a run, and has a page's worth of small things.
        let streams = threads * 3 * work.scratch.stream_cost();
        let waits = work.scratch.device().storage().is_unbuffered();
        let spare_readers =
            if waits { (work.memory / 64 / READER_BYTES).min(3 * threads) } else { 0 };
        let room = work.memory.saturating_sub(streams + spare_readers * READER_BYTES);
        let parts_for = |samples: usize| {
            let wanted = (samples / PART_SAMPLES).max((samples / MIN_PART_SAMPLES).min(FEW_PARTS));
            parts.unwrap_or(1 << wanted.clamp(1, MAX_PARTS).ilog2())
        };
        let held = |samples: usize, parts: usize| {
            let runs = (layout.samples / samples as u64).min(RUNS_PER_PART as u64) as usize;
            let handles = if parts > 1 { parts * runs * RUN_HANDLE } else { 0 };
            Chunk::memory(layout, samples, parts, threads) + handles
        };
        let fits = |samples: usize| {
            let parts = parts_for(samples);
            // Room for parts of several times the mean size, since common words make large ones.
            let items = (threads * 12 * ITEM_BYTES * samples / parts).min(room / 2);
            held(samples, parts) + items <= room
        };
        // Offsets within a chunk have 32 bits.
        let limit = u64::from(u32::MAX) / layout.cover.period() * layout.residues();
        let (mut most, mut too_many) = (1, layout.samples.min(limit) as usize + 1);
        while too_many - most > 1 {
            let middle = most.midpoint(too_many);
            *if fits(middle) { &mut most } else { &mut too_many } = middle;
        }
        let chunk_samples = layout.samples.div_ceil(layout.samples.div_ceil(most as u64)) as usize;
        let parts = parts_for(most);
        let left = room.saturating_sub(held(chunk_samples, parts));
        let items = left * 7 / 8 / threads / ITEM_BYTES;
        let room = (items / 4).min(MAX_ROOM);
        Self {
            parts,
            threads,
            readers: threads + spare_readers,
            chunk_samples,
            run_len: (items - room).max(16).min(chunk_samples),
            room,
        }
    }

    pub fn chunks(&self, layout: &StringLayout) -> u64 {
        layout.samples.div_ceil(self.chunk_samples as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cover::Cover;
    use crate::text::Shape;

    #[test]
    fn a_plan_for_a_terabyte_leaves_room_for_the_lists_of_runs() {
        let layout =
            StringLayout::new(&Cover::new(3), Shape { len: 1 << 40, width: 8, separator: 1 });
        let work = Workspace::for_tests(4096, 256 << 20, 2);
        let RoundPlan { parts, threads, chunk_samples, run_len, room, .. } =
            RoundPlan::new(&work, &layout, None);
        let chunk = Chunk::memory(&layout, chunk_samples, parts, threads);
        let desks = threads * (run_len + room) * ITEM_BYTES;
        assert!(chunk + desks + parts * RUNS_PER_PART * RUN_HANDLE <= work.memory);
    }
}
