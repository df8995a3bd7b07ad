//! A pattern or query of any length, which is turned into a segment's codes a piece at a time.

use std::ops::Range;

use crate::Result;
use crate::ids::Position;
use crate::text::{Packed, Symbols, Text};

/// A comparison encodes pieces that double from the first length to the last.
const PIECES: Range<u64> = 64..1 << 16;
/// A match mostly ends soon on its left, within the cover's longest gap.
const FIRST_SUFFIX_PIECE: u64 = 20;
/// A long pass takes the mapped text out of resident memory after this many pieces.
const RELEASE_EVERY: u32 = 32;

/// Symbols that are read, or worked out, a piece at a time.
pub(crate) trait SymbolSource {
    fn symbols(&self, span: Range<u64>) -> Result<Symbols>;
}

/// Every method takes the text whose codes are wanted. A symbol that has no code there matches
/// nothing.
#[derive(Clone, Copy)]
pub(crate) enum Needle<'a> {
    /// Already in the codes of the text that is searched.
    Packed(&'a Packed),
    Bytes(&'a [u8]),
    Tokens(&'a [u32]),
    /// Part of a document, in this or another segment.
    Stored {
        home: &'a Text,
        start: u64,
    },
    Drawn(&'a dyn SymbolSource),
}

impl Needle<'_> {
    /// The codes of `span`, up to the first symbol that has none.
    pub fn piece(&self, text: &Text, span: Range<u64>) -> Result<Packed> {
        let all = 0..span.end - span.start;
        let of_symbols = |symbols| match symbols {
            Symbols::Bytes(bytes) => Needle::Bytes(&bytes).piece(text, all),
            Symbols::Tokens(tokens) => Needle::Tokens(&tokens).piece(text, all),
        };
        let held = span.start as usize..span.end as usize;
        let whole = match *self {
            Self::Stored { home, start } if std::ptr::eq(home, text) => {
                return text.packed(start + span.start..start + span.end);
            }
            Self::Stored { home, start } => {
                return of_symbols(home.symbols(start + span.start..start + span.end)?);
            }
            Self::Drawn(source) => return of_symbols(source.symbols(span)?),
            Self::Packed(packed) => Some(packed.slice(held)),
            Self::Bytes(bytes) => text.alphabet().encode_bytes(&bytes[held]),
            Self::Tokens(_) => None,
        };
        let codes = span.map_while(|at| self.held_code(text, at));
        Ok(whole.unwrap_or_else(|| Packed::new(text.shape().width, codes)))
    }

    #[inline]
    fn held_code(&self, text: &Text, at: u64) -> Option<u32> {
        match *self {
            Self::Packed(packed) => Some(packed.code(at as usize)),
            Self::Bytes(bytes) => text.alphabet().code(bytes[at as usize].into()),
            Self::Tokens(tokens) => text.alphabet().code(tokens[at as usize]),
            Self::Stored { .. } | Self::Drawn(_) => None,
        }
    }

    /// Bit number `bit` of the packed codes.
    pub fn bit(&self, text: &Text, bit: u64) -> Result<bool> {
        let width = u64::from(text.shape().width);
        let (at, within) = (bit / width, bit % width);
        Ok(match self {
            Self::Stored { .. } | Self::Drawn(_) => self.piece(text, at..at + 1)?.bit(within),
            _ => self.held_code(text, at).is_some_and(|code| code >> (width - 1 - within) & 1 == 1),
        })
    }

    /// Shows `visit` each piece of `span` with its start, until it returns something.
    fn scan<T>(
        &self,
        text: &Text,
        mut span: Range<u64>,
        mut visit: impl FnMut(Range<u64>, &Packed) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let (mut len, mut pieces) = (PIECES.start, 0);
        while !span.is_empty() {
            let part = span.start..span.end.min(span.start + len);
            (span.start, len, pieces) = (part.end, PIECES.end.min(2 * len), pieces + 1);
            if let Some(outcome) = visit(part.clone(), &self.piece(text, part)?)? {
                return Ok(Some(outcome));
            }
            if pieces % RELEASE_EVERY == 0 {
                text.release();
                if let Self::Stored { home, .. } = self {
                    home.release();
                }
            }
        }
        Ok(None)
    }

    /// The bits that `span` shares with the text from `at` on.
    pub fn common_bits(&self, text: &Text, at: Position, span: Range<u64>) -> Result<u64> {
        if let Self::Packed(packed) = self {
            return text.common_bits(at, packed, span.start as usize..span.end as usize);
        }
        let width = u64::from(text.shape().width);
        let mismatch = self.scan(text, span.clone(), |part, piece| {
            let done = part.start - span.start;
            let shared = text.common_bits(Position(at.0 + done), piece, 0..piece.len())?;
            Ok((shared < (part.end - part.start) * width).then_some(done * width + shared))
        })?;
        Ok(mismatch.unwrap_or((span.end - span.start) * width))
    }

    /// How many symbols at the end of `span` agree with the text just before `end`.
    pub fn common_suffix(&self, text: &Text, end: Position, span: Range<u64>) -> Result<u64> {
        let (mut agreed, mut len) = (0, FIRST_SUFFIX_PIECE);
        while span.start + agreed < span.end {
            let stop = span.end - agreed;
            let part = span.start.max(stop.saturating_sub(len))..stop;
            let mut piece = self.piece(text, part.clone())?;
            let mut start = part.start;
            while start + (piece.len() as u64) < stop {
                start += piece.len() as u64 + 1;
                piece = self.piece(text, start..stop)?;
            }
            let stored = text.packed(end.0 - agreed - (stop - start)..end.0 - agreed)?;
            let more = if piece == stored {
                piece.len()
            } else {
                (0..piece.len()).rev().take_while(|&at| piece.code(at) == stored.code(at)).count()
            } as u64;
            agreed += more;
            if more < part.end - part.start {
                break;
            }
            len = PIECES.end.min(2 * len);
        }
        Ok(agreed)
    }

    /// Where the last piece of `span` ends that may hold the separator's code, if any does.
    pub fn after_last_separator(&self, text: &Text, span: Range<u64>) -> Result<Option<u64>> {
        let mut last = None;
        self.scan(text, span, |part, piece| {
            let whole = piece.len() as u64 == part.end - part.start;
            if !whole || text.alphabet().may_cross(piece) {
                last = Some(part.end);
            }
            Ok(None::<()>)
        })?;
        Ok(last)
    }
}
