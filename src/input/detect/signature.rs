//! What the first bytes of a file say, before any decoding.

use byteorder::{ByteOrder, LittleEndian};

use super::name::FileName;
use crate::input::format::Format;
use crate::input::formats::NPY_MAGIC;
use crate::input::stream::Compression;

/// The bytes that are looked at.
pub(super) const HEAD: usize = 1024;

/// How formats start that hold text in a way that is not read here.
const UNREAD: [&[u8]; 16] = [
    b"7z\xBC\xAF\x27\x1C",
    b"Rar!\x1A\x07",
    b"LZIP\x01",
    b"\x1F\x9D\x90",
    b"\xFF\x06\0\0sNaPpY",
    b"BAM\x01",
    b"CRAM\x03",
    b"\x43\x27\x41\x1A",
    b"%PDF-",
    b"Obj\x01",
    b"FEA1\0",
    b"\x89HDF\r\n",
    b"SQLite format 3\0",
    b"\xD0\xCF\x11\xE0",
    b"# STOCKHOLM 1",
    b"ID   ",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum ArchiveKind {
    Tar,
    Zip,
}

impl ArchiveKind {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, 0, 0, ..] => Some(Self::Zip),
            _ => head.first_chunk().is_some_and(Self::is_tar_header).then_some(Self::Tar),
        }
    }

    pub(super) fn by_name(name: &FileName) -> Option<Self> {
        name.says_archive().then(|| if name.extension() == "tar" { Self::Tar } else { Self::Zip })
    }

    /// Whether the block has a tar header's checksum, which old archives have for a signature.
    pub fn is_tar_header(block: &[u8; 512]) -> bool {
        let mut header = tar::Header::from_byte_slice(block).clone();
        header.cksum().is_ok_and(|stated| {
            header.set_cksum();
            header.cksum().is_ok_and(|computed| computed == stated)
        })
    }
}

/// Whether it has no control characters but those of text, in whatever encoding.
pub(super) fn is_text(head: &[u8]) -> bool {
    !head.iter().any(|byte| matches!(byte, 0..=6 | 0x0E..=0x19 | 0x1C..=0x1F))
}

/// The same, and UTF-8 but for a character that is cut at the end.
pub(super) fn is_utf8_text(head: &[u8]) -> bool {
    is_text(head) && !str::from_utf8(head).is_err_and(|error| error.error_len().is_some())
}

/// The format that describes itself in `head`. For NumPy, the header still has to tell the width.
pub(super) fn signed_format(head: &[u8]) -> Option<Format> {
    Some(match head {
        _ if head.starts_with(NPY_MAGIC) => Format::U32,
        [b'W', b'A', b'R', b'C', b'/', b'0' | b'1', b'.', rest @ ..] => {
            let after_version = rest.iter().find(|byte| !byte.is_ascii_digit())?;
            b"\r\n".contains(after_version).then_some(Format::Warc)?
        }
        [b'P', b'A', b'R', b'1' | b'E', ..] if !is_text(head) => Format::Parquet,
        _ if head.starts_with(b"ARROW1\0\0") => Format::Arrow,
        // An Arrow stream: the marker, a padded length, and the small offset of a FlatBuffer's root.
        [0xFF, 0xFF, 0xFF, 0xFF, a, b, c, 0, 4..=64, 0, 0, 0, ..] => {
            let len = LittleEndian::read_u24(&[*a, *b, *c]);
            (len >= 32 && len.is_multiple_of(8)).then_some(Format::Arrow)?
        }
        _ => return None,
    })
}

pub(super) fn is_unread_format(head: &[u8]) -> bool {
    UNREAD.iter().any(|signature| head.starts_with(signature))
}

pub(super) fn is_lfs_pointer(head: &[u8]) -> bool {
    head.starts_with(b"version https://git-lfs.")
}

/// Whether a build would not store these bytes as they are, going by their start and their name.
pub(in crate::input) fn is_packed_or_parsed(bytes: &[u8], name: &FileName) -> bool {
    let head = &bytes[..bytes.len().min(HEAD)];
    Compression::of(head).is_some() || signed_format(head).or(name.settled_format()).is_some()
}
