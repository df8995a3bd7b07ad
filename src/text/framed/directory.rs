//! Which block holds a byte of the text.
//!
//! The *starts* give the first byte of each block, modulo 2^32. The *guide* gives the block of
//! every byte whose offset is a multiple of its stride, and then the last block. So a lookup
//! searches the starts of a few dozen blocks.
//!
//! - **Bytes:** four for each block of the text, and eight for each stride.
//! - **Reads:** none while it is [resident](Table), and otherwise two.

use std::ops::Range;

use crate::Result;
use crate::storage::{Section, Table};

/// The guide's stride, in payloads.
const STRIDE_PAYLOADS: u64 = 64;
const GUIDE_ENTRY: u64 = size_of::<u64>() as u64;
const START_ENTRY: u64 = size_of::<u32>() as u64;

/// The bytes of text between two entries of the guide.
pub(super) fn stride(payload: usize) -> u64 {
    (STRIDE_PAYLOADS * payload as u64).next_power_of_two()
}

fn guide_bytes(len: u64, payload: usize) -> u64 {
    GUIDE_ENTRY * (len.div_ceil(stride(payload)) + 1)
}

/// The size of the directory for a text of `len` bytes in `blocks` blocks.
pub(super) fn directory_bytes(len: u64, blocks: u64, payload: usize) -> u64 {
    guide_bytes(len, payload).saturating_add(blocks.saturating_mul(START_ENTRY))
}

pub(super) struct Directory {
    section: Section,
    table: Table,
    stride_bits: u32,
    /// Where the starts begin in the table.
    starts: u64,
    blocks: u64,
}

impl Directory {
    /// The directory in `range` of `section`, for a text of `len` bytes in `blocks` blocks.
    pub fn open(section: &Section, range: Range<u64>, len: u64, blocks: u64) -> Result<Self> {
        Ok(Self {
            section: section.clone(),
            table: Table::open(section, range)?,
            stride_bits: stride(section.payload()).ilog2(),
            starts: guide_bytes(len, section.payload()),
            blocks,
        })
    }

    /// The block that holds `byte`, and the byte's offset in that block's stretch of the text.
    #[inline]
    pub fn find(&self, byte: u64) -> Result<(u64, usize)> {
        let entries = self.table.get::<[u64; 2]>(GUIDE_ENTRY * (byte >> self.stride_bits))?;
        let [mut block, last] = entries.map(u64::from_le);
        if block > last || last >= self.blocks {
            return Err(self.damaged(byte));
        }
        // The blocks in question start within 2^31 bytes of `byte`, so the low halves compare.
        let offset_in = |block: u64| -> Result<i32> {
            let start = u32::from_le(self.table.get(self.starts + START_ENTRY * block)?);
            Ok((byte as u32).wrapping_sub(start) as i32)
        };
        let mut left = last - block + 1;
        while left > 1 {
            let middle = block + left / 2;
            block = std::hint::select_unpredictable(offset_in(middle)? >= 0, middle, block);
            left -= left / 2;
        }
        let offset = usize::try_from(offset_in(block)?).map_err(|_| self.damaged(byte))?;
        Ok((block, offset))
    }

    #[cold]
    pub fn damaged(&self, byte: u64) -> crate::Error {
        self.section.corrupt(format!("its directory does not lead to byte {byte} of the text"))
    }
}
