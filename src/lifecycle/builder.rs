//! The options of everything that writes an index.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::sampling::Sampling;
use crate::build::plan::Plan;
use crate::index::Info;
use crate::index::chosen_storage;
use crate::input::InputOptions;
use crate::machine::{default_memory, default_threads, memory_within_limits};
use crate::manifest::is_block_size;
use crate::progress::{Listener, Progress, Reporter};
use crate::size::Size;
use crate::storage::{IoStats, Storage};
use crate::{Error, Result};

const DEFAULT_BLOCK_SIZE: usize = 4096;
pub(super) const DEFAULT_COMPRESS: bool = true;

/// Builds, grows, joins and compacts indexes.
///
/// All of these hold no more memory than their budget, and change the index in one step at the
/// end: readers see the old index or the new, also after a crash.
///
/// ```
/// use coverdex::{Builder, Index, Input};
///
/// let folder = tempfile::tempdir()?;
/// let builder = Builder::new().memory(64 << 20).threads(2);
/// builder.build(Input::documents(["red fox"]), folder.path())?;
/// builder.add(Input::documents(["grey owl"]), folder.path())?;
/// assert_eq!(Index::open(folder.path())?.document_count(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Builder {
    memory: Option<u64>,
    threads: Option<usize>,
    direct_io: bool,
    storage: Option<Arc<dyn Storage>>,
    listener: Option<Listener>,
    cancel: Option<Arc<AtomicBool>>,
    pub(super) disk: Option<u64>,
    pub(super) tmp: Option<PathBuf>,
    pub(super) force: bool,
    pub(super) resume: bool,
    pub(super) shard: Option<(u32, u32)>,
    pub(super) sampling: Sampling,
    pub(super) block_size: Option<usize>,
    pub(super) fast_locate: Option<bool>,
    pub(super) compress: Option<bool>,
    pub(super) input_options: InputOptions,
    /// For simulations: all of the budget is working memory, and syncs run on no other thread.
    pub(crate) exact: bool,
}

/// What a [`Builder`] did.
///
/// ```
/// use coverdex::{Builder, Input};
///
/// let folder = tempfile::tempdir()?;
/// let report = Builder::new().build(Input::documents(["red fox"]), folder.path())?;
/// assert!(report.io.blocks_written * 4096 >= report.info.bytes);
/// assert!(report.warnings.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The index as it is now.
    pub info: Info,
    /// The blocks that this run moved.
    pub io: IoStats,
    /// What was skipped, repaired or left behind, a sentence each.
    pub warnings: Vec<String>,
    /// The last phase that was taken over from an earlier run.
    pub resumed_after: Option<&'static str>,
}

