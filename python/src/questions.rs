//! The queries beyond counting and locating. Each gives up the GIL while it works.

use std::path::PathBuf;

use coverdex::{
    DocsOptions, DocumentCounts, Error, Next, NextOptions, Overlap, QueryOptions, Region,
    SymbolKind, Symbols,
};
use pyo3::prelude::*;

use crate::convert::{Name, Text};
use crate::errors::raise;
use crate::index::Index;
use crate::options::Options;
use crate::rows::{Row, Rows};
use crate::waiting::query;

/// The text of each symbol, unless they are bare ids; their counts; their ids; and the rest of
/// Python's `Next`.
type NextFields = (Option<Vec<Text>>, Vec<u64>, Vec<u32>, u64, u64, u64);

#[pyfunction]
pub fn next_symbols(
    index: &Index,
    pattern: &Bound<'_, PyAny>,
    top: Option<usize>,
    backoff: bool,
    search: &Options,
) -> PyResult<NextFields> {
    let (py, pattern, index) = (pattern.py(), index.pattern(pattern)?, &index.0);
    let mut options = NextOptions::default();
    (options.top, options.backoff, options.query) = (top, backoff, search.0.clone());
    let work = || {
        let Next { symbols, total, ends, suffix_len, .. } = index.next_with(&pattern, &options)?;
        let (ids, counts): (Vec<u32>, _) = symbols.into_iter().unzip();
        let text = |&id: &u32| match index.kind() {
            SymbolKind::Byte => Ok(Text(Symbols::Bytes(vec![id as u8]))),
            _ => index.decode(&[id]).map(Symbols::Bytes).map(Text),
        };
        let is_text = index.kind() == SymbolKind::Byte || index.has_tokenizer();
        let texts = is_text.then(|| ids.iter().map(text).collect()).transpose()?;
        Ok((texts, counts, ids, total, ends, suffix_len))
    };
    py.detach(work).map_err(raise)
}

/// Rows with the fields of Python's `DocumentCounts`.
#[pyfunction]
pub fn docs(
    index: &Index,
    patterns: &Bound<'_, PyAny>,
    any: bool,
    within: Option<u64>,
    by_file: bool,
    search: &Options,
) -> PyResult<Rows> {
    let owned = patterns.try_iter()?.map(|pattern| index.pattern(&pattern?));
    let owned = owned.collect::<PyResult<Vec<_>>>()?;
    let mut options = DocsOptions::default();
    (options.any, options.within, options.by_file) = (any, within, by_file);
    options.query = search.0.clone();
    let found = patterns.py().detach(|| index.0.docs_with(&owned, &options)).map_err(raise)?;
    let row = |DocumentCounts { name, documents, counts, .. }| {
        Row::new((Name(name), counts, documents.start, documents.end - documents.start))
    };
    Ok(Rows::new(found.map(move |found| found.map(row)), &search.0))
}

#[pyfunction]
pub fn overlap(
    index: &Index,
    text: &Bound<'_, PyAny>,
    min_len: u64,
    search: &Options,
) -> PyResult<(u64, u64, u64)> {
    let (py, text, index, options) =
        (text.py(), index.pattern(text)?, index.0.clone(), search.0.clone());
    let found = query(py, &search.0, move || index.overlap_with(&text, min_len, &options))?;
    found.map(|Overlap { len, covered, longest, .. }| (len, covered, longest)).map_err(raise)
}

/// Rows with the fields of Python's `Region`.
#[pyfunction]
pub fn extract_bed(py: Python<'_>, index: &Index, path: PathBuf) -> PyResult<Rows> {
    let index = index.0.clone();
    let regions = py.detach(|| index.read_regions(&path)).map_err(raise)?;
    let rows = regions.map(move |region| {
        let Region { name, span, strand, line, .. } = region?;
        let extract = |document| index.extract_strand(document, span.clone(), strand);
        let text = index.find_document(&name).and_then(extract).map_err(|error| {
            Error::new(error.kind(), format!("{}: line {line}: {error}", path.display()))
        })?;
        Ok(Row::new((Name(name), span.start, span.end, strand.to_string(), Text(text))))
    });
    Ok(Rows::new(rows, &QueryOptions::default()))
}

/// Each kept field's path, and its value as JSON.
#[pyfunction]
pub fn kept(py: Python<'_>, index: &Index, document: u64) -> PyResult<Vec<(String, String)>> {
    py.detach(|| index.0.document(document)).map(|document| document.kept).map_err(raise)
}

#[pyfunction]
pub fn encode(py: Python<'_>, index: &Index, text: &[u8]) -> PyResult<Vec<u32>> {
    py.detach(|| index.0.encode(text)).map_err(raise)
}

#[pyfunction]
pub fn decode(py: Python<'_>, index: &Index, ids: Vec<u32>) -> PyResult<Text> {
    py.detach(|| index.0.decode(&ids)).map(Symbols::Bytes).map(Text).map_err(raise)
}

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(next_symbols, module)?)?;
    module.add_function(wrap_pyfunction!(docs, module)?)?;
    module.add_function(wrap_pyfunction!(overlap, module)?)?;
    module.add_function(wrap_pyfunction!(extract_bed, module)?)?;
    module.add_function(wrap_pyfunction!(kept, module)?)?;
    module.add_function(wrap_pyfunction!(encode, module)?)?;
    module.add_function(wrap_pyfunction!(decode, module)?)
}
