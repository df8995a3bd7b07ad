//! The segments of one index as one line of positions, read in chunks.

use std::ops::Range;

use super::piece::Window;
use crate::ids::Position;
use crate::index::Index;
use crate::text::Symbols;
use crate::{Error, Result};

/// Positions must leave room for a length in one word.
pub(super) const POSITION_BITS: u32 = 48;

pub(super) struct Corpus {
    pub index: Index,
    /// The position at which each segment's text starts, and then the end of the last.
    starts: Vec<u64>,
}

impl Corpus {
    /// Its positions start at `first`.
    pub fn new(index: &Index, first: u64) -> Result<Self> {
        let mut starts = vec![first];
        for segment in index.segments().iter() {
            let end = starts[starts.len() - 1] + segment?.text.shape().len;
            if end >> POSITION_BITS > 0 {
                let message = format!("repeats are found in at most 2^{POSITION_BITS} symbols");
                return Err(Error::argument(message).at(index.path()));
            }
            starts.push(end);
        }
        Ok(Self { index: index.clone(), starts })
    }

    pub fn positions(&self) -> Range<u64> {
        self.starts[0]..self.starts[self.starts.len() - 1]
    }

    fn segment_at(&self, position: u64) -> usize {
        self.starts.partition_point(|&start| start <= position) - 1
    }

    /// The number of the document that holds `position`, and the positions of all of it.
    pub fn document_at(&self, position: u64) -> Result<(u64, Range<u64>)> {
        let number = self.segment_at(position);
        let (segment, first) = (self.index.segments().get(number)?, self.starts[number]);
        let found = segment.documents.cursor().containing(Position(position - first))?;
        let (document, span) =
            found.ok_or_else(|| segment.text.corrupt("a repeat lies past it"))?;
        Ok((segment.first_document + document, first + span.start..first + span.end))
    }

    /// Shows `visit` the windows that start in `chunk`, a document at a time: the position of the
    /// first, and the symbols that they cover. Those are the same in every segment, whatever its
    /// codes: bytes in the case that searches see, or little-endian ids.
    pub fn read(
        &self,
        mut chunk: Range<u64>,
        window: Window,
        visit: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        while !chunk.is_empty() {
            let number = self.segment_at(chunk.start);
            let (first, end) = (self.starts[number], self.starts[number + 1].min(chunk.end));
            let starts = chunk.start - first..end - first;
            self.read_segment(number, starts, window, &mut |at, text| visit(first + at, text))?;
            chunk.start = end;
        }
        Ok(())
    }

    fn read_segment(
        &self,
        number: usize,
        starts: Range<u64>,
        window: Window,
        visit: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let segment = self.index.segments().get(number)?;
        let end = segment.text.shape().len.min(starts.end + window.len as u64 - 1);
        let bytes = self.comparable(segment.text.symbols(starts.start..end)?, window.unit);
        let offset = |position: u64| (position - starts.start) as usize * window.unit;
        let found = segment.documents.cursor().containing(Position(starts.start))?;
        let first = found.map_or(segment.documents.count(), |(document, _)| document);
        for document in first..segment.documents.count() {
            let span = segment.documents.span(document)?;
            if span.start >= starts.end {
                break;
            }
            let inside = span.start.max(starts.start)..span.end.min(end);
            if inside.start + window.len as u64 <= inside.end {
                visit(inside.start, &bytes[offset(inside.start)..offset(inside.end)])?;
            }
        }
        segment.text.release();
        segment.documents.release();
        Ok(())
    }

    fn comparable(&self, symbols: Symbols, unit: usize) -> Vec<u8> {
        match symbols {
            Symbols::Bytes(mut bytes) => {
                if self.index.ignores_case() {
                    bytes.make_ascii_uppercase();
                }
                bytes
            }
            Symbols::Tokens(ids) if unit == 2 => {
                ids.iter().flat_map(|&id| (id as u16).to_le_bytes()).collect()
            }
            Symbols::Tokens(ids) => ids.iter().flat_map(|id| id.to_le_bytes()).collect(),
        }
    }
}
