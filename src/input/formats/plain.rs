//! Text with no structure: a whole file, or a pattern on each line.

use std::io::BufRead;

use super::Out;
use crate::input::reader::{Parsed, Reader, UTF8_MARK};
use crate::text::Label;

pub(in crate::input) fn read_whole(reader: &mut Reader, out: Out) -> Parsed<()> {
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let len = out(bytes).map(|()| bytes.len())?;
        reader.consume(len);
    }
    Ok(())
}

/// Reads the next line that is not empty, if there is one. Spaces are part of a pattern.
pub(in crate::input) fn read_pattern(
    reader: &mut Reader,
    label: &mut Label,
    out: Out,
) -> Parsed<bool> {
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
    reader.read_line(|piece| Ok(out(piece)?)).map(|()| true)
}
