//! Block counts by structure and by phase. A phase's cost is the difference of two snapshots.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use serde::Serialize;

use crate::lock::{ForkSafeGuard, ForkSafeMutex};

/// Blocks moved in each direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BlockCounts {
    /// Blocks brought in from storage.
    pub blocks_read: u64,
    /// Blocks sent to storage.
    pub blocks_written: u64,
}

impl BlockCounts {
    fn add(&mut self, other: Self) {
        self.blocks_read += other.blocks_read;
        self.blocks_written += other.blocks_written;
    }
}

/// The blocks moved in one phase.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PhaseStats {
    /// The phase's name.
    pub phase: String,
    /// The sum over its structures.
    #[serde(flatten)]
    pub total: BlockCounts,
    /// The blocks of each structure or kind of scratch data that it touched.
    pub structures: BTreeMap<String, BlockCounts>,
}

/// All blocks moved by a build or an open index, scratch included.
///
/// ```
/// use coverdex::{Builder, Index, Input};
///
/// let folder = tempfile::tempdir()?;
/// Builder::new().build(Input::documents(["red fox"]), folder.path())?;
/// let index = Index::open(folder.path())?;
/// index.extract(0, 0..3)?;
///
/// let stats = index.io_stats();
/// let query = stats.phases.iter().find(|phase| phase.phase == "query").unwrap();
/// assert_eq!(query.structures["text"].blocks_read, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct IoStats {
    /// Bytes in a block.
    pub block_size: usize,
    /// Blocks brought in from storage.
    pub blocks_read: u64,
    /// Blocks sent to storage.
    pub blocks_written: u64,
    /// How often a reader of the index had to wait: reads that go out together are one round.
    pub read_rounds: u64,
    /// The most disk that the new files, scratch and index together, took at one time.
    pub peak_disk_bytes: u64,
    /// The same blocks by phase, in order.
    pub phases: Vec<PhaseStats>,
    /// The same blocks by structure.
    pub structures: BTreeMap<String, BlockCounts>,
}

/// The running counts of one structure.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    read: AtomicU64,
    written: AtomicU64,
}

impl Meter {
    pub fn count_read(&self, blocks: u64) {
        self.read.fetch_add(blocks, Relaxed);
    }

    pub fn count_written(&self, blocks: u64) {
        self.written.fetch_add(blocks, Relaxed);
    }
}

type Snapshot = BTreeMap<&'static str, BlockCounts>;

#[derive(Debug, Default)]
struct Ledger {
    meters: BTreeMap<&'static str, Arc<Meter>>,
    /// Each phase, with the counts at its start.
    phases: Vec<(&'static str, Snapshot)>,
}

impl Ledger {
    fn snapshot(&self) -> Snapshot {
        let counts = |meter: &Meter| BlockCounts {
            blocks_read: meter.read.load(Relaxed),
            blocks_written: meter.written.load(Relaxed),
        };
        self.meters.iter().map(|(name, meter)| (*name, counts(meter))).collect()
    }
}

#[derive(Debug, Default)]
pub(crate) struct Counters {
    ledger: ForkSafeMutex<Ledger>,
    rounds: AtomicU64,
    disk: AtomicU64,
    peak_disk: AtomicU64,
    disk_limit: OnceLock<u64>,
}

impl Counters {
    fn ledger(&self) -> ForkSafeGuard<'_, Ledger> {
        self.ledger.lock()
    }

    pub fn meter(&self, structure: &'static str) -> Arc<Meter> {
        Arc::clone(self.ledger().meters.entry(structure).or_default())
    }

    /// Ends the running phase. The first phase also takes whatever was counted before it.
    pub fn enter_phase(&self, phase: &'static str) {
        let mut ledger = self.ledger();
        let start = if ledger.phases.is_empty() { Snapshot::new() } else { ledger.snapshot() };
        ledger.phases.push((phase, start));
    }

    pub fn count_round(&self) {
        self.rounds.fetch_add(1, Relaxed);
    }

    pub fn limit_disk(&self, bytes: u64) {
        let _ = self.disk_limit.set(bytes);
    }

    pub fn disk_limit(&self) -> Option<u64> {
        self.disk_limit.get().copied()
    }

    /// Counts `bytes` more as in use, unless that would pass the limit. Says whether it did.
    pub fn take_disk(&self, bytes: u64) -> bool {
        let limit = self.disk_limit().filter(|_| bytes > 0).unwrap_or(u64::MAX);
        let grown = |disk: u64| Some(disk + bytes).filter(|&disk| disk <= limit);
        let before = self.disk.fetch_update(Relaxed, Relaxed, grown);
        before.map(|before| self.peak_disk.fetch_max(before + bytes, Relaxed)).is_ok()
    }

    pub fn count_disk_of_at_least(&self, bytes: u64) {
        self.disk.fetch_max(bytes, Relaxed);
    }

    pub fn disk_freed(&self, bytes: u64) {
        let _ = self.disk.fetch_update(Relaxed, Relaxed, |disk| Some(disk.saturating_sub(bytes)));
    }

    pub fn stats(&self, block_size: usize) -> IoStats {
        let ledger = self.ledger();
        let now = ledger.snapshot();
        let peak_disk_bytes = self.peak_disk.load(Relaxed);
        let read_rounds = self.rounds.load(Relaxed);
        let mut stats = IoStats { block_size, read_rounds, peak_disk_bytes, ..IoStats::default() };
        let ends = ledger.phases.iter().skip(1).map(|(_, start)| start).chain([&now]);
        for ((name, start), end) in ledger.phases.iter().zip(ends) {
            stats.phases.push(difference(name, start, end));
        }
        let all = difference("", &Snapshot::new(), &now);
        stats.blocks_read = all.total.blocks_read;
        stats.blocks_written = all.total.blocks_written;
        stats.structures = all.structures;
        stats
    }
}

fn difference(phase: &str, start: &Snapshot, end: &Snapshot) -> PhaseStats {
    let mut stats = PhaseStats { phase: phase.to_owned(), ..PhaseStats::default() };
    for (name, after) in end {
        let before = start.get(name).copied().unwrap_or_default();
        let moved = BlockCounts {
            blocks_read: after.blocks_read - before.blocks_read,
            blocks_written: after.blocks_written - before.blocks_written,
        };
        if moved != BlockCounts::default() {
            stats.total.add(moved);
            stats.structures.insert((*name).to_owned(), moved);
        }
    }
    stats
}
