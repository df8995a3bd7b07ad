//! What a query looks for, and how.

use std::borrow::Cow;
use std::ops::Range;

use super::Index;
use crate::query::locate::Matches;
use crate::query::needle::Needle;
use crate::query::seeker::{self, SHORT_SPAN, Seeker};
use crate::query::{Strategy, count};
use crate::structures::segment::Segment;
use crate::text::{Alphabet, MAX_PATTERN, Packed, SymbolKind, Symbols};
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
    /// The bytes that the search for one pattern may hold, if not [`Index::query_memory`].
    pub memory: Option<u64>,
    /// The most threads that [`Index::count_many_with`] works on. The default is one for each core.
    pub threads: Option<usize>,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self { strategy: Strategy::Auto, limit: None, sorted: true, memory: None, threads: None }
    }
}

/// A pattern that suits its index.
pub(crate) enum Spelled<'a> {
    Bytes(Cow<'a, [u8]>),
    Tokens(Cow<'a, [u32]>),
    /// A passage that stays on disk, and its length.
    Stored(Needle<'a>, u64),
}

impl Spelled<'_> {
    /// The pattern in a segment's codes, if it is held and can occur there.
    fn encode(&self, alphabet: &Alphabet) -> Option<Packed> {
        match self {
            Self::Bytes(bytes) => alphabet.encode_bytes(bytes),
            Self::Tokens(tokens) => alphabet.encode(tokens),
            Self::Stored(..) => None,
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Tokens(tokens) => tokens.len() as u64,
            Self::Stored(_, len) => *len,
        }
    }

    /// Its raw matches in `segment`, unless there is none.
    pub fn find(&self, segment: &Segment, strategy: Strategy) -> Result<Option<Matches>> {
        if let Self::Stored(needle, len) = *self {
            return Seeker::new(segment, needle, len).find(segment, needle, 0..len, strategy);
        }
        let Some(packed) = self.encode(segment.text.alphabet()) else { return Ok(None) };
        let found = count::find(segment, &packed, strategy)?;
        Ok((!found.is_empty()).then(|| Matches::new(found, &packed, self.len())))
    }

    /// Its occurrences in `segment`, counted in `memory` bytes.
    pub fn count(&self, segment: &Segment, strategy: Strategy, memory: usize) -> Result<u64> {
        if let Self::Stored(needle, len) = *self {
            let Some(matches) = self.find(segment, strategy)? else { return Ok(0) };
            return Seeker::default().occurrences(segment, needle, 0..len, &matches, memory);
        }
        let Some(packed) = self.encode(segment.text.alphabet()) else { return Ok(0) };
        count::count(segment, &packed, strategy, memory)
    }
}

impl Index {
    /// Checks a pattern. A passage is read if it is short, or if a descent is asked for and it fits.
    pub(crate) fn spell<'a>(
        &'a self,
        pattern: Pattern<'a>,
        strategy: Strategy,
    ) -> Result<Spelled<'a>> {
        let (needle, len) = self.needle(&pattern)?;
        let is_descent = strategy == Strategy::Descend && len <= Pattern::MAX_LEN;
        match pattern {
            _ if len == 0 => {
                Err(Error::argument("the pattern is empty").advise("give at least one symbol"))
            }
            Pattern::Passage { document, span }
                if len <= SHORT_SPAN || is_descent && seeker::fits(len, self.memory()) =>
            {
                Ok(match self.extract(document, span)? {
                    Symbols::Bytes(bytes) => Spelled::Bytes(bytes.into()),
                    Symbols::Tokens(tokens) => Spelled::Tokens(tokens.into()),
                })
            }
            Pattern::Passage { .. } => Ok(Spelled::Stored(needle, len)),
            _ if len > Pattern::MAX_LEN => Err(Error::argument(format!(
                "the pattern has {len} symbols, and the limit is {}",
                Pattern::MAX_LEN
            ))),
            Pattern::Bytes(bytes) => Ok(Spelled::Bytes(bytes.into())),
            Pattern::Tokens(tokens) => Ok(Spelled::Tokens(tokens.into())),
        }
    }

    /// The symbols of `pattern` and their number, if they are of this index's kind.
    pub(crate) fn needle<'a>(&'a self, pattern: &Pattern<'a>) -> Result<(Needle<'a>, u64)> {
        match (pattern, self.kind()) {
            (Pattern::Bytes(bytes), SymbolKind::Byte) => {
                Ok((Needle::Bytes(bytes), bytes.len() as u64))
            }
            (Pattern::Bytes(_), _) => {
                let error = Error::argument("the pattern is bytes, but the index holds tokens");
                Err(error.advise("give token ids"))
            }
            (Pattern::Tokens(_), SymbolKind::Byte) => {
                let error = Error::argument("the pattern is tokens, but the index holds bytes");
                Err(error.advise("give text or bytes"))
            }
            (Pattern::Tokens(tokens), _) => Ok((Needle::Tokens(tokens), tokens.len() as u64)),
            (Pattern::Passage { document, span }, _) => {
                let (segment, Range { start, end }) = self.positions_of(*document, span.clone())?;
                Ok((Needle::Stored { home: &segment.text, start }, end - start))
            }
        }
    }
}
