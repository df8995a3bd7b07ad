//! A stable partition in one pass and in place, with no counting beforehand.
//!
//! Items lie in short segments of one array. Each value has a chain of segments, which grows by
//! the segment that was read last. So writes go to memory that is still in the cache.

use std::mem;
use std::ops::Range;

use super::tally::SLOTS;
use crate::storage::{Buffer, prefetch};
use crate::structures::layers::Cell;

/// The most items in a segment.
pub(super) const MAX_SEGMENT: usize = 256;

/// The items in a cache line.
const LINE: usize = 8;

pub(super) struct Chains {
    slots: Buffer<u64>,
    /// The items in a full segment: a power of two.
    segment: u32,
    /// The slots that hold the items, in their order.
    order: Vec<Range<u32>>,
    /// The first slots of the unused segments.
    free: Vec<u32>,
    /// The value and first slot of each segment that the running pass has taken.
    taken: Vec<(u16, u32)>,
}

impl Chains {
    /// The bytes of bookkeeping for each segment.
    pub const SEGMENT_OVERHEAD: usize = 32;

    /// The segments that can be partly empty at once: the last of each old and each new chain.
    pub fn spare_segments(values: usize) -> usize {
        2 * (values + 2)
    }

    /// For up to `capacity` items, and cells up to and including `values`.
    pub fn new(capacity: usize, segment: usize, values: usize) -> Self {
        let segments = capacity / segment + Self::spare_segments(values);
        let (order, free, taken) = Default::default();
        Self {
            slots: Buffer::zeroed(segments * segment),
            segment: segment as u32,
            order,
            free,
            taken,
        }
    }

    /// Starts anew with `len` items, which the caller fills in.
    pub fn reset(&mut self, len: usize) -> &mut [u64] {
        let (segment, end) = (self.segment, len as u32);
        let starts = (0..self.slots.len() as u32).step_by(segment as usize);
        self.order.clear();
        self.order
            .extend(starts.clone().take_while(|&at| at < end).map(|at| at..end.min(at + segment)));
        self.free.clear();
        self.free.extend(starts.skip(self.order.len()).rev());
        &mut self.slots[..len]
    }

    /// The items in order, a segment at a time.
    pub fn segments(&self) -> impl Iterator<Item = &[u64]> {
        self.order.iter().map(|slots| &self.slots[slots.start as usize..slots.end as usize])
    }

    /// Partitions the items by the cells that `classify` gives each segment. It may change the
    /// items. Those whose cell is `counts.len()` drop out, and the others are added to `counts`.
    pub fn partition<C: Cell, E>(
        &mut self,
        counts: &mut [u64],
        mut classify: impl FnMut(&mut [u64], &mut [C]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Self { slots, segment, order, free, taken } = self;
        let (slots, within) = (&mut slots[..], *segment - 1);
        let (mut items, mut cells) = ([0; MAX_SEGMENT], [C::zeroed(); MAX_SEGMENT]);
        // The next slot of each chain. At the start of a segment, the chain has no room.
        let mut cursors = [0_u32; SLOTS];
        for (number, source) in order.iter().enumerate() {
            let (items, cells) = (&mut items[..source.len()], &mut cells[..source.len()]);
            items.copy_from_slice(&slots[source.start as usize..source.end as usize]);
            free.push(source.start);
            classify(items, cells)?;
            let mut place = |slots: &mut [u64], item: u64, cell: C| {
                let cursor = &mut cursors[cell.into() % SLOTS];
                let at =
                    if *cursor & within == 0 { grow(free, taken, cell.into()) } else { *cursor };
                *cursor = at + 1;
                slots[at as usize] = item;
            };
            let ahead = order.get(number + 2).unwrap_or(source).start as usize;
            let ((lines, last_items), (line_cells, last_cells)) =
                (items.as_chunks::<LINE>(), cells.as_chunks::<LINE>());
            for (line, (items, cells)) in lines.iter().zip(line_cells).enumerate() {
                prefetch(slots, ahead + line * LINE);
                (0..LINE).for_each(|at| place(slots, items[at], cells[at]));
            }
            last_items.iter().zip(last_cells).for_each(|(&item, &cell)| place(slots, item, cell));
        }

        order.clear();
        let mut chains = mem::take(taken);
        chains.sort_by_key(|&(value, _)| value);
        for (value, start) in chains.drain(..).map(|(value, start)| (usize::from(value), start)) {
            let Some(count) = counts.get_mut(value) else {
                free.push(start);
                continue;
            };
            let is_last = (cursors[value] - 1) & !within == start;
            let end = if is_last { cursors[value] } else { start + *segment };
            *count += u64::from(end - start);
            order.push(start..end);
        }
        *taken = chains;
        Ok(())
    }
}

#[cold]
fn grow(free: &mut Vec<u32>, taken: &mut Vec<(u16, u32)>, value: usize) -> u32 {
    let start = free.pop().expect("there is a spare segment for each end of a chain");
    taken.push((value as u16, start));
    start
}
