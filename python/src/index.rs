//! Queries. Each gives up the GIL while it works.

use std::path::PathBuf;
use std::time::Instant;

use coverdex::{Hit, OpenOptions, QueryOptions, Symbols};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::{name_bytes, name_string, symbols};
use crate::errors::raise;
use crate::waiting::{PATIENCE, start, wait};

/// The most patterns, and about the most symbols, that are copied out of Python at once.
const BATCH_PATTERNS: usize = 1 << 16;
const BATCH_SYMBOLS: usize = 16 << 20;

/// The most hits that are fetched at once.
const BATCH_HITS: usize = 1 << 14;

type Name<'py> = Bound<'py, PyAny>;

#[pyclass(frozen, module = "coverdex._native")]
pub struct Index(coverdex::Index);

fn query_options(strategy: &str) -> PyResult<QueryOptions> {
    let mut options = QueryOptions::default();
    options.strategy = strategy.parse().map_err(raise)?;
    Ok(options)
}

#[pymethods]
impl Index {
    #[new]
    fn open(
        py: Python<'_>,
        path: PathBuf,
        memory: Option<u64>,
        direct_io: bool,
        tmp: Option<PathBuf>,
    ) -> PyResult<Self> {
        let mut options = OpenOptions::default();
        (options.memory, options.direct_io, options.tmp) = (memory, direct_io, tmp);
        py.detach(|| coverdex::Index::open_with(path, &options)).map(Self).map_err(raise)
    }

    fn count(&self, pattern: &Bound<'_, PyAny>, strategy: &str) -> PyResult<u64> {
        let (py, options) = (pattern.py(), query_options(strategy)?);
        let pattern = symbols(pattern, self.0.kind())?;
        py.detach(|| self.0.count_with(&pattern, &options)).map_err(raise)
    }

    /// Works in batches that grow while they are quick, and looks for signals between them.
    fn count_many(
        &self,
        patterns: &Bound<'_, PyAny>,
        threads: Option<usize>,
        strategy: &str,
    ) -> PyResult<Vec<u64>> {
        let (py, mut options) = (patterns.py(), query_options(strategy)?);
        options.threads = threads;
        let (mut patterns, mut counts, mut batch_len) = (patterns.try_iter()?, Vec::new(), 256);
        loop {
            let (mut batch, mut held) = (Vec::with_capacity(batch_len), 0);
            while batch.len() < batch_len && held < BATCH_SYMBOLS {
                let Some(pattern) = patterns.next() else { break };
                let pattern = symbols(&pattern?, self.0.kind())?;
                held += pattern.len();
                batch.push(pattern);
            }
            if batch.is_empty() {
                return Ok(counts);
            }
            let begun = Instant::now();
            counts.extend(py.detach(|| self.0.count_many_with(&batch, &options)).map_err(raise)?);
            if begun.elapsed() < PATIENCE {
                batch_len = BATCH_PATTERNS.min(2 * batch_len);
            }
            py.check_signals()?;
        }
    }

    fn locate(
        &self,
        pattern: &Bound<'_, PyAny>,
        limit: Option<u64>,
        sort: bool,
        strategy: &str,
    ) -> PyResult<Hits> {
        let (py, mut options) = (pattern.py(), query_options(strategy)?);
        (options.limit, options.sorted) = (limit, sort);
        let pattern = symbols(pattern, self.0.kind())?;
        let hits = py.detach(|| self.0.locate_with(&pattern, &options)).map_err(raise)?;
        let cursor = Cursor { index: self.0.clone(), hits, batch_len: 256 };
        Ok(Hits(Some(cursor)))
    }

