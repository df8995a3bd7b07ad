//! Opens an index for a command, within the command's memory budget.

use std::io::{BufWriter, Stdout};
use std::path::PathBuf;

use coverdex::{Index, OpenOptions};

use crate::args::OpenArgs;
use crate::failure::{Failure, Result};
use crate::output::Output;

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
