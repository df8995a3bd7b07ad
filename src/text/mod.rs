//! The alphabet, the packed text and the document table.

pub(crate) mod bits;
