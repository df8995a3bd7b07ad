//! The on-disk structures of a segment, each with its writer and reader side by side.

pub(crate) mod rows;
