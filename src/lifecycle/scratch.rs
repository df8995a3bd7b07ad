//! The folder of a build's scratch files.

use std::ffi::OsStr;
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
    let fnv = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100000001b3);
    let key = index.as_os_str().as_encoded_bytes().iter().fold(0xcbf29ce484222325, fnv);
    absolute(tmp).join(format!("{PREFIX}{key:016x}"))
}

const PREFIX: &str = "coverdex-scratch-";

pub(super) struct ScratchFolder {
    pub path: PathBuf,
    /// Held on a folder outside the index, which the index's own lock does not cover.
    lock: Option<Box<dyn Send + Sync>>,
}

impl ScratchFolder {
    pub fn new(tmp: Option<&Path>, locked: &LockedFolder) -> Self {
        Self { path: scratch_path(tmp, &locked.path), lock: None }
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
                _ => self.lock = Some(lock(&*locked.storage, &self.path)?),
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

    /// Removes the folder that a run with another `tmp` has left, unless it is in use.
    pub fn remove_earlier(&self, locked: &LockedFolder, earlier: &Path) -> Result<()> {
        if earlier == self.path || !is_apart(earlier) {
            return Ok(());
        }
        match locked.storage.lock(earlier) {
            Ok(_lock) => remove_folder(&*locked.storage, earlier),
            Err(_) => Ok(()),
        }
    }

    /// Removes the folder, unless it goes with the index's own or is another build's.
    pub fn remove(&self, locked: &LockedFolder) -> Result<()> {
        self.lock.as_ref().map_or(Ok(()), |_| remove_folder(&*locked.storage, &self.path))
    }
}

fn is_apart(path: &Path) -> bool {
    path.file_name().and_then(OsStr::to_str).is_some_and(|name| name.starts_with(PREFIX))
}
