//! Text with no structure: a whole file, or a pattern on each line.

use std::io::BufRead;

use super::record::{Out, Parser};
use crate::input::fault::{Parsed, ReadPosition};
use crate::input::stream::{Reader, UTF8_MARK};
use crate::text::Label;

#[derive(Default)]
pub(in crate::input) struct WholeFile {
    is_read: bool,
}

impl Parser for WholeFile {
    fn read(&mut self, reader: &mut Reader, _: &mut Label, out: Out) -> Parsed<bool> {
        if std::mem::replace(&mut self.is_read, true) {
            return Ok(false);
        }
        while let bytes @ [_, ..] = reader.fill_buf()? {
            let len = out.write(bytes).map(|()| bytes.len())?;
            reader.consume(len);
        }
        Ok(true)
    }

    fn position(&self, _: &Reader) -> Option<ReadPosition> {
        None
    }
}

/// Each line that is not empty is a record. Spaces are part of it.
pub(in crate::input) struct PatternLines;

impl Parser for PatternLines {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        loop {
            match reader.peek_byte()? {
                None => return Ok(false),
                Some(b'\n' | b'\r') => reader.skip_line()?,
                // Joining files leaves their byte-order marks at the starts of lines.
                Some(0xEF) if reader.accept(UTF8_MARK) => {}
                Some(_) => break,
            }
        }
        label.line = reader.line();
        reader.read_line(|piece| Ok(out.write(piece)?)).map(|()| true)
    }
}
