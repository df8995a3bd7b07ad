//! What the layers of a file may use, and the counts that they share.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::input::concern::Concern;
use crate::input::fault::invalid;
use crate::input::notes::Notes;
use crate::lock::lock;

/// Any file may unpack to this many bytes, all its layers and members taken together.
const FREE_EXPANSION: u64 = 256 << 20;

/// Beyond that, it may unpack to this many times its size. Deflate reaches 1,032 at most.
const MAX_EXPANSION: u64 = 10_000;

/// More than buffers, a held record and the check of names ever take together.
const MAX_RESERVE: usize = 24 << 20;

/// Larger buffers are no quicker.
const MAX_BUFFER: usize = 128 << 10;

/// The means for reading one file, or one member of an archive.
#[derive(Clone)]
pub(in crate::input) struct Allowance {
    /// The bytes left for a decoder's window, or for the pages of a table.
    pub memory: usize,
    /// The size of each buffer.
    pub buffer: usize,
    /// The folder for what does not fit in memory.
    pub tmp: Option<Arc<Path>>,
    /// Whether a compressed stream is passed on only once its checksum has held.
    pub checks_first: bool,
    pub tally: Tally,
}

impl Allowance {
    /// A quarter of `memory`, or [`MAX_RESERVE`], is left for the buffers and for the caller.
    pub fn new(memory: usize, tmp: Option<&Path>, checks_first: bool) -> Self {
        Self {
            memory: memory - (memory / 4).min(MAX_RESERVE),
            buffer: (memory / 32).min(MAX_BUFFER),
            tmp: tmp.filter(|tmp| tmp.is_dir()).map(Arc::from),
            checks_first,
            tally: Tally::default(),
        }
    }
}

/// What happened below the parser. Clones share their counts.
#[derive(Clone, Default)]
pub(in crate::input) struct Tally(Arc<Counts>);

#[derive(Default)]
struct Counts {
    /// The bytes read from the files before the current one.
    earlier: AtomicU64,
    /// The current file's size, the bytes read from it, and the bytes that those unpacked to.
    size: AtomicU64,
    read: AtomicU64,
    unpacked: AtomicU64,
    /// The bytes written to temporary files, and read back.
    spilled: AtomicU64,
    concerns: Mutex<BTreeMap<Concern, u64>>,
}

impl Tally {
    /// Moves on to a file of at most `size` bytes.
    pub fn start_file(&self, size: u64) {
        self.0.earlier.store(self.bytes_read(), Relaxed);
        self.0.size.store(size, Relaxed);
        self.0.read.store(0, Relaxed);
        self.0.unpacked.store(0, Relaxed);
    }

    /// What is read twice, as the members of a zip bomb are, counts once.
    fn read_of_file(&self) -> u64 {
        self.0.read.load(Relaxed).min(self.0.size.load(Relaxed))
    }

    pub fn bytes_read(&self) -> u64 {
        self.0.earlier.load(Relaxed) + self.read_of_file()
    }

    pub fn count_read(&self, bytes: usize) {
        self.0.read.fetch_add(bytes as u64, Relaxed);
    }

    pub fn bytes_spilled(&self) -> u64 {
        self.0.spilled.load(Relaxed)
    }

    pub fn count_spilled(&self, bytes: u64) {
        self.0.spilled.fetch_add(bytes, Relaxed);
    }

    /// Fails once the current file has unpacked to more than its limit.
    pub fn count_unpacked(&self, bytes: usize) -> io::Result<()> {
        let unpacked = self.0.unpacked.fetch_add(bytes as u64, Relaxed) + bytes as u64;
        if unpacked.saturating_sub(FREE_EXPANSION) / MAX_EXPANSION <= self.read_of_file() {
            return Ok(());
        }
        Err(invalid(format!(
            "it unpacks to more than the limit of {} MiB and {MAX_EXPANSION} times its size; \
             if it is sound, unpack it first",
            FREE_EXPANSION >> 20
        )))
    }

    pub fn note(&self, concern: Concern) {
        *lock(&self.0.concerns).entry(concern).or_default() += 1;
    }

    /// Moves what was noted since the last call to `notes`, as having come up at `place`.
    pub fn report(&self, notes: &mut Notes, place: &Path) {
        for (concern, count) in std::mem::take(&mut *lock(&self.0.concerns)) {
            notes.add(concern, count, place.display());
        }
    }
}

/// A source whose bytes are counted as read.
pub(in crate::input) struct Counted<R>(pub R, pub Tally);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&len| self.1.count_read(len))
    }
}
