//! Where the parts of a frame lie. `docs/format/layers.md` gives the same as tables.
//!
//! A frame is filled from both ends. From the front come the popcount samples and the bits; from
//! the back the counts, the header, the set of values, a record for each depth, and the lengths of
//! the codewords.

use crate::structures::layers::level::Level;

/// Larger blocks hold several frames, so that every number in one fits 16 bits.
const MAX_FRAME_BYTES: usize = 4096;
/// A frame holds whole *granules* of rows, one row for every so many of its bytes.
const BYTES_PER_GRANULE_ROW: usize = 16;
/// The directory has a byte for each frame.
pub(super) const MAX_GRANULES: usize = u8::MAX as usize;

pub(super) const LINE_BYTES: usize = 64;
/// The samples fill the first line, and the bits start with the second.
pub(super) const FIRST_BIT: usize = 8 * LINE_BYTES;
/// The bits of a *unit*, which is stored whole only if it holds both a zero and a one.
pub(super) const UNIT_BITS: usize = 16;

/// What follows from the block size.
#[derive(Clone, Copy)]
pub(super) struct FrameShape {
    /// From one frame of a block to the next.
    pub stride: usize,
    /// The same without the room that the last frame leaves to the block's checksum.
    pub bytes: usize,
    pub per_block: u64,
    pub granule_rows: usize,
}

impl FrameShape {
    pub fn new(payload: usize) -> Self {
        let block_size = payload.next_power_of_two();
        let stride = block_size.min(MAX_FRAME_BYTES);
        Self {
            stride,
            bytes: stride - (block_size - payload),
            per_block: (block_size / stride) as u64,
            granule_rows: stride / BYTES_PER_GRANULE_ROW,
        }
    }

    pub fn max_rows(&self) -> usize {
        MAX_GRANULES * self.granule_rows
    }

    /// Where the bits must end: short of the last line, which is not whole.
    pub fn bits_end(&self) -> usize {
        self.stride - LINE_BYTES - UNIT_BITS / 8
    }

    /// The places that are the same in all frames of `level`.
    #[inline(always)]
    pub fn trailer(&self, level: &Level) -> Trailer {
        let counts = self.bytes - level.count_bits().div_ceil(8);
        let header = counts - FrameHeader::BYTES;
        Trailer { counts, header, values: header - 8 * level.digit.values().div_ceil(64) }
    }
}

/// The offsets of a frame's last three parts.
#[derive(Clone, Copy)]
pub(super) struct Trailer {
    /// A bit for each digit value that occurs, in whole words.
    pub values: usize,
    pub header: usize,
    pub counts: usize,
}

impl Trailer {
    #[inline(always)]
    pub fn records(&self, depths: usize) -> usize {
        self.values - depths * DepthRecord::BYTES
    }

    /// Where the lengths begin, if so many `values` occur.
    #[inline(always)]
    pub fn lengths(&self, depths: usize, values: usize) -> usize {
        self.records(depths) - values.div_ceil(2)
    }
}

#[derive(Clone, Copy)]
pub(super) struct FrameHeader {
    pub first_row: u64,
    pub rows: usize,
    /// The units of all depths; zero if they are all stored whole, without flags.
    pub units: usize,
    /// Those that hold both bits, and those that hold only ones.
    pub mixed: usize,
    pub full: usize,
    pub depths: usize,
    /// The length of the codeword for a row that drops out; zero if it has none.
    pub drop_length: u8,
}

impl FrameHeader {
    pub const BYTES: usize = 16;

    #[inline(always)]
    pub fn read(bytes: &[u8]) -> Self {
        let word = |at: usize| u64::from_le_bytes(bytemuck::pod_read_unaligned(&bytes[at..at + 8]));
        let (low, high) = (word(0), word(8));
        Self {
            first_row: low >> 8,
            depths: (low & 15) as usize,
            drop_length: (low >> 4 & 15) as u8,
            rows: usize::from(high as u16),
            units: usize::from((high >> 16) as u16),
            mixed: usize::from((high >> 32) as u16),
            full: usize::from((high >> 48) as u16),
        }
    }

    pub fn write(&self, out: &mut [u8]) {
        let low = self.first_row << 8 | u64::from(self.drop_length) << 4 | self.depths as u64;
        out[..8].copy_from_slice(&low.to_le_bytes());
        let numbers = [self.rows, self.units, self.mixed, self.full];
        out[8..16].copy_from_slice(numbers.map(|x| (x as u16).to_le_bytes()).as_flattened());
    }

    /// The byte at which the bit of each uniform unit begins, after the flags.
    #[inline(always)]
    pub fn fills(&self) -> usize {
        LINE_BYTES + self.units.div_ceil(8)
    }

    /// The byte at which the stored units begin.
    #[inline(always)]
    pub fn data(&self) -> usize {
        self.fills() + self.units.saturating_sub(self.mixed).div_ceil(8)
    }
}

/// One depth of the matrix.
#[derive(Clone, Copy, Default)]
pub(super) struct DepthRecord {
    pub first_unit: u16,
    /// The ones of all depths before it, modulo 2^16.
    pub ones_before: u16,
    pub zeros: u16,
    pub inner_nodes: u8,
}

impl DepthRecord {
    pub const BYTES: usize = 7;

    #[inline(always)]
    pub fn read(bytes: &[u8; Self::BYTES]) -> Self {
        let number = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        Self {
            first_unit: number(0),
            ones_before: number(2),
            zeros: number(4),
            inner_nodes: bytes[6],
        }
    }

    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        let [[a, b], [c, d], [e, f]] =
            [self.first_unit, self.ones_before, self.zeros].map(u16::to_le_bytes);
        [a, b, c, d, e, f, self.inner_nodes]
    }
}
