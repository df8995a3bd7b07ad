//! The compression libraries behind one interface. A decoder reads one stream (a member of gzip, a
//! frame of zstd), checks its checksum, and gives the source back at the byte after it.

use std::io::{self, BufRead, ErrorKind, Read};

use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};
use bzip2::bufread::BzDecoder;
use flate2::bufread::{DeflateDecoder, GzDecoder};
use liblzma::bufread::XzDecoder;
use liblzma::stream::Stream;
use lz4_flex::frame::FrameDecoder;

use super::compression::{Compression, HEADER, LEGACY_LZ4};
use super::reader::Reader;
use crate::input::fault::shortage;
use crate::size::Size;

/// The largest window that the zstd library takes, as a power of two.
const MAX_ZSTD_WINDOW_LOG: u32 = if cfg!(target_pointer_width = "64") { 31 } else { 30 };

/// The source of a decoder.
pub(super) struct Packed {
    pub reader: Reader,
    /// Whether the decoder has asked for more than there is.
    pub ran_out: bool,
    /// The last four bytes consumed, as a little-endian number.
    pub last_word: u32,
}

impl BufRead for Packed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.reader.fill_buf().inspect(|bytes| self.ran_out = bytes.is_empty())
    }

    fn consume(&mut self, len: usize) {
        for &byte in &self.reader.peek(len)[len.saturating_sub(size_of::<u32>())..] {
            self.last_word = self.last_word >> 8 | u32::from(byte) << 24;
        }
        self.reader.consume(len);
    }
}

impl Read for Packed {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

pub(super) trait Decoder: Read + Send {
    fn into_source(self: Box<Self>) -> Packed;
}

macro_rules! decoders {
    ($($decoder:ty => $source:expr,)*) => {$(
        impl Decoder for $decoder {
            fn into_source(self: Box<Self>) -> Packed {
                $source(*self)
            }
        }
    )*};
}

decoders! {
    Packed => std::convert::identity,
    GzDecoder<Packed> => Self::into_inner,
    DeflateDecoder<Packed> => Self::into_inner,
    BzDecoder<Packed> => Self::into_inner,
    XzDecoder<Packed> => Self::into_inner,
    zstd::stream::read::Decoder<'static, Packed> => Self::into_inner,
    Lz4 => |it: Self| it.frame.into_inner(),
    Brotli => |it: Self| it.source,
}

/// A decoder of the stream that `reader` is at, whose window takes at most `memory` bytes.
pub(super) fn open(
    compression: Compression,
    mut reader: Reader,
    memory: usize,
) -> io::Result<Box<dyn Decoder>> {
    let head = reader.peek(HEADER);
    let (window, is_legacy) = (compression.window(head), head.starts_with(LEGACY_LZ4));
    if window > memory as u64 {
        return Err(too_large(compression, Some(window), memory));
    }
    let source = Packed { reader, ran_out: false, last_word: 0 };
    Ok(match compression {
        Compression::Stored => Box::new(source),
        Compression::Gzip => Box::new(GzDecoder::new(source)),
        Compression::Deflate => Box::new(DeflateDecoder::new(source)),
        Compression::Bzip2 => Box::new(BzDecoder::new(source)),
        Compression::Zstd => {
            let mut decoder = zstd::stream::read::Decoder::with_buffer(source)?.single_frame();
            decoder.window_log_max(MAX_ZSTD_WINDOW_LOG)?;
            Box::new(decoder)
        }
        Compression::Xz => {
            Box::new(XzDecoder::new_stream(source, Stream::new_stream_decoder(memory as u64, 0)?))
        }
        Compression::Lzma => {
            Box::new(XzDecoder::new_stream(source, Stream::new_lzma_decoder(memory as u64)?))
        }
        Compression::Lz4 => Box::new(Lz4 { frame: FrameDecoder::new(source), is_legacy }),
        Compression::Brotli => {
            let allocator = StandardAlloc::default;
            let state = BrotliState::new_strict(allocator(), allocator(), allocator());
            Box::new(Brotli { source, state })
        }
    })
}

/// Whether a decoder failed for want of memory.
pub(super) fn lacks_memory(error: &io::Error) -> bool {
    use liblzma::stream::Error::{Mem, MemLimit};
    let of_xz = error.get_ref().and_then(|inner| inner.downcast_ref());
    // The zstd library's errors are only words.
    matches!(of_xz, Some(Mem | MemLimit)) || error.to_string().contains("not enough memory")
}

pub(super) fn too_large(compression: Compression, window: Option<u64>, memory: usize) -> io::Error {
    let (name, left) = (compression.name(), Size(memory as u64));
    let window = window.map(|bytes| format!("{}, which is ", Size(bytes))).unwrap_or_default();
    shortage(format!(
        "this {name} data needs {window}more than the {left} that the budget leaves for \
         unpacking; raise --memory, or unpack it with {name} into a pipe"
    ))
}

/// The library takes a frame that is cut off between two blocks for a whole one.
struct Lz4 {
    frame: FrameDecoder<Packed>,
    /// A legacy frame has no end mark.
    is_legacy: bool,
}

impl Read for Lz4 {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.frame.read(out)? {
            0 if self.frame.get_ref().ran_out && !self.is_legacy => {
                Err(ErrorKind::UnexpectedEof.into())
            }
            len => Ok(len),
        }
    }
}

/// The library's own reader takes more of the source than the stream holds.
struct Brotli {
    source: Packed,
    state: BrotliState<StandardAlloc, StandardAlloc, StandardAlloc>,
}

impl Read for Brotli {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let bytes = self.source.fill_buf()?;
            let (is_at_end, mut read, mut written) = (bytes.is_empty(), 0, 0);
            let result = BrotliDecompressStream(
                &mut bytes.len(),
                &mut read,
                bytes,
                &mut out.len(),
                &mut written,
                out,
                &mut 0,
                &mut self.state,
            );
            if let BrotliResult::ResultFailure = result {
                return Err(io::Error::other("it breaks the format's rules"));
            }
            self.source.consume(read);
            match result {
                BrotliResult::NeedsMoreInput if written == 0 && is_at_end => {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
                BrotliResult::NeedsMoreInput if written == 0 => {}
                _ => return Ok(written),
            }
        }
    }
}
