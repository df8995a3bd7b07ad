//! Reading a section. No byte is handed out before its block has passed its checksum.
//!
//! A block counts as read when it is brought in: on a miss of the cache, on the first use of a
//! mapped block, and on every bulk read.

use std::fmt::Display;
use std::ops::{Deref, Range};
use std::path::PathBuf;
use std::sync::Arc;

use super::buffer::prefetch;
use super::cache::{Cache, with_staging};
use super::counters::Meter;
use super::device::{CountedFile, Device};
use super::header::{CHECKSUM_BYTES, Header, Seal, SectionRecord};
use super::mapping::{Mapping, Verified};
use crate::machine::page_size;
use crate::{Error, Result};

/// A finished section. Cloning it is cheap, and threads share it.
#[derive(Clone)]
pub(crate) struct Section(pub(super) Arc<OpenSection>);

pub(super) struct OpenSection {
    pub backing: Backing,
    pub device: Device,
    pub cache: Arc<Cache>,
    pub meter: Arc<Meter>,
    /// The id of block 0 in the cache.
    pub first_id: u64,
    pub header: Header,
    seal: Seal,
    path: PathBuf,
    is_draft: bool,
}

/// What it takes to open a section.
pub(super) struct SectionFile<'a> {
    pub device: &'a Device,
    pub cache: &'a Arc<Cache>,
    pub path: PathBuf,
    pub name: &'a str,
    pub record: SectionRecord,
    /// The id of block 0 in the cache, if it is to be the same at each opening.
    pub first_id: Option<u64>,
}

/// Where a section's blocks come from.
pub(super) enum Backing {
    Mapped(Mapping, Arc<Verified>),
    File(Arc<CountedFile>),
}

/// The verified payload of a block.
#[derive(Clone)]
pub(crate) enum Block<'a> {
    Mapped(&'a [u8]),
    Cached(Arc<[u8]>),
}

impl Deref for Block<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(payload) => payload,
            Self::Cached(payload) => payload,
        }
    }
}

impl OpenSection {
    /// Checks the file's length and header. Its blocks are counted under `label`.
    pub fn new(file: SectionFile<'_>, label: &'static str) -> Result<Self> {
        let SectionFile { device, path, .. } = &file;
        let mapped = match file.cache.verified() {
            Some(verified) => device.map(path)?.map(|map| Backing::Mapped(map, verified.clone())),
            None => None,
        };
        let backing = match mapped {
            Some(backing) => backing,
            None => Backing::File(Arc::new(device.open(path, label)?)),
        };
        Self::backed_by(backing, file, label)
    }

    fn backed_by(backing: Backing, file: SectionFile<'_>, label: &'static str) -> Result<Self> {
        let SectionFile { device, cache, path, name, record, first_id } = file;
        let size = match &backing {
            Backing::Mapped(map, _) => map.as_ref().len() as u64,
            Backing::File(file) => file.size()?,
        };
        let (block_size, meter) = (device.block_size(), device.meter(label));
        let expected = record.file_bytes(block_size);
        if size != expected {
            return Err(Error::corrupt(&path, format!("it has {size} bytes, not {expected}")));
        }
        let header = backing.with_blocks(&meter, block_size, 0..1, |block| {
            Header::read(&path, name, block, record)
        })?;
        Ok(Self {
            backing,
            device: device.clone(),
            cache: Arc::clone(cache),
            meter,
            first_id: first_id.unwrap_or_else(|| cache.draw_ids(header.blocks)),
            seal: Seal::new(name, header.salt),
            header,
            path,
            is_draft: false,
        })
    }
}

impl Drop for OpenSection {
    fn drop(&mut self) {
        if self.is_draft {
            self.device.disk_freed((self.header.blocks + 1) * self.device.block_size() as u64);
        }
    }
}

impl Backing {
    /// Shows `work` a run of the file's blocks, unverified, and leaves them out of the cache.
    pub fn with_blocks<T>(
        &self,
        meter: &Meter,
        block_size: usize,
        places: Range<u64>,
        work: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        let len = (places.end - places.start) as usize * block_size;
        match self {
            Self::Mapped(map, _) => {
                meter.count_read(places.end - places.start);
                work(&map.as_ref()[places.start as usize * block_size..][..len])
            }
            Self::File(file) => with_staging(len, |blocks| {
                file.read_blocks(places.start, blocks)?;
                work(blocks)
            }),
        }
    }
}

impl Section {
    /// The section that was just written to `written`, whose name is removed.
    pub(super) fn draft(
        file: SectionFile<'_>,
        label: &'static str,
        written: Arc<CountedFile>,
    ) -> Result<Self> {
        let mut opened = OpenSection::backed_by(Backing::File(written), file, label)?;
        opened.device.remove(&opened.path, 0)?;
        opened.is_draft = true;
        Ok(Self(Arc::new(opened)))
    }

