//! Sorts the sampled suffixes and finds their exact LCPs.
//!
//! [`naming`] sorts the strings of one period that start at the samples. [`ties`] sorts the
//! suffixes of the text of their names, as far as names repeat, and extends the long LCPs.

mod batches;
mod chunk;
mod compare;
pub(crate) mod dc3;
mod doubling;
mod keysort;
mod layout;
mod merge;
mod naming;
mod part;
mod plan;
pub(crate) mod reduced;
mod resident;
mod rounds;
mod runs;
mod sais;
mod splitters;
mod stretch;
mod strings;
mod successors;
#[cfg(test)]
mod tests;
mod ties;
mod triples;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use serde::{Deserialize, Serialize};

pub(crate) use self::batches::Batching;
use self::layout::StringLayout;
pub(crate) use self::naming::CUT_STRING_BYTES;
use self::naming::{FirstRound, Naming};
use self::part::{Part, PartFormat};
use self::ties::Ties;
use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::sort::Word;
use crate::storage::{SavedStream, Scratch, Spool, Stream};
use crate::structures::rows::{RowSink, SortedSamples};
use crate::text::{Shape, Text};

/// The name of the order's scratch files.
const KEPT: &str = "order";
/// The order of a larger text always goes to disk, where a resumed build finds it.
const MAX_TEXT_IN_RAM: u64 = 4 << 30;

/// Whoever has the order made.
pub(crate) trait OrderSupervisor {
    /// Starts a phase, and gives the workspace for it. After the strings, it is told how many
    /// samples are `tied`.
    fn begin(&self, phase: OrderPhase, tied: Option<u64>) -> Result<Workspace>;

    /// Hears of an unfinished order that a later process could go on from.
    fn checkpoint(&mut self, order: &Order) -> Result<()>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OrderPhase {
    Strings,
    Names,
    Lcps,
}

/// What an order is waiting for.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum Stage {
    Start,
    /// Further batches of either round of string sorting.
    Strings(FirstRound),
    /// Its ties to be broken.
    Ties,
    Complete,
}

/// The sampled suffixes in order, in scratch files that outlast the process until released.
pub(crate) struct Order {
    parts: Vec<Part<Stream>>,
    stage: Stage,
    format: PartFormat,
    /// The file that this process writes to.
    spool: Spool,
    /// Those that earlier ones wrote.
    inherited: Vec<Spool>,
}

/// What a checkpoint keeps of an [`Order`], beside its files.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedOrder {
    parts: Vec<Part<SavedStream>>,
    stage: Stage,
}

impl SavedOrder {
    fn generations(&self) -> BTreeSet<u32> {
        self.parts.iter().flat_map(Part::streams).map(|stream| stream.generation).collect()
    }

    /// The names of its files in the scratch folder.
    pub fn files(&self) -> Vec<String> {
        self.generations().into_iter().map(|number| Scratch::kept_name(KEPT, number)).collect()
    }
}

/// What to sort, and how.
#[derive(Clone, Copy)]
pub(crate) struct SortTask<'a> {
    pub cover: &'a Cover,
    pub text: &'a Text,
    pub batching: Batching,
}

impl Order {
    /// Sorts from the start, or goes on from what an `earlier` process left.
    pub fn sort(
        task: SortTask,
        earlier: Option<Self>,
        supervisor: &mut dyn OrderSupervisor,
    ) -> Result<Self> {
        // Names and slots run a little past the samples, and some carry a flag bit.
        if StringLayout::new(task.cover, task.text.shape()).samples < (1 << 31) - (1 << 10) {
            Self::sort_with::<u32>(task, earlier, supervisor)
        } else {
            Self::sort_with::<u64>(task, earlier, supervisor)
        }
    }

