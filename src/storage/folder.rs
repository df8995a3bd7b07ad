//! The files of one segment: a section each.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use super::cache::Cache;
use super::contents::Contents;
use super::device::{CountedFile, Device};
use super::files::is_reopened_for_each_read;
use super::header::{CHECKSUM_BYTES, PLAIN, SectionRecord, unsupported};
use super::section::{Backing, OpenSection, Section, SectionFile};
use crate::lock::{ForkSafeGuard, ForkSafeMutex};
use crate::{Error, Result};

/// More blocks than any file has. It keeps ids from overflowing whatever a manifest claims.
const MAX_BLOCKS: u64 = 1 << 40;

/// Cloning it is cheap, and threads share it.
#[derive(Clone)]
pub(crate) struct Folder {
    device: Device,
    cache: Arc<Cache>,
    path: Arc<PathBuf>,
    state: Arc<ForkSafeMutex<State>>,
    /// The first of its blocks' ids in the cache, if they are the same at each opening.
    first_id: Option<u64>,
}

#[derive(Default)]
struct State {
    contents: Contents,
    salt: u32,
    compresses: bool,
    /// A section that is opened twice shares its descriptor and its cached blocks.
    opened: BTreeMap<&'static str, Weak<OpenSection>>,
    unsynced: Vec<Arc<CountedFile>>,
}

impl Folder {
    /// The folder at `path`, which exists and holds `contents`.
    pub fn new(device: &Device, cache: &Arc<Cache>, path: PathBuf, contents: Contents) -> Self {
        let state = Arc::new(ForkSafeMutex::new(State { contents, ..State::default() }));
        Self {
            device: device.clone(),
            cache: Arc::clone(cache),
            path: Arc::new(path),
            state,
            first_id: None,
        }
    }

    /// Sets aside ids in the cache for all its blocks, and returns the first.
    pub fn reserve_cache_ids(&self) -> u64 {
        self.cache.draw_ids(ids_for(self.contents().records()))
    }

    /// Has it use the ids that a folder of the same contents has reserved, and so find the blocks
    /// that an earlier opening left in the cache. No section may be added to it.
    pub fn with_cache_ids(self, first_id: u64) -> Self {
        Self { first_id: Some(first_id), ..self }
    }

    fn state(&self) -> ForkSafeGuard<'_, State> {
        self.state.lock()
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

    pub(super) fn salt(&self) -> u32 {
        self.state().salt
    }

    pub(super) fn admit(&self, name: &'static str, record: SectionRecord, file: Arc<CountedFile>) {
        let mut state = self.state();
        state.contents.insert(name, record);
        state.opened.remove(name);
        state.unsynced.push(file);
    }

    /// Turns `name`, the section that was finished last, into a passing copy as
    /// [`into_draft`](super::SectionWriter::into_draft) does. It must then be written anew.
    pub fn withdraw(&self, name: &'static str) -> Result<Section> {
        let file = self.finished(name)?;
        let written = self.state().unsynced.pop().expect("a section was finished just now");
        Section::draft(file, name, written)
    }

    pub fn contents(&self) -> Contents {
        self.state().contents.clone()
    }

    /// Whether it has a finished section of this name.
    pub fn has(&self, name: &str) -> bool {
        self.state().contents.get(name).is_some()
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
        let opened = Arc::new(OpenSection::new(self.finished(name)?, name)?);
        self.state().opened.insert(name, Arc::downgrade(&opened));
        Ok(Section(opened))
    }

    /// Reads a whole section and checks every byte. `advance` is told the blocks done.
    pub fn check(&self, name: &str, advance: &dyn Fn(u64) -> Result<()>) -> Result<()> {
        Section(Arc::new(OpenSection::new(self.finished(name)?, "checksums")?)).check(advance)
    }

    fn finished<'a>(&'a self, name: &'a str) -> Result<SectionFile<'a>> {
        let missing = || Error::corrupt(self.path(), format!("the segment has no {name} section"));
        let contents = self.contents();
        let before = contents.iter().take_while(|section| section.0 != name);
        let first_id = self.first_id.map(|first| first + ids_for(before.map(|section| section.1)));
        Ok(SectionFile { first_id, ..self.file(name, contents.get(name).ok_or_else(missing)?) })
    }

    pub(super) fn file<'a>(&'a self, name: &'a str, record: SectionRecord) -> SectionFile<'a> {
        let Self { device, cache, .. } = self;
        SectionFile { device, cache, path: self.path.join(name), name, record, first_id: None }
    }

    fn open_sections(&self) -> Vec<Section> {
        self.state().opened.values().filter_map(Weak::upgrade).map(Section).collect()
    }

    /// Whether its open sections can still be read once their files are removed.
    pub fn holds_its_files(&self) -> bool {
        self.open_sections().iter().all(|section| match &section.0.backing {
            Backing::Mapped(..) => true,
            Backing::File(file) => !is_reopened_for_each_read(file.raw()),
        })
    }

    /// Takes the mapped blocks of all open sections out of resident memory.
    pub fn release(&self) {
        self.open_sections().iter().for_each(Section::release);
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
    pub fn compresses(&self) -> bool {
        self.state().compresses
    }

    /// The files that were finished since the last call, for the caller to sync.
    pub fn take_unsynced(&self) -> Vec<Arc<CountedFile>> {
        std::mem::take(&mut self.state().unsynced)
    }
}

fn ids_for(sections: impl Iterator<Item = SectionRecord>) -> u64 {
    sections.map(|record| record.blocks.min(MAX_BLOCKS)).sum()
}

#[cfg(test)]
impl Folder {
    /// An empty folder in memory, with counters of its own.
    pub fn in_memory(block_size: usize) -> Self {
        let device = Device::new(Arc::new(super::MemoryStorage::new()), block_size);
        Self::new(&device, &Cache::mapping(1), PathBuf::new(), Contents::new())
    }

    /// The same files with an empty cache and new counters.
    pub fn cold(&self) -> Self {
        let device = self.device.with_new_counters();
        Self::new(&device, &Cache::mapping(1 << 16), self.path().to_owned(), self.contents())
    }
}
