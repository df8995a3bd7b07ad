//! Passing the documents of an [`Input`] on, one piece at a time.

mod files;
mod held;

use super::formats::put_token;
use super::notes::Notes;
use super::options::{Format, InputOptions};
use super::source::{Given, Input, Origin};
use super::stored::StoredDocuments;
use crate::storage::Scratch;
use crate::text::{Alphabet, Documents, Label, MAX_NAME, SymbolKind, Symbols, Text};
use crate::{Error, ErrorKind, Result};

/// About how many bytes pass between two reports of progress.
const REPORT_EVERY: usize = 1 << 20;

/// What all the documents of an index have in common.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coding {
    pub kind: SymbolKind,
    pub ignore_case: bool,
}

impl Coding {
    pub(super) fn of(alphabet: &Alphabet) -> Self {
        Self { kind: alphabet.kind(), ignore_case: alphabet.ignores_case() }
    }

    /// The coding of an index that holds symbols of `kind`, mostly in `format`.
    fn new(kind: SymbolKind, format: Format, options: &InputOptions) -> Result<Self> {
        if kind == SymbolKind::Byte && options.separator_token.is_some() {
            let error = Error::argument("--separator-token applies to token ids, but this is text");
            return Err(error.advise("for bare ids, pass --format u16 or u32"));
        } else if kind != SymbolKind::Byte && options.ignore_case {
            return Err(Error::argument("--ignore-case applies to text, but these are token ids"));
        }
        let ignore_case = options.ignore_case || kind == SymbolKind::Byte && format.is_sequence();
        Ok(Self { kind, ignore_case })
    }

    /// The coding of an index with no document.
    fn of_nothing(format: Format, options: &InputOptions) -> Self {
        let kind = match format {
            Format::U16 => SymbolKind::U16,
            Format::U32 => SymbolKind::U32,
            _ => SymbolKind::Byte,
        };
        Self { kind, ignore_case: options.ignore_case || format.is_sequence() }
    }

    /// Fails unless symbols of `kind` can be stored this way.
    fn admit(self, kind: SymbolKind) -> Result<()> {
        let message = match (kind, self.kind) {
            (SymbolKind::Byte, SymbolKind::Byte) => return Ok(()),
            (SymbolKind::Byte, _) => "this is text, but the index holds token ids",
            (_, SymbolKind::Byte) => "these are token ids, but the index holds text",
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::InvalidInput, message).advise("index the two apart"))
    }
}

/// Takes documents.
pub(crate) trait Sink {
    /// Comes once, before all else.
    fn start(&mut self, coding: Coding);

    /// Takes the next symbols of a document. Token ids are big-endian.
    fn write(&mut self, symbols: &[u8]) -> Result<()>;

    /// Ends a document.
    fn end(&mut self, label: &Label) -> Result<()>;
}

/// What reading may use.
pub(crate) struct Resources<'a> {
    pub scratch: &'a Scratch,
    pub memory: usize,
    /// Told how much is done, of how much. It fails when reading is to stop.
    pub advance: &'a dyn Fn(u64, u64) -> Result<()>,
}

impl Input<'_> {
    /// Passes every document to `sink`, and returns the warnings.
    pub(crate) fn feed(
        mut self,
        options: &InputOptions,
        resources: &Resources,
        sink: &mut dyn Sink,
    ) -> Result<Vec<String>> {
        if self.surveyed.is_none() {
            self.survey(options, resources.memory, None)?;
        }
        let mut feed = Feed { options, resources, sink, coding: None, unreported: 0 };
        if let Some(coding) = self.coding {
            feed.settle(|| Ok(coding))?;
        }
        let (mut notes, mut format) = (Notes::default(), options.format);
        match (self.origin, self.surveyed) {
            (Origin::Given(documents), _) => feed.given(documents)?,
            (Origin::Stored(segments), _) => feed.stored(&segments)?,
            (Origin::Paths(_), Some(surveyed)) => {
                format = surveyed.main_format.unwrap_or(format);
                notes = feed.files(surveyed)?;
            }
            (Origin::Paths(_), None) => unreachable!("a survey of paths keeps their listing"),
        }
        feed.settle(|| Ok(Coding::of_nothing(format, options)))?;
        Ok(notes.warnings())
    }
}

struct Feed<'a> {
    options: &'a InputOptions,
    resources: &'a Resources<'a>,
    sink: &'a mut dyn Sink,
    coding: Option<Coding>,
    unreported: usize,
}

