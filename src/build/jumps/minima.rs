//! The LCPs of many pairs of rows at once: batched range-minimum queries, without a random read.
//!
//! A range is cut at the borders of the B-tree's leaves. The two ends are sorted and answered in
//! one pass over the leaves. The middle is a range over the leaves' own minima, and is treated in
//! the same way, in chunks that fit the memory, until no range is left.

use super::{SCRATCH, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::ids::Rank;
use crate::sort::Sorted;
use crate::storage::{Stream, StreamWriter, Sweep};
use crate::structures::tree::Tree;

/// Ranks `a < b`, and a number of the caller's.
pub(super) type Pair = [u64; 3];

/// Adds to `answers` one or more `[number, value]` for each of `pairs`. The least is its LCP.
pub(super) fn answer(
    workspace: &Workspace,
    tree: &Tree,
    pairs: Stream,
    answers: &mut StreamWriter,
) -> Result<()> {
    let (mut pieces, mut middles) = cut(workspace, pairs, tree.rows_per_leaf())?;
    let (mut sweep, mut reported) = (Sweep::new(tree.leaf_block(0).0, buffer_bytes(workspace)), 0);
    while let Some([a, b, number]) = pieces.next()? {
        let leaf = tree.leaf_of(Rank(a));
        if leaf >= reported + 1024 {
            workspace.advance(leaf, tree.leaves())?;
            reported = leaf;
        }
        let least = tree.leaf_in(leaf, sweep.block(leaf)?).min_lcp_bits(Rank(a), Rank(b))?;
        answers.push(&[number, least])?;
    }
    drop((pieces, sweep));
    if middles.is_empty() {
        return Ok(());
    }

    let mut values = workspace.scratch.spool(SCRATCH).writer();
    tree.scan_leaves(|leaf| values.push(&leaf.lcp_bits))?;
    let mut values = values.finish()?;
    let chunk_len = (buffer_bytes(workspace) / 4).next_power_of_two() as u64 / 2;
    while !middles.is_empty() {
        (pieces, middles) = cut(workspace, middles, chunk_len)?;
        values = answer_chunks(workspace, values, chunk_len, pieces, answers)?;
    }
    Ok(())
}

/// Cuts `ranges` into pieces within one chunk, sorted, and ranges of whole chunks.
fn cut(workspace: &Workspace, ranges: Stream, chunk_len: u64) -> Result<(Sorted<u64, 3>, Stream)> {
    let mut pieces = workspace.sorter(SCRATCH, 3 * workspace.scratch.stream_cost(), 1);
    let (mut ranges, mut middles) = (ranges.drain(), workspace.scratch.spool(SCRATCH).writer());
    while let Some([start, end, number]) = ranges.next::<Pair>()? {
        let (first, last) = (start / chunk_len, (end - 1) / chunk_len);
        pieces.push([start, end.min((first + 1) * chunk_len), number])?;
        if first < last {
            pieces.push([last * chunk_len, end, number])?;
        }
        if first + 1 < last {
            middles.push(&[first + 1, last, number])?;
        }
    }
    Ok((pieces.finish_within(workspace.memory / 2)?, middles.finish()?))
}

/// Answers `pieces` of `values`, and returns the minimum of each chunk.
fn answer_chunks(
    workspace: &Workspace,
    values: Stream,
    chunk_len: u64,
    mut pieces: Sorted<u64, 3>,
    answers: &mut StreamWriter,
) -> Result<Stream> {
    let (count, len) = (values.len() / 8, chunk_len as usize);
    let (mut values, mut minima) = (values.drain(), workspace.scratch.spool(SCRATCH).writer());
    // A segment tree: the chunk is its second half, and node `i` is the least of `2i` and `2i + 1`.
    let mut nodes = vec![0; 2 * len];
    for first in (0..count).step_by(len) {
        for value in &mut nodes[len..] {
            *value = values.next()?.unwrap_or(u64::MAX);
        }
        for node in (1..len).rev() {
            nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
        }
        minima.push(&nodes[1])?;
        while let Some([start, end, number]) = pieces.peek()?.filter(|p| p[0] < first + chunk_len) {
            pieces.next()?;
            let [mut left, mut right] = [start, end].map(|at| len + (at - first) as usize);
            let mut least = u64::MAX;
            while left < right {
                least = least.min(nodes[left]).min(nodes[right - 1]);
                (left, right) = (left.div_ceil(2), right / 2);
            }
            answers.push(&[number, least])?;
        }
    }
    minima.finish()
}
