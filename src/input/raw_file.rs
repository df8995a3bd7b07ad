//! A file whose format is not known yet: one on disk, standard input, or a member of an archive.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::fault::STANDARD_INPUT;
use super::stream::{Allowance, Counted, Reader, SeekableFile};

pub(super) struct RawFile {
    /// For a member it is a name only, and never reaches the file system.
    pub path: PathBuf,
    pub is_on_disk: bool,
    /// Whether the user named it, and not just its folder or archive.
    pub is_named: bool,
    /// Its size, if that is known.
    pub size: Option<u64>,
    pub reader: Reader,
    /// The same bytes as those of `reader`, if they can be read at any offset.
    pub seekable: Option<SeekableFile>,
    pub allowance: Allowance,
}

impl RawFile {
    pub fn open(path: &Path, is_named: bool, allowance: &Allowance) -> io::Result<Self> {
        let tally = &allowance.tally;
        if path.as_os_str() == STANDARD_INPUT {
            return Ok(Self::of_stream(path, io::stdin(), allowance));
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        // The files of /proc have content, and a size of zero.
        if !metadata.is_file() || metadata.len() == 0 {
            return Ok(Self { is_named, ..Self::of_stream(path, file, allowance) });
        }
        tally.start_file(metadata.len());
        let seekable = SeekableFile::new(file, metadata.len(), tally);
        let raw = Self::new(path.to_owned(), seekable.to_its_end(), Some(seekable.len), allowance);
        Ok(Self { is_on_disk: true, is_named, seekable: Some(seekable), ..raw })
    }

    pub fn of_stream(
        path: &Path,
        source: impl Read + Send + 'static,
        allowance: &Allowance,
    ) -> Self {
        allowance.tally.start_file(u64::MAX);
        let source = Counted(source, allowance.tally.clone());
        Self { is_named: true, ..Self::new(path.to_owned(), source, None, allowance) }
    }

    pub fn new(
        path: PathBuf,
        source: impl Read + Send + 'static,
        size: Option<u64>,
        allowance: &Allowance,
    ) -> Self {
        let buffer = size.unwrap_or(u64::MAX).saturating_add(1).min(allowance.buffer as u64);
        let (reader, allowance) = (Reader::new(source, buffer as usize), allowance.clone());
        Self { path, is_on_disk: false, is_named: false, size, reader, seekable: None, allowance }
    }

    /// All its bytes, to be read at any offset. Nothing must have been consumed of them.
    pub fn take_seekable(&mut self) -> io::Result<SeekableFile> {
        let reader = std::mem::replace(&mut self.reader, Reader::of(&[]));
        self.seekable.take().map_or_else(|| SeekableFile::copy_of(reader, &self.allowance), Ok)
    }
}
