//! The result: the repeated windows, merged into spans of documents.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;

use super::corpus::Corpus;
use super::marks::unpack;
use super::passages::RepeatedPassage;
use crate::Result;
use crate::progress::Reporter;
use crate::sort::Sorted;

/// The marks between two reports of progress.
const MARKS_PER_REPORT: u64 = 1 << 16;

/// A span that repeated windows cover. Neither of its neighbours is covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Repeat {
    /// The number of the document.
    pub document: u64,
    /// The offset of the first symbol.
    pub start: u64,
    /// The offset past the last symbol.
    pub end: u64,
}

/// How much of an index is repeated.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RepeatSummary {
    /// The number of spans.
    pub spans: u64,
    /// The symbols in them.
    pub symbols: u64,
    /// The documents that hold one.
    pub documents: u64,
    /// Up to ten passages that do not overlap, the most repeated first. There are none for a
    /// search against another index.
    pub passages: Vec<RepeatedPassage>,
}

/// The spans of [`RepeatFinder::find`](crate::RepeatFinder::find), by document and then by start.
/// It ends after the first error.
pub struct Repeats {
    corpus: Corpus,
    window: u64,
    /// Gone once the last span or an error is out.
    marks: Option<Sorted<u64, 1>>,
    marks_seen: u64,
    /// The document of the last span, and its positions.
    document: (u64, Range<u64>),
    summary: RepeatSummary,
    reporter: Arc<Reporter>,
}

impl Repeats {
    pub(super) fn new(
        corpus: Corpus,
        window: u64,
        marks: Option<Sorted<u64, 1>>,
        passages: Vec<RepeatedPassage>,
        reporter: Arc<Reporter>,
    ) -> Self {
        let summary = RepeatSummary { passages, ..RepeatSummary::default() };
        Self { corpus, window, marks, marks_seen: 0, document: (0, 0..0), summary, reporter }
    }

    /// The totals of the spans that have been given so far, with the most repeated passages.
    pub fn summary(&self) -> &RepeatSummary {
        &self.summary
    }

    /// For a caller who reports the progress of its own work on the spans.
    pub(crate) fn without_progress(self) -> Self {
        Self { reporter: Arc::new(Reporter::new(None, None)), ..self }
    }

    fn advance(&mut self, marks: &mut Sorted<u64, 1>) -> Result<Option<Repeat>> {
        let Some((start, _)) = marks.peek()?.map(unpack) else { return Ok(None) };
        let mut end = start;
        // A separator lies between documents, so spans that touch are in the same one.
        while let Some((position, windows)) =
            marks.next_if(|&mark| unpack(mark).0 <= end)?.map(unpack)
        {
            end = end.max(position + windows + self.window - 1);
            if self.marks_seen.is_multiple_of(MARKS_PER_REPORT) {
                let Range { start: first, end: last } = self.corpus.positions();
                self.reporter.advance((position - first) as f64 / (last - first) as f64)?;
            }
            self.marks_seen += 1;
        }
        if !self.document.1.contains(&start) {
            self.document = self.corpus.document_at(start)?;
            self.summary.documents += 1;
        }
        self.summary.spans += 1;
        self.summary.symbols += end - start;
        let (document, first) = (self.document.0, self.document.1.start);
        Ok(Some(Repeat { document, start: start - first, end: end - first }))
    }
}

impl Iterator for Repeats {
    type Item = Result<Repeat>;

    fn next(&mut self) -> Option<Result<Repeat>> {
        let mut marks = self.marks.take()?;
        let found = self.advance(&mut marks).transpose()?;
        self.marks = found.is_ok().then_some(marks);
        Some(found)
    }
}

impl FusedIterator for Repeats {}

impl fmt::Debug for Repeats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Repeats").field("summary", &self.summary).finish_non_exhaustive()
    }
}
