//! Writing the section of the layers, a level after the other.

use std::sync::Mutex;

use super::level::{Cell, Level};
use super::plain::{Plain, PlainLayout};
use super::schedule::Schedule;
use super::wavelet::{self, WaveletWriter};
use super::{SECTION, totals};
use crate::Result;
use crate::lock::{into_inner, lock};
use crate::storage::{Buffer, Folder, SectionWriter};

/// The rows of a batch from one anchor to the next, where the encoding has no use for them.
const TILE_ROWS: usize = 4096;
/// The compressed frames are written this many at a time.
const BUFFER_BLOCKS: usize = 32;

/// Takes each level in batches of consecutive rows. Every batch is shown both to [`Self::append`],
/// in order, and to [`Self::write_batch`], in any order. An encoding acts on one of the two.
pub(crate) struct LayersWriter {
    section: SectionWriter,
    levels: Vec<Level>,
    frames: FramesWriter,
    samples: u64,
    block_size: usize,
}

enum FramesWriter {
    Plain(Plain),
    Wavelets(Box<Mutex<WaveletWriter>>),
}

impl LayersWriter {
    /// The bytes that a writer for `folder` holds.
    pub fn memory(folder: &Folder) -> usize {
        let bytes = WaveletWriter::memory(folder.payload()) + BUFFER_BLOCKS * folder.block_size();
        if folder.compresses() { bytes } else { 0 }
    }

    /// Writes the table of `totals`: level by level, how many rows hold each digit value.
    pub fn create(folder: &Folder, schedule: &Schedule, totals: &[u64]) -> Result<Self> {
        let (section, payload) = (folder.create(SECTION)?, folder.payload());
        totals::write(&section, schedule, totals)?;
        let (levels, first_block) =
            (Level::all(schedule, totals), totals::blocks(schedule, payload));
        let (samples, block_size) = (schedule.sizes[0], folder.block_size());
        let frames = if folder.compresses() {
            let blocks = section.appender(first_block, BUFFER_BLOCKS * block_size);
            FramesWriter::Wavelets(Box::new(Mutex::new(WaveletWriter::new(folder, blocks)?)))
        } else {
            FramesWriter::Plain(Plain::new(&levels, payload, first_block))
        };
        Ok(Self { section, levels, frames, samples, block_size })
    }

    fn plain_layout(&self, level: usize) -> Option<&PlainLayout> {
        match &self.frames {
            FramesWriter::Plain(plain) => Some(&plain.layouts[level]),
            FramesWriter::Wavelets(_) => None,
        }
    }

    /// All batches of `level` but the last hold a multiple of this many rows.
    pub fn batch_unit(&self, level: usize) -> usize {
        self.plain_layout(level).map_or(1, PlainLayout::rows_per_block)
    }

    /// The rows of a batch of `rows` at which [`Self::write_batch`] needs the counts. They are less
    /// than 2^16 apart.
    pub fn anchors(&self, level: usize, rows: usize) -> impl Iterator<Item = usize> {
        let layout = self.plain_layout(level);
        let starts = (0..rows).step_by(layout.map_or(TILE_ROWS, |layout| layout.rows_per_frame));
        starts.map(move |at| at + layout.map_or(0, |layout| layout.anchor(rows - at)))
    }

    /// Takes the next `cells` of `level`.
    pub fn append<C: Cell>(&self, level: usize, cells: &[C]) -> Result<()> {
        match &self.frames {
            FramesWriter::Plain(_) => Ok(()),
            FramesWriter::Wavelets(writer) => lock(writer).append(&self.levels[level], cells),
        }
    }

    /// Writes `cells` from `first_row` on. `counts` gives, for each of the batch's anchors, how
    /// many rows of the level hold each value before it.
    pub fn write_batch<C: Cell>(
        &self,
        (level, first_row): (usize, u64),
        cells: &[C],
        mut counts: impl Iterator<Item = impl Iterator<Item = u64>>,
        buffer: &mut Buffer<u8>,
    ) -> Result<()> {
        let Some(layout) = self.plain_layout(level) else { return Ok(()) };
        let (level, rows) = (&self.levels[level], layout.rows_per_block());
        let bytes = cells.len().div_ceil(rows) * self.block_size;
        if buffer.len() < bytes {
            *buffer = Buffer::zeroed(bytes);
        }
        let blocks = &mut buffer[..bytes];
        for (block, cells) in blocks.chunks_mut(self.block_size).zip(cells.chunks(rows)) {
            block.fill(0);
            let frames = cells.chunks(layout.rows_per_frame).zip(&mut counts);
            for (slot, (cells, counts)) in frames.enumerate() {
                layout.write_frame(level, (block, slot), cells, counts);
            }
        }
        self.section.write_blocks(layout.first_block + first_row / rows as u64, blocks)
    }

    pub fn finish(self, with_stored_samples: bool) -> Result<()> {
        let (samples, stored) = (self.samples, with_stored_samples.into());
        match self.frames {
            FramesWriter::Plain(_) => self.section.finish(&[samples, stored]),
            FramesWriter::Wavelets(writer) => {
                let frames = into_inner(*writer).finish()?;
                self.section.finish_encoded(wavelet::ENCODING, &[samples, stored, frames])
            }
        }
    }
}
