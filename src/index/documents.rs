//! Documents by number and by name, and their text.

use std::ops::Range;
use std::sync::Arc;

use super::Index;
use crate::structures::segment::Segment;
use crate::text::Symbols;
use crate::{Error, Result};

/// What an index knows of one document.
///
/// ```
/// use coverdex::{Builder, Index, Input};
///
/// let folder = tempfile::tempdir()?;
/// Builder::new().build(Input::documents(["red fox", "grey owl"]), folder.path())?;
///
/// let index = Index::open(folder.path())?;
/// let document = index.document(1)?;
/// assert_eq!(document.len, 8);
/// assert_eq!(index.find_document(&document.name)?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// Its path, the first word of its header, or its id. Any bytes can occur in it.
    pub name: Vec<u8>,
    /// Its length in symbols.
    pub len: u64,
    /// For a record of a larger file, that file's path and the line, counted from one.
    pub origin: Option<(Vec<u8>, u64)>,
    /// The fields of its record that [`InputOptions::keep`](crate::InputOptions::keep) named: the
    /// path of each, and its value as JSON. That is `null` where the record had none.
    pub kept: Vec<(String, String)>,
}

impl Index {
    /// Documents are numbered from zero up to this, in the order they were given.
    pub fn document_count(&self) -> u64 {
        self.segments().document_count()
    }

    /// The name, length, origin and kept fields of a document.
    pub fn document(&self, document: u64) -> Result<Document> {
        let (segment, local) = self.segment_of(document)?;
        let (span, label) = (segment.documents.span(local)?, segment.documents.full_label(local)?);
        let origin = (label.line > 0).then_some((label.file, label.line));
        Ok(Document { name: label.name, len: span.end - span.start, origin, kept: label.kept })
    }

    pub(crate) fn document_len(&self, document: u64) -> Result<u64> {
        let (segment, local) = self.segment_of(document)?;
        segment.documents.span(local).map(|span| span.end - span.start)
    }

    /// The symbols of a span of a document, as they were given.
    pub fn extract(&self, document: u64, span: Range<u64>) -> Result<Symbols> {
        let (segment, positions) = self.positions_of(document, span)?;
        segment.text.symbols(positions)
    }

    /// The segment that holds a document, and the document's number there.
    pub(crate) fn segment_of(&self, document: u64) -> Result<(Arc<Segment>, u64)> {
        let number = self.segments().holding(document).ok_or_else(|| {
            let count = self.document_count();
            Error::argument(format!("there is no document {document}: the index holds {count}"))
        })?;
        let segment = self.segments().get(number)?;
        let local = document - segment.first_document;
        Ok((segment, local))
    }

    /// Where a span of a document lies in its segment's text.
    pub(crate) fn positions_of(
        &self,
        document: u64,
        span: Range<u64>,
    ) -> Result<(Arc<Segment>, Range<u64>)> {
        let (segment, local) = self.segment_of(document)?;
        let whole = segment.documents.span(local)?;
        let (Range { start, end }, len) = (span, whole.end - whole.start);
        if start > end || end > len {
            let name = segment.documents.label(local)?.name;
            let name = String::from_utf8_lossy(&name);
            let message = format!("{start}-{end} is out of range: {name:?} has {len} symbols");
            return Err(Error::argument(message));
        }
        Ok((segment, whole.start + start..whole.start + end))
    }
}
