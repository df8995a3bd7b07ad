//! Opening an index.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::allowance::Allowance;
use super::options::QueryOptions;
use super::segments::{Location, Segments};
use crate::lock::ForkSafeMutex;
use crate::machine::default_memory;
use crate::manifest::Manifest;
use crate::manifest::record::Record;
use crate::query::{Searcher, Settings, Stop};
use crate::storage::{Cache, Device, FileStorage, IoStats, Scratch, ScratchPlan, Storage};
use crate::text::SymbolKind;
use crate::tokenizer::Tokenizer;
use crate::{Error, Result};

const DEFAULT_MEMORY: u64 = 256 << 20;
pub(crate) const MIN_QUERY_MEMORY: u64 = 1 << 20;

/// How an index is opened.
///
/// ```
/// use coverdex::{Builder, Index, Input, OpenOptions};
///
/// let folder = tempfile::tempdir()?;
/// Builder::new().build(Input::documents(["red fox"]), folder.path())?;
///
/// let mut options = OpenOptions::default();
/// options.memory = Some(64 << 20);
/// assert_eq!(Index::open_with(folder.path(), &options)?.document_count(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// The bytes that the index may keep resident: half for a cache of blocks, and half for a
    /// query's hits. With no budget the files are mapped, which is faster and leaves the caching
    /// to the system, and hits get 256 MiB, or half of the machine's memory if that is less.
    pub memory: Option<u64>,
    /// The part of `memory` that is a query's, if not half. It is at least 1M, and at most seven
    /// eighths. Exact counts need little, and are quicker with the larger cache. Without `memory`,
    /// it is what a query may hold beside the mapped files.
    pub query_memory: Option<u64>,
    /// Reads past the page cache, into a cache that takes half of the memory.
    pub direct_io: bool,
    /// Where a query sorts the hits that do not fit in memory. The default is the system's
    /// temporary folder, or with a `storage` the index's own.
    pub tmp: Option<PathBuf>,
    /// Where the index is, if not in the file system.
    pub storage: Option<Arc<dyn Storage>>,
    /// Sets a stored tokenizer aside, so that patterns and queries are token ids.
    pub ids: bool,
}

impl OpenOptions {
    pub(super) fn storage(&self) -> Arc<dyn Storage> {
        chosen_storage(self.storage.as_ref(), self.direct_io)
    }

    pub(super) fn memory(&self) -> Result<usize> {
        checked_memory(self.memory.unwrap_or_else(|| default_memory().min(DEFAULT_MEMORY)))
    }

    /// What a query may hold beside a cache of blocks.
    fn query_share(&self) -> Result<usize> {
        let memory = self.memory()?;
        match self.query_memory.map(checked_memory).transpose()? {
            Some(own) if self.memory.is_some() && own > memory - memory / 8 => {
                Err(Error::argument(
                    "query_memory leaves less than an eighth of the memory for a cache",
                ))
            }
            own => Ok(own.unwrap_or(memory / 2)),
        }
    }
}

fn checked_memory(bytes: u64) -> Result<usize> {
    if bytes < MIN_QUERY_MEMORY {
        return Err(Error::argument(format!(
            "a memory budget of {bytes} bytes is too small; the minimum for queries is 1M"
        )));
    }
    Ok(bytes.try_into().unwrap_or(usize::MAX))
}

pub(crate) fn chosen_storage(own: Option<&Arc<dyn Storage>>, direct_io: bool) -> Arc<dyn Storage> {
    let files = if direct_io { FileStorage::direct() } else { FileStorage::new() };
    own.cloned().unwrap_or_else(|| Arc::new(files))
}

impl fmt::Debug for OpenOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpenOptions")
            .field("memory", &self.memory)
            .field("query_memory", &self.query_memory)
            .field("direct_io", &self.direct_io)
            .field("tmp", &self.tmp)
            .field("ids", &self.ids)
            .finish_non_exhaustive()
    }
}

/// An open index. Cloning it is cheap, and threads share it.
///
/// It answers for the index as it was when it was opened, whatever is added or rebuilt meanwhile.
/// Opening reads the manifest and one block of each structure. If its segments are too many to
/// keep open, it opens them as queries need them, and only
/// [`Builder::remove`](crate::Builder::remove) can then take one away from it.
///
/// ```
/// use coverdex::{Builder, Index, Input, Symbols};
///
/// let folder = tempfile::tempdir()?;
/// Builder::new().build(Input::documents(["red fox", "grey owl"]), folder.path())?;
///
/// let index = Index::open(folder.path())?;
/// assert_eq!(index.document_count(), 2);
/// assert_eq!(index.extract(1, 5..8)?, Symbols::from("owl"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Index(pub(super) Arc<Opened>);

pub(super) struct Opened {
    pub path: PathBuf,
    pub manifest: Arc<Manifest>,
    pub manifest_bytes: u64,
    segments: Segments,
    pub holds_nucleotides: ForkSafeMutex<Option<bool>>,
    pub prefers_ids: bool,
    /// Loaded on its first use.
    pub tokenizer: ForkSafeMutex<Option<Arc<Tokenizer>>>,
    pub device: Device,
    memory: usize,
    pub tmp: PathBuf,
}

