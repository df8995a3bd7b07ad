//! The search through the tree's nodes by itself, for microbenchmarks.

use std::hint::black_box;

use crate::structures::tree::Key;
use crate::text::Packed;
use crate::{Index, Result};

/// Descents from the root to a blind search in a leaf, in an index's first segment.
pub struct NodeSearchBench {
    index: Index,
    patterns: Vec<Packed>,
}

impl NodeSearchBench {
    /// Prepares `count` keys of `len` symbols, from evenly spaced places in the text.
    pub fn new(index: &Index, count: u64, len: u64) -> Result<Self> {
        let text = &index.segments().get(0)?.text;
        let pattern = |number: u64| {
            let start =
                (u128::from(number) * u128::from(text.shape().len) / u128::from(count)) as u64;
            text.packed(start..start + len.max(1))
        };
        Ok(Self { index: index.clone(), patterns: (0..count).map(pattern).collect::<Result<_>>()? })
    }

    /// Searches for them all, `together` at a time as a count does, and returns their number.
    pub fn run(&self, together: usize) -> Result<usize> {
        let (segment, mut keys) = (&self.index.segments().get(0)?, Vec::new());
        for round in self.patterns.chunks(together.max(1)) {
            keys.clear();
            keys.extend(round.iter().map(|pattern| Key::new(pattern, 0..pattern.len())));
            black_box(segment.tree.search(&segment.text, &keys)?);
        }
        Ok(self.patterns.len())
    }
}
