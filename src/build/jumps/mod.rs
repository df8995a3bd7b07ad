//! Writing the tries and both ancestor structures, from the finished B-tree and inverse array.
//!
//! It makes one pass each over the text, the inverse array and the leaves. All else is sorts of
//! `g` records for each summary suffix, and of two for each leaf.

mod marks;
mod minima;
mod shifted;
#[cfg(test)]
mod tests;
mod trie;
mod weighted;
mod windows;

use self::marks::Tries;
use self::windows::Format;
use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::storage::{Folder, Stream, StreamWriter};
use crate::structures::inverse::Inverse;
use crate::structures::jumps::{MAX_STRIDE, TrieShape};
use crate::structures::tree::Tree;
use crate::text::Text;

/// What this stage's scratch blocks are counted under.
const SCRATCH: &str = "jumps scratch";

/// The fewest leaves and rows from one summary suffix to the next. They keep the tries and the
/// marks to a few hundredths of a byte a symbol.
const MIN_STRIDE: u64 = 4;
const MIN_SPACING: u64 = 1024;

/// The finished structures that this stage reads.
#[derive(Clone, Copy)]
struct Sources<'a> {
    cover: &'a Cover,
    text: &'a Text,
    inverse: &'a Inverse,
    tree: &'a Tree,
}

pub(crate) fn write(
    workspace: &Workspace,
    folder: &Folder,
    cover: &Cover,
    text: &Text,
) -> Result<()> {
    let tree = Tree::open(folder, cover, text.shape())?;
    let inverse = Inverse::open(folder, tree.rows())?;
    // A wide period makes the shifted suffixes dear to sort. Four rows for each byte of a record
    // hold the records to half a byte for each symbol of the text.
    let spacing = MIN_SPACING.max(4 * Format::new(cover, text.shape()).record_bytes() as u64);
    let stride = spacing.div_ceil(tree.rows_per_leaf()).clamp(MIN_STRIDE, MAX_STRIDE);
    // Where there is memory to spare, it keeps the streams between the sorts off the disk.
    let spare = if workspace.streams() >= 256 { workspace.memory / 4 } else { 0 };
    let _loan = workspace.scratch.lend(spare);
    let workspace = workspace.share(workspace.memory - spare, workspace.threads);
    write_strided(
        &workspace,
        folder,
        Sources { cover, text, inverse: &inverse, tree: &tree },
        stride,
    )
}

/// The same with `stride` leaves from one summary suffix to the next.
fn write_strided(
    workspace: &Workspace,
    folder: &Folder,
    sources: Sources,
    stride: u64,
) -> Result<()> {
    let Sources { cover, text, .. } = sources;
    weighted::write(workspace, folder, &heads(workspace, sources, 1)?)?;

    let summary = heads(workspace, sources, stride)?;
    let (shifted, ranks) = shifted::order(&workspace.step(0.05, 0.7), sources, &summary)?;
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

/// The first row of every `stride`-th leaf.
fn heads(workspace: &Workspace, sources: Sources, stride: u64) -> Result<Suffixes> {
    let (mut heads, mut number, mut lcp) = (SuffixesWriter::new(workspace), 0u64, 0);
    sources.tree.scan_leaves(|leaf| {
        if number.is_multiple_of(stride) {
            heads.push(sources.cover.position(leaf.first).0, lcp)?;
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

/// The memory of a table's writer, with four levels of fences.
fn table_memory(workspace: &Workspace) -> usize {
    buffer_bytes(workspace) + 4 * workspace.scratch.device().block_size()
}
