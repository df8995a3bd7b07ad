//! Token ids in decimal, parted by spaces or commas.
//!
//! A document ends with its closing bracket, or outside brackets with its line. A file that has
//! just one id on each line is a single document.

use std::io::BufRead;

use super::record::{Out, Parser, TokenList};
use crate::input::fault::{Parsed, show};
use crate::input::stream::Reader;
use crate::text::{Label, SymbolKind};

/// The bytes from which the layout is told.
const HEAD: usize = 64 << 10;

/// Whether a file that starts with `head` is such text, and too long to be binary ids by accident.
pub(in crate::input) fn is_decimal(head: &[u8]) -> bool {
    head.iter().all(|byte| byte.is_ascii_digit() || b" \t\r\n,[]".contains(byte))
        && head.iter().any(u8::is_ascii_digit)
        && (head.len() % 2 == 1 || head.len() > 2 && !head.iter().all(u8::is_ascii_digit))
}

pub(in crate::input) struct DecimalIds {
    separator: Option<u32>,
    is_column: bool,
    open_brackets: u64,
}

impl DecimalIds {
    pub fn new(reader: &mut Reader, separator: Option<u32>) -> Self {
        let mut lines = reader.peek(HEAD).split(|byte| b"\n\r".contains(byte));
        let is_column = lines.all(|line| line.trim_ascii().iter().all(u8::is_ascii_digit));
        Self { separator, is_column, open_brackets: 0 }
    }

    /// Moves on to the next id, and says whether the document goes on with it. Before a document's
    /// first id nothing ends one.
    fn find_id(&mut self, reader: &mut Reader, has_begun: bool) -> Parsed<bool> {
        loop {
            let ends = match reader.peek_byte()? {
                None if self.open_brackets == 0 => return Ok(false),
                None => {
                    self.open_brackets = 0;
                    return Err(reader.bad("the file ends before a closing ']'"));
                }
                Some(b'0'..=b'9') => return Ok(true),
                Some(b'\n' | b'\r') => {
                    reader.end_line();
                    self.open_brackets == 0 && !self.is_column
                }
                Some(byte) => {
                    match byte {
                        b'[' => self.open_brackets += 1,
                        b']' if self.open_brackets > 0 => self.open_brackets -= 1,
                        b' ' | b'\t' | b',' => {}
                        _ => return Err(reader.bad(format!("{} is not a token id", show(byte)))),
                    }
                    reader.consume(1);
                    byte == b']'
                }
            };
            if ends && has_begun {
                return Ok(false);
            }
        }
    }
}

impl Parser for DecimalIds {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        if !self.find_id(reader, false)? {
            return Ok(false);
        }
        label.line = reader.line();
        let mut list = TokenList::new(out, 0, label.line, self.separator);
        loop {
            let mut id = 0_u64;
            while let Some(digit @ b'0'..=b'9') = reader.peek_byte()? {
                id = id.saturating_mul(10).saturating_add((digit - b'0').into());
                reader.consume(1);
            }
            list.push(id.into())?;
            if !self.find_id(reader, true)? {
                return list.flush().map(|()| true);
            }
        }
    }

    fn kind(&self) -> Option<SymbolKind> {
        None
    }

    fn gives_several(&self) -> bool {
        self.separator.is_some()
    }

    fn skip_record(&mut self, reader: &mut Reader) -> Parsed<()> {
        self.open_brackets = 0;
        reader.skip_line()
    }
}
