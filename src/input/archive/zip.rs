//! Zip, by its central directory.
//!
//! The `zip` crate reads the directory, which is copied to a temporary file since it grows with the
//! number of members. Their content goes through this crate's own decoders, which keep to the
//! budget and can hold a member back until its checksum has held.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use ::zip::CompressionMethod;
use ::zip::read::{Config, ZipFileEntry};
use ::zip::result::ZipError;
use ::zip::unstable::read::ZipIterable;
use bytemuck::{Pod, Zeroable};
use byteorder::{ByteOrder, LittleEndian};

use super::member::{Member, MemberKind};
use crate::input::fault::invalid;
use crate::input::stream::{
    Allowance, Compression, FileRange, Reader, SeekableFile, TemporaryCopy, Unpacker,
};

/// A member's own header, which ends with the lengths of the name and the extra field after it.
const LOCAL_HEADER: usize = 30;

/// An entry of the directory. Its name follows it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct DirectoryEntry {
    start: u64,
    packed_size: u64,
    size: u64,
    crc: u32,
    name_len: u32,
    method: u16,
    is_encrypted: u16,
    is_folder: u16,
    is_link: u16,
}

pub(super) struct Zip {
    file: SeekableFile,
    directory: BufReader<FileRange>,
    current: DirectoryEntry,
}

fn explain(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(cause) if cause.raw_os_error().is_some() => cause,
        ZipError::UnsupportedArchive(cause) => {
            invalid(format!("it is a kind of zip that is not read ({cause})"))
        }
        other => invalid(format!("the zip archive is damaged or cut off ({other})")),
    }
}

fn copy_entry(entry: &ZipFileEntry, copy: &mut TemporaryCopy) -> io::Result<()> {
    // A name is UTF-8 or, from old tools, code page 437. The first is often not marked.
    let decoded = entry.name().ok().filter(|_| str::from_utf8(entry.name_raw()).is_err());
    let name = decoded.as_deref().map_or(entry.name_raw(), str::as_bytes);
    #[allow(deprecated, reason = "the crate has names only for the methods that it decodes itself")]
    let method = entry.compression().to_u16();
    let fixed = DirectoryEntry {
        start: entry.header_start(),
        packed_size: entry.compressed_size(),
        size: entry.size(),
        crc: entry.crc32(),
        name_len: name.len() as u32,
        method,
        is_encrypted: entry.encrypted().into(),
        is_folder: entry.is_dir().into(),
        is_link: entry.is_symlink().into(),
    };
    copy.write(&[bytemuck::bytes_of(&fixed), name].concat())
}

impl Zip {
    pub fn open(file: SeekableFile, allowance: &Allowance) -> io::Result<Self> {
        let mut entries = ZipIterable::try_new(file.whole(), Config::default()).map_err(explain)?;
        let mut copy = TemporaryCopy::new(allowance);
        for entry in entries.files().map_err(explain)? {
            copy_entry(&entry.map_err(explain)?, &mut copy)?;
        }
        Ok(Self {
            file,
            directory: BufReader::new(copy.finish().whole()),
            current: Zeroable::zeroed(),
        })
    }

    pub fn next_member(&mut self) -> io::Result<Option<Member>> {
        if self.directory.fill_buf()?.is_empty() {
            return Ok(None);
        }
        self.directory.read_exact(bytemuck::bytes_of_mut(&mut self.current))?;
        let DirectoryEntry { size, name_len, is_folder, is_link, .. } = self.current;
        let mut name = vec![0; name_len as usize];
        self.directory.read_exact(&mut name)?;
        let kind = match (is_folder, is_link) {
            (1, _) if size == 0 => MemberKind::Folder,
            (_, 1) => MemberKind::Link,
            _ => MemberKind::File,
        };
        Ok(Some(Member { name, kind, size }))
    }

    /// The content of the current member. Its decoder's window comes out of `allowance`.
    pub fn content(&self, allowance: &mut Allowance) -> io::Result<Reader> {
        let DirectoryEntry { start, packed_size, size, crc, method, is_encrypted, .. } =
            self.current;
        if is_encrypted == 1 {
            return Err(invalid("it is encrypted; extract it with its password first"));
        }
        let mut header = Vec::new();
        self.file.range(start, LOCAL_HEADER as u64).read_to_end(&mut header)?;
        let Some(lengths) = header.strip_prefix(b"PK\x03\x04").and_then(|it| it.get(22..26)) else {
            return Err(invalid(format!(
                "the zip archive is damaged: no member starts at byte {start}"
            )));
        };
        let skipped =
            lengths.chunks(2).map(|len| u64::from(LittleEndian::read_u16(len))).sum::<u64>();
        let mut packed = self.file.range(start + LOCAL_HEADER as u64 + skipped, packed_size);
        // The numbers are those of section 4.4.5 of PKWARE's APPNOTE.
        let (compression, prefix) = match method {
            _ if packed_size == 0 => (Compression::Stored, Vec::new()),
            0 => (Compression::Stored, Vec::new()),
            8 => (Compression::Deflate, Vec::new()),
            12 => (Compression::Bzip2, Vec::new()),
            14 => (Compression::Lzma, lzma_header(&mut packed, size)?),
            93 => (Compression::Zstd, Vec::new()),
            95 => (Compression::Xz, Vec::new()),
            _ => {
                let name = CompressionMethod::name_from_u16(method);
                return Err(invalid(format!(
                    "its compression, {name}, is not read; extract it with unzip"
                )));
            }
        };
        let buffer = size.max(packed_size).saturating_add(1).min(allowance.buffer as u64) as usize;
        let source = Reader::new(Cursor::new(prefix).chain(packed), buffer);
        Ok(Unpacker::new(compression, source, Some((crc, size)), allowance)?.into_reader(buffer))
    }
}

/// Turns zip's header of LZMA data (a version, a length, the properties) into that of `.lzma`.
fn lzma_header(packed: &mut FileRange, size: u64) -> io::Result<Vec<u8>> {
    let mut header = [0; 9];
    packed.read_exact(&mut header)?;
    Ok([&header[4..], &size.to_le_bytes()].concat())
}
