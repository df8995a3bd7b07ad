//! A pattern that is known to suit its index.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::needle::{Needle, SymbolSource};
use crate::Result;
use crate::structures::segment::Segment;
use crate::text::{Alphabet, Packed, Symbols};

/// A span of up to this many symbols is always cheap to hold.
pub(crate) const SHORT_SPAN: u64 = 1 << 12;

/// The most memory that one symbol of a held pattern takes, with its codes and their copies.
const BYTES_PER_HELD_SYMBOL: u64 = 32;

/// Whether a pattern of `len` symbols may be held whole, as symbols and as codes.
pub(crate) fn fits(len: u64, memory: usize) -> bool {
    len <= memory as u64 / BYTES_PER_HELD_SYMBOL
}

/// Symbols of the index's kind.
#[derive(Clone)]
pub(crate) enum CheckedPattern<'a> {
    Bytes(Cow<'a, [u8]>),
    Tokens(Cow<'a, [u32]>),
    /// A passage that stays on disk: `len` symbols from position `start` of a segment's text.
    Stored {
        home: Arc<Segment>,
        start: u64,
        len: u64,
    },
}

impl CheckedPattern<'_> {
    pub fn len(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Tokens(tokens) => tokens.len() as u64,
            Self::Stored { len, .. } => *len,
        }
    }

    pub fn needle(&self) -> Needle<'_> {
        match self {
            Self::Bytes(bytes) => Needle::Bytes(bytes),
            Self::Tokens(tokens) => Needle::Tokens(tokens),
            Self::Stored { home, start, .. } => Needle::Stored { home: &home.text, start: *start },
        }
    }

    pub fn into_owned(self) -> CheckedPattern<'static> {
        match self {
            Self::Bytes(bytes) => CheckedPattern::Bytes(bytes.into_owned().into()),
            Self::Tokens(tokens) => CheckedPattern::Tokens(tokens.into_owned().into()),
            Self::Stored { home, start, len } => CheckedPattern::Stored { home, start, len },
        }
    }

    /// The pattern in a segment's codes, if it is held and can occur there.
    pub(super) fn encode(&self, alphabet: &Alphabet) -> Option<Packed> {
        match self {
            Self::Bytes(bytes) => alphabet.encode_bytes(bytes),
            Self::Tokens(tokens) => alphabet.encode(tokens),
            Self::Stored { .. } => None,
        }
    }
}

impl SymbolSource for CheckedPattern<'_> {
    fn symbols(&self, span: Range<u64>) -> Result<Symbols> {
        let held = span.start as usize..span.end as usize;
        match self {
            Self::Bytes(bytes) => Ok(Symbols::Bytes(bytes[held].to_vec())),
            Self::Tokens(tokens) => Ok(Symbols::Tokens(tokens[held].to_vec())),
            Self::Stored { home, start, .. } => {
                home.text.symbols(start + span.start..start + span.end)
            }
        }
    }
}
