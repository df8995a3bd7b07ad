//! Numbers that are easy to mix up, each with a type of its own.

/// A place in a segment's joined text, in symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Position(pub u64);

/// A sampled position's number, counted in text order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Sample(pub u64);

/// A sampled suffix's number, counted in suffix order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Rank(pub u64);

/// The bits needed to write every number up to and including `max`; at least one.
pub(crate) fn bits_for(max: u64) -> u32 {
    (max | 1).ilog2() + 1
}
