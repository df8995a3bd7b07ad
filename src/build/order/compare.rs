//! Finds where many pairs of suffixes first differ, with forward passes over the text.
//!
//! The last step holds one chunk of text at a time and passes over the text after it, reading
//! only blocks that a pair needs. That is cheap while the chunks or the pairs are few. Before it,
//! as long as it saves I/O, pieces of each pair's first suffix are carried to the second by
//! sorting, in rounds of growing length.

use super::layout::StringLayout;
use super::stretch::Stretch;
use crate::Result;
use crate::build::Workspace;
use crate::sort::{Sorted, parallel};
use crate::storage::{Buffer, Stream, StreamWriter, prefetch};
use crate::text::{Text, bits};

const LABEL: &str = "long LCPs";
const PIECE_WORDS: usize = 8;
const PIECE_BITS: u64 = 64 * PIECE_WORDS as u64;
/// `[b, a, number and whether it is the round's last piece, words of a]`.
const PIECE_FIELDS: usize = 3 + PIECE_WORDS;
/// The bytes that sorting moves for each piece, about.
const PIECE_COST: u64 = 4 * 8 * PIECE_FIELDS as u64;
const MAX_WINDOW: usize = 128 << 10;
const SETTLED: u64 = u64::MAX;

/// `[a, b, number]`: two bit offsets, `a < b`.
type Question = [u64; 3];

pub(super) struct Questions {
    asked: StreamWriter,
    count: u64,
}

impl Questions {
    pub fn new(work: &Workspace) -> Self {
        Self { asked: work.records::<u64>(LABEL, 3), count: 0 }
    }

    /// Asks how far the text agrees from the bits `a < b`.
    pub fn ask(&mut self, a: u64, b: u64) -> Result<()> {
        self.count += 1;
        self.asked.push::<Question>(&[a, b, self.count])
    }

    /// `[number, bit]` for each question in order: the first bit from `a` on that differs.
    pub fn answer(
        self,
        work: &Workspace,
        layout: &StringLayout,
        text: &Text,
    ) -> Result<Sorted<u64, 2>> {
        let comparer = Comparer::new(work, layout, text);
        let (mut open, mut answers) = (self.asked.finish()?, work.records::<u64>(LABEL, 2));
        let mut pieces = 2;
        while comparer.carrying_pays(open.len() / size_of::<Question>() as u64, pieces) {
            open = comparer.carry(open, pieces, &mut answers)?;
            pieces *= 2;
        }
        comparer.finish(open, &mut answers)?;
        sorted(work, answers.finish()?, 1, work.memory / 4, |answer: [u64; 2]| answer)
    }
}

/// The records of `stream`, mapped and sorted, to be read within `memory`.
fn sorted<const J: usize, const K: usize>(
    work: &Workspace,
    stream: Stream,
    key_words: usize,
    memory: usize,
    map: impl Fn([u64; J]) -> [u64; K],
) -> Result<Sorted<u64, K>> {
    let count = stream.len() / size_of::<[u64; J]>() as u64;
    let mut sorter = work.sorter(LABEL, 2 * work.scratch.stream_cost(), key_words).expecting(count);
    let mut records = stream.drain();
    while let Some(record) = records.next()? {
        sorter.push(map(record))?;
    }
    sorter.finish_within(memory)
}

/// A view that follows reads through the text. It reads further ahead while they stay close.
struct Window<'a> {
    text: &'a Text,
    held: Stretch,
    payload: u64,
    /// The packed bytes that a stored block holds. A gap below that saves no read.
    block_reach: u64,
    blocks: u64,
    max_blocks: u64,
}

