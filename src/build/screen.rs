//! Writing a screen, from one scan of the text.
//!
//! Threads set its bits in memory. If it does not fit there, they first distribute the traces
//! to *buckets*, stretches of the screen that do.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::lock::{into_inner, lock};
use crate::machine::tuned;
use crate::sort::parallel;
use crate::storage::{Buffer, Folder, SectionWriter, Stream, StreamWriter, prefetch_far};
use crate::structures::screen::{Trace, WINDOW, Windows};
use crate::text::Text;
use crate::text::bits::SLACK;

/// The most text that a thread reads at a time.
const MAX_STRETCH: usize = 512 << 10;
/// The most samples whose traces are handed on together.
const MAX_BATCH: usize = 512;
/// Threads set bits in copies of their own, or else in turns. That is quicker than atomic writes.
const MAX_COPIES: usize = 4;
/// The share of the progress that the scan makes up, if buckets follow.
const SCAN_SHARE: f64 = 0.8;
/// More buckets would be more streams than the processor's cache serves well.
const MAX_BUCKETS: usize = 128;
/// What a scanning thread holds at most: its stretch, the text's decoder, and a batch's hashes.
const SCAN_THREAD_BYTES: usize = 4 * MAX_STRETCH;
const SCRATCH: &str = "screen scratch";
/// How many traces ahead their word is asked for.
const LOOK_AHEAD: usize = 32;

pub(crate) fn write(work: &Workspace, folder: &Folder, cover: &Cover, text: &Text) -> Result<()> {
    let samples = cover.next_sample(Position(text.shape().len)).0;
    let screens = Windows::for_samples(text.shape().width, folder, samples);
    let along = |done: usize| done as f64 / screens.len() as f64;
    screens.iter().enumerate().try_for_each(|(done, &windows)| {
        write_one(&work.step(along(done), along(done + 1)), folder, cover, text, windows)
    })
}

fn write_one(
    work: &Workspace,
    folder: &Folder,
    cover: &Cover,
    text: &Text,
    windows: Windows,
) -> Result<()> {
    let section = windows.create(folder)?;
    let room = work.memory - (work.memory / 4).min(work.threads * SCAN_THREAD_BYTES);
    let fitting = room as u64 / (windows.blocks * folder.block_size() as u64);
    let scanning = &work.step(0.0, if fitting > 0 { 1.0 } else { SCAN_SHARE });
    let scan = Scan::new(scanning, cover, text, windows, folder.block_size());
    if fitting > 0 {
        set_in_memory(&scan, &section, fitting.min(MAX_COPIES.min(scan.threads) as u64) as usize)?;
    } else {
        set_by_buckets(&scan, &section, &work.step(SCAN_SHARE, 1.0))?;
    }
    windows.finish(section, text.shape())
}

fn set_in_memory(scan: &Scan, section: &SectionWriter, copies: usize) -> Result<()> {
    let len = (scan.windows.blocks * scan.block_words) as usize;
    let copies: Vec<_> = (0..copies).map(|_| Mutex::new(Buffer::<u64>::zeroed(len))).collect();
    scan.run(&|thread, records| {
        set_bits(&mut lock(&copies[thread % copies.len()]), 0, records);
        Ok(())
    })?;
    let mut copies: Vec<_> = copies.into_iter().map(into_inner).collect();
    let Some((words, others)) = copies.split_first_mut() else { return Ok(()) };
    let step = scan.stretch_bytes.next_multiple_of(8 * scan.block_words as usize) / 8;
    let write = |(): &mut (), (first, piece): (usize, &mut [u64])| {
        for other in &*others {
            piece.iter_mut().zip(&other[first..]).for_each(|(word, more)| *word |= more);
        }
        section.write_blocks(first as u64 / scan.block_words, bytemuck::cast_slice_mut(piece))
    };
    parallel(scan.threads, (0..).step_by(step).zip(words.chunks_mut(step)), || (), write).map(drop)
}

/// Sets the bits of `records` in `words`, of which the first is the screen's word `first`.
fn set_bits(words: &mut [u64], first: u64, records: &[u64]) {
    let fetch = |words: &[u64], record| prefetch_far(words, (unpack(record).0 - first) as usize);
    records.iter().take(LOOK_AHEAD).for_each(|&record| fetch(words, record));
    for (at, &record) in records.iter().enumerate() {
        if let Some(&ahead) = records.get(at + LOOK_AHEAD) {
            fetch(words, ahead);
        }
        let (word, mask) = unpack(record);
        words[(word - first) as usize] |= mask.to_le();
    }
}

