//! Writing the section of the layers, a level after the other.

use super::level::{Cell, Level};
use super::plain::Plain;
use super::schedule::Schedule;
use super::{SECTION, totals};
use crate::Result;
use crate::storage::{Buffer, Folder, SectionWriter};

/// Takes each level in batches of consecutive rows, from any thread.
pub(crate) struct LayersWriter {
    section: SectionWriter,
    levels: Vec<Level>,
    plain: Plain,
    samples: u64,
    block_size: usize,
}

impl LayersWriter {
    /// Writes the table of `totals`: level by level, how many rows hold each digit value.
    pub fn create(folder: &Folder, schedule: &Schedule, totals: &[u64]) -> Result<Self> {
        let (section, payload) = (folder.create(SECTION)?, folder.payload());
        totals::write(&section, schedule, totals)?;
        let levels = Level::all(schedule, totals);
        let plain = Plain::new(&levels, payload, totals::blocks(schedule, payload));
        let (samples, block_size) = (schedule.sizes[0], folder.block_size());
        Ok(Self { section, levels, plain, samples, block_size })
    }

    /// All batches of `level` but the last hold a multiple of this many rows.
    pub fn batch_unit(&self, level: usize) -> usize {
        self.plain.layouts[level].rows_per_block()
    }

    /// The rows of a batch of `rows` at which [`Self::write_batch`] needs the counts.
    pub fn anchors(&self, level: usize, rows: usize) -> impl Iterator<Item = usize> {
        let layout = &self.plain.layouts[level];
        (0..rows).step_by(layout.rows_per_frame).map(move |at| at + layout.anchor(rows - at))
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
        let (layout, level) = (&self.plain.layouts[level], &self.levels[level]);
        let rows = layout.rows_per_block();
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
        self.section.finish(&[self.samples, with_stored_samples.into()])
    }
}
