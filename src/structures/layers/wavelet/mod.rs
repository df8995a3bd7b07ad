//! The compressed encoding: each frame is a wavelet matrix of its own rows, shaped by their Huffman
//! code.
//!
//! Neighbouring rows of a BWT share their context, so a frame holds few symbols, and a code for
//! each frame reaches the text's high-order entropy (fixed-block boosting; Kärkkäinen and Puglisi).
//! Runs are taken out of the matrix's bits as well. Nothing is decompressed for a query: a rank is
//! a few popcounts for each bit of the value's codeword, about three on average.
//!
//! - **Blocks:** frames of up to 4 KiB, each with as many rows as fit, and the count of each value
//!   before its first row. A [`Directory`] finds a row's frame.
//! - **Reads:** one per rank, while the directory is in memory.
//! - **Size:** about 2.5 bits a symbol for prose and source code, and 2.1 for DNA.

mod bits;
mod check;
mod code;
mod directory;
mod frame;
mod instructions;
mod kernel;
mod layout;
mod matrix;
mod select;
#[cfg(test)]
mod tests;
mod writer;
#[cfg(target_arch = "x86_64")]
mod x86;

use self::directory::Directory;
use self::frame::FrameReader;
use self::instructions::{Instructions, with_kernel};
use self::kernel::Kernel;
use self::layout::{FrameShape, LINE_BYTES, UNIT_BITS};
pub(super) use self::writer::WaveletWriter;
use super::encoding::{Encoding, Frame, Occurrences, RankQuery};
use super::level::Level;
use crate::Result;
use crate::storage::{Folder, Section, prefetch};

/// The number of this encoding in the section's header.
pub(super) const ENCODING: u32 = 1;

/// The lines that hold its header, and usually its code.
const CODE_LINES: usize = 4;
/// The descents that take turns, so that each waits for memory while the others work.
const INTERLEAVED: usize = 32;

pub(super) struct Wavelets {
    shape: FrameShape,
    directory: Directory,
    first_block: u64,
    frames: u64,
    /// The first granule of each level, and the end of the last.
    first_granules: Vec<u64>,
    instructions: Instructions,
}

impl Wavelets {
    /// So many `frames` lie from `first_block` on.
    pub fn open(folder: &Folder, levels: &[Level], first_block: u64, frames: u64) -> Result<Self> {
        let (shape, mut first_granules) = (FrameShape::new(folder.payload()), vec![0]);
        for level in levels {
            let granules = level.rows.div_ceil(shape.granule_rows as u64);
            first_granules.push(first_granules[level.number] + granules);
        }
        let (directory, instructions) = (Directory::open(folder, frames)?, Instructions::fastest());
        Ok(Self { shape, directory, first_block, frames, first_granules, instructions })
    }

    fn granules(&self) -> u64 {
        self.first_granules[self.first_granules.len() - 1]
    }

    #[inline(always)]
    fn granule_of(&self, level: &Level, row: u64) -> u64 {
        self.first_granules[level.number] + (row >> self.shape.granule_rows.trailing_zeros())
    }

    /// The block of a frame, and its first byte there.
    #[inline(always)]
    fn place(&self, frame: u64) -> (u64, usize) {
        let FrameShape { per_block, stride, .. } = self.shape;
        let block = self.first_block + (frame >> per_block.trailing_zeros());
        (block, (frame & (per_block - 1)) as usize * stride)
    }

