//! Byte-order marks, UTF-16 and legacy code pages: all of them become UTF-8.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::allowance::{Allowance, Tally};
use super::reader::Reader;
use crate::input::concern::Concern;
use crate::input::fault::{Fault, Parsed};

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
pub(in crate::input) fn unmarked_utf16(reader: &mut Reader) -> Option<&'static Encoding> {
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
/// becomes U+FFFD and is noted. UTF-8 itself is passed on as it is. Also says if there was a mark.
pub(in crate::input) fn decode(
    mut reader: Reader,
    fallback: Option<&'static Encoding>,
    allowance: &Allowance,
) -> Parsed<(Reader, bool)> {
    let (encoding, mark) = marked(reader.peek(HEAD))?.unwrap_or((fallback.unwrap_or(UTF_8), 0));
    reader.consume(mark);
    if encoding == UTF_8 {
        return Ok((reader, mark > 0));
    }
    let head = reader.peek(allowance.buffer.max(HEAD));
    let valid = &head[..Encoding::utf8_valid_up_to(head)];
    let is_cut_character = str::from_utf8(head).is_err_and(|error| error.error_len().is_none());
    let is_utf8 = !valid.is_ascii() && (valid.len() == head.len() || is_cut_character);
    if is_utf8 && encoding.is_ascii_compatible() {
        allowance.tally.note(Concern::DecodedUtf8);
    }
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    let (text, tally) = (io::Cursor::default(), allowance.tally.clone());
    Ok((Reader::new(Transcoder { reader, decoder, text, tally }, allowance.buffer), mark > 0))
}

struct Transcoder {
    reader: Reader,
    /// None after the end.
    decoder: Option<Decoder>,
    text: io::Cursor<Vec<u8>>,
    tally: Tally,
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
                    self.tally.note(Concern::Undecodable);
                }
                DecoderResult::InputEmpty if last => self.decoder = None,
                _ => {}
            }
        }
        self.text.read(out)
    }
}
