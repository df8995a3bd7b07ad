//! What a query looks for, and how.

use std::borrow::Cow;
use std::ops::Range;

use super::Index;
use crate::query::Strategy;
use crate::text::{Alphabet, Packed, SymbolKind, Symbols};
use crate::{Error, Result};

/// What to count or locate. Strings, byte slices and slices of token ids convert into it.
///
/// It is an error if it is empty or longer than [`Pattern::MAX_LEN`], or if it is bytes and the
/// index holds tokens, or the reverse.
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
    /// Part of a document of the index itself.
    Passage {
        /// The document's number.
        document: u64,
        /// Offsets within the document.
        span: Range<u64>,
    },
}

impl Pattern<'_> {
    /// The most symbols in a pattern.
    // Inner nodes keep LCPs in 32 bits, and a symbol takes up to 32.
    pub const MAX_LEN: u64 = 100_000_000;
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

/// Settings of one query.
///
/// ```
/// use coverdex::{QueryOptions, Strategy};
///
/// let mut options = QueryOptions::default();
/// options.strategy = Strategy::Descend;
/// options.limit = Some(10);
/// assert!(options.sorted);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryOptions {
    /// How to search. It changes the cost, never the answer.
    pub strategy: Strategy,
    /// Locates any this many hits, without paying for the rest. Counting ignores it.
    pub limit: Option<u64>,
    /// Whether hits come by document and then by start, as they do by default.
    pub sorted: bool,
    /// The bytes that locating may hold, if not those that the index was opened with.
    pub memory: Option<u64>,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self { strategy: Strategy::Auto, limit: None, sorted: true, memory: None }
    }
}

/// A pattern that suits its index, with its symbols at hand.
pub(crate) enum Spelled<'a> {
    Bytes(Cow<'a, [u8]>),
    Tokens(Cow<'a, [u32]>),
}

impl Spelled<'_> {
    /// The pattern in a segment's codes, unless it cannot occur there.
    pub fn encode(&self, alphabet: &Alphabet) -> Option<Packed> {
        match self {
            Self::Bytes(bytes) => alphabet.encode(bytes),
            Self::Tokens(tokens) => alphabet.encode(tokens),
        }
    }
}

impl Index {
    /// Checks a pattern, and reads it if it is a passage.
    pub(crate) fn spell<'a>(&self, pattern: Pattern<'a>) -> Result<Spelled<'a>> {
        self.check_pattern(&pattern)?;
        Ok(match pattern {
            Pattern::Bytes(bytes) => Spelled::Bytes(bytes.into()),
            Pattern::Tokens(tokens) => Spelled::Tokens(tokens.into()),
            Pattern::Passage { document, span } => match self.extract(document, span)? {
                Symbols::Bytes(bytes) => Spelled::Bytes(bytes.into()),
                Symbols::Tokens(tokens) => Spelled::Tokens(tokens.into()),
            },
        })
    }

    pub(crate) fn check_pattern(&self, pattern: &Pattern) -> Result<()> {
        let len = match (pattern, self.kind()) {
            (Pattern::Bytes(bytes), SymbolKind::Byte) => bytes.len() as u64,
            (Pattern::Bytes(_), _) => {
                let error = Error::argument("the pattern is bytes, but the index holds tokens");
                return Err(error.advise("give token ids"));
            }
            (Pattern::Tokens(_), SymbolKind::Byte) => {
                let error = Error::argument("the pattern is tokens, but the index holds bytes");
                return Err(error.advise("give text or bytes"));
            }
            (Pattern::Tokens(tokens), _) => tokens.len() as u64,
            (Pattern::Passage { span, .. }, _) => span.end.saturating_sub(span.start),
        };
        match len {
            0 => Err(Error::argument("the pattern is empty").advise("give at least one symbol")),
            1..=Pattern::MAX_LEN => Ok(()),
            _ => Err(Error::argument(format!(
                "the pattern has {len} symbols, and the limit is {}",
                Pattern::MAX_LEN
            ))),
        }
    }
}
