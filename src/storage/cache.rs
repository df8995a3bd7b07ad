//! What all sections of an open index share: the blocks that have been brought in.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use super::buffer::Buffer;
use super::lru::Lru;
use super::mapping::Verified;
use crate::lock::lock;

/// The most bytes that one request to the device carries. They stay in the processor's cache
/// between the read, the checksum and the copy.
pub(super) const STAGING_BYTES: usize = 256 << 10;

/// Blocks are known by an id: their number, plus a base that each opened section draws.
pub(crate) struct Cache {
    blocks: Mutex<Lru>,
    verified: Option<Arc<Verified>>,
    next_id: AtomicU64,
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
        let (blocks, verified) = (Mutex::new(Lru::new(blocks)), verified.map(Arc::new));
        Arc::new(Self { blocks, verified, next_id: AtomicU64::new(0) })
    }

    pub(super) fn blocks(&self) -> MutexGuard<'_, Lru> {
        lock(&self.blocks)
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
        let mut blocks = self.blocks();
        *blocks = Lru::new(blocks.capacity());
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
pub(super) fn with_staging<T>(len: usize, work: impl FnOnce(&mut [u8]) -> T) -> T {
    thread_local!(static STAGING: Cell<Option<Buffer<u8>>> = const { Cell::new(None) });
    let fitting = STAGING.take().filter(|buffer| buffer.len() >= len);
    let mut buffer = fitting.unwrap_or_else(|| Buffer::zeroed(len.max(STAGING_BYTES)));
    let result = work(&mut buffer[..len]);
    STAGING.set(Some(buffer));
    result
}
