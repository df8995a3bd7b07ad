//! Files and folders that know which of their changes have been synced.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

use crate::storage::FolderLock;

/// What a disk writes whole or not at all.
pub(super) const SECTOR: usize = 512;
const ROOT: usize = 0;

type Names = BTreeMap<OsString, usize>;

/// Names that are set or removed together. A rename has two.
type Change = Vec<(OsString, Option<usize>)>;

#[derive(Clone, Default)]
pub(super) struct Folder {
    pub names: Names,
    durable: Names,
    unsynced: Vec<Change>,
    pub lock: FolderLock,
}

#[derive(Clone, Default)]
pub(super) struct File {
    pub bytes: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<(usize, Vec<u8>)>,
}

#[derive(Clone)]
pub(super) enum Node {
    Folder(Folder),
    File(File),
    /// A symbolic link.
    Link(PathBuf),
}

/// Nodes are known by their place in the list, and never leave it.
#[derive(Clone)]
pub(super) struct Tree(Vec<Node>);

fn apply(names: &mut Names, change: &Change) {
    for (name, node) in change {
        match node {
            Some(node) => names.insert(name.clone(), *node),
            None => names.remove(name),
        };
    }
}

fn overwrite(bytes: &mut Vec<u8>, offset: usize, new: &[u8]) {
    bytes.resize(bytes.len().max(offset + new.len()), 0);
    bytes[offset..][..new.len()].copy_from_slice(new);
}

impl Folder {
    pub fn change(&mut self, change: Change) {
        apply(&mut self.names, &change);
        self.unsynced.push(change);
    }

    pub fn sync(&mut self) {
        (self.durable, self.unsynced) = (self.names.clone(), Vec::new());
    }
}

impl File {
    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        overwrite(&mut self.bytes, offset, bytes);
        self.unsynced.push((offset, bytes.to_vec()));
    }

    /// A sync that fails forgets the writes, as Linux does: no later sync makes them durable.
    pub fn sync(&mut self, succeeds: bool) {
        for (offset, bytes) in self.unsynced.drain(..).filter(|_| succeeds) {
            overwrite(&mut self.durable, offset, &bytes);
        }
    }
}

impl Default for Tree {
    fn default() -> Self {
        Self(vec![Node::Folder(Folder::default())])
    }
}

impl Tree {
    pub fn add(&mut self, node: Node) -> usize {
        self.0.push(node);
        self.0.len() - 1
    }

    pub fn find(&mut self, path: &Path) -> io::Result<usize> {
        let (mut node, mut above) = (ROOT, Vec::new());
        for part in path.components() {
            match part {
                Component::Normal(name) => {
                    above.push(node);
                    node = *self.folder(node)?.names.get(name).ok_or(ErrorKind::NotFound)?;
                }
                Component::ParentDir => node = above.pop().unwrap_or(ROOT),
                _ => {}
            }
        }
        Ok(node)
    }

    pub fn folder(&mut self, node: usize) -> io::Result<&mut Folder> {
        match &mut self.0[node] {
            Node::Folder(folder) => Ok(folder),
            _ => Err(ErrorKind::NotADirectory.into()),
        }
    }

    pub fn file(&mut self, node: usize) -> io::Result<&mut File> {
        match &mut self.0[node] {
            Node::File(file) => Ok(file),
            _ => Err(ErrorKind::IsADirectory.into()),
        }
    }

    pub fn folder_at(&mut self, path: &Path) -> io::Result<&mut Folder> {
        self.find(path).and_then(|node| self.folder(node))
    }

    /// The node of the file or the symbolic link at `path`.
    pub fn entry_at(&mut self, path: &Path) -> io::Result<usize> {
        let node = self.find(path)?;
        if self.folder(node).is_ok() { Err(ErrorKind::IsADirectory.into()) } else { Ok(node) }
    }

    /// The node of the file that `path` leads to.
    pub fn file_at(&mut self, path: &Path) -> io::Result<usize> {
        let node = self.entry_at(path)?;
        match &self.0[node] {
            Node::Link(target) => self.file_at(&path.with_file_name(target)),
            _ => Ok(node),
        }
    }

    /// Has `path` name `node`, or nothing.
    pub fn set(&mut self, path: &Path, node: Option<usize>) -> io::Result<()> {
        let (folder, name) = path.parent().zip(path.file_name()).ok_or(ErrorKind::InvalidInput)?;
        self.folder_at(folder).map(|folder| folder.change(vec![(name.to_owned(), node)]))
    }

    /// The bytes of the files that have a name, at or under `node`.
    pub fn used(&self, node: Option<usize>) -> u64 {
        match &self.0[node.unwrap_or(ROOT)] {
            Node::Folder(folder) => folder.names.values().map(|&node| self.used(Some(node))).sum(),
            Node::File(file) => file.bytes.len() as u64,
            Node::Link(_) => 0,
        }
    }

    /// The same files for a new process.
    pub fn unlocked(&self) -> Self {
        let mut tree = self.clone();
        for node in &mut tree.0 {
            if let Node::Folder(folder) = node {
                folder.lock = FolderLock::default();
            }
        }
        tree
    }

    /// What was synced, and each other change of a name or of a sector for which `survives` says so.
    pub fn after_power_cut(&self, survives: &mut dyn FnMut() -> bool) -> Self {
        let recover = |node: &Node| match node {
            Node::Folder(Folder { durable, unsynced, .. }) => {
                let mut names = durable.clone();
                unsynced.iter().filter(|_| survives()).for_each(|change| apply(&mut names, change));
                Node::Folder(Folder { durable: names.clone(), names, ..Folder::default() })
            }
            Node::File(File { durable, unsynced, .. }) => {
                let mut bytes = durable.clone();
                for (offset, written) in unsynced {
                    let sectors = (*offset..).step_by(SECTOR).zip(written.chunks(SECTOR));
                    for (offset, sector) in sectors.filter(|_| survives()) {
                        overwrite(&mut bytes, offset, sector);
                    }
                }
                Node::File(File { durable: bytes.clone(), bytes, unsynced: Vec::new() })
            }
            Node::Link(_) => node.clone(),
        };
        Self(self.0.iter().map(recover).collect())
    }
}
