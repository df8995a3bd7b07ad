//! Small files that are replaced in one step: the manifest and the checkpoint.
//!
//! A record is text: a line that names its kind and format version, a line of JSON, spaces up to
//! a whole number of blocks, and the CRC-32 of all that in eight hexadecimal digits.

use std::io;
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::storage::{Buffer, Device, FORMAT_VERSION, MIN_BLOCK_SIZE, Storage, unsupported};
use crate::{Error, Result};

/// Room for some 50,000 segments.
const MAX_BYTES: u64 = 32 << 20;
const TRAILER_BYTES: usize = 9;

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
        // Direct I/O reads whole blocks only. A ragged end fails the checksum all the same.
        let whole = size as usize / MIN_BLOCK_SIZE * MIN_BLOCK_SIZE;
        let ragged = storage.is_unbuffered() && whole != size as usize;
        let mut bytes = Buffer::zeroed(size as usize);
        file.read_at(0, if ragged { &mut bytes[..whole] } else { &mut bytes }).map_err(failed)?;
        Ok(Some((decode(&path, Self::NAME, &bytes)?, size)))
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
    let file = device.create(&draft, name)?;
    file.write_blocks(0, &encode(name, version, json, device.block_size()))?;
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

fn trailer(contents: &[u8]) -> String {
    format!("{:08x}\n", crc32fast::hash(contents))
}

fn encode(name: &str, version: u32, json: &[u8], block_size: usize) -> Vec<u8> {
    let mut bytes = [format!("coverdex {name} {version}\n").as_bytes(), json, b"\n"].concat();
    bytes.resize((bytes.len() + TRAILER_BYTES).next_multiple_of(block_size) - TRAILER_BYTES, b' ');
    bytes.extend(trailer(&bytes).into_bytes());
    bytes
}

fn decode<T: DeserializeOwned>(path: &Path, name: &str, bytes: &[u8]) -> Result<T> {
    let (first_line, _) = bytes.split_at(memchr::memchr(b'\n', bytes).unwrap_or(0));
    let version = str::from_utf8(first_line)
        .ok()
        .and_then(|line| line.strip_prefix(&format!("coverdex {name} "))?.parse::<u64>().ok())
        .ok_or_else(|| Error::corrupt(path, format!("it does not begin as a {name} does")))?;
    // A later format need keep nothing but the first line.
    if version > FORMAT_VERSION.into() {
        return Err(unsupported(path, "format version", version));
    }
    let (contents, end) = bytes.split_at(bytes.len().saturating_sub(TRAILER_BYTES));
    let json = contents.get(first_line.len()..).filter(|_| end == trailer(contents).as_bytes());
    let json = json.ok_or_else(|| Error::corrupt(path, "it fails its checksum"))?;
    serde_json::from_slice(json).map_err(|cause| Error::corrupt(path, cause))
}
