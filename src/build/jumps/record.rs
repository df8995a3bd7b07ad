//! A shifted suffix as a record that can be compared with another without a read.
//!
//! Any two suffixes are ordered by their first `s` symbols, or else by the ranks of the samples
//! that the cover's meeting shift leads them to. A record holds those symbols and ranks. A *window*
//! is a slightly longer record, which serves all shifts of one summary suffix.

use std::cmp::Ordering;

use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, bits_for};
use crate::storage::StreamWriter;
use crate::structures::fields;
use crate::text::{Shape, bits};

/// A window or record starts with a position and an [`Origin`].
pub(super) const HEADER: usize = 16;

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
    pub text: &'a [u8],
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
pub(super) struct RecordLayout<'a> {
    cover: &'a Cover,
    pub width: u64,
    pub rank_bytes: usize,
}

impl<'a> RecordLayout<'a> {
    pub fn new(cover: &'a Cover, shape: Shape) -> Self {
        let rank_bits = bits_for(cover.next_sample(Position(shape.len)).0);
        Self { cover, width: shape.width.into(), rank_bytes: rank_bits.div_ceil(8) as usize }
    }

    /// Where the symbols begin and end, in a window that allows for `shifts` more symbols.
    pub fn text_span(&self, shifts: usize) -> (usize, usize) {
        let start = HEADER + (self.cover.residues().len() + shifts) * self.rank_bytes;
        let bits = (self.cover.period() + shifts as u64) * self.width;
        (start, start + bits.div_ceil(8) as usize + 1 + shifts.min(1))
    }

    pub fn record_bytes(&self) -> usize {
        self.text_span(0).1
    }

    /// The suffix that starts `shift` symbols into `window`, which has room for `shifts` shifts. A
    /// record of a sorted run is a window with room for none.
    #[inline]
    pub fn suffix<'b>(&self, window: &'b [u8], shifts: usize, shift: usize) -> Suffix<'b> {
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
    pub fn first_bit(&self, suffix: &Suffix) -> u64 {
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
    pub fn order(&self, a: &Suffix, b: &Suffix) -> Ordering {
        match self.difference(a, b) {
            Difference::InText(_, true) => Ordering::Greater,
            Difference::InText(_, false) => Ordering::Less,
            Difference::InRanks { ranks: [a, b], .. } => a.cmp(&b),
        }
    }

    pub fn write(&self, suffix: &Suffix, run: &mut StreamWriter) -> Result<()> {
        let (start, end) = self.text_span(0);
        run.push(&[suffix.position, suffix.origin])?;
        run.write(&suffix.ranks[..start - HEADER])?;
        run.write(&suffix.text[..end - start])
    }
}
