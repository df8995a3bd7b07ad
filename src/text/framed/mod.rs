//! The compressed encodings of the text: small frames that decode by themselves.
//!
//! The section `text` holds the [frames](frame), coded as [phrases] or as [bases]. The section
//! `codebook` holds the dictionary of phrases, and the [directory] of the blocks.
//!
//! - **Blocks:** about a quarter of a byte for each base or each byte of source code, and a third
//!   for prose.
//! - **Reads:** one for a comparison that stays in a block, while the codebook is resident.

mod bases;
mod decoder;
mod directory;
mod extractor;
mod frame;
mod phrases;
mod writer;

use std::ops::{ControlFlow, Range};

use self::bases::Bases;
pub(crate) use self::bases::{OCTET, Patch, bases_body, octets_beside};
use self::decoder::{Codec, Decoder};
use self::directory::{Directory, directory_bytes};
pub(crate) use self::frame::{BODY, Frame, MAX_FRAME_LEN};
use self::frame::{block_len, frames_from, frames_in};
pub(crate) use self::phrases::{
    CODES, GROUP_LEN, Groups, MAX_COPY, MAX_PHRASE, PHRASE_GROUPS, PhraseCounts,
};
pub(crate) use self::writer::{Codebook, FrameWriter};
use super::encoding::{Encoding, Place, Visitor, filling};
use crate::Result;
use crate::storage::{Folder, Section, Table, fetch};

/// The numbers of the two encodings in the header of `text`.
pub(super) const PHRASES: u32 = 1;
pub(super) const BASES: u32 = 2;

const CODEBOOK: &str = "codebook";

/// The most bytes of blocks that a bulk read holds at a time.
const BULK_BYTES: usize = 64 << 10;

pub(super) struct Framed {
    section: Section,
    codebook: Section,
    directory: Directory,
    codec: Codec,
    /// The bytes that the frames stand for.
    len: u64,
}

impl Framed {
    /// The `len` bytes in `section`, of a text whose codes have `width` bits.
    pub fn open(folder: &Folder, section: Section, len: u64, width: u32) -> Result<Self> {
        let codebook = folder.open(CODEBOOK)?;
        let impossible = || codebook.corrupt("its header does not fit the text");
        let groups = (section.encoding() == PHRASES).then(|| {
            let counts = <[u64; MAX_PHRASE]>::try_from(codebook.parameters()).ok();
            let counts = counts.map(|all| all.map(|count| count.try_into().unwrap_or(usize::MAX)));
            counts.and_then(|counts| Groups::new(&counts)).ok_or_else(impossible)
        });
        let groups = groups.transpose()?;
        let dictionary_end = groups.as_ref().map_or(0, Groups::bytes) as u64;
        let (blocks, payload) = (section.blocks(), section.payload());
        let end = dictionary_end.saturating_add(directory_bytes(len, blocks, payload));
        let most_bytes = blocks.saturating_mul((frames_in(payload) * MAX_FRAME_LEN) as u64);
        if end.div_ceil(payload as u64) != codebook.blocks()
            || !(blocks..=most_bytes).contains(&len)
        {
            return Err(impossible());
        }
        let codec = match groups {
            Some(groups) => {
                Codec::Phrases(groups.into(), Table::open(&codebook, 0..dictionary_end)?)
            }
            None => Codec::Bases(Bases::new(width, codebook.parameters()).ok_or_else(impossible)?),
        };
        let directory = Directory::open(&codebook, dictionary_end..end, len, blocks)?;
        Ok(Self { section, codebook, directory, codec, len })
    }

