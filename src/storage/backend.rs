//! The interface that all index and scratch I/O passes through.

use std::any::Any;
use std::ffi::OsString;
use std::path::Path;
use std::{fmt, io};

use super::mapping::Mapping;

/// A place that keeps files and folders: a disk, memory, or a simulation of either.
///
/// Errors carry the [`io::ErrorKind`] that a POSIX file system would give.
///
/// ```
/// use std::path::Path;
/// use coverdex::{MemoryStorage, Storage};
///
/// let storage = MemoryStorage::new();
/// storage.create_folder(Path::new("notes"))?;
/// storage.create(Path::new("notes/a"))?.write_at(0, &[7; 512])?;
/// assert_eq!(storage.list(Path::new("notes"))?, ["a"]);
/// assert_eq!(storage.open(Path::new("notes/a"))?.size()?, 512);
/// # Ok::<(), std::io::Error>(())
/// ```
pub trait Storage: Send + Sync {
    /// Makes an empty file, open for reading and writing, in place of any other of that name.
    fn create(&self, path: &Path) -> io::Result<Box<dyn StorageFile>>;

    /// Opens a file for reading. Nothing writes to it any more.
    fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>>;

    /// Removes a file. Those who have it open can still read it.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Moves a file, in one step, in place of any other of the new name.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Makes a folder, or fails if the name is taken.
    fn create_folder(&self, path: &Path) -> io::Result<()>;

    /// Removes an empty folder.
    fn remove_folder(&self, path: &Path) -> io::Result<()>;

    /// The names in a folder, in any order.
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;

    /// Makes all changes to a folder's names survive a power cut.
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;

    /// Keeps other writers from a folder until the result is dropped, or its process ends.
    /// Fails with [`io::ErrorKind::WouldBlock`] if another has it, and with
    /// [`io::ErrorKind::Unsupported`] if this folder cannot be locked at all.
    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Send + Sync>>;

    /// Makes [`Self::lock`] fail on a folder until the result is dropped, though any number of
    /// these can be held at once. It fails as `lock` does.
    ///
    /// A reader takes it so that segments which it has not kept open are not deleted. On a
    /// storage that gives `None`, a reader keeps all its segments open instead.
    fn lock_shared(&self, _folder: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        Ok(None)
    }

    /// Makes a file in `folder` that has no name, and is gone once it is dropped.
    fn create_temporary(&self, folder: &Path) -> io::Result<Box<dyn StorageFile>> {
        let unique = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), folder);
        let path = folder.join(format!("coverdex-{unique:016x}"));
        let file = self.create(&path)?;
        self.remove(&path).map(|()| file)
    }

    /// Gives a finished file a second name. If this fails, the file is copied instead.
    fn link(&self, _existing: &Path, _new: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// The room for new files in a folder, if that is known.
    fn free_space(&self, _folder: &Path) -> Option<FreeSpace> {
        None
    }

    /// A finished file as addressable memory. Without it, queries read through a cache.
    fn map(&self, _path: &Path) -> io::Result<Option<Mapping>> {
        Ok(None)
    }

    /// Makes reads that do not depend on each other: one round of a query.
    fn read_together(&self, reads: &mut [ReadRequest<'_>]) -> io::Result<()> {
        reads.iter_mut().try_for_each(ReadRequest::run)
    }

    /// Whether reads and writes wait for the device, so that a build gains by making them on
    /// other threads.
    fn is_unbuffered(&self) -> bool {
        false
    }
}

/// An open file of a [`Storage`]. Offsets and lengths are whole blocks, and threads share it.
pub trait StorageFile: Any + Send + Sync {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Writes all of `bytes` at `offset`, which may lie past the end, or fails.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Makes all writes so far survive a power cut.
    fn sync(&self) -> io::Result<()>;

    /// Says that these bytes will be read soon, so a cache can start to fetch them. It must not wait.
    fn request(&self, _offset: u64, _len: u64) {}

    /// Says that these bytes will not be read again, so their space can be given back.
    fn discard(&self, _offset: u64, _len: u64) {}
}

/// One of the reads of [`Storage::read_together`].
#[non_exhaustive]
pub struct ReadRequest<'a> {
    /// A file that the same storage opened.
    pub file: &'a dyn StorageFile,
    /// Where the read starts, in bytes.
    pub offset: u64,
    /// What it fills.
    pub buffer: &'a mut [u8],
}

impl ReadRequest<'_> {
    /// Makes this read by itself.
    pub fn run(&mut self) -> io::Result<()> {
        self.file.read_at(self.offset, self.buffer)
    }
}

impl fmt::Debug for ReadRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadRequest")
            .field("offset", &self.offset)
            .field("len", &self.buffer.len())
            .finish_non_exhaustive()
    }
}

/// The answer of [`Storage::free_space`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FreeSpace {
    /// A number that is the same for all folders that draw on the same space.
    pub volume: u64,
    /// The bytes that can still be written.
    pub bytes: u64,
}

impl FreeSpace {
    /// `bytes` of room on `volume`.
    pub fn new(volume: u64, bytes: u64) -> Self {
        Self { volume, bytes }
    }
}
