//! A simulated disk that fails on demand, fills up, and loses what was not synced.

mod tree;

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use self::tree::{File, Folder, Node, SECTOR, Tree};
use crate::lock::lock;
use crate::storage::{FolderLock, FreeSpace, Storage, StorageFile};

/// What goes wrong at an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// That one operation fails. A write is cut short, and a sync loses the file's writes.
    Fail,
    /// It and all later operations fail, as if the process had ended there.
    Stop,
    /// The first write from there on reports success, but its last sector is garbled.
    Tear,
}

/// What a power cut leaves of the changes that were not synced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Survival {
    /// None of them.
    Nothing,
    /// Each sector and each change of a name, by the toss of a coin with this seed.
    Random(u64),
}

/// Clones share their files. Files are never mapped.
#[derive(Clone, Default)]
pub struct FaultyDisk(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    tree: Tree,
    operations: u64,
    fault: Option<(u64, Fault)>,
    capacity: Option<u64>,
    /// Whether it tells how full it is.
    tells: bool,
    /// Whether it lacks locks and hard links.
    is_basic: bool,
}

struct Handle {
    disk: FaultyDisk,
    node: usize,
}

impl State {
    /// Counts an operation, and fails if it is to.
    fn step(&mut self) -> io::Result<&mut Tree> {
        self.operations += 1;
        match self.fault {
            Some((at, Fault::Fail)) if at == self.operations => {}
            Some((at, Fault::Stop)) if at <= self.operations => {}
            _ => return Ok(&mut self.tree),
        }
        Err(io::Error::other("injected fault"))
    }

    fn lock_of(&mut self, folder: &Path) -> io::Result<&mut FolderLock> {
        let is_basic = self.is_basic;
        let lock = &mut self.step()?.folder_at(folder)?.lock;
        if is_basic { Err(ErrorKind::Unsupported.into()) } else { Ok(lock) }
    }

    fn room(&self) -> Option<u64> {
        self.capacity.map(|capacity| capacity.saturating_sub(self.tree.used(None)))
    }
}

impl FaultyDisk {
    /// An empty disk without faults.
    pub fn new() -> Self {
        Self::default()
    }

    fn with(tree: Tree) -> Self {
        Self(Arc::new(Mutex::new(State { tree, ..State::default() })))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0)
    }

    fn handle(&self, node: usize) -> Handle {
        Handle { disk: self.clone(), node }
    }

    /// The calls so far, of any kind.
    pub fn operations(&self) -> u64 {
        self.state().operations
    }

    /// Has `fault` strike at operation `number`, counted from one.
    pub fn inject(&self, number: u64, fault: Fault) {
        self.state().fault = Some((number, fault));
    }

    /// Has writes fail once the files take `bytes`. With `tells`, it can be asked beforehand.
    pub fn limit(&self, bytes: u64, tells: bool) {
        let mut state = self.state();
        (state.capacity, state.tells) = (Some(bytes), tells);
    }

    /// Takes away locks and hard links, which some network file systems lack.
    pub fn lose_locks_and_links(&self) {
        self.state().is_basic = true;
    }

    /// Makes `path` a symbolic link to a file. `target` starts from the link's own folder.
    pub fn symlink(&self, target: &Path, path: &Path) -> io::Result<()> {
        let tree = &mut self.state().tree;
        let node = tree.add(Node::Link(target.to_owned()));
        tree.set(path, Some(node))
    }

    /// A copy without faults, limits or locks: what a new process finds.
    pub fn after_restart(&self) -> Self {
        Self::with(self.state().tree.unlocked())
    }

    /// The same after the machine has lost power.
    pub fn after_power_cut(&self, survival: Survival) -> Self {
        let mut coin = DefaultHasher::new();
        let mut survives = || match survival {
            Survival::Nothing => false,
            Survival::Random(seed) => {
                seed.hash(&mut coin);
                coin.finish() & 1 == 1
            }
        };
        Self::with(self.state().tree.after_power_cut(&mut survives))
    }
}

