//! Writing the string B-tree: one scan of the sorted sample, and one of the text.
//!
//! Threads encode the leaves. All else is made from one record for each leaf.

mod inner;
mod leaves;
mod minima;

use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::storage::Folder;
use crate::structures::rows::SortedSamples;
use crate::structures::tree::TreeLayout;
use crate::text::Text;

/// What the tree's scratch blocks are counted under.
const SCRATCH: &str = "tree scratch";

/// A leaf or node in a scratch stream: its first sample, the LCP of that with the next one's
/// first, and for a leaf its entries among the long LCPs.
type Summary = [u64; 3];

pub(crate) fn write(
    workspace: &Workspace,
    folder: &Folder,
    cover: &Cover,
    text: &Text,
    rows: &dyn SortedSamples,
) -> Result<()> {
    let layout = TreeLayout::for_folder(folder, cover, text.shape());
    let summaries = leaves::write(&workspace.step(0.0, 0.8), folder, &layout, rows)?;
    minima::write(workspace, folder, &layout, &summaries)?;
    inner::write(&workspace.step(0.8, 1.0), folder, &layout, cover, text, summaries)
}

/// The size of a buffer that may take an eighth of the memory.
fn buffer_bytes(memory: usize) -> usize {
    (memory / 8).min(512 << 10)
}
