//! The on-disk structures of a segment, each with its writer and reader side by side.

pub(crate) mod fields;
pub(crate) mod inverse;
pub(crate) mod jumps;
pub(crate) mod layers;
pub(crate) mod lce;
pub(crate) mod rows;
pub(crate) mod segment;
pub(crate) mod tree;
