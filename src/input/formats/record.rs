//! What every parser is, and where its records go.

use std::path::Path;

use crate::Result;
use crate::input::fault::{Fault, Parsed, ReadPosition};
use crate::input::notes::Notes;
use crate::input::stream::Reader;
use crate::text::{Label, SymbolKind};

/// The bytes of token ids that are passed on at a time.
const BATCH_BYTES: usize = 4096;

/// Takes the documents of one record. A document ends where the next begins, or with the record.
pub(in crate::input) trait RecordSink {
    /// Starts a document of the field with this number, and returns the kind of symbols that the
    /// sink holds. That is `kind` if it holds none yet.
    fn begin(&mut self, field: usize, kind: SymbolKind) -> Result<SymbolKind>;

    /// Takes the next symbols of the document. Token ids come big-endian.
    fn write(&mut self, symbols: &[u8]) -> Result<()>;
}

pub(in crate::input) type Out<'a> = &'a mut dyn RecordSink;

/// The reader of one format.
pub(in crate::input) trait Parser: Send {
    /// Reads the next record, if there is one. It sets the line of `label`, and the name if the
    /// record has one.
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool>;

    /// The kind of all its documents, unless that shows only record by record. The caller then
    /// begins the first document of each record.
    fn kind(&self) -> Option<SymbolKind> {
        Some(SymbolKind::Byte)
    }

    /// Has token ids passed on as `kind`. One that does not fit is then a fault.
    fn convert_to(&mut self, _kind: SymbolKind) {}

    /// Whether a record may give more than one document.
    fn gives_several(&self) -> bool {
        false
    }

    /// Moves past what is left of a malformed record.
    fn skip_record(&mut self, reader: &mut Reader) -> Parsed<()> {
        reader.skip_line()
    }

    /// Where it is, for messages, if it reads records.
    fn position(&self, reader: &Reader) -> Option<ReadPosition> {
        Some(ReadPosition { unit: "line", number: reader.line() })
    }

    /// Adds what was odd about the file at `path`.
    fn report(&self, _notes: &mut Notes, _path: &Path) {}
}

/// Appends an id that fits `kind`, big-endian.
#[inline]
pub(in crate::input) fn put_token(out: &mut Vec<u8>, kind: SymbolKind, id: u32) {
    match kind {
        SymbolKind::U32 => out.extend_from_slice(&id.to_be_bytes()),
        _ => out.extend_from_slice(&(id as u16).to_be_bytes()),
    }
}

/// Starts a document of text in the record on `line`.
#[inline]
pub(super) fn begin_text(out: Out, field: usize, line: u64) -> Parsed<()> {
    match out.begin(field, SymbolKind::Byte)? {
        SymbolKind::Byte => Ok(()),
        _ => {
            let cause = "this is text, but the index holds token ids; choose those with --field";
            Err(Fault::Record { line, cause: cause.into() })
        }
    }
}

/// Passes a list of token ids on as a document, or as its parts between separators. A part that is
/// empty gives no document.
pub(super) struct TokenList<'a> {
    out: Out<'a>,
    field: usize,
    line: u64,
    separator: Option<u32>,
    /// The kind of the document that is open.
    kind: Option<SymbolKind>,
    batch: Vec<u8>,
}

impl<'a> TokenList<'a> {
    pub fn new(out: Out<'a>, field: usize, line: u64, separator: Option<u32>) -> Self {
        Self { out, field, line, separator, kind: None, batch: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, id: i128) -> Parsed<()> {
        let line = self.line;
        if self.separator.map(i128::from) == Some(id) {
            self.kind = None;
            return self.flush();
        }
        let kind = match self.kind {
            Some(kind) => kind,
            None => *self.kind.insert(self.out.begin(self.field, SymbolKind::U32)?),
        };
        if kind == SymbolKind::Byte {
            let cause = "these are token ids, but the index holds text".into();
            return Err(Fault::Record { line, cause });
        } else if !(0..=kind.max().into()).contains(&id) {
            let cause = format!("the token id {id} is not from 0 to {}", kind.max());
            return Err(Fault::Record { line, cause });
        }
        put_token(&mut self.batch, kind, id as u32);
        if self.batch.len() >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }

    /// Must follow the last id.
    pub fn flush(&mut self) -> Parsed<()> {
        if !self.batch.is_empty() {
            self.out.write(&self.batch)?;
            self.batch.clear();
        }
        Ok(())
    }
}
