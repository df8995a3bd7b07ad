//! An index's folder in the hands of one writer: claiming it, and publishing in it.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::index::Index;
use crate::manifest::record::{Record, is_absent, sync_folder};
use crate::manifest::{Manifest, UNFINISHED, segment_number, segment_path};
use crate::storage::{Buffer, Cache, Device, MIN_BLOCK_SIZE, Storage};
use crate::structures::segment::Segment;
use crate::{Error, ErrorKind, Result};

/// How many segments stay open in an index that is opened for its headers.
const FEW_SEGMENTS: usize = 16;

/// What a writer finds at its output.
pub(super) enum FolderState {
    /// At most an unfinished build.
    Nothing,
    Index(Manifest),
    /// An index whose manifest is lost, damaged or too new, with the numbers of its segments.
    Unreadable(Vec<u32>),
}

impl FolderState {
    /// Fails if something other than an index is there.
    pub fn of(storage: &dyn Storage, path: &Path) -> Result<Self> {
        let names = match storage.list(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Vec::new(),
            Err(cause) if is_absent(&cause) => return Err(foreign(path)),
            listed => listed.map_err(|cause| Error::io(path, "list", cause))?,
        };
        let is_marked = || match storage.list(&path.join(UNFINISHED)) {
            Err(cause) if is_absent(&cause) => Ok(false),
            listed => listed.map(|_| true).map_err(|cause| Error::io(path, "list", cause)),
        };
        let segments: Vec<u32> = names.iter().filter_map(|name| segment_number(name)).collect();
        match Manifest::find(storage, path) {
            Ok(Some((manifest, _))) => return Ok(Self::Index(manifest)),
            Ok(None) if names.iter().all(|name| name == "lost+found") || is_marked()? => {
                return Ok(Self::Nothing);
            }
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return Ok(Self::Unreadable(segments));
            }
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            _ => {}
        }
        if segments.iter().any(|&number| holds_a_section(storage, &segment_path(path, number))) {
            return Ok(Self::Unreadable(segments));
        }
        Err(foreign(path))
    }

    pub fn manifest(&self) -> Option<&Manifest> {
        if let Self::Index(manifest) = self { Some(manifest) } else { None }
    }
}

fn foreign(path: &Path) -> Error {
    let message = "it exists and is not an index, so it is never replaced";
    Error::new(ErrorKind::AlreadyExists, message).at(path).advise("choose another output")
}

/// The error for an index that is in the way.
pub(super) fn occupied(path: &Path) -> Error {
    let error = Error::new(ErrorKind::AlreadyExists, "an index already exists there").at(path);
    error.advise("use --force to replace it")
}

fn holds_a_section(storage: &dyn Storage, folder: &Path) -> bool {
    storage.list(folder).unwrap_or_default().iter().any(|name| {
        let mut start = Buffer::<u8>::zeroed(MIN_BLOCK_SIZE);
        let read = storage.open(&folder.join(name)).and_then(|file| file.read_at(0, &mut start));
        read.is_ok() && start.starts_with(crate::storage::MAGIC)
    })
}

pub(super) struct LockedFolder {
    pub storage: Arc<dyn Storage>,
    pub path: PathBuf,
    pub state: FolderState,
    /// Whether the folder was made for this writer, and goes if it fails.
    pub is_new: bool,
    /// None on a file system without locks.
    lock: Option<Box<dyn Send + Sync>>,
}

impl LockedFolder {
    /// Takes the folder at `path`, and makes it if need be.
    pub fn claim(storage: Arc<dyn Storage>, path: &Path) -> Result<Self> {
        let is_new = make_folders(&*storage, path)?;
        if !is_new && storage.list(path).err().is_some_and(|cause| is_absent(&cause)) {
            return Err(foreign(path));
        }
        let lock = lock(&*storage, path)?;
        let state = FolderState::of(&*storage, path)?;
        Ok(Self { storage, path: path.to_owned(), state, is_new, lock })
    }

    /// Takes the index at `path`, which must be whole.
    pub fn claim_index(storage: Arc<dyn Storage>, path: &Path) -> Result<(Self, Manifest)> {
        Manifest::load(&*storage, path)?;
        let locked = Self::claim(storage, path)?;
        let (manifest, _) = Manifest::load(&*locked.storage, path)?;
        Ok((locked, manifest))
    }

    /// What a user is to be told of the lock.
    pub fn lock_warning(&self) -> Option<String> {
        self.lock.is_none().then(|| {
            let path = self.path.display();
            format!("{path}: this file system has no locks; run only one writer on it at a time")
        })
    }

    pub fn unfinished(&self) -> PathBuf {
        self.path.join(UNFINISHED)
    }

    /// Marks the folder as one in which a build is at work.
    pub fn mark(&self) -> Result<()> {
        make_folders(&*self.storage, &self.unfinished())?;
        sync_folder(&*self.storage, &self.path)?;
        // The parent may be a folder that can be entered but not opened.
        match self.storage.sync_folder(parent_of(&self.path)) {
            Err(cause) if cause.kind() != io::ErrorKind::PermissionDenied => {
                Err(Error::io(parent_of(&self.path), "sync", cause))
            }
            _ => Ok(()),
        }
    }

