//! Sorted runs of front-coded strings.
//!
//! A record is a sample and the words `start..end` of its string, where `start` is the number of
//! whole words shared with the string before. A string may be cut short: `end` is then below the
//! layout's word count.

use super::layout::{Fields, Layout};
use crate::Result;
use crate::ids::{Sample, bits_for};
use crate::storage::{Stream, StreamReader, StreamWriter, prefetch};

/// Words are moved this many at a time, which is all of most records'.
pub(super) const STRIDE: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct RunFormat {
    header: Fields<2>,
    count_bits: u32,
    pub words: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub sample: Sample,
    pub start: usize,
    pub end: usize,
}

impl RunFormat {
    pub fn new(layout: &Layout) -> Self {
        let count_bits = bits_for(layout.words as u64);
        let header = Fields::new([bits_for(layout.samples), 2 * count_bits]);
        Self { header, count_bits, words: layout.words }
    }

    /// Room for a string, and for what [`copy_loosely`] moves past its end.
    pub fn string(&self) -> Box<[u64]> {
        vec![0; self.words + 2 * STRIDE].into()
    }

    /// The bytes of a record with its whole string.
    pub fn longest(&self) -> usize {
        self.header.size + 8 * self.words
    }

    /// Appends `record`. `words(i)` gives its words from `i` on, and anything past the end.
    #[inline(always)]
    pub fn write(
        &self,
        run: &mut StreamWriter,
        record: Record,
        words: impl Fn(usize) -> [u64; STRIDE],
    ) -> Result<()> {
        let Record { sample, start, end } = record;
        self.header.write(run, [sample.0, (start << self.count_bits | end) as u64])?;
        if start == end {
            return Ok(());
        }
        let Some(room) = run.room().get_mut(..8 * (end - start + STRIDE)) else {
            return (start..end).try_for_each(|at| run.push(&words(at)[0]));
        };
        let (places, _) = room.as_chunks_mut::<{ 8 * STRIDE }>();
        for (place, first) in places.iter_mut().zip((start..).step_by(STRIDE)) {
            *place = bytemuck::cast(words(first));
            if first + STRIDE >= end {
                break;
            }
        }
        run.advance(8 * (end - start));
        Ok(())
    }
}

/// Copies the first `len` bytes of `from`, and up to two strides more, without a call.
#[inline(always)]
pub(super) fn copy_loosely(to: &mut [u8], from: &[u8], len: usize) {
    let mut at = 0;
    loop {
        to[at..][..16 * STRIDE].copy_from_slice(&from[at..][..16 * STRIDE]);
        at += 16 * STRIDE;
        if at >= len {
            break;
        }
    }
}

/// A run, with the string at its head. Only the head's words `start..end` are valid.
pub(super) struct RunReader {
    stream: StreamReader,
    pub head: Record,
    pub words: Box<[u64]>,
}

impl RunReader {
    pub fn new(format: &RunFormat, run: Stream) -> Self {
        let words = format.string();
        Self { stream: run.drain(), head: Record::default(), words }
    }

    /// Moves on to the next record, if there is one.
    #[inline(always)]
    pub fn advance(&mut self, format: &RunFormat) -> Result<bool> {
        let Some([sample, span]) = format.header.read(&mut self.stream)? else { return Ok(false) };
        let span = span as usize;
        let (start, end) = (span >> format.count_bits, span & ((1 << format.count_bits) - 1));
        self.head = Record { sample: Sample(sample), start, end };
        let place: &mut [u8] = bytemuck::cast_slice_mut(&mut self.words[start..]);
        let (len, page) = (8 * (end - start), self.stream.buffered());
        if page.len() >= len + 16 * STRIDE {
            prefetch(page, len + 256);
            copy_loosely(place, page, len);
            self.stream.consume(len);
        } else {
            self.stream.read_exact(&mut place[..len])?;
        }
        Ok(true)
    }
}
