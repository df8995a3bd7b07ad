//! The stored text, as the structures and the queries see it, whatever its [`Encoding`].
//!
//! A comparison reads no block past the first difference.

use std::fmt::Display;
use std::ops::{ControlFlow, Range};

use super::alphabet::Alphabet;
use super::bits::{self, SLACK};
use super::case::Case;
use super::compare::equal_bytes;
use super::encoding::Encoding;
use super::framed::{BASES, Framed, PHRASES};
use super::line_counts::LineCounts;
use super::packed::Packed;
use super::plain::Plain;
use super::symbols::{SymbolKind, Symbols};
use super::widened::{Widened, wide_size};
use crate::cover::Cover;
use crate::ids::Position;
use crate::storage::{Folder, PLAIN, Section, fetch};
use crate::{Error, Result};

/// The longest text of one segment.
pub(crate) const MAX_SYMBOLS: u64 = 1 << 48;

/// Spans of this many bytes or more are read past the cache.
const BULK_FROM: usize = 256 << 10;

/// What the structures need to know of a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    /// Symbols, with the separators and the padding.
    pub len: u64,
    /// Bits in a code, from 1 to 32.
    pub width: u32,
    /// The separator's code, which is not zero.
    pub separator: u32,
}

impl Shape {
    /// The length of a text of `len` symbols, separators included, once it ends on a sample.
    pub fn padded_len(cover: &Cover, len: u64) -> u64 {
        cover.position(cover.next_sample(Position(len.saturating_sub(1)))).0 + 1
    }

    /// The bytes that the codes fill.
    pub fn bytes(&self) -> u64 {
        (self.len * u64::from(self.width)).div_ceil(8)
    }
}

pub(crate) struct Text {
    section: Section,
    encoding: Box<dyn Encoding>,
    shape: Shape,
    alphabet: Alphabet,
    case: Option<Case>,
    pub(super) line_counts: Option<LineCounts>,
}

impl Text {
    pub const SECTION: &'static str = "text";

    /// What the section's header stores.
    pub fn parameters(len: u64, alphabet: &Alphabet, has_case: bool) -> Vec<u64> {
        [len, has_case.into()].into_iter().chain(alphabet.parameters()).collect()
    }

