//! Files and formats in, documents out.
