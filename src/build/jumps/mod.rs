//! Writing the tries and both ancestor structures, from the finished B-tree.
//!
//! It makes one pass over the text and two over the leaves. All else is sorts of about
//! `g` records for each summary suffix, and of two for each leaf.

#[cfg(feature = "lab")]
pub(crate) mod bare;
mod marks;
mod minima;
mod ranks;
mod record;
mod shifted;
#[cfg(test)]
mod tests;
mod trie;
mod weighted;
mod windows;

use self::marks::Tries;
use self::record::RecordLayout;
use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::storage::{Folder, Stream, StreamWriter};
use crate::structures::jumps::{MAX_STRIDE, TrieShape};
use crate::structures::tree::Tree;
use crate::text::Text;

/// What this stage's scratch blocks are counted under.
const SCRATCH: &str = "jumps scratch";

/// The fewest leaves and rows from one summary suffix to the next. They keep the tries and the
/// marks to a few hundredths of a byte a symbol.
const MIN_STRIDE: u64 = 4;
const MIN_SPACING: u64 = 1024;

/// A wide period makes the shifted suffixes dear to sort. This many rows between summary suffixes,
/// for each byte of a sorted record, hold the records to half a byte for each symbol of the text.
const ROWS_PER_RECORD_BYTE: u64 = 4;
/// Memory for this many streams can spare a quarter, to keep streams between sorts off the disk.
const ROOMY_STREAMS: usize = 256;
/// The most levels of fences that a table has, each of which holds a block while it is written.
const FENCE_LEVELS: usize = 4;

/// The finished structures that this stage reads.
#[derive(Clone, Copy)]
struct Finished<'a> {
    cover: &'a Cover,
    text: &'a Text,
    tree: &'a Tree,
}

pub(crate) fn write(
    workspace: &Workspace,
    folder: &Folder,
    cover: &Cover,
    text: &Text,
) -> Result<()> {
    let tree = Tree::open(folder, cover, text.shape())?;
    let record_bytes = RecordLayout::new(cover, text.shape()).record_bytes() as u64;
    let spacing = MIN_SPACING.max(ROWS_PER_RECORD_BYTE * record_bytes);
    let stride = spacing.div_ceil(tree.rows_per_leaf()).clamp(MIN_STRIDE, MAX_STRIDE);
    let spare = if workspace.streams() >= ROOMY_STREAMS { workspace.memory / 4 } else { 0 };
    let _loan = workspace.scratch.lend(spare);
    let workspace = workspace.share(workspace.memory - spare, workspace.threads);
    write_strided(&workspace, folder, Finished { cover, text, tree: &tree }, stride)
}

/// The same with `stride` leaves from one summary suffix to the next.
fn write_strided(
    workspace: &Workspace,
    folder: &Folder,
    finished: Finished,
    stride: u64,
) -> Result<()> {
    let Finished { cover, text, .. } = finished;
    weighted::write(workspace, folder, &heads(workspace, finished, 1)?)?;

    let summary = heads(workspace, finished, stride)?;
    let (shifted, ranks) = shifted::order(&workspace.step(0.05, 0.7), finished, &summary)?;
    let shape = TrieShape {
        stride,
        summary_suffixes: summary.len,
        shifted_suffixes: shifted.len,
        max_depth: summary.max_lcp.max(shifted.max_lcp),
    };
    shifted::write(workspace, folder, shape, text.shape().len, [&summary, &shifted])?;
    let width = text.shape().width.into();
    let tries = Tries { shape, summary: &summary, shifted: &shifted, ranks, width };
    marks::write(&workspace.step(0.7, 1.0), folder, cover, tries)
}

/// The head (first row) of every `stride`-th leaf, each with its LCP with the one before.
fn heads(workspace: &Workspace, finished: Finished, stride: u64) -> Result<Suffixes> {
    let (mut heads, mut number, mut lcp) = (SuffixesWriter::new(workspace), 0u64, 0);
    finished.tree.scan_leaves(|leaf| {
        if number.is_multiple_of(stride) {
            heads.push(finished.cover.position(leaf.first).0, lcp)?;
            lcp = u64::MAX;
        }
        (number, lcp) = (number + 1, lcp.min(leaf.lcp_bits));
        Ok(())
    })?;
    heads.finish()
}

/// Sorted suffixes, at least one, as a stream of [`trie::Entry`].
struct Suffixes {
    entries: Stream,
    len: u64,
    max_lcp: u64,
}

struct SuffixesWriter {
    entries: StreamWriter,
    len: u64,
    max_lcp: u64,
}

impl SuffixesWriter {
    fn new(workspace: &Workspace) -> Self {
        Self { entries: workspace.scratch.spool(SCRATCH).writer(), len: 0, max_lcp: 0 }
    }

    fn push(&mut self, position: u64, lcp: u64) -> Result<()> {
        (self.len, self.max_lcp) = (self.len + 1, self.max_lcp.max(lcp));
        self.entries.push(&[position, lcp])
    }

    fn finish(self) -> Result<Suffixes> {
        Ok(Suffixes { entries: self.entries.finish()?, len: self.len, max_lcp: self.max_lcp })
    }
}

/// The size of a buffer for reading or writing a section.
fn buffer_bytes(workspace: &Workspace) -> usize {
    (workspace.memory / 16).clamp(256, 256 << 10)
}

/// The memory of a table's writer.
fn table_memory(workspace: &Workspace) -> usize {
    buffer_bytes(workspace) + FENCE_LEVELS * workspace.scratch.device().block_size()
}
