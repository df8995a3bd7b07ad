//! Compressed inputs, known by their first bytes and unpacked within a limit on memory.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use super::reader::Reader;

/// The most layers of compression. It stops an archive that unpacks to itself.
const MAX_LAYERS: usize = 4;

/// The memory that bzip2 takes for its largest blocks.
const BZIP2_MEMORY: usize = 3_700_000;

pub(super) const EXTENSIONS: [&str; 7] = ["gz", "bgz", "bgzf", "zst", "zstd", "xz", "bz2"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Compression {
    /// It checks as much of each header as is fixed, since token arrays can start with anything.
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, 8, 0..0x20, ..] | [0x1F, 0x8B, 8] => Some(Self::Gzip),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                let (block, end) = (b"1AY&SY", b"\x17\x72\x45\x38\x50\x90");
                (block.starts_with(rest) || end.starts_with(rest)).then_some(Self::Bzip2)
            }
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    fn decoder(self, packed: Reader, memory: usize) -> io::Result<Box<dyn Read + Send>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Zstd => {
                let mut decoder = zstd::stream::read::Decoder::with_buffer(packed)?;
                decoder.window_log_max((memory | 1).ilog2().clamp(10, 31))?;
                Box::new(decoder)
            }
            Self::Xz => {
                use liblzma::stream::{CONCATENATED, Stream};
                let stream = Stream::new_stream_decoder(memory as u64, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(packed, stream))
            }
            Self::Bzip2 if memory < BZIP2_MEMORY => return Err(self.too_large(memory)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
        })
    }

    fn too_large(self, memory: usize) -> io::Error {
        let name = self.name();
        let cause = format!(
            "this {name} data needs more than the {} KiB that the budget leaves for unpacking; \
             raise --memory, or unpack it with {name} into a pipe",
            memory >> 10
        );
        io::Error::new(ErrorKind::OutOfMemory, cause)
    }
}

/// A decoder whose errors name their cause.
struct Unpacker {
    decoder: Box<dyn Read + Send>,
    compression: Compression,
    memory: usize,
}

impl Read for Unpacker {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|error| {
            let name = self.compression.name();
            let cause = match error.kind() {
                ErrorKind::OutOfMemory => return error,
                _ if error.raw_os_error().is_some() => return error,
                // Neither library gives its limit on memory an error kind.
                _ if error.to_string().contains("memory") => {
                    return self.compression.too_large(self.memory);
                }
                ErrorKind::UnexpectedEof => format!("the {name} data is cut off"),
                _ => format!("the {name} data is damaged ({error})"),
            };
            io::Error::new(ErrorKind::InvalidData, cause)
        })
    }
}

/// The content of `reader`. The decoders' windows take at most `memory` bytes together.
pub(super) fn unpack(mut reader: Reader, mut memory: usize, buffer: usize) -> io::Result<Reader> {
    for _ in 0..=MAX_LAYERS {
        let Some(compression) = Compression::of(reader.peek(10)) else { return Ok(reader) };
        let decoder = compression.decoder(reader, memory)?;
        reader = Reader::new(Unpacker { decoder, compression, memory }, buffer);
        if compression != Compression::Gzip {
            memory /= 4;
        }
    }
    let cause = format!("it is compressed more than {MAX_LAYERS} times over");
    Err(io::Error::new(ErrorKind::InvalidData, cause))
}

/// Whether `head` is all that is left of an archive that was cut off within its signature.
pub(super) fn is_stump(head: &[u8]) -> bool {
    let signatures: [&[u8]; 4] = [b"\x1F\x8B", b"\x28\xB5\x2F", b"\xFD7zXZ", b"BZh"];
    signatures.iter().any(|signature| signature.starts_with(head))
}

/// Whether a file that starts with `head` is BGZF and lacks the empty block that ends one. Such a
/// file is valid gzip even if it was cut off between blocks.
pub(super) fn lacks_bgzf_end(head: &[u8], path: &Path) -> bool {
    let is_bgzf = matches!(head, [0x1F, 0x8B, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', ..]);
    let last_size = || -> io::Result<[u8; 4]> {
        let (mut file, mut size) = (File::open(path)?, [0; 4]);
        file.seek(SeekFrom::End(-4))?;
        file.read_exact(&mut size).map(|()| size)
    };
    is_bgzf && path.is_file() && last_size().is_ok_and(|size| size != [0; 4])
}
