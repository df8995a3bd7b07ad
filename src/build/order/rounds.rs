//! One batch of a round of string sorting: sort each chunk of text in memory, then merge each
//! part's runs.

use std::cmp::Reverse;
use std::ops::{Range, RangeInclusive};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::batches::{Batching, footprint};
use super::chunk::Chunk;
use super::keysort::Item;
use super::layout::StringLayout;
use super::merge;
use super::part::{Draft, PartWriter};
use super::plan::{RUNS_PER_PART, RoundPlan};
use super::runs::{Reach, Record, RunFormat, RunWriter};
use super::splitters::Splitters;
use super::strings::Strings;
use super::successors::Successors;
use crate::Result;
use crate::build::Workspace;
use crate::ids::Sample;
use crate::machine::tuned;
use crate::sort::{parallel, reduce_runs};
use crate::storage::{Buffer, Spool, Stream};
use crate::text::Text;

/// The share of a batch's progress that the chunks make up, if a merge follows.
const CHUNK_SHARE: f64 = 0.75;
/// From this many chunks on, a run tells less of the whole order, and its strings keep more.
const MANY_CHUNKS: u64 = 20;
/// Codes of up to this many bits are bases, which seldom agree much further by chance.
const MAX_BASE_WIDTH: u64 = 4;

/// Gives the next chosen sample below a bound, in ascending order.
pub(super) type Selection<'a> = &'a mut dyn FnMut(Sample) -> Result<Option<Sample>>;

pub(super) struct Round<'a> {
    pub work: Workspace,
    pub plan: RoundPlan,
    pub layout: &'a StringLayout,
    pub text: &'a Text,
    pub batching: Batching,
    pub reach: Reach,
    pub splitters: &'a Splitters,
    pub successors: &'a Mutex<Successors>,
    pub rows: &'a Spool,
    pub unresolved: &'a Spool,
    pub runs: &'a Spool,
}

/// What became of a batch.
pub(super) struct Finished {
    /// One for each of its leading parts, as far as the disk allowed. An empty part has none.
    pub drafts: Vec<Option<Draft>>,
    /// The disk that their runs took.
    pub run_bytes: u64,
}

impl Finished {
    pub fn rows_and_unresolved(&self) -> (u64, u64) {
        let drafts = || self.drafts.iter().flatten();
        (drafts().map(|it| it.len).sum(), drafts().map(|it| it.unresolved_len).sum())
    }
}

/// One thread's memory for sorting.
struct SortBuffers {
    items: Buffer<Item>,
    lcps: Buffer<u16>,
    room: Buffer<Item>,
}

enum Outcome {
    Run(Stream),
    Whole(Draft),
}