impl Storage for FaultyDisk {
    fn create(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        let mut state = self.state();
        let tree = state.step()?;
        let node = tree.add(Node::File(File::default()));
        tree.set(path, Some(node))?;
        Ok(Box::new(self.handle(node)))
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        let node = self.state().step()?.file_at(path)?;
        Ok(Box::new(self.handle(node)))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let mut state = self.state();
        let tree = state.step()?;
        tree.entry_at(path).and_then(|_| tree.set(path, None))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.state();
        let tree = state.step()?;
        let node = tree.file_at(from)?;
        let folder = from.parent().filter(|&folder| Some(folder) == to.parent());
        let name = |path: &Path| path.file_name().unwrap_or_default().to_owned();
        let change = vec![(name(from), None), (name(to), Some(node))];
        tree.folder_at(folder.ok_or(ErrorKind::CrossesDevices)?).map(|folder| folder.change(change))
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        let mut state = self.state();
        let tree = state.step()?;
        if tree.find(path).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let node = tree.add(Node::Folder(Folder::default()));
        tree.set(path, Some(node))
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        let mut state = self.state();
        let tree = state.step()?;
        if !tree.folder_at(path)?.names.is_empty() {
            return Err(ErrorKind::DirectoryNotEmpty.into());
        }
        tree.set(path, None)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        Ok(self.state().step()?.folder_at(folder)?.names.keys().cloned().collect())
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        self.state().step()?.folder_at(folder).map(Folder::sync)
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Send + Sync>> {
        self.state().lock_of(folder)?.exclusive()
    }

    fn lock_shared(&self, folder: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        self.state().lock_of(folder)?.shared().map(Some)
    }

    /// As `link(2)` does, it gives the name to a symbolic link itself.
    fn link(&self, existing: &Path, new: &Path) -> io::Result<()> {
        let mut state = self.state();
        let is_basic = state.is_basic;
        let tree = state.step()?;
        if is_basic {
            return Err(ErrorKind::Unsupported.into());
        }
        tree.entry_at(existing).and_then(|node| tree.set(new, Some(node)))
    }

    fn free_space(&self, _folder: &Path) -> Option<FreeSpace> {
        let state = self.state();
        state.room().filter(|_| state.tells).map(|bytes| FreeSpace::new(0, bytes))
    }
}

impl StorageFile for Handle {
    fn size(&self) -> io::Result<u64> {
        Ok(self.disk.state().step()?.file(self.node)?.bytes.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut state = self.disk.state();
        let bytes = &state.step()?.file(self.node)?.bytes;
        let stored = bytes.get(offset as usize..offset as usize + buffer.len());
        stored.map(|stored| buffer.copy_from_slice(stored)).ok_or(ErrorKind::UnexpectedEof.into())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.disk.state();
        let (outcome, room) = (state.step().map(drop), state.room().unwrap_or(u64::MAX));
        let struck = state.fault.filter(|&(at, _)| at <= state.operations);
        let is_first = struck.is_some_and(|(at, _)| at == state.operations);
        if let Some((_, Fault::Tear)) = struck {
            state.fault = None;
            let mut torn = bytes.to_vec();
            torn.iter_mut().rev().take(SECTOR).for_each(|byte| *byte = !*byte);
            return state.tree.file(self.node).map(|file| file.write(offset as usize, &torn));
        }
        let file = state.tree.file(self.node)?;
        let fitting = (file.bytes.len() as u64).saturating_add(room).saturating_sub(offset);
        let (len, outcome) = match outcome {
            Err(_) => (if is_first { bytes.len() / 2 } else { 0 }, outcome),
            Ok(()) if fitting < bytes.len() as u64 => {
                (fitting as usize, Err(io::Error::from_raw_os_error(libc::ENOSPC)))
            }
            Ok(()) => (bytes.len(), outcome),
        };
        if len > 0 {
            file.write(offset as usize, &bytes[..len]);
        }
        outcome
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.disk.state();
        let outcome = state.step().map(drop);
        if outcome.is_ok() || matches!(state.fault, Some((_, Fault::Fail))) {
            state.tree.file(self.node)?.sync(outcome.is_ok());
        }
        outcome
    }
}
