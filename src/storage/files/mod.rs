//! The backend of real files: through the page cache and memory maps, or with direct I/O.

mod handle;
mod locks;
#[cfg(target_os = "linux")]
mod ring;
mod system;

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Mutex;

use self::handle::Handle;
pub(crate) use self::system::request;
use super::backend::{FreeSpace, ReadRequest, Storage, StorageFile};
use super::buffer::LARGEST_SECTOR;
use super::cache::{STAGING_BYTES, with_staging};
use super::mapping::Mapping;
use crate::lock::lock;

/// Set to 1, it has files mapped on network file systems too.
const MAP_REMOTE_FILES: &str = "COVERDEX_MAP_REMOTE_FILES";
const READS_PER_THREAD: usize = 4;
const MAX_HELPERS: usize = 7;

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
        let handle = Handle::holding(handle::open(&options, path, self.direct)?);
        Ok(Box::new(DiskFile { handle, direct: self.direct }))
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        let handle = Handle::for_reading(path, self.direct)?;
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
            Err(error) if matches!(error.raw_os_error(), Some(libc::EINVAL | libc::ENOTSUP)) => {
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Send + Sync>> {
        Ok(Box::new(locks::exclusive(folder)?))
    }

    fn lock_shared(&self, folder: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        Ok(Some(Box::new(locks::shared(folder)?)))
    }

    fn create_temporary(&self, folder: &Path) -> io::Result<Box<dyn StorageFile>> {
        let file = tempfile::tempfile_in(folder)?;
        // A temporary folder in RAM has no direct I/O, and no need of it.
        let direct = self.direct && system::bypass_cache(&file).is_ok();
        Ok(Box::new(DiskFile { handle: Handle::holding(file), direct }))
    }

    fn link(&self, existing: &Path, new: &Path) -> io::Result<()> {
        // `link(2)` would give the name to a symbolic link itself, which may then lead nowhere.
        fs::hard_link(fs::canonicalize(existing)?, new)
    }

    fn free_space(&self, folder: &Path) -> Option<FreeSpace> {
        system::free_space(folder)
    }

    fn map(&self, path: &Path) -> io::Result<Option<Mapping>> {
        if self.direct {
            return Ok(None);
        }
        // A mapped file that vanishes ends the process with SIGBUS, where a read only fails.
        let file = File::open(path)?;
        let is_wanted = || std::env::var_os(MAP_REMOTE_FILES).is_some_and(|value| value == "1");
        Ok(if system::is_remote(&file) && !is_wanted() { None } else { Mapping::of_file(&file) })
    }

    fn read_together(&self, reads: &mut [ReadRequest<'_>]) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        if reads.len() > 1
            && let Some(files) = reads.iter().map(descriptor).collect::<Option<Vec<_>>>()
            && ring::read_all(&files, reads)
        {
            return Ok(());
        }
        read_on_threads(reads)
    }

    fn is_unbuffered(&self) -> bool {
        self.direct
    }
}

/// Whether `file` holds no descriptor, since the process had too few left.
pub(super) fn is_reopened_for_each_read(file: &dyn StorageFile) -> bool {
    let file = (file as &dyn std::any::Any).downcast_ref::<DiskFile>();
    file.is_some_and(|file| matches!(file.handle, Handle::Closed { .. }))
}

#[cfg(target_os = "linux")]
fn descriptor(read: &ReadRequest<'_>) -> Option<std::os::fd::RawFd> {
    match &(read.file as &dyn std::any::Any).downcast_ref::<DiskFile>()?.handle {
        Handle::Open(file) => Some(std::os::fd::AsRawFd::as_raw_fd(file)),
        Handle::Closed { .. } => None,
    }
}

/// The portable way to have several reads in flight. Starting a thread costs about as much as a
/// read from a fast disk, so each takes a few.
fn read_on_threads(reads: &mut [ReadRequest<'_>]) -> io::Result<()> {
    let helpers = (reads.len().saturating_sub(1) / READS_PER_THREAD).min(MAX_HELPERS);
    let queue = Mutex::new(reads.iter_mut());
    let next = || lock(&queue).next();
    let work = || std::iter::from_fn(next).try_for_each(ReadRequest::run);
    std::thread::scope(|scope| {
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (0..helpers).filter_map(spawn).collect();
        helpers.into_iter().fold(work(), |outcome, helper| {
            outcome.and(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    })
}

struct DiskFile {
    handle: Handle,
    direct: bool,
}

impl DiskFile {
    fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        self.handle.with_file(work).map_err(|error| match error.kind() {
            ErrorKind::InvalidInput if self.direct => io::Error::new(
                ErrorKind::InvalidInput,
                "direct I/O needs blocks no smaller than the device's sectors; \
                 use a block size of 4K or more, or do without direct I/O",
            ),
            _ => error,
        })
    }

    /// Whether the device can move these bytes where they are.
    fn can_transfer(&self, bytes: &[u8]) -> bool {
        let alignment = 1 << (bytes.len() | LARGEST_SECTOR).trailing_zeros();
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

    fn request(&self, offset: u64, len: u64) {
        if let (Handle::Open(file), false) = (&self.handle, self.direct) {
            request(file, offset, len);
        }
    }

    fn discard(&self, offset: u64, len: u64) {
        if let Handle::Open(file) = &self.handle {
            system::punch_hole(file, offset, len);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_fill_a_round_as_the_ring_does() {
        let file = FileStorage::new().create_temporary(&std::env::temp_dir()).unwrap();
        let bytes: Vec<u8> = (0..100).flat_map(|block| [block; 512]).collect();
        file.write_at(0, &bytes).unwrap();
        let together = |reads: &mut [ReadRequest<'_>]| FileStorage::new().read_together(reads);
        for read in [read_on_threads, together] {
            for (shift, succeeds) in [(0, true), (512, false)] {
                let mut out = vec![0; bytes.len()];
                let request = |(offset, buffer)| ReadRequest { file: &*file, offset, buffer };
                let places = (shift..).step_by(512).zip(out.chunks_mut(512));
                assert_eq!(read(&mut places.map(request).collect::<Vec<_>>()).is_ok(), succeeds);
                assert_eq!(out == bytes, succeeds);
            }
        }
    }
}
