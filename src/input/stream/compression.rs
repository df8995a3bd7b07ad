//! The kinds of compression: their signatures, and the memory that their headers ask for.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use byteorder::{ByteOrder, LittleEndian};

/// The bytes that hold any signature, and the size of the window.
pub(super) const HEADER: usize = 18;

/// The memory that bzip2 takes for its largest blocks.
const BZIP2_MEMORY: u64 = 3_700_000;

/// An LZMA header that announces more bytes than this is taken for something else, as xz does.
const MAX_LZMA_SIZE: u64 = 1 << 38;

pub(super) const LEGACY_LZ4: &[u8] = b"\x02\x21\x4C\x18";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::input) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
    Lzma,
    /// It has no signature, so only a file's name tells it.
    Brotli,
    /// The usual method of zip members: gzip without its header and checksum.
    Deflate,
    /// A zip member that is kept as it is.
    Stored,
}

impl Compression {
    /// It checks as much of each header as is fixed, since binary files can start with anything.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, 8, 0..0x20, ..] | [0x1F, 0x8B, 8] => Some(Self::Gzip),
            // The second is a skippable frame, which LZ4 has too.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x04, 0x22, 0x4D, 0x18, ..] => Some(Self::Lz4),
            _ if head.starts_with(LEGACY_LZ4) => Some(Self::Lz4),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                let (block, end) = (b"1AY&SY", b"\x17\x72\x45\x38\x50\x90");
                let rest = &rest[..rest.len().min(block.len())];
                (block.starts_with(rest) || end.starts_with(rest)).then_some(Self::Bzip2)
            }
            // The usual properties, a dictionary of whole 64 KiB, the size, and the coder's zero.
            [0x5D, 0, 0, low, high, rest @ ..] if rest.get(8) == Some(&0) => {
                let size = LittleEndian::read_u64(rest);
                let is_possible = size == u64::MAX || (1..MAX_LZMA_SIZE).contains(&size);
                (is_possible && low | high != 0).then_some(Self::Lzma)
            }
            _ => None,
        }
    }

    /// The kind that an extension in lower case announces.
    pub fn by_extension(extension: &str) -> Option<Self> {
        Some(match extension {
            "gz" | "gzip" | "bgz" | "bgzf" | "tgz" => Self::Gzip,
            "zst" | "zstd" | "tzst" => Self::Zstd,
            "xz" | "txz" => Self::Xz,
            "bz2" | "tbz" | "tbz2" => Self::Bzip2,
            "lz4" => Self::Lz4,
            "lzma" => Self::Lzma,
            "br" => Self::Brotli,
            _ => return None,
        })
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
            Self::Lzma => "lzma",
            Self::Brotli => "brotli",
            Self::Deflate | Self::Stored => "zip",
        }
    }

    /// Whether its decoder's memory is too little to count.
    pub(super) fn is_light(self) -> bool {
        matches!(self, Self::Gzip | Self::Deflate | Self::Stored)
    }

    /// The memory for a stream that starts with `head`. The xz library checks for itself.
    pub(super) fn window(self, head: &[u8]) -> u64 {
        match (self, head) {
            (Self::Bzip2, _) => BZIP2_MEMORY,
            (Self::Zstd, [0x28, _, _, _, descriptor, rest @ ..]) => zstd_window(*descriptor, rest),
            // A packed block and an unpacked one, of 8 MiB each.
            (Self::Lz4, _) if head.starts_with(LEGACY_LZ4) => 16 << 20,
            // A packed block and up to two unpacked ones, of 64 KiB to 4 MiB each.
            (Self::Lz4, [_, _, _, _, _, sizes, ..]) => 3 << (8 + 2 * (sizes >> 4 & 7)),
            (Self::Brotli, [first, ..]) => 1 << brotli_window_bits(*first),
            _ => 0,
        }
    }
}

/// RFC 8878, section 3.1.1.1. `rest` follows the frame header's descriptor.
fn zstd_window(descriptor: u8, rest: &[u8]) -> u64 {
    let is_single_segment = descriptor & 0x20 != 0;
    if !is_single_segment {
        let (exponent, eighths) = rest.first().map_or((0, 0), |byte| (byte >> 3, byte & 7));
        return (1 << (10 + exponent)) / 8 * (8 + u64::from(eighths));
    }
    // The window is then the whole content, whose size follows the dictionary's id.
    let (id_len, size_len) = ([0, 1, 2, 4][usize::from(descriptor & 3)], 1 << (descriptor >> 6));
    rest.get(id_len..id_len + size_len).map_or(0, |size| LittleEndian::read_uint(size, size_len))
}

/// RFC 7932, section 9.1. The few sizes below 128 KiB are rounded up.
fn brotli_window_bits(first: u8) -> u8 {
    if first & 1 == 0 { 16 } else { 17 + (first >> 1 & 7) }
}

/// Whether `head` is all that is left of a stream that was cut off within its signature.
pub(in crate::input) fn is_stump(head: &[u8]) -> bool {
    let signatures: [&[u8]; 5] =
        [b"\x1F\x8B", b"\x28\xB5\x2F", b"\xFD7zXZ", b"BZh", b"\x04\x22\x4D"];
    !head.is_empty() && signatures.iter().any(|signature| signature.starts_with(head))
}

/// Whether a file that starts with `head` is BGZF and lacks the empty block that ends one. Such a
/// file is valid gzip even if it was cut off between blocks.
pub(in crate::input) fn lacks_bgzf_end(head: &[u8], path: &Path) -> bool {
    let is_bgzf = matches!(head, [0x1F, 0x8B, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', ..]);
    let last_size = || -> io::Result<[u8; 4]> {
        let (mut file, mut size) = (File::open(path)?, [0; 4]);
        file.seek(SeekFrom::End(-4))?;
        file.read_exact(&mut size).map(|()| size)
    };
    is_bgzf && path.is_file() && last_size().is_ok_and(|size| size != [0; 4])
}
