//! Sorting the shifted suffixes, which start at positions that are not sampled.
//!
//! One pass over the text and the [`WindowRanks`] gives each summary suffix a window, as
//! [`super::record`] describes it. As many windows as fit are sorted in memory; if there are more,
//! the runs are merged.

use super::ranks::WindowRanks;
use super::record::{HEADER, Origin, RecordLayout, Suffix};
use super::trie::Entry;
use super::{Finished, SCRATCH, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::sort::{Sorted, reduce_runs};
use crate::storage::{Buffer, Stream, StreamReader};
use crate::text::TextSweep;
use crate::text::bits::{self, SLACK};

/// Takes each suffix with the one before it.
pub(super) type Sink<'a> = dyn FnMut(Option<&Suffix>, &Suffix) -> Result<()> + 'a;

/// Feeds `sink` the shifts of all `count` suffixes of `summary` in order. Equal ones are adjacent.
pub(super) fn sort(
    workspace: &Workspace,
    finished: Finished,
    summary: &Stream,
    count: u64,
    sink: &mut Sink,
) -> Result<()> {
    let (layout, cost) =
        (RecordLayout::new(finished.cover, finished.text.shape()), workspace.scratch.stream_cost());
    let mut ranks = WindowRanks::collect(&workspace.step(0.0, 0.3), finished, summary)?;
    let workspace = &workspace.step(0.3, 1.0);
    let mut places = by_position(workspace, summary, ranks.memory())?;
    let room = workspace
        .memory
        .saturating_sub(places.memory() + ranks.memory() + buffer_bytes(workspace) + cost);
    let mut batch = Batch::new(workspace, finished, room, count);
    if batch.capacity as u64 >= count {
        batch.load(&mut places, &mut ranks, &|done| workspace.advance(done, 2 * count))?;
        return batch.drain(sink);
    }
    let (spool, mut runs, mut loaded) = (workspace.scratch.spool(SCRATCH), Vec::new(), 0);
    let fan_in = workspace.memory.saturating_sub(cost) / (cost + layout.record_bytes());
    let merge_to_run = |runs| {
        let mut run = spool.writer();
        merge(layout, runs, &mut |_, suffix| layout.write(suffix, &mut run))?;
        run.finish()
    };
    while places.peek()?.is_some() {
        batch.load(&mut places, &mut ranks, &|done| workspace.advance(loaded + done, 2 * count))?;
        loaded += batch.capacity as u64;
        let mut run = spool.writer();
        batch.drain(&mut |_, suffix| layout.write(suffix, &mut run))?;
        runs.push(run.finish()?);
        if runs.len() >= MAX_RUNS {
            drop(batch);
            reduce_runs(&mut runs, fan_in * 5 / 8, MAX_RUNS / 2, &mut &merge_to_run)?;
            batch = Batch::new(workspace, finished, room, count);
        }
    }
    drop((batch, places, ranks));
    reduce_runs(&mut runs, fan_in, fan_in, &mut &merge_to_run)?;
    merge(layout, runs, sink)
}

/// With this many runs, some are merged early, so that their list stays small.
const MAX_RUNS: usize = 2048;

/// The position and number of each summary suffix, in text order. The caller has `held` bytes.
fn by_position(workspace: &Workspace, summary: &Stream, held: usize) -> Result<Sorted<u64, 2>> {
    let mut places = workspace.sorter(SCRATCH, held + workspace.scratch.stream_cost(), 1);
    let (mut entries, mut suffix) = (summary.read(), 0);
    while let Some([position, _]) = entries.next::<Entry>()? {
        places.push([position, suffix])?;
        suffix += 1;
    }
    places.finish_within(workspace.memory / 8)
}

/// The first two words of a shifted suffix, and its [`Origin`] within the batch.
type SortKey = [u64; 3];

/// Windows in memory.
struct Batch<'a> {
    finished: Finished<'a>,
    layout: RecordLayout<'a>,
    text: TextSweep<'a>,
    capacity: usize,
    len: usize,
    windows: Buffer<u8>,
    /// One for each shift of each window.
    keys: Buffer<SortKey>,
}

impl<'a> Batch<'a> {
    fn new(workspace: &Workspace, finished: Finished<'a>, memory: usize, count: u64) -> Self {
        let (layout, shifts) =
            (RecordLayout::new(finished.cover, finished.text.shape()), finished.cover.max_gap());
        let window_bytes = layout.text_span(shifts).1;
        let capacity =
            (memory / (window_bytes + shifts * size_of::<SortKey>())).min(count as usize).max(1);
        Self {
            finished,
            layout,
            text: TextSweep::new(finished.text, buffer_bytes(workspace)),
            capacity,
            len: 0,
            windows: Buffer::zeroed(capacity * window_bytes + SLACK),
            keys: Buffer::zeroed(capacity * shifts),
        }
    }

