//! What a search yields before anything is listed.
//!
//! A *raw match* is an occurrence in a segment's joined text. It is an occurrence in a document
//! too, unless it runs across a border.

use crate::ids::Position;
use crate::structures::layers::Walk;
use crate::text::Packed;

/// The most bits of a pattern that are kept for listing its matches. It is more than any cover's
/// longest gap. A scan of the text takes no longer pattern, which could cost its length at every
/// position.
const MAX_HEAD_BITS: usize = 2048;

/// Some raw matches. Those of one search are disjoint.
#[derive(Clone, Debug)]
pub(crate) enum Found {
    Rows(Walk),
    At(Position),
}

impl Found {
    pub fn len(&self) -> u64 {
        match self {
            Self::Rows(walk) => walk.len(),
            Self::At(_) => 1,
        }
    }
}

/// All raw matches of a pattern in one segment, with as much of the pattern as listing needs.
#[derive(Clone)]
pub(crate) struct RawMatches {
    pub(super) found: Vec<Found>,
    /// The pattern's first symbols.
    pub(super) head: Packed,
    /// The length of the whole pattern.
    pub(super) len: u64,
}

impl RawMatches {
    /// `head` is the whole pattern of `len` symbols, or at least as long as the cover's longest gap.
    pub(super) fn new(found: Vec<Found>, head: &Packed, len: u64) -> Self {
        let most = MAX_HEAD_BITS / head.width() as usize;
        let head = if head.len() <= most { head.clone() } else { head.slice(0..most) };
        Self { found, head, len }
    }

    /// How many there are, those that cross a border included.
    pub fn total(&self) -> u64 {
        self.found.iter().map(Found::len).sum()
    }
}
