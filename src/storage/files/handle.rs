//! Open files, within the limit on descriptors.
//!
//! Mapped files need none. An index of many segments that is read directly can have more files
//! than the process may keep open, so past half the limit a file is opened anew for each read.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::system;
use crate::machine::descriptor_limit;

/// The descriptors that handles hold. Like their limit, it is the whole process's.
static HELD: AtomicU64 = AtomicU64::new(0);

/// What tells a file from a later one of the same name.
type Identity = (u64, i64, i64);

pub(super) enum Handle {
    Open(File),
    Closed { path: PathBuf, direct: bool, identity: Identity },
}

impl Handle {
    pub fn holding(file: File) -> Self {
        HELD.fetch_add(1, Relaxed);
        Self::Open(file)
    }

    pub fn for_reading(path: &Path, direct: bool) -> io::Result<Self> {
        let file = open(File::options().read(true), path, direct)?;
        if HELD.load(Relaxed) < descriptor_limit() / 2 {
            return Ok(Self::holding(file));
        }
        Self::closing(&file, path, direct)
    }

    fn closing(file: &File, path: &Path, direct: bool) -> io::Result<Self> {
        Ok(Self::Closed { path: std::path::absolute(path)?, direct, identity: identity(file)? })
    }

    pub fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        match self {
            Self::Open(file) => work(file),
            Self::Closed { path, direct, identity: known } => {
                let file = open(File::options().read(true), path, *direct)?;
                if identity(&file)? != *known {
                    return Err(io::Error::other("the file was replaced; open the index again"));
                }
                work(&file)
            }
        }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if let Self::Open(_) = self {
            HELD.fetch_sub(1, Relaxed);
        }
    }
}

fn identity(file: &File) -> io::Result<Identity> {
    file.metadata().map(|about| (about.ino(), about.mtime(), about.mtime_nsec()))
}

pub(super) fn open(options: &OpenOptions, path: &Path, direct: bool) -> io::Result<File> {
    let file = options.open(path)?;
    if direct && system::bypass_cache(&file).is_err() {
        let message = "this file system has no direct I/O; do without it, or use another folder";
        return Err(io::Error::new(ErrorKind::Unsupported, message));
    }
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_closed_file_is_read_again_unless_it_was_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let (path, other) = (folder.path().join("a"), folder.path().join("b"));
        std::fs::write(&path, "old").unwrap();
        let handle = Handle::closing(&File::open(&path).unwrap(), &path, false).unwrap();
        assert_eq!(handle.with_file(|file| io::read_to_string(file)).unwrap(), "old");
        std::fs::write(&other, "new").unwrap();
        std::fs::rename(&other, &path).unwrap();
        assert!(handle.with_file(|_| Ok(())).unwrap_err().to_string().contains("replaced"));
    }
}
