//! The layers: a Burrows-Wheeler transform (BWT), split by the distance to the next sample. They
//! are the paper's wavelet tree over reversed sub-blocks, laid out level by level, and also its
//! index for short patterns.
//!
//! Layer `j` lists, in suffix order, the positions that lie exactly `j` before their next sample.
//! Only its BWT column is stored: the symbol before each row. A stable partition by that symbol
//! gives layer `j + 1`. So two ranks extend a range by one symbol to the left, which is a step of
//! backward search (LF), and a select undoes the step (Ψ). A symbol too wide for one block's
//! counts is split into digits, each with a *level* of its own.
//!
//! - **Blocks:** a table of each level's total per digit value, then the levels, in an
//!   [`Encoding`]: [`plain`] or [`wavelet`]. Nothing else
//!   in this module knows how digits are stored.
//! - **Reads:** one per rank, and none at either end of a level.

mod backward;
mod bulk;
mod check;
mod encoding;
mod level;
mod plain;
mod positions;
mod schedule;
mod select;
#[cfg(test)]
mod tests;
mod totals;
mod wavelet;
mod writer;

pub(crate) use self::backward::Walk;
pub(crate) use self::bulk::Bound;
use self::encoding::Encoding;
pub(crate) use self::level::Cell;
use self::level::Level;
use self::plain::Plain;
pub(crate) use self::positions::{StoredSamples, pack_samples};
pub(crate) use self::schedule::{Digit, Schedule, gaps};
pub(crate) use self::select::{Selector, Trail};
use self::wavelet::Wavelets;
pub(crate) use self::writer::LayersWriter;
use crate::Result;
use crate::cover::Cover;
use crate::ids::Position;
use crate::storage::{Folder, PLAIN, Section};
use crate::text::Shape;

const SECTION: &str = "layers";

pub(crate) struct Layers {
    section: Section,
    schedule: Schedule,
    levels: Vec<Level>,
    frames: Frames,
    stored: Option<StoredSamples>,
}

/// The encodings that the section can have.
enum Frames {
    Plain(Plain),
    Wavelets(Wavelets),
}

/// Evaluates `$work` with `$encoding` bound to the [`Encoding`] of `$layers`. The code is compiled
/// once for each, so its inner loops hold no choice.
macro_rules! with_encoding {
    ($layers:expr, $encoding:ident => $work:expr) => {
        match &$layers.frames {
            $crate::structures::layers::Frames::Plain($encoding) => $work,
            $crate::structures::layers::Frames::Wavelets($encoding) => $work,
        }
    };
}
use with_encoding;

impl Layers {
    /// Reads the table of totals, which grows only with the logarithm of the text's length.
    pub fn open(folder: &Folder, cover: &Cover, shape: Shape) -> Result<Self> {
        let section = folder.open_encoded(SECTION, wavelet::ENCODING)?;
        let samples = cover.next_sample(Position(shape.len)).0;
        let fast = match *section.parameters() {
            [rows, fast @ (0 | 1), ..] if rows == samples && rows < 1 << 49 => fast == 1,
            _ => return Err(section.corrupt("the layers belong to another text")),
        };
        let schedule = Schedule::new(cover, samples, shape.width, folder.payload());
        let levels = Level::all(&schedule, &totals::read(&section, &schedule)?);
        let uneven = "the totals do not add up to the layers' sizes";
        if levels.iter().any(|level| level.survivors() != schedule.sizes[level.digit.layer + 1]) {
            return Err(section.corrupt(uneven));
        }
        let first_block = totals::blocks(&schedule, folder.payload());
        let frames = match (section.encoding(), section.parameters()) {
            (PLAIN, _) => Frames::Plain(Plain::new(&levels, folder.payload(), first_block)),
            (_, &[_, _, frames]) if frames < 1 << 49 => {
                Frames::Wavelets(Wavelets::open(folder, &levels, first_block, frames)?)
            }
            _ => return Err(section.corrupt("its header has no number of frames")),
        };
        let stored = fast.then(|| StoredSamples::open(folder, &schedule.sizes)).transpose()?;
        let layers = Self { section, schedule, levels, frames, stored };
        if with_encoding!(layers, encoding => encoding.end_block()) != layers.section.blocks() {
            return Err(layers.section.corrupt(uneven));
        }
        Ok(layers)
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
