//! Writing a section: sealed blocks in any order, then the header.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::buffer::Buffer;
use super::device::CountedFile;
use super::folder::Folder;
use super::header::{CHECKSUM_BYTES, Header, PLAIN, Seal, SectionRecord, digest_term};
use super::scratch::courier::{Backlog, Courier};
use super::section::Section;
use crate::Result;
use crate::lock::lock;

/// The writes that a section has in flight on an unbuffered device.
const WRITES_IN_FLIGHT: usize = 4;
/// The most bytes in each. Together they take twice the memory of the folder's cache at most.
const MAX_WRITE: usize = 512 << 10;

/// The cache of a budget of 128 MiB. Each thread makes the allocator hold on to more memory, which
/// a smaller budget has no room for.
const MIN_CACHE_BLOCKS: usize = 128;

/// A section in the making. Threads share it. Every block is written exactly once.
pub(crate) struct SectionWriter {
    folder: Folder,
    name: &'static str,
    salt: u32,
    sink: Arc<Sink>,
}

struct Sink {
    file: Arc<CountedFile>,
    seal: Seal,
    written: AtomicU64,
    digest: AtomicU64,
    behind: Option<WriteBehind>,
}

/// Copies blocks and has other threads write them, so that their maker can go on.
struct WriteBehind {
    backlog: Backlog,
    courier: Courier,
    idle: Arc<Mutex<Vec<Buffer<u8>>>>,
    write_bytes: usize,
}

impl WriteBehind {
    /// `None` where writes do not make their caller wait anyway, or the budget is small.
    fn start(folder: &Folder) -> Option<Self> {
        let is_unbuffered = folder.device().storage().is_unbuffered();
        let is_roomy = folder.cache().capacity() >= MIN_CACHE_BLOCKS;
        let courier = (is_unbuffered && is_roomy).then(|| Courier::start(WRITES_IN_FLIGHT))??;
        let blocks = folder.cache().capacity().min(MAX_WRITE) * 2 / WRITES_IN_FLIGHT;
        let write_bytes = (blocks.max(1) * folder.block_size()).min(MAX_WRITE);
        let (backlog, idle) = (Backlog::new(WRITES_IN_FLIGHT), Arc::default());
        Some(Self { backlog, courier, idle, write_bytes })
    }

    fn write(&self, file: &Arc<CountedFile>, first: u64, blocks: &[u8]) -> Result<()> {
        let places = (first..).step_by(self.write_bytes / file.device().block_size());
        places.zip(blocks.chunks(self.write_bytes)).try_for_each(|(first, blocks)| {
            let idle = lock(&self.idle).pop();
            let mut copy = idle.unwrap_or_else(|| Buffer::zeroed(self.write_bytes));
            let (file, idle, len) = (Arc::clone(file), Arc::clone(&self.idle), blocks.len());
            copy[..len].copy_from_slice(blocks);
            self.backlog.submit(&self.courier, first, move || {
                file.write_blocks(first, &copy[..len]).map(|()| lock(&idle).push(copy))
            })
        })
    }
}

impl Sink {
    fn write(&self, first: u64, blocks: &mut [u8]) -> Result<()> {
        let block_size = self.file.device().block_size();
        assert!(blocks.len().is_multiple_of(block_size), "sections are written in whole blocks");
        if blocks.is_empty() {
            return Ok(());
        }
        let mut digest = 0u64;
        for (place, block) in (first + 1..).zip(blocks.chunks_exact_mut(block_size)) {
            self.seal.apply(place, block);
            digest = digest.wrapping_add(digest_term(place, block));
        }
        self.digest.fetch_add(digest, Relaxed);
        self.written.fetch_add((blocks.len() / block_size) as u64, Relaxed);
        match &self.behind {
            Some(behind) => behind.write(&self.file, first + 1, blocks),
            None => self.file.write_blocks(first + 1, blocks),
        }
    }
}

impl Folder {
    /// Starts a section. `name` is also its label in the counts.
    pub fn create(&self, name: &'static str) -> Result<SectionWriter> {
        let file = self.device().create(&self.path().join(name), name)?;
        Ok(SectionWriter::new(self.clone(), name, self.salt(), file))
    }
}

impl SectionWriter {
    pub(super) fn new(folder: Folder, name: &'static str, salt: u32, file: CountedFile) -> Self {
        let (file, seal) = (Arc::new(file), Seal::new(name, salt));
        let (written, digest) = Default::default();
        let sink = Sink { file, seal, written, digest, behind: WriteBehind::start(&folder) };
        Self { folder, name, salt, sink: Arc::new(sink) }
    }

