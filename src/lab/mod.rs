//! What io-sim, the benchmarks and the tests need beyond the public API. It carries no promise.

mod ancestors;
mod baselines;
mod faulty;
mod full_array;
mod rank;
mod search;
#[cfg(test)]
mod worked_example;

use std::path::Path;
use std::sync::Arc;

pub use self::ancestors::{AncestorProbe, AncestorTrie};
pub use self::baselines::{Words, Workbench};
pub use self::faulty::{Fault, FaultyDisk, Survival};
pub use self::full_array::FullArray;
pub use self::rank::RankBench;
pub use self::search::NodeSearchBench;
pub use crate::input::parse_file;
pub use crate::lifecycle::forge;
use crate::{Builder, Index, Result, Storage};

/// Makes all of the builder's budget working memory, down to 32 blocks, as the external-memory
/// model has it. With one thread, its I/O is then the same on every run.
pub fn exact_memory(mut builder: Builder) -> Builder {
    builder.exact = true;
    builder
}

/// The same for a search for repeats.
pub fn exact_repeats(mut finder: crate::RepeatFinder) -> crate::RepeatFinder {
    finder.exact = true;
    finder
}

/// Opens an index that maps nothing, and keeps the `cache_blocks` blocks most recently used.
pub fn open_cached(
    path: impl AsRef<Path>,
    storage: Arc<dyn Storage>,
    cache_blocks: usize,
) -> Result<Index> {
    Index::open_cached(path.as_ref(), storage, cache_blocks, usize::MAX)
}

/// Forgets every block that was brought in, so that the next query counts as cold.
pub fn drop_cache(index: &Index) {
    if let Ok(segment) = index.segments().get(0) {
        segment.folder.cache().clear();
    }
}
