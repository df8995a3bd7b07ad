//! The memory that the resident [tables](super::Table) of one index may take between them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Within a memory budget, the tables of one segment of about two gigabytes fit.
const WITHIN_BUDGET: usize = 1 << 20;
const WHERE_MAPPED: usize = 16 << 20;

/// The bytes that are left.
pub(super) struct TableRoom(Arc<AtomicUsize>);

/// A part of the room, which goes back when it is dropped.
pub(super) struct Share {
    left: Arc<AtomicUsize>,
    bytes: usize,
}

impl TableRoom {
    pub fn new(files_are_mapped: bool) -> Self {
        Self(Arc::new(if files_are_mapped { WHERE_MAPPED } else { WITHIN_BUDGET }.into()))
    }

    pub fn take(&self, bytes: usize) -> Option<Share> {
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes)).ok()?;
        Some(Share { left: Arc::clone(&self.0), bytes })
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.left.fetch_add(self.bytes, Relaxed);
    }
}

#[cfg(test)]
impl super::Cache {
    /// Leaves no room for tables for as long as the result lives.
    pub fn use_up_table_room(&self) -> impl Sized + use<> {
        self.table_room().take(self.table_room().0.load(Relaxed))
    }
}