impl Builder {
    /// A builder with the default of every option.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most resident memory of the process, in bytes, if it holds little else. The default
    /// is half of the machine's, container's or Slurm job's. Under `ulimit -v` or `-d`, no more
    /// than half of what they leave is used.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// The most disk that the new segment and the scratch files take together, in bytes. The less
    /// it is, the more often the build scans the text. The default keeps near three times the text.
    ///
    /// A build that is expected to need more is refused before it starts, or for a stream once
    /// that is stored. One that needs more after all stops at the limit, and can be resumed.
    ///
    /// ```
    /// use coverdex::{Builder, Input};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let build = |bytes| Builder::new().disk(bytes).build(Input::documents(["fox"]), folder.path());
    /// assert!(build(100).is_err() && build(1 << 20).is_ok());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn disk(self, bytes: u64) -> Self {
        Self { disk: Some(bytes), ..self }
    }

    /// The most threads to work on. The default is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The folder to keep scratch files in. The default is the index's own.
    pub fn tmp(self, folder: impl Into<PathBuf>) -> Self {
        Self { tmp: Some(folder.into()), ..self }
    }

    /// Replaces an index that is at the output already. Nothing but an index is ever replaced.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Goes on from the last checkpoint of an earlier run with the same input and options.
    /// With no such run it starts afresh, and if the result is there already it leaves it be.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Takes share `number`, counted from zero, of `of` shares of the input's files, for
    /// [`Self::join`] to put together.
    pub fn shard(self, number: u32, of: u32) -> Self {
        Self { shard: Some((number, of)), ..self }
    }

    /// How densely suffixes are sampled.
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// The unit of reading and writing: a power of two from 512 bytes to 64 KiB. The default is
    /// 4 KiB. An index keeps the one that it was first built with.
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Stores every position, for a larger index that lists many hits sooner. The default is not
    /// to; for an index that exists, as it has it.
    pub fn fast_locate(self, fast: bool) -> Self {
        Self { fast_locate: Some(fast), ..self }
    }

    /// Compresses the text and the structures. Without that the index is over twice as large, and
    /// answers soonest once it is in memory. The default is to; for an index that exists, as it was
    /// chosen for it. An index of format 1 has no such choice, and takes the default.
    pub fn compress(self, compress: bool) -> Self {
        Self { compress: Some(compress), ..self }
    }

    /// How files turn into documents.
    pub fn input_options(self, input_options: InputOptions) -> Self {
        Self { input_options, ..self }
    }

    /// Reads and writes the index and the scratch files past the page cache.
    pub fn direct_io(self, direct_io: bool) -> Self {
        Self { direct_io, ..self }
    }

    /// Keeps the index and the scratch files in `storage`, not in the file system.
    pub fn storage(self, storage: Arc<dyn Storage>) -> Self {
        Self { storage: Some(storage), ..self }
    }

    /// Has `listener` told of the progress: at the start of each phase, and then every few
    /// milliseconds, from any of the working threads but one at a time.
    pub fn progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    /// Stops the work, with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted), soon after
    /// `flag` is set. It can then be resumed.
    pub fn cancel(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    pub(super) fn chosen_storage(&self) -> Arc<dyn Storage> {
        chosen_storage(self.storage.as_ref(), self.direct_io)
    }

    pub(super) fn reporter(&self) -> Arc<Reporter> {
        Arc::new(Reporter::new(self.listener.clone(), self.cancel.clone()))
    }

    pub(super) fn chosen_block_size(&self) -> Result<usize> {
        match self.block_size.unwrap_or(DEFAULT_BLOCK_SIZE) {
            bytes if is_block_size(bytes) => Ok(bytes),
            bytes => Err(Error::argument(format!(
                "a block size of {bytes} bytes cannot be used; choose a power of two from 512 to 64K"
            ))),
        }
    }

    pub(super) fn chosen_memory(&self) -> u64 {
        let limit = || memory_within_limits().filter(|_| !self.exact).unwrap_or(u64::MAX);
        self.memory.map_or_else(default_memory, |asked| asked.min(limit()))
    }

    /// What a user is to be told if the budget is less than was asked for.
    pub(super) fn memory_warning(&self) -> Option<String> {
        let (asked, chosen) = (self.memory?, self.chosen_memory());
        (chosen < asked).then(|| {
            let (asked, chosen) = (Size(asked), Size(chosen));
            format!("ulimit leaves room for a budget of {chosen}, not {asked}")
        })
    }

    /// Divides the budget, or says why it cannot.
    pub(super) fn divide_memory(&self, block_size: usize) -> Result<Plan> {
        match self.threads.unwrap_or_else(default_threads) {
            0 => Err(Error::argument("a build needs at least one thread")),
            threads => {
                let budget = self.chosen_memory();
                Plan::new(budget, threads, block_size, self.exact).map_err(|error| {
                    match self.memory {
                        Some(asked) if asked == budget => error,
                        _ => error
                            .advise("raise the limit that ulimit, the container or the job sets"),
                    }
                })
            }
        }
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("memory", &self.memory)
            .field("threads", &self.threads)
            .field("sampling", &self.sampling)
            .field("block_size", &self.block_size)
            .finish_non_exhaustive()
    }
}
