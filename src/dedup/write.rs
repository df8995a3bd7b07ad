//! Copying what lies between the spans, a document at a time.

use std::ops::Range;
use std::path::Path;

use serde::Serialize;

use super::draft::Draft;
use super::records::RecordEncoder;
use crate::index::Index;
use crate::input::Format;
use crate::progress::Reporter;
use crate::repeats::{RepeatFinder, RepeatSummary};
use crate::{Error, Result};

/// The most symbols that are extracted at once. So many are read past the index's cache.
const CHUNK: u64 = 256 << 10;
/// The part of a typical run's time at which the writing starts.
const WRITING_STARTS: f64 = 0.9;

/// How [`RepeatFinder::dedup`] writes its output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DedupOptions {
    /// JSON Lines, FASTA, or an array of tokens. By default the output's ending tells, and else
    /// it is FASTA for DNA and RNA, and JSON Lines for the rest.
    pub format: Format,
    /// Leaves out the documents that have fewer symbols than this after the cuts.
    pub drop_shorter: u64,
    /// The token that follows each document in an array. The default is the one at which the build
    /// cut its input.
    pub separator_token: Option<u32>,
    /// Replaces a file that is at the output already.
    pub force: bool,
}

impl DedupOptions {
    /// Fails as writing `index` to `output` would at its start, and leaves nothing. It is for a
    /// caller of [`RepeatFinder::write_without`] who has yet to find the spans.
    pub fn check(&self, index: &Index, output: impl AsRef<Path>) -> Result<()> {
        Writer::new(index, output.as_ref(), self).map(drop)
    }
}

/// What [`RepeatFinder::dedup`] wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DedupReport {
    /// The documents in the output.
    pub documents: u64,
    /// Their symbols.
    pub symbols: u64,
    /// The documents that were left out as too short.
    pub dropped_documents: u64,
    /// The symbols of the index that are not in the output.
    pub removed_symbols: u64,
    /// What was found, before the cuts were rounded. It is absent if the spans were given.
    pub repeats: Option<RepeatSummary>,
    /// What could not be written as it is, a sentence each.
    pub warnings: Vec<String>,
}

impl RepeatFinder {
    /// Writes the documents of `index` to the file `output`, without each window that has an
    /// earlier equal or, [against](Self::against) another index, without each that occurs there.
    ///
    /// A cut shrinks to whole UTF-8 characters, so nothing is removed that is not repeated. The
    /// file appears whole or not at all.
    ///
    /// ```
    /// use coverdex::{Builder, DedupOptions, Index, Input, RepeatFinder};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, output) = (folder.path().join("index"), folder.path().join("out.jsonl"));
    /// Builder::new().build(Input::documents(["all rights reserved", "(all rights reserved)"]), &path)?;
    /// let report = RepeatFinder::new(10).dedup(&Index::open(path)?, &output, &DedupOptions::default())?;
    /// assert_eq!(report.removed_symbols, 19);
    /// assert!(std::fs::read_to_string(output)?.ends_with("\"text\":\"()\"}\n"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn dedup(
        &self,
        index: &Index,
        output: impl AsRef<Path>,
        options: &DedupOptions,
    ) -> Result<DedupReport> {
        let writer = Writer::new(index, output.as_ref(), options)?;
        let mut repeats =
            self.clone().keep_first(!self.is_against()).find(index)?.without_progress();
        let mut spans = repeats.by_ref().map(|span| span.map(|it| (it.document, it.start..it.end)));
        let report = writer.write(&mut spans, &self.reporter())?;
        Ok(DedupReport { repeats: Some(repeats.summary().clone()), ..report })
    }

    /// The second half of [`Self::dedup`], for spans that were found in [parts](Self::part). Each
    /// is a document's number and offsets in it. They are in order, and do not overlap.
    pub fn write_without(
        &self,
        index: &Index,
        spans: impl IntoIterator<Item = Result<(u64, Range<u64>)>>,
        output: impl AsRef<Path>,
        options: &DedupOptions,
    ) -> Result<DedupReport> {
        Writer::new(index, output.as_ref(), options)?
            .write(&mut spans.into_iter(), &self.reporter())
    }
}

type Spans<'a> = dyn Iterator<Item = Result<(u64, Range<u64>)>> + 'a;

struct Writer<'a> {
    index: &'a Index,
    drop_shorter: u64,
    encoder: RecordEncoder,
    draft: Draft,
}

