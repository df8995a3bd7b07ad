//! The external sorter for records of a few words.
//!
//! It radix-sorts runs in memory, and merges them with a page for each. With several threads, the
//! caller fills one run while the others sort and write the one before, and one merges while the
//! caller takes the result.
//!
//! Records that fit never leave RAM. Otherwise it moves `O((n/B) log_{M/B}(n/M))` blocks, through
//! one open file.

use std::mem;

use super::Word;
use super::ahead::MergerAhead;
use super::merge::{Merger, reduce_runs};
use super::run::{Run, Spilling, Written};
use crate::Result;
use crate::storage::{Buffer, Scratch, Spool, Stream};

/// Small sorts stop here, and never map the whole budget.
const FIRST_CAPACITY: usize = 512;
/// Records merged at a time.
const BATCH: usize = 64;
/// How many runs to aim for, if their length is free, and the fewest bytes in each.
const SHORT_RUNS: usize = 12;
const MIN_SHORT_RUN: usize = 4 << 20;
/// Smaller runs are not worth a thread.
const OVERLAP_FROM: usize = 1 << 20;
/// The most and the least memory for the batches of a merge on another thread.
const AHEAD_BYTES: usize = 1 << 20;
const MIN_AHEAD_BYTES: usize = 64 << 10;
/// With this many runs, some are merged early, so that their list stays small.
const MAX_RUNS: usize = 2048;

/// Sorts `[W; K]` records by their first `key_words` fields. Equal keys come out in any order.
pub(crate) struct Sorter<W: Word, const K: usize> {
    records: Buffer<[W; K]>,
    len: usize,
    spare: Buffer<[W; K]>,
    spilling: Spilling<W, K>,
    runs: Vec<Stream>,
    spool: Spool,
    memory: usize,
    threads: usize,
    key_words: usize,
    expected: u64,
}

impl<W: Word, const K: usize> Sorter<W, K> {
    /// Its blocks are counted under `label`. It needs three pages, whatever `memory` says.
    pub fn new(
        scratch: &Scratch,
        label: &'static str,
        memory: usize,
        threads: usize,
        key_words: usize,
    ) -> Self {
        let (records, spare) = Default::default();
        let spool = scratch.spool(label).of_records::<W>(K);
        Self {
            records,
            len: 0,
            spare,
            spilling: Spilling::idle(),
            runs: Vec::new(),
            spool,
            memory,
            threads,
            key_words,
            expected: 0,
        }
    }

    /// Says about how many records are to come. If they cannot stay in memory anyway, shorter runs
    /// are quicker to sort, and leave the threads less to wait for at the start and the end.
    pub fn expecting(self, records: u64) -> Self {
        Self { expected: records, ..self }
    }

    #[inline]
    pub fn push(&mut self, record: [W; K]) -> Result<()> {
        if self.len == self.records.len() {
            self.make_room()?;
        }
        self.records[self.len] = record;
        self.len += 1;
        Ok(())
    }

    pub fn extend(&mut self, mut records: &[[W; K]]) -> Result<()> {
        while !records.is_empty() {
            if self.len == self.records.len() {
                self.make_room()?;
            }
            let (now, later) = records.split_at(records.len().min(self.records.len() - self.len));
            self.records[self.len..][..now.len()].copy_from_slice(now);
            self.len += now.len();
            records = later;
        }
        Ok(())
    }

    fn stream_cost(&self) -> usize {
        self.spool.scratch().stream_cost()
    }

    fn overlaps(&self) -> bool {
        self.threads > 1 && self.memory >= OVERLAP_FROM
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        let bytes = self.memory.saturating_sub(self.stream_cost()).max(2 * self.stream_cost());
        let buffers = if self.overlaps() { 3 } else { 2 };
        let mut capacity = (bytes / buffers / size_of::<[W; K]>()).max(2);
        if self.expected > capacity as u64 && self.runs.len() < 2 * SHORT_RUNS {
            let short = (self.expected / SHORT_RUNS as u64) as usize;
            capacity = capacity.min(short.max(MIN_SHORT_RUN / size_of::<[W; K]>()));
        }
        if self.records.len() < capacity {
            let wanted = if self.len == 0 { capacity.min(FIRST_CAPACITY) } else { capacity };
            let mut larger = Buffer::zeroed(wanted);
            larger[..self.len].copy_from_slice(&self.records[..self.len]);
            self.records = larger;
            return Ok(());
        }
        if self.overlaps() && self.runs.len() < MAX_RUNS {
            return self.spill_meanwhile();
        }
        self.spill()?;
        if self.runs.len() >= MAX_RUNS {
            self.reduce(MAX_RUNS / 2)?;
            self.make_room()?;
        }
        Ok(())
    }

