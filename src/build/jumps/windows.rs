//! Sorting the shifted suffixes, which start at positions that are not sampled.
//!
//! Any two of them are ordered by their first `s` symbols, or else by the ranks of the samples
//! that the cover's meeting shift leads them to. One pass over the text and the inverse array
//! gives each summary suffix a *window* with the symbols and ranks for all its shifts. As many
//! windows as fit are sorted in memory; if there are more, the runs are merged.

use std::cmp::Ordering;

use super::trie::Entry;
use super::{SCRATCH, Sources, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::cover::Cover;
use crate::ids::{Position, Sample, bits_for};
use crate::sort::{Sorted, reduce_runs};
use crate::storage::{Buffer, Stream, StreamReader, StreamWriter, Sweep};
use crate::structures::fields;
use crate::text::Shape;
use crate::text::TextSweep;
use crate::text::bits::{self, SLACK};

/// A window or record starts with a position and an [`Origin`].
const HEADER: usize = 16;

/// Which summary suffix a shifted suffix comes from, and how many symbols it lacks.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub suffix: u64,
    pub shift: usize,
}

impl Origin {
    /// A number that sorts by suffix, then by shift.
    pub fn pack(self) -> u64 {
        self.suffix << 8 | self.shift as u64
    }

    pub fn unpack(number: u64) -> Self {
        Self { suffix: number >> 8, shift: number as u8 as usize }
    }
}

/// A shifted suffix, with all that is needed to compare it.
#[derive(Clone, Copy)]
pub(super) struct Suffix<'a> {
    pub position: u64,
    pub origin: u64,
    /// From the byte that holds its first bit on.
    text: &'a [u8],
    /// One more than the rank of each sample from its start on; zero past the end of the text.
    ranks: &'a [u8],
}

/// How two suffixes differ.
pub(super) enum Difference {
    /// They share this many bits, and the next one of the first suffix is given.
    InText(u64, bool),
    /// They share `bits`, and go on as the samples with these ranks, counted from one.
    InRanks { bits: u64, ranks: [u64; 2] },
}

/// The sizes in a record: a header, the ranks of one period, and its symbols.
#[derive(Clone, Copy)]
pub(super) struct Format<'a> {
    cover: &'a Cover,
    width: u64,
    rank_bytes: usize,
}

impl<'a> Format<'a> {
    pub fn new(cover: &'a Cover, shape: Shape) -> Self {
        let rank_bits = bits_for(cover.next_sample(Position(shape.len)).0);
        Self { cover, width: shape.width.into(), rank_bytes: rank_bits.div_ceil(8) as usize }
    }

    /// Where the symbols begin and end, in a window that allows for `shifts` more symbols.
    fn text_span(&self, shifts: usize) -> (usize, usize) {
        let start = HEADER + (self.cover.residues().len() + shifts) * self.rank_bytes;
        let bits = (self.cover.period() + shifts as u64) * self.width;
        (start, start + bits.div_ceil(8) as usize + 1 + shifts.min(1))
    }

    pub fn record_bytes(&self) -> usize {
        self.text_span(0).1
    }

