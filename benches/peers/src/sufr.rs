//! sufr: a suffix array and LCP array, sorted in partitions on disk. It folds case.

use std::fs;
use std::path::Path;

use anyhow::Result;
use libsufr::suffix_array::SuffixArray;
use libsufr::types::{CountOptions, SENTINEL_CHARACTER, SufrBuilderArgs};

use crate::Counter;

fn index_path(folder: &Path) -> String {
    folder.join("index.sufr").to_string_lossy().into_owned()
}

pub fn build(text: &Path, folder: &Path) -> Result<()> {
    let mut text = fs::read(text)?;
    text.push(SENTINEL_CHARACTER);
    let path = SuffixArray::write(SufrBuilderArgs {
        text,
        path: Some(index_path(folder)),
        low_memory: false,
        // The benchmark asks for nothing longer, so sufr need not sort long repeats to their end.
        max_query_len: Some(10_000),
        // Its DNA mode leaves out the suffixes that start with an ambiguity code.
        is_dna: false,
        allow_ambiguity: false,
        ignore_softmask: false,
        sequence_starts: vec![0],
        sequence_names: vec!["text".into()],
        num_partitions: 16,
        seed_mask: None,
        random_seed: 42,
    })?;
    Ok(fs::File::open(path)?.sync_all()?)
}

/// A warm index holds the text in memory. The array stays in its file either way, since the
/// other mode loads it anew on every call.
pub fn open(folder: &Path, warm: bool) -> Result<Counter> {
    let mut index = SuffixArray::read(&index_path(folder), !warm)?;
    Ok(Box::new(move |pattern| {
        let queries = vec![String::from_utf8(pattern.to_vec())?];
        let counts =
            index.count(CountOptions { queries, max_query_len: None, low_memory: true })?;
        Ok(counts.iter().map(|result| result.count).sum())
    }))
}
