//! All layers of one part of the text, built in memory.
//!
//! The result is one stream of the part's columns, level after level. For fast locating, each
//! layer starts with its rows' sample numbers.
//!
//! A row is one word, an *item*. From the low end it holds the sample's index in the chunk, how
//! many of the drops it survives, and a window on the text's bits to its left. Levels take their
//! digits from the window, so the text is read at random only once in several levels.

use std::mem;
use std::ops::Range;

use byteorder::{BigEndian, ByteOrder};

use super::deal::{Hand, read_hand};
use super::plan::Parts;
use super::tally::Tally;
use super::{Number, Stage, lock};
use crate::Result;
use crate::ids::{Sample, bits_for};
use crate::sort::parallel;
use crate::storage::{Buffer, Stream, StreamWriter};
use crate::structures::layers::{Cell, Digit, gaps};

/// A cover has at most five different gaps.
const LIFE_BITS: u32 = 3;

/// The cells that are written at a time.
const PIECE: usize = 1024;

/// Bytes before the text in memory, so that a window may start before its first symbol.
const MARGIN: usize = 8;

/// One thread's memory, which serves chunk after chunk.
struct Chunk<'a> {
    stage: &'a Stage<'a>,
    /// For each residue, how many drops its rows survive.
    lives: Vec<u64>,
    index_bits: u32,
    items: Buffer<u64>,
    spare: Buffer<u64>,
    text: Buffer<u8>,
    /// The byte of the whole text that follows the margin.
    first_byte: u64,
    first_sample: u64,
    rows: usize,
}

/// Returns each part's stream of columns, and writes its slice of the inverse array.
pub(super) fn build_all<N: Number>(
    stage: &Stage,
    parts: &Parts,
    hands: Vec<Hand>,
) -> Result<Vec<Stream>> {
    let capacity = parts.samples(0).count();
    parallel(
        stage.plan.chunk_threads,
        hands.into_iter().enumerate(),
        || Chunk::new(stage, capacity),
        |chunk, (part, hand)| {
            chunk.load::<N>(parts.samples(part), hand)?;
            chunk.columns::<N>()
        },
    )
}

impl<'a> Chunk<'a> {
    fn new(stage: &'a Stage<'a>, capacity: usize) -> Self {
        let (cover, gaps) = (stage.cover, gaps(stage.cover));
        let drops = |gap: usize| (1..gap).filter(|shorter| gaps.contains(shorter)).count() as u64;
        let symbols = (capacity.div_ceil(gaps.len()) + 1) * cover.period() as usize;
        Self {
            stage,
            lives: gaps.iter().map(|&gap| drops(gap)).collect(),
            index_bits: bits_for(capacity as u64),
            items: Buffer::zeroed(capacity),
            spare: Buffer::zeroed(capacity),
            text: Buffer::zeroed(MARGIN + symbols * stage.text.shape().width as usize / 8 + 2),
            first_byte: 0,
            first_sample: 0,
            rows: 0,
        }
    }

    /// Reads the rows of layer 0 and their text, and writes the ranks in text order.
    fn load<N: Number>(&mut self, samples: Range<u64>, hand: Hand) -> Result<()> {
        let Stage { cover, text, inverse, plan, .. } = self.stage;
        (self.first_sample, self.rows) = (samples.start, (samples.end - samples.start) as usize);
        let (mut items, ranks) = (self.items.iter_mut(), &mut self.spare[..self.rows]);
        read_hand::<N>(hand, |[sample, rank]| {
            let index = sample.into() - samples.start;
            ranks[index as usize] = rank.into();
            if let Some(item) = items.next() {
                *item = index;
            }
            Ok(())
        })?;
        inverse.write(Sample(samples.start), ranks, plan.inverse_buffer)?;

        let bit = |sample| cover.position(Sample(sample)).0 * u64::from(text.shape().width);
        self.first_byte = bit(samples.start.saturating_sub(1)) / 8;
        let bytes = (bit(samples.end - 1).div_ceil(8) - self.first_byte) as usize;
        text.read_packed(self.first_byte, &mut self.text[MARGIN..][..bytes])
    }

