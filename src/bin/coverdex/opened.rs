//! Opens an index for a command, within the command's memory budget.

use std::io::{BufWriter, Stdout};
use std::ops::Range;
use std::path::PathBuf;

use coverdex::{ErrorKind, Index, OpenOptions};

use crate::args::OpenArgs;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::output::escape::unescape;

/// What the process holds besides queries: its code, stacks and stream buffers.
const PROCESS_BYTES: u64 = 8 << 20;
/// The least that is worth giving to one thread.
const THREAD_BYTES: u64 = 8 << 20;
const DEFAULT_MEMORY: u64 = 256 << 20;

impl OpenArgs {
    /// The bytes that the block cache and all queries may hold together.
    fn working_memory(&self) -> Result<u64> {
        match self.memory.unwrap_or(DEFAULT_MEMORY) {
            memory if memory < PROCESS_BYTES + THREAD_BYTES => Err(Failure::new(format!(
                "a memory budget of {memory} bytes is too small; the minimum for queries is {}M",
                (PROCESS_BYTES + THREAD_BYTES) >> 20
            ))),
            memory => Ok(memory - PROCESS_BYTES),
        }
    }

    pub fn options(&self) -> Result<OpenOptions> {
        let mut options = OpenOptions::default();
        options.memory = Some(self.working_memory()?);
        options.direct_io = self.direct_io;
        Ok(options)
    }

    /// How many threads to use, and the bytes that the queries of each may hold.
    pub fn divide(&self, threads: Option<usize>) -> Result<(usize, u64)> {
        // With direct I/O the block cache takes half.
        let memory = self.working_memory()? / if self.direct_io { 2 } else { 1 };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let affordable = (self.working_memory()? / THREAD_BYTES) as usize;
        let threads = threads.unwrap_or_else(cores).min(affordable);
        Ok((threads, memory / threads as u64 - crate::batch::BYTES_PER_THREAD))
    }

    /// Opens the index and runs `command` on it.
    pub fn run<T>(
        &self,
        tmp: Option<PathBuf>,
        output: &mut Output,
        command: impl FnOnce(&Index, &mut BufWriter<Stdout>) -> Result<T>,
    ) -> Result<T> {
        let mut options = self.options()?;
        options.tmp = tmp;
        let index = Index::open_with(&self.index, &options)?;
        let result = command(&index, &mut output.results);
        output.io_stats = self.io_stats.then(|| index.io_stats());
        result
    }
}

/// Finds a document by its name, or by its name as results print it.
pub fn find_document(index: &Index, name: &[u8]) -> Result<u64> {
    match (index.find_document(name), unescape(name)) {
        (Err(error), Some(plain)) if error.kind() == ErrorKind::NotFound && plain != name => {
            Ok(index.find_document(plain)?)
        }
        (found, _) => Ok(found?),
    }
}

/// Refuses a span that leaves its document, in the library's words, before any of it is used.
pub fn check_span(index: &Index, document: u64, span: Range<u64>) -> Result<()> {
    if span.start > span.end || span.end > index.document(document)?.len {
        index.extract(document, span)?;
    }
    Ok(())
}
