//! Sorts the sampled suffixes and finds their exact LCPs.
//!
//! [`naming`] sorts the strings of one period that start at the samples. [`ties`] sorts the
//! suffixes of the text of their names, as far as names repeat, and extends the long LCPs.

mod chunk;
mod compare;
pub(crate) mod dc3;
mod doubling;
mod induce;
mod keysort;
mod layout;
mod merge;
mod naming;
mod part;
mod resident;
mod rounds;
mod runs;
mod splitters;
mod stretch;
mod strings;
mod successors;
#[cfg(test)]
mod tests;
mod ties;
mod triples;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use self::layout::Layout;
use self::naming::Named;
use self::part::{Part, PartFormat};
use self::ties::Ties;
use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::sort::Word;
use crate::storage::{SavedStream, Scratch, Spool, Stream};
use crate::structures::rows::{RowSink, SortedSamples};
use crate::text::{Shape, Text};

/// The name of the order's scratch file.
pub(crate) const KEPT: &str = "order";
/// The order of a larger text always goes to disk, where a resumed build finds it.
const MAX_TEXT_IN_RAM: u64 = 4 << 30;

/// Starts a phase, and gives the workspace for it.
pub(crate) type Phases<'a> = &'a dyn Fn(OrderPhase) -> Result<Workspace>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OrderPhase {
    Strings,
    Names,
    Lcps,
}

/// The sampled suffixes in order, in a scratch file that outlasts the process until released.
pub(crate) struct Order {
    parts: Vec<Part<Stream>>,
    format: PartFormat,
    spool: Spool,
}

/// What a checkpoint keeps of an [`Order`], beside its file.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedOrder(Vec<Part<SavedStream>>);

impl Order {
    pub fn sort(phases: Phases, cover: &Cover, text: &Text) -> Result<Self> {
        let layout = Layout::new(cover, text.shape());
        // Names and slots run a little past the samples, and some carry a flag bit.
        if layout.samples < (1 << 31) - (1 << 10) {
            Self::sort_with::<u32>(phases, &layout, text)
        } else {
            Self::sort_with::<u64>(phases, &layout, text)
        }
    }

    fn sort_with<W: Word>(phases: Phases, layout: &Layout, text: &Text) -> Result<Self> {
        let work = phases(OrderPhase::Strings)?;
        let spool = work.scratch.kept_spool(KEPT, layout.text_bytes() <= MAX_TEXT_IN_RAM);
        let Named { mut parts, successors } =
            naming::sort_strings::<W>(&work, layout, text, &spool)?;
        if let Some(successors) = successors {
            let ties = Ties::new(layout);
            let members = ties.order::<W>(&phases(OrderPhase::Names)?, &parts, successors)?;
            ties.patch(&phases(OrderPhase::Lcps)?, text, members, &mut parts, &spool)?;
        }
        Ok(Self { parts, format: PartFormat::new(layout), spool })
    }

    /// `None` if some of it never left RAM.
    pub fn save(&self) -> Option<SavedOrder> {
        self.parts
            .iter()
            .map(|part| part.convert(Stream::save))
            .collect::<Option<_>>()
            .map(SavedOrder)
    }

    /// The spool to sync for a checkpoint, and to release when the order has served.
    pub fn spool(&self) -> &Spool {
        &self.spool
    }

    pub fn restore(
        scratch: &Scratch,
        cover: &Cover,
        shape: Shape,
        saved: &SavedOrder,
    ) -> Result<Self> {
        let spool = scratch.reopen_spool(KEPT)?;
        let restore = |part: &Part<_>| part.convert(|stream| Some(spool.restore(*stream)));
        let parts = saved.0.iter().filter_map(restore).collect();
        Ok(Self { parts, format: PartFormat::new(&Layout::new(cover, shape)), spool })
    }
}

impl SortedSamples for Order {
    fn pieces(&self) -> Vec<Range<u64>> {
        self.parts.iter().map(|part| part.first_rank..part.first_rank + part.len).collect()
    }

    fn scan(&self, piece: usize, sink: &mut RowSink) -> Result<()> {
        self.parts[piece].scan(&self.format, sink)
    }
}
