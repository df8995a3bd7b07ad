//! One round of string sorting: sort each chunk of text in memory, then merge each part's runs.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::chunk::Chunk;
use super::keysort::MAX_ROOM;
use super::layout::Layout;
use super::merge;
use super::part::{Draft, PartWriter};
use super::runs::{Record, RunFormat};
use super::splitters::Splitters;
use super::strings::{Item, Strings};
use super::successors::Successors;
use crate::Result;
use crate::build::Workspace;
use crate::build::dispatch::tuned;
use crate::ids::Sample;
use crate::sort::{parallel, reduce_runs};
use crate::storage::{Buffer, Spool, Stream, StreamWriter};
use crate::text::Text;

/// Samples of one chunk in one part: few enough for their items to stay in the processor's cache.
const PART_SAMPLES: usize = 1 << 15;
const MAX_PARTS: usize = 2048;
/// A part with this many runs has some merged early, so that the lists of runs stay small.
const MAX_RUNS: usize = 128;
/// The memory of a run's handle.
const RUN_HANDLE: usize = 192;
/// An item and its LCP.
const ITEM_BYTES: usize = size_of::<Item>() + 2;
/// The share of a round's progress that the chunks make up.
const CHUNK_SHARE: f64 = 0.8;

/// How a round divides its memory.
#[derive(Clone, Copy)]
pub(super) struct RoundPlan {
    pub parts: usize,
    threads: usize,
    chunk_samples: usize,
    /// The most strings that one thread sorts at a time.
    run_len: usize,
    /// The items that it has beside them, for the vector sort.
    room: usize,
}

impl RoundPlan {
    /// A second round passes the `parts` of the first.
    pub fn new(work: &Workspace, layout: &Layout, parts: Option<usize>) -> Self {
        let threads = work.threads.min(work.streams() / 32).max(1);
        let streams = threads * 3 * work.scratch.stream_cost();
        let room = work.memory.saturating_sub(streams);
        let parts_for = |samples: usize| {
            parts.unwrap_or(1 << (samples / PART_SAMPLES).clamp(1, MAX_PARTS).ilog2())
        };
        let held = |samples: usize, parts: usize| {
            let runs = (layout.samples / samples as u64).min(MAX_RUNS as u64) as usize;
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
            chunk_samples,
            run_len: (items - room).max(16).min(chunk_samples),
            room,
        }
    }
}

/// Gives the next chosen sample below a bound, in ascending order.
pub(super) type Selection<'a> = &'a mut dyn FnMut(Sample) -> Result<Option<Sample>>;

pub(super) struct Round<'a> {
    pub work: Workspace,
    pub plan: RoundPlan,
    pub layout: &'a Layout,
    pub text: &'a Text,
    pub splitters: &'a Splitters,
    pub successors: &'a Mutex<Successors>,
    /// Where the rows go.
    pub kept: &'a Spool,
    /// Where the runs and the doubtful samples go.
    pub passing: &'a Spool,
    /// How many words a run keeps past the one that sets a string apart from its neighbours.
    pub spare_words: usize,
}

/// One thread's memory for sorting.
struct Desk {
    items: Buffer<Item>,
    lcps: Buffer<u16>,
    room: Buffer<Item>,
}

enum Outcome {
    Run(Stream),
    Whole(Draft),
}

