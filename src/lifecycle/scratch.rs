//! The folder of a build's scratch files.

use std::ffi::OsStr;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

use super::folder::{LockedFolder, list, lock, remove_file, remove_folder};
use crate::manifest::UNFINISHED;
use crate::{Error, Result};

/// Where the build of `index` keeps its scratch files. Within `tmp`, each output has a folder of
/// its own, which a later run finds again.
pub(super) fn scratch_path(tmp: Option<&Path>, index: &Path) -> PathBuf {
    let Some(tmp) = tmp else { return index.join(UNFINISHED) };
    let absolute = |path: &Path| std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let index: PathBuf = absolute(index).components().collect();
    let key = BuildHasherDefault::<DefaultHasher>::new().hash_one(index);
    absolute(tmp).join(format!("{PREFIX}{key:016x}"))
}

const PREFIX: &str = "coverdex-scratch-";

pub(super) struct ScratchFolder {
    pub path: PathBuf,
    /// Held on a folder outside the index, which the index's own lock does not cover.
    lock: Option<Box<dyn Send + Sync>>,
    /// Whether that folder is this build's to remove.
    is_claimed: bool,
}

impl ScratchFolder {
    pub fn new(tmp: Option<&Path>, locked: &LockedFolder) -> Self {
        Self { path: scratch_path(tmp, &locked.path), lock: None, is_claimed: false }
    }

    /// Whether it is a folder of ours that lies outside the index.
    pub fn is_apart(&self) -> bool {
        is_apart(&self.path)
    }

    pub fn claim(&mut self, locked: &LockedFolder) -> Result<()> {
        if self.is_apart() {
            match locked.storage.create_folder(&self.path) {
                Err(cause) if cause.kind() != std::io::ErrorKind::AlreadyExists => {
                    let tmp = self.path.parent().unwrap_or(&self.path);
                    return Err(Error::io(tmp, "keep scratch files here", cause));
                }
                _ => (self.lock, self.is_claimed) = (lock(&*locked.storage, &self.path)?, true),
            }
        }
        Ok(())
    }

    /// Removes the files of an earlier run, but for those named.
    pub fn clear(&self, locked: &LockedFolder, spared: &[&str]) -> Result<()> {
        let mut names = list(&*locked.storage, &self.path)?;
        names.retain(|name| spared.iter().all(|spared| name != spared));
        names.iter().try_for_each(|name| remove_file(&*locked.storage, &self.path.join(name)))
    }

    /// Removes the folder, unless it goes with the index's own or is another build's.
    pub fn remove(&self, locked: &LockedFolder) -> Result<()> {
        if self.is_claimed { remove_folder(&*locked.storage, &self.path) } else { Ok(()) }
    }
}

/// Removes the folder that an earlier run has left in its `tmp`, unless it is in use.
pub(super) fn remove_earlier_scratch(locked: &LockedFolder, earlier: &Path) -> Result<()> {
    match is_apart(earlier).then(|| lock(&*locked.storage, earlier)) {
        Some(Ok(_lock)) => remove_folder(&*locked.storage, earlier),
        _ => Ok(()),
    }
}

fn is_apart(path: &Path) -> bool {
    path.file_name().and_then(OsStr::to_str).is_some_and(|name| name.starts_with(PREFIX))
}
