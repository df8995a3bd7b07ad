//! The on-disk structures of a segment: their layouts and readers. `build` fills them.

mod balance;
pub(crate) mod fields;
pub(crate) mod inverse;
pub(crate) mod jumps;
pub(crate) mod layers;
pub(crate) mod lce;
mod period_cover;
pub(crate) mod rows;
pub(crate) mod screen;
pub(crate) mod segment;
pub(crate) mod shortcuts;
pub(crate) mod tree;
