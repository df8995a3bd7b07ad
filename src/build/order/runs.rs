//! Sorted runs of front-coded strings.
//!
//! A record is a label and the words `start..end` of its string, where `start` is the number of
//! whole words shared with the string before. A string may be cut short: `end` is then below the
//! layout's word count.

use super::layout::{Fields, Label, Layout};
use crate::Result;
use crate::ids::bits_for;
use crate::storage::{Stream, StreamReader, StreamWriter};

/// Most records have no more words than this, so that many are copied without looking.
pub(super) const USUAL_WORDS: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct RunFormat {
    header: Fields<2>,
    count_bits: u32,
    pub words: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub label: Label,
    pub start: usize,
    pub end: usize,
}

impl RunFormat {
    pub fn new(layout: &Layout) -> Self {
        let count_bits = bits_for(layout.words as u64);
        let header = Fields::new([layout.label_bits(), 2 * count_bits]);
        Self { header, count_bits, words: layout.words }
    }

    /// The bytes of a record with its whole string.
    pub fn longest(&self) -> usize {
        self.header.size + 8 * self.words
    }

    /// Appends `record`, whose words come from `word`. It may ask for a few past the end.
    #[inline(always)]
    pub fn write(
        &self,
        run: &mut StreamWriter,
        record: Record,
        word: impl Fn(usize) -> u64,
    ) -> Result<()> {
        let Record { label, start, end } = record;
        self.header.write(run, [label.0, (start << self.count_bits | end) as u64])?;
        let len = end - start;
        let Some(room) = run.room().get_mut(..8 * len.max(USUAL_WORDS)) else {
            return (start..end).try_for_each(|at| run.push(&word(at)));
        };
        let (usual, rest) = room.as_chunks_mut::<8>().0.split_at_mut(USUAL_WORDS);
        for (at, place) in usual.iter_mut().enumerate() {
            *place = word(start + at).to_ne_bytes();
        }
        for (at, place) in rest.iter_mut().enumerate() {
            *place = word(start + USUAL_WORDS + at).to_ne_bytes();
        }
        run.advance(8 * len);
        Ok(())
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
        let words = vec![0; format.words + USUAL_WORDS].into();
        Self { stream: run.drain(), head: Record::default(), words }
    }

    /// Moves on to the next record, if there is one.
    #[inline(always)]
    pub fn advance(&mut self, format: &RunFormat) -> Result<bool> {
        let Some([label, span]) = format.header.read(&mut self.stream)? else { return Ok(false) };
        let span = span as usize;
        let (start, end) = (span >> format.count_bits, span & ((1 << format.count_bits) - 1));
        self.head = Record { label: Label(label), start, end };
        let place: &mut [u8] = bytemuck::cast_slice_mut(&mut self.words[start..]);
        match self.stream.buffered().get(..8 * USUAL_WORDS) {
            Some(usual) if end - start <= USUAL_WORDS => {
                place[..8 * USUAL_WORDS].copy_from_slice(usual);
                self.stream.consume(8 * (end - start));
            }
            _ => self.stream.read_exact(&mut place[..8 * (end - start)])?,
        }
        Ok(true)
    }
}
