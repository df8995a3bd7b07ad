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
const MIN_MEMORY: u64 = 2 * PROCESS_BYTES;

impl OpenArgs {
    pub fn options(&self) -> Result<OpenOptions> {
        if let Some(memory @ ..MIN_MEMORY) = self.memory {
            return Err(Failure::new(format!(
                "a memory budget of {memory} bytes is too small; the minimum for queries is {}M",
                MIN_MEMORY >> 20
            )));
        }
        let mut options = OpenOptions::default();
        options.memory = self.memory.map(|memory| memory - PROCESS_BYTES);
        options.direct_io = self.direct_io;
        options.ids = self.ids;
        Ok(options)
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
        self.run_with(&options, output, command)
    }

    /// The same with `options` that the command has adjusted.
    pub fn run_with<T>(
        &self,
        options: &OpenOptions,
        output: &mut Output,
        command: impl FnOnce(&Index, &mut BufWriter<Stdout>) -> Result<T>,
    ) -> Result<T> {
        let index = Index::open_with(&self.index, options)?;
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
