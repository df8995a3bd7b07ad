//! Writing an index's documents without some of their spans, such as the repeated ones.

mod draft;
mod records;
mod write;

pub use self::write::{DedupOptions, DedupReport};