impl<'a> Writer<'a> {
    /// Refuses at once whatever can be known to fail.
    fn new(index: &'a Index, output: &Path, options: &DedupOptions) -> Result<Self> {
        let encoder = RecordEncoder::new(index, output, options.format, options.separator_token)?;
        let bytes = index.segments().symbol_count().saturating_mul(index.kind().bytes() as u64);
        let mut draft = Draft::create(output, options.force, bytes)?;
        draft.buffer = encoder.header(0);
        Ok(Self { index, drop_shorter: options.drop_shorter, encoder, draft })
    }

    fn write(mut self, spans: &mut Spans, reporter: &Reporter) -> Result<DedupReport> {
        reporter.begin("write", (WRITING_STARTS, 1.0))?;
        let total = self.index.segments().symbol_count();
        let (mut report, mut next, mut passed) =
            (DedupReport::default(), spans.next().transpose()?, 0);
        let (mut lossy_documents, mut first_lossy) = (0_u64, None);
        for number in 0..self.index.document_count() {
            let (document, start) = (self.index.document(number)?, self.draft.len());
            let advance =
                |offset: u64| reporter.advance((passed + offset) as f64 / total.max(1) as f64);
            let begun = self.encoder.begin(&document, &mut self.draft.buffer);
            begun.map_err(|error| self.blame(number, error))?;
            let mut kept_from = 0;
            while let Some((_, span)) = next.take_if(|(document, _)| *document == number) {
                if span.start < kept_from || span.start > span.end {
                    return Err(disorder());
                }
                advance(span.start)?;
                let cut = self.rounded(number, span)?;
                if !cut.is_empty() {
                    self.copy(number, kept_from..cut.start, &advance)?;
                    kept_from = cut.end;
                }
                next = spans.next().transpose()?;
            }
            self.copy(number, kept_from..document.len, &advance)?;
            let symbols = self.encoder.end(&mut self.draft.buffer);
            passed += document.len;
            if symbols < self.drop_shorter {
                self.draft.truncate(start);
                report.dropped_documents += 1;
                continue;
            }
            (report.documents, report.symbols) = (report.documents + 1, report.symbols + symbols);
            if self.encoder.is_lossy {
                lossy_documents += 1;
                first_lossy.get_or_insert(document.name);
            }
            self.draft.relieve()?;
        }
        if next.is_some() {
            return Err(disorder());
        }
        report.removed_symbols = total - report.symbols;
        report.warnings.extend(first_lossy.map(|name| {
            format!(
                "{}: JSON cannot hold bytes that are not UTF-8, so they became U+FFFD in {:?}; \
                 documents like it: {lossy_documents}",
                self.draft.path().display(),
                String::from_utf8_lossy(&name)
            )
        }));
        reporter.advance(1.0)?;
        let header = self.encoder.header(self.draft.len());
        self.draft.publish(&header).map(|()| report)
    }

    /// The whole characters within a span.
    fn rounded(&self, document: u64, span: Range<u64>) -> Result<Range<u64>> {
        let cut_at = |offset| self.index.whole_characters(document, offset..offset);
        Ok(cut_at(span.start)?.end..cut_at(span.end)?.start)
    }

    fn copy(
        &mut self,
        document: u64,
        mut span: Range<u64>,
        advance: &dyn Fn(u64) -> Result<()>,
    ) -> Result<()> {
        while !span.is_empty() {
            let end = match span.start + CHUNK {
                end if end < span.end => self.index.whole_characters(document, end..end)?.end,
                _ => span.end,
            };
            let symbols = self.index.extract(document, span.start..end)?;
            let appended = self.encoder.append(&symbols, &mut self.draft.buffer);
            appended.map_err(|error| self.blame(document, error))?;
            self.draft.relieve()?;
            advance(end)?;
            span.start = end;
        }
        Ok(())
    }

    /// Names the document that the format cannot hold.
    fn blame(&self, document: u64, error: Error) -> Error {
        let name = self.index.document(document).map(|it| it.name).unwrap_or_default();
        let message = format!("document {:?}: {error}", String::from_utf8_lossy(&name));
        Error::new(error.kind(), message).at(self.draft.path()).advise("write JSON Lines instead")
    }
}

fn disorder() -> Error {
    Error::argument("the spans to cut overlap, are out of order, or name no document")
}