impl Window<'_> {
    /// Some bytes of the text, the offset of `bit` in them, and how many bits follow it: a word
    /// or more.
    #[inline]
    fn at(&mut self, bit: u64) -> Result<(&[u8], u64, u64)> {
        if view(&self.held, bit).is_none() {
            self.move_to(bit / 8)?;
        }
        Ok(view(&self.held, bit).unwrap_or_default())
    }

    fn move_to(&mut self, byte: u64) -> Result<()> {
        let is_close = (self.held.start..self.held.end() + self.block_reach).contains(&byte);
        self.blocks = if is_close { self.max_blocks.min(2 * self.blocks) } else { 1 };
        let (start, reach) = (byte / self.payload * self.payload, byte + 8 + bits::SLACK as u64);
        let end = (start + self.blocks * self.payload).max(reach.next_multiple_of(self.payload));
        self.held.load(self.text, start, (end - start) as usize, 1)
    }

    fn word(&mut self, bit: u64) -> Result<u64> {
        self.at(bit).map(|(bytes, bit, _)| bits::word(bytes, bit))
    }
}

#[inline]
fn view(stretch: &Stretch, bit: u64) -> Option<(&[u8], u64, u64)> {
    let offset = bit.checked_sub(8 * stretch.start)?;
    let left = (8 * stretch.end()).checked_sub(bit + 8 * bits::SLACK as u64 - 7)?;
    (left >= 64).then(|| (stretch.bytes(), offset, left))
}

struct Comparer<'a> {
    work: &'a Workspace,
    text: &'a Text,
    text_bytes: u64,
    payload: u64,
    block_reach: u64,
    threads: usize,
    window_blocks: u64,
    /// Questions handed to the threads at a time.
    batch_len: usize,
    chunk_bytes: u64,
}

impl<'a> Comparer<'a> {
    fn new(work: &'a Workspace, layout: &StringLayout, text: &'a Text) -> Self {
        let (page, payload) = (work.scratch.stream_cost(), text.payload());
        let threads = work.threads.min(work.streams() / 64).max(1);
        let batch_len = (work.memory / 32 / size_of::<[u64; 4]>()).clamp(1, 1 << 18);
        // A short read of compressed text wastes much of its first and last block.
        let window_bytes = page.max(work.memory / 128 / threads).min(MAX_WINDOW);
        let windows = 2 * threads * (window_bytes + page);
        let others = work.memory / 8 + work.memory / 32 + page + windows;
        Self {
            work,
            text,
            text_bytes: layout.text_bytes(),
            payload: payload as u64,
            block_reach: (text.block_symbols() * layout.width / 8).max(payload as u64),
            threads,
            window_blocks: (window_bytes / payload).max(1) as u64,
            batch_len,
            chunk_bytes: work.memory.saturating_sub(others).max(payload) as u64,
        }
    }

