//! The way to the sink, and the documents that need no parsing: given ones and stored ones.

use crate::input::format::Format;
use crate::input::formats::put_token;
use crate::input::options::InputOptions;
use crate::input::sink::{Coding, Resources, Sink};
use crate::input::stored::StoredDocuments;
use crate::text::{Documents, Label, MAX_NAME, SymbolKind, Symbols, Text};
use crate::{Error, ErrorKind, Result};

/// About how many bytes pass between two reports of progress.
const REPORT_EVERY: usize = 1 << 20;

pub(in crate::input) type Given<'a> = Box<dyn Iterator<Item = Result<(Vec<u8>, Symbols)>> + 'a>;

pub(in crate::input) struct Feed<'a> {
    pub(super) options: &'a InputOptions,
    pub(super) resources: &'a Resources<'a>,
    pub(super) sink: &'a mut dyn Sink,
    pub(super) coding: Option<Coding>,
    unreported: usize,
}

impl<'a> Feed<'a> {
    pub fn new(
        options: &'a InputOptions,
        resources: &'a Resources,
        sink: &'a mut dyn Sink,
    ) -> Self {
        Self { options, resources, sink, coding: None, unreported: 0 }
    }

    /// The coding of the index. If there is none yet, `first` decides it.
    pub fn settle(&mut self, first: impl FnOnce() -> Result<Coding>) -> Result<Coding> {
        let coding = self.coding.map_or_else(first, Ok)?;
        if self.coding.replace(coding).is_none() {
            self.sink.start(coding);
        }
        Ok(coding)
    }

    /// Notes that about `bytes` were handled, and says whether a report is due.
    #[inline]
    pub(super) fn report_is_due(&mut self, bytes: usize) -> bool {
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

    pub fn given(&mut self, documents: Given) -> Result<()> {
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

    pub fn stored(&mut self, segments: &StoredDocuments<'_>) -> Result<()> {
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
                self.sink.end(&documents.full_label(document)?)?;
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
