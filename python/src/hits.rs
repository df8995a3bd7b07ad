//! The hits of a pattern, handed to Python a batch at a time. Unlike other rows they come by the
//! million, so a run of them shares one name.

use coverdex::{Hit, QueryOptions, Strand};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::convert::name_string;
use crate::errors::raise;
use crate::waiting::query;

/// The hits that are fetched at once grow from the first number to the last.
const BATCHES: std::ops::Range<usize> = 256..1 << 14;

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
        self.batch_len = BATCHES.end.min(4 * self.batch_len);
        Ok((batch, goes_on.then_some(self)))
    }
}

/// As with a generator, there are no more hits after an exception.
#[pyclass(module = "coverdex._native")]
pub struct Hits {
    cursor: Option<Cursor>,
    options: QueryOptions,
    /// Whether each hit tells its mismatches.
    are_near: bool,
}

impl Hits {
    pub fn new(
        index: &coverdex::Index,
        hits: coverdex::Hits,
        options: &QueryOptions,
        are_near: bool,
    ) -> Self {
        let cursor = Cursor { index: index.clone(), hits, batch_len: BATCHES.start };
        Self { cursor: Some(cursor), options: options.clone(), are_near }
    }
}

#[pymethods]
impl Hits {
    /// The fields of Python's `Hit`, `StrandedHit` or `NearHit`. Empty at the end.
    fn next_batch(&mut self, py: Python<'_>) -> PyResult<Vec<Py<PyAny>>> {
        let Some(cursor) = self.cursor.take() else { return Ok(Vec::new()) };
        let (batch, cursor) = query(py, &self.options, || cursor.fetch())?.map_err(raise)?;
        self.cursor = cursor;
        let mut rows = Vec::with_capacity(batch.hits.len());
        for (run, name) in batch.hits.chunk_by(|a, b| a.document == b.document).zip(&batch.names) {
            let name = name_string(py, name)?;
            for &Hit { start, end, document, strand, mismatches, .. } in run {
                let sign = if strand == Strand::Forward { "+" } else { "-" };
                rows.push(match self.options.both_strands {
                    _ if self.are_near => {
                        (&name, start, end, document, sign, mismatches).into_py_any(py)?
                    }
                    true => (&name, start, end, document, sign).into_py_any(py)?,
                    false => (&name, start, end, document).into_py_any(py)?,
                });
            }
        }
        Ok(rows)
    }
}