    /// The suffix `shift` symbols into a window for `shifts`. A record is a window for none.
    #[inline]
    fn suffix<'b>(&self, window: &'b [u8], shifts: usize, shift: usize) -> Suffix<'b> {
        let [start, origin]: [u64; 2] = bytemuck::pod_read_unaligned(&window[..HEADER]);
        let position = start + shift as u64;
        let bytes = (position * self.width / 8 - start * self.width / 8) as usize;
        let samples = if shift == 0 { 0 } else { self.samples_between(start, position) };
        Suffix {
            position,
            origin: origin + shift as u64,
            text: &window[self.text_span(shifts).0 + bytes..],
            ranks: &window[HEADER + samples * self.rank_bytes..],
        }
    }

    fn samples_between(&self, from: u64, to: u64) -> usize {
        (self.cover.next_sample(Position(to)).0 - self.cover.next_sample(Position(from)).0) as usize
    }

    #[inline]
    fn first_bit(&self, suffix: &Suffix) -> u64 {
        suffix.position * self.width % 8
    }

    #[inline]
    pub fn difference(&self, a: &Suffix, b: &Suffix) -> Difference {
        let (a_bit, limit) = (self.first_bit(a), self.cover.period() * self.width);
        let shared = bits::common_bits(a.text, a_bit, b.text, self.first_bit(b), limit);
        if shared < limit {
            return Difference::InText(shared, bits::word(a.text, a_bit + shared) >> 63 == 1);
        }
        let shift = self.cover.meeting_shift(Position(a.position), Position(b.position));
        let ranks = [a, b].map(|suffix| {
            let sample = self.samples_between(suffix.position, suffix.position + shift);
            fields::get(suffix.ranks, 8 * sample * self.rank_bytes, 8 * self.rank_bytes as u32)
        });
        Difference::InRanks { bits: shift * self.width, ranks }
    }

    #[inline]
    fn order(&self, a: &Suffix, b: &Suffix) -> Ordering {
        match self.difference(a, b) {
            Difference::InText(_, true) => Ordering::Greater,
            Difference::InText(_, false) => Ordering::Less,
            Difference::InRanks { ranks: [a, b], .. } => a.cmp(&b),
        }
    }

    fn write(&self, suffix: &Suffix, run: &mut StreamWriter) -> Result<()> {
        let (start, end) = self.text_span(0);
        run.push(&[suffix.position, suffix.origin])?;
        run.write(&suffix.ranks[..start - HEADER])?;
        run.write(&suffix.text[..end - start])
    }
}

/// Takes each suffix with the one before it.
pub(super) type Sink<'a> = dyn FnMut(Option<&Suffix>, &Suffix) -> Result<()> + 'a;

/// Feeds `sink` the shifts of all `count` suffixes of `summary` in order. Equal ones are adjacent.
pub(super) fn sort(
    workspace: &Workspace,
    sources: Sources,
    summary: &Stream,
    count: u64,
    sink: &mut Sink,
) -> Result<()> {
    let (format, cost) =
        (Format::new(sources.cover, sources.text.shape()), workspace.scratch.stream_cost());
    let mut places = by_position(workspace, summary)?;
    let room =
        workspace.memory.saturating_sub(places.memory() + 2 * buffer_bytes(workspace) + cost);
    let mut batch = Batch::new(workspace, sources, room, count);
    if batch.capacity as u64 >= count {
        batch.load(&mut places, &|done| workspace.advance(done, 2 * count))?;
        return batch.drain(sink);
    }
    let (spool, mut runs, mut loaded) = (workspace.scratch.spool(SCRATCH), Vec::new(), 0);
    let fan_in = workspace.memory.saturating_sub(cost) / (cost + format.record_bytes());
    let merge_to_run = |runs| {
        let mut run = spool.writer();
        merge(format, runs, &mut |_, suffix| format.write(suffix, &mut run))?;
        run.finish()
    };
    while places.peek()?.is_some() {
        batch.load(&mut places, &|done| workspace.advance(loaded + done, 2 * count))?;
        loaded += batch.capacity as u64;
        let mut run = spool.writer();
        batch.drain(&mut |_, suffix| format.write(suffix, &mut run))?;
        runs.push(run.finish()?);
        if runs.len() >= MAX_RUNS {
            drop(batch);
            reduce_runs(&mut runs, fan_in * 3 / 4, MAX_RUNS / 2, &mut &merge_to_run)?;
            batch = Batch::new(workspace, sources, room, count);
        }
    }
    drop((batch, places));
    reduce_runs(&mut runs, fan_in, fan_in, &mut &merge_to_run)?;
    merge(format, runs, sink)
}

/// With this many runs, some are merged early, so that their list stays small.
const MAX_RUNS: usize = 2048;

/// The position and number of each summary suffix, in text order.
fn by_position(workspace: &Workspace, summary: &Stream) -> Result<Sorted<u64, 2>> {
    let mut places = workspace.sorter(SCRATCH, workspace.scratch.stream_cost(), 1);
    let (mut entries, mut suffix) = (summary.read(), 0);
    while let Some([position, _]) = entries.next::<Entry>()? {
        places.push([position, suffix])?;
        suffix += 1;
    }
    places.finish_within(workspace.memory / 8)
}

/// Windows in memory.
struct Batch<'a> {
    sources: Sources<'a>,
    format: Format<'a>,
    text: TextSweep<'a>,
    inverse: Sweep<'a>,
    capacity: usize,
    len: usize,
    windows: Buffer<u8>,
    /// For each shift of each window, its first two words and its [`Origin`] within the batch.
    keys: Buffer<[u64; 3]>,
}

