//! The interface that all index and scratch I/O passes through.

use std::io;
use std::path::Path;

/// A place that keeps files: a disk, memory, or a simulation of either.
pub trait Storage: Send + Sync {
    /// Makes an empty file, open for reading and writing, in place of any other of that name.
    fn create(&self, path: &Path) -> io::Result<Box<dyn StorageFile>>;

    /// Opens a file for reading. Nothing writes to it any more.
    fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>>;

    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Whether reads and writes wait for the device, so that a build gains by making them on
    /// other threads.
    fn is_unbuffered(&self) -> bool {
        false
    }
}

/// An open file. Offsets and lengths are whole blocks, and threads share it.
pub trait StorageFile: Send + Sync {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Writes all of `bytes` at `offset`, which may lie past the end, or fails.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Makes all writes so far survive a power cut.
    fn sync(&self) -> io::Result<()>;

    /// Says that these bytes will not be read again, so their space can be given back.
    fn discard(&self, _offset: u64, _len: u64) {}
}