/// Whole blocks of the screen, and the records that fall in them.
struct Bucket {
    words: Range<u64>,
    records: Vec<Stream>,
}

/// Hands records to buckets. Each spans a power of two of words, so its records share their high
/// bits, which the streams then leave out.
struct Distributor {
    words: Range<u64>,
    span_bits: u32,
    writers: Vec<StreamWriter>,
}

impl Distributor {
    /// It holds `work`'s memory at most.
    fn new(work: &Workspace, words: Range<u64>, block_words: u64) -> Self {
        let (len, most) = (words.end - words.start, work.streams().clamp(2, MAX_BUCKETS));
        let span = len.div_ceil(most as u64).next_power_of_two().max(block_words);
        let writers = (0..len.div_ceil(span)).map(|_| work.records::<u64>(SCRATCH, 1)).collect();
        Self { words, span_bits: span.ilog2(), writers }
    }

    fn push(&mut self, records: &[u64]) -> Result<()> {
        records.iter().try_for_each(|record| {
            let bucket = (unpack(*record).0 - self.words.start) >> self.span_bits;
            self.writers[bucket as usize].push(record)
        })
    }

    fn finish(self) -> Result<Vec<Bucket>> {
        let (Range { start, end }, span) = (self.words, 1 << self.span_bits);
        let bucket = |(first, writer): (u64, StreamWriter)| {
            Ok(Bucket { words: first..end.min(first + span), records: vec![writer.finish()?] })
        };
        (start..).step_by(span as usize).zip(self.writers).map(bucket).collect()
    }
}

fn set_by_buckets(scan: &Scan, section: &SectionWriter, work: &Workspace) -> Result<()> {
    let work = &work.share(work.memory / 4 * 3 / scan.threads, 1);
    let words = scan.windows.blocks * scan.block_words;
    let new = |_| Mutex::new(Distributor::new(work, 0..words, scan.block_words));
    let distributors: Vec<_> = (0..scan.threads).map(new).collect();
    scan.run(&|thread, records| lock(&distributors[thread]).push(records))?;
    let mut shares = distributors.into_iter().map(|one| into_inner(one).finish());
    let mut buckets = shares.next().transpose()?.unwrap_or_default();
    for share in shares {
        buckets.iter_mut().zip(share?).for_each(|(all, more)| all.records.extend(more.records));
    }
    let write = |(): &mut (), bucket: Bucket| {
        work.advance(bucket.words.start, words)?;
        bucket.write(work, section, scan.block_words)
    };
    parallel(scan.threads, buckets, || (), write).map(drop)
}

impl Bucket {
    /// Sets its bits, after a further distribution if it is too large for `work`'s memory.
    fn write(self, work: &Workspace, section: &SectionWriter, block_words: u64) -> Result<()> {
        let Range { start, end } = self.words;
        let room = work.memory.saturating_sub(work.scratch.stream_cost());
        if end - start > block_words.max(room as u64 / 8) {
            let mut distributor = Distributor::new(&work.share(room, 1), start..end, block_words);
            self.read(|records| distributor.push(records))?;
            let mut buckets = distributor.finish()?.into_iter();
            return buckets.try_for_each(|bucket| bucket.write(work, section, block_words));
        }
        let mut words = Buffer::<u64>::zeroed((end - start) as usize);
        self.read(|records| {
            set_bits(&mut words, start, records);
            Ok(())
        })?;
        section.write_blocks(start / block_words, bytemuck::cast_slice_mut(&mut words))
    }

    fn read(self, mut take: impl FnMut(&[u64]) -> Result<()>) -> Result<()> {
        // Pages and frames hold whole words, and start on one.
        let mut drain = |stream: Stream| {
            stream.drain().for_each_piece(|records| take(bytemuck::cast_slice(records)))
        };
        self.records.into_iter().try_for_each(&mut drain)
    }
}

