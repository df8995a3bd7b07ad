//! The positions of rows: read where they are stored, and else by the way back to the leaves.

use std::ops::Range;

use crate::Result;
use crate::ids::{Rank, Sample};
use crate::query::found::Found;
use crate::storage::{Footprint, fetch};
use crate::structures::layers::{Selector, Trail};
use crate::structures::segment::Segment;
use crate::text::Packed;

/// The most leaves that are asked for together.
const ROUND: usize = 32;

// Costs are in nanoseconds, on an index that the page cache holds. A disk adds to both sides alike.

/// The first use of a block, out of order.
const BLOCK_COST: u64 = 2500;

/// Taking one row through one level, or reading its sample.
const STEP_COST: u64 = 100;

/// Rows with like contexts share blocks, so a walk back through real text reads this many times
/// fewer than one through random text, or fewer still.
const CLUSTERING: u64 = 3;

/// Rows of one layer that are being listed.
struct Listing {
    layer: usize,
    rows: Range<u64>,
    /// Absent if the index stores the rows' samples.
    trail: Option<Trail>,
}

pub(super) struct Rows {
    /// The last is listed first.
    waiting: Vec<Found>,
    listing: Option<Listing>,
    head: Packed,
    selector: Selector,
    leaves: Footprint,
}

impl Rows {
    /// It keeps at most `mapped_bytes` of the index resident.
    pub fn new(mut found: Vec<Found>, head: Packed, mapped_bytes: usize) -> Self {
        // Low layers are the quickest to list, which matters to a caller who stops early.
        found.sort_by_key(|found| match found {
            Found::Rows(walk) => usize::MAX - 1 - walk.layer(),
            Found::At(_) => usize::MAX,
        });
        let (selector, leaves) =
            (Selector::new(mapped_bytes / 2), Footprint::new(mapped_bytes / 2));
        Self { waiting: found, listing: None, head, selector, leaves }
    }

    pub fn head(&self) -> &Packed {
        &self.head
    }

    /// About what walking the first `wanted` matches back costs.
    pub fn cost(&self, segment: &Segment, mut wanted: u64) -> Result<u64> {
        let Segment { layers, tree, .. } = segment;
        let mut cost = 0;
        for found in self.waiting.iter().rev() {
            let rows = found.len().min(wanted);
            if let (Found::Rows(walk), 1..) = (found, rows) {
                let trail = layers.trail(walk, &self.head)?;
                // A part of the rows lies in about that part of the blocks.
                let share = |blocks: u64| blocks.div_ceil(walk.len() / rows);
                let leaves =
                    (trail.spread().unwrap_or(walk.len()) / tree.rows_per_leaf()).min(walk.len());
                let blocks = share(layers.blocks_to_walk_back(&trail, walk.len()) + leaves);
                cost += blocks * BLOCK_COST / CLUSTERING;
                cost += rows * STEP_COST * (trail.len() as u64 + 1);
            }
            wanted -= rows;
        }
        Ok(cost)
    }

    /// Appends matches until `out` holds `wanted`, or none is left.
    pub fn fill(&mut self, segment: &Segment, wanted: usize, out: &mut Vec<u64>) -> Result<()> {
        while out.len() < wanted {
            if let Some(mut listing) = self.listing.take() {
                let end = listing.rows.end.min(listing.rows.start + (wanted - out.len()) as u64);
                self.list(segment, &listing, listing.rows.start..end, out)?;
                listing.rows.start = end;
                self.listing = Some(listing).filter(|listing| !listing.rows.is_empty());
                continue;
            }
            match self.waiting.pop() {
                Some(Found::At(position)) => out.push(position.0),
                Some(Found::Rows(walk)) if walk.len() > 0 => {
                    let trail = match segment.layers.stored_samples() {
                        Some(_) => None,
                        None => Some(segment.layers.trail(&walk, &self.head)?),
                    };
                    self.listing = Some(Listing { layer: walk.layer(), rows: walk.rows(), trail });
                }
                Some(Found::Rows(_)) => {}
                None => break,
            }
        }
        Ok(())
    }

    fn list(
        &mut self,
        segment: &Segment,
        listing: &Listing,
        rows: Range<u64>,
        out: &mut Vec<u64>,
    ) -> Result<()> {
        let (Segment { cover, layers, .. }, first) = (segment, out.len());
        if let Some(trail) = &listing.trail {
            out.extend(rows);
            self.selector.walk_back(layers, trail, &mut out[first..])?;
            self.read_leaves(segment, &mut out[first..])?;
        } else if let Some(stored) = layers.stored_samples() {
            stored.read(listing.layer, rows, out)?;
        }
        for number in &mut out[first..] {
            *number = (cover.position(Sample(*number)).0.checked_sub(listing.layer as u64))
                .ok_or_else(|| layers.section().corrupt("a row lies before the text"))?;
        }
        Ok(())
    }

    /// Replaces ascending ranks with their sample numbers.
    fn read_leaves(&mut self, segment: &Segment, mut ranks: &mut [u64]) -> Result<()> {
        let tree = &segment.tree;
        while !ranks.is_empty() {
            // Each leaf of the round, and how many ranks it holds.
            let (mut round, mut leaves, mut taken) = ([(0, 0); ROUND], 0, 0);
            while let (Some(slot), Some(&rank)) = (round.get_mut(leaves), ranks.get(taken)) {
                let leaf = tree.leaf_of(Rank(rank));
                let end = (leaf + 1) * tree.rows_per_leaf();
                *slot = (leaf, ranks[taken..].iter().take_while(|&&rank| rank < end).count());
                (leaves, taken) = (leaves + 1, taken + slot.1);
            }
            let blocks = round[..leaves].iter().map(|&(leaf, _)| tree.leaf_block(leaf));
            blocks.clone().for_each(|(section, block)| self.leaves.touch(section, block));
            fetch(blocks)?;
            for &(leaf, count) in &round[..leaves] {
                let leaf = tree.leaf(leaf)?;
                for rank in ranks.split_off_mut(..count).unwrap_or_default() {
                    *rank = leaf.sample(Rank(*rank)).0;
                }
            }
        }
        Ok(())
    }
}
