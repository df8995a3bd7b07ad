//! The file behind spools: slots of one page each, and the threads that move pages meanwhile.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use byteorder::{ByteOrder, LittleEndian};
use crossbeam::channel::{Receiver, Sender, bounded, unbounded};

use super::janitor::Janitor;
use super::pages::Page;
use super::{Shared, Spool};
use crate::lock::lock;
use crate::storage::counters::Meter;
use crate::storage::device::{CountedFile, Device};
use crate::{Error, ErrorKind, Result};

/// The most free slots that are remembered. Past that, a freed slot's disk is given back instead.
const MAX_FREE_SLOTS: usize = 1 << 16;
const COURIER_THREADS: usize = 4;

#[derive(Default)]
struct Slots {
    free: Vec<u64>,
    end: u64,
}

/// The file is made on the first write.
pub(super) struct SlotFile {
    device: Device,
    path: PathBuf,
    page_size: usize,
    kept: AtomicBool,
    file: OnceLock<CountedFile>,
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
            slots: Mutex::default(),
            janitor: Arc::clone(&shared.janitor),
        }
    }

    fn slots(&self) -> std::sync::MutexGuard<'_, Slots> {
        lock(&self.slots)
    }

    pub fn reopen(&self) -> Result<()> {
        let _ = self.file.set(self.device.open(&self.path, "scratch")?);
        Ok(())
    }

    pub fn allocate(&self) -> Result<u64> {
        let mut slots = self.slots();
        if self.file.get().is_none() {
            let _ = self.file.set(self.device.create(&self.path, "scratch")?);
        }
        Ok(slots.free.pop().unwrap_or_else(|| {
            slots.end += 1;
            slots.end - 1
        }))
    }

    pub fn free(&self, slot: u64) {
        let mut slots = self.slots();
        if slots.free.len() < MAX_FREE_SLOTS {
            slots.free.push(slot);
        } else if let Some(file) = self.file.get() {
            file.raw().discard(slot * self.page_size as u64, self.page_size as u64);
        }
    }

    pub fn sync(&self) -> Result<()> {
        self.file.get().map_or(Ok(()), CountedFile::sync)
    }

    pub fn release(&self) {
        self.kept.store(false, Relaxed);
    }

    pub fn ended_early(&self) -> Error {
        Error::corrupt(&self.path, "a scratch stream ends in the middle of a record")
    }

    fn transfer(&self, meter: &Meter, transfer: Transfer, page: &mut [u8]) -> Result<()> {
        let Transfer { slot, page_size, end, next } = transfer;
        let file = self.file.get().ok_or_else(|| self.ended_early())?;
        let block_size = self.device.block_size();
        let first = slot * (page_size / block_size) as u64;
        let blocks = &mut page[..end.next_multiple_of(block_size)];
        let checksum = |blocks: &[u8]| {
            let mut hasher = crc32fast::Hasher::new_with_initial(slot as u32);
            hasher.update(&blocks[4..end]);
            hasher.finalize()
        };
        if let Some(next) = next {
            blocks[end..].fill(0);
            LittleEndian::write_u32(&mut blocks[4..], 0);
            LittleEndian::write_u64(&mut blocks[8..], next);
            let sum = checksum(blocks);
            LittleEndian::write_u32(blocks, sum);
            return file.write_counting(meter, first, blocks);
        }
        file.read_counting(meter, first, blocks)?;
        if LittleEndian::read_u32(blocks) != checksum(blocks) {
            return Err(Error::corrupt(&self.path, format!("block {first} fails its checksum")));
        }
        Ok(())
    }
}

impl Drop for SlotFile {
    fn drop(&mut self) {
        if let (Some(file), false) = (self.file.take(), self.kept.load(Relaxed)) {
            self.janitor.remove(file);
        }
    }
}

/// The move of one page's first `end` bytes: a write if it names the `next` slot, else a read.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub slot: u64,
    pub page_size: usize,
    pub end: usize,
    pub next: Option<u64>,
}

type Job = Box<dyn FnOnce() + Send>;

/// Threads that wait on the device so that the sorting threads need not. They end with it.
pub(super) struct Courier(Sender<Job>);

impl Courier {
    pub fn start() -> Option<Self> {
        let (jobs, queue) = unbounded::<Job>();
        for _ in 0..COURIER_THREADS {
            let queue = queue.clone();
            std::thread::Builder::new().spawn(move || queue.iter().for_each(|job| job())).ok()?;
        }
        Some(Self(jobs))
    }
}

/// A transfer that has started. Dropping it waits for its end.
pub(super) enum Flight {
    Landed(Option<Result<Page>>),
    Airborne(Receiver<Result<Page>>),
}

impl Flight {
    pub fn start(spool: &Spool, transfer: Transfer, mut page: Page) -> Self {
        let Some(Courier(jobs)) = spool.courier() else {
            let outcome = spool.file.transfer(&spool.meter, transfer, &mut page);
            return Self::Landed(Some(outcome.map(|()| page)));
        };
        let (file, meter) = (Arc::clone(&spool.file), Arc::clone(&spool.meter));
        let (reply, receipt) = bounded(1);
        let _ = jobs.send(Box::new(move || {
            let outcome = file.transfer(&meter, transfer, &mut page);
            drop(file);
            let _ = reply.send(outcome.map(|()| page));
        }));
        Self::Airborne(receipt)
    }

    pub fn wait(mut self) -> Result<Page> {
        self.land().unwrap_or_else(|| Err(Error::new(ErrorKind::Io, "an I/O thread stopped")))
    }

    fn land(&mut self) -> Option<Result<Page>> {
        match self {
            Self::Landed(outcome) => outcome.take(),
            Self::Airborne(receipt) => receipt.recv().ok(),
        }
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        self.land();
    }
}