impl Round<'_> {
    /// Sorts the selected samples, or all. A part with none of them has no draft.
    pub fn run(&self, mut selection: Option<Selection>) -> Result<Vec<Option<Draft>>> {
        let (layout, plan) = (self.layout, &self.plan);
        let mut runs: Vec<Vec<Stream>> = (0..plan.parts).map(|_| Vec::new()).collect();
        let mut drafts: Vec<Option<Draft>> = (0..plan.parts).map(|_| None).collect();
        let mut chunk = Chunk::default();
        for start in (0..layout.samples).step_by(plan.chunk_samples) {
            let samples = start..layout.samples.min(start + plan.chunk_samples as u64);
            if !self.fill(&mut chunk, &samples, &mut selection)? {
                continue;
            }
            for (part, outcome) in self.sort_chunk(&chunk, &samples)? {
                match outcome {
                    Outcome::Run(run) => runs[part].push(run),
                    Outcome::Whole(draft) => drafts[part] = Some(draft),
                }
            }
            if runs.iter().any(|runs| runs.len() >= MAX_RUNS) {
                chunk = Chunk::default();
                let long = runs.iter_mut().filter(|runs| runs.len() >= MAX_RUNS);
                parallel(plan.threads, long, || (), |(), runs| self.reduce(runs, MAX_RUNS / 2))?;
            }
        }
        drop(chunk);
        self.merge_parts(runs, &mut drafts)?;
        Ok(drafts)
    }

    /// Loads the chunk, unless none of its samples is selected.
    fn fill(
        &self,
        chunk: &mut Chunk,
        samples: &Range<u64>,
        selection: &mut Option<Selection>,
    ) -> Result<bool> {
        chunk.reset(samples, self.plan.parts);
        let end = Sample(samples.end);
        let mut any = selection.is_none();
        match selection {
            Some(next_below) => {
                while let Some(sample) = next_below(end)? {
                    chunk.choose(sample);
                    any = true;
                }
            }
            None => chunk.choose_first((samples.end - samples.start) as usize),
        }
        if any {
            chunk.load(self.layout, self.text, end, self.splitters, self.plan.threads)?;
        }
        Ok(any)
    }

    fn sort_chunk(&self, chunk: &Chunk, samples: &Range<u64>) -> Result<Vec<(usize, Outcome)>> {
        let lens = chunk.part_lens();
        let mut jobs = Vec::new();
        for (part, &len) in lens.iter().enumerate().filter(|(_, len)| **len > 0) {
            let step = len.div_ceil(len.div_ceil(self.plan.run_len));
            jobs.extend((0..len).step_by(step).map(|skip| (part, skip, step.min(len - skip))));
        }
        jobs.sort_by_key(|&(_, _, len)| Reverse(len));
        let longest = jobs.first().map_or(0, |&(_, _, len)| len);
        let share = |sample: u64| CHUNK_SHARE * sample as f64 / self.layout.samples as f64;
        let progress = self.work.step(share(samples.start), share(samples.end));
        let (done, total) = (AtomicU64::new(0), lens.iter().sum::<usize>() as u64);
        let only_chunk = self.plan.chunk_samples as u64 == self.layout.samples;
        let buffers = || Desk {
            items: Buffer::zeroed(longest),
            lcps: Buffer::zeroed(longest + 1),
            room: Buffer::zeroed(self.plan.room.min(2 * longest)),
        };
        parallel(self.plan.threads, jobs, buffers, |desk, (part, skip, len)| {
            chunk.gather(self.layout, part, skip, &mut desk.items[..len]);
            let is_whole = only_chunk && len == lens[part];
            let outcome = match self.layout.width % 8 {
                0 => self.sort_items::<true>(chunk, desk, len, is_whole),
                _ => self.sort_items::<false>(chunk, desk, len, is_whole),
            }?;
            progress.advance(done.fetch_add(len as u64, Relaxed) + len as u64, total)?;
            Ok((part, outcome))
        })
    }

    fn part_writer(&self) -> PartWriter<'_> {
        PartWriter::new(self.layout, self.kept, self.passing, self.successors)
    }

    /// Sorts the items into a run, or into their part if they are the whole of it.
    fn sort_items<const BYTES: bool>(
        &self,
        chunk: &Chunk,
        Desk { items, lcps, room }: &mut Desk,
        len: usize,
        is_whole: bool,
    ) -> Result<Outcome> {
        let (items, lcps) = (&mut items[..len], &mut lcps[..=len]);
        let strings = chunk.strings::<BYTES>(self.layout);
        if is_whole {
            let mut part = self.part_writer();
            strings.sort(items, lcps, room, &mut |items, lcps| {
                tuned(
                    #[inline(always)]
                    || write_rows(chunk, strings, items, lcps, &mut part),
                )
            })?;
            return part.finish().map(Outcome::Whole);
        }
        let mut run = self.passing.writer();
        strings.sort(items, lcps, room, &mut |items, lcps| {
            tuned(
                #[inline(always)]
                || self.write_records(chunk, strings, items, lcps, &mut run),
            )
        })?;
        run.finish().map(Outcome::Run)
    }

    #[inline(always)]
    fn write_records<const BYTES: bool>(
        &self,
        chunk: &Chunk,
        strings: Strings<BYTES>,
        items: &[Item],
        lcps: &[u16],
        run: &mut StreamWriter,
    ) -> Result<()> {
        let format = RunFormat::new(self.layout);
        for (item, pair) in items.iter().zip(lcps.windows(2)) {
            let start = usize::from(pair[0]) / 64;
            let apart = usize::from(pair[0].max(pair[1])) / 64;
            let end = format.words.min(apart + 1 + self.spare_words);
            format.write(
                run,
                Record { sample: chunk.sample(item), start, end },
                #[inline(always)]
                |first| strings.words(item, first),
            )?;
        }
        Ok(())
    }

    fn fan_in(&self) -> usize {
        let per_run = self.work.scratch.stream_cost() + 8 * self.layout.words;
        (self.work.memory / self.plan.threads / per_run).saturating_sub(2)
    }

    fn reduce(&self, runs: &mut Vec<Stream>, keep: usize) -> Result<()> {
        let format = RunFormat::new(self.layout);
        reduce_runs(runs, self.fan_in(), keep, &mut |runs| {
            merge::into_run(&format, runs, self.passing)
        })
    }

    fn merge_parts(&self, runs: Vec<Vec<Stream>>, drafts: &mut [Option<Draft>]) -> Result<()> {
        let bytes = |runs: &[Stream]| runs.iter().map(Stream::len).sum::<u64>();
        let (done, total) = (AtomicU64::new(0), runs.iter().map(|runs| bytes(runs)).sum());
        let progress = self.work.step(CHUNK_SHARE, 1.0);
        let mut jobs: Vec<_> =
            runs.into_iter().zip(drafts).filter(|job| !job.0.is_empty()).collect();
        jobs.sort_by_key(|(runs, _)| Reverse(bytes(runs)));
        let merge_part = |(): &mut (), (mut runs, draft): (Vec<Stream>, &mut Option<Draft>)| {
            let size = bytes(&runs);
            self.reduce(&mut runs, self.fan_in())?;
            let mut part = self.part_writer();
            merge::into_part(&RunFormat::new(self.layout), runs, &mut part)?;
            *draft = Some(part.finish()?);
            progress.advance(done.fetch_add(size, Relaxed) + size, total)
        };
        parallel(self.plan.threads, jobs, || (), merge_part).map(drop)
    }
}

