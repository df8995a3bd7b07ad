//! The lines that hold hits, with their numbers.

use std::ops::Range;
use std::sync::Arc;

use super::hit::Hit;
use super::open::Index;
use crate::structures::segment::Segment;
use crate::text::{SymbolKind, Symbols, count_line_feeds};
use crate::{Error, Result};

/// The search for a line's end reads pieces that double from the first length to the last.
const PIECES: Range<u64> = 128..64 << 10;

/// A line of a document. [`Index::extract`] gives its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Line {
    /// The number of the document.
    pub document: u64,
    /// The line's number in it, from one.
    pub number: u64,
    /// The offset of its first byte.
    pub start: u64,
    /// The offset of the line feed that ends it, or the document's length.
    pub end: u64,
}

/// Finds the lines around offsets. It is quickest for offsets in ascending order, and holds no
/// line, however long.
///
/// ```
/// use coverdex::{Builder, Index, Input, LineFinder};
///
/// # let folder = tempfile::tempdir()?;
/// Builder::new().build(Input::documents(["red fox\ngrey owl, old owl\n"]), folder.path())?;
/// let index = Index::open(folder.path())?;
/// let lines: Vec<_> = LineFinder::new(&index)?.lines(index.locate("owl")?).collect();
/// let [Ok(line)] = lines[..] else { panic!("one line holds both hits") };
/// assert_eq!(line.number, 2);
/// assert_eq!(index.extract(0, line.start..line.end)?, "grey owl, old owl".into());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct LineFinder {
    index: Index,
    last: Option<Line>,
}

impl LineFinder {
    /// It is an error if the index holds tokens.
    pub fn new(index: &Index) -> Result<Self> {
        if index.kind() != SymbolKind::Byte {
            return Err(
                Error::argument("tokens have no lines").advise("use --context instead of --lines")
            );
        }
        Ok(Self { index: index.clone(), last: None })
    }

    /// The line that holds the byte at `offset`. A line feed belongs to the line that it ends.
    pub fn line_at(&mut self, document: u64, offset: u64) -> Result<Line> {
        let earlier = self.last.filter(|last| last.document == document && last.start <= offset);
        if let Some(line) = earlier.filter(|line| offset <= line.end) {
            return Ok(line);
        }
        let text = DocumentText::new(&self.index, document, offset)?;
        let (known_start, known_number) = earlier.map_or((0, 1), |it| (it.end + 1, it.number + 1));
        let start = text.line_start(known_start..offset)?;
        let number = known_number + text.count_line_feeds(known_start..start)?;
        let line = Line { document, number, start, end: text.line_end(offset)? };
        self.last = Some(line);
        Ok(line)
    }

    /// Each line that one of `hits` touches, once. The hits are in order, as [`Index::locate`]
    /// gives them.
    pub fn lines(
        mut self,
        hits: impl IntoIterator<Item = Result<Hit>>,
    ) -> impl Iterator<Item = Result<Line>> {
        // The part of the current hit that lies beyond the lines given so far.
        let (mut hits, mut document, mut rest) = (hits.into_iter(), 0, 0..0);
        self.last = None;
        std::iter::from_fn(move || {
            while rest.is_empty() {
                let hit = match hits.next()? {
                    Ok(hit) => hit,
                    Err(error) => return Some(Err(error)),
                };
                let given = self.last.filter(|last| last.document == hit.document);
                document = hit.document;
                rest = hit.start.max(given.map_or(0, |line| line.end + 1))..hit.end;
            }
            let line = self.line_at(document, rest.start);
            rest.start = line.as_ref().map_or(rest.end, |line| line.end + 1);
            Some(line)
        })
    }
}

/// One document's bytes, by offset.
struct DocumentText {
    segment: Arc<Segment>,
    /// Where the document lies in the segment's text.
    positions: Range<u64>,
}

impl DocumentText {
    /// Fails unless the document reaches `offset`.
    fn new(index: &Index, document: u64, offset: u64) -> Result<Self> {
        let (segment, before) = index.positions_of(document, 0..offset)?;
        let end = segment.documents.span(document - segment.first_document)?.end;
        Ok(Self { segment, positions: before.start..end })
    }

    fn bytes(&self, span: Range<u64>) -> Result<Vec<u8>> {
        let first = self.positions.start;
        Ok(match self.segment.text.symbols(first + span.start..first + span.end)? {
            Symbols::Bytes(bytes) => bytes,
            Symbols::Tokens(_) => Vec::new(),
        })
    }

    fn count_line_feeds(&self, span: Range<u64>) -> Result<u64> {
        let first = self.positions.start;
        count_line_feeds(&self.segment.text, first + span.start..first + span.end)
    }

    /// The offset after the last line feed in `span`, or else the span's start.
    fn line_start(&self, mut span: Range<u64>) -> Result<u64> {
        let mut len = PIECES.start;
        while !span.is_empty() {
            let start = span.start.max(span.end.saturating_sub(len));
            if let Some(at) = memchr::memrchr(b'\n', &self.bytes(start..span.end)?) {
                return Ok(start + at as u64 + 1);
            }
            (span.end, len) = (start, PIECES.end.min(2 * len));
        }
        Ok(span.start)
    }

    /// The offset of the first line feed from `start` on, or else the document's length.
    fn line_end(&self, mut start: u64) -> Result<u64> {
        let (document_len, mut len) = (self.positions.end - self.positions.start, PIECES.start);
        while start < document_len {
            let end = document_len.min(start + len);
            if let Some(at) = memchr::memchr(b'\n', &self.bytes(start..end)?) {
                return Ok(start + at as u64);
            }
            (start, len) = (end, PIECES.end.min(2 * len));
        }
        Ok(document_len)
    }
}