impl<'a> Batch<'a> {
    fn new(workspace: &Workspace, sources: Sources<'a>, memory: usize, count: u64) -> Self {
        let (format, shifts) =
            (Format::new(sources.cover, sources.text.shape()), sources.cover.max_gap());
        let window_bytes = format.text_span(shifts).1;
        let capacity = (memory / (window_bytes + shifts * 24)).min(count as usize).max(1);
        Self {
            sources,
            format,
            text: TextSweep::new(sources.text, buffer_bytes(workspace)),
            inverse: Sweep::new(sources.inverse.block(Sample(0)).0, buffer_bytes(workspace)),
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
        advance: &dyn Fn(u64) -> Result<()>,
    ) -> Result<()> {
        let Sources { cover, text, inverse, tree } = self.sources;
        let (text_start, window_bytes) = self.format.text_span(cover.max_gap());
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
            let slots = window[HEADER..text_start].chunks_exact_mut(self.format.rank_bytes);
            for (sample, slot) in (cover.next_sample(Position(position)).0..tree.rows()).zip(slots)
            {
                let block = self.inverse.block(inverse.block(Sample(sample)).1)?;
                let rank = inverse.rank_in(block, Sample(sample))?.0 + 1;
                slot.copy_from_slice(&rank.to_le_bytes()[..slot.len()]);
            }
            let start = position * self.format.width / 8;
            let end = text.shape().bytes().min(start + (window_bytes - text_start) as u64);
            let stored = self.text.bytes(start..end)?;
            window[text_start..][..stored.len()].copy_from_slice(stored);
        }
        Ok(())
    }

    /// Feeds `sink` all shifts of the loaded windows, in order.
    fn drain(&mut self, sink: &mut Sink) -> Result<()> {
        let (format, shifts) = (self.format, self.sources.cover.max_gap());
        let (windows, window_bytes) = (&*self.windows, format.text_span(shifts).1);
        let suffix = |&[.., place]: &[u64; 3]| {
            let Origin { suffix, shift } = Origin::unpack(place);
            format.suffix(&windows[suffix as usize * window_bytes..], shifts, shift)
        };
        let keys = &mut self.keys[..self.len * shifts];
        // A key holds no bit past the period, since the window does not.
        let period_bits = self.sources.cover.period() * format.width;
        let masks =
            [0, 64].map(|bit| !u64::MAX.unbounded_shr(period_bits.saturating_sub(bit) as u32));
        for (index, key) in keys.iter_mut().enumerate() {
            key[2] = Origin { suffix: (index / shifts) as u64, shift: index % shifts + 1 }.pack();
            let suffix = suffix(key);
            for word in (0..2).filter(|&word| masks[word] != 0) {
                let bit = format.first_bit(&suffix) + 64 * word as u64;
                key[word] = bits::word(suffix.text, bit) & masks[word];
            }
        }
        let head = |key: &[u64; 3]| (key[0], key[1]);
        keys.sort_unstable_by_key(head);
        let mut previous = None;
        for tied in keys.chunk_by_mut(|a, b| head(a) == head(b)) {
            tied.sort_unstable_by(|a, b| format.order(&suffix(a), &suffix(b)));
            for next in tied.iter().map(suffix) {
                sink(previous.as_ref(), &next)?;
                previous = Some(next);
            }
        }
        Ok(())
    }
}

/// Merges `runs` through a binary heap of their first records.
fn merge(format: Format, runs: Vec<Stream>, sink: &mut Sink) -> Result<()> {
    let size = format.record_bytes();
    fn view<'a>(format: &Format, record: &'a [u8]) -> Suffix<'a> {
        format.suffix(record, 0, 0)
    }
    let sift = |heap: &mut [(Vec<u8>, StreamReader)], mut node: usize| loop {
        let family = [node, 2 * node + 1, 2 * node + 2].into_iter().filter(|&at| at < heap.len());
        match family
            .min_by(|&a, &b| format.order(&view(&format, &heap[a].0), &view(&format, &heap[b].0)))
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
        sink(started.then(|| view(&format, &previous)).as_ref(), &view(&format, record))?;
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