/// A record's word, counted over whole blocks, and the bits to set in it.
#[inline(always)]
fn unpack(record: u64) -> (u64, u64) {
    (record >> Trace::BITS, Trace::mask(record as u32))
}

/// Takes a thread's number and some of its records.
type Sink<'a> = dyn Fn(usize, &[u64]) -> Result<()> + Sync + 'a;

/// A pass over all windows. It takes a quarter of the memory at most.
struct Scan<'a> {
    work: &'a Workspace,
    cover: &'a Cover,
    text: &'a Text,
    windows: Windows,
    block_words: u64,
    threads: usize,
    stretch_bytes: usize,
    batch: usize,
}

/// One thread's memory.
#[derive(Default)]
struct ScanBuffers {
    packed: Vec<u8>,
    spelt: Vec<u8>,
    fours: Vec<u32>,
    hashes: Vec<u32>,
    records: Vec<u64>,
}

impl<'a> Scan<'a> {
    fn new(
        work: &'a Workspace,
        cover: &'a Cover,
        text: &'a Text,
        windows: Windows,
        block_size: usize,
    ) -> Self {
        let threads = work.threads.min(work.memory / 32 / block_size).max(1);
        let share = work.memory / 8 / threads;
        Self {
            work,
            cover,
            text,
            windows,
            block_words: block_size as u64 / 8,
            threads,
            stretch_bytes: share.min(MAX_STRETCH),
            batch: (share / (18 * cover.max_gap() + 8)).clamp(1, MAX_BATCH),
        }
    }

    /// Hands `sink` a record for each sample, in no order.
    fn run(&self, sink: &Sink) -> Result<()> {
        let (len, width) = (self.text.shape().len, u64::from(self.text.shape().width));
        let (step, next) = (8 * self.stretch_bytes as u64 / width, AtomicU64::new(0));
        parallel(self.threads, 0..self.threads, ScanBuffers::default, |buffers, thread| {
            loop {
                let start = next.fetch_add(step, Relaxed);
                if start >= len {
                    return Ok(());
                }
                let done = self.stretch(buffers, start..len.min(start + step), &|records| {
                    sink(thread, records)
                });
                done.and_then(|()| self.work.advance(start, len))
                    .inspect_err(|_| next.store(len, Relaxed))?;
            }
        })
        .map(drop)
    }

    /// The samples among some positions.
    fn stretch(
        &self,
        buffers: &mut ScanBuffers,
        Range { start, end }: Range<u64>,
        sink: &dyn Fn(&[u64]) -> Result<()>,
    ) -> Result<()> {
        let (ScanBuffers { packed, spelt, fours, hashes, records }, windows) =
            (buffers, &self.windows);
        let width = u64::from(self.text.shape().width);
        let (origin, reach) = (start * width / 8, end + WINDOW as u64 + 8);
        packed.resize((reach * width / 8 - origin) as usize + SLACK, 0);
        self.text.read_packed(origin, packed)?;
        let room = 2 * self.batch * self.cover.max_gap() + WINDOW + 8;
        spelt.resize(room, 0);
        [&mut *fours, hashes].into_iter().for_each(|numbers| numbers.resize(room, 0));
        let [first, last] = [start, end].map(|at| self.cover.next_sample(Position(at)).0);
        for first in (first..last).step_by(self.batch) {
            let len = self.batch.min((last - first) as usize);
            let from = self.cover.position(Sample(first)).0;
            let offset = |Position(at)| (at - from) as usize * windows.symbol_bytes;
            let bytes = offset(self.cover.position(Sample(first + len as u64 - 1))) + WINDOW;
            let spelt = &mut spelt[..bytes.next_multiple_of(8)];
            records.resize(len, 0);
            tuned(
                #[inline(always)]
                || {
                    windows.spell(packed, (from * width - 8 * origin) as usize, spelt);
                    windows.hash_grams(spelt, fours, hashes);
                    let (windows, hashes, block_words) = (*windows, &hashes[..], self.block_words);
                    for (record, at) in records.iter_mut().zip(self.cover.positions(Sample(first)))
                    {
                        let trace = windows.trace(&hashes[offset(at)..]);
                        let word = trace.block * block_words + u64::from(trace.word);
                        *record = word << Trace::BITS | u64::from(trace.bits);
                    }
                },
            );
            sink(records)?;
        }
        Ok(())
    }
}