impl Index {
    /// Opens the index in the folder at `path`, and maps its files.
    ///
    /// If another program shortens a mapped file, or its disk fails, the process gets SIGBUS. With
    /// [`OpenOptions::memory`] nothing is mapped, and a query returns an error instead.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &OpenOptions::default())
    }

    /// Opens it with a memory budget, direct I/O or another storage.
    pub fn open_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        let memory = options.memory()?;
        Self::open_allowing(path.as_ref(), options, &|manifest| match options.memory {
            Some(_) => Allowance::within(memory - options.query_share()?, manifest),
            None => Ok(Allowance::mapping(memory, manifest)),
        })
    }

    /// Opens an index that maps nothing, and keeps up to `cache_blocks` blocks and `most_kept`
    /// segments.
    pub(crate) fn open_cached(
        path: &Path,
        storage: Arc<dyn Storage>,
        cache_blocks: usize,
        most_kept: usize,
    ) -> Result<Self> {
        let options = OpenOptions { storage: Some(storage), ..OpenOptions::default() };
        let allowance = || Allowance { cache: Cache::bounded(cache_blocks), most_kept };
        Self::open_allowing(path, &options, &|_| Ok(allowance()))
    }

    fn open_allowing(
        path: &Path,
        options: &OpenOptions,
        allowance: &dyn Fn(&Manifest) -> Result<Allowance>,
    ) -> Result<Self> {
        let storage = options.storage();
        let mut found = Manifest::load(&*storage, path)?;
        loop {
            let (manifest, manifest_bytes) = (Arc::new(found.0), found.1);
            let device = Device::new(Arc::clone(&storage), manifest.block_size);
            device.enter_phase("open");
            device.meter(Manifest::NAME).count_read(manifest_bytes / manifest.block_size as u64);
            let Allowance { cache, most_kept } = allowance(&manifest).map_err(|it| it.at(path))?;
            let absolute = std::path::absolute(path).ok().filter(|_| options.storage.is_none());
            let location = Location {
                manifest: Arc::clone(&manifest),
                device: device.clone(),
                cache,
                path: path.to_owned(),
                lasting_path: absolute.unwrap_or_else(|| path.to_owned()),
            };
            let segments = Segments::open(location, most_kept);
            if let Err(error) = segments {
                // A writer may have replaced the segments since the manifest was read.
                match Manifest::load(&*storage, path) {
                    Ok(newer) if newer.0 != *manifest => found = newer,
                    _ => return Err(error),
                }
                continue;
            }
            device.enter_phase("query");
            let default_tmp =
                || if options.storage.is_some() { path.to_owned() } else { std::env::temp_dir() };
            let has_cache = options.memory.is_some() || storage.is_unbuffered();
            return Ok(Self(Arc::new(Opened {
                path: path.to_owned(),
                manifest,
                manifest_bytes,
                segments: segments?,
                holds_nucleotides: ForkSafeMutex::default(),
                prefers_ids: options.ids,
                tokenizer: ForkSafeMutex::default(),
                device,
                memory: if has_cache || options.query_memory.is_some() {
                    options.query_share()?
                } else {
                    options.memory()?
                },
                tmp: options.tmp.clone().unwrap_or_else(default_tmp),
            })));
        }
    }

    /// The path that it was opened by.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// What its symbols are.
    pub fn kind(&self) -> SymbolKind {
        self.segments().text_kind().kind
    }

    /// Whether searches ignore the case of letters.
    pub fn ignores_case(&self) -> bool {
        self.segments().text_kind().ignores_case
    }

    /// The blocks that it and its clones have moved since it was opened.
    pub fn io_stats(&self) -> IoStats {
        self.0.device.stats()
    }

    /// The bytes that a query may hold, unless its [`QueryOptions`] give it a budget of its own.
    /// Queries that run at the same time may each hold as much.
    pub fn query_memory(&self) -> u64 {
        self.0.memory as u64
    }

    pub(crate) fn manifest(&self) -> &Manifest {
        &self.0.manifest
    }

    pub(crate) fn segments(&self) -> &Segments {
        &self.0.segments
    }

    pub(crate) fn memory(&self) -> usize {
        self.0.memory
    }

    /// What `options` mean for each segment.
    pub(crate) fn settings(&self, options: &QueryOptions) -> Result<Settings> {
        Ok(Settings {
            strategy: options.strategy,
            memory: options.memory.map_or(Ok(self.0.memory), checked_memory)?,
            stop: Stop { cancellation: options.cancellation.clone(), deadline: options.deadline },
        })
    }

    /// The way into segment `number`, for one query.
    pub(crate) fn searcher(&self, number: usize, settings: &Settings) -> Result<Searcher> {
        Searcher::new(self.segments().get(number)?, settings)
    }

    /// Scratch space for a query. It makes no file until it must, and its files have no names.
    pub(crate) fn scratch(&self, plan: ScratchPlan) -> Scratch {
        Scratch::new(&self.0.device.for_temporary_files(), &self.0.tmp, plan)
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index").field("path", &self.0.path).finish_non_exhaustive()
    }
}
