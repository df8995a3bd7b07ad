//! What takes the documents of an input, and what it is told of them.

use super::format::Format;
use super::options::InputOptions;
use crate::storage::Scratch;
use crate::text::{Alphabet, Label, SymbolKind};
use crate::{Error, ErrorKind, Result};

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
    pub(super) fn new(kind: SymbolKind, format: Format, options: &InputOptions) -> Result<Self> {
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
    pub(super) fn of_nothing(format: Format, options: &InputOptions) -> Self {
        let kind = match format {
            Format::U16 => SymbolKind::U16,
            Format::U32 | Format::Ids | Format::Megatron => SymbolKind::U32,
            _ => SymbolKind::Byte,
        };
        Self { kind, ignore_case: options.ignore_case || format.is_sequence() }
    }

    /// Fails unless symbols of `kind` can be stored this way.
    pub(super) fn admit(self, kind: SymbolKind) -> Result<()> {
        let message = match (kind, self.kind) {
            (SymbolKind::Byte, SymbolKind::Byte) => return Ok(()),
            (SymbolKind::Byte, _) => "this is text, but the index holds token ids",
            (_, SymbolKind::Byte) => "these are token ids, but the index holds text",
            _ => return Ok(()),
        };
        let advice = "index the two apart, or leave files out with --include or --exclude";
        Err(Error::new(ErrorKind::InvalidInput, message).advise(advice))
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
