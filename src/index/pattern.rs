//! What a query looks for.

use std::ops::Range;

use super::open::Index;
use crate::query::{CheckedPattern, SHORT_SPAN, Strategy, fits};
use crate::text::{MAX_PATTERN, SymbolKind, Symbols};
use crate::{Error, Result};

/// What to count or locate. Strings, byte slices and slices of token ids convert into it.
///
/// It is an error if it is empty or longer than [`Pattern::MAX_LEN`], or if it is bytes and the
/// index holds tokens, or the reverse. An index that [has a tokenizer](Index::has_tokenizer) takes both.
///
/// ```
/// use coverdex::Pattern;
///
/// assert_eq!(Pattern::from("GATC"), Pattern::Bytes(b"GATC"));
/// assert_eq!(Pattern::from(&[464_u32, 3290]), Pattern::Tokens(&[464, 3290]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Pattern<'a> {
    /// Bytes, bases or amino acids.
    Bytes(&'a [u8]),
    /// Token ids.
    Tokens(&'a [u32]),
    /// Part of a document of the index itself. A long one is searched for without being held.
    Passage {
        /// The document's number.
        document: u64,
        /// Offsets within the document.
        span: Range<u64>,
    },
}

impl Pattern<'_> {
    /// The most symbols in a pattern of bytes or tokens. A passage may have any length.
    pub const MAX_LEN: u64 = MAX_PATTERN;
}

macro_rules! patterns_from {
    ($($variant:ident: $source:ty $([$len:ident])?),*) => {$(
        impl<'a $(, const $len: usize)?> From<&'a $source> for Pattern<'a> {
            fn from(symbols: &'a $source) -> Self {
                Self::$variant(symbols.as_ref())
            }
        }
    )*};
}

patterns_from!(Bytes: str, Bytes: String, Bytes: [u8], Bytes: Vec<u8>, Bytes: [u8; N][N]);
patterns_from!(Tokens: [u32], Tokens: Vec<u32>, Tokens: [u32; N][N]);

impl<'a> From<&'a Symbols> for Pattern<'a> {
    fn from(symbols: &'a Symbols) -> Self {
        match symbols {
            Symbols::Bytes(bytes) => Self::Bytes(bytes),
            Symbols::Tokens(tokens) => Self::Tokens(tokens),
        }
    }
}

impl<'a> From<&Pattern<'a>> for Pattern<'a> {
    fn from(pattern: &Pattern<'a>) -> Self {
        pattern.clone()
    }
}

pub(super) fn empty_pattern() -> Error {
    Error::argument("the pattern is empty").advise("give at least one symbol")
}

impl Index {
    /// Checks a pattern to count or locate. A passage is read if it is short, or if a descent is
    /// asked for and it fits.
    pub(super) fn check_pattern<'a>(
        &self,
        pattern: Pattern<'a>,
        strategy: Strategy,
    ) -> Result<CheckedPattern<'a>> {
        let checked = self.check_kind(pattern)?;
        let len = checked.len();
        let is_descent = strategy == Strategy::Descend && len <= Pattern::MAX_LEN;
        match checked {
            _ if len == 0 => Err(empty_pattern()),
            CheckedPattern::Stored { home, start, .. }
                if len <= SHORT_SPAN || is_descent && fits(len, self.memory()) =>
            {
                Ok(match home.text.symbols(start..start + len)? {
                    Symbols::Bytes(bytes) => CheckedPattern::Bytes(bytes.into()),
                    Symbols::Tokens(tokens) => CheckedPattern::Tokens(tokens.into()),
                })
            }
            CheckedPattern::Stored { .. } => Ok(checked),
            _ if len > Pattern::MAX_LEN => Err(Error::argument(format!(
                "the pattern has {len} symbols, and the limit is {}",
                Pattern::MAX_LEN
            ))),
            _ => Ok(checked),
        }
    }

    /// Checks that symbols of any number are of this index's kind, and that a passage exists.
    pub(super) fn check_kind<'a>(&self, pattern: Pattern<'a>) -> Result<CheckedPattern<'a>> {
        match (pattern, self.kind()) {
            (Pattern::Bytes(bytes), SymbolKind::Byte) => Ok(CheckedPattern::Bytes(bytes.into())),
            (Pattern::Bytes(text), _) if self.has_tokenizer() => {
                Ok(CheckedPattern::Tokens(self.encode(text)?.into()))
            }
            (Pattern::Bytes(_), _) => {
                let error = Error::argument("the pattern is bytes, but the index holds tokens");
                Err(error.advise("give token ids"))
            }
            (Pattern::Tokens(_), SymbolKind::Byte) => {
                let error = Error::argument("the pattern is tokens, but the index holds bytes");
                Err(error.advise("give text or bytes"))
            }
            (Pattern::Tokens(tokens), _) => Ok(CheckedPattern::Tokens(tokens.into())),
            (Pattern::Passage { document, span }, _) => {
                let (home, Range { start, end }) = self.positions_of(document, span)?;
                Ok(CheckedPattern::Stored { home, start, len: end - start })
            }
        }
    }
}
