//! Single ancestor queries, so that their reads can be counted.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::ids::Rank;
use crate::structures::jumps::Locus;
use crate::{Index, Result};

/// Seeded queries on an index's first segment. Choosing one reads nothing.
pub struct AncestorProbe(Index);

/// The `nth` number below `limit` that `seed` gives.
fn draw(seed: u64, nth: u8, limit: u64) -> u64 {
    let mut hasher = DefaultHasher::new();
    (seed, nth).hash(&mut hasher);
    hasher.finish() % limit
}

/// A number from 1 to `most`, with every order of magnitude as likely.
fn draw_scale(seed: u64, nth: u8, most: u64) -> u64 {
    let bits = draw(seed, nth, u64::from(most.ilog2()) + 2);
    1 + draw(seed, nth + 1, most.min(1 << bits))
}

impl AncestorProbe {
    pub fn new(index: &Index) -> Self {
        Self(index.clone())
    }

    /// Asks for the ancestor of some row at some depth, and returns the rows below it.
    pub fn weighted(&self, seed: u64) -> Result<u64> {
        let segment = &self.0.segments().get(0)?;
        let rank = Rank(draw(seed, 0, segment.tree.rows()));
        let depth = draw_scale(seed, 1, segment.jumps.shape().max_depth + 1);
        let rows = segment.jumps.weighted.rows(&segment.tree, rank, depth)?;
        Ok(rows.end - rows.start)
    }

    /// Asks for the lowest ancestor of some point that has some mark, and returns its label. The
    /// mark's events are a run of slots of any length, which costs what a real mark of that many
    /// nodes does; the label need not mean anything.
    pub fn marked(&self, seed: u64) -> Result<u64> {
        let segment = &self.0.segments().get(0)?;
        let shape = segment.jumps.shape();
        let len = draw_scale(seed, 0, shape.summary_suffixes);
        let first = draw(seed, 2, shape.summary_suffixes - len + 1);
        let mark_len = 1 + draw(seed, 3, segment.cover.max_gap() as u64) as usize;
        let boundary = draw(seed, 4, shape.shifted_suffixes);
        let locus = Locus { boundary, left_bits: None, right_bits: Some(shape.max_depth) };
        Ok(segment.jumps.marked_node(mark_len, &(first..first + len), locus)?.unwrap_or(0))
    }
}
