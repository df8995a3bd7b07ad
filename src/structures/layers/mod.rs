//! The layers: the paper's wavelet tree over reversed sub-blocks, laid out level by level, which
//! is also its index for short patterns.
//!
//! Layer `j` lists, in suffix order, the positions that lie exactly `j` before their next sample.
//! Only each row's preceding symbol is stored. A stable partition by that symbol gives layer
//! `j + 1`, so two ranks extend a range by one symbol to the left, and a select leads back. A
//! symbol too wide for one block's counts is split into digits, each with a level of its own.
//!
//! - **Blocks:** a table of each level's total per digit value, then the levels. A block holds
//!   whole frames: the count of each value before the frame's middle, then the digits' bit planes.
//! - **Reads:** one per rank, and none at either end of a level.
//! - **Size:** about 1.1 times the packed text.

mod bulk;
mod check;
mod level;
mod planes;
mod positions;
mod schedule;
mod select;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use self::bulk::Bound;
pub(crate) use self::level::{Cell, Level};
pub(crate) use self::positions::{StoredSamples, pack_samples};
pub(crate) use self::schedule::{Digit, Schedule, gaps};
pub(crate) use self::select::{Selector, Trail};
pub(crate) use self::walk::Walk;
use super::fields;
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, bits_for};
use crate::storage::{Folder, Section, SectionWriter};
use crate::text::Shape;

const SECTION: &str = "layers";

pub(crate) struct Layers {
    section: Section,
    schedule: Schedule,
    levels: Vec<Level>,
    stored: Option<StoredSamples>,
}

/// The fields of the table of totals: their number, and the bits of each.
fn table_shape(schedule: &Schedule) -> (usize, u32) {
    (schedule.digits.iter().map(|digit| digit.values()).sum(), bits_for(schedule.sizes[0]))
}

impl Layers {
    /// Reads the table of totals, which grows only with the logarithm of the text's length.
    pub fn open(folder: &Folder, cover: &Cover, shape: Shape) -> Result<Self> {
        let section = folder.open(SECTION)?;
        let samples = cover.next_sample(Position(shape.len)).0;
        let fast = match *section.parameters() {
            [rows, fast @ (0 | 1), ..] if rows == samples && rows < 1 << 49 => fast == 1,
            _ => return Err(section.corrupt("the layers belong to another text")),
        };
        let schedule = Schedule::new(cover, samples, shape.width, folder.payload());
        let (entries, width) = table_shape(&schedule);
        let mut table = vec![0; (entries * width as usize).div_ceil(8)];
        section.read(0, &mut table)?;
        let totals: Vec<u64> =
            (0..entries).map(|entry| fields::get(&table, entry * width as usize, width)).collect();
        let first_block = table.len().div_ceil(folder.payload()) as u64;
        let levels = Level::lay_out(&schedule, &totals, folder.payload(), first_block);
        if levels.iter().any(|level| level.survivors() != schedule.sizes[level.digit.layer + 1])
            || levels.last().is_some_and(|last| last.end_block() != section.blocks())
        {
            return Err(section.corrupt("the totals do not add up to the layers' sizes"));
        }
        let stored = fast.then(|| StoredSamples::open(folder, &schedule.sizes)).transpose()?;
        Ok(Self { section, schedule, levels, stored })
    }

    /// The number of layers: the cover's longest gap.
    pub fn count(&self) -> usize {
        self.schedule.sizes.len()
    }

    /// The rows of `layer`, which is below the cover's longest gap.
    pub fn len(&self, layer: usize) -> u64 {
        self.schedule.sizes[layer]
    }

    pub fn section(&self) -> &Section {
        &self.section
    }

    /// Every row's next sample, if the index was built for fast locating.
    pub fn stored_samples(&self) -> Option<&StoredSamples> {
        self.stored.as_ref()
    }
}

/// The section of the layers while its levels are filled in.
pub(crate) struct LayersWriter {
    pub section: SectionWriter,
    pub levels: Vec<Level>,
    samples: u64,
}

impl LayersWriter {
    /// Writes the table of `totals`: level by level, how many rows hold each digit value.
    pub fn create(folder: &Folder, schedule: &Schedule, totals: &[u64]) -> Result<Self> {
        let section = folder.create(SECTION)?;
        let (entries, width) = table_shape(schedule);
        let mut table = vec![0; (entries * width as usize).div_ceil(8)];
        fields::pack(&mut table, totals.iter().map(|&total| (total, width)));
        let mut appender = section.appender(0, folder.payload());
        appender.write(&table)?;
        appender.finish()?;
        let first_block = table.len().div_ceil(folder.payload()) as u64;
        let levels = Level::lay_out(schedule, totals, folder.payload(), first_block);
        Ok(Self { section, levels, samples: schedule.sizes[0] })
    }

    pub fn finish(self, with_stored_samples: bool) -> Result<()> {
        self.section.finish(&[self.samples, with_stored_samples.into()])
    }
}
