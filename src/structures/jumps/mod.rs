//! The structures behind suffix jumps (Lemmas 9 to 14 of the paper).
//!
//! The *summary trie*, the paper's `T_0`, holds every `k`-th sampled suffix. The *shifted trie*
//! holds those suffixes without their first 1 to `g` symbols. A summary node `xy` with `|x| <= g`
//! puts the mark `x` on the shifted node `y`. So one search for `Q[g..]` in the shifted trie, and
//! a marked-ancestor query for each `Q[i..g]`, place every `Q[i..]` in the summary trie, which
//! leaves two gaps of `k` rows to search.
//!
//! - **Blocks:** `shifted` (the shifted trie, then the summary's nodes), `marks` and `weighted`.
//! - **Reads:** see [`shifted`], [`marked`] and [`weighted`].
//! - **Size:** about `22g / k` bytes a sample, and 25 bytes for each leaf of the B-tree.

mod marked;
mod shifted;
mod table;
mod weighted;

use std::ops::Range;

pub(crate) use self::marked::{Locus, MARKS, MarkedAncestors, MarkedShape};
pub(crate) use self::shifted::Probe;
use self::shifted::{BlindSearch, ShiftedTrie};
pub(crate) use self::table::TableWriter;
use self::table::{Fences, Table, TableLayout};
pub(crate) use self::weighted::{WEIGHTED, WeightedAncestors, WeightedLayout};
use super::tree::Tree;
use crate::Result;
use crate::cover::Cover;
use crate::ids::Rank;
use crate::storage::{Folder, Section, fetch};
use crate::text::Shape;

pub(crate) const SHIFTED: &str = "shifted";

/// No LCP of the longest text is longer, and twice this still fits a field.
const MAX_DEPTH: u64 = 1 << 54;
/// Up to this many leaves are read together, without first searching their heads (first rows).
const FEW_LEAVES: u64 = 3;
/// The most leaves from one summary suffix to the next.
pub(crate) const MAX_STRIDE: u64 = 1 << 12;

/// Opens a section whose header has `N` parameters. `describe` gives the blocks and the layout
/// that they stand for, unless they are impossible.
fn open_section<const N: usize, T>(
    folder: &Folder,
    name: &'static str,
    describe: impl FnOnce([u64; N]) -> Option<(u64, T)>,
) -> Result<(Section, T)> {
    let section = folder.open(name)?;
    match section.parameters().try_into().ok().and_then(describe) {
        Some((blocks, layout)) if blocks == section.blocks() => Ok((section, layout)),
        _ => Err(section.corrupt("its header does not fit the text")),
    }
}

/// The sizes of the summary trie and the shifted trie.
#[derive(Clone, Copy)]
pub(crate) struct TrieShape {
    /// The B-tree's leaves from one summary suffix to the next.
    pub stride: u64,
    pub summary_suffixes: u64,
    pub shifted_suffixes: u64,
    /// No node of either trie is deeper.
    pub max_depth: u64,
}

impl TrieShape {
    pub fn parameters(&self) -> [u64; 4] {
        [self.stride, self.summary_suffixes, self.shifted_suffixes, self.max_depth]
    }

    /// The shifted trie, and the summary's nodes. Node `t` is the one that parts suffix `t` from
    /// the one before; its record is its depth, its first suffix and the one after its last.
    pub fn layouts(&self, payload: usize, text_len: u64) -> (TableLayout<2>, TableLayout<3>) {
        let (count, depth) = (self.summary_suffixes, self.max_depth);
        let keys = TableLayout::new(payload, [text_len, depth], Fences::LeastLast);
        let keys = keys.placed(0, self.shifted_suffixes);
        let nodes = TableLayout::new(payload, [depth, count, count], Fences::None);
        let nodes = nodes.placed(keys.end_block(), count);
        (keys, nodes)
    }

    pub fn marked(&self, cover: &Cover) -> MarkedShape {
        MarkedShape {
            slots: self.mark_slot(cover.max_gap() + 1, 0),
            leaves: self.shifted_suffixes,
            max_depth: self.max_depth,
            max_label: self.summary_suffixes,
        }
    }

    /// The slot in the table of marks at which the events of a mark of `len` symbols begin.
    /// `first` is the first summary suffix that starts with the mark.
    ///
    /// Each summary suffix has two slots for each length. The `j` suffixes that start with a mark
    /// have `j - 1` branching nodes, of two events each, so the events fit in their slots.
    pub fn mark_slot(&self, len: usize, first: u64) -> u64 {
        2 * ((len as u64 - 1) * self.summary_suffixes + first)
    }
}

pub(crate) struct Jumps {
    pub weighted: WeightedAncestors,
    marked: MarkedAncestors,
    shifted: ShiftedTrie,
    summary: Table<3>,
    shape: TrieShape,
    /// The paper's spacing of the summary, `k`, in rows.
    spacing: u64,
    text_len: u64,
}

