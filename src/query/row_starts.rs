//! The positions of chosen rows of a search, for queries that look at a few matches among many.

use crate::Result;
use crate::ids::{Rank, Sample};
use crate::storage::fetch;
use crate::structures::layers::{Selector, Trail, Walk};
use crate::structures::segment::Segment;
use crate::text::Packed;

/// The most leaves that are asked for together.
const ROUND: usize = 32;

/// Finds where rows of one finished backward search start in the text.
pub(super) struct RowStarts<'a> {
    segment: &'a Segment,
    layer: usize,
    /// Absent if the index stores the rows' samples.
    trail: Option<Trail>,
    selector: Selector,
}

impl<'a> RowStarts<'a> {
    /// `head` is the start of the pattern that `walk` searched for. At most `mapped_bytes` of the
    /// layers stay resident.
    pub fn new(
        segment: &'a Segment,
        walk: &Walk,
        head: &Packed,
        mapped_bytes: usize,
    ) -> Result<Self> {
        let trail = match segment.layers.stored_samples() {
            Some(_) => None,
            None => Some(segment.layers.trail(walk, head)?),
        };
        Ok(Self { segment, layer: walk.layer(), trail, selector: Selector::new(mapped_bytes) })
    }

    /// Replaces ascending rows with their positions, in no order.
    pub fn resolve(&mut self, rows: &mut Vec<u64>) -> Result<()> {
        let Segment { cover, layers, tree, .. } = self.segment;
        if let Some(trail) = &self.trail {
            self.selector.walk_back(layers, trail, rows)?;
            for ranks in rows.chunks_mut(ROUND) {
                fetch(ranks.iter().map(|&rank| tree.leaf_block(tree.leaf_of(Rank(rank)))))?;
                for rank in ranks {
                    *rank = tree.sample(Rank(*rank))?.0;
                }
            }
        } else if let Some(stored) = layers.stored_samples() {
            let mut samples = Vec::with_capacity(rows.len());
            for run in rows.chunk_by(|a, b| a + 1 == *b) {
                stored.read(self.layer, run[0]..run[0] + run.len() as u64, &mut samples)?;
            }
            *rows = samples;
        }
        for sample in rows {
            *sample = (cover.position(Sample(*sample)).0.checked_sub(self.layer as u64))
                .ok_or_else(|| layers.section().corrupt("a row lies before the text"))?;
        }
        Ok(())
    }
}
