//! Makes arbitrary bytes safe for a column, a terminal or a JSON string.

use std::io::{self, Write};

/// Where the bytes are going.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    /// A file or pipe that takes them as they are.
    Nothing,
    /// A terminal: tabs and line ends pass, other controls and invalid UTF-8 become `\xNN`.
    Terminal,
    /// A tab-separated column: tabs, line ends and backslashes are escaped too, so that
    /// [`unescape`] gives the bytes back.
    Column,
    /// The inside of a JSON string. Invalid UTF-8 becomes U+FFFD.
    Json,
}

impl Escape {
    /// Writes `bytes`, which are a whole text.
    pub fn write(self, out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
        if self == Self::Nothing {
            return out.write_all(bytes);
        }
        for chunk in bytes.utf8_chunks() {
            self.write_valid(out, chunk.valid())?;
            match chunk.invalid() {
                [] => {}
                _ if self == Self::Json => out.write_all("\u{fffd}".as_bytes())?,
                invalid => write_hex(out, invalid)?,
            }
        }
        Ok(())
    }

    /// The escaped form of `bytes`, for messages and for names that are printed many times.
    pub fn to_string(self, bytes: &[u8]) -> String {
        let mut escaped = Vec::with_capacity(bytes.len());
        self.write(&mut escaped, bytes).expect("a vector takes any write");
        String::from_utf8_lossy(&escaped).into_owned()
    }

    fn write_valid(self, out: &mut impl Write, text: &str) -> io::Result<()> {
        let mut written = 0;
        for (at, letter) in text.char_indices() {
            let after = at + letter.len_utf8();
            let passes = match (self, letter) {
                (Self::Terminal, '\t' | '\n' | '\\') => true,
                (Self::Terminal, '\r') => text[after..].starts_with('\n'),
                (Self::Json, '"') | (_, '\\') => false,
                _ => !letter.is_control(),
            };
            if passes {
                continue;
            }
            out.write_all(&text.as_bytes()[written..at])?;
            written = after;
            match letter {
                '\t' => out.write_all(b"\\t")?,
                '\n' => out.write_all(b"\\n")?,
                '\r' => out.write_all(b"\\r")?,
                '\\' | '"' => write!(out, "\\{letter}")?,
                _ if self == Self::Json => write!(out, "\\u{:04x}", letter as u32)?,
                _ => write_hex(out, &text.as_bytes()[at..after])?,
            }
        }
        out.write_all(&text.as_bytes()[written..])
    }
}

fn write_hex(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    bytes.iter().try_for_each(|byte| write!(out, "\\x{byte:02x}"))
}

/// Escapes a text that arrives in pieces, which may be cut inside a character.
pub struct Escaper {
    escape: Escape,
    /// The end of the last piece, whose meaning depends on what follows.
    held: Vec<u8>,
}

impl Escaper {
    pub fn new(escape: Escape) -> Self {
        Self { escape, held: Vec::new() }
    }

    pub fn write(&mut self, out: &mut impl Write, piece: &[u8]) -> io::Result<()> {
        if self.escape == Escape::Nothing {
            return out.write_all(piece);
        }
        self.held.extend_from_slice(piece);
        let settled = self.held.len() - unsettled(&self.held);
        self.escape.write(out, &self.held[..settled])?;
        self.held.drain(..settled);
        Ok(())
    }

    /// Ends the text. The next write starts another.
    pub fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.escape.write(out, &self.held)?;
        self.held.clear();
        Ok(())
    }
}

/// The length of the unfinished character, or of the half of a CRLF, that `bytes` end in.
fn unsettled(bytes: &[u8]) -> usize {
    let tail = &bytes[bytes.len().saturating_sub(4)..];
    match tail.last() {
        Some(b'\r') => 1,
        _ => tail.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len()),
    }
}

/// Undoes [`Escape::Column`]. Gives `None` for a text that it cannot have produced.
pub fn unescape(mut text: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        let (byte, rest) = match text {
            [] => return Some(bytes),
            [b'\\', b't', rest @ ..] => (b'\t', rest),
            [b'\\', b'n', rest @ ..] => (b'\n', rest),
            [b'\\', b'r', rest @ ..] => (b'\r', rest),
            [b'\\', b'\\', rest @ ..] => (b'\\', rest),
            [b'\\', b'x', high, low, rest @ ..] => (hex_byte(*high, *low)?, rest),
            [b'\\', ..] => return None,
            [byte, rest @ ..] => (*byte, rest),
        };
        bytes.push(byte);
        text = rest;
    }
}

/// The byte that two hexadecimal digits spell.
fn hex_byte(high: u8, low: u8) -> Option<u8> {
    Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Random texts rich in controls, cut characters and characters of every length.
    fn texts() -> impl Iterator<Item = Vec<u8>> {
        let parts = ["a", "\r", "\n", "\t", "\\", "\"", "\x1b", "\x7f", "\u{9b}", "é", "語", "🦀"];
        let mut rng = fastrand::Rng::with_seed(1);
        (0..2000).map(move |_| {
            let mut text = Vec::new();
            for _ in 0..rng.usize(..12) {
                let part = parts[rng.usize(..parts.len())].as_bytes();
                match rng.u8(..6) {
                    0 => text.push(rng.u8(..)),
                    1 => text.extend(&part[..rng.usize(..part.len())]),
                    _ => text.extend(part),
                }
            }
            text
        })
    }

    #[test]
    fn json_reads_back_as_the_lossy_text() {
        for text in texts() {
            let json = format!("\"{}\"", Escape::Json.to_string(&text));
            let read: String = serde_json::from_str(&json).unwrap();
            assert_eq!(read, String::from_utf8_lossy(&text));
        }
    }

    #[test]
    fn columns_hold_no_controls_and_read_back_exactly() {
        for text in texts() {
            let column = Escape::Column.to_string(&text);
            assert!(!column.contains(char::is_control), "{column:?}");
            assert_eq!(unescape(column.as_bytes()), Some(text));
        }
    }

    #[test]
    fn terminals_get_only_tabs_and_line_ends() {
        for text in texts() {
            let shown = Escape::Terminal.to_string(&text).replace("\r\n", "");
            assert!(!shown.replace(['\t', '\n'], "").contains(char::is_control), "{shown:?}");
        }
    }

    #[test]
    fn the_cuts_between_pieces_leave_no_trace() {
        for escape in [Escape::Nothing, Escape::Terminal, Escape::Column, Escape::Json] {
            for (number, text) in texts().enumerate() {
                let (mut whole, mut pieces) = (Vec::new(), Vec::new());
                escape.write(&mut whole, &text).unwrap();
                let mut escaper = Escaper::new(escape);
                for piece in text.chunks(1 + number % 5) {
                    escaper.write(&mut pieces, piece).unwrap();
                }
                escaper.finish(&mut pieces).unwrap();
                assert_eq!(pieces, whole, "{escape:?} {text:?}");
            }
        }
    }
}
