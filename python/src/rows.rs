//! Any of the library's streams of results, handed to Python a batch at a time.

use std::ffi::CString;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use coverdex::{QueryOptions, Result};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;

use crate::errors::raise;
use crate::waiting::{PATIENCE, query};

/// The most rows that are fetched at once. Batches start with one and double, so a caller who
/// stops early has paid for little.
const MAX_BATCH: usize = 1 << 12;

/// A result that was worked out without the GIL, and turns into a Python value once it is held.
pub struct Row(Box<Delivery>);

type Delivery = dyn FnOnce(Python<'_>) -> PyResult<Option<Py<PyAny>>> + Send;

impl Row {
    pub fn new(value: impl for<'py> IntoPyObject<'py> + Send + 'static) -> Self {
        Self(Box::new(|py| value.into_py_any(py).map(Some)))
    }

    /// A row that gives no value, but warns.
    pub fn warning(message: String) -> Self {
        Self(Box::new(|py| warn(py, message).map(|()| None)))
    }
}

pub fn warn(py: Python<'_>, message: String) -> PyResult<()> {
    PyErr::warn(
        py,
        &py.get_type::<PyUserWarning>(),
        &CString::new(message.replace('\0', "\\0"))?,
        2,
    )
}

type Source = Box<dyn Iterator<Item = Result<Row>> + Send>;

struct Cursor {
    rows: Source,
    batch_len: usize,
    max_batch: usize,
}

impl Cursor {
    /// The next rows, and the cursor itself unless they are the last. An error comes in a batch
    /// of its own, after the rows before it.
    fn fetch(mut self) -> Result<(Vec<Row>, Option<Self>)> {
        let (begun, mut batch) = (Instant::now(), Vec::new());
        while batch.is_empty() || batch.len() < self.batch_len && begun.elapsed() < PATIENCE {
            match self.rows.next() {
                Some(Ok(row)) => batch.push(row),
                Some(Err(error)) if batch.is_empty() => return Err(error),
                Some(Err(error)) => {
                    self.rows = Box::new(std::iter::once(Err(error)));
                    break;
                }
                None => return Ok((batch, None)),
            }
        }
        self.batch_len = self.max_batch.min(2 * self.batch_len);
        Ok((batch, Some(self)))
    }
}

/// As with a generator, there are no more rows after an exception.
#[pyclass(module = "coverdex._native")]
pub struct Rows {
    /// The lock is never contended. It makes the class `Sync`, as PyO3 requires.
    cursor: Mutex<Option<Cursor>>,
    options: QueryOptions,
}

impl Rows {
    /// Ctrl-C cancels the query that was given `options`.
    pub fn new(
        rows: impl Iterator<Item = Result<Row>> + Send + 'static,
        options: &QueryOptions,
    ) -> Self {
        Self::in_batches(Box::new(rows), MAX_BATCH, options)
    }

    /// The same for rows that each hold much memory.
    pub fn one_by_one(
        rows: impl Iterator<Item = Result<Row>> + Send + 'static,
        options: &QueryOptions,
    ) -> Self {
        Self::in_batches(Box::new(rows), 1, options)
    }

    fn in_batches(rows: Source, max_batch: usize, options: &QueryOptions) -> Self {
        let cursor = Cursor { rows, batch_len: 1, max_batch };
        Self { cursor: Mutex::new(Some(cursor)), options: options.clone() }
    }
}

#[pymethods]
impl Rows {
    /// Empty at the end.
    fn next_batch(&mut self, py: Python<'_>) -> PyResult<Vec<Py<PyAny>>> {
        let slot = self.cursor.get_mut().unwrap_or_else(PoisonError::into_inner);
        let mut values = Vec::new();
        while values.is_empty()
            && let Some(cursor) = slot.take()
        {
            let (batch, rest) = query(py, &self.options, || cursor.fetch())?.map_err(raise)?;
            for row in batch {
                values.extend(row.0(py)?);
            }
            *slot = rest;
        }
        Ok(values)
    }
}
