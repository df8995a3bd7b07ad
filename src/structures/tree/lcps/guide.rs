//! Choosing a leaf's guide, and reading the subtree that it leaves.

use std::collections::BinaryHeap;
use std::ops::Range;

use crate::structures::tree::scan::Stored;

/// The rows below place `choice` among the guide's `splits`, in a leaf of so many `rows`.
#[inline(always)]
pub(super) fn subtree(splits: &[[u8; 2]], choice: usize, rows: usize) -> Range<usize> {
    let start = choice.checked_sub(1).map_or(0, |node| splits[node].get() as usize).min(rows - 1);
    start..splits.get(choice).map_or(rows, |row| row.get() as usize).clamp(start + 1, rows)
}

/// The row in `rows` with the least code.
#[inline(always)]
fn shallowest(codes: &[u16], rows: Range<usize>) -> usize {
    let codes = &codes[rows.clone()];
    let least = codes.iter().copied().min().unwrap_or(0);
    // Testing a chunk at a time lets the compiler use vectors.
    let holds = |chunk: &&[u16; 16]| chunk.iter().fold(false, |seen, &code| seen | (code == least));
    let skipped = 16 * codes.as_chunks().0.iter().take_while(|chunk| !holds(chunk)).count();
    rows.start + skipped + codes[skipped..].iter().take_while(|&&code| code != least).count()
}

/// The rows at which the `nodes` largest subtrees of the leaf's trie split, ascending.
#[inline(always)]
pub(super) fn guide_rows(codes: &[u16], nodes: usize) -> impl Iterator<Item = usize> + use<> {
    let mut subtrees = BinaryHeap::with_capacity(nodes + 1);
    subtrees.push((codes.len() as u32) << 16);
    let mut splits = Vec::with_capacity(nodes);
    while splits.len() < nodes.min(codes.len() - 1)
        && let Some(subtree) = subtrees.pop()
    {
        let (len, start) = (subtree >> 16, subtree & 0xFFFF);
        let split = shallowest(codes, start as usize + 1..(start + len) as usize) as u32;
        subtrees.extend([(split - start) << 16 | start, (start + len - split) << 16 | split]);
        splits.push(split as usize);
    }
    splits.sort_unstable();
    splits.into_iter()
}
