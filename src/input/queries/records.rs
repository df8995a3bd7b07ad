//! The documents of query files, one record in memory at a time.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use super::document::{Document, QueryText, Spilling};
use crate::input::detect::{Reading, Use};
use crate::input::fault::{Fault, Parsed};
use crate::input::file::InputFile;
use crate::input::format::Format;
use crate::input::formats::RecordSink;
use crate::input::listing::{Entry, Listing, Provenance, Request};
use crate::input::notes::{Notes, no_fields};
use crate::input::opener::Opener;
use crate::input::options::InputOptions;
use crate::input::select::Selection;
use crate::input::stream::Allowance;
use crate::text::{MAX_PATTERN, SymbolKind, Symbols};
use crate::{Error, ErrorKind, Result};

/// The least memory for unpacking. It is enough for the strongest usual levels of xz and zstd.
const MEMORY: usize = 192 << 20;

/// What each document of a record counts for against the limit on its length, in symbols.
const DOCUMENT_COST: u64 = size_of::<Document>() as u64;

/// The index that queries are read for, if there is one.
#[derive(Clone, Copy, Default)]
pub(crate) struct QueryTarget {
    pub kind: Option<SymbolKind>,
    /// The budget of its queries.
    pub memory: u64,
}

/// The documents of one record.
#[derive(Default)]
struct Record {
    documents: VecDeque<Document>,
    /// The symbols that it holds in memory.
    symbols: u64,
    spilling: Option<Arc<Spilling>>,
}

impl Record {
    fn grow(&mut self, symbols: u64) -> Result<()> {
        self.symbols += symbols;
        match self.symbols > MAX_PATTERN + DOCUMENT_COST {
            true => Err(Error::new(ErrorKind::InvalidInput, "it is too long")),
            false => Ok(()),
        }
    }
}

impl RecordSink for Record {
    fn begin(&mut self, field: usize, kind: SymbolKind) -> Result<SymbolKind> {
        self.documents.push_back(Document::new(field, kind));
        self.grow(DOCUMENT_COST).map(|()| kind)
    }

    fn write(&mut self, symbols: &[u8]) -> Result<()> {
        let Some(document) = self.documents.back_mut() else { return Ok(()) };
        let held = document.append(symbols, self.spilling.as_deref())?;
        self.grow(held)
    }
}

/// Each item is a name and a document. After an error there are no more.
pub(super) struct Records {
    pub opener: Opener,
    pub target: QueryTarget,
    /// The line on which the current record starts.
    pub line: u64,
    /// Only a reader that takes [`QueryText`]s sets it.
    pub spilling: Option<Arc<Spilling>>,
    options: InputOptions,
    purpose: Use,
    entries: Box<dyn Iterator<Item = Result<Entry>> + Send>,
    file: Option<InputFile>,
    record: Record,
    has_tokens: bool,
}

impl Records {
    /// It opens the first file, so that a fault there shows before any query is answered.
    pub fn open(
        path: &Path,
        options: &InputOptions,
        purpose: Use,
        target: QueryTarget,
    ) -> Result<Self> {
        options.check()?;
        if !options.keep.is_empty() || options.tokenizer.is_some() {
            let fault =
                Error::argument("--keep and --tokenizer apply to build and add, not to queries");
            return Err(fault.advise("an index that stores a tokenizer uses it by itself"));
        }
        let memory = usize::try_from(target.memory).unwrap_or(usize::MAX).max(MEMORY);
        let (mut notes, mut selection) = (Notes::default(), Selection::new(options)?);
        let paths = [path.to_owned()];
        let request = Request { paths: &paths, excluded: &[], options, memory, tmp: None };
        let entries = Box::new(Listing::new(&request, &mut selection, &mut notes)?.entries());
        let opener = Opener::new(selection, Allowance::new(memory, None, options.skip_bad), notes);
        let mut records = Self { purpose, target, entries, ..Self::new(opener, options) };
        records.open_next()?;
        let is_alone = |file: &&InputFile| file.path == path && options.files_from.is_none();
        if let Some(file) = records.file.as_ref().filter(is_alone)
            && (options.names_fields() || options.id_field.is_some())
            && !file.format.has_fields()
        {
            let message = no_fields(options, &format!("this is {}", file.format));
            return Err(Error::new(ErrorKind::InvalidInput, message).at(path));
        }
        Ok(records)
    }

