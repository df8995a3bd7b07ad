//! Scratch data: any number of append-only streams in one file.
//!
//! A stream is a chain of pages, each a whole number of blocks. A page starts with a checksum and
//! the slot of the next page, so a stream's handle has a fixed size however long it grows. Slots
//! that were read for the last time are used again. While a quota of RAM lasts, pages are not
//! written at all. On a device that makes callers wait, a stream keeps one page in flight.

mod file;
mod janitor;
mod pages;
mod reader;
mod stack;
#[cfg(test)]
mod tests;
mod writer;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use serde::{Deserialize, Serialize};

use self::file::{Courier, SlotFile};
use self::janitor::Janitor;
use self::pages::{Loan, Pages, Resident};
pub(crate) use self::reader::StreamReader;
pub(crate) use self::stack::Stack;
pub(crate) use self::writer::StreamWriter;
use super::counters::Meter;
use super::device::Device;
use crate::Result;
use crate::lock::lock;

/// How a [`Scratch`] uses memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScratchPlan {
    /// A multiple of the block size.
    pub page_size: usize,
    /// Bytes of finished pages that may stay in RAM.
    pub resident_bytes: usize,
    /// Bytes of idle pages that are kept for the next stream.
    pub spare_bytes: usize,
}

/// The scratch space of one build or query. Its folder exists, and is its own.
#[derive(Clone)]
pub(crate) struct Scratch(Arc<Shared>);

struct Shared {
    device: Device,
    folder: PathBuf,
    pages: Arc<Pages>,
    courier: Option<Courier>,
    /// The file that all passing spools share. It is removed when the last of them goes.
    passing: Mutex<Weak<SlotFile>>,
    files_made: AtomicU64,
    janitor: Arc<Janitor>,
}

impl Scratch {
    pub fn new(device: &Device, folder: impl Into<PathBuf>, plan: ScratchPlan) -> Self {
        Self(Arc::new(Shared {
            device: device.clone(),
            folder: folder.into(),
            pages: Arc::new(Pages::new(plan)),
            courier: device.storage().is_unbuffered().then(Courier::start).flatten(),
            passing: Mutex::default(),
            files_made: AtomicU64::new(0),
            janitor: Arc::default(),
        }))
    }

    pub fn device(&self) -> &Device {
        &self.0.device
    }

    pub fn folder(&self) -> &std::path::Path {
        &self.0.folder
    }

    pub fn page_size(&self) -> usize {
        self.0.pages.size()
    }

    /// The memory of one open reader or writer.
    pub fn stream_cost(&self) -> usize {
        self.page_size() * if self.0.courier.is_some() { 2 } else { 1 }
    }

    /// Lets `bytes` more of finished pages stay in RAM, for as long as the loan is kept.
    pub fn lend(&self, bytes: usize) -> Loan {
        Loan::new(&self.0.pages, bytes)
    }

    /// A place for streams whose blocks are counted under `label`.
    pub fn spool(&self, label: &'static str) -> Spool {
        let mut passing = lock(&self.0.passing);
        let file = passing.upgrade().unwrap_or_else(|| {
            let name = format!("scratch-{}", self.0.files_made.fetch_add(1, Relaxed));
            Arc::new(SlotFile::new(&self.0, &name, false))
        });
        *passing = Arc::downgrade(&file);
        self.spool_on(file, label, true)
    }

    /// A spool with a file of its own, named `label`, that outlasts the process until
    /// [`Spool::release`]. Its streams can be saved if none of their pages stayed in RAM.
    pub fn kept_spool(&self, label: &'static str, may_stay_in_ram: bool) -> Spool {
        self.spool_on(Arc::new(SlotFile::new(&self.0, label, true)), label, may_stay_in_ram)
    }

    /// Opens, for reading only, the file that an earlier [`Self::kept_spool`] left.
    pub fn reopen_spool(&self, label: &'static str) -> Result<Spool> {
        let file = SlotFile::new(&self.0, label, true);
        file.reopen()?;
        Ok(self.spool_on(Arc::new(file), label, false))
    }

    fn spool_on(&self, file: Arc<SlotFile>, label: &'static str, use_ram: bool) -> Spool {
        Spool { scratch: self.clone(), file, meter: self.0.device.meter(label), use_ram }
    }
}

/// A source of streams. Cloning it is cheap, and threads share it.
#[derive(Clone)]
pub(crate) struct Spool {
    scratch: Scratch,
    file: Arc<SlotFile>,
    meter: Arc<Meter>,
    use_ram: bool,
}

impl Spool {
    pub fn scratch(&self) -> &Scratch {
        &self.scratch
    }

    pub fn writer(&self) -> StreamWriter {
        StreamWriter::new(self.clone())
    }

    /// Makes the finished streams of a kept spool survive a power cut.
    pub fn sync(&self) -> Result<()> {
        self.file.sync()
    }

    /// Has a kept spool's file removed once its streams are dropped.
    pub fn release(&self) {
        self.file.release();
    }

    /// The stream that [`Stream::save`] described.
    pub fn restore(&self, saved: SavedStream) -> Stream {
        Stream { spool: self.clone(), resident: Arc::default(), stored: saved, len: saved.bytes }
    }

    fn pages(&self) -> &Arc<Pages> {
        &self.scratch.0.pages
    }

    fn courier(&self) -> Option<&Courier> {
        self.scratch.0.courier.as_ref()
    }
}

/// Where the part of a stream that is on disk begins, and its length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SavedStream {
    slot: u64,
    bytes: u64,
    page_size: usize,
}

/// A finished stream: its first pages in RAM, the rest on disk.
pub(crate) struct Stream {
    spool: Spool,
    resident: Arc<Vec<Resident>>,
    stored: SavedStream,
    len: u64,
}

impl Stream {
    /// The length in bytes.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Reads from the start, and leaves the stream as it is.
    pub fn read(&self) -> StreamReader {
        StreamReader::new(self.spool.clone(), Arc::clone(&self.resident), self.stored, false)
    }

    /// Reads for the last time, and frees each page once it is read. A stream that is dropped
    /// instead keeps its disk until all spools of its file are gone.
    pub fn drain(self) -> StreamReader {
        StreamReader::new(self.spool, self.resident, self.stored, true)
    }

    /// What [`Spool::restore`] needs, unless part of the stream is in RAM.
    pub fn save(&self) -> Option<SavedStream> {
        self.resident.is_empty().then_some(self.stored)
    }
}
