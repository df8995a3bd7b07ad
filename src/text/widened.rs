//! Codes that do not fill whole bytes, stored as if they did.
//!
//! Phrases are strings of bytes, and would miss the repeats among codes of 5 or 17 bits. So each
//! code is widened to whole bytes, big-endian, before it is compressed, and packed again when read.

use std::ops::{ControlFlow, Range};

use super::bits;
use super::encoding::{Encoding, Place, Visitor, filling};
use super::packed::Packer;
use crate::Result;

/// This many codes fill whole bytes, whatever their width.
const ALIGNED: u64 = 8;
/// The codes that a bulk read widens at a time.
const BULK_CODES: u64 = 128 << 10;

/// The bytes of a widened code.
pub(crate) fn wide_size(width: u32) -> usize {
    width.div_ceil(8) as usize
}

/// Fills `out` with the widened codes of `packed`, which is followed by [`bits::SLACK`].
pub(crate) fn widen(packed: &[u8], width: u32, out: &mut [u8]) {
    let size = wide_size(width);
    for (wide, bit) in out.chunks_exact_mut(size).zip((0..).step_by(width as usize)) {
        let code = bits::word(packed, bit) >> (64 - width);
        wide.iter_mut().rev().zip(code.to_le_bytes()).for_each(|(slot, byte)| *slot = byte);
    }
}

/// Appends the whole codes of `wide` to `packer`, and gives the bytes that are left over.
fn pack<'a>(wide: &'a [u8], width: u32, packer: &mut Packer) -> &'a [u8] {
    fn sized<'a, const SIZE: usize>(wide: &'a [u8], width: u32, packer: &mut Packer) -> &'a [u8] {
        let (codes, rest) = wide.as_chunks::<SIZE>();
        for code in codes {
            let code = code.iter().fold(0, |code, &byte| code << 8 | u32::from(byte));
            packer.push(code & u32::MAX >> (32 - width), width);
        }
        rest
    }
    match wide_size(width) {
        1 => {
            let (eights, rest) = wide.as_chunks::<8>();
            let push = |word, &byte: &u8| word << width | u64::from(byte & u8::MAX >> (8 - width));
            packer.push_eights(width, eights.iter().map(|eight| eight.iter().fold(0, push)));
            sized::<1>(rest, width, packer)
        }
        2 => sized::<2>(wide, width, packer),
        3 => sized::<3>(wide, width, packer),
        _ => sized::<4>(wide, width, packer),
    }
}

pub(super) struct Widened<E> {
    wide: E,
    /// The number of codes, and the bits in each.
    len: u64,
    width: u32,
}

impl<E: Encoding> Widened<E> {
    pub fn new(wide: E, len: u64, width: u32) -> Self {
        Self { wide, len, width }
    }

    fn size(&self) -> u64 {
        wide_size(self.width) as u64
    }

    /// The codes to read for the packed `bytes`. The first of them starts on a byte.
    fn codes_of(&self, bytes: Range<u64>) -> Range<u64> {
        let width = u64::from(self.width);
        bytes.start / width * ALIGNED..self.len.min(bytes.end.div_ceil(width) * ALIGNED)
    }

    fn wide_bytes(&self, codes: Range<u64>) -> Range<u64> {
        codes.start * self.size()..codes.end * self.size()
    }

    /// Shows `visitor` the packed `bytes`. `source` shows its own visitor the wide ones.
    fn narrow(
        &self,
        bytes: Range<u64>,
        visitor: Visitor,
        source: impl FnOnce(Range<u64>, Visitor) -> Result<()>,
    ) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let (width, size) = (self.width, wide_size(self.width));
        let (mut skip, mut left) = (bytes.start % u64::from(width), bytes.end - bytes.start);
        let mut show = |packed: &[u8]| {
            let skipped = skip.min(packed.len() as u64);
            let len = left.min(packed.len() as u64 - skipped);
            (skip, left) = (skip - skipped, left - len);
            if len > 0 && visitor(&packed[skipped as usize..][..len as usize]).is_break() {
                left = 0;
            }
            if left == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        // A piece may end within a code.
        let (mut packer, mut partial) = (Packer::default(), Vec::new());
        source(self.wide_bytes(self.codes_of(bytes)), &mut |mut piece| {
            packer.bytes.clear();
            packer.bytes.reserve(piece.len() + size_of::<u32>());
            if !partial.is_empty() {
                let missing = (size - partial.len()).min(piece.len());
                partial.extend_from_slice(piece.split_off(..missing).unwrap_or_default());
                let used = partial.len() - pack(&partial, width, &mut packer).len();
                partial.drain(..used);
            }
            partial.extend_from_slice(pack(piece, width, &mut packer));
            show(&packer.bytes)
        })?;
        packer.bytes.clear();
        let _ = show(&packer.finish());
        Ok(())
    }

    /// Fills `out`, from wide bytes that `read` fetches a stretch at a time.
    fn read_with(
        &self,
        start: u64,
        out: &mut [u8],
        read: fn(&E, u64, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        self.narrow(start..start + out.len() as u64, &mut filling(out), |wanted, visitor| {
            let (step, mut wide) = (BULK_CODES * self.size(), Vec::new());
            for start in wanted.clone().step_by(step as usize) {
                wide.resize(step.min(wanted.end - start) as usize, 0);
                read(&self.wide, start, &mut wide)?;
                let _ = visitor(&wide);
            }
            Ok(())
        })
    }

    fn wide_byte(&self, byte: u64) -> u64 {
        self.codes_of(byte..byte).start * self.size()
    }
}

impl<E: Encoding> Encoding for Widened<E> {
    fn place(&self, byte: u64) -> Place {
        self.wide.place(self.wide_byte(byte))
    }

    fn block_bytes(&self) -> usize {
        self.wide.block_bytes() / wide_size(self.width) * self.width as usize / 8
    }

    fn prefetch(&self, places: &[Place]) {
        self.wide.prefetch(places);
    }

    fn prefetch_further(&self, places: &[Place]) {
        self.wide.prefetch_further(places);
    }

    fn visit(&self, bytes: Range<u64>, visitor: Visitor) -> Result<()> {
        self.narrow(bytes, visitor, |wanted, visitor| self.wide.visit(wanted, visitor))
    }

    fn read(&self, start: u64, out: &mut [u8]) -> Result<()> {
        self.read_with(start, out, E::read)
    }

    fn read_bulk(&self, start: u64, out: &mut [u8]) -> Result<()> {
        self.read_with(start, out, E::read_bulk)
    }

    fn release(&self) {
        self.wide.release();
    }

    fn check(&self) -> Result<()> {
        self.wide.check()
    }
}
