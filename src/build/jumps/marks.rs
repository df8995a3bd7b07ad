//! Writing the marked-ancestor structure: finding the shifted node of each mark by a join, and
//! sorting the events of the Euler tour.

use super::record::Origin;
use super::trie::{self, Entry};
use super::{SCRATCH, Suffixes, buffer_bytes, table_memory};
use crate::Result;
use crate::build::Workspace;
use crate::cover::Cover;
use crate::sort::{Sorted, Sorter};
use crate::storage::{Folder, Stack, Stream};
use crate::structures::jumps::{MARKS, MarkedShape, TableWriter, TrieShape};

/// Collects marked nodes in any order.
pub(super) struct MarksWriter {
    shape: MarkedShape,
    /// The mark's first slot, and an event with the label of its own node.
    events: Sorter<u64, 4>,
}

impl MarksWriter {
    /// Until it is finished, it leaves `reserved` bytes alone.
    pub fn new(workspace: &Workspace, reserved: usize, shape: MarkedShape) -> Self {
        let reserved = reserved.max(table_memory(workspace) + trie::walk_memory(workspace));
        Self { shape, events: workspace.sorter(SCRATCH, reserved, 3) }
    }

    /// Gives the node at `depth` above the leaves `first..end` the mark whose events begin at `slot`.
    pub fn mark(&mut self, slot: u64, [depth, first, end]: [u64; 3], label: u64) -> Result<()> {
        self.events.push([slot, first, self.shape.entering(depth), label])?;
        self.events.push([slot, end, self.shape.leaving(depth), label])
    }

    pub fn finish(self, workspace: &Workspace, folder: &Folder) -> Result<()> {
        let (section, mut events) = (folder.create(MARKS)?, self.events.finish()?);
        let layout = self.shape.layout(folder.payload());
        let mut table = TableWriter::new(&section, &layout, buffer_bytes(workspace));
        let mut open = Stack::new(workspace.scratch.spool(SCRATCH), trie::walk_memory(workspace));
        let mut current = None;
        while let Some([slot, boundary, step, label]) = events.next()? {
            if current.replace(slot) != Some(slot) {
                table.skip_to(slot)?;
            }
            if open.pop_if(|&top| top == label)?.is_none() {
                open.push(label)?;
            }
            table.push([boundary, step, open.peek()?.unwrap_or(0)])?;
        }
        table.finish()?;
        section.finish(&self.shape.parameters())
    }
}

/// What the marks are made from.
pub(super) struct Tries<'a> {
    pub shape: TrieShape,
    pub summary: &'a Suffixes,
    pub shifted: &'a Suffixes,
    /// The [`Origin`] of every shifted suffix, with its rank.
    pub ranks: Stream,
    pub width: u64,
}

pub(super) fn write(
    workspace: &Workspace,
    folder: &Folder,
    cover: &Cover,
    tries: Tries,
) -> Result<()> {
    let shape = tries.shape.marked(cover);
    let mut joined = join(workspace, cover, tries)?;
    workspace.advance(1, 2)?;
    let mut marks = MarksWriter::new(workspace, joined.memory(), shape);
    let mut node = [0; 3];
    while let Some([depth, leaf, slot, other]) = joined.next()? {
        match slot.checked_sub(1) {
            None => node = [depth, leaf, other],
            Some(slot) => {
                debug_assert!(node[0] == depth && (node[1]..node[2]).contains(&leaf));
                marks.mark(slot, node, other)?;
            }
        }
    }
    drop(joined);
    marks.finish(workspace, folder)
}

/// The shifted nodes, as `[depth, first leaf, 0, end]`, each followed by the marks that it gets, as
/// `[depth, leaf, slot + 1, summary node]`.
///
/// Without its first `j` symbols, the summary node between suffixes `t - 1` and `t` is the one
/// node of the depth that is left above the shifted suffix `(t, j)`.
fn join(workspace: &Workspace, cover: &Cover, tries: Tries) -> Result<Sorted<u64, 4>> {
    let Tries { shape, summary, shifted, ranks, width } = tries;
    let mut by_origin = workspace.sorter::<u64, 2>(SCRATCH, workspace.scratch.stream_cost(), 1);
    let mut ranks = ranks.drain();
    while let Some(record) = ranks.next()? {
        by_origin.push(record)?;
    }
    let mut by_origin = by_origin.finish_within(workspace.memory / 4)?;
    let beside = by_origin.memory() + workspace.scratch.stream_cost();
    let mut joined = workspace.sorter(SCRATCH, beside.max(trie::walk_memory(workspace)), 3);
    let (mut entries, mut depth) = (summary.entries.read(), 0);
    // For each length, the first summary suffix that shares that many symbols with this one.
    let mut firsts = vec![0; cover.max_gap() + 1];
    while let Some([origin, rank]) = by_origin.next()? {
        let Origin { suffix, shift } = Origin::unpack(origin);
        if shift == 1 {
            [_, depth] = entries.take::<Entry>()?;
        }
        match depth.checked_sub(shift as u64 * width) {
            Some(rest) => {
                joined.push([rest, rank, shape.mark_slot(shift, firsts[shift]) + 1, suffix])?
            }
            None => firsts[shift] = suffix,
        }
    }
    drop((by_origin, entries));
    trie::walk(workspace, &shifted.entries, |branch| {
        joined.push([branch.depth, branch.leaves().start, 0, branch.leaves().end])
    })?;
    joined.finish_within(workspace.memory / 2)
}