#[inline(always)]
fn write_rows<const BYTES: bool>(
    chunk: &Chunk,
    strings: Strings<BYTES>,
    items: &[Item],
    lcps: &[u16],
    part: &mut PartWriter,
) -> Result<()> {
    let [Some(first), Some(last)] = [items.first(), items.last()] else { return Ok(()) };
    let (first_word, last_word) = (strings.word(first, 0), strings.word(last, 0));
    for (at, (item, &lcp)) in items.iter().zip(lcps).enumerate() {
        part.push(chunk.sample(item), lcp, if at == 0 { first_word } else { last_word })?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cover::Cover;
    use crate::text::Shape;

    #[test]
    fn a_plan_for_a_terabyte_leaves_room_for_the_lists_of_runs() {
        let layout = Layout::new(&Cover::new(3), Shape { len: 1 << 40, width: 8, separator: 1 });
        let work = Workspace::for_tests(4096, 256 << 20, 2);
        let RoundPlan { parts, threads, chunk_samples, run_len, room } =
            RoundPlan::new(&work, &layout, None);
        let chunk = Chunk::memory(&layout, chunk_samples, parts, threads);
        let desks = threads * (run_len + room) * ITEM_BYTES;
        assert!(chunk + desks + parts * MAX_RUNS * RUN_HANDLE <= work.memory);
    }
}