    #[inline(always)]
    fn reader<'a>(&self, level: &Level, frame: u64, block: &'a [u8]) -> FrameReader<'a> {
        FrameReader::new(&self.shape, level, &block[self.place(frame).1..])
    }

    #[inline(always)]
    fn rank_together(
        &self,
        kernel: impl Kernel,
        section: &Section,
        queries: &mut [RankQuery],
    ) -> Result<()> {
        let mut blocks = Vec::with_capacity(queries.len());
        for &RankQuery { level, value, frame, rows, .. } in &*queries {
            let (block, trailer) = (section.block(frame.block)?, self.shape.trailer(level));
            let bytes = &block[frame.offset..];
            (0..CODE_LINES)
                .for_each(|x| prefetch(bytes, trailer.counts.saturating_sub(1 + x * LINE_BYTES)));
            prefetch(bytes, trailer.counts + level.count_field(value).0 / 8);
            // The root's flag is the first bit that a descent needs.
            prefetch(bytes, LINE_BYTES + rows[0] / (8 * UNIT_BITS));
            blocks.push(block);
        }
        // A word lists the descents that go on.
        let (mut descents, mut busy) = (Vec::with_capacity(queries.len()), 0u32);
        for (number, (query, block)) in queries.iter().zip(&blocks).enumerate() {
            let reader = self.reader(query.level, query.frame.number, block);
            if reader.header.first_row != query.frame.first_row {
                let fault =
                    format!("block {} is not where the directory has it", query.frame.block);
                return Err(section.corrupt(fault));
            }
            reader.prefetch_flags();
            let mut descent = reader.descend(kernel, query.level, query.value, query.rows);
            busy |= u32::from(descent.begin(kernel)) << number;
            descents.push(descent);
        }
        while busy != 0 {
            let mut round = std::mem::take(&mut busy);
            while round != 0 {
                let descent = &mut descents[round.trailing_zeros() as usize];
                descent.finish(kernel);
                busy |= u32::from(descent.begin(kernel)) << round.trailing_zeros();
                round &= round - 1;
            }
        }
        for (query, descent) in queries.iter_mut().zip(&descents) {
            query.ranks = descent.ranks_at_leaf();
        }
        Ok(())
    }
}

impl Encoding for Wavelets {
    #[inline(always)]
    fn directory_block(&self, level: &Level, row: u64) -> Option<(&Section, u64)> {
        self.directory.block(self.granule_of(level, row))
    }

    #[inline]
    fn frame_of(&self, level: &Level, row: u64) -> Result<Frame> {
        let (number, granules) = self.directory.find(self.granule_of(level, row))?;
        let (first, granule_rows) =
            (self.first_granules[level.number], self.shape.granule_rows as u64);
        if granules.start < first {
            return Err(self
                .directory
                .section()
                .corrupt(format!("frame {number} spans two levels")));
        }
        let [first_row, end] = [granules.start, granules.end].map(|x| (x - first) * granule_rows);
        let (block, offset) = self.place(number);
        Ok(Frame {
            number,
            block,
            offset,
            first_row,
            rows: (end.min(level.rows) - first_row) as usize,
        })
    }

    fn block_of(&self, _level: &Level, frame: u64) -> u64 {
        self.place(frame).0
    }

    fn rows_per_block(&self, _level: &Level) -> u64 {
        let rows = self.granules().saturating_mul(self.shape.granule_rows as u64);
        (rows / self.frames.div_ceil(self.shape.per_block).max(1)).max(1)
    }

    fn rank(&self, query: &RankQuery, block: &[u8]) -> [u64; 2] {
        let &RankQuery { level, value, frame, rows, .. } = query;
        with_kernel!(self.instructions, kernel => {
            self.reader(level, frame.number, block).descend(kernel, level, value, rows).ranks(kernel)
        })
    }

    fn rank_all(&self, section: &Section, queries: &mut [RankQuery]) -> Result<()> {
        queries.chunks_mut(INTERLEAVED).try_for_each(|queries| {
            with_kernel!(self.instructions, kernel => self.rank_together(kernel, section, queries))
        })
    }

    fn count_at_anchor(&self, Occurrences { level, value, frame, block, .. }: Occurrences) -> u64 {
        with_kernel!(self.instructions, kernel => {
            self.reader(level, frame, block).descend(kernel, level, value, [0; 2]).ranks(kernel)[0]
        })
    }

    fn select_after_anchor<'r>(&self, of: Occurrences, ranks: &'r mut [u64]) -> &'r mut [u64] {
        let frame = self.reader(of.level, of.frame, of.block);
        with_kernel!(self.instructions, kernel => select::select(kernel, &frame, of, ranks))
    }

    /// A frame's anchor is its first row.
    fn select_before_anchor<'r>(&self, _of: Occurrences, ranks: &'r mut [u64]) -> &'r mut [u64] {
        ranks
    }

    fn check_directory(&self) -> Result<()> {
        self.directory.check(self.granules())
    }

    fn check_frame(&self, level: &Level, frame: Frame, block: &[u8], counts: &mut [u64]) -> bool {
        let (shape, frame) = ((&self.shape, level), (frame, &block[frame.offset..]));
        with_kernel!(self.instructions, kernel => check::is_sound(kernel, shape, frame, counts))
    }

    fn end_block(&self) -> u64 {
        self.first_block + self.frames.div_ceil(self.shape.per_block)
    }
}