    /// Writes whole blocks from number `first` on, after filling in their checksums.
    pub fn write_blocks(&self, first: u64, blocks: &mut [u8]) -> Result<()> {
        self.sink.write(first, blocks)
    }

    /// A writer of consecutive blocks that holds `buffer_bytes`, or one block if that is more.
    pub fn appender(&self, first_block: u64, buffer_bytes: usize) -> Appender {
        let block_size = self.folder.block_size();
        let buffer = Buffer::zeroed((buffer_bytes / block_size).max(1) * block_size);
        Appender { sink: Arc::clone(&self.sink), block_size, buffer, first: first_block, at: 0 }
    }

    /// Writes the header, with up to 48 numbers of the structure's own. The folder then has it.
    pub fn finish(self, parameters: &[u64]) -> Result<()> {
        self.finish_encoded(PLAIN, parameters)
    }

    /// The same for a section in one of its structure's other encodings.
    pub fn finish_encoded(self, encoding: u32, parameters: &[u64]) -> Result<()> {
        let record = self.write_header(encoding, parameters)?;
        self.folder.admit(self.name, record, Arc::clone(&self.sink.file));
        Ok(())
    }

    /// Ends the section as a passing copy, for reading only. Its name is free again at once, and
    /// its disk when it is dropped.
    pub fn into_draft(self) -> Result<Section> {
        let record = self.write_header(PLAIN, &[])?;
        Section::draft(self.folder.file(self.name, record), self.name, Arc::clone(&self.sink.file))
    }

    fn write_header(&self, encoding: u32, parameters: &[u64]) -> Result<SectionRecord> {
        self.sink.behind.as_ref().map_or(Ok(()), |behind| behind.backlog.wait_for_all())?;
        let (file, block_size) = (&self.sink.file, self.folder.block_size());
        let blocks = (file.extent() / block_size as u64).saturating_sub(1);
        let written = self.sink.written.load(Relaxed);
        assert_eq!(written, blocks, "{}: each block is written exactly once", self.name);
        let (digest, parameters) = (self.sink.digest.load(Relaxed), parameters.to_vec());
        let mut block = Buffer::zeroed(block_size);
        let header = Header { encoding, salt: self.salt, blocks, digest, parameters };
        let record = header.write(self.name, &mut block);
        file.write_blocks(0, &block)?;
        Ok(record)
    }
}

/// Fills consecutive blocks of a section, as a stream of bytes or a block at a time.
pub(crate) struct Appender {
    sink: Arc<Sink>,
    block_size: usize,
    buffer: Buffer<u8>,
    /// The number of the buffer's first block.
    first: u64,
    /// The buffer's next free byte. It never rests on a checksum.
    at: usize,
}

impl Appender {
    /// Appends bytes, which run on from one payload into the next.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.at == self.buffer.len() {
                self.flush()?;
            }
            let room = self.block_size - CHECKSUM_BYTES - (self.at & (self.block_size - 1));
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.buffer[self.at..][..now.len()].copy_from_slice(now);
            self.at += now.len() + if now.len() == room { CHECKSUM_BYTES } else { 0 };
            bytes = later;
        }
        Ok(())
    }

    /// The zeroed payload of the next block that nothing was written to.
    pub fn block(&mut self) -> Result<&mut [u8]> {
        self.pad();
        if self.at == self.buffer.len() {
            self.flush()?;
        }
        let payload = &mut self.buffer[self.at..][..self.block_size - CHECKSUM_BYTES];
        self.at += self.block_size;
        payload.fill(0);
        Ok(payload)
    }

    /// The payload that [`Self::block`] gave last, to be filled further.
    pub fn last_block(&mut self) -> &mut [u8] {
        &mut self.buffer[self.at - self.block_size..self.at - CHECKSUM_BYTES]
    }

    /// Writes what is left, and fills the last block with zeros.
    pub fn finish(mut self) -> Result<()> {
        self.pad();
        self.flush()
    }

    fn pad(&mut self) {
        let end = self.at.next_multiple_of(self.block_size);
        self.buffer[self.at..end].fill(0);
        self.at = end;
    }

    fn flush(&mut self) -> Result<()> {
        self.sink.write(self.first, &mut self.buffer[..self.at])?;
        self.first += (self.at / self.block_size) as u64;
        self.at = 0;
        Ok(())
    }
}
