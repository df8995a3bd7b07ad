//! Indexes in memory, the answers that they must give, and what those cost.

use std::sync::Arc;

use coverdex::{
    Builder, Index, Input, MemoryStorage, OpenOptions, Pattern, QueryOptions, Symbols, lab,
};

pub fn build<D: Into<Symbols> + Clone>(builder: Builder, documents: &[D]) -> Index {
    open(store(builder, documents))
}

/// A disk that holds the folder `index`.
pub fn store<D: Into<Symbols> + Clone>(builder: Builder, documents: &[D]) -> Arc<MemoryStorage> {
    let storage = Arc::new(MemoryStorage::new());
    let builder = builder.storage(storage.clone()).memory(64 << 20).threads(2);
    builder.build(Input::documents(documents.iter().cloned()), "index").unwrap();
    storage
}

/// An index with a segment for each list of documents.
pub fn build_apart<D: Into<Symbols> + Clone>(builder: Builder, segments: &[Vec<D>]) -> Index {
    let storage = store(builder.clone(), &segments[0]);
    let builder = builder.storage(storage.clone()).memory(64 << 20).threads(2);
    for documents in &segments[1..] {
        builder.add(Input::documents(documents.iter().cloned()), "index").unwrap();
    }
    open(storage)
}

/// Opens the folder `index`.
pub fn open(storage: Arc<MemoryStorage>) -> Index {
    let mut options = OpenOptions::default();
    options.storage = Some(storage);
    Index::open_with("index", &options).unwrap()
}

pub fn places<'a>(
    index: &Index,
    pattern: impl Into<Pattern<'a>>,
    options: &QueryOptions,
) -> Vec<(u64, u64)> {
    let hits = index.locate_with(pattern, options).unwrap().map(Result::unwrap);
    hits.map(|hit| (hit.document, hit.start)).collect()
}

pub fn brute_force<S: PartialEq>(documents: &[Vec<S>], pattern: &[S]) -> Vec<(u64, u64)> {
    let mut places = Vec::new();
    for (number, document) in (0..).zip(documents) {
        let windows = (0..).zip(document.windows(pattern.len()));
        places.extend(windows.filter(|(_, window)| *window == pattern).map(|(at, _)| (number, at)));
    }
    places
}

/// The blocks that `query` reads from a cold start: all of them, and those of one structure.
pub fn cold_reads(index: &Index, structure: &str, query: impl FnOnce()) -> (u64, u64) {
    let reads = || {
        let stats = index.io_stats();
        (stats.blocks_read, stats.structures.get(structure).map_or(0, |own| own.blocks_read))
    };
    lab::drop_cache(index);
    let before = reads();
    query();
    (reads().0 - before.0, reads().1 - before.1)
}