    /// Takes the records out, with as much room beside them.
    fn take_run(&mut self) -> Run<W, K> {
        let len = mem::take(&mut self.len);
        if self.spare.len() < len {
            self.spare = Buffer::zeroed(len);
        }
        let (records, spare) = (mem::take(&mut self.records), mem::take(&mut self.spare));
        Run { records, spare, len, key_words: self.key_words }
    }

    /// Notes a written run, takes back its spare room, and returns its other buffer.
    fn accept(&mut self, (run, stream): Written<W, K>) -> Buffer<[W; K]> {
        self.runs.push(stream);
        self.spare = run.spare;
        run.records
    }

    fn spill(&mut self) -> Result<()> {
        if let Some(written) = self.spilling.wait()? {
            self.accept(written);
        }
        let written = self.take_run().write(&self.spool, self.threads)?;
        self.records = self.accept(written);
        Ok(())
    }

    fn spill_meanwhile(&mut self) -> Result<()> {
        // A caller that has to wait for the sort has no use for its own core.
        let threads = self.threads - usize::from(!self.spilling.is_at_work());
        let free = self.spilling.wait()?.map(|written| self.accept(written));
        let run = self.take_run();
        self.records = free.unwrap_or_else(|| Buffer::zeroed(run.len));
        self.spilling.start(run, self.spool.clone(), threads)
    }

    /// Gives up the empty buffers, and uses their memory to merge down to `keep` runs.
    fn reduce(&mut self, keep: usize) -> Result<()> {
        (self.records, self.spare) = Default::default();
        let fan_in = (self.memory / self.stream_cost()).saturating_sub(1);
        reduce_runs(&mut self.runs, fan_in, keep, &mut |runs| {
            let mut merger = Merger::<W, K>::new(runs, self.key_words)?;
            let (mut merged, mut batch) = (self.spool.writer(), [[W::default(); K]; BATCH]);
            while let len @ 1.. = merger.fill(&mut batch)? {
                merged.write(bytemuck::cast_slice(&batch[..len]))?;
            }
            merged.finish()
        })
    }

    pub fn finish(self) -> Result<Sorted<W, K>> {
        let memory = self.memory;
        self.finish_within(memory)
    }

    /// Finishes so that reading the result takes at most `memory`, which leaves the rest of the
    /// budget to whatever takes the records.
    pub fn finish_within(mut self, memory: usize) -> Result<Sorted<W, K>> {
        let held = self.len * size_of::<[W; K]>();
        if self.runs.is_empty() && self.spilling.is_idle() && held <= memory {
            let Run { records: batch, len, .. } = self.take_run().sort(self.threads)?;
            return Ok(Sorted { batch, at: 0, len, source: Source::Spent, memory: held });
        }
        self.spill()?;
        self.reduce(memory / self.stream_cost())?;
        let pages = self.runs.len() * self.stream_cost();
        let batches = memory.saturating_sub(pages).min(AHEAD_BYTES.min(self.memory / 32));
        let is_ahead = self.overlaps() && self.runs.len() > 1 && batches >= MIN_AHEAD_BYTES;
        let merger = Merger::new(self.runs, self.key_words)?;
        let (source, batch, memory) = if is_ahead {
            let (merger, batch) = MergerAhead::start(merger, batches)?;
            (Source::Ahead(merger), batch, pages + batches)
        } else {
            (Source::Here(merger), Buffer::zeroed(BATCH), pages)
        };
        Ok(Sorted { batch, at: 0, len: 0, source, memory })
    }
}

