//! Sorted runs of front-coded strings.
//!
//! A record is a sample and the words `start..end` of its string, where `start` is the number of
//! whole words shared with the string before. The leading bytes of the first that are shared too
//! are left out. A string may be cut short: `end` is then below the layout's word count.
//!
//! In a run of whole strings, the words are coded as their [`changes`] from the string before.
//! Such strings are near-copies, and mostly agree again after their first difference.

use bytemuck::{cast_slice, cast_slice_mut};

use super::layout::{Fields, StringLayout};
use crate::Result;
use crate::ids::{Sample, bits_for};
use crate::storage::{Spool, Stream, StreamReader, StreamWriter, changes, prefetch};

/// Words are moved this many at a time, which is all of most records'.
pub(super) const STRIDE: usize = 4;

/// The fraction bits of a reciprocal. They make it exact for every span.
const RECIPROCAL_BITS: u32 = 40;

/// How much of each string the runs keep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Cut,
    Whole,
}

#[derive(Clone, Copy)]
pub(super) struct RunFormat {
    reach: Reach,
    /// The sample, and the *span*: the shared bytes times `words + 1`, plus `end`.
    header: Fields<2>,
    /// That of `words + 1`, rounded up.
    reciprocal: u64,
    pub words: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub sample: Sample,
    pub start: usize,
    pub end: usize,
}

impl RunFormat {
    pub fn new(layout: &StringLayout, reach: Reach) -> Self {
        let words = layout.words as u64;
        let header = Fields::new([layout.samples, 8 * words * (words + 1) + words].map(bits_for));
        let reciprocal = (1 << RECIPROCAL_BITS) / (words + 1) + 1;
        Self { reach, header, reciprocal, words: layout.words }
    }

    /// Room for a string, and for what [`copy_loosely`] moves past its end.
    pub fn string(&self) -> Box<[u64]> {
        vec![0; self.words + 2 * STRIDE + 1].into()
    }
}

pub(super) struct RunWriter {
    format: RunFormat,
    run: StreamWriter,
    /// For whole strings: the last, the next, and the code of their changes.
    last: Box<[u64]>,
    next: Box<[u64]>,
    coded: Vec<u8>,
}

impl RunWriter {
    pub fn new(format: RunFormat, spool: &Spool) -> Self {
        let (last, next) = (format.string(), format.string());
        Self {
            format,
            run: spool.writer(),
            last,
            next,
            coded: vec![0; changes::bound(8 * format.words)],
        }
    }

    pub fn finish(self) -> Result<Stream> {
        self.run.finish()
    }

    /// Appends `record`, without the first `shared_bytes` of its first word, which are fewer than
    /// eight. `words(i)` gives its words from `i` on, and anything past the end.
    #[inline(always)]
    pub fn write(
        &mut self,
        record: Record,
        shared_bytes: usize,
        words: impl Fn(usize) -> [u64; STRIDE],
    ) -> Result<()> {
        let (Self { format, run, last, next, coded }, Record { sample, start, end }) =
            (self, record);
        let span = (8 * start + shared_bytes) * (format.words + 1) + end;
        format.header.write(run, [sample.0, span as u64])?;
        if start == end {
            return Ok(());
        }
        if format.reach == Reach::Whole {
            for first in (start..end).step_by(STRIDE) {
                next[first..][..STRIDE].copy_from_slice(&words(first).map(u64::to_be));
            }
            let (new, old) = (cast_slice(&next[start..end]), cast_slice(&last[start..end]));
            let len = changes::encode(new, old, coded);
            copy_loosely(cast_slice_mut(&mut last[start..]), cast_slice(&next[start..]), new.len());
            return run.write(&coded[..len]);
        }
        let Some(room) = run.room().get_mut(..8 * (end - start + STRIDE)) else {
            run.write(&words(start)[0].to_be_bytes()[shared_bytes..])?;
            return (start + 1..end).try_for_each(|at| run.write(&words(at)[0].to_be_bytes()));
        };
        room[..8].copy_from_slice(&(words(start)[0] << (8 * shared_bytes)).to_be_bytes());
        let (places, _) = room[8 - shared_bytes..].as_chunks_mut::<{ 8 * STRIDE }>();
        for (place, first) in places.iter_mut().zip((start + 1..).step_by(STRIDE)) {
            *place = bytemuck::cast(words(first).map(u64::to_be));
            if first + STRIDE >= end {
                break;
            }
        }
        run.advance(8 * (end - start) - shared_bytes);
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

/// A run, with the string at its head.
pub(super) struct RunReader {
    stream: StreamReader,
    pub head: Record,
    /// The head's words up to its `end`, big-endian.
    pub words: Box<[u64]>,
}

impl RunReader {
    pub fn new(format: &RunFormat, run: Stream) -> Self {
        let mut stream = run.drain();
        stream.read_ahead();
        Self { stream, head: Record::default(), words: format.string() }
    }

    /// Moves on to the next record, if there is one.
    #[inline(always)]
    pub fn advance(&mut self, format: &RunFormat) -> Result<bool> {
        let Some([sample, span]) = format.header.read(&mut self.stream)? else { return Ok(false) };
        let shared = ((span * format.reciprocal) >> RECIPROCAL_BITS) as usize;
        let end = span as usize - shared * (format.words + 1);
        let (start, shared_bytes) = (shared / 8, shared % 8);
        self.head = Record { sample: Sample(sample), start, end };
        if format.reach == Reach::Whole {
            return self.read_changes().map(|()| true);
        }
        let (len, page) = (8 * (end - start) - shared_bytes, self.stream.buffered());
        let words = &mut self.words[start..];
        if page.len() < len + 8 + 16 * STRIDE {
            let bytes: &mut [u8] = cast_slice_mut(words);
            return self.stream.read_exact(&mut bytes[shared_bytes..][..len]).map(|()| true);
        }
        prefetch(page, len + 256);
        // The first word is put together in a register. The merge looks at it at once, and would
        // stall on a word that two stores had made.
        let own =
            u64::from_be_bytes(bytemuck::pod_read_unaligned(&page[..8])) >> (8 * shared_bytes);
        let shared = u64::from_be(words[0]) & !(u64::MAX >> (8 * shared_bytes));
        words[0] = (shared | own).to_be();
        let rest = 8 * (end - start).saturating_sub(1);
        copy_loosely(cast_slice_mut(&mut words[1..]), &page[8 - shared_bytes..], rest);
        self.stream.consume(len);
        Ok(true)
    }

    #[inline(always)]
    fn read_changes(&mut self) -> Result<()> {
        let bytes = cast_slice_mut(&mut self.words[self.head.start..self.head.end]);
        let (page, most) = (self.stream.buffered(), changes::bound(bytes.len()));
        if page.len() >= most {
            prefetch(page, 512);
            let len = changes::apply(page, bytes);
            self.stream.consume(len);
            return Ok(());
        }
        let mut coded = vec![0; most];
        let (masks, changed) = coded.split_at_mut(bytes.len() / 8);
        self.stream.read_exact(masks)?;
        self.stream.read_exact(&mut changed[..changes::count(masks)])?;
        changes::apply(&coded, bytes);
        Ok(())
    }
}