    #[expect(clippy::type_complexity, reason = "the fields of Python's Match")]
    fn matches<'py>(
        &self,
        query: &Bound<'py, PyAny>,
        min_len: u64,
    ) -> PyResult<Vec<(u64, u64, u64, Name<'py>, u64, u64)>> {
        let (py, index) = (query.py(), self.0.clone());
        let query = symbols(query, index.kind())?;
        let work = start(move || {
            let named = |found: coverdex::Match| Ok((index.document(found.document)?.name, found));
            index.matches(&query, min_len)?.map(|found| named(found?)).collect()
        })?;
        let found: coverdex::Result<Vec<_>> = wait(py, &work)?;
        let fields = |(name, it): (Vec<u8>, coverdex::Match)| {
            Ok((it.start, it.end, it.count, name_string(py, &name)?, it.offset, it.document))
        };
        found.map_err(raise)?.into_iter().map(fields).collect()
    }

    fn extract<'py>(
        &self,
        py: Python<'py>,
        document: u64,
        start: u64,
        end: Option<u64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let extract = || {
            let end = end.map_or_else(|| self.0.document(document).map(|it| it.len), Ok)?;
            self.0.extract(document, start..end)
        };
        match py.detach(extract).map_err(raise)? {
            Symbols::Bytes(bytes) => Ok(PyBytes::new(py, &bytes).into_any()),
            Symbols::Tokens(tokens) => tokens.into_bound_py_any(py),
        }
    }

    fn lce(&self, py: Python<'_>, first: (u64, u64), second: (u64, u64)) -> PyResult<u64> {
        py.detach(|| self.0.lce(first, second)).map_err(raise)
    }

    fn document<'py>(
        &self,
        py: Python<'py>,
        number: u64,
    ) -> PyResult<(Name<'py>, u64, Option<Name<'py>>, Option<u64>)> {
        let document = py.detach(|| self.0.document(number)).map_err(raise)?;
        let (file, line) = document.origin.unzip();
        let file = file.map(|file| name_string(py, &file)).transpose()?;
        Ok((name_string(py, &document.name)?, document.len, file, line))
    }

    fn find_document(&self, name: &Bound<'_, PyAny>) -> PyResult<u64> {
        let bytes = name_bytes(name)?;
        name.py().detach(|| self.0.find_document(bytes)).map_err(raise)
    }

    /// As JSON.
    fn info(&self) -> PyResult<String> {
        serde_json::to_string(&self.0.info()).map_err(|error| std::io::Error::from(error).into())
    }
}

/// A search under way.
struct Cursor {
    index: coverdex::Index,
    hits: coverdex::Hits,
    batch_len: usize,
}

/// Hits, and the name of the document of each run of them.
#[derive(Default)]
struct Batch {
    hits: Vec<Hit>,
    names: Vec<Vec<u8>>,
}

impl Cursor {
    /// The next hits, and the cursor itself unless they are the last.
    fn fetch(mut self) -> coverdex::Result<(Batch, Option<Self>)> {
        let mut batch = Batch::default();
        for hit in self.hits.by_ref().take(self.batch_len) {
            let hit = hit?;
            if batch.hits.last().is_none_or(|last| last.document != hit.document) {
                batch.names.push(self.index.document(hit.document)?.name);
            }
            batch.hits.push(hit);
        }
        let goes_on = batch.hits.len() == self.batch_len;
        self.batch_len = BATCH_HITS.min(4 * self.batch_len);
        Ok((batch, goes_on.then_some(self)))
    }
}

/// The hits of one pattern. As with a generator, there are no more after an exception.
#[pyclass(module = "coverdex._native")]
pub struct Hits(Option<Cursor>);

#[pymethods]
impl Hits {
    /// Empty at the end.
    fn next_batch<'py>(&mut self, py: Python<'py>) -> PyResult<Vec<(Name<'py>, u64, u64, u64)>> {
        let Some(cursor) = self.0.take() else { return Ok(Vec::new()) };
        let (batch, cursor) = wait(py, &start(|| cursor.fetch())?)?.map_err(raise)?;
        self.0 = cursor;
        let mut rows = Vec::with_capacity(batch.hits.len());
        for (run, name) in batch.hits.chunk_by(|a, b| a.document == b.document).zip(&batch.names) {
            let name = name_string(py, name)?;
            rows.extend(run.iter().map(|hit| (name.clone(), hit.start, hit.end, hit.document)));
        }
        Ok(rows)
    }
}
