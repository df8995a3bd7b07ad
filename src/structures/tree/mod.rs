//! The string B-tree over the sampled suffixes (Ferragina and Grossi), with range minima over
//! their LCPs.
//!
//! LCPs count bits, so each node's Patricia trie is binary and needs no branching symbols: the
//! LCPs alone are the trie. All leaves hold the same number of rows, and all nodes of a level the
//! same number of children, so no block holds a pointer.
//!
//! - **Blocks:** `leaves` (samples and LCP codes), `inner` (front-coded keys), `minima` (a
//!   record for each leaf) and `long-lcps` (the LCPs that a leaf's codes cannot tell).
//! - **Reads:** a search takes a node a level and a leaf, or two of each for a range that spans
//!   leaves, and at most one comparison with the text a level. The LCP of two rows takes six.
//! - **Size:** `log m + 17` bits per sample, or `log m + 10` if compressed, and up to `log n` more
//!   for each long LCP.

mod blind;
mod check;
mod descent;
mod encoder;
mod key;
mod layout;
mod lcps;
mod leaf;
mod minima;
pub(crate) mod node;
mod scan;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use self::descent::Located;
pub(crate) use self::encoder::{EncodedLeaf, LeafEncoder};
pub(crate) use self::key::Key;
use self::layout::RANKED;
pub(crate) use self::layout::{InnerLevel, SNIPPET_WORDS, TreeLayout};
pub(crate) use self::leaf::Leaf;
use self::minima::Minima;
pub(crate) use self::minima::{GroupLayout, LeafSummary};
use self::node::Node;
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Rank, Sample};
use crate::storage::{Block, Folder, PLAIN, Section, Sweep, fetch};
use crate::text::Shape;

pub(crate) const LEAVES: &str = "leaves";
pub(crate) const INNER: &str = "inner";
pub(crate) const MINIMA: &str = "minima";
pub(crate) const LONG_LCPS: &str = "long-lcps";

/// The blocks that a scan reads at a time.
const SCAN_BLOCKS: u64 = 4;

pub(crate) struct Tree {
    cover: Cover,
    layout: TreeLayout,
    leaves: Section,
    inner: Section,
    minima: Minima,
    long: Section,
}

impl Tree {
    pub fn open(folder: &Folder, cover: &Cover, shape: Shape) -> Result<Self> {
        let leaves = folder.open_encoded(LEAVES, RANKED)?;
        let layout = TreeLayout::new(folder.payload(), cover, shape, leaves.encoding());
        let open = |name, encoding, blocks: Option<u64>| {
            let section = folder.open_encoded(name, encoding)?;
            if section.parameters() != layout.parameters()
                || section.encoding() != encoding
                || blocks.is_some_and(|blocks| blocks != section.blocks())
            {
                return Err(section.corrupt("it belongs to the tree of another text"));
            }
            Ok(section)
        };
        Ok(Self {
            cover: cover.clone(),
            leaves: open(LEAVES, layout.encoding, Some(layout.leaves))?,
            inner: open(INNER, PLAIN, Some(layout.inner_blocks()))?,
            minima: Minima {
                section: open(MINIMA, PLAIN, Some(layout.groups()))?,
                group: GroupLayout::new(&layout),
            },
            long: open(LONG_LCPS, layout.encoding, None)?,
            layout,
        })
    }

    /// The number of samples, `m`.
    pub fn rows(&self) -> u64 {
        self.layout.rows
    }

    pub fn leaves(&self) -> u64 {
        self.layout.leaves
    }

    /// The bytes that the leaves over a text of this `shape` take if they are not compressed.
    pub fn plain_bytes(&self, shape: Shape) -> u64 {
        let payload = self.leaves.payload();
        TreeLayout::new(payload, &self.cover, shape, PLAIN).leaves * payload as u64
    }

    /// Leaf `j` starts at `j` times this rank.
    pub fn rows_per_leaf(&self) -> u64 {
        self.layout.leaf_rows as u64
    }

    pub fn leaf_of(&self, rank: Rank) -> u64 {
        rank.0 / self.rows_per_leaf()
    }

    pub fn leaf_block(&self, number: u64) -> (&Section, u64) {
        (&self.leaves, number)
    }

