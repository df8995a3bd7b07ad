//! An index's folder in the hands of one writer: claiming it, publishing in it, tidying it.
//!
//! A writer touches only the names that are an index's own, and removes a segment only once a
//! durable manifest no longer lists it.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::manifest::record::{Record, draft_name, is_absent, sync_folder};
use crate::manifest::{Manifest, UNFINISHED, segment_number, segment_path};
use crate::storage::{Buffer, Device, MIN_BLOCK_SIZE, Storage};
use crate::{Error, ErrorKind, Result};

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
    _lock: Box<dyn Send + Sync>,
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
        Ok(Self { storage, path: path.to_owned(), state, is_new, _lock: lock })
    }

    /// Takes the index at `path`, which must be whole.
    pub fn claim_index(storage: Arc<dyn Storage>, path: &Path) -> Result<(Self, Manifest)> {
        Manifest::load(&*storage, path)?;
        let locked = Self::claim(storage, path)?;
        let (manifest, _) = Manifest::load(&*locked.storage, path)?;
        Ok((locked, manifest))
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

    /// The one step that changes the index. All that `manifest` names must be durable.
    pub fn publish(&self, device: &Device, manifest: &Manifest) -> Result<()> {
        manifest.write(device, &self.path)
    }

    /// Removes the segments that the index does not list, but for `spared`.
    pub fn remove_strays(&self, spared: Option<u32>) -> Result<()> {
        // The manifest is read anew: a publication that reported a failure may have happened.
        let manifest = match Manifest::find(&*self.storage, &self.path) {
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            found => found.ok().flatten(),
        };
        let is_listed = |number| match (&manifest, &self.state) {
            (Some((manifest, _)), _) => manifest.has_segment(number),
            (None, FolderState::Index(manifest)) => manifest.has_segment(number),
            (None, FolderState::Unreadable(numbers)) => numbers.contains(&number),
            (None, FolderState::Nothing) => false,
        };
        let names = list(&*self.storage, &self.path)?;
        let mut strays: Vec<u32> = names.iter().filter_map(|name| segment_number(name)).collect();
        strays.retain(|&number| !is_listed(number) && Some(number) != spared);
        if !strays.is_empty() {
            sync_folder(&*self.storage, &self.path)?;
        }
        for number in strays {
            remove_folder(&*self.storage, &segment_path(&self.path, number))?;
        }
        remove_file(&*self.storage, &self.path.join(draft_name(Manifest::NAME)))
    }

    /// What a user would delete to give up an unfinished build.
    pub fn leftovers(&self) -> Vec<PathBuf> {
        match (&self.state, self.free_numbers(1)) {
            (FolderState::Nothing, _) if self.is_new => vec![self.path.clone()],
            // After a failure to publish, the new segment may be part of the index.
            (_, Ok(number)) if !self.lists(number) => {
                vec![segment_path(&self.path, number), self.unfinished()]
            }
            _ => vec![self.unfinished()],
        }
    }

    fn lists(&self, segment: u32) -> bool {
        match Manifest::find(&*self.storage, &self.path) {
            Ok(found) => found.is_some_and(|(manifest, _)| manifest.has_segment(segment)),
            Err(error) => error.kind() == ErrorKind::Io,
        }
    }

    /// Leaves nothing but the index, or no folder at all if this writer made it in vain.
    pub fn tidy(&self) -> Result<()> {
        self.remove_strays(None)?;
        sync_folder(&*self.storage, &self.path)?;
        remove_folder(&*self.storage, &self.unfinished())?;
        if self.is_new && list(&*self.storage, &self.path)?.is_empty() {
            return remove_folder(&*self.storage, &self.path);
        }
        sync_folder(&*self.storage, &self.path)
    }
}

pub(super) fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(super) fn lock(storage: &dyn Storage, folder: &Path) -> Result<Box<dyn Send + Sync>> {
    storage.lock(folder).map_err(|cause| match cause.kind() {
        io::ErrorKind::WouldBlock => Error::new(ErrorKind::Busy, "another build is writing to it")
            .at(folder)
            .advise("wait for that to end, or choose another folder"),
        _ => Error::io(folder, "lock", cause),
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