    /// Those of a file called `path` that holds `bytes`, as a build would read it.
    #[cfg(any(test, feature = "lab"))]
    pub fn of_bytes(
        path: &Path,
        bytes: &[u8],
        options: &InputOptions,
        memory: usize,
    ) -> Result<Self> {
        let allowance = Allowance::new(memory, None, options.skip_bad);
        let source = std::io::Cursor::new(bytes.to_vec());
        let raw = crate::input::raw_file::RawFile::of_stream(path, source, &allowance);
        let mut opener = Opener::new(Selection::new(options)?, allowance, Notes::default());
        let reading = Reading { options, purpose: Use::Documents, index_kind: None };
        let file = opener.open_raw(Ok(raw), path, reading)?;
        Ok(Self { file, ..Self::new(opener, options) })
    }

    fn new(opener: Opener, options: &InputOptions) -> Self {
        Self {
            opener,
            target: QueryTarget::default(),
            line: 0,
            spilling: None,
            options: options.clone(),
            purpose: Use::Documents,
            entries: Box::new(std::iter::empty()),
            file: None,
            record: Record::default(),
            has_tokens: false,
        }
    }

    /// The format of the current file.
    pub fn format(&self) -> Format {
        self.file.as_ref().map_or(Format::Auto, |file| file.format)
    }

    /// Whether the current file is plain text.
    pub fn has_lines(&self) -> bool {
        matches!(self.format(), Format::Text | Format::Raw)
    }

    /// Opens the next file. If there is none, the reading is concluded.
    fn open_next(&mut self) -> Result<()> {
        let reading =
            Reading { options: &self.options, purpose: self.purpose, index_kind: self.target.kind };
        self.file = self.opener.next_member(reading)?;
        while self.file.is_none() {
            let Some(entry) = self.entries.next().transpose()? else {
                if self.options.separator_token.is_some() && !self.has_tokens {
                    self.opener
                        .notes
                        .remark("--separator-token had no effect: no query is token ids".into());
                }
                return self.opener.finish(reading, false);
            };
            self.file = self.opener.open(
                entry.path(),
                entry.provenance != Provenance::InFolder,
                reading,
            )?;
        }
        Ok(())
    }

    /// Reads the next sound record of `file`, if there is one.
    fn read_record(&mut self, file: &mut InputFile) -> Parsed<bool> {
        loop {
            let mut record = Record { spilling: self.spilling.clone(), ..Record::default() };
            match file.read(&mut record) {
                Err(Fault::Sink(error)) if error.kind() == ErrorKind::InvalidInput => {
                    let cause =
                        format!("a query is longer than the limit of {MAX_PATTERN} symbols");
                    return Err(Fault::file(cause));
                }
                Err(fault @ Fault::Record { .. }) if self.options.skip_bad => {
                    file.skip_record(fault, &mut self.opener.notes)?;
                }
                Ok(true) => {
                    record.documents.make_contiguous().sort_by_key(|document| document.field);
                    (self.record, self.line) = (record, file.label.line);
                    return Ok(true);
                }
                end => return end,
            }
        }
    }

    pub fn read(&mut self) -> Result<Option<(Vec<u8>, QueryText)>> {
        while let Some(mut file) = self.file.take() {
            if let Some(document) = self.record.documents.pop_front() {
                self.opener.notes.documents += 1;
                self.has_tokens |= document.kind != SymbolKind::Byte;
                return Ok(Some((self.file.insert(file).label.name.clone(), document.into_text())));
            }
            match self.read_record(&mut file) {
                Ok(true) => self.file = Some(file),
                end => {
                    let reading = Reading {
                        options: &self.options,
                        purpose: self.purpose,
                        index_kind: self.target.kind,
                    };
                    self.opener.close(file, end.err(), reading)?;
                    self.open_next()?;
                }
            }
        }
        Ok(None)
    }
}

impl Iterator for Records {
    type Item = Result<(Vec<u8>, Symbols)>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.read().transpose()?.and_then(|(name, text)| Ok((name, text.into_symbols()?))))
    }
}
