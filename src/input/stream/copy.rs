//! Temporary copies of streams, and files that can be read at any offset.
//!
//! Zip, Parquet and Arrow files keep their directory at the end. One that comes through a pipe, a
//! decoder or an archive is therefore copied first.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use tempfile::{SpooledData, SpooledTempFile};

use super::allowance::{Allowance, Tally};
use super::reader::Reader;
use crate::input::fault::shortage;

/// A copy stays in memory while it is no longer than this many buffers.
const BUFFERS_IN_MEMORY: usize = 2;

/// Bytes that are kept in memory while they are few, and then in a file without a name.
pub(in crate::input) struct TemporaryCopy {
    file: SpooledTempFile,
    folder: PathBuf,
    len: u64,
    tally: Tally,
}

impl TemporaryCopy {
    pub fn new(allowance: &Allowance) -> Self {
        let folder = allowance.tmp.as_deref().map_or_else(std::env::temp_dir, PathBuf::from);
        let file = tempfile::spooled_tempfile_in(BUFFERS_IN_MEMORY * allowance.buffer, &folder);
        Self { file, folder, len: 0, tally: allowance.tally.clone() }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.len += bytes.len() as u64;
        self.file.write_all(bytes).map_err(|cause| {
            let folder = self.folder.display();
            shortage(format!("cannot keep a temporary copy of it in {folder}: {cause}"))
        })
    }

    pub fn finish(self) -> SeekableFile {
        let content = match self.file.into_inner() {
            SpooledData::InMemory(cursor) => Content::Memory(cursor.into_inner()),
            SpooledData::OnDisk(file) => {
                self.tally.count_spilled(self.len);
                Content::Copy(file)
            }
        };
        SeekableFile { content: Arc::new(content), len: self.len }
    }
}

enum Content {
    Memory(Vec<u8>),
    Copy(File),
    /// The input itself, whose reads are counted.
    Input(File, Tally),
}

/// Clones share the file.
#[derive(Clone)]
pub(in crate::input) struct SeekableFile {
    content: Arc<Content>,
    pub len: u64,
}

impl SeekableFile {
    pub fn new(file: File, len: u64, tally: &Tally) -> Self {
        Self { content: Arc::new(Content::Input(file, tally.clone())), len }
    }

    /// A temporary copy of all that is left in `reader`.
    pub fn copy_of(mut reader: Reader, allowance: &Allowance) -> io::Result<Self> {
        let mut copy = TemporaryCopy::new(allowance);
        while let bytes @ [_, ..] = reader.fill_buf()? {
            let len = copy.write(bytes).map(|()| bytes.len())?;
            reader.consume(len);
        }
        Ok(copy.finish())
    }

    /// A reader of `len` bytes from `start` on, or of as many of them as there are.
    pub fn range(&self, start: u64, len: u64) -> FileRange {
        FileRange { file: self.clone(), at: start, end: start.saturating_add(len).min(self.len) }
    }

    pub fn whole(&self) -> FileRange {
        self.range(0, self.len)
    }

    /// The same for an input that may have grown since it was opened.
    pub fn to_its_end(&self) -> FileRange {
        FileRange { end: u64::MAX, ..self.whole() }
    }
}

/// Its positions are those of the whole file.
pub(in crate::input) struct FileRange {
    file: SeekableFile,
    at: u64,
    end: u64,
}

impl Read for FileRange {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let wanted = self.end.saturating_sub(self.at).min(out.len() as u64) as usize;
        let out = &mut out[..wanted];
        let len = match &*self.file.content {
            _ if wanted == 0 => 0,
            Content::Memory(bytes) => (&bytes[self.at as usize..]).read(out)?,
            Content::Copy(file) => file.read_at(out, self.at)?,
            Content::Input(file, tally) => {
                file.read_at(out, self.at).inspect(|&len| tally.count_read(len))?
            }
        };
        self.at += len as u64;
        Ok(len)
    }
}

impl Seek for FileRange {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let at = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::Current(step) => self.at.checked_add_signed(step),
            SeekFrom::End(step) => self.end.checked_add_signed(step),
        };
        self.at = at.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.at)
    }
}