    pub fn open(folder: &Folder) -> Result<Self> {
        let section = folder.open_encoded(Self::SECTION, BASES)?;
        let impossible = || section.corrupt("its header describes no possible text");
        let header = section.parameters().split_first_chunk().and_then(|(&[len, case], rest)| {
            let alphabet = Alphabet::from_parameters(rest)?;
            let shape = Shape { len, width: alphabet.width(), separator: alphabet.separator() };
            (1..=MAX_SYMBOLS).contains(&len).then_some((shape, alphabet, case != 0))
        });
        let (shape, alphabet, has_case) = header.ok_or_else(impossible)?;
        let framed = |len| Framed::open(folder, section.clone(), len, shape.width);
        let encoding: Box<dyn Encoding> = match section.encoding() {
            PLAIN => Box::new(Plain::open(section.clone(), shape.bytes()).ok_or_else(impossible)?),
            PHRASES if !shape.width.is_multiple_of(8) => {
                let wide = framed(shape.len * wide_size(shape.width) as u64)?;
                Box::new(Widened::new(wide, shape.len, shape.width))
            }
            _ => Box::new(framed(shape.bytes())?),
        };
        let case = has_case.then(|| Case::open(folder)).transpose()?;
        Ok(Self {
            section,
            encoding,
            shape,
            alphabet,
            case,
            line_counts: LineCounts::open(folder)?,
        })
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn alphabet(&self) -> &Alphabet {
        &self.alphabet
    }

    /// The error for a text that cannot be right.
    #[cold]
    pub fn corrupt(&self, what: impl Display) -> Error {
        self.section.corrupt(what)
    }

    /// Takes the mapped blocks out of resident memory.
    pub fn release(&self) {
        self.encoding.release();
        self.case.iter().for_each(Case::release);
        self.line_counts.iter().for_each(LineCounts::release);
    }

    /// Reads all of it, and tests what the checksums do not.
    pub fn check(&self) -> Result<()> {
        self.encoding.check()
    }

    /// The bytes of a block that hold data. A block holds about as many packed bytes or more.
    pub fn payload(&self) -> usize {
        self.section.payload()
    }

    /// How many symbols a block holds on average.
    pub fn block_symbols(&self) -> u64 {
        8 * self.encoding.block_bytes() as u64 / u64::from(self.shape.width)
    }

    /// The packed byte that holds the first bit of the code at `at`; the last's, past the end.
    #[inline]
    fn byte_of(&self, at: Position) -> u64 {
        at.0.min(self.shape.len - 1) * u64::from(self.shape.width) / 8
    }

    /// The block that holds the text at `at`.
    #[inline]
    pub fn block(&self, at: Position) -> (&Section, u64) {
        (&self.section, self.encoding.place(self.byte_of(at)).block)
    }

    /// Gets ready for reads at all `positions`, so that their waits overlap: for the disk, in one
    /// round with the `others` blocks, and for memory.
    #[inline]
    pub fn fetch<'a>(
        &'a self,
        positions: impl IntoIterator<Item = Position>,
        others: impl IntoIterator<Item = (&'a Section, u64)>,
    ) -> Result<()> {
        let place = |at| self.encoding.place(self.byte_of(at));
        let places: Vec<_> = positions.into_iter().map(place).collect();
        self.encoding.prefetch(&places);
        fetch(places.iter().map(|place| (&self.section, place.block)).chain(others))?;
        self.encoding.prefetch_further(&places);
        Ok(())
    }

    /// Fills `out` with packed bytes in large reads, past the cache.
    pub fn read_packed(&self, byte_offset: u64, out: &mut [u8]) -> Result<()> {
        match self.stored_part(byte_offset, out) {
            [] => Ok(()),
            stored => self.encoding.read_bulk(byte_offset, stored),
        }
    }

    /// Zeroes the part of `out` that lies past the end, and returns the other.
    fn stored_part<'a>(&self, byte_offset: u64, out: &'a mut [u8]) -> &'a mut [u8] {
        let len = self.shape.bytes().saturating_sub(byte_offset).min(out.len() as u64);
        let (stored, beyond) = out.split_at_mut(len as usize);
        beyond.fill(0);
        stored
    }

    /// How many bits of the text from `at` agree with those `symbols` of `pattern`.
    pub fn common_bits(
        &self,
        at: Position,
        pattern: &Packed,
        symbols: Range<usize>,
    ) -> Result<u64> {
        let width = u64::from(self.shape.width);
        let (start, end) = (symbols.start as u64 * width, symbols.end as u64 * width);
        if start >= end {
            return Ok(0);
        }
        let first_bit = at.0.min(self.shape.len) * width;
        let stored = first_bit / 8..(first_bit + end - start).div_ceil(8).min(self.shape.bytes());
        let (mut bit, mut skip, mut differs) = (start, (first_bit % 8) as u32, false);
        self.encoding.visit(stored, &mut |piece| {
            let agreed = agreeing_bits(piece, std::mem::take(&mut skip), pattern, bit..end);
            let (Ok(bits) | Err(bits)) = agreed;
            (bit, differs) = (bit + bits, agreed.is_err());
            if differs { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        if !differs {
            // Past its end the text reads as zeros.
            bit += (bit..end).take_while(|&bit| !pattern.bit(bit)).count() as u64;
        }
        Ok(bit.min(end) - start)
    }

    /// The bytes that hold `span` with room after them, and the bit at which it starts.
    fn load(&self, span: &Range<u64>) -> Result<(Vec<u8>, u64)> {
        let width = u64::from(self.shape.width);
        let first = span.start * width / 8;
        let len =
            if span.is_empty() { 0 } else { ((span.end * width).div_ceil(8) - first) as usize };
        let mut bytes = vec![0; len + SLACK];
        match self.stored_part(first, &mut bytes[..len]) {
            [] => {}
            stored if len >= BULK_FROM => self.encoding.read_bulk(first, stored)?,
            stored => self.encoding.read(first, stored)?,
        }
        Ok((bytes, span.start * width % 8))
    }

    fn unpack(&self, span: Range<u64>) -> Result<impl Iterator<Item = u32> + use<>> {
        let ((bytes, first), width) = (self.load(&span)?, u64::from(self.shape.width));
        let indexes = 0..span.end.saturating_sub(span.start);
        Ok(indexes.map(move |at| (bits::word(&bytes, first + at * width) >> (64 - width)) as u32))
    }

    /// Replaces the content of `out` by the codes of `span`.
    pub fn codes(&self, span: Range<u64>, out: &mut Vec<u32>) -> Result<()> {
        out.clear();
        out.extend(self.unpack(span)?);
        Ok(())
    }

    /// `span` as a pattern.
    pub fn packed(&self, span: Range<u64>) -> Result<Packed> {
        let ((bytes, first), len) = (self.load(&span)?, span.end.saturating_sub(span.start));
        Ok(Packed::from_words(self.shape.width, len as usize, |bit| {
            bits::word(&bytes, first + bit)
        }))
    }

    /// `span`, which lies in one document, as it was given: in its original case.
    pub fn symbols(&self, span: Range<u64>) -> Result<Symbols> {
        if span.end > self.shape.len {
            return Err(self.section.corrupt("it is shorter than its documents"));
        }
        if self.alphabet.kind() != SymbolKind::Byte {
            return Ok(Symbols::Tokens(self.unpack(span)?.collect()));
        }
        let mut bytes = if self.shape.width == 8 {
            let (mut bytes, _) = self.load(&span)?;
            bytes.truncate(bytes.len() - SLACK);
            bytes
        } else {
            self.unpack(span.clone())?.map(|code| self.alphabet.byte(code)).collect()
        };
        if let Some(case) = &self.case {
            case.restore(span.start, &mut bytes)?;
        }
        Ok(Symbols::Bytes(bytes))
    }
}

/// Compares `text`, without its first `skip` bits, to the `wanted` bits of `pattern`. Gives the
/// number that agree: as an error if a difference follows. It may count up to seven too many.
#[inline]
fn agreeing_bits(text: &[u8], skip: u32, pattern: &Packed, wanted: Range<u64>) -> Result<u64, u64> {
    let agreeing = |byte: u8, bit: u64| (byte ^ (pattern.word(bit) >> 56) as u8).leading_zeros();
    let head = u64::from(8 - skip);
    let in_head = u64::from(agreeing(text[0] << skip, wanted.start));
    if in_head < head {
        return Err(in_head);
    }
    let bit = wanted.start + head;
    let len = wanted.end.saturating_sub(bit).div_ceil(8).min(text.len() as u64 - 1) as usize;
    let text = &text[1..][..len];
    let equal = equal_bytes(text, &pattern.bytes()[(bit / 8) as usize..], (bit % 8) as u32);
    let done = head + 8 * equal as u64;
    match text.get(equal) {
        Some(&byte) => Err(done + u64::from(agreeing(byte, wanted.start + done))),
        None => Ok(done),
    }
}
