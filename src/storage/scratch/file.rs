//! The file behind spools: slots of one page each.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use byteorder::{ByteOrder, LittleEndian};
use crossbeam::channel::{Receiver, bounded};

use super::courier::Backlog;
use super::janitor::Janitor;
use super::pages::Page;
use super::slots::Slots;
use super::{Shared, Spool};
use crate::lock::lock;
use crate::storage::counters::Meter;
use crate::storage::device::{CountedFile, Device};
use crate::{Error, ErrorKind, Result};

/// The file is made on the first write.
pub(super) struct SlotFile {
    device: Device,
    path: PathBuf,
    page_size: usize,
    kept: AtomicBool,
    file: OnceLock<Arc<CountedFile>>,
    backlog: Backlog,
    slots: Mutex<Slots>,
    janitor: Arc<Janitor>,
}

impl SlotFile {
    pub fn new(shared: &Shared, name: &str, kept: bool) -> Self {
        Self {
            device: shared.device.clone(),
            path: shared.folder.join(name),
            page_size: shared.pages.size(),
            kept: AtomicBool::new(kept),
            file: OnceLock::new(),
            backlog: Backlog::new(shared.pages.most_in_flight()),
            slots: Mutex::default(),
            janitor: Arc::clone(&shared.janitor),
        }
    }

    fn slots(&self) -> std::sync::MutexGuard<'_, Slots> {
        lock(&self.slots)
    }

    pub fn reopen(&self) -> Result<()> {
        let file = self.device.open(&self.path, "scratch")?;
        file.extend_to(file.size()?)?;
        let _ = self.file.set(file.into());
        Ok(())
    }

    pub fn allocate(&self) -> Result<u64> {
        let mut slots = self.slots();
        if self.file.get().is_none() {
            let _ = self.file.set(self.device.create(&self.path, "scratch")?.into());
        }
        Ok(slots.take())
    }

    pub fn free(&self, slot: u64) {
        let is_reused = self.slots().give_back(slot);
        if let (false, Some(file)) = (is_reused, self.file.get()) {
            file.raw().discard(slot * self.page_size as u64, self.page_size as u64);
        }
    }

    pub fn sync(&self) -> Result<()> {
        self.backlog.wait_for_all()?;
        self.file.get().map_or(Ok(()), |file| file.sync())
    }

    pub fn release(&self) {
        self.kept.store(false, Relaxed);
    }

    pub fn ended_early(&self) -> Error {
        Error::corrupt(&self.path, "a scratch stream ends in the middle of a record")
    }

    fn opened(&self) -> Result<Arc<CountedFile>> {
        self.file.get().cloned().ok_or_else(|| self.ended_early())
    }
}

impl Drop for SlotFile {
    fn drop(&mut self) {
        let _ = self.backlog.wait_for_all();
        let file = self.file.take().and_then(Arc::into_inner);
        if let (Some(file), false) = (file, self.kept.load(Relaxed)) {
            self.janitor.remove(file);
        }
    }
}

/// The move of a page's first `end` bytes to or from a slot.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub slot: u64,
    pub page_size: usize,
    pub end: usize,
}

impl Transfer {
    /// Writes `page`, which names `next` as the slot after it, and gives it back to the pool.
    /// Where there is a courier, it returns before the write has ended.
    pub fn write(self, spool: &Spool, mut page: Page, next: u64) -> Result<()> {
        let (file, meter) = (spool.file.opened()?, Arc::clone(&spool.meter));
        let (pages, (first, len)) = (Arc::clone(spool.pages()), self.blocks(&file));
        page[self.end..len].fill(0);
        LittleEndian::write_u32(&mut page[4..], 0);
        LittleEndian::write_u64(&mut page[8..], next);
        let sum = self.checksum(&page);
        LittleEndian::write_u32(&mut page, sum);
        let write = move || {
            file.write_counting(&meter, first, &page[..len]).map(|()| pages.give_back(page))
        };
        match spool.courier() {
            Some(courier) => spool.file.backlog.submit(courier, self.slot, write),
            None => write(),
        }
    }

    /// Reads into `page`, on the caller's thread.
    pub fn read(self, spool: &Spool, page: Page) -> Result<Page> {
        if spool.courier().is_some() {
            spool.file.backlog.wait_for(self.slot)?;
        }
        self.read_from(&*spool.file.opened()?, &spool.meter, page)
    }

    /// Has the courier read the page, or else the page cache. A stream's pages lie apart, so the
    /// system cannot foresee them.
    pub fn read_ahead(self, spool: &Spool, page: impl FnOnce() -> Page) -> Option<ReadAhead> {
        let Some(courier) = spool.courier() else {
            let offset = self.slot * self.page_size as u64;
            spool.file.file.get()?.raw().request(offset, self.end as u64);
            return None;
        };
        // A failure is met again when the page is needed.
        spool.file.backlog.wait_for(self.slot).ok()?;
        let (file, meter, page) = (spool.file.opened().ok()?, Arc::clone(&spool.meter), page());
        let (reply, receipt) = bounded(1);
        courier.send(move || {
            let outcome = self.read_from(&file, &meter, page);
            drop(file);
            let _ = reply.send(outcome);
        });
        Some(ReadAhead(receipt))
    }

    fn read_from(self, file: &CountedFile, meter: &Meter, mut page: Page) -> Result<Page> {
        let (first, len) = self.blocks(file);
        file.read_counting(meter, first, &mut page[..len])?;
        if LittleEndian::read_u32(&page) != self.checksum(&page) {
            return Err(Error::corrupt(file.path(), format!("block {first} fails its checksum")));
        }
        Ok(page)
    }

    /// The first block, and the bytes of all blocks.
    fn blocks(self, file: &CountedFile) -> (u64, usize) {
        let block_size = file.device().block_size();
        (self.slot * (self.page_size / block_size) as u64, self.end.next_multiple_of(block_size))
    }

    fn checksum(self, page: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.slot as u32);
        hasher.update(&page[4..self.end]);
        hasher.finalize()
    }
}

/// A read that has started. Dropping it waits for its end.
pub(super) struct ReadAhead(Receiver<Result<Page>>);

impl ReadAhead {
    pub fn wait(self) -> Result<Page> {
        self.0.recv().unwrap_or_else(|_| Err(Error::new(ErrorKind::Io, "an I/O thread stopped")))
    }
}

impl Drop for ReadAhead {
    fn drop(&mut self) {
        let _ = self.0.recv();
    }
}