    /// The first of `count` numbers that no segment of the state has.
    pub fn free_numbers(&self, count: usize) -> Result<u32> {
        let last = match &self.state {
            FolderState::Nothing => None,
            FolderState::Index(manifest) => {
                manifest.segments.iter().map(|entry| entry.number).max()
            }
            FolderState::Unreadable(numbers) => numbers.iter().copied().max(),
        };
        let first = last.map_or(0, |last| u64::from(last) + 1);
        u32::try_from(first + count as u64).map(|_| first as u32).map_err(|_| {
            Error::argument("its segment numbers are used up; build into a new folder")
                .at(&self.path)
        })
    }

    /// Makes the folder of a new segment.
    pub fn make_segment(&self, number: u32) -> Result<PathBuf> {
        let path = segment_path(&self.path, number);
        make_folders(&*self.storage, &path)?;
        sync_folder(&*self.storage, &self.path)?;
        Ok(path)
    }

    /// The one step that changes the index. All that `manifest` names must be durable. It is
    /// opened first, so that no index is replaced by one that cannot be read.
    pub fn publish(&self, device: &Device, manifest: &Manifest) -> Result<()> {
        let (uncounted, cache) =
            (Device::new(Arc::clone(&self.storage), manifest.block_size), Cache::bounded(1));
        for entry in &manifest.segments {
            Segment::open(entry.folder(&uncounted, &cache, &self.path), entry.cover, 0)?;
        }
        // A lock does not keep out the writers of other machines on every file system.
        if self.present_manifest()?.as_ref() != self.state.manifest() {
            let error = Error::new(ErrorKind::Busy, "another writer has changed it meanwhile");
            return Err(error.at(&self.path).advise("run the command again"));
        }
        manifest.write(device, &self.path)
    }

    /// The manifest as it is now, if there is one that can be used.
    pub fn present_manifest(&self) -> Result<Option<Manifest>> {
        match Manifest::find(&*self.storage, &self.path) {
            Err(error) if error.kind() == ErrorKind::Io => Err(error),
            found => Ok(found.ok().flatten().map(|(manifest, _)| manifest)),
        }
    }
}

/// Opens an index for its headers alone.
pub(super) fn open_headers(storage: &Arc<dyn Storage>, path: &Path) -> Result<Index> {
    Index::open_cached(path, Arc::clone(storage), 1, FEW_SEGMENTS)
}

/// The folder that holds `path`, also if that is a bare name.
pub(crate) fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Gives `None` on a file system without locks, which still has to be usable.
pub(super) fn lock(storage: &dyn Storage, folder: &Path) -> Result<Option<Box<dyn Send + Sync>>> {
    storage.lock(folder).map(Some).or_else(|cause| match cause.kind() {
        io::ErrorKind::Unsupported => Ok(None),
        io::ErrorKind::WouldBlock => {
            Err(Error::new(ErrorKind::Busy, "another build is writing to it")
                .at(folder)
                .advise("wait for that to end, or choose another folder"))
        }
        _ => Err(Error::io(folder, "lock", cause)),
    })
}

/// Makes a folder and those above it. Tells whether it was missing.
pub(super) fn make_folders(storage: &dyn Storage, path: &Path) -> Result<bool> {
    let mut outcome = storage.create_folder(path);
    let parent = parent_of(path);
    if outcome.as_ref().is_err_and(|e| e.kind() == io::ErrorKind::NotFound) && parent != path {
        make_folders(storage, parent)?;
        sync_folder(storage, parent_of(parent))?;
        outcome = storage.create_folder(path);
    }
    match outcome {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        outcome => outcome.map(|()| true).map_err(|e| Error::io(path, "create the folder", e)),
    }
}

/// The names in a folder, in order; none if there is no such folder.
pub(super) fn list(storage: &dyn Storage, folder: &Path) -> Result<Vec<OsString>> {
    let mut names =
        unless_absent(storage.list(folder)).map_err(|e| Error::io(folder, "list", e))?;
    names.sort();
    Ok(names)
}

pub(super) fn remove_file(storage: &dyn Storage, path: &Path) -> Result<()> {
    unless_absent(storage.remove(path)).map_err(|cause| Error::io(path, "remove", cause))
}

/// Removes a folder of files, if it is there.
pub(super) fn remove_folder(storage: &dyn Storage, folder: &Path) -> Result<()> {
    for name in list(storage, folder)? {
        remove_file(storage, &folder.join(name))?;
    }
    unless_absent(storage.remove_folder(folder)).map_err(|cause| Error::io(folder, "remove", cause))
}

fn unless_absent<T: Default>(outcome: io::Result<T>) -> io::Result<T> {
    outcome.or_else(|cause| if is_absent(&cause) { Ok(T::default()) } else { Err(cause) })
}
