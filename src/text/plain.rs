//! The plain encoding of the text: its packed bytes as they are, over the payloads of the blocks.
//!
//! - **Blocks:** `w / 8` bytes a symbol, for codes of `w` bits.
//! - **Reads:** at most `qw / 8B + 2` for `q` symbols.

use std::ops::{ControlFlow, Range};

use super::encoding::{Encoding, Place, Visitor};
use crate::Result;
use crate::storage::Section;

pub(super) struct Plain {
    section: Section,
    payload: u64,
}

impl Plain {
    /// The text of `bytes` packed bytes in `section`, unless that has another size.
    pub fn open(section: Section, bytes: u64) -> Option<Self> {
        let payload = section.payload() as u64;
        (bytes.div_ceil(payload) == section.blocks()).then_some(Self { section, payload })
    }
}

impl Encoding for Plain {
    fn place(&self, byte: u64) -> Place {
        Place { block: byte / self.payload, offset: (byte % self.payload) as usize }
    }

    fn block_bytes(&self) -> usize {
        self.payload as usize
    }

    fn prefetch(&self, places: &[Place]) {
        places.iter().for_each(|place| self.section.prefetch_line(place.block, place.offset));
    }

    fn visit(&self, Range { mut start, end }: Range<u64>, visitor: Visitor) -> Result<()> {
        while start < end {
            let block = self.section.block(start / self.payload)?;
            let rest = &block[(start % self.payload) as usize..];
            let piece = &rest[..rest.len().min((end - start) as usize)];
            if visitor(piece) == ControlFlow::Break(()) {
                break;
            }
            start += piece.len() as u64;
        }
        Ok(())
    }

    fn read(&self, start: u64, out: &mut [u8]) -> Result<()> {
        self.section.read(start, out)
    }

    fn read_bulk(&self, start: u64, out: &mut [u8]) -> Result<()> {
        self.section.read_bulk(start, out)
    }

    fn release(&self) {
        self.section.release();
    }

    fn check(&self) -> Result<()> {
        // Any bytes are a text.
        Ok(())
    }
}
