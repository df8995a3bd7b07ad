//! A query as each strand reads it. No view is a copy, so a long query is never held twice.

use std::ops::Range;

use super::super::strands::{Strand, as_rna, no_strands, reverse_complement};
use crate::Result;
use crate::query::{CheckedPattern, Needle, Stop, SymbolSource};
use crate::storage::Spill;
use crate::text::Symbols;

/// The symbols that a pass over the query holds at a time.
const PIECE: u64 = 1 << 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum View {
    Forward,
    /// The reverse complement, spelt with T.
    ReverseDna,
    /// The same with U.
    ReverseRna,
}

impl View {
    pub fn strand(self) -> Strand {
        if self == Self::Forward { Strand::Forward } else { Strand::Reverse }
    }
}

pub(super) enum Query<'a> {
    Checked(CheckedPattern<'a>),
    /// Bytes, for an index of bytes.
    Spilled(&'a Spill),
}

impl SymbolSource for Query<'_> {
    fn symbols(&self, span: Range<u64>) -> Result<Symbols> {
        match self {
            Self::Checked(pattern) => pattern.symbols(span),
            Self::Spilled(spill) => spill.read(span).map(Symbols::Bytes),
        }
    }
}

struct Reversed<'a> {
    query: &'a Query<'a>,
    view: View,
}

impl SymbolSource for Reversed<'_> {
    fn symbols(&self, span: Range<u64>) -> Result<Symbols> {
        let bases = reverse_complement(&self.query.bases(self.query.mirror(self.view, span))?)?;
        let rna = (self.view == View::ReverseRna).then(|| as_rna(&bases)).flatten();
        Ok(Symbols::Bytes(rna.unwrap_or(bases)))
    }
}

/// `span` in pieces that are cheap to hold.
fn pieces(span: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = span.end;
    span.step_by(PIECE as usize).map(move |start| start..end.min(start + PIECE))
}

impl Query<'_> {
    pub fn len(&self) -> u64 {
        match self {
            Self::Checked(pattern) => pattern.len(),
            Self::Spilled(spill) => spill.len(),
        }
    }

    /// Takes a span from the query's offsets to a view's, or back.
    pub fn mirror(&self, view: View, span: Range<u64>) -> Range<u64> {
        if view == View::Forward { span } else { self.len() - span.end..self.len() - span.start }
    }

    pub fn with_needle<T>(&self, view: View, work: impl FnOnce(Needle) -> T) -> T {
        match (view, self) {
            (View::Forward, Self::Checked(pattern)) => work(pattern.needle()),
            (View::Forward, Self::Spilled(_)) => work(Needle::Drawn(self)),
            _ => work(Needle::Drawn(&Reversed { query: self, view })),
        }
    }

    fn bases(&self, span: Range<u64>) -> Result<Vec<u8>> {
        match self.symbols(span)? {
            Symbols::Bytes(bases) => Ok(bases),
            Symbols::Tokens(_) => Err(no_strands()),
        }
    }

    /// Fails if a symbol has no complement, so that no span is given before the error.
    pub fn check_strands(&self, stop: &Stop) -> Result<()> {
        self.bases(0..0)?;
        pieces(0..self.len()).try_for_each(|piece| {
            stop.check()?;
            reverse_complement(&self.bases(piece)?).map(drop)
        })
    }

    /// Whether the reverse complement of `span` is spelt alike in DNA and RNA.
    pub fn has_one_spelling(&self, span: Range<u64>) -> Result<bool> {
        for piece in pieces(span) {
            if memchr::memchr2(b'A', b'a', &self.bases(piece)?).is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How far each symbol from `start` on equals the one `period` before it, looking at one piece.
    /// Says also whether a difference or the query's end comes there.
    pub fn repeats_until(&self, start: u64, period: u64) -> Result<(u64, bool)> {
        fn common<S: PartialEq>(a: &[S], b: &[S]) -> usize {
            if a == b { a.len() } else { a.iter().zip(b).take_while(|(a, b)| a == b).count() }
        }
        let end = self.len().min(start + PIECE);
        let same = match (self.symbols(start..end)?, self.symbols(start - period..end - period)?) {
            (Symbols::Bytes(here), Symbols::Bytes(before)) => common(&here, &before),
            (Symbols::Tokens(here), Symbols::Tokens(before)) => common(&here, &before),
            _ => 0,
        };
        Ok((start + same as u64, (same as u64) < PIECE))
    }
}
