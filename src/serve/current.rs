//! The index as it is now, opened anew whenever a writer has replaced its manifest.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::Result;
use crate::index::{Index, OpenOptions};
use crate::lock::lock;
use crate::manifest::Manifest;
use crate::manifest::record::Record;

/// What tells one manifest file from the next: its inode, size and time of writing.
type Stamp = Option<(u64, u64, i64, i64)>;

pub(super) struct Current {
    path: PathBuf,
    manifest: PathBuf,
    options: OpenOptions,
    opened: Mutex<Option<(Stamp, Index)>>,
}

impl Current {
    pub fn open(path: &Path, options: OpenOptions) -> Result<Self> {
        let (path, manifest) = (path.to_owned(), path.join(Manifest::NAME));
        let current = Self { path, manifest, options, opened: Mutex::default() };
        current.get().map(|_| current)
    }

    /// Looks at the manifest each time, so no answer comes from documents that have been removed.
    pub fn get(&self) -> Result<Index> {
        let metadata = self.manifest.metadata().ok();
        let stamp = metadata.map(|it| (it.ino(), it.size(), it.mtime(), it.mtime_nsec()));
        let mut opened = lock(&self.opened);
        // The old index goes first, so that its cache does.
        opened.take_if(|(known, _)| *known != stamp);
        match &*opened {
            Some((_, index)) => Ok(index.clone()),
            None => {
                Ok(opened.insert((stamp, Index::open_with(&self.path, &self.options)?)).1.clone())
            }
        }
    }
}
