//! The tokens of JSON within one line, read as a stream.
//!
//! Beyond the standard it takes what Python writes: `NaN`, `Infinity` and lone surrogates.

use std::io::BufRead;

use crate::Result;
use crate::input::fault::{Fault, Parsed, show};
use crate::input::stream::Reader;
use crate::text::MAX_KEPT;

/// The longest number, in characters.
const MAX_NUMBER: usize = 4096;

/// The fault of finding something else than `wanted` next.
pub(super) fn unexpected(reader: &mut Reader, wanted: &str) -> Fault {
    match reader.skip_spaces() {
        Ok(Some(byte)) => {
            reader.bad(format!("invalid JSON: {wanted} expected, not {}", show(byte)))
        }
        Ok(None) => reader.bad(format!(
            "invalid JSON: the line ends where {wanted} should be; \
             each record must be whole, and on one line"
        )),
        Err(error) => error.into(),
    }
}

/// Consumes `sign` if it comes next, after any spaces.
#[inline]
pub(super) fn accept(reader: &mut Reader, sign: u8) -> Parsed<bool> {
    let found = reader.skip_spaces()? == Some(sign);
    reader.consume(found.into());
    Ok(found)
}

/// The length of the start of `bytes` that stands for itself in a string.
#[inline]
fn plain_len(bytes: &[u8]) -> usize {
    let is_special = |byte: u8| (byte == b'"') | (byte == b'\\') | (byte < b' ');
    let is_plain =
        |chunk: &&[u8; 16]| !chunk.iter().fold(false, |any, &byte| any | is_special(byte));
    let len = 16 * bytes.as_chunks().0.iter().take_while(is_plain).count();
    len + bytes[len..].iter().take_while(|&&byte| !is_special(byte)).count()
}

/// Reads a string from after its opening quote. Returns how many lone surrogates became U+FFFD.
pub(super) fn string(reader: &mut Reader, mut out: impl FnMut(&[u8]) -> Result<()>) -> Parsed<u64> {
    let mut repairs = 0;
    loop {
        let bytes = reader.fill_buf()?;
        let len = plain_len(bytes);
        if len > 0 {
            out(&bytes[..len])?;
            reader.consume(len);
            continue;
        }
        match bytes.first().copied() {
            Some(b'"') => {
                reader.consume(1);
                return Ok(repairs);
            }
            Some(b'\\') => {
                let character = escape(reader)?;
                repairs += u64::from(character.is_none());
                let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
                out(character.encode_utf8(&mut [0; 4]).as_bytes())?;
            }
            Some(b'\t') => {
                reader.consume(1);
                out(b"\t")?;
            }
            _ => return Err(unexpected(reader, "the end of a string")),
        }
    }
}

/// Reads an escape. A lone surrogate is no character.
fn escape(reader: &mut Reader) -> Parsed<Option<char>> {
    let simple = match reader.peek(2).get(1) {
        Some(&byte @ (b'"' | b'\\' | b'/')) => byte,
        Some(b'n') => b'\n',
        Some(b't') => b'\t',
        Some(b'r') => b'\r',
        Some(b'b') => 0x08,
        Some(b'f') => 0x0C,
        _ => return unicode_escape(reader),
    };
    reader.consume(2);
    Ok(Some(simple.into()))
}

fn unicode_escape(reader: &mut Reader) -> Parsed<Option<char>> {
    let peek_unit = |reader: &mut Reader| {
        let digits = reader.peek(6).strip_prefix(b"\\u").filter(|digits| digits.len() == 4)?;
        digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)?))
    };
    let Some(mut code) = peek_unit(reader) else {
        if reader.peek(6).len() < 6 {
            reader.check_source()?;
        }
        return Err(reader.bad("invalid JSON: a backslash starts no known escape"));
    };
    reader.consume(6);
    if let (0xD800..0xDC00, Some(low @ 0xDC00..0xE000)) = (code, peek_unit(reader)) {
        reader.consume(6);
        code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
    }
    Ok(char::from_u32(code))
}

/// The value that comes next as strict JSON, without consuming it. One that only Python would read
/// becomes a string. One that is malformed, or longer than can be kept, is cut short.
pub(super) fn peek_value(reader: &mut Reader) -> Parsed<String> {
    reader.skip_spaces()?;
    let mut wanted = 256;
    let written = loop {
        let head = reader.peek(wanted);
        match value_len(head) {
            None if head.len() == wanted && wanted < MAX_KEPT => wanted *= 4,
            len => break String::from_utf8_lossy(&head[..len.unwrap_or(head.len())]),
        }
    };
    Ok(match serde_json::from_str::<serde_json::Value>(&written) {
        Ok(_) => written.into_owned(),
        Err(_) => serde_json::Value::from(written).to_string(),
    })
}

/// The length of the value that `bytes` start with, if it ends among them.
fn value_len(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut in_string, mut is_escaped) = (0_usize, false, false);
    bytes.iter().position(|&byte| {
        match byte {
            b'\n' => return true,
            _ if std::mem::take(&mut is_escaped) => {}
            b'\\' if in_string => is_escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth > 0 => depth -= 1,
            b']' | b'}' | b',' | b' ' | b'\t' | b'\r' => return depth == 0,
            _ => {}
        }
        false
    })
}

pub(super) enum Scalar {
    Null,
    Boolean,
    Number,
}

/// Reads a number, `true`, `false` or `null` into `word`, and says which.
pub(super) fn scalar(reader: &mut Reader, word: &mut Vec<u8>) -> Parsed<Scalar> {
    word.clear();
    let belongs = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    while let Some(byte) = reader.peek_byte()?.filter(belongs) {
        if word.len() == MAX_NUMBER {
            return Err(reader.bad(format!("a number is longer than {MAX_NUMBER} characters")));
        }
        word.push(byte);
        reader.consume(1);
    }
    let text = str::from_utf8(word).unwrap_or_default();
    match text {
        "" => Err(unexpected(reader, "a value")),
        "null" => Ok(Scalar::Null),
        "true" | "false" => Ok(Scalar::Boolean),
        _ if text.parse::<f64>().is_ok() => Ok(Scalar::Number),
        _ => Err(reader.bad(format!("invalid JSON: {text:.40} is not a value"))),
    }
}