/// The records of a [`Sorter`], in order.
pub(crate) struct Sorted<W: Word, const K: usize> {
    batch: Buffer<[W; K]>,
    at: usize,
    len: usize,
    source: Source<W, K>,
    memory: usize,
}

/// Where the records after the batch come from.
enum Source<W, const K: usize> {
    Here(Merger<W, K>),
    Ahead(MergerAhead<W, K>),
    Spent,
}

impl<W: Word, const K: usize> Sorted<W, K> {
    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        self.memory
    }

    #[inline]
    pub fn peek(&mut self) -> Result<Option<[W; K]>> {
        if self.at == self.len && !self.refill()? {
            return Ok(None);
        }
        Ok(Some(self.batch[self.at]))
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<[W; K]>> {
        self.next_if(|_| true)
    }

    /// The next record, if it is `wanted`.
    #[inline]
    pub fn next_if(&mut self, wanted: impl FnOnce(&[W; K]) -> bool) -> Result<Option<[W; K]>> {
        let record = self.peek()?.filter(wanted);
        self.at += usize::from(record.is_some());
        Ok(record)
    }

    fn refill(&mut self) -> Result<bool> {
        (self.at, self.len) = (0, 0);
        self.len = match &mut self.source {
            Source::Here(merger) => merger.fill(&mut self.batch)?,
            Source::Ahead(merger) => merger.exchange(&mut self.batch)?,
            Source::Spent => 0,
        };
        if self.len == 0 {
            self.source = Source::Spent;
        }
        Ok(self.len > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::Workspace;

    fn sort<W: Word>(work: &Workspace, records: &[[W; 3]], key_words: usize) -> Vec<[W; 3]> {
        let mut sorter = work.sorter("test", 0, key_words);
        let (one_by_one, at_once) = records.split_at(records.len() / 2);
        one_by_one.iter().for_each(|&record| sorter.push(record).unwrap());
        sorter.extend(at_once).unwrap();
        let mut sorted = sorter.finish_within(work.memory / 2).unwrap();
        assert!(sorted.memory() <= work.memory / 2);
        std::iter::from_fn(|| sorted.next().unwrap()).collect()
    }

    fn agrees_with_the_standard_sort<W: Word>(seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (len, memory) = [(30, 4 << 10), (5000, 4 << 10), (3000, 1 << 20), (300_000, 3 << 20)]
            [seed as usize % 4];
        let work = Workspace::for_tests(512, memory, rng.usize(1..4));
        let masks = [(); 3].map(|()| W::MAX.get() >> rng.u32(..8 * size_of::<W>() as u32));
        let (skew, len) = (rng.u32(1..64), rng.usize(..len));
        let mut field = |mask: u64| W::of((rng.u64(..) & mask) >> rng.u32(..skew));
        let mut records: Vec<_> = (0..len).map(|_| masks.map(&mut field)).collect();
        let key_words = seed as usize % 3 + 1;
        let mut sorted = sort(&work, &records, key_words);
        assert!(sorted.is_sorted_by(|a, b| a[..key_words] <= b[..key_words]), "seed {seed}");
        sorted.sort_unstable();
        records.sort_unstable();
        assert!(sorted == records, "seed {seed}");
    }

    #[test]
    fn sorts_skewed_keys_in_memory_and_in_many_passes() {
        (0..24).for_each(agrees_with_the_standard_sort::<u32>);
        (24..48).for_each(agrees_with_the_standard_sort::<u64>);
    }

    #[test]
    fn writes_each_record_once_for_each_pass() {
        let records: Vec<_> = (0..100_000u32).map(|at| [at.wrapping_mul(0x9E37_79B9); 3]).collect();
        let passes = |memory| {
            let work = Workspace::for_tests(512, memory, 1);
            sort(&work, &records, 1);
            let written = work.scratch.device().stats().blocks_written as f64 * 512.0;
            (written / size_of_val(&records[..]) as f64).round() as u64
        };
        assert_eq!([4 << 20, 256 << 10, 16 << 10, 4 << 10].map(passes), [0, 1, 2, 4]);
    }
}
