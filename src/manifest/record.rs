//! Small files that are replaced in one step: the manifest and the checkpoint.
//!
//! A record is text: a line that names its kind and format version, a line of JSON, spaces up to
//! a whole number of blocks, and the CRC-32 of all that in eight hexadecimal digits.

use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::size::Size;
use crate::storage::{
    Buffer, Device, FORMAT_VERSION, MIN_BLOCK_SIZE, Storage, StorageFile, unsupported,
};
use crate::{Error, Result};

/// Room for some 40,000 segments.
const MAX_BYTES: u64 = 32 << 20;
const TRAILER_BYTES: usize = 9;
/// A record is read this much at a time.
const CHUNK_BYTES: u64 = 256 << 10;

/// What is kept in a file of its own.
pub(crate) trait Record: Serialize + DeserializeOwned {
    /// The file's name, and its label in the counts.
    const NAME: &'static str;

    /// The oldest format whose readers can use it.
    fn format_version(&self) -> u32 {
        FORMAT_VERSION
    }

    /// The record in `folder` with the length of its file, if there is one.
    fn read(storage: &dyn Storage, folder: &Path) -> Result<Option<(Self, u64)>> {
        let path = folder.join(Self::NAME);
        let failed = |cause| Error::io(&path, "read", cause);
        let file = match storage.open(&path) {
            Err(cause) if is_absent(&cause) => return Ok(None),
            opened => opened.map_err(failed)?,
        };
        let size = file.size().map_err(failed)?;
        if size == 0 || size > MAX_BYTES {
            return Err(Error::corrupt(&path, format!("it has {size} bytes")));
        }
        let chunks = Chunks::new(&*file, size, storage.is_unbuffered()).map_err(failed)?;
        Ok(Some((decode(&path, Self::NAME, chunks)?, size)))
    }

    /// Puts this record in `folder`. After a crash at any point the file is the old or the new.
    fn write(&self, device: &Device, folder: &Path) -> Result<()> {
        let failed = |cause| Error::io(folder.join(Self::NAME), "write", io::Error::from(cause));
        let json = serde_json::to_vec(self).map_err(failed)?;
        write_json(device, folder, Self::NAME, self.format_version(), &json)
    }
}

pub(crate) fn write_json(
    device: &Device,
    folder: &Path,
    name: &'static str,
    version: u32,
    json: &[u8],
) -> Result<()> {
    let (path, draft) = (folder.join(name), folder.join(draft_name(name)));
    let bytes = encode(name, version, json, device.block_size());
    if bytes.len() as u64 > MAX_BYTES {
        let error = Error::argument(format!("it would pass the limit of {}", Size(MAX_BYTES)));
        return Err(error.at(path).advise("run compact first, to have fewer segments"));
    }
    let file = device.create(&draft, name)?;
    file.write_blocks(0, &bytes)?;
    file.sync()?;
    drop(file);
    device.storage().rename(&draft, &path).map_err(|cause| Error::io(&path, "replace", cause))?;
    sync_folder(device.storage(), folder)
}

/// The name under which a record is written before it takes its place.
pub(crate) fn draft_name(name: &str) -> String {
    format!("{name}.new")
}

pub(crate) fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

pub(crate) fn sync_folder(storage: &dyn Storage, folder: &Path) -> Result<()> {
    storage.sync_folder(folder).map_err(|cause| Error::io(folder, "sync", cause))
}

fn trailer(checksum: u32) -> String {
    format!("{checksum:08x}\n")
}

fn encode(name: &str, version: u32, json: &[u8], block_size: usize) -> Vec<u8> {
    let mut bytes = [format!("coverdex {name} {version}\n").as_bytes(), json, b"\n"].concat();
    bytes.resize((bytes.len() + TRAILER_BYTES).next_multiple_of(block_size) - TRAILER_BYTES, b' ');
    bytes.extend(trailer(crc32fast::hash(&bytes)).into_bytes());
    bytes
}

fn decode<T: DeserializeOwned>(path: &Path, name: &str, mut chunks: Chunks<'_>) -> Result<T> {
    let bytes = &chunks.chunk[..];
    let (first_line, _) = bytes.split_at(memchr::memchr(b'\n', bytes).unwrap_or(0));
    let version = str::from_utf8(first_line)
        .ok()
        .and_then(|line| line.strip_prefix(&format!("coverdex {name} "))?.parse::<u64>().ok())
        .ok_or_else(|| Error::corrupt(path, format!("it does not begin as a {name} does")))?;
    // A later format need keep nothing but the first line.
    if version > FORMAT_VERSION.into() {
        return Err(unsupported(path, "format version", version));
    }
    chunks.unread.start = first_line.len().min(chunks.unread.end);
    let failed = |cause| Error::io(path, "read", cause);
    let parsed = match serde_json::from_reader(BufReader::new(&mut chunks)) {
        Err(cause) if cause.is_io() => return Err(failed(cause.into())),
        parsed => parsed,
    };
    io::copy(&mut chunks, &mut io::sink()).map_err(failed)?;
    if chunks.trailer != trailer(chunks.checksum.finalize()).as_bytes() {
        return Err(Error::corrupt(path, "it fails its checksum"));
    }
    parsed.map_err(|cause| Error::corrupt(path, cause))
}

/// Yields a record's file up to its trailer, and works out the checksum on the way.
struct Chunks<'a> {
    file: &'a dyn StorageFile,
    size: u64,
    is_unbuffered: bool,
    /// Where the next chunk starts.
    offset: u64,
    chunk: Buffer<u8>,
    unread: Range<usize>,
    checksum: crc32fast::Hasher,
    trailer: Vec<u8>,
}

impl<'a> Chunks<'a> {
    /// Reads the first chunk.
    fn new(file: &'a dyn StorageFile, size: u64, is_unbuffered: bool) -> io::Result<Self> {
        let chunk = Buffer::try_zeroed(size.min(CHUNK_BYTES) as usize)?;
        let (offset, unread, checksum, trailer) = Default::default();
        let mut chunks =
            Self { file, size, is_unbuffered, offset, chunk, unread, checksum, trailer };
        chunks.refill().map(|()| chunks)
    }

    fn refill(&mut self) -> io::Result<()> {
        let left = (self.size - self.offset) as usize;
        let len = left.min(self.chunk.len());
        // Direct I/O reads whole blocks only. A ragged end fails the checksum all the same.
        let readable = if self.is_unbuffered { len - len % MIN_BLOCK_SIZE } else { len };
        self.file.read_at(self.offset, &mut self.chunk[..readable])?;
        let (contents, end) =
            self.chunk[..len].split_at(left.saturating_sub(TRAILER_BYTES).min(len));
        self.checksum.update(contents);
        self.trailer.extend_from_slice(end);
        (self.offset, self.unread) = (self.offset + len as u64, 0..contents.len());
        Ok(())
    }
}

impl Read for Chunks<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() && self.offset < self.size {
            self.refill()?;
        }
        let len = (&self.chunk[self.unread.clone()]).read(out)?;
        self.unread.start += len;
        Ok(len)
    }
}