    /// Reads the windows of as many `places` as fit.
    fn load(
        &mut self,
        places: &mut Sorted<u64, 2>,
        ranks: &mut WindowRanks,
        advance: &dyn Fn(u64) -> Result<()>,
    ) -> Result<()> {
        let Finished { cover, text, .. } = self.finished;
        let (text_start, window_bytes) = self.layout.text_span(cover.max_gap());
        self.len = 0;
        for window in self.windows.chunks_exact_mut(window_bytes).take(self.capacity) {
            let Some([position, suffix]) = places.next()? else { break };
            if self.len.is_multiple_of(1024) {
                advance(self.len as u64)?;
            }
            self.len += 1;
            window.fill(0);
            let header = [position, Origin { suffix, shift: 0 }.pack()];
            window[..HEADER].copy_from_slice(bytemuck::bytes_of(&header));
            let slots = window[HEADER..text_start].chunks_exact_mut(self.layout.rank_bytes);
            for (rank, slot) in ranks.at(position)?.zip(slots) {
                slot.copy_from_slice(&(rank + 1).to_le_bytes()[..slot.len()]);
            }
            let start = position * self.layout.width / 8;
            let end = text.shape().bytes().min(start + (window_bytes - text_start) as u64);
            let stored = self.text.bytes(start..end)?;
            window[text_start..][..stored.len()].copy_from_slice(stored);
        }
        Ok(())
    }

    /// Feeds `sink` all shifts of the loaded windows, in order.
    fn drain(&mut self, sink: &mut Sink) -> Result<()> {
        let (layout, shifts) = (self.layout, self.finished.cover.max_gap());
        let (windows, window_bytes) = (&*self.windows, layout.text_span(shifts).1);
        let suffix = |&[.., origin]: &SortKey| {
            let Origin { suffix, shift } = Origin::unpack(origin);
            layout.suffix(&windows[suffix as usize * window_bytes..], shifts, shift)
        };
        let keys = &mut self.keys[..self.len * shifts];
        // A key holds no bit past the period, since the window does not.
        let period_bits = self.finished.cover.period() * layout.width;
        let masks =
            [0, 64].map(|bit| !u64::MAX.unbounded_shr(period_bits.saturating_sub(bit) as u32));
        for (index, key) in keys.iter_mut().enumerate() {
            key[2] = Origin { suffix: (index / shifts) as u64, shift: index % shifts + 1 }.pack();
            let suffix = suffix(key);
            for word in (0..2).filter(|&word| masks[word] != 0) {
                let bit = layout.first_bit(&suffix) + 64 * word as u64;
                key[word] = bits::word(suffix.text, bit) & masks[word];
            }
        }
        let head = |key: &SortKey| (key[0], key[1]);
        keys.sort_unstable_by_key(head);
        let mut previous = None;
        for tied in keys.chunk_by_mut(|a, b| head(a) == head(b)) {
            tied.sort_unstable_by(|a, b| layout.order(&suffix(a), &suffix(b)));
            for next in tied.iter().map(suffix) {
                sink(previous.as_ref(), &next)?;
                previous = Some(next);
            }
        }
        Ok(())
    }
}

/// Merges `runs` through a binary heap of their first records.
fn merge(layout: RecordLayout, runs: Vec<Stream>, sink: &mut Sink) -> Result<()> {
    let size = layout.record_bytes();
    fn view<'a>(layout: &RecordLayout, record: &'a [u8]) -> Suffix<'a> {
        layout.suffix(record, 0, 0)
    }
    let sift = |heap: &mut [(Vec<u8>, StreamReader)], mut node: usize| loop {
        let family = [node, 2 * node + 1, 2 * node + 2].into_iter().filter(|&at| at < heap.len());
        match family
            .min_by(|&a, &b| layout.order(&view(&layout, &heap[a].0), &view(&layout, &heap[b].0)))
        {
            Some(least) if least != node => heap.swap(std::mem::replace(&mut node, least), least),
            _ => break,
        }
    };
    let mut heap: Vec<_> =
        runs.into_iter().map(|run| (vec![0; size + SLACK], run.drain())).collect();
    for node in (0..heap.len()).rev() {
        let (record, run) = &mut heap[node];
        run.read_exact(&mut record[..size])?;
        sift(&mut heap, node);
    }
    let (mut previous, mut started) = (vec![0; size + SLACK], false);
    while let Some((record, run)) = heap.first_mut() {
        sink(started.then(|| view(&layout, &previous)).as_ref(), &view(&layout, record))?;
        std::mem::swap(record, &mut previous);
        started = true;
        if run.fill()?.is_empty() {
            heap.swap_remove(0);
        } else {
            run.read_exact(&mut record[..size])?;
        }
        sift(&mut heap, 0);
    }
    Ok(())
}
