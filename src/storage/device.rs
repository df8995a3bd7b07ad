//! A storage backend with a block size and counters: the gate that every block passes.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::backend::{Storage, StorageFile};
use super::counters::{Counters, IoStats, Meter};
use super::mapping::Mapping;
use crate::size::Size;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Device {
    storage: Arc<dyn Storage>,
    block_size: usize,
    counters: Arc<Counters>,
    /// Whether the files that it makes have no names.
    temporary: bool,
}

impl Device {
    pub fn new(storage: Arc<dyn Storage>, block_size: usize) -> Self {
        Self { storage, block_size, counters: Arc::default(), temporary: false }
    }

    /// The same device, but its new files have no names, so that not even a crash leaves them.
    pub fn for_temporary_files(&self) -> Self {
        Self { temporary: true, ..self.clone() }
    }

    pub fn storage(&self) -> &dyn Storage {
        &*self.storage
    }

    #[inline]
    pub fn block_size(&self) -> usize {
        self.block_size
    }

    /// The counts of one structure, for blocks that move outside a [`CountedFile`].
    pub fn meter(&self, structure: &'static str) -> Arc<Meter> {
        self.counters.meter(structure)
    }

    pub fn enter_phase(&self, phase: &'static str) {
        self.counters.enter_phase(phase);
    }

    /// Counts one wait for reads that went out together.
    pub fn count_round(&self) {
        self.counters.count_round();
    }

    /// Makes a write fail if its files would then take more than `bytes`.
    pub fn limit_disk(&self, bytes: Option<u64>) {
        bytes.into_iter().for_each(|bytes| self.counters.limit_disk(bytes));
    }

    pub fn has_disk_limit(&self) -> bool {
        self.counters.disk_limit().is_some()
    }

    /// Takes note of files that an earlier process may have written.
    pub fn count_disk_of_at_least(&self, bytes: u64) {
        self.counters.count_disk_of_at_least(bytes);
    }

    /// Has `bytes` stop counting as disk in use.
    pub fn disk_freed(&self, bytes: u64) {
        self.counters.disk_freed(bytes);
    }

    /// The same storage, with nothing counted yet.
    #[cfg(test)]
    pub fn with_new_counters(&self) -> Self {
        Self::new(Arc::clone(&self.storage), self.block_size)
    }

    pub fn map(&self, path: &Path) -> Result<Option<Mapping>> {
        self.storage.map(path).map_err(|cause| Error::io(path, "open", cause))
    }

    pub fn stats(&self) -> IoStats {
        self.counters.stats(self.block_size)
    }

    pub fn create(&self, path: &Path, structure: &'static str) -> Result<CountedFile> {
        if let (true, Some(folder)) = (self.temporary, path.parent()) {
            let file = self.storage.create_temporary(folder);
            let file = file.map_err(|cause| Error::io(folder, "keep a temporary file", cause))?;
            return Ok(self.counted(file, folder, structure));
        }
        let file = self.storage.create(path).map_err(|cause| Error::io(path, "create", cause))?;
        Ok(self.counted(file, path, structure))
    }

    pub fn open(&self, path: &Path, structure: &'static str) -> Result<CountedFile> {
        let file = self.storage.open(path).map_err(|cause| Error::io(path, "open", cause))?;
        Ok(self.counted(file, path, structure))
    }

    /// Removes a file of `bytes` bytes, which then stop counting as disk in use.
    pub fn remove(&self, path: &Path, bytes: u64) -> Result<()> {
        if !self.temporary {
            self.storage.remove(path).map_err(|cause| Error::io(path, "remove", cause))?;
        }
        self.counters.disk_freed(bytes);
        Ok(())
    }

    fn counted(&self, file: Box<dyn StorageFile>, path: &Path, name: &'static str) -> CountedFile {
        let (device, meter) = (self.clone(), self.meter(name));
        CountedFile { file, path: path.to_owned(), device, meter, extent: AtomicU64::new(0) }
    }
}

/// A file of whole blocks, whose reads and writes are counted and whose errors name it.
pub(crate) struct CountedFile {
    file: Box<dyn StorageFile>,
    path: PathBuf,
    device: Device,
    meter: Arc<Meter>,
    extent: AtomicU64,
}

impl CountedFile {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The backend's own file. What passes through it is not counted.
    pub fn raw(&self) -> &dyn StorageFile {
        &*self.file
    }

    /// The end of the furthest write through this handle.
    pub fn extent(&self) -> u64 {
        self.extent.load(Relaxed)
    }

    pub fn size(&self) -> Result<u64> {
        self.file.size().map_err(|cause| Error::io(&self.path, "read its size", cause))
    }

    pub fn read_blocks(&self, first: u64, blocks: &mut [u8]) -> Result<()> {
        self.read_counting(&self.meter, first, blocks)
    }

    pub fn write_blocks(&self, first: u64, blocks: &[u8]) -> Result<()> {
        self.write_counting(&self.meter, first, blocks)
    }

    /// Reads on behalf of another structure than the file's own.
    pub fn read_counting(&self, meter: &Meter, first: u64, blocks: &mut [u8]) -> Result<()> {
        let size = self.device.block_size as u64;
        self.file
            .read_at(first * size, blocks)
            .map_err(|cause| Error::io(&self.path, &format!("read block {first}"), cause))?;
        meter.count_read(blocks.len() as u64 / size);
        Ok(())
    }

    /// Writes on behalf of another structure than the file's own.
    pub fn write_counting(&self, meter: &Meter, first: u64, blocks: &[u8]) -> Result<()> {
        let size = self.device.block_size as u64;
        self.extend_to(first * size + blocks.len() as u64)?;
        self.file
            .write_at(first * size, blocks)
            .map_err(|cause| Error::io(&self.path, &format!("write block {first}"), cause))?;
        meter.count_written(blocks.len() as u64 / size);
        Ok(())
    }

    /// Counts the file as disk in use up to `end`, if the device's limit allows.
    pub fn extend_to(&self, end: u64) -> Result<()> {
        let counters = &self.device.counters;
        if counters.take_disk(end.saturating_sub(self.extent.fetch_max(end, Relaxed))) {
            return Ok(());
        }
        let limit = Size(counters.disk_limit().unwrap_or_default());
        let cause = format!("the build needs more than the {limit} of disk that --disk allows");
        Err(Error::io(&self.path, "write", io::Error::new(io::ErrorKind::QuotaExceeded, cause)))
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync().map_err(|cause| Error::io(&self.path, "sync", cause))
    }
}
