//! Weighted level ancestors (Lemma 19 of the paper): the rows that share a given number of bits
//! with a given row.
//!
//! The paper's small subtrees are the leaves of the B-tree. Its tree of big nodes is the trie of
//! the leaves' first rows, the *heads*, cut into heavy paths. Every path ends in a head. A
//! *directory* lists, for each group of consecutive heads, the paths that lead to any of them. It
//! gives the one path that can hold the answer, and a predecessor search on depth does the rest.
//!
//! - **Blocks:** the section `weighted` holds the nodes, path by path, and then the directory.
//! - **Reads:** the row's leaf, a block of the directory, one or two of a path (one more for each
//!   time the path's length passes a power of the fan-out) and the leaves at the range's two ends.
//!   At a depth of about 2^16 bits or more, each of the leaves may take three more for its long LCPs.
//! - **Size:** about 25 bytes for each leaf of the B-tree.

use std::ops::Range;

use super::table::{Fences, Table, TableLayout};
use super::{MAX_DEPTH, open_section};
use crate::Result;
use crate::ids::{Rank, bits_for};
use crate::storage::{Folder, fetch};
use crate::structures::tree::Tree;

pub(crate) const WEIGHTED: &str = "weighted";

/// The two tables of the section. A node's *reach* is the least depth for which it is the answer:
/// one more than its parent's depth.
pub(crate) struct WeightedLayout {
    /// Reach, first head, and the head after its last.
    pub nodes: TableLayout<3>,
    /// The same for a path's highest node, then the start and end of the path in `nodes`.
    pub directory: TableLayout<5>,
    /// The heads in a group.
    pub group_heads: u64,
    /// The records that the directory has for each group.
    pub group_slots: u64,
}

impl WeightedLayout {
    pub fn new(payload: usize, heads: u64, max_depth: u64) -> Self {
        let (len, reach) = (2 * heads - 1, max_depth + 1);
        let nodes = TableLayout::new(payload, [reach, heads, heads], Fences::Copied).placed(0, len);
        let directory = TableLayout::new(payload, [reach, heads, heads, len, len], Fences::None);
        // A path that ends outside a group leads to the group's first or last head, and the way
        // to one head takes at most `log2(heads) + 1` paths.
        let outside_paths = 2 * u64::from(bits_for(heads));
        let group_slots = (2 * outside_paths).next_multiple_of(directory.per_block());
        let group_heads = group_slots - outside_paths;
        let slots = heads.div_ceil(group_heads) * group_slots;
        let directory = directory.placed(nodes.end_block(), slots);
        Self { nodes, directory, group_heads, group_slots }
    }
}

pub(crate) struct WeightedAncestors {
    heads: u64,
    nodes: Table<3>,
    directory: Table<5>,
    group_heads: u64,
    group_slots: u64,
}

impl WeightedAncestors {
    pub fn open(folder: &Folder, heads: u64) -> Result<Self> {
        let (section, layout) = open_section(folder, WEIGHTED, |[stored, max_depth]| {
            (stored == heads && heads > 0 && max_depth <= MAX_DEPTH).then(|| {
                let layout = WeightedLayout::new(folder.payload(), heads, max_depth);
                (layout.directory.end_block(), layout)
            })
        })?;
        let WeightedLayout { nodes, directory, group_heads, group_slots } = layout;
        let nodes = Table { section: section.clone(), layout: nodes };
        let directory = Table { section, layout: directory };
        Ok(Self { heads, nodes, directory, group_heads, group_slots })
    }

    #[cfg(feature = "lab")]
    pub fn forget_fences(&mut self) {
        self.nodes.forget_fences();
    }

    /// The rows that share `depth_bits`, at least one, with the row `rank`.
    pub fn rows(&self, tree: &Tree, rank: Rank, depth_bits: u64) -> Result<Range<u64>> {
        let number = tree.leaf_of(rank);
        let leaf = tree.leaf(number)?;
        let (start, end) = (leaf.range_start(rank, depth_bits)?, leaf.range_end(rank, depth_bits)?);
        let head = match (start, end) {
            (Some(start), Some(end)) => return Ok(start.0..end.0),
            (Some(_), None) => number + 1,
            (None, _) => number,
        };
        // A range that stops in this leaf on one side needs no other leaf on that side.
        let heads = self.heads(head, depth_bits)?;
        let first = start.is_none().then(|| heads.start.checked_sub(1)).flatten();
        let last = end.is_none().then(|| heads.end - 1);
        fetch([first, last].into_iter().flatten().map(|leaf| tree.leaf_block(leaf)))?;
        let head_rank = |leaf: u64| Rank(leaf * tree.rows_per_leaf());
        let start = match first {
            Some(leaf) => tree.leaf(leaf)?.range_start(head_rank(leaf + 1), depth_bits)?,
            None => start.or(Some(Rank(0))),
        };
        let end = match last {
            Some(leaf) => tree.leaf(leaf)?.range_end(head_rank(leaf), depth_bits)?,
            None => end,
        };
        let rows = start.zip(end).map(|(start, end)| start.0..end.0);
        rows.filter(|rows| rows.contains(&rank.0)).ok_or_else(|| self.corrupt_path(head))
    }

    /// The heads that share `depth_bits` with `head`.
    pub fn heads(&self, head: u64, depth_bits: u64) -> Result<Range<u64>> {
        let per_block = self.directory.layout.per_block();
        let first_slot = head / self.group_heads * self.group_slots;
        // Paths are listed from the smallest subtree up, so the first that fits is the lowest.
        let fits = |&[reach, first, end, ..]: &[u64; 5]| {
            reach <= depth_bits && (first..end).contains(&head)
        };
        for node in first_slot / per_block..(first_slot + self.group_slots) / per_block {
            if let Some([.., start, end]) = self.directory.node(0, node)?.into_iter().find(fits) {
                let found =
                    self.nodes.predecessor(start..end, |[reach, ..]| reach <= depth_bits)?;
                let heads = found.map(|[_, first, end]| first..end);
                let sound = |heads: &Range<u64>| heads.contains(&head) && heads.end <= self.heads;
                return heads.filter(sound).ok_or_else(|| self.corrupt_path(head));
            }
        }
        Err(self.corrupt_path(head))
    }

    fn corrupt_path(&self, head: u64) -> crate::Error {
        self.nodes.section.corrupt(format!("the ancestors of leaf {head} do not lead to it"))
    }

    /// Checks that the nodes form one path to each head, and that the directory names paths.
    pub fn check(&self) -> Result<()> {
        let (mut above, mut path) = (None::<[u64; 3]>, 0);
        self.nodes.check("node", |_, node @ [reach, first, end]| {
            let nested = above.is_none_or(|[least, from, to]| {
                let shares_one_end = (from == first) != (to == end);
                least <= reach && shares_one_end && 2 * end.saturating_sub(first) + from >= to
            });
            let valid = nested && (first..end).contains(&path) && end <= self.heads;
            above = (first + 1 < end).then_some(node);
            path += u64::from(above.is_none());
            valid
        })?;
        if path != self.heads {
            return Err(self.corrupt_path(path));
        }
        self.directory.check("path", |slot, record @ [_, first, end, start, stop]| {
            let group_start = slot / self.group_slots * self.group_heads;
            let meets_group = first < group_start + self.group_heads && group_start < end;
            record == [0; 5] || meets_group && start < stop && stop <= self.nodes.layout.len()
        })
    }
}
