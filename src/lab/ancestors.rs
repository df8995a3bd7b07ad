//! Single ancestor queries, so that their reads can be counted.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use super::baselines::Workbench;
use crate::build::jumps::bare;
use crate::ids::Rank;
use crate::storage::{Cache, Contents, Folder};
use crate::structures::jumps::{Locus, MarkedAncestors, MarkedShape, WeightedAncestors};
use crate::{Index, IoStats, Result};

/// Seeded weighted-ancestor queries on an index's first segment. Choosing one reads nothing.
pub struct AncestorProbe(Index);

/// The `nth` number below `limit` that `seed` gives.
fn draw(seed: u64, nth: u8, limit: u64) -> u64 {
    let mut hasher = DefaultHasher::new();
    (seed, nth).hash(&mut hasher);
    hasher.finish() % limit
}

impl AncestorProbe {
    pub fn new(index: &Index) -> Self {
        Self(index.clone())
    }

    /// Asks for the ancestor of some row at some depth, and returns the number of rows below it.
    /// Every order of magnitude is as likely for the depth.
    pub fn weighted(&self, seed: u64) -> Result<u64> {
        let segment = &self.0.segments().get(0)?;
        let rank = Rank(draw(seed, 0, segment.tree.rows()));
        let deepest = segment.jumps.shape().max_depth + 1;
        let magnitude = draw(seed, 1, u64::from(deepest.ilog2()) + 2);
        let depth = 1 + draw(seed, 2, deepest.min(1 << magnitude));
        let rows = segment.jumps.weighted.rows(&segment.tree, rank, depth)?;
        Ok(rows.end - rows.start)
    }
}

/// The ancestor structures of any binary trie, in which all branching nodes have one mark.
///
/// An index has a leaf of these tries for every thousand samples or so, and hundreds of marks. So
/// only a text of gigabytes would give structures as large as a test can build here.
pub struct AncestorTrie {
    folder: Folder,
    shape: MarkedShape,
    weighted: WeightedAncestors,
    marked: MarkedAncestors,
}

impl AncestorTrie {
    /// `lcps` holds each leaf's LCP with the leaf before, and zero for the first of two or more.
    pub fn build(bench: &Workbench, lcps: &[u64]) -> Result<Self> {
        let (device, cache) = (bench.work.scratch.device(), Cache::bounded(bench.cache_blocks));
        let folder = Folder::new(device, &cache, bench.folder.clone(), Contents::new());
        let shape = bare::write(&bench.work, &folder, lcps)?;
        let weighted = WeightedAncestors::open(&folder, shape.leaves)?;
        Ok(Self { marked: MarkedAncestors::open(&folder, shape)?, weighted, shape, folder })
    }

    /// A worse implementation, for a check of reads to fail on. Its predecessor searches give the
    /// same answers, by plain bisection.
    pub fn without_fences(mut self) -> Self {
        self.weighted.forget_fences();
        self.marked.forget_fences();
        self
    }

    /// The leaves that share `depth` bits, at least one, with `leaf`.
    pub fn weighted(&self, leaf: u64, depth: u64) -> Result<Range<u64>> {
        self.weighted.heads(leaf, depth)
    }

    /// The lowest marked ancestor of `leaf`, named by the first leaf of its right child.
    pub fn marked(&self, leaf: u64) -> Result<Option<u64>> {
        let right_bits = Some(self.shape.max_depth);
        let locus = Locus { boundary: leaf, left_bits: None, right_bits };
        self.marked.lowest(0..self.shape.slots, locus)
    }

    /// Forgets every block that was brought in.
    pub fn drop_cache(&self) {
        self.folder.cache().clear();
    }

    /// The blocks moved. Those written under `weighted` and `marks` are the two structures' sizes.
    pub fn io_stats(&self) -> IoStats {
        self.folder.device().stats()
    }
}