    fn sort_with<W: Word>(
        SortTask { cover, text, batching }: SortTask,
        earlier: Option<Self>,
        supervisor: &mut dyn OrderSupervisor,
    ) -> Result<Self> {
        let layout = &StringLayout::new(cover, text.shape());
        let (mut order, successors) = match earlier {
            Some(order) if order.has_sorted_strings() => (order, None),
            earlier => {
                let work = &supervisor.begin(OrderPhase::Strings, None)?;
                let mut order = earlier.unwrap_or_else(|| Self::new(&work.scratch, layout, 0));
                let checkpoint = &mut |order: &Self| match batching.checkpoints {
                    true => supervisor.checkpoint(order),
                    false => Ok(()),
                };
                let naming = Naming { work, layout, text, batching, checkpoint };
                let successors = naming.sort::<W>(&mut order)?;
                order.stage = Stage::Ties;
                if batching.checkpoints && order.tied() > 0 {
                    supervisor.checkpoint(&order)?;
                }
                (order, successors)
            }
        };
        if order.tied() > 0 {
            let ties = Ties::new(layout);
            let work = supervisor.begin(OrderPhase::Names, Some(order.tied()))?;
            let members = ties.order::<W>(&work, &order.parts, successors)?;
            let work = supervisor.begin(OrderPhase::Lcps, Some(order.tied()))?;
            ties.patch(&work, text, members, &mut order.parts, &order.spool)?;
        }
        Ok(Self { stage: Stage::Complete, ..order })
    }

    fn new(scratch: &Scratch, layout: &StringLayout, generation: u32) -> Self {
        let may_stay_in_ram = generation == 0 && layout.text_bytes() <= MAX_TEXT_IN_RAM;
        Self {
            parts: Vec::new(),
            stage: Stage::Start,
            format: PartFormat::new(layout),
            spool: scratch.kept_spool(KEPT, generation, may_stay_in_ram),
            inherited: Vec::new(),
        }
    }

    pub fn has_sorted_strings(&self) -> bool {
        matches!(self.stage, Stage::Ties | Stage::Complete)
    }

    /// About the part of the sorting of strings that is done.
    pub fn strings_done(&self) -> f64 {
        match &self.stage {
            Stage::Start => 0.0,
            Stage::Strings(first) => first.progress(),
            Stage::Ties | Stage::Complete => 1.0,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.stage == Stage::Complete
    }

    /// How many samples are known to have the same string as another.
    pub fn tied(&self) -> u64 {
        self.parts.iter().map(|part| part.tied).sum()
    }

    /// `None` if some of it never left RAM.
    pub fn save(&self) -> Option<SavedOrder> {
        let parts = self.parts.iter().map(|part| part.convert(Stream::save));
        Some(SavedOrder { parts: parts.collect::<Option<_>>()?, stage: self.stage.clone() })
    }

    /// The spool to sync for a checkpoint.
    pub fn spool(&self) -> &Spool {
        &self.spool
    }

    /// Removes its files.
    pub fn release(self) {
        self.inherited.iter().chain([&self.spool]).for_each(Spool::release);
    }

    /// Opens the files of `saved`, and reads them through, so that damage shows at once.
    pub fn restore(
        work: &Workspace,
        cover: &Cover,
        shape: Shape,
        saved: &SavedOrder,
    ) -> Result<Self> {
        let generations = saved.generations();
        let reopen = |&number: &u32| Ok((number, work.scratch.reopen_spool(KEPT, number)?));
        let spools: BTreeMap<u32, Spool> = generations.iter().map(reopen).collect::<Result<_>>()?;
        let restore = |stream: &SavedStream| Some(spools[&stream.generation].restore(*stream));
        let parts: Vec<_> = saved.parts.iter().filter_map(|part| part.convert(restore)).collect();
        for stream in parts.iter().flat_map(Part::streams) {
            stream.read().for_each_piece(|_| work.advance(0, 1))?;
        }
        let next_generation = generations.last().map_or(0, |last| last + 1);
        let new = Self::new(&work.scratch, &StringLayout::new(cover, shape), next_generation);
        let (stage, inherited) = (saved.stage.clone(), spools.into_values().collect());
        Ok(Self { parts, stage, inherited, ..new })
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