    #[inline]
    pub fn leaf(&self, number: u64) -> Result<Leaf<'_>> {
        if number >= self.layout.leaves {
            return Err(self.leaves.corrupt(format!("leaf {number} is asked for, past the last")));
        }
        Ok(self.leaf_from(number, self.leaves.block(number)?))
    }

    /// The same from the leaf's payload, which the caller has read past the cache.
    pub fn leaf_in<'a>(&'a self, number: u64, payload: &'a [u8]) -> Leaf<'a> {
        self.leaf_from(number, Block::Mapped(payload))
    }

    #[inline]
    fn leaf_from<'a>(&'a self, number: u64, block: Block<'a>) -> Leaf<'a> {
        let Self { layout, minima, long, .. } = self;
        Leaf { layout, minima, long, number, rows: layout.rows_in(number), block }
    }

    /// Calls `visit` with each leaf that holds some of `ranks`, and those ranks.
    #[inline]
    pub fn for_leaves(
        &self,
        mut ranks: Range<u64>,
        mut visit: impl FnMut(&Leaf, Range<u64>) -> Result<()>,
    ) -> Result<()> {
        if ranks.end > self.rows() {
            return Err(self.leaves.corrupt(format!("rank {} is past the last", ranks.end - 1)));
        }
        while !ranks.is_empty() {
            let leaf = self.leaf(self.leaf_of(Rank(ranks.start)))?;
            let end = ranks.end.min(leaf.ranks().end);
            visit(&leaf, ranks.start..end)?;
            ranks.start = end;
        }
        Ok(())
    }

    pub fn sample(&self, rank: Rank) -> Result<Sample> {
        Ok(self.leaf(self.leaf_of(rank))?.sample(Rank(rank.0.min(self.rows() - 1))))
    }

    /// The LCP of two different rows. It reads two leaves, two groups and two long LCPs at most.
    pub fn min_lcp_bits(&self, a: Rank, b: Rank) -> Result<u64> {
        let (a, b) = (a.min(b), a.max(b));
        if b.0 >= self.rows() {
            return Err(self.leaves.corrupt(format!("rank {} is past the last", b.0)));
        }
        let (first, last) = (self.leaf_of(a), self.leaf_of(b));
        if first == last {
            return self.leaf(first)?.min_lcp_below(a, b, u64::MAX);
        }
        let groups = [first, last].into_iter().filter(|_| first + 1 < last);
        let leaves = [first, last].into_iter().map(|leaf| self.leaf_block(leaf));
        fetch(leaves.chain(groups.map(|leaf| self.minima.block_of(leaf))))?;
        let (left, right) = (self.leaf(first)?, self.leaf(last)?);
        let least = self.minima.between(first, last)?;
        let least = left.min_lcp_below(a, Rank(left.ranks().end), least)?;
        right.min_lcp_below(Rank(right.ranks().start), b, least)
    }

    /// What the minima hold of one leaf.
    pub fn leaf_summary(&self, number: u64) -> Result<LeafSummary> {
        self.minima.summary(number)
    }

    /// Feeds `sink` the first 128 bits of every leaf's first suffix, in order and past the cache.
    pub fn scan_heads(&self, mut sink: impl FnMut(u128) -> Result<()>) -> Result<()> {
        let (level, mut head) = (&self.layout.levels[0], 0);
        let mut nodes = Sweep::new(&self.inner, SCAN_BLOCKS as usize * self.inner.payload());
        for number in 0..level.nodes() {
            let node = Node::new(level, number, nodes.block(number)?);
            for key in 0..level.keys_in(number) {
                let kept = node.lcp_bits(key).min(128) as u32;
                let rest = node.snippet(key).take(2).fold(0, |all, w| all << 64 | u128::from(w));
                head = head & !u128::MAX.unbounded_shr(kept) | rest.unbounded_shr(kept);
                sink(head)?;
            }
        }
        Ok(())
    }

    /// Feeds `sink` the first rank and the samples of each of `leaves`, in order and past the cache.
    /// It reads `buffer_bytes` at a time.
    pub fn scan_samples(
        &self,
        leaves: Range<u64>,
        buffer_bytes: usize,
        mut sink: impl FnMut(Rank, &[Sample]) -> Result<()>,
    ) -> Result<()> {
        let (mut sweep, mut samples) = (Sweep::new(&self.leaves, buffer_bytes), Vec::new());
        for number in leaves {
            let leaf = self.leaf_in(number, sweep.block(number)?);
            samples.clear();
            samples.extend(leaf.ranks().map(|rank| leaf.sample(Rank(rank))));
            sink(Rank(leaf.ranks().start), &samples)?;
        }
        Ok(())
    }

    /// Feeds `sink` the summary of every leaf, in order and past the cache.
    pub fn scan_leaves(&self, mut sink: impl FnMut(LeafSummary) -> Result<()>) -> Result<()> {
        let (Minima { section, group }, payload) = (&self.minima, self.leaves.payload());
        let mut bytes = Vec::new();
        for first in (0..section.blocks()).step_by(SCAN_BLOCKS as usize) {
            bytes.resize(SCAN_BLOCKS.min(section.blocks() - first) as usize * payload, 0);
            section.read_bulk(first * payload as u64, &mut bytes)?;
            for (number, block) in (first..).zip(bytes.chunks(payload)) {
                let slots = 0..group.leaves.min(self.leaves() - number * group.leaves);
                slots.map(|slot| group.summary(block, slot)).try_for_each(&mut sink)?;
            }
        }
        Ok(())
    }
}
