//! The nodes of a binary trie, from the LCPs of its neighbouring leaves.

use std::ops::Range;

use super::SCRATCH;
use crate::Result;
use crate::build::Workspace;
use crate::storage::{Stack, Stream};

/// A string in a sorted list: its position, and its LCP with the string before.
pub(super) type Entry = [u64; 2];

#[derive(Clone)]
pub(super) struct Subtree {
    pub leaves: Range<u64>,
    /// The leaf that its heavy path ends in.
    pub path: u64,
}

impl Subtree {
    pub fn size(&self) -> u64 {
        self.leaves.end - self.leaves.start
    }
}

/// A branching node.
pub(super) struct BranchingNode {
    pub depth: u64,
    pub left: Subtree,
    pub right: Subtree,
}

impl BranchingNode {
    pub fn leaves(&self) -> Range<u64> {
        self.left.leaves.start..self.right.leaves.end
    }
}

/// The memory that [`walk`] holds.
pub(super) fn walk_memory(workspace: &Workspace) -> usize {
    (workspace.memory / 8).max(4 * workspace.scratch.stream_cost())
}

/// Shows `visit` every branching node of the trie over `entries` in postorder, and returns the
/// root. The nodes that still wait for their right end lie on a stack as deep as the trie.
pub(super) fn walk(
    workspace: &Workspace,
    entries: &Stream,
    mut visit: impl FnMut(BranchingNode) -> Result<()>,
) -> Result<Subtree> {
    let memory = walk_memory(workspace) - workspace.scratch.stream_cost();
    let mut waiting = Stack::<[u64; 3]>::new(workspace.scratch.spool(SCRATCH), memory);
    let (mut entries, mut leaf) = (entries.read(), 0);
    entries.take::<Entry>()?;
    loop {
        let lcp = entries.next::<Entry>()?.map(|[_, lcp]| lcp);
        let mut right = Subtree { leaves: leaf..leaf + 1, path: leaf };
        while let Some([depth, first, path]) = waiting.pop_if(|branch| Some(branch[0]) >= lcp)? {
            let left = Subtree { leaves: first..right.leaves.start, path };
            let path = if left.size() >= right.size() { left.path } else { right.path };
            let branch = BranchingNode { depth, left, right };
            right = Subtree { leaves: branch.leaves(), path };
            visit(branch)?;
        }
        let Some(lcp) = lcp else { return Ok(right) };
        waiting.push([lcp, right.leaves.start, right.path])?;
        leaf += 1;
    }
}
