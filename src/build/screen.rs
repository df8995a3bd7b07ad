//! Writing the screen, from one scan of the text.
//!
//! Threads set its bits in memory. If it does not fit there, the traces are sorted instead.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Workspace;
use super::dispatch::tuned;
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::lock::{into_inner, lock};
use crate::sort::parallel;
use crate::storage::{Buffer, Folder, SectionWriter, prefetch_far};
use crate::structures::screen::{SECTION, Trace, WINDOW, Windows};
use crate::text::Text;
use crate::text::bits::SLACK;

/// The most text that a thread reads at a time.
const MAX_STRETCH: usize = 512 << 10;
/// The most samples whose traces are handed on together.
const MAX_BATCH: usize = 512;
/// Threads set bits in copies of their own, or else in turns. That is quicker than atomic writes.
const MAX_COPIES: usize = 4;
/// The share of the progress that the scan makes up, if a merge follows.
const SCAN_SHARE: f64 = 0.6;
/// Blocks between two reports of that merge.
const REPORT_EVERY: u64 = 32;
/// How many traces ahead their word is asked for.
const LOOK_AHEAD: usize = 32;

pub(crate) fn write(work: &Workspace, folder: &Folder, cover: &Cover, text: &Text) -> Result<()> {
    let samples = cover.next_sample(Position(text.shape().len)).0;
    let windows = Windows::for_samples(text.shape().width, folder, samples);
    let section = folder.create(SECTION)?;
    let fitting = work.memory as u64 / 4 * 3 / (windows.blocks * folder.block_size() as u64);
    let scanning = &work.step(0.0, if fitting > 0 { 1.0 } else { SCAN_SHARE });
    let scan = Scan::new(scanning, cover, text, windows, folder.block_size());
    if fitting > 0 {
        set_in_memory(&scan, &section, fitting.min(MAX_COPIES.min(scan.threads) as u64) as usize)?;
    } else {
        set_by_sorting(&scan, &section, &work.step(SCAN_SHARE, 1.0))?;
    }
    windows.finish(section, text.shape())
}

fn set_in_memory(scan: &Scan, section: &SectionWriter, copies: usize) -> Result<()> {
    let len = (scan.windows.blocks * scan.block_words) as usize;
    let copies: Vec<_> = (0..copies).map(|_| Mutex::new(Buffer::<u64>::zeroed(len))).collect();
    scan.run(&|thread, records| {
        let words = &mut lock(&copies[thread % copies.len()])[..];
        let fetch =
            |words: &[u64], &[record]: &[u64; 1]| prefetch_far(words, unpack(record).0 as usize);
        records.iter().take(LOOK_AHEAD).for_each(|record| fetch(words, record));
        for (at, &[record]) in records.iter().enumerate() {
            if let Some(ahead) = records.get(at + LOOK_AHEAD) {
                fetch(words, ahead);
            }
            let (word, mask) = unpack(record);
            words[word as usize] |= mask.to_le();
        }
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

fn set_by_sorting(scan: &Scan, section: &SectionWriter, merging: &Workspace) -> Result<()> {
    let sorter = scan.work.sorter::<u64, 1>("screen scratch", scan.work.memory / 4, 1);
    let sorter = Mutex::new(sorter.expecting(scan.samples));
    scan.run(&|_, records| lock(&sorter).extend(records))?;
    let mut sorted = into_inner(sorter).finish_within(scan.work.memory / 4 * 3)?;
    let mut blocks = section.appender(0, scan.stretch_bytes);
    for number in 0..scan.windows.blocks {
        if number.is_multiple_of(REPORT_EVERY) {
            merging.advance(number, scan.windows.blocks)?;
        }
        let (words, first) = (blocks.block()?.as_chunks_mut().0, number * scan.block_words);
        while let Some([record]) = sorted.next_if(|&[r]| unpack(r).0 < first + scan.block_words)? {
            let (word, mask) = unpack(record);
            let word = &mut words[(word - first) as usize];
            *word = (u64::from_le_bytes(*word) | mask).to_le_bytes();
        }
    }
    blocks.finish()
}

/// A record's word, counted over whole blocks, and the bits to set in it.
#[inline(always)]
fn unpack(record: u64) -> (u64, u64) {
    (record >> Trace::BITS, Trace::mask(record as u32))
}

/// Takes a thread's number and some of its records.
type Sink<'a> = dyn Fn(usize, &[[u64; 1]]) -> Result<()> + Sync + 'a;

/// A pass over all windows. It takes a quarter of the memory at most.
struct Scan<'a> {
    work: &'a Workspace,
    cover: &'a Cover,
    text: &'a Text,
    windows: Windows,
    samples: u64,
    block_words: u64,
    threads: usize,
    stretch_bytes: usize,
    batch: usize,
}

/// One thread's memory.
#[derive(Default)]
struct Desk {
    packed: Vec<u8>,
    spelt: Vec<u8>,
    fours: Vec<u32>,
    hashes: Vec<u32>,
    records: Vec<[u64; 1]>,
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
            samples: cover.next_sample(Position(text.shape().len)).0,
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
        parallel(self.threads, 0..self.threads, Desk::default, |desk, thread| {
            loop {
                let start = next.fetch_add(step, Relaxed);
                if start >= len {
                    return Ok(());
                }
                let done = self
                    .stretch(desk, start..len.min(start + step), &|records| sink(thread, records));
                done.and_then(|()| self.work.advance(start, len))
                    .inspect_err(|_| next.store(len, Relaxed))?;
            }
        })
        .map(drop)
    }

    /// The samples among some positions.
    fn stretch(
        &self,
        desk: &mut Desk,
        Range { start, end }: Range<u64>,
        sink: &dyn Fn(&[[u64; 1]]) -> Result<()>,
    ) -> Result<()> {
        let (Desk { packed, spelt, fours, hashes, records }, windows) = (desk, &self.windows);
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
            records.resize(len, [0]);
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
                        *record = [word << Trace::BITS | u64::from(trace.bits)];
                    }
                },
            );
            sink(records)?;
        }
        Ok(())
    }
}
