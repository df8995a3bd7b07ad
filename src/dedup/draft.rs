//! An output file that appears whole or not at all, and whose last record can be taken back.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::lifecycle::parent_of;
use crate::size::Size;
use crate::storage::{FileStorage, Storage};
use crate::{Error, ErrorKind, Result};

const BUFFER_BYTES: usize = 256 << 10;
/// Anyone may read and write it, as far as the umask allows.
const MODE: u32 = 0o666;

/// It is removed if it is dropped before [`Self::publish`].
pub(super) struct Draft {
    path: PathBuf,
    replaces: bool,
    file: NamedTempFile,
    /// The bytes that follow the `flushed` ones.
    pub buffer: Vec<u8>,
    flushed: u64,
}

impl Draft {
    /// Fails if the output is there, unless it `replaces` it, or if `bytes` would not fit.
    pub fn create(path: &Path, replaces: bool, bytes: u64) -> Result<Self> {
        match path.symlink_metadata() {
            Ok(_) if !replaces => return Err(taken(path)),
            Ok(found) if !found.is_file() => {
                let error = Error::new(ErrorKind::AlreadyExists, "it is no plain file");
                return Err(error.at(path).advise("choose another output"));
            }
            _ => {}
        }
        let folder = parent_of(path);
        if let Some(free) = FileStorage::new().free_space(folder).filter(|free| free.bytes < bytes)
        {
            let message = format!("it may take {}, and {} is free", Size(bytes), Size(free.bytes));
            return Err(Error::argument(message).at(path).advise("put it on a larger disk"));
        }
        let mut maker = tempfile::Builder::new();
        maker.prefix(".coverdex-").suffix(".part").permissions(Permissions::from_mode(MODE));
        let file = maker.tempfile_in(folder).map_err(|cause| Error::io(path, "create", cause))?;
        Ok(Self { path: path.to_owned(), replaces, file, buffer: Vec::new(), flushed: 0 })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn len(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    /// Writes the buffer out, if it is full.
    pub fn relieve(&mut self) -> Result<()> {
        if self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.write_at(self.flushed, &self.buffer)?;
        self.flushed = self.len();
        self.buffer.clear();
        Ok(())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let written = self.file.as_file().write_all_at(bytes, offset);
        written.map_err(|cause| Error::io(&self.path, "write", cause))
    }

    /// Takes back all but the first `len` bytes.
    pub fn truncate(&mut self, len: u64) {
        self.flushed = self.flushed.min(len);
        self.buffer.truncate((len - self.flushed) as usize);
    }

    /// Writes `header` over the first bytes, and gives the file its name, durably.
    pub fn publish(mut self, header: &[u8]) -> Result<()> {
        self.flush()?;
        self.write_at(0, header)?;
        let (path, file) = (&self.path, self.file.as_file());
        let failed = |cause| Error::io(path, "write", cause);
        file.set_len(self.flushed).and_then(|()| file.sync_all()).map_err(failed)?;
        let named =
            if self.replaces { self.file.persist(path) } else { self.file.persist_noclobber(path) };
        match named.map_err(|failure| failure.error) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => return Err(taken(path)),
            named => named.map_err(failed)?,
        };
        File::open(parent_of(path)).and_then(|folder| folder.sync_all()).map_err(failed)
    }
}

fn taken(path: &Path) -> Error {
    let error = Error::new(ErrorKind::AlreadyExists, "it is there already").at(path);
    error.advise("choose another output, or replace it with --force")
}
