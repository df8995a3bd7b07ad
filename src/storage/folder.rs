//! The files of one segment: a section each.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use super::cache::Cache;
use super::device::{CountedFile, Device};
use super::header::{CHECKSUM_BYTES, PLAIN, SectionRecord, unsupported};
use super::section::{Opened, Section};
use super::writer::SectionWriter;
use crate::lock::lock;
use crate::{Error, Result};

/// The finished sections of a folder, by name.
pub(crate) type Contents = BTreeMap<String, SectionRecord>;

/// Cloning it is cheap, and threads share it.
#[derive(Clone)]
pub(crate) struct Folder {
    device: Device,
    cache: Arc<Cache>,
    path: Arc<PathBuf>,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    contents: Contents,
    salt: u32,
    compresses: bool,
    /// A section that is opened twice shares its descriptor and its cached blocks.
    opened: BTreeMap<&'static str, Weak<Opened>>,
    unsynced: Vec<Arc<CountedFile>>,
}

impl Folder {
    /// The folder at `path`, which exists and holds `contents`.
    pub fn new(device: &Device, cache: &Arc<Cache>, path: PathBuf, contents: Contents) -> Self {
        let state = Arc::new(Mutex::new(State { contents, ..State::default() }));
        Self { device: device.clone(), cache: Arc::clone(cache), path: Arc::new(path), state }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn device(&self) -> &Device {
        &self.device
    }

    pub fn cache(&self) -> &Arc<Cache> {
        &self.cache
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn block_size(&self) -> usize {
        self.device.block_size()
    }

    /// The bytes of a block that hold data.
    pub fn payload(&self) -> usize {
        self.block_size() - CHECKSUM_BYTES
    }

    /// Starts a section. `name` is also its label in the counts.
    pub fn create(&self, name: &'static str) -> Result<SectionWriter> {
        let file = self.device.create(&self.path.join(name), name)?;
        Ok(SectionWriter::new(self.clone(), name, self.state().salt, file))
    }

    pub(super) fn admit(&self, name: &'static str, record: SectionRecord, file: Arc<CountedFile>) {
        let mut state = self.state();
        state.contents.insert(name.to_owned(), record);
        state.opened.remove(name);
        state.unsynced.push(file);
    }

    pub fn contents(&self) -> Contents {
        self.state().contents.clone()
    }

    /// Opens a finished, plain section, at the cost of one block.
    pub fn open(&self, name: &'static str) -> Result<Section> {
        self.open_encoded(name, PLAIN)
    }

    /// The same for a reader that knows the encodings up to `newest`. Later ones are refused.
    pub fn open_encoded(&self, name: &'static str, newest: u32) -> Result<Section> {
        let section = self.open_shared(name)?;
        if section.encoding() > newest {
            return Err(unsupported(&self.path.join(name), "encoding", section.encoding().into()));
        }
        Ok(section)
    }

    fn open_shared(&self, name: &'static str) -> Result<Section> {
        if let Some(opened) = self.state().opened.get(name).and_then(Weak::upgrade) {
            return Ok(Section(opened));
        }
        let opened = Arc::new(Opened::new(self, name, name, self.record(name)?)?);
        self.state().opened.insert(name, Arc::downgrade(&opened));
        Ok(Section(opened))
    }

    /// Reads a whole section and checks every byte. `advance` is told the blocks done.
    pub fn check(&self, name: &str, advance: &dyn Fn(u64) -> Result<()>) -> Result<()> {
        Section(Arc::new(Opened::new(self, name, "checksums", self.record(name)?)?)).check(advance)
    }

    fn record(&self, name: &str) -> Result<SectionRecord> {
        let missing = || Error::corrupt(self.path(), format!("the segment has no {name} section"));
        self.state().contents.get(name).copied().ok_or_else(missing)
    }

    /// Takes the mapped blocks of all open sections out of resident memory.
    pub fn release(&self) {
        let opened: Vec<_> = self.state().opened.values().filter_map(Weak::upgrade).collect();
        opened.into_iter().for_each(|opened| Section(opened).release());
    }

    /// Mixes `salt` into the checksums of the sections that are created from now on.
    pub fn set_salt(&self, salt: u32) {
        self.state().salt = salt;
    }

    /// Has the phases of a build write their compressed encodings, or the plain ones.
    pub fn set_compresses(&self, compresses: bool) {
        self.state().compresses = compresses;
    }

    /// Whether new sections are to be compressed. A reader asks [`Section::encoding`] instead.
    #[allow(dead_code)]
    pub fn compresses(&self) -> bool {
        self.state().compresses
    }

    /// The files that were finished since the last call, for the caller to sync.
    pub fn take_unsynced(&self) -> Vec<Arc<CountedFile>> {
        std::mem::take(&mut self.state().unsynced)
    }
}

#[cfg(test)]
impl Folder {
    /// An empty folder in memory, with counters of its own.
    pub fn in_memory(block_size: usize) -> Self {
        let device = Device::new(Arc::new(super::MemoryStorage::new()), block_size);
        Self::new(&device, &Cache::mapping(1), PathBuf::new(), Contents::new())
    }

    pub fn has(&self, name: &str) -> bool {
        self.state().contents.contains_key(name)
    }

    /// The same files with an empty cache and new counters.
    pub fn cold(&self) -> Self {
        let device = self.device.with_new_counters();
        Self::new(&device, &Cache::mapping(1 << 16), self.path().to_owned(), self.contents())
    }
}
