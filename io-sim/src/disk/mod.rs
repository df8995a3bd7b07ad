//! The counting shim: files in RAM, behind a disk that moves whole blocks and has one head.
//!
//! It counts for itself, below the product's counters. The memory `M` lies above it: a build
//! manages its budget, and a query reads through the product's LRU cache of `M/B` blocks.

mod ledger;

use std::any::Any;
use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use coverdex::{MemoryStorage, ReadRequest, Storage, StorageFile};

pub use self::ledger::Cost;
use self::ledger::{Direction, Ledger};

/// A [`Storage`] that counts. Clones share their files and counts.
#[derive(Clone)]
pub struct SimulatedDisk {
    files: MemoryStorage,
    ledger: Arc<Mutex<Ledger>>,
}

struct SimulatedFile {
    file: Box<dyn StorageFile>,
    number: usize,
    disk: SimulatedDisk,
}

impl SimulatedDisk {
    /// An empty disk with blocks of `block_size` bytes. With `tracing`, it notes every request.
    pub fn new(block_size: usize, tracing: bool) -> Self {
        let ledger = Ledger::new(block_size as u64, tracing);
        Self { files: MemoryStorage::new(), ledger: Arc::new(Mutex::new(ledger)) }
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Books what follows to `phase`.
    pub fn enter_phase(&self, phase: &'static str) {
        self.ledger().phase = phase;
    }

    /// Moves the head away, so that the next request is a random one.
    pub fn park(&self) {
        self.ledger().head = None;
    }

    /// All that has been moved.
    pub fn total(&self) -> Cost {
        self.ledger().total
    }

    /// The same by phase and structure, in order of first use.
    pub fn breakdown(&self) -> Vec<(&'static str, String, Cost)> {
        self.ledger().accounts.clone()
    }

    /// The requests so far, as lines of CSV under a header. Empty unless it is tracing.
    pub fn trace(&self) -> String {
        self.ledger().trace.clone().unwrap_or_default()
    }

    fn counted(&self, file: Box<dyn StorageFile>, path: &Path) -> Box<dyn StorageFile> {
        let number = self.ledger().register(path);
        Box::new(SimulatedFile { file, number, disk: self.clone() })
    }
}

impl Storage for SimulatedDisk {
    fn create(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        Ok(self.counted(self.files.create(path)?, path))
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        Ok(self.counted(self.files.open(path)?, path))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.files.remove(path)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.files.rename(from, to)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        self.files.create_folder(path)
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        self.files.remove_folder(path)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        self.files.list(folder)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        self.files.sync_folder(folder)
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Send + Sync>> {
        self.files.lock(folder)
    }

    fn read_together(&self, reads: &mut [ReadRequest<'_>]) -> io::Result<()> {
        for (at, read) in reads.iter_mut().enumerate() {
            let file = (read.file as &dyn Any).downcast_ref::<SimulatedFile>();
            let file = file.ok_or_else(|| io::Error::other("the file is of another disk"))?;
            file.read(read.offset, read.buffer, at == 0)?;
        }
        Ok(())
    }
}

impl SimulatedFile {
    fn read(&self, offset: u64, buffer: &mut [u8], starts_round: bool) -> io::Result<()> {
        self.file.read_at(offset, buffer)?;
        let direction = Direction::Read { starts_round };
        self.disk.ledger().record(self.number, direction, offset, buffer.len());
        Ok(())
    }
}

impl StorageFile for SimulatedFile {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read(offset, buffer, true)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.write_at(offset, bytes)?;
        self.disk.ledger().record(self.number, Direction::Write, offset, bytes.len());
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_sequential_only_if_it_follows_the_one_before() -> io::Result<()> {
        let disk = SimulatedDisk::new(512, true);
        let (a, b) = (disk.create(Path::new("a"))?, disk.create(Path::new("scratch-7"))?);
        disk.enter_phase("fill");
        a.write_at(0, &[1; 1024])?;
        a.write_at(1024, &[2; 512])?;
        b.write_at(1536, &[3; 512])?;
        disk.enter_phase("look");
        a.read_at(512, &mut [0; 1024])?;
        a.read_at(0, &mut [0; 512])?;

        let cost = |reads, writes, random_reads, random_writes, rounds| Cost {
            reads,
            writes,
            random_reads,
            random_writes,
            rounds,
        };
        let expected = [
            ("fill", "a".to_owned(), cost(0.0, 3.0, 0.0, 1.0, 0.0)),
            ("fill", "scratch".to_owned(), cost(0.0, 1.0, 0.0, 1.0, 0.0)),
            ("look", "a".to_owned(), cost(3.0, 0.0, 2.0, 0.0, 2.0)),
        ];
        assert_eq!(disk.breakdown(), expected);
        assert_eq!(disk.total(), cost(3.0, 4.0, 2.0, 2.0, 2.0));
        assert_eq!(disk.trace().lines().nth(4), Some("look,1,read,a,1,2,random"));
        Ok(())
    }
}