    /// Shows `visitor` the `bytes`, through the cache.
    #[inline]
    fn show(&self, mut decoder: Decoder, bytes: Range<u64>, visitor: Visitor) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let mut left = bytes.end - bytes.start;
        let (mut block, mut offset) = self.directory.find(bytes.start)?;
        while left > 0 {
            let payload = self.section.block(block)?;
            self.show_block(&mut decoder, (block, &payload), offset, &mut left, visitor)?;
            (block, offset) = (block + 1, 0);
        }
        Ok(())
    }

    /// Shows `visitor` the bytes of a block from `offset` on, and at most `left` of them. Lowers
    /// `left` by as many, or to zero if the visitor has seen enough.
    #[inline]
    fn show_block(
        &self,
        decoder: &mut Decoder,
        (block, payload): (u64, &[u8]),
        mut offset: usize,
        left: &mut u64,
        visitor: Visitor,
    ) -> Result<()> {
        if offset >= block_len(payload) {
            return Err(decoder.damaged(block));
        }
        for frame in frames_from(payload, offset) {
            let Range { start, end } = frame.span;
            if start > offset || end < offset || end - start > MAX_FRAME_LEN {
                return Err(decoder.damaged(block));
            }
            let len = (*left).min((end - offset) as u64) as usize;
            if len == 0 {
                break;
            }
            let flow =
                decoder.show(block, &frame, offset - start..offset - start + len, visitor)?;
            *left = if flow.is_break() { 0 } else { *left - len as u64 };
            if *left == 0 {
                break;
            }
            offset = end;
        }
        Ok(())
    }

    /// The blocks that hold `len` bytes from `start`, and the offset of the first byte.
    fn blocks_of(&self, start: u64, len: usize) -> Result<(Range<u64>, usize)> {
        let (first, offset) = self.directory.find(start)?;
        let (last, _) = self.directory.find(start + len as u64 - 1)?;
        if last < first || last - first >= len as u64 {
            return Err(self.directory.damaged(start));
        }
        Ok((first..last + 1, offset))
    }

    /// Shows `work` each of `blocks` with its number. They are read past the cache.
    fn scan(
        &self,
        blocks: Range<u64>,
        mut work: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let payload = self.section.payload();
        let (step, mut payloads) = (BULK_BYTES.div_ceil(payload), Vec::new());
        for first in blocks.clone().step_by(step) {
            payloads.resize((blocks.end - first).min(step as u64) as usize * payload, 0);
            self.section.read_bulk(first * payload as u64, &mut payloads)?;
            (first..).zip(payloads.chunks(payload)).try_for_each(|(block, it)| work(block, it))?;
        }
        Ok(())
    }
}

impl Encoding for Framed {
    fn place(&self, byte: u64) -> Place {
        self.directory.find(byte).map(|(block, offset)| Place { block, offset }).unwrap_or_default()
    }

    fn block_bytes(&self) -> usize {
        (self.len / self.section.blocks()) as usize
    }

    fn prefetch(&self, places: &[Place]) {
        places.iter().for_each(|place| self.section.prefetch_line(place.block, 0));
    }

    fn prefetch_further(&self, places: &[Place]) {
        for &Place { block, offset } in places {
            let payload = self.section.mapped_block(block);
            if let Some(frame) = payload.and_then(|payload| frames_from(payload, offset).next()) {
                self.codec.prefetch(frame.body, offset.saturating_sub(frame.span.start));
            }
        }
    }

    fn visit(&self, bytes: Range<u64>, visitor: Visitor) -> Result<()> {
        let decoder =
            Decoder::new(&self.codec, &self.section, bytes.end.saturating_sub(bytes.start));
        self.show(decoder.starting_small(), bytes, visitor)
    }

    fn read(&self, start: u64, out: &mut [u8]) -> Result<()> {
        if out.len() > BODY {
            fetch(self.blocks_of(start, out.len())?.0.map(|block| (&self.section, block)))?;
        }
        let decoder = Decoder::new(&self.codec, &self.section, out.len() as u64);
        self.show(decoder, start..start + out.len() as u64, &mut filling(out))
    }

    fn read_bulk(&self, start: u64, out: &mut [u8]) -> Result<()> {
        let (blocks, mut offset) = self.blocks_of(start, out.len())?;
        let mut left = out.len() as u64;
        let (mut decoder, mut fill) =
            (Decoder::new(&self.codec, &self.section, left), filling(out));
        self.scan(blocks, |block, payload| {
            let offset = std::mem::take(&mut offset);
            self.show_block(&mut decoder, (block, payload), offset, &mut left, &mut fill)
        })?;
        if left > 0 { Err(self.directory.damaged(start)) } else { Ok(()) }
    }

    fn release(&self) {
        self.section.release();
        self.codebook.release();
    }

    fn check(&self) -> Result<()> {
        let (mut decoder, mut start) = (Decoder::new(&self.codec, &self.section, u64::MAX), 0);
        let stride = directory::stride(self.section.payload());
        self.scan(0..self.section.blocks(), |block, payload| {
            let (len, mut ignore) =
                (block_len(payload) as u64, |_: &[u8]| ControlFlow::Continue(()));
            let mut left = len;
            self.show_block(&mut decoder, (block, payload), 0, &mut left, &mut ignore)?;
            if left > 0 || start + len > self.len {
                return Err(decoder.damaged(block));
            }
            let guided = (start.next_multiple_of(stride)..start + len).step_by(stride as usize);
            for byte in guided.chain([start, start + len - 1]) {
                if self.directory.find(byte)? != (block, (byte - start) as usize) {
                    return Err(self.directory.damaged(byte));
                }
            }
            start += len;
            Ok(())
        })?;
        if start == self.len { Ok(()) } else { Err(self.section.corrupt("its frames end early")) }
    }
}
