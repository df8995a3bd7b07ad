//! Byte-order marks, UTF-16 and legacy code pages: all of them become UTF-8.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::reader::{Fault, Parsed, Reader};

/// The bytes from which an encoding is told.
const HEAD: usize = 1024;

const REPLACEMENT: &[u8] = "\u{FFFD}".as_bytes();

/// The encoding that a byte-order mark announces, unless the file is binary and only starts so.
fn marked(head: &[u8]) -> Parsed<Option<(&'static Encoding, usize)>> {
    if let [0xFF, 0xFE, 0, 0, _, _, 0, 0, ..] | [0, 0, 0xFE, 0xFF, 0, 0, ..] = head {
        return Err(Fault::file("it is UTF-32; convert it to UTF-8, or pass --format raw"));
    }
    Ok(Encoding::for_bom(head).filter(|&(encoding, _)| {
        let is_text = || {
            let mut decoder = encoding.new_decoder_without_bom_handling();
            let mut text = [0; 2 * HEAD];
            let (result, _, len) =
                decoder.decode_to_utf8_without_replacement(head, &mut text, false);
            result == DecoderResult::InputEmpty && !text[..len].contains(&0)
        };
        encoding == UTF_8 || is_text()
    }))
}

/// The kind of UTF-16 in which the file would start with mostly ASCII text, if it has no mark.
pub(super) fn unmarked_utf16(reader: &mut Reader) -> Option<&'static Encoding> {
    let units = reader.peek(HEAD).as_chunks::<2>().0;
    let fits = |unit_of: fn([u8; 2]) -> u16| {
        let units = || units.iter().map(|&unit| unit_of(unit));
        let ascii = units().filter(|unit| matches!(unit, 9 | 10 | 13 | 32..127)).count();
        ascii >= 2 && 2 * ascii > units().len() && units().all(|unit| unit >= 9)
    };
    if fits(u16::from_le_bytes) {
        Some(UTF_16LE)
    } else {
        fits(u16::from_be_bytes).then_some(UTF_16BE)
    }
}

/// The text of `reader` in UTF-8, if a mark or else `fallback` says how. Each invalid sequence
/// becomes U+FFFD and adds to `repairs`. UTF-8 itself is passed on as it is.
pub(super) fn decode(
    mut reader: Reader,
    fallback: Option<&'static Encoding>,
    repairs: &Arc<AtomicU64>,
    buffer: usize,
) -> Parsed<Reader> {
    let (encoding, mark) = marked(reader.peek(HEAD))?.unwrap_or((fallback.unwrap_or(UTF_8), 0));
    reader.consume(mark);
    if encoding == UTF_8 {
        return Ok(reader);
    }
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    let (text, repairs) = (io::Cursor::default(), Arc::clone(repairs));
    Ok(Reader::new(Transcoder { reader, decoder, text, repairs }, buffer))
}

struct Transcoder {
    reader: Reader,
    /// None after the end.
    decoder: Option<Decoder>,
    text: io::Cursor<Vec<u8>>,
    repairs: Arc<AtomicU64>,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let (Some(decoder), []) = (&mut self.decoder, self.text.fill_buf()?) {
            let bytes = self.reader.fill_buf()?;
            let last = bytes.is_empty();
            self.text.set_position(0);
            let text = self.text.get_mut();
            text.resize(4 * HEAD, 0);
            let (result, read, len) = decoder.decode_to_utf8_without_replacement(bytes, text, last);
            text.truncate(len);
            self.reader.consume(read);
            match result {
                DecoderResult::Malformed(..) => {
                    text.extend_from_slice(REPLACEMENT);
                    self.repairs.fetch_add(1, Relaxed);
                }
                DecoderResult::InputEmpty if last => self.decoder = None,
                _ => {}
            }
        }
        self.text.read(out)
    }
}

/// Finds the first byte of a stream that is not UTF-8. A zero byte before or near it marks the
/// stream as binary, and ends the check.
#[derive(Default)]
pub(super) struct Utf8Check {
    /// The start of a character that the last piece cut.
    partial: Vec<u8>,
    valid: u64,
    invalid: bool,
    binary: bool,
}

impl Utf8Check {
    pub fn feed(&mut self, mut bytes: &[u8]) {
        if self.invalid || self.binary {
            return;
        }
        self.binary = memchr::memchr(0, bytes).is_some();
        while !self.partial.is_empty() && !self.invalid {
            let Some(&byte) = bytes.split_off_first() else { return };
            let mut character = std::mem::take(&mut self.partial);
            character.push(byte);
            self.validate(&character);
        }
        if !self.invalid {
            self.validate(bytes);
        }
    }

    fn validate(&mut self, bytes: &[u8]) {
        let valid = Encoding::utf8_valid_up_to(bytes);
        self.valid += valid as u64;
        match str::from_utf8(&bytes[valid..]) {
            Err(error) if error.error_len().is_some() => self.invalid = true,
            _ => self.partial.extend_from_slice(&bytes[valid..]),
        }
    }

    /// Meant for the end of the stream, where a cut character is invalid too.
    pub fn first_invalid(&self) -> Option<u64> {
        (!self.binary && (self.invalid || !self.partial.is_empty())).then_some(self.valid)
    }
}
