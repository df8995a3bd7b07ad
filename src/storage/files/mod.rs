//! The backend of real files: through the page cache and memory maps, or with direct I/O.

mod system;

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use self::system::Descriptor;
use super::backend::{FreeSpace, Storage, StorageFile};
use super::cache::{STAGING_BYTES, with_staging};
use super::mapping::Mapping;

/// The file system. It is what builds and indexes use unless they are given another storage.
///
/// ```
/// use coverdex::{FileStorage, Storage};
///
/// let folder = tempfile::tempdir()?;
/// FileStorage::new().create(&folder.path().join("a"))?.write_at(0, &[7; 512])?;
/// assert_eq!(std::fs::read(folder.path().join("a"))?, [7; 512]);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FileStorage {
    direct: bool,
}

impl FileStorage {
    /// Files that go through the page cache, and are mapped for queries.
    pub fn new() -> Self {
        Self::default()
    }

    /// Files that bypass the page cache. Queries keep a cache of their own, within their budget.
    pub fn direct() -> Self {
        Self { direct: true }
    }
}

impl Storage for FileStorage {
    fn create(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        // The old file may have readers, or a second name in another index: it is not emptied.
        match fs::remove_file(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => {}
        }
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        let handle = Handle::Open(Descriptor::open(options, path, self.direct)?);
        Ok(Box::new(DiskFile { handle, direct: self.direct }))
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        let handle = Handle::Open(Descriptor::for_reading(path, self.direct)?);
        Ok(Box::new(DiskFile { handle, direct: self.direct }))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        match File::open(folder)?.sync_all() {
            // Some network file systems have nothing to sync in a folder, and say so.
            Err(error) if error.kind() == ErrorKind::InvalidInput => Ok(()),
            outcome => outcome,
        }
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Send + Sync>> {
        let file = File::open(folder)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(ErrorKind::WouldBlock.into()),
            // A file system without locks still has to be usable.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Box::new(file)),
        }
    }

    fn create_temporary(&self, folder: &Path) -> io::Result<Box<dyn StorageFile>> {
        let file = tempfile::tempfile_in(folder)?;
        // A temporary folder in RAM has no direct I/O, and no need of it.
        let direct = self.direct && system::bypass_cache(&file).is_ok();
        Ok(Box::new(DiskFile { handle: Handle::Open(Descriptor::new(file)), direct }))
    }

    fn link(&self, existing: &Path, new: &Path) -> io::Result<()> {
        fs::hard_link(existing, new)
    }

    fn free_space(&self, folder: &Path) -> Option<FreeSpace> {
        system::free_space(folder)
    }

    fn map(&self, path: &Path) -> io::Result<Option<Mapping>> {
        if self.direct {
            return Ok(None);
        }
        // A file that cannot be mapped, for want of address space, can still be read.
        Ok(Mapping::of_file(&Descriptor::for_reading(path, false)?.file).ok())
    }

    fn is_unbuffered(&self) -> bool {
        self.direct
    }
}

struct DiskFile {
    handle: Handle,
    direct: bool,
}

enum Handle {
    Open(Descriptor),
    /// Opened anew for each use, because descriptors are short.
    Closed(PathBuf),
}

impl DiskFile {
    fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        let outcome = match &self.handle {
            Handle::Open(descriptor) => work(&descriptor.file),
            Handle::Closed(path) => work(&Descriptor::for_reading(path, self.direct)?.file),
        };
        outcome.map_err(|error| match error.kind() {
            ErrorKind::InvalidInput if self.direct => io::Error::new(
                ErrorKind::InvalidInput,
                "direct I/O needs blocks no smaller than the device's sectors; \
                 use a block size of 4K or more, or do without direct I/O",
            ),
            _ => error,
        })
    }

    /// Whether the device can move these bytes where they are. No sector is larger than 4 KiB.
    fn can_transfer(&self, bytes: &[u8]) -> bool {
        let alignment = 1 << (bytes.len() | 4096).trailing_zeros();
        !self.direct || bytes.as_ptr().addr().is_multiple_of(alignment)
    }
}

impl StorageFile for DiskFile {
    fn size(&self) -> io::Result<u64> {
        self.with_file(|file| Ok(file.metadata()?.len()))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.with_file(|file| {
            if self.can_transfer(buffer) {
                return file.read_exact_at(buffer, offset);
            }
            let mut parts = (offset..).step_by(STAGING_BYTES).zip(buffer.chunks_mut(STAGING_BYTES));
            parts.try_for_each(|(offset, part)| {
                with_staging(part.len(), |aligned| {
                    file.read_exact_at(aligned, offset).map(|()| part.copy_from_slice(aligned))
                })
            })
        })
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.with_file(|file| {
            if self.can_transfer(bytes) {
                return file.write_all_at(bytes, offset);
            }
            let mut parts = (offset..).step_by(STAGING_BYTES).zip(bytes.chunks(STAGING_BYTES));
            parts.try_for_each(|(offset, part)| {
                with_staging(part.len(), |aligned| {
                    aligned.copy_from_slice(part);
                    file.write_all_at(aligned, offset)
                })
            })
        })
    }

    fn sync(&self) -> io::Result<()> {
        self.with_file(File::sync_data)
    }

    fn discard(&self, offset: u64, len: u64) {
        if let Handle::Open(descriptor) = &self.handle {
            system::punch_hole(&descriptor.file, offset, len);
        }
    }
}
