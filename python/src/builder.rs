//! Builds. They run on a thread of their own, while the calling one runs the Python iterator of
//! documents and hands them over in batches.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use coverdex::{Error, ErrorKind, Input, Report, Sampling, Symbols};
use crossbeam::channel::{SendTimeoutError, Sender, bounded, unbounded};
use pyo3::prelude::*;

use crate::convert::{document, name_bytes};
use crate::errors::raise;
use crate::query_files::FileOptions;
use crate::waiting::{PATIENCE, start, wait};

/// A batch ends once it holds about this many symbols.
const BATCH_SYMBOLS: usize = 256 << 10;
/// What a document takes beyond its symbols, so that empty ones fill a batch too.
const DOCUMENT_BYTES: usize = 64;

/// Documents by name. An empty batch marks their proper end.
type Batch = Vec<(Vec<u8>, Symbols)>;

/// Every option of a build. The Python side fills in the defaults.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    memory: Option<u64>,
    disk: Option<u64>,
    threads: Option<usize>,
    tmp: Option<PathBuf>,
    direct_io: bool,
    resume: bool,
    force: bool,
    shard: Option<(u32, u32)>,
    cover: Option<u32>,
    block_size: Option<usize>,
    fast_locate: Option<bool>,
    compress: Option<bool>,
    ignore_case: bool,
    files: FileOptions,
}

/// Each method returns the job's warnings.
#[pyclass(frozen, module = "coverdex._native")]
pub struct Builder(coverdex::Builder);

#[pymethods]
impl Builder {
    #[new]
    fn new(options: Options) -> PyResult<Self> {
        let mut input = options.files.into_library()?;
        input.ignore_case = options.ignore_case;

        type B = coverdex::Builder;
        let mut builder = B::new()
            .input_options(input)
            .direct_io(options.direct_io)
            .resume(options.resume)
            .force(options.force)
            .sampling(options.cover.map_or(Sampling::Auto, Sampling::Fixed));
        builder = options.memory.into_iter().fold(builder, B::memory);
        builder = options.disk.into_iter().fold(builder, B::disk);
        builder = options.threads.into_iter().fold(builder, B::threads);
        builder = options.tmp.into_iter().fold(builder, B::tmp);
        builder = options.block_size.into_iter().fold(builder, B::block_size);
        builder = options.fast_locate.into_iter().fold(builder, B::fast_locate);
        builder = options.compress.into_iter().fold(builder, B::compress);
        if let Some((number, of)) = options.shard {
            builder = builder.shard(number, of);
        }
        Ok(Self(builder))
    }

    /// Builds `index`, or adds to it, from `paths` if they are given and else from `documents`.
    /// Documents without names are called by their numbers, from `first_number` on.
    fn write(
        &self,
        index: PathBuf,
        append: bool,
        paths: Option<Vec<PathBuf>>,
        documents: &Bound<'_, PyAny>,
        first_number: u64,
    ) -> PyResult<Vec<String>> {
        let (sender, batches) = bounded::<Batch>(1);
        let (tell, summary) = unbounded();
        let job = move |builder: &coverdex::Builder| {
            // Documents that end without their mark were broken off, and must not be published.
            let broken_off = || Error::new(ErrorKind::Interrupted, "the documents broke off");
            let next = || match batches.recv() {
                Ok(batch) if batch.is_empty() => None,
                Ok(batch) => Some(batch.into_iter().map(Ok).collect()),
                Err(_) => Some(vec![Err(broken_off())]),
            };
            let given = || Input::named(std::iter::from_fn(next).fuse().flatten());
            let input =
                paths.map_or_else(given, Input::paths).on_summary(|line| _ = tell.send(line));
            if append { builder.add(input, index) } else { builder.build(input, index) }
        };
        let warnings = self.run(documents.py(), job, || feed(documents, first_number, sender))?;
        let logger = documents.py().import("logging")?.call_method1("getLogger", ("coverdex",))?;
        for line in summary.try_iter() {
            logger.call_method1("info", ("%s", line))?;
        }
        Ok(warnings)
    }

    fn compact(&self, py: Python<'_>, index: PathBuf) -> PyResult<Vec<String>> {
        self.run(py, |builder| builder.compact(index), || Ok(()))
    }

    fn remove(&self, index: PathBuf, names: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
        let py = names.py();
        let names: Vec<_> =
            names.try_iter()?.map(|name| name_bytes(&name?)).collect::<PyResult<_>>()?;
        self.run(py, move |builder| builder.remove(names, index), || Ok(()))
    }

    fn join(&self, py: Python<'_>, shards: Vec<PathBuf>, output: PathBuf) -> PyResult<Vec<String>> {
        self.run(py, move |builder| builder.join(&shards, output), || Ok(()))
    }
}

impl Builder {
    /// Runs `job` on another thread and `meanwhile` on this one. If this one raises, the job is
    /// stopped first, so that its index is free for the next.
    fn run(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&coverdex::Builder) -> coverdex::Result<Report> + Send + 'static,
        meanwhile: impl FnOnce() -> PyResult<()>,
    ) -> PyResult<Vec<String>> {
        let cancel = Arc::new(AtomicBool::new(false));
        let builder = self.0.clone().cancel(Arc::clone(&cancel));
        let result = start(move || job(&builder))?;
        match meanwhile().and_then(|()| wait(py, &result)) {
            Ok(report) => Ok(report.map_err(raise)?.warnings),
            Err(raised) => {
                cancel.store(true, Ordering::Relaxed);
                drop(wait(py, &result)?);
                Err(raised)
            }
        }
    }
}

/// Hands over all documents, or as many as the job takes before it fails.
fn feed(documents: &Bound<'_, PyAny>, first_number: u64, job: Sender<Batch>) -> PyResult<()> {
    let py = documents.py();
    let mut documents = (first_number..).zip(documents.try_iter()?).fuse();
    loop {
        let (mut batch, mut held) = (Batch::new(), 0);
        while held < BATCH_SYMBOLS {
            let Some((number, item)) = documents.next() else { break };
            let (name, text) = document(&item?, number)?;
            held += name.len() + text.len() + DOCUMENT_BYTES;
            batch.push((name, text));
        }
        let is_last = batch.is_empty();
        loop {
            py.check_signals()?;
            match py.detach(|| job.send_timeout(batch, PATIENCE)) {
                Ok(()) if !is_last => break,
                Err(SendTimeoutError::Timeout(unsent)) => batch = unsent,
                _ => return Ok(()),
            }
        }
    }
}
