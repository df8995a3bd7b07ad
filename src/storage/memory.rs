//! The backend that keeps its files in RAM.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, Weak};

use super::backend::{Storage, StorageFile};
use super::mapping::Mapping;
use crate::lock::lock;

/// Files in RAM, for an index that never touches a disk. Clones share their files.
///
/// ```
/// use std::sync::Arc;
/// use coverdex::{Builder, Index, Input, MemoryStorage, OpenOptions};
///
/// let storage = Arc::new(MemoryStorage::new());
/// Builder::new().storage(storage.clone()).build(Input::documents(["red fox"]), "index")?;
///
/// let mut options = OpenOptions::default();
/// options.storage = Some(storage);
/// assert_eq!(Index::open_with("index", &options)?.count("fox")?, 1);
/// # Ok::<(), coverdex::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct MemoryStorage(Arc<Mutex<Tree>>);

#[derive(Default)]
struct Tree {
    /// A folder is a name with no file. The root is always there.
    names: BTreeMap<PathBuf, Option<MemoryFile>>,
    locks: BTreeMap<PathBuf, FolderLock>,
}

/// A mapping shares the bytes, and a later write leaves it those that it had.
#[derive(Clone, Default)]
struct MemoryFile(Arc<RwLock<Arc<Vec<u8>>>>);

/// The lock on a folder of a storage that lives in this process. It is held for as long as one of
/// the tokens that it has handed out exists.
#[derive(Clone, Default)]
pub(crate) struct FolderLock {
    token: Weak<()>,
    is_shared: bool,
}

impl FolderLock {
    pub fn exclusive(&mut self) -> io::Result<Box<dyn Send + Sync>> {
        self.take(false)
    }

    pub fn shared(&mut self) -> io::Result<Box<dyn Send + Sync>> {
        self.take(true)
    }

    fn take(&mut self, is_shared: bool) -> io::Result<Box<dyn Send + Sync>> {
        let token = match self.token.upgrade() {
            Some(token) if is_shared && self.is_shared => token,
            Some(_) => return Err(ErrorKind::WouldBlock.into()),
            None => Arc::new(()),
        };
        *self = Self { token: Arc::downgrade(&token), is_shared };
        Ok(Box::new(token))
    }
}

/// One spelling for each path: `a/b`, `./a/b` and `/a/b` are the same.
fn normal(path: &Path) -> PathBuf {
    path.components().filter(|part| matches!(part, Component::Normal(_))).collect()
}

impl Tree {
    fn file(&self, path: &Path) -> io::Result<&MemoryFile> {
        match self.names.get(path) {
            Some(Some(file)) => Ok(file),
            Some(None) => Err(ErrorKind::IsADirectory.into()),
            None => self.require_parent(path).and(Err(ErrorKind::NotFound.into())),
        }
    }

    fn require_folder(&self, path: &Path) -> io::Result<()> {
        match self.names.get(path) {
            Some(Some(_)) => Err(ErrorKind::NotADirectory.into()),
            None if path.parent().is_some() => Err(ErrorKind::NotFound.into()),
            _ => Ok(()),
        }
    }

    fn lock_of(&mut self, folder: &Path) -> io::Result<&mut FolderLock> {
        self.require_folder(&normal(folder))?;
        Ok(self.locks.entry(normal(folder)).or_default())
    }

    fn require_parent(&self, path: &Path) -> io::Result<()> {
        self.require_folder(path.parent().unwrap_or(path))
    }

    fn put(&mut self, path: PathBuf, file: MemoryFile) -> io::Result<()> {
        self.require_parent(&path)?;
        if self.require_folder(&path).is_ok() {
            return Err(ErrorKind::IsADirectory.into());
        }
        self.names.insert(path, Some(file));
        Ok(())
    }
}

impl MemoryStorage {
    /// Storage with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    fn tree(&self) -> MutexGuard<'_, Tree> {
        lock(&self.0)
    }
}

impl fmt::Debug for MemoryStorage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStorage").finish_non_exhaustive()
    }
}

impl Storage for MemoryStorage {
    fn create(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        let file = MemoryFile::default();
        self.tree().put(normal(path), file.clone())?;
        Ok(Box::new(file))
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn StorageFile>> {
        Ok(Box::new(self.tree().file(&normal(path))?.clone()))
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let (mut tree, path) = (self.tree(), normal(path));
        tree.file(&path)?;
        tree.names.remove(&path);
        Ok(())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let (mut tree, from) = (self.tree(), normal(from));
        let file = tree.file(&from)?.clone();
        tree.put(normal(to), file)?;
        tree.names.remove(&from);
        Ok(())
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        let (mut tree, path) = (self.tree(), normal(path));
        tree.require_parent(&path)?;
        if path.parent().is_none() || tree.names.contains_key(&path) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        tree.names.insert(path, None);
        Ok(())
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        if !self.list(path)?.is_empty() {
            return Err(ErrorKind::DirectoryNotEmpty.into());
        }
        let (mut tree, path) = (self.tree(), normal(path));
        tree.names.remove(&path);
        tree.locks.remove(&path);
        Ok(())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let (tree, folder) = (self.tree(), normal(folder));
        tree.require_folder(&folder)?;
        let inside = tree.names.keys().filter(|path| path.parent() == Some(&folder));
        Ok(inside.filter_map(|path| path.file_name().map(OsString::from)).collect())
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        self.tree().require_folder(&normal(folder))
    }

    fn lock(&self, folder: &Path) -> io::Result<Box<dyn Send + Sync>> {
        self.tree().lock_of(folder)?.exclusive()
    }

    fn lock_shared(&self, folder: &Path) -> io::Result<Option<Box<dyn Send + Sync>>> {
        self.tree().lock_of(folder)?.shared().map(Some)
    }

    fn link(&self, existing: &Path, new: &Path) -> io::Result<()> {
        let mut tree = self.tree();
        let file = tree.file(&normal(existing))?.clone();
        tree.put(normal(new), file)
    }

    fn map(&self, path: &Path) -> io::Result<Option<Mapping>> {
        let file = self.tree().file(&normal(path))?.clone();
        Ok(Some(Arc::clone(&file.0.read().unwrap_or_else(PoisonError::into_inner)).into()))
    }
}

impl StorageFile for MemoryFile {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.read().unwrap_or_else(PoisonError::into_inner).len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let stored = bytes.get(offset as usize..).and_then(|rest| rest.get(..buffer.len()));
        buffer.copy_from_slice(stored.ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut stored = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let (stored, end) = (Arc::make_mut(&mut stored), offset as usize + bytes.len());
        if stored.len() < end {
            stored.try_reserve(end - stored.len())?;
            stored.resize(end, 0);
        }
        stored[offset as usize..end].copy_from_slice(bytes);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}