impl Feed<'_> {
    /// The coding of the index. If there is none yet, `first` decides it.
    fn settle(&mut self, first: impl FnOnce() -> Result<Coding>) -> Result<Coding> {
        let coding = self.coding.map_or_else(first, Ok)?;
        if self.coding.replace(coding).is_none() {
            self.sink.start(coding);
        }
        Ok(coding)
    }

    /// Notes that about `bytes` were handled, and says whether a report is due.
    #[inline]
    fn report_is_due(&mut self, bytes: usize) -> bool {
        self.unreported += bytes + 16;
        let due = self.unreported >= REPORT_EVERY;
        if due {
            self.unreported = 0;
        }
        due
    }

    /// How many symbols to convert at a time.
    fn piece_len(&self) -> usize {
        (self.resources.memory / 16).clamp(1, 1 << 20)
    }

    fn write(&mut self, symbols: &Symbols, kind: SymbolKind, progress: (u64, u64)) -> Result<()> {
        let (mut converted, piece_len) = (Vec::new(), self.piece_len());
        for start in (0..symbols.len().max(1)).step_by(piece_len) {
            let piece = start..symbols.len().min(start + piece_len);
            let bytes = match symbols {
                Symbols::Bytes(bytes) => &bytes[piece],
                Symbols::Tokens(ids) => {
                    if let Some(id) = ids[piece.clone()].iter().find(|&&id| id > kind.max()) {
                        let message = format!("the token id {id} is above {}", kind.max());
                        return Err(Error::new(ErrorKind::InvalidInput, message));
                    }
                    converted.clear();
                    ids[piece].iter().for_each(|&id| put_token(&mut converted, kind, id));
                    &converted
                }
            };
            self.sink.write(bytes)?;
            if self.report_is_due(bytes.len()) {
                (self.resources.advance)(progress.0, progress.1)?;
            }
        }
        Ok(())
    }

    fn given(&mut self, documents: Given) -> Result<()> {
        let options = self.options;
        if options.separator_token.is_some() {
            return Err(Error::argument("a separator token parts files, not given documents"));
        }
        for (number, document) in (0_u64..).zip(documents) {
            let (name, symbols) = document?;
            let kind = match symbols {
                Symbols::Bytes(_) => SymbolKind::Byte,
                Symbols::Tokens(_) if options.format == Format::U16 => SymbolKind::U16,
                Symbols::Tokens(_) => SymbolKind::U32,
            };
            let refuse = |cause: &dyn std::fmt::Display| {
                Error::new(ErrorKind::InvalidInput, format!("document {number}: {cause}"))
            };
            if name.len() > MAX_NAME {
                return Err(refuse(&format!("its name is over the limit of {MAX_NAME} bytes")));
            }
            let coding = self.settle(|| Coding::new(kind, options.format, options))?;
            let written =
                coding.admit(kind).and_then(|()| self.write(&symbols, coding.kind, (0, 1)));
            written.map_err(|error| match error.kind() {
                ErrorKind::InvalidInput => refuse(&error),
                _ => error,
            })?;
            self.sink.end(&Label { name, ..Label::default() })?;
        }
        Ok(())
    }

    fn stored(&mut self, segments: &StoredDocuments<'_>) -> Result<()> {
        let lengths = segments.folders().map(|folder| Ok(Text::open(&folder)?.shape().len));
        let (mut before, total) = (0, lengths.sum::<Result<u64>>()?);
        let mut is_kept = (0..).map(|number| segments.left_out.binary_search(&number).is_err());
        for folder in segments.folders() {
            let (text, documents) = (Text::open(&folder)?, Documents::open(&folder)?);
            let kind = self.settle(|| Ok(Coding::of(text.alphabet())))?.kind;
            let mut released = 0;
            for document in (0..documents.count()).filter(|_| is_kept.next() == Some(true)) {
                let span = documents.span(document)?;
                for start in span.clone().step_by(self.piece_len()) {
                    let piece =
                        text.symbols(start..span.end.min(start + self.piece_len() as u64))?;
                    self.write(&piece, kind, (before + start, total))?;
                }
                self.sink.end(&documents.label(document)?)?;
                // Mapped blocks count as resident memory until they are let go.
                if span.end + 64 * document > released + self.piece_len() as u64 {
                    released = span.end + 64 * document;
                    text.release();
                    documents.release();
                }
            }
            before += text.shape().len;
        }
        Ok(())
    }
}
