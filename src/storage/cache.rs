//! What all sections of an open index share: the blocks that have been brought in.

use std::cell::Cell;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lru::LruCache;

use super::buffer::{Buffer, Refused};
use super::mapping::Verified;
use super::table_room::TableRoom;
use crate::lock::{ForkSafeGuard, ForkSafeMutex};

/// The most bytes that one request to the device carries. They stay in the processor's cache
/// between the read, the checksum and the copy.
pub(super) const STAGING_BYTES: usize = 256 << 10;

/// What an entry takes besides its block: the list's node, the hash slot and two allocations'
/// headers.
const ENTRY_OVERHEAD: usize = 96;

/// Verified payloads by their id. The one least recently used goes first.
type Blocks = LruCache<u64, Arc<[u8]>>;

/// How many blocks a cache of `bytes` bytes holds.
pub(crate) fn blocks_within(bytes: usize, block_size: usize) -> usize {
    bytes / (block_size + ENTRY_OVERHEAD)
}

/// Blocks are known by an id: their number, plus a base that each opened section draws.
pub(crate) struct Cache {
    blocks: ForkSafeMutex<Blocks>,
    verified: Option<Arc<Verified>>,
    next_id: AtomicU64,
    table_room: TableRoom,
}

impl Cache {
    /// Keeps up to `blocks` blocks, and maps nothing.
    pub fn bounded(blocks: usize) -> Arc<Self> {
        Self::new(blocks, None)
    }

    /// Maps the files that can be mapped, and keeps up to `blocks` blocks of the others.
    pub fn mapping(blocks: usize) -> Arc<Self> {
        Self::new(blocks, Verified::new().ok())
    }

    fn new(blocks: usize, verified: Option<Verified>) -> Arc<Self> {
        let capacity = NonZeroUsize::new(blocks).unwrap_or(NonZeroUsize::MIN);
        let (blocks, verified) =
            (ForkSafeMutex::new(Blocks::sparse(capacity)), verified.map(Arc::new));
        let table_room = TableRoom::new(verified.is_some());
        Arc::new(Self { blocks, verified, next_id: AtomicU64::new(0), table_room })
    }

    pub(super) fn table_room(&self) -> &TableRoom {
        &self.table_room
    }

    pub(super) fn blocks(&self) -> ForkSafeGuard<'_, Blocks> {
        self.blocks.lock()
    }

    /// How many blocks it keeps of files that are not mapped.
    pub fn capacity(&self) -> usize {
        self.blocks().cap().get()
    }

    pub(super) fn verified(&self) -> Option<&Arc<Verified>> {
        self.verified.as_ref()
    }

    /// Forgets every block.
    #[cfg(feature = "lab")]
    pub fn clear(&self) {
        self.blocks().clear();
        if let Some(verified) = &self.verified {
            verified.clear(self.next_id.load(Relaxed));
        }
    }

    /// The first of `blocks` unused ids.
    pub(super) fn draw_ids(&self, blocks: u64) -> u64 {
        self.next_id.fetch_add(blocks, Relaxed)
    }
}

/// Lends `work` a buffer of `len` bytes, aligned for direct I/O, that this thread reuses.
pub(super) fn with_staging<T, E: From<Refused>>(
    len: usize,
    work: impl FnOnce(&mut [u8]) -> Result<T, E>,
) -> Result<T, E> {
    thread_local!(static STAGING: Cell<Option<Buffer<u8>>> = const { Cell::new(None) });
    let fitting = STAGING.take().filter(|buffer| buffer.len() >= len);
    let mut buffer = fitting.map_or_else(|| Buffer::try_zeroed(len.max(STAGING_BYTES)), Ok)?;
    let result = work(&mut buffer[..len]);
    STAGING.set(Some(buffer));
    result
}
