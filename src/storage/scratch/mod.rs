//! Scratch data: any number of append-only streams in one file.
//!
//! A stream is a chain of pages, each a whole number of blocks. A page starts with a checksum and
//! the slot of the next page, so a stream's handle has a fixed size however long it grows. Slots
//! that were read for the last time are used again. While a quota of RAM lasts, pages are not
//! written at all; the others can be compressed, by a [`codec`] that suits what the stream holds.
//! On a device that makes callers wait, pages are written behind and read ahead.

pub(crate) mod changes;
mod codec;
mod columns;
pub(super) mod courier;
mod file;
mod janitor;
mod packing;
mod pages;
mod reader;
mod slots;
mod stack;
#[cfg(test)]
mod tests;
mod writer;

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use serde::{Deserialize, Serialize};

use self::codec::Codec;
use self::courier::Courier;
use self::file::SlotFile;
use self::janitor::Janitor;
use self::pages::{Loan, Page, Pages, Resident};
pub(crate) use self::reader::StreamReader;
pub(crate) use self::stack::Stack;
pub(crate) use self::writer::StreamWriter;
use super::counters::Meter;
use super::device::Device;
use crate::Result;
use crate::lock::lock;

/// The transfers that a scratch space has in flight on an unbuffered device: one for each of so
/// many spare bytes, within limits.
const SPARE_BYTES_PER_COURIER: usize = 256 << 10;
const MIN_COURIERS: usize = 4;
const MAX_COURIERS: usize = 8;
/// A frame of records takes this part of a page, within a limit that keeps it in the first cache.
const FRAMES_PER_PAGE: usize = 4;
const MAX_RECORD_FRAME: usize = 8 << 10;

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
    /// Whether the spools that ask for compression get it.
    compresses: bool,
    /// The file that all passing spools share. It is removed when the last of them goes.
    passing: Mutex<Weak<SlotFile>>,
    files_made: AtomicU64,
    janitor: Arc<Janitor>,
}

impl Scratch {
    pub fn new(device: &Device, folder: impl Into<PathBuf>, plan: ScratchPlan) -> Self {
        Self::with(device, folder.into(), plan, false)
    }

    /// The same, but [`Spool::of_records`] and its like take effect.
    pub fn compressing(device: &Device, folder: impl Into<PathBuf>, plan: ScratchPlan) -> Self {
        Self::with(device, folder.into(), plan, true)
    }