    fn window(&self) -> Window<'a> {
        let Self { text, payload, block_reach, window_blocks: max_blocks, .. } = *self;
        Window { text, held: Stretch::default(), payload, block_reach, blocks: 1, max_blocks }
    }

    fn carrying_pays(&self, questions: u64, pieces: u64) -> bool {
        let scan = self.text_bytes.div_ceil(self.block_reach) * self.payload;
        let passes = (self.text_bytes / self.chunk_bytes / 2).saturating_mul(scan);
        let direct = passes.min(questions.saturating_mul(self.payload));
        // A round settles only some of the questions, so it has to be clearly cheaper.
        2 * (2 * scan + questions * pieces * PIECE_COST) < direct
    }

    /// Compares the next `pieces` pieces of every pair, and returns the questions still open.
    fn carry(&self, open: Stream, pieces: u64, answers: &mut StreamWriter) -> Result<Stream> {
        let (work, mut window) = (self.work, self.window());
        let pages = 3 * work.scratch.stream_cost() + (self.window_blocks * self.payload) as usize;
        let mut by_a = sorted(work, open, 1, work.memory / 4, |question: Question| question)?;
        let mut by_b = work.sorter::<u64, PIECE_FIELDS>(LABEL, by_a.memory() + pages, 1);
        while let Some([a, b, number]) = by_a.next()? {
            for piece in 0..pieces {
                let (a, b) = (a + piece * PIECE_BITS, b + piece * PIECE_BITS);
                let mut record = [0; PIECE_FIELDS];
                record[..3].copy_from_slice(&[b, a, number << 1 | u64::from(piece + 1 == pieces)]);
                for (word, bit) in record[3..].iter_mut().zip((a..).step_by(64)) {
                    *word = window.word(bit)?;
                }
                by_b.push(record)?;
            }
            work.tick(number, u64::MAX)?;
        }
        drop(by_a);
        let mut by_b = by_b.finish_within(work.memory / 2)?;
        let mut findings = work.sorter::<u64, 3>(LABEL, by_b.memory() + pages, 2);
        'pieces: while let Some([b, a, tag, words @ ..]) = by_b.next()? {
            for (word, done) in words.into_iter().zip((0..).step_by(64)) {
                let difference = word ^ window.word(b + done)?;
                if difference != 0 {
                    let mismatch = a + done + u64::from(difference.leading_zeros());
                    findings.push([tag >> 1, mismatch, SETTLED])?;
                    continue 'pieces;
                }
            }
            if tag & 1 == 1 {
                findings.push([tag >> 1, a + PIECE_BITS, b + PIECE_BITS])?;
            }
        }
        drop(by_b);
        let mut findings = findings.finish_within(work.memory - pages)?;
        let mut open = work.records::<u64>(LABEL, 3);
        while let Some([number, a, b]) = findings.next()? {
            match b {
                SETTLED => answers.push(&[number, a])?,
                _ => open.push::<Question>(&[a, b, number])?,
            }
            while findings.next_if(|later| later[0] == number)?.is_some() {}
        }
        open.finish()
    }

    fn finish(&self, open: Stream, answers: &mut StreamWriter) -> Result<()> {
        let (work, total) = (self.work, open.len() / size_of::<Question>() as u64);
        let place = |[a, b, number]: Question| [a / 8 / self.chunk_bytes, b, a, number];
        let mut questions = sorted(work, open, 2, work.memory / 8, place)?;
        let (mut chunk, mut done) = (Stretch::default(), 0);
        let mut buffer = Buffer::<[u64; 4]>::zeroed(self.batch_len.min(total as usize));
        while let Some([number, ..]) = questions.peek()? {
            let mut filled = 0;
            while let Some(place) = buffer.get_mut(filled) {
                let Some(question) = questions.next_if(|next| next[0] == number)? else { break };
                *place = question;
                filled += 1;
            }
            let batch = &mut buffer[..filled];
            // A chunk with few questions is not worth reading whole.
            let start = number * self.chunk_bytes;
            let len = self.chunk_bytes.min(self.text_bytes.saturating_sub(start) + self.payload);
            let is_dense =
                batch.len() == self.batch_len || batch.len() as u64 > len / self.block_reach / 8;
            if is_dense && (chunk.start != start || chunk.bytes().is_empty()) {
                chunk.load(self.text, start, len as usize, self.threads)?;
            }
            let share = batch.len().div_ceil(if self.threads > 1 { 4 * self.threads } else { 1 });
            let windows = || [self.window(), self.window()];
            parallel(self.threads, batch.chunks_mut(share), windows, |windows, share| {
                for at in 0..share.len() {
                    if let Some([_, _, a, _]) = share.get(at + 8) {
                        prefetch(chunk.bytes(), (a / 8).wrapping_sub(chunk.start) as usize);
                    }
                    let [_, b, a, _] = share[at];
                    share[at][2] = first_mismatch(&chunk, windows, a, b)?;
                }
                Ok(())
            })?;
            batch
                .iter()
                .try_for_each(|&[_, _, mismatch, number]| answers.push(&[number, mismatch]))?;
            done += batch.len() as u64;
            work.advance(done, total)?;
        }
        Ok(())
    }
}

/// The first bit from `a` on that differs from its counterpart after `b`. There is one, since the
/// text's last set bit is met by a zero.
fn first_mismatch(
    chunk: &Stretch,
    windows: &mut [Window; 2],
    mut a: u64,
    mut b: u64,
) -> Result<u64> {
    let [near, far] = windows;
    loop {
        let (x, x_bit, x_left) = view(chunk, a).map_or_else(|| near.at(a), Ok)?;
        let (y, y_bit, y_left) = view(chunk, b).map_or_else(|| far.at(b), Ok)?;
        let limit = x_left.min(y_left);
        let common = bits::common_bits(x, x_bit, y, y_bit, limit);
        if common < limit {
            return Ok(a + common);
        }
        (a, b) = (a + limit, b + limit);
    }
}
