//! Lowest marked ancestors (Lemma 17 of the paper, by another method).
//!
//! The nodes that carry one mark are nested intervals of the tree's Euler tour. Each interval
//! gives two *events*, and each event stores the lowest marked node that is open after it. So a
//! query is one predecessor search among the mark's events. The caller names a mark by the slots
//! that its events fill, so no dictionary of marks is read.
//!
//! - **Blocks:** the section `marks` is one fenced table of events.
//! - **Reads:** one or two, and one more for each time the mark's events pass a power of the
//!   fan-out, which is about 500 at 4 KiB.
//! - **Size:** about 16 bytes for each mark on each node.

use std::ops::Range;

use super::table::{Fences, Table, TableLayout};
use super::{MAX_DEPTH, open_section};
use crate::Result;
use crate::storage::Folder;

pub(crate) const MARKS: &str = "marks";

/// A point in a trie, given by where a string falls among the leaves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Locus {
    /// How many leaves are smaller than the string.
    pub boundary: u64,
    /// The bits that the string shares with the last of those, if there is one.
    pub left_bits: Option<u64>,
    /// The bits that it shares with the next leaf, if there is one.
    pub right_bits: Option<u64>,
}

/// The sizes that fix the table's layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MarkedShape {
    pub slots: u64,
    pub leaves: u64,
    /// No marked node is deeper.
    pub max_depth: u64,
    /// Marked nodes have labels from one to this.
    pub max_label: u64,
}

impl MarkedShape {
    /// An event is a boundary between leaves, a step at that boundary, and a label or zero.
    pub fn layout(&self, payload: usize) -> TableLayout<3> {
        let maxima = [self.leaves, self.entering(self.max_depth), self.max_label];
        TableLayout::new(payload, maxima, Fences::Copied).placed(0, self.slots)
    }

    pub fn parameters(&self) -> [u64; 4] {
        [self.slots, self.leaves, self.max_depth, self.max_label]
    }

    /// The step that leaves a node of this depth. Between two leaves the tour climbs and then
    /// descends, and steps are numbered in that order.
    pub fn leaving(&self, depth: u64) -> u64 {
        self.max_depth.saturating_sub(depth)
    }

    /// The step that enters a node of this depth.
    pub fn entering(&self, depth: u64) -> u64 {
        self.max_depth + 1 + depth
    }
}

pub(crate) struct MarkedAncestors {
    shape: MarkedShape,
    events: Table<3>,
}

impl MarkedAncestors {
    pub fn open(folder: &Folder, shape: MarkedShape) -> Result<Self> {
        let (section, layout) = open_section(folder, MARKS, |parameters| {
            (parameters == shape.parameters() && shape.max_depth <= MAX_DEPTH).then(|| {
                let layout = shape.layout(folder.payload());
                (layout.end_block(), layout)
            })
        })?;
        Ok(Self { shape, events: Table { section, layout } })
    }

    #[cfg(feature = "lab")]
    pub fn forget_fences(&mut self) {
        self.events.forget_fences();
    }

    /// The label of the lowest node at or above `locus` whose mark has these `slots`.
    pub fn lowest(&self, slots: Range<u64>, locus: Locus) -> Result<Option<u64>> {
        let Locus { boundary, left_bits, right_bits } = locus;
        let next_step = match left_bits {
            Some(depth) if left_bits > right_bits => self.shape.leaving(depth),
            _ => self.shape.entering(right_bits.unwrap_or(0)) + 1,
        };
        let event =
            self.events.predecessor(slots, |[at, step, _]| (at, step) < (boundary, next_step))?;
        Ok(event.map(|[.., label]| label).filter(|&label| label > 0))
    }

    /// Checks that each mark's events are in the order of the tour, and that they balance.
    pub fn check(&self) -> Result<()> {
        let MarkedShape { leaves, max_depth, max_label, .. } = self.shape;
        let (mut open, mut last) = (0u64, (0, 0));
        self.events.check("event", |_, event @ [at, step, label]| {
            if open == 0 && event == [0; 3] {
                return true;
            }
            let (first, entering) = (open == 0, step > max_depth);
            let in_order = if first { entering } else { last < (at, step) };
            (open, last) = (if entering { open + 1 } else { open.saturating_sub(1) }, (at, step));
            in_order && at <= leaves && label <= max_label && (label == 0) == (open == 0)
        })
    }
}