    #[inline]
    pub fn blocks(&self) -> u64 {
        self.0.header.blocks
    }

    /// The bytes of a block that hold data.
    #[inline]
    pub fn payload(&self) -> usize {
        self.block_size() - CHECKSUM_BYTES
    }

    #[inline]
    pub(super) fn block_size(&self) -> usize {
        self.0.device.block_size()
    }

    /// The numbers that were given to [`SectionWriter::finish`](super::SectionWriter::finish).
    pub fn parameters(&self) -> &[u64] {
        &self.0.header.parameters
    }

    /// The number that was given to [`SectionWriter::finish_encoded`](super::SectionWriter).
    pub fn encoding(&self) -> u32 {
        self.0.header.encoding
    }

    /// The error for contents that cannot be right.
    #[cold]
    pub fn corrupt(&self, what: impl Display) -> Error {
        Error::corrupt(&self.0.path, what)
    }

    /// One block, which is brought in if need be.
    #[inline]
    pub fn block(&self, number: u64) -> Result<Block<'_>> {
        match self.mapped_block(number) {
            Some(payload) => Ok(Block::Mapped(payload)),
            None => self.find_block(number),
        }
    }

    /// The payload of a block that is mapped and has been brought in.
    #[inline(always)]
    pub fn mapped_block(&self, number: u64) -> Option<&[u8]> {
        let Backing::Mapped(map, verified) = &self.0.backing else { return None };
        (number < self.blocks() && verified.contains(self.0.first_id + number)).then(|| {
            let start = (number as usize + 1) * self.block_size();
            &map.as_ref()[start..start + self.payload()]
        })
    }

    fn find_block(&self, number: u64) -> Result<Block<'_>> {
        self.require_blocks(number.saturating_add(1))?;
        match &self.0.backing {
            Backing::Mapped(map, verified) => {
                self.0.device.count_round();
                if self.block_size() > page_size() {
                    map.request(self.bytes_of(number..number + 1));
                }
                self.admit_mapped(map, verified, number).map(Block::Mapped)
            }
            Backing::File(file) => {
                if let Some(payload) = self.0.cache.blocks().get(self.0.first_id + number) {
                    return Ok(Block::Cached(Arc::clone(payload)));
                }
                self.0.device.count_round();
                with_staging(self.block_size(), |block| {
                    file.read_blocks(number + 1, block)?;
                    self.admit_read(number, block).map(Block::Cached)
                })
            }
        }
    }

    /// Verifies and counts a mapped block on its first use.
    pub(super) fn admit_mapped<'a>(
        &self,
        map: &'a Mapping,
        verified: &Verified,
        number: u64,
    ) -> Result<&'a [u8]> {
        let payload = self.verify(number, &map.as_ref()[self.bytes_of(number..number + 1)])?;
        verified.insert(self.0.first_id + number);
        self.0.meter.count_read(1);
        Ok(payload)
    }

    /// Verifies a block that was just read, and puts it in the cache.
    pub(super) fn admit_read(&self, number: u64, block: &[u8]) -> Result<Arc<[u8]>> {
        let payload = self.verify(number, block)?;
        Ok(self.0.cache.put(self.0.first_id + number, payload))
    }

    pub(super) fn verify<'a>(&self, number: u64, block: &'a [u8]) -> Result<&'a [u8]> {
        if !self.0.seal.holds(number + 1, block) {
            return Err(self.corrupt(format!("block {number} fails its checksum")));
        }
        Ok(&block[..self.payload()])
    }

    pub(super) fn require_blocks(&self, end: u64) -> Result<()> {
        if end > self.blocks() {
            let (wanted, blocks) = (end - 1, self.blocks());
            return Err(self.corrupt(format!("block {wanted} is asked for, of {blocks}")));
        }
        Ok(())
    }

    /// Where blocks lie in the file.
    pub(super) fn bytes_of(&self, numbers: Range<u64>) -> Range<usize> {
        let offset = |number| (number as usize + 1) * self.block_size();
        offset(numbers.start)..offset(numbers.end)
    }

    /// Hints to the processor that this byte of a block is wanted soon. It reads no disk.
    #[inline]
    pub fn prefetch_line(&self, number: u64, offset: usize) {
        self.prefetcher(number)(offset);
    }

    /// The same for any number of a block's bytes.
    #[inline]
    pub fn prefetcher(&self, number: u64) -> impl Fn(usize) {
        let start = (number as usize).wrapping_add(1).wrapping_mul(self.block_size());
        let bytes = match &self.0.backing {
            Backing::Mapped(map, _) => map.as_ref().get(start..).unwrap_or_default(),
            Backing::File(_) => &[],
        };
        move |offset| prefetch(bytes, offset)
    }

    /// Takes the mapped blocks out of resident memory. They need not be verified again.
    pub fn release(&self) {
        if let Backing::Mapped(map, _) = &self.0.backing {
            map.release(0..map.as_ref().len());
        }
    }
}
