//! Finding and removing repeats. Both run on another thread, which Ctrl-C stops.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use coverdex::{DedupOptions, Error, ErrorKind, QueryOptions, Repeat, RepeatFinder, Repeats};
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::convert::Name;
use crate::errors::raise;
use crate::index::Index;
use crate::rows::{Row, Rows};
use crate::waiting::stoppable;

/// How `dedup` writes. The Python side fills in the defaults.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct OutputOptions {
    format: String,
    drop_shorter: u64,
    separator_token: Option<u32>,
    force: bool,
}

impl OutputOptions {
    fn into_library(self) -> PyResult<DedupOptions> {
        let mut options = DedupOptions::default();
        options.format = self.format.parse().map_err(raise)?;
        options.drop_shorter = self.drop_shorter;
        options.separator_token = self.separator_token;
        options.force = self.force;
        Ok(options)
    }
}

#[pyclass(frozen, module = "coverdex._native")]
pub struct Finder(RepeatFinder);

#[pymethods]
impl Finder {
    #[new]
    #[pyo3(signature = (min_len, *, keep_first=false, against=None, part=None, memory=None, threads=None, disk=None))]
    fn new(
        min_len: u64,
        keep_first: bool,
        against: Option<&Index>,
        part: Option<(u32, u32)>,
        memory: Option<u64>,
        threads: Option<usize>,
        disk: Option<u64>,
    ) -> Self {
        let mut finder = RepeatFinder::new(min_len).keep_first(keep_first);
        finder = against.into_iter().fold(finder, |finder, other| finder.against(&other.0));
        finder = part.into_iter().fold(finder, |finder, (number, of)| finder.part(number, of));
        finder = memory.into_iter().fold(finder, RepeatFinder::memory);
        finder = threads.into_iter().fold(finder, RepeatFinder::threads);
        Self(disk.into_iter().fold(finder, RepeatFinder::disk))
    }

    /// Rows with the fields of Python's `Repeat`, and last the summary as JSON.
    fn find(&self, py: Python<'_>, index: &Index) -> PyResult<Rows> {
        let (flag, own) = (Arc::new(AtomicBool::new(false)), index.0.clone());
        let finder = self.0.clone().cancel(Arc::clone(&flag));
        let repeats = stoppable(py, &flag, move || finder.find(&own))?.map_err(raise)?;
        let mut options = QueryOptions::default();
        options.cancellation = Some(flag.into());
        Ok(Rows::new(rows(index.0.clone(), repeats), &options))
    }

    #[staticmethod]
    fn check_output(index: &Index, output: PathBuf, given: OutputOptions) -> PyResult<()> {
        given.into_library()?.check(&index.0, output).map_err(raise)
    }

    /// Gives the report as JSON. With `spans`, it cuts those and searches for none.
    fn dedup(
        &self,
        py: Python<'_>,
        index: &Index,
        output: PathBuf,
        given: OutputOptions,
        spans: Option<Py<PyIterator>>,
    ) -> PyResult<String> {
        let options = given.into_library()?;
        let (flag, index) = (Arc::new(AtomicBool::new(false)), index.0.clone());
        let finder = self.0.clone().cancel(Arc::clone(&flag));
        let work = move || match spans {
            Some(spans) => finder.write_without(&index, pulled(spans), output, &options),
            None => finder.dedup(&index, output, &options),
        };
        let report = stoppable(py, &flag, work)?.map_err(raise)?;
        serde_json::to_string(&report).map_err(|error| std::io::Error::from(error).into())
    }
}

fn rows(index: coverdex::Index, repeats: Repeats) -> impl Iterator<Item = coverdex::Result<Row>> {
    let mut rest = Some(repeats);
    std::iter::from_fn(move || {
        let Some(repeat) = rest.as_mut()?.next() else {
            return serde_json::to_string(rest.take()?.summary()).ok().map(Row::new).map(Ok);
        };
        Some(repeat.and_then(|Repeat { document, start, end, .. }| {
            Ok(Row::new((Name(index.document(document)?.name), start, end, document)))
        }))
    })
}

/// The `(document, start, end)` of a Python iterator, for a thread that does not hold the GIL.
fn pulled(spans: Py<PyIterator>) -> impl Iterator<Item = coverdex::Result<(u64, Range<u64>)>> {
    std::iter::from_fn(move || {
        Python::attach(|py| {
            let span =
                spans.bind(py).clone().next()?.and_then(|it| it.extract::<(u64, u64, u64)>());
            let span = span.map_err(|cause| Error::new(ErrorKind::InvalidInput, cause.to_string()));
            Some(span.map(|(document, start, end)| (document, start..end)))
        })
    })
}
