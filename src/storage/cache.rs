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
const ENTRY_OVERHEAD: usize = 112;

/// A block that is among this part of the most recent keeps its place when it is used again.
const YOUNG_SHARE: usize = 8;

/// Verified payloads by their id. About the one least recently used goes first.
pub(super) struct Blocks {
    /// Each has the time at which it last moved to the front.
    list: LruCache<u64, (Arc<[u8]>, usize)>,
    /// The number of such moves so far.
    time: usize,
    /// The payload that went last, whose memory may serve the next.
    spare: Option<Arc<[u8]>>,
}

impl Blocks {
    pub fn capacity(&self) -> usize {
        self.list.cap().get()
    }

    /// Most uses come soon after another, and then spare the list its scattered writes.
    #[inline]
    pub fn get(&mut self, id: u64) -> Option<&Arc<[u8]>> {
        let age = self.time.wrapping_sub(self.list.peek(&id)?.1);
        if age < self.capacity() / YOUNG_SHARE {
            return self.list.peek(&id).map(|entry| &entry.0);
        }
        self.time = self.time.wrapping_add(1);
        let (payload, time) = self.list.get_mut(&id)?;
        *time = self.time;
        Some(payload)
    }
}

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
        let blocks = Blocks { list: LruCache::sparse(capacity), time: 0, spare: None };
        let (blocks, verified) = (ForkSafeMutex::new(blocks), verified.map(Arc::new));
        let table_room = TableRoom::new(verified.is_some());
        Arc::new(Self { blocks, verified, next_id: AtomicU64::new(0), table_room })
    }

    pub(super) fn table_room(&self) -> &TableRoom {
        &self.table_room
    }

    pub(super) fn blocks(&self) -> ForkSafeGuard<'_, Blocks> {
        self.blocks.lock()
    }

    /// Keeps a copy of `payload`, and returns that.
    pub(super) fn put(&self, id: u64, payload: &[u8]) -> Arc<[u8]> {
        let mut blocks = self.blocks();
        let reused = blocks.spare.take().and_then(|mut spare| {
            Arc::get_mut(&mut spare)
                .filter(|it| it.len() == payload.len())?
                .copy_from_slice(payload);
            Some(spare)
        });
        let (copy, time) = (reused.unwrap_or_else(|| payload.into()), blocks.time.wrapping_add(1));
        blocks.spare = blocks.list.push(id, (Arc::clone(&copy), time)).map(|(_, gone)| gone.0);
        blocks.time = time;
        copy
    }

    /// How many blocks it keeps of files that are not mapped.
    pub fn capacity(&self) -> usize {
        self.blocks().capacity()
    }

    pub(super) fn verified(&self) -> Option<&Arc<Verified>> {
        self.verified.as_ref()
    }

    /// Forgets every block.
    #[cfg(feature = "lab")]
    pub fn clear(&self) {
        self.blocks().list.clear();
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
