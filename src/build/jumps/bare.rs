//! Both ancestor structures of a trie that stands for no text, for experiments on their reads.

use super::marks::MarksWriter;
use super::{SuffixesWriter, trie, weighted};
use crate::Result;
use crate::build::Workspace;
use crate::storage::Folder;
use crate::structures::jumps::MarkedShape;

/// `lcps` holds each leaf's LCP with the leaf before. Every branching node gets the same mark, and
/// for a label the first leaf of its right child.
pub(crate) fn write(workspace: &Workspace, folder: &Folder, lcps: &[u64]) -> Result<MarkedShape> {
    let mut leaves = SuffixesWriter::new(workspace);
    lcps.iter().try_for_each(|&lcp| leaves.push(0, lcp))?;
    let leaves = leaves.finish()?;
    weighted::write(workspace, folder, &leaves)?;

    let (count, max_depth) = (leaves.len, leaves.max_lcp);
    let shape = MarkedShape { slots: 2 * (count - 1), leaves: count, max_depth, max_label: count };
    let mut marks = MarksWriter::new(workspace, 0, shape);
    trie::walk(workspace, &leaves.entries, |branch| {
        let below = branch.leaves();
        marks.mark(0, [branch.depth, below.start, below.end], branch.right.leaves.start)
    })?;
    marks.finish(workspace, folder)?;
    Ok(shape)
}