impl Round<'_> {
    /// Sorts the selected samples of `parts`, or all their samples. It puts the later parts off
    /// if their runs turn out too large.
    pub fn run(
        &self,
        mut parts: Range<usize>,
        mut selection: Option<Selection>,
    ) -> Result<Finished> {
        let (layout, plan) = (self.layout, &self.plan);
        let mut runs: Vec<Vec<Stream>> = parts.clone().map(|_| Vec::new()).collect();
        let mut drafts: Vec<Option<Draft>> = parts.clone().map(|_| None).collect();
        let mut chunk = Chunk::default();
        for (done, start) in (1..).zip((0..layout.samples).step_by(plan.chunk_samples)) {
            let samples = start..layout.samples.min(start + plan.chunk_samples as u64);
            let Some(keys) = self.splitters.keys(&parts) else { break };
            if !self.fill(&mut chunk, &samples, &keys, &mut selection)? {
                continue;
            }
            for (part, outcome) in self.sort_chunk(&chunk, &samples)? {
                match outcome {
                    Outcome::Run(run) => runs[part - parts.start].push(run),
                    Outcome::Whole(draft) => drafts[part - parts.start] = Some(draft),
                }
            }
            let affordable = self.batching.affordable(&runs, done, plan.chunks(layout));
            runs.drain(affordable..).flatten().try_for_each(Stream::discard)?;
            drafts.truncate(affordable);
            parts.end = parts.start + affordable;

            // Some runs are merged early if their handles would outgrow their memory.
            if runs.iter().map(Vec::len).sum::<usize>() >= RUNS_PER_PART * plan.parts {
                chunk = Chunk::default();
                let keep = RUNS_PER_PART * plan.parts / parts.len() / 2;
                parallel(plan.threads, &mut runs, || (), |(), runs| self.reduce(runs, keep))?;
            }
        }
        drop(chunk);
        let run_bytes = runs.iter().map(|runs| footprint(runs)).sum();
        self.merge_parts(runs, &mut drafts)?;
        Ok(Finished { drafts, run_bytes })
    }

    /// Loads the chunk, unless none of its samples is selected.
    fn fill(
        &self,
        chunk: &mut Chunk,
        samples: &Range<u64>,
        keys: &RangeInclusive<u64>,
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
            None => chunk.choose_all((samples.end - samples.start) as usize),
        }
        if any {
            let threads = (self.plan.threads, self.plan.readers);
            chunk.load(self.layout, self.text, end, (self.splitters, keys), threads)?;
        }
        Ok(any)
    }

    fn chunk_share(&self) -> f64 {
        if self.plan.chunks(self.layout) > 1 { CHUNK_SHARE } else { 1.0 }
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
        let share = |sample: u64| self.chunk_share() * sample as f64 / self.layout.samples as f64;
        let progress = self.work.step(share(samples.start), share(samples.end));
        let (done, total) = (AtomicU64::new(0), lens.iter().sum::<usize>() as u64);
        let only_chunk = self.plan.chunks(self.layout) == 1;
        let buffers = || SortBuffers {
            items: Buffer::zeroed(longest),
            lcps: Buffer::zeroed(longest + 1),
            room: Buffer::zeroed(self.plan.room.min(2 * longest)),
        };
        parallel(self.plan.threads, jobs, buffers, |buffers, (part, skip, len)| {
            chunk.gather(self.layout, part, skip, &mut buffers.items[..len]);
            let is_whole = only_chunk && len == lens[part];
            let outcome = match self.layout.width % 8 {
                0 => self.sort_items::<true>(chunk, buffers, len, is_whole),
                _ => self.sort_items::<false>(chunk, buffers, len, is_whole),
            }?;
            progress.advance(done.fetch_add(len as u64, Relaxed) + len as u64, total)?;
            Ok((part, outcome))
        })
    }

    fn format(&self) -> RunFormat {
        RunFormat::new(self.layout, self.reach)
    }

    /// A string keeps at least this many bytes past the one that sets it apart within its run.
    /// Fewer would leave more strings unresolved than they save.
    fn spare_bytes(&self) -> usize {
        let layout = self.layout;
        match self.reach {
            Reach::Whole => 8 * layout.words,
            Reach::Cut if layout.width <= MAX_BASE_WIDTH => 3,
            Reach::Cut if layout.samples > MANY_CHUNKS * self.plan.chunk_samples as u64 => 11,
            Reach::Cut => 7,
        }
    }

    fn part_writer(&self) -> PartWriter<'_> {
        PartWriter::new(self.layout, self.rows, self.unresolved, self.successors)
    }

    /// Sorts the items into a run, or into their part if they are the whole of it.
    fn sort_items<const BYTES: bool>(
        &self,
        chunk: &Chunk,
        SortBuffers { items, lcps, room }: &mut SortBuffers,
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
        let mut run = RunWriter::new(self.format(), self.runs);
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
        run: &mut RunWriter,
    ) -> Result<()> {
        let words = self.layout.words;
        let spare_bytes = self.spare_bytes();
        for (item, pair) in items.iter().zip(lcps.windows(2)) {
            let (shared, apart) = (usize::from(pair[0]) / 8, usize::from(pair[0].max(pair[1])) / 8);
            let end = words.min((apart + spare_bytes) / 8 + 1);
            run.write(
                Record { sample: chunk.sample(item), start: shared / 8, end },
                shared % 8,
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
        let format = self.format();
        reduce_runs(runs, self.fan_in(), keep, &mut |runs| {
            merge::into_run(&format, runs, self.runs)
        })
    }

    fn merge_parts(&self, runs: Vec<Vec<Stream>>, drafts: &mut [Option<Draft>]) -> Result<()> {
        let bytes = |runs: &[Stream]| runs.iter().map(Stream::len).sum::<u64>();
        let (done, total) = (AtomicU64::new(0), runs.iter().map(|runs| bytes(runs)).sum());
        let progress = self.work.step(self.chunk_share(), 1.0);
        let mut jobs: Vec<_> =
            runs.into_iter().zip(drafts).filter(|job| !job.0.is_empty()).collect();
        jobs.sort_by_key(|(runs, _)| Reverse(bytes(runs)));
        let merge_part = |(): &mut (), (mut runs, draft): (Vec<Stream>, &mut Option<Draft>)| {
            let size = bytes(&runs);
            self.reduce(&mut runs, self.fan_in())?;
            let mut part = self.part_writer();
            merge::into_part(&self.format(), runs, &mut part)?;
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