impl Jumps {
    pub fn open(folder: &Folder, cover: &Cover, text: Shape, tree: &Tree) -> Result<Self> {
        let (section, (shape, keys, nodes)) = open_section(folder, SHIFTED, |parameters| {
            let [stride, summary_suffixes, shifted_suffixes, max_depth] = parameters;
            let possible = (1..=MAX_STRIDE).contains(&stride)
                && summary_suffixes == tree.leaves().div_ceil(stride)
                && (1..=summary_suffixes * cover.max_gap() as u64).contains(&shifted_suffixes)
                && max_depth <= MAX_DEPTH;
            possible.then(|| {
                let shape = TrieShape { stride, summary_suffixes, shifted_suffixes, max_depth };
                let (keys, nodes) = shape.layouts(folder.payload(), text.len);
                (nodes.end_block(), (shape, keys, nodes))
            })
        })?;
        Ok(Self {
            weighted: WeightedAncestors::open(folder, tree.leaves())?,
            marked: MarkedAncestors::open(folder, shape.marked(cover))?,
            shifted: ShiftedTrie(Table { section: section.clone(), layout: keys }),
            summary: Table { section, layout: nodes },
            shape,
            spacing: shape.stride * tree.rows_per_leaf(),
            text_len: text.len,
        })
    }

    #[cfg(feature = "lab")]
    pub fn shape(&self) -> TrieShape {
        self.shape
    }

    /// The summary suffixes among `rows`.
    pub fn summary_among(&self, rows: &Range<u64>) -> Range<u64> {
        rows.start.div_ceil(self.spacing)..rows.end.div_ceil(self.spacing)
    }

    /// Where `tail` falls in the shifted trie.
    pub fn locus(&self, tail: &mut dyn Probe) -> Result<Locus> {
        self.shifted.locus(tail)
    }

    /// The lowest summary node that is a mark of `mark_len` symbols followed by a prefix of the
    /// string at `locus`. The summary `suffixes`, at least one, are those that start with the mark.
    pub fn marked_node(
        &self,
        mark_len: usize,
        suffixes: &Range<u64>,
        locus: Locus,
    ) -> Result<Option<u64>> {
        let [start, end] =
            [suffixes.start, suffixes.end - 1].map(|t| self.shape.mark_slot(mark_len, t));
        self.marked.lowest(start..end, locus)
    }

    /// The summary suffixes below the child of `node` that `probe` turns to.
    pub fn child(&self, node: u64, probe: &dyn Probe) -> Result<Range<u64>> {
        let [depth, first, end] = self.summary.get(node)?;
        if !(first < node && node < end && end <= self.shape.summary_suffixes) {
            return Err(self.summary.section.corrupt(format!("summary node {node} is impossible")));
        }
        Ok(match (depth < probe.bits()).then(|| probe.bit(depth)).transpose()? {
            Some(false) => first..node,
            Some(true) => node..end,
            None => first..end,
        })
    }

    /// A row that starts with `probe`, if any row of `within` does. It may be any row otherwise.
    ///
    /// `suffixes` are the summary suffixes below the last summary node on the probe's path. The
    /// probe leaves that path, or ends, before they branch, so one of them stands for all. What is
    /// left is a blind search among the heads from the summary suffix before them to the one after,
    /// and then one in a leaf.
    pub fn candidate(
        &self,
        (cover, tree): (&Cover, &Tree),
        within: &Range<u64>,
        suffixes: Range<u64>,
        probe: &mut dyn Probe,
    ) -> Result<Rank> {
        let (per_leaf, stride) = (tree.rows_per_leaf(), self.shape.stride);
        let mut leaves = within.start / per_leaf..within.end.div_ceil(per_leaf);
        if leaves.end - leaves.start > FEW_LEAVES {
            let leaf = |suffix: u64| (suffix * stride).clamp(leaves.start, leaves.end - 1);
            let (first, last) = match suffixes.is_empty() {
                true => (leaves.start, leaves.start),
                false => (leaf(suffixes.start), leaf(suffixes.end - 1)),
            };
            let before = first.saturating_sub(stride).max(leaves.start)..first;
            let numbers: Vec<u64> = before.chain(last..leaves.end.min(last + stride)).collect();
            let heads =
                numbers.iter().map(|&leaf| tree.leaf_summary(leaf)).collect::<Result<Vec<_>>>()?;
            let depths: Vec<u64> =
                heads[..heads.len() - 1].iter().map(|head| head.lcp_bits).collect();
            let search = BlindSearch::find(probe, &depths, |key| cover.position(heads[key].first))?;
            if search.shared == probe.bits() {
                return Ok(Rank(numbers[search.nearest] * per_leaf));
            }
            let leaf = numbers[search.smaller.saturating_sub(1)];
            leaves = leaf..leaf + 1;
        }
        fetch(leaves.clone().map(|leaf| tree.leaf_block(leaf)))?;
        let rows = within.start.max(leaves.start * per_leaf)..within.end.min(leaves.end * per_leaf);
        let mut depths = Vec::new();
        tree.for_leaves(rows.start + 1..rows.end, |leaf, rows| {
            leaf.lcps(rows, probe.bits(), &mut depths)
        })?;
        Ok(Rank(rows.start + probe.blind_choice(&depths)? as u64))
    }

    /// Checks the invariants of all three sections, in one scan of each.
    pub fn check(&self) -> Result<()> {
        let TrieShape { summary_suffixes, max_depth, .. } = self.shape;
        self.weighted.check()?;
        self.marked.check()?;
        self.shifted
            .0
            .check("shifted suffix", |_, [at, lcp]| at <= self.text_len && lcp <= max_depth)?;
        self.summary.check("summary node", |node, [depth, first, end]| {
            node == 0 || first < node && node < end && end <= summary_suffixes && depth <= max_depth
        })
    }
}
