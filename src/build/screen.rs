//! Writing the screen, from one scan of the text.
//!
//! Threads set its bits in memory. If it does not fit there, the traces are sorted instead.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Workspace;
use super::dispatch::tuned;
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::lock::{into_inner, lock};
use crate::sort::parallel;
use crate::storage::{Buffer, Folder, SectionWriter, prefetch};
use crate::structures::screen::{MAX_CHOICES, SECTION, Trace, Windows};
use crate::text::Text;

/// The most text that a thread reads at a time.
const MAX_STRETCH: usize = 1 << 20;
/// The most samples whose traces are handed on together.
const MAX_BATCH: usize = 512;
/// How many traces ahead their word is asked for.
const LOOK_AHEAD: usize = 24;

pub(crate) fn write(work: &Workspace, folder: &Folder, cover: &Cover, text: &Text) -> Result<()> {
    let samples = cover.next_sample(Position(text.shape().len)).0;
    let windows = Windows::for_samples(text.shape().width, folder.payload(), samples);
    let scan = Scan::new(work, cover, text, windows, folder.block_size());
    let section = folder.create(SECTION)?;
    if windows.blocks * folder.block_size() as u64 <= work.memory as u64 / 4 * 3 {
        set_in_memory(&scan, &section)?;
    } else {
        set_by_sorting(&scan, &section)?;
    }
    section.finish(&[text.shape().len])
}

fn set_in_memory(scan: &Scan, section: &SectionWriter) -> Result<()> {
    let mut words = Buffer::<u64>::zeroed((scan.windows.blocks * scan.block_words) as usize);
    let shared = words.as_atomics();
    scan.run(&|records| {
        for (at, &[record]) in records.iter().enumerate() {
            if let Some([ahead]) = records.get(at + LOOK_AHEAD) {
                prefetch(shared, unpack(*ahead).0 as usize);
            }
            let (word, mask) = unpack(record);
            let (word, mask) = (&shared[word as usize], mask.to_le());
            if word.load(Relaxed) & mask != mask {
                word.fetch_or(mask, Relaxed);
            }
        }
        Ok(())
    })?;
    let step = scan.stretch_bytes.div_ceil(8 * scan.block_words as usize);
    let pieces = (0..).step_by(step).zip(words.chunks_mut(step * scan.block_words as usize));
    let write = |(): &mut (), (first, piece): (u64, &mut [u64])| {
        section.write_blocks(first, bytemuck::cast_slice_mut(piece))
    };
    parallel(scan.threads, pieces, || (), write).map(drop)
}

fn set_by_sorting(scan: &Scan, section: &SectionWriter) -> Result<()> {
    let sorter = scan.work.sorter::<u64, 1>("screen scratch", scan.work.memory / 4, 1);
    let sorter = Mutex::new(sorter.expecting(scan.samples));
    scan.run(&|records| lock(&sorter).extend(records))?;
    let mut sorted = into_inner(sorter).finish_within(scan.work.memory / 4 * 3)?;
    let mut blocks = section.appender(0, scan.stretch_bytes);
    for number in 0..scan.windows.blocks {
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

type Sink<'a> = dyn Fn(&[[u64; 1]]) -> Result<()> + Sync + 'a;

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
    bytes: Vec<u8>,
    tickets: Vec<u32>,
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
            batch: (share / (4 * cover.max_gap() + 8)).clamp(1, MAX_BATCH),
        }
    }

    /// Hands `sink` a record for each sample, in no order.
    fn run(&self, sink: &Sink) -> Result<()> {
        let (len, width) = (self.text.shape().len, u64::from(self.text.shape().width));
        let (step, next) = (8 * self.stretch_bytes as u64 / width, AtomicU64::new(0));
        parallel(self.threads, 0..self.threads, Desk::default, |desk, _| {
            loop {
                let start = next.fetch_add(step, Relaxed);
                if start >= len {
                    return Ok(());
                }
                let done = self.stretch(desk, start, len.min(start + step), sink);
                done.and_then(|()| self.work.advance(start, len))
                    .inspect_err(|_| next.store(len, Relaxed))?;
            }
        })
        .map(drop)
    }

    /// The samples from position `start` up to `end`.
    fn stretch(&self, desk: &mut Desk, start: u64, end: u64, sink: &Sink) -> Result<()> {
        let (Desk { bytes, tickets, records }, windows) = (desk, &self.windows);
        let width = u64::from(self.text.shape().width);
        let origin = start * width / 8;
        bytes.resize((end * width / 8 - origin) as usize + windows.reach(), 0);
        self.text.read_packed(origin, bytes)?;
        let [first, last] = [start, end].map(|at| self.cover.next_sample(Position(at)).0);
        for first in (first..last).step_by(self.batch) {
            let samples = first..last.min(first + self.batch as u64);
            let [from, to] = [first, samples.end - 1].map(|at| self.cover.position(Sample(at)).0);
            let bit = from * width - 8 * origin;
            tickets.resize((to - from) as usize + MAX_CHOICES, 0);
            records.resize((samples.end - first) as usize, [0]);
            tuned(
                #[inline(always)]
                || {
                    windows.draw_tickets(bytes, bit, tickets);
                    let positions = self.cover.positions(Sample(first));
                    for (record, Position(at)) in records.iter_mut().zip(positions) {
                        let own = &tickets[(at - from) as usize..];
                        let Some(own) = own.first_chunk() else { break };
                        let trace = windows.trace(bytes, bit + (at - from) * width, own);
                        let word = trace.block * self.block_words + u64::from(trace.word);
                        *record = [word << Trace::BITS | u64::from(trace.bits)];
                    }
                },
            );
            sink(records)?;
        }
        Ok(())
    }
}
