//! `flock` on folders. A lock belongs to the open file, so a forked child shares it, and it ends
//! with the last process that holds it, however that ends.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;

/// A writer's lock.
pub(super) struct Exclusive {
    folder: File,
    process: u32,
}

pub(super) fn exclusive(folder: &Path) -> io::Result<Exclusive> {
    Ok(Exclusive { folder: locked(folder, File::try_lock)?, process: std::process::id() })
}

/// A reader's lock. It lasts until the file is closed here and in every forked child, which may
/// be reading too.
pub(super) fn shared(folder: &Path) -> io::Result<File> {
    locked(folder, File::try_lock_shared)
}

fn locked(folder: &Path, try_lock: fn(&File) -> Result<(), TryLockError>) -> io::Result<File> {
    let file = File::open(folder)?;
    match try_lock(&file) {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(ErrorKind::WouldBlock.into()),
        // File systems without locks say so in many ways: ENOSYS, ENOLCK, ENOTSUP, EBADF.
        Err(TryLockError::Error(cause)) => Err(io::Error::new(ErrorKind::Unsupported, cause)),
    }
}

impl Drop for Exclusive {
    /// Closing the file would leave the lock to any child that was forked meanwhile. And such a
    /// child must not end the lock, since its parent is still writing.
    fn drop(&mut self) {
        if self.process == std::process::id() {
            let _ = self.folder.unlock();
        }
    }
}