    fn columns<N: Number>(&mut self) -> Result<Stream> {
        let stage = self.stage;
        let (digits, mut out) = (&stage.schedule.digits, stage.spool.writer());
        // The bits that the levels have taken so far, and the lowest of the window still unused.
        let (mut taken, mut shift) = (0, u64::BITS);
        let (mut drops, mut first_total, mut work) = (0, 0, 0);
        for (level, &digit) in digits.iter().enumerate() {
            if stage.fast_locate && digit.shift == 0 {
                self.write_samples::<N>(&mut out)?;
            }
            if shift + digit.bits > u64::BITS {
                self.refill(taken);
                shift = self.index_bits + LIFE_BITS;
            }
            work += self.rows as u64;
            let (dropped, life_at) = (digit.values(), self.index_bits);
            let value = move |item: u64| (item >> shift) as usize & (dropped - 1);
            let value_or_drop = move |item: u64| {
                if item >> life_at & ((1 << LIFE_BITS) - 1) == drops {
                    dropped
                } else {
                    value(item)
                }
            };
            let go_on = stage.fast_locate || level + 1 < digits.len();
            let tally = match digit.planes() {
                _ if !digit.drops => self.level::<u8>(digit, value, go_on, &mut out),
                ..=8 => self.level::<u8>(digit, value_or_drop, go_on, &mut out),
                _ => self.level::<u16>(digit, value_or_drop, go_on, &mut out),
            }?;
            for (total, count) in lock(&stage.totals)[first_total..].iter_mut().zip(tally.counts())
            {
                *total += u64::from(count);
            }
            (taken, shift) = (taken + digit.bits, shift + digit.bits);
            (drops, first_total) = (drops + u64::from(digit.drops), first_total + digit.values());
        }
        if stage.fast_locate {
            self.write_samples::<N>(&mut out)?;
        }
        stage.advance(work)?;
        out.finish()
    }

    /// Moves each item's window to the bits that end `taken` bits before its sample.
    fn refill(&mut self, taken: u32) {
        let (cover, width) = (self.stage.cover, u64::from(self.stage.text.shape().width));
        let (text, lives, index_bits) = (&self.text[..], &self.lives[..], self.index_bits);
        let (first_sample, origin) = (self.first_sample, 8 * self.first_byte + u64::from(taken));
        let (period, residues) = (cover.period(), cover.residues());
        for item in &mut self.items[..self.rows] {
            let index = *item & ((1 << index_bits) - 1);
            let (periods, residue) = cover.split(Sample(first_sample + index));
            let end = (periods * period + u64::from(residues[residue])) * width - origin;
            let window =
                BigEndian::read_u64(&text[end.div_ceil(8) as usize..]) >> (end.wrapping_neg() % 8);
            let life = if first_sample + index == 0 { 0 } else { lives[residue] };
            *item = (window << LIFE_BITS | life) << index_bits | index;
        }
    }

    /// Writes one level's column and, if the layers `go_on`, partitions the items by it.
    fn level<C: Cell>(
        &mut self,
        digit: Digit,
        cell_of: impl Fn(u64) -> usize,
        go_on: bool,
        out: &mut StreamWriter,
    ) -> Result<Tally> {
        let (items, next) = (&self.items[..self.rows], &mut self.spare[..]);
        let (mut tally, mut cells) = (Tally::new(digit.values()), [C::zeroed(); PIECE]);
        for items in items.chunks(PIECE) {
            let cells = &mut cells[..items.len()];
            cells.iter_mut().zip(items).for_each(|(cell, &item)| *cell = C::new(cell_of(item)));
            tally.add(cells);
            out.write(bytemuck::cast_slice(cells))?;
        }
        if go_on {
            let mut cursors = tally.cursors();
            self.rows = cursors.peek(digit.values());
            items.iter().for_each(|&item| next[cursors.next(cell_of(item))] = item);
            mem::swap(&mut self.items, &mut self.spare);
        }
        Ok(tally)
    }

    fn write_samples<N: Number>(&self, out: &mut StreamWriter) -> Result<()> {
        let sample = |item: u64| N::new(self.first_sample + (item & ((1 << self.index_bits) - 1)));
        self.items[..self.rows].iter().try_for_each(|&item| out.push(&sample(item)))
    }
}
