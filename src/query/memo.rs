//! What one search for a span leaves to the next.

use std::ops::Range;

use super::witness::Witnesses;

/// What the searches for spans of one long needle have learnt about one segment. It spares later
/// searches from reading the same part of the needle again.
#[derive(Default)]
pub(crate) struct SpanMemo {
    pub(super) witnesses: Witnesses,
    /// The needle has been searched for the separator's code up to this offset.
    pub(super) scanned: u64,
    /// No separator's code lies between this offset and `scanned`.
    pub(super) separator_free_from: u64,
}

impl SpanMemo {
    /// Makes room, once nothing outside `span` will be asked for again.
    pub fn forget_outside(&mut self, span: Range<u64>) {
        self.witnesses.forget_outside(span);
    }
}
