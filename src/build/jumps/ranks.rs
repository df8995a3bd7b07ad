//! The ranks of the samples that follow each summary suffix, which a sparse inverse array lacks.
//!
//! They are about one in a hundred. A bit for each *cell* of consecutive samples says whether any
//! of them is wanted. One scan of the leaves picks those cells' rows, and a sort puts them in text
//! order.

use std::collections::VecDeque;
use std::ops::Range;

use super::trie::Entry;
use super::{Finished, SCRATCH, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::ids::{Position, Rank, Sample};
use crate::sort::Sorted;
use crate::storage::{Buffer, Stream};

/// Finer cells would pick few rows less, and their bits would leave the processor's cache.
const MIN_CELL_SAMPLES: u64 = 32;
/// Leaves between two reports of progress.
const REPORT_EVERY: u64 = 1024;

pub(super) struct WindowRanks<'a> {
    finished: Finished<'a>,
    /// Each is a sample and its rank.
    sorted: Sorted<u64, 2>,
    /// The last that were taken from there, since windows can overlap.
    recent: VecDeque<[u64; 2]>,
}

/// The samples whose ranks the window at `position` holds: those of a period, and one for each shift.
fn window(Finished { cover, tree, .. }: Finished, position: u64) -> Range<u64> {
    let first = cover.next_sample(Position(position)).0;
    first..tree.rows().min(first + (cover.residues().len() + cover.max_gap()) as u64)
}

impl<'a> WindowRanks<'a> {
    /// Collects them for all suffixes of `summary`. The result holds an eighth of the memory.
    pub fn collect(
        workspace: &Workspace,
        finished: Finished<'a>,
        summary: &Stream,
    ) -> Result<Self> {
        let (tree, most_cells) = (finished.tree, workspace.memory as u64);
        let cell =
            tree.rows().div_ceil(most_cells).max(MIN_CELL_SAMPLES).next_power_of_two().ilog2();
        let mut wanted = Buffer::<u8>::zeroed((tree.rows() >> cell) as usize / 8 + 1);
        let mut entries = summary.read();
        while let Some([position, _]) = entries.next::<Entry>()? {
            let samples = window(finished, position);
            for number in samples.start >> cell..=(samples.end - 1) >> cell {
                wanted[number as usize / 8] |= 1 << (number % 8);
            }
        }
        drop(entries);

        let leaf_bytes = size_of::<Sample>() * tree.rows_per_leaf() as usize;
        let reserved = wanted.len() + buffer_bytes(workspace) + leaf_bytes;
        let mut sorter = workspace.sorter(SCRATCH, reserved, 1);
        let mut leaves = 0;
        tree.scan_samples(buffer_bytes(workspace), |Rank(first), samples| {
            for (rank, &Sample(sample)) in (first..).zip(samples) {
                if wanted[(sample >> cell) as usize / 8] >> ((sample >> cell) % 8) & 1 == 1 {
                    sorter.push([sample, rank])?;
                }
            }
            leaves += 1;
            if leaves % REPORT_EVERY == 0 {
                workspace.advance(leaves, tree.leaves())
            } else {
                Ok(())
            }
        })?;
        drop(wanted);
        Ok(Self {
            finished,
            sorted: sorter.finish_within(workspace.memory / 8)?,
            recent: VecDeque::new(),
        })
    }

    pub fn memory(&self) -> usize {
        self.sorted.memory()
    }

    /// The ranks of the window at `position`. Positions must ascend from call to call.
    pub fn at(&mut self, position: u64) -> Result<impl Iterator<Item = u64>> {
        let samples = window(self.finished, position);
        self.recent.retain(|&[sample, _]| sample >= samples.start);
        while let Some(row) = self.sorted.peek()?.filter(|&[sample, _]| sample < samples.end) {
            self.sorted.next()?;
            self.recent.extend((row[0] >= samples.start).then_some(row));
        }
        Ok(self.recent.iter().map(|&[_, rank]| rank))
    }
}