    fn with(device: &Device, folder: PathBuf, plan: ScratchPlan, compresses: bool) -> Self {
        let is_unbuffered = device.storage().is_unbuffered();
        let couriers =
            (plan.spare_bytes / SPARE_BYTES_PER_COURIER).clamp(MIN_COURIERS, MAX_COURIERS);
        Self(Arc::new(Shared {
            device: device.clone(),
            folder,
            pages: Arc::new(Pages::new(plan)),
            courier: is_unbuffered.then(|| Courier::start(couriers)).flatten(),
            compresses,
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
        let frame = if self.0.compresses { self.record_frame() } else { 0 };
        frame + self.page_size() * if self.0.courier.is_some() { 2 } else { 1 }
    }

    fn record_frame(&self) -> usize {
        (self.page_size() / FRAMES_PER_PAGE).min(MAX_RECORD_FRAME)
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

    /// A spool with a file of its own, which outlasts the process until [`Spool::release`]. Its
    /// streams can be saved if none of their pages stayed in RAM.
    ///
    /// A file is written by one process alone, so a later one takes the next `generation`.
    pub fn kept_spool(&self, label: &'static str, generation: u32, may_stay_in_ram: bool) -> Spool {
        let file = SlotFile::new(&self.0, &Self::kept_name(label, generation), true);
        Spool { generation, ..self.spool_on(Arc::new(file), label, may_stay_in_ram) }
    }

    /// Opens, for reading only, the file that an earlier [`Self::kept_spool`] left.
    pub fn reopen_spool(&self, label: &'static str, generation: u32) -> Result<Spool> {
        let spool = self.kept_spool(label, generation, false);
        spool.file.reopen().map(|()| spool)
    }

    /// The name of a kept spool's file.
    pub fn kept_name(label: &str, generation: u32) -> String {
        if generation == 0 { label.to_owned() } else { format!("{label}-{generation}") }
    }

    fn spool_on(&self, file: Arc<SlotFile>, label: &'static str, use_ram: bool) -> Spool {
        let meter = self.0.device.meter(label);
        Spool { scratch: self.clone(), file, meter, use_ram, generation: 0, codec: None }
    }
}

/// A source of streams. Cloning it is cheap, and threads share it.
#[derive(Clone)]
pub(crate) struct Spool {
    scratch: Scratch,
    file: Arc<SlotFile>,
    meter: Arc<Meter>,
    use_ram: bool,
    generation: u32,
    codec: Option<Codec>,
}

impl Spool {
    pub fn scratch(&self) -> &Scratch {
        &self.scratch
    }

    /// The same for streams of records of `fields` numbers, which it packs to the bits they need.
    /// `W` is `u32` or `u64`.
    pub fn of_records<W>(&self, fields: usize) -> Self {
        self.with_codec(Codec::records(fields, size_of::<W>()))
    }

    /// The same for columns of one or two bytes a cell, in which cells often repeat the one before.
    pub fn of_columns(&self) -> Self {
        self.with_codec(Codec::Column)
    }

    fn with_codec(&self, codec: Codec) -> Self {
        Self { codec: self.scratch.0.compresses.then_some(codec), ..self.clone() }
    }

    fn plain(&self) -> Self {
        Self { codec: None, ..self.clone() }
    }

    fn frame_size(&self) -> usize {
        match self.codec {
            Some(codec) => (self.scratch.record_frame() / codec.unit()).max(1) * codec.unit(),
            None => 0,
        }
    }

    fn new_frame(&self) -> Page {
        Page::zeroed_without_slack(self.frame_size())
    }

    fn empty_stream(&self) -> SavedStream {
        let (generation, page_size) = (self.generation, self.pages().size());
        SavedStream { generation, page_size, ..SavedStream::default() }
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
        let codec = saved.packed.map(|packed| Codec::records(packed.fields, packed.word_bytes));
        let len = saved.packed.map_or(saved.bytes, |packed| packed.len);
        Stream {
            spool: Self { codec, ..self.clone() },
            resident: Arc::default(),
            stored: saved,
            len,
        }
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
    /// That of its spool.
    pub generation: u32,
    slot: u64,
    bytes: u64,
    page_size: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    packed: Option<SavedRecords>,
}

/// What it takes to unpack a saved stream of records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct SavedRecords {
    fields: usize,
    word_bytes: usize,
    len: u64,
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

    /// The disk or RAM that it takes up, in whole pages on disk.
    pub fn footprint(&self) -> u64 {
        let SavedStream { bytes, page_size, .. } = self.stored;
        let resident = self.resident.iter().map(|page| page.bytes().len() as u64).sum::<u64>();
        resident + bytes.div_ceil((page_size - pages::HEADER) as u64) * page_size as u64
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

    /// Frees its pages for other streams. It has to read them, since each names the next.
    pub fn discard(self) -> Result<()> {
        Self { spool: self.spool.plain(), ..self }.drain().for_each_piece(|_| Ok(()))
    }

    /// What [`Spool::restore`] needs, unless part of the stream is in RAM. Of compressed streams,
    /// only those of records can be saved.
    pub fn save(&self) -> Option<SavedStream> {
        let packed = match self.spool.codec {
            Some(Codec::Records { fields, record_bytes, .. }) => {
                Some(SavedRecords { fields, word_bytes: record_bytes / fields, len: self.len })
            }
            Some(Codec::Column) => return None,
            None => None,
        };
        self.resident.is_empty().then_some(SavedStream { packed, ..self.stored })
    }
}
