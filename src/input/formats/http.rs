//! The body of an HTTP response, as a browser would get it: without chunks and compression.
//!
//! Some crawlers store the decoded body under the headers that it came with. So a header counts
//! only if the body starts as it says.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::{GzDecoder, ZlibDecoder};

use super::record::Out;
use crate::input::fault::{Parsed, invalid, shortage};
use crate::input::stream::Allowance;

/// The longest line of a header or before a chunk. The rest of a longer one counts as another.
const MAX_LINE: u64 = 64 << 10;

/// The bytes of a body that are looked at.
const HEAD: u64 = 32;

/// The largest window of Brotli, which is twice what HTTP allows zstd.
const WINDOW_LOG: u32 = 24;

const BUFFER: usize = 8 << 10;

/// The value in `line`, if that is the header `name`.
pub(super) fn header_value<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let (key, rest) = line.split_at_checked(name.len())?;
    let value = rest.strip_prefix(b":").filter(|_| key.eq_ignore_ascii_case(name.as_bytes()))?;
    Some(value.trim_ascii())
}

/// Passes on the body of `block` if that is a response, and else all of it.
pub(super) fn copy_body(
    block: &mut dyn BufRead,
    is_http: bool,
    allowance: &Allowance,
    out: Out,
) -> Parsed<()> {
    let mut body: Box<dyn BufRead> = Box::new(block);
    if is_http {
        body = decode(body, allowance)?;
    }
    while let bytes @ [_, ..] = body.fill_buf()? {
        let len = out.write(bytes).map(|()| bytes.len())?;
        allowance.tally.count_unpacked(len)?;
        body.consume(len);
    }
    Ok(())
}

fn read_line(source: &mut dyn BufRead, line: &mut Vec<u8>) -> io::Result<()> {
    line.clear();
    source.take(MAX_LINE).read_until(b'\n', line).map(drop)
}

type Body<'a> = Box<dyn BufRead + 'a>;

/// The first bytes of `body`, and the whole of it.
fn look_at(mut body: Body<'_>) -> io::Result<(Vec<u8>, Body<'_>)> {
    let mut head = Vec::new();
    match body.by_ref().take(HEAD).read_to_end(&mut head) {
        // The body gives that error again after these bytes.
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(error),
        _ => Ok((head.clone(), Box::new(io::Cursor::new(head).chain(body)))),
    }
}

fn decode<'a>(mut response: Body<'a>, allowance: &Allowance) -> io::Result<Body<'a>> {
    let (mut line, mut is_chunked, mut coding) = (Vec::new(), false, Vec::new());
    while !read_line(&mut response, &mut line).map(|()| line.trim_ascii().is_empty())? {
        let transfer = header_value(&line, "Transfer-Encoding");
        is_chunked |= transfer.is_some_and(|value| value.eq_ignore_ascii_case(b"chunked"));
        if let Some(value) = header_value(&line, "Content-Encoding") {
            coding = value.to_ascii_lowercase();
        }
    }
    let (mut head, mut body) = look_at(response)?;
    if is_chunked
        && head.split_inclusive(|&byte| byte == b'\n').next().and_then(chunk_len).is_some()
    {
        (head, body) = look_at(buffered(Chunks { source: body, left: Some(0), line }))?;
    }
    let is_text = encoding_rs::Encoding::utf8_valid_up_to(&head) + 3 >= head.len();
    Ok(match (&coding[..], &head[..]) {
        (b"gzip" | b"x-gzip", [0x1F, 0x8B, ..]) => buffered(GzDecoder::new(body)),
        (b"deflate", [0x78, 0x01 | 0x5E | 0x9C | 0xDA, ..]) => buffered(ZlibDecoder::new(body)),
        (b"br" | b"zstd" | b"deflate", _) if is_text => body,
        (b"br" | b"zstd", _) if allowance.memory >> WINDOW_LOG == 0 => {
            return Err(shortage("a page needs 16 MiB for unpacking; raise --memory"));
        }
        (b"deflate", _) => buffered(flate2::bufread::DeflateDecoder::new(body)),
        (b"br", _) => buffered(brotli_decompressor::Decompressor::new(body, BUFFER)),
        (b"zstd", _) => {
            let mut decoder = zstd::stream::read::Decoder::with_buffer(body)?;
            decoder.window_log_max(WINDOW_LOG)?;
            buffered(decoder)
        }
        _ => body,
    })
}

fn buffered<'a>(source: impl Read + 'a) -> Body<'a> {
    Box::new(BufReader::with_capacity(BUFFER, source))
}

/// The length on the line before a chunk.
fn chunk_len(line: &[u8]) -> Option<u64> {
    let digits = line.split(|&byte| byte == b';').next()?.trim_ascii();
    u64::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

/// The content of a body in chunked transfer coding.
struct Chunks<'a> {
    source: Body<'a>,
    /// The bytes left in the current chunk. None after the last.
    left: Option<u64>,
    line: Vec<u8>,
}

impl Read for Chunks<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.left == Some(0) {
            read_line(&mut self.source, &mut self.line)?;
            if self.line.is_empty() {
                return Err(ErrorKind::UnexpectedEof.into());
            } else if !self.line.trim_ascii().is_empty() {
                let len = chunk_len(&self.line).ok_or_else(|| invalid("a chunk has no length"))?;
                self.left = Some(len).filter(|&len| len > 0);
            }
        }
        let Some(left) = &mut self.left else { return Ok(0) };
        let len = self.source.by_ref().take(*left).read(out)?;
        *left -= len as u64;
        if len == 0 && !out.is_empty() { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(len) }
    }
}
