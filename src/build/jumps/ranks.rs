//! The ranks of the samples that follow each summary suffix, which a sparse inverse array lacks.
//!
//! They are about one in a hundred. A bit for each *cell* of consecutive samples says whether any
//! of them is wanted. One scan of the leaves picks those cells' rows, and a sort puts them in text
//! order.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::trie::Entry;
use super::{Finished, SCRATCH, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::ids::{Position, Rank, Sample};
use crate::lock::{into_inner, lock};
use crate::sort::{Sorted, parallel};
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

        // A thread holds a leaf's samples, the rows that it picks of them, and its buffer.
        let held =
            3 * size_of::<Sample>() * tree.rows_per_leaf() as usize + buffer_bytes(workspace);
        let threads = workspace.threads.min(workspace.memory / 8 / held).max(1);
        let sorter = Mutex::new(workspace.sorter(SCRATCH, wanted.len() + threads * held, 1));
        let (share, done) = (tree.leaves().div_ceil(threads as u64), AtomicU64::new(0));
        let is_wanted = |cell: u64| wanted[cell as usize / 8] >> (cell % 8) & 1 == 1;
        let scan = |picked: &mut Vec<[u64; 2]>, first: u64| {
            let leaves = first..tree.leaves().min(first + share);
            tree.scan_samples(leaves, buffer_bytes(workspace), |Rank(first), samples| {
                let rows = samples.iter().zip(first..).map(|(sample, rank)| [sample.0, rank]);
                picked.clear();
                picked.extend(rows.filter(|[sample, _]| is_wanted(sample >> cell)));
                lock(&sorter).extend(picked)?;
                match done.fetch_add(1, Relaxed) + 1 {
                    done if done % REPORT_EVERY == 0 => workspace.advance(done, tree.leaves()),
                    _ => Ok(()),
                }
            })
        };
        parallel(threads, (0..tree.leaves()).step_by(share as usize), Vec::new, scan)?;
        drop(wanted);
        Ok(Self {
            finished,
            sorted: into_inner(sorter).finish_within(workspace.memory / 8)?,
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
