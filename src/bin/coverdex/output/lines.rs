//! Prints the lines that hold hits, as grep does.
//!
//! A line is printed in pieces as its hits arrive, so neither a long line nor many hits on it
//! cost memory.

use std::io::Write;

use coverdex::{Hit, Index, Line, LineFinder, Symbols};

use super::escape::{Escape, Escaper};
use super::hits::{Columns, document_members};
use super::{Palette, passage, text_escape, write_number};
use crate::failure::Result;
use crate::patterns::Label;

/// Prints the lines of one pattern, each once. Call [`finish`](Self::finish) after the last hit.
pub struct LinePrinter<'a> {
    index: &'a Index,
    finder: LineFinder,
    label: &'a Label,
    json: bool,
    palette: Palette,
    escaper: Escaper,
    /// The last line that was begun. It is not yet ended.
    line: Option<Line>,
    /// That line is printed up to this offset.
    printed: u64,
    /// What each line of its document starts with.
    head: String,
}

impl<'a> LinePrinter<'a> {
    pub fn new(index: &'a Index, finder: LineFinder, columns: Columns, label: &'a Label) -> Self {
        Self {
            index,
            finder,
            label,
            json: columns.json,
            palette: columns.palette,
            escaper: Escaper::new(if columns.json { Escape::Json } else { text_escape() }),
            line: None,
            printed: 0,
            head: String::new(),
        }
    }

    pub fn print(&mut self, out: &mut impl Write, hit: Hit) -> Result<()> {
        // A hit that overlaps the one before may start on a line that is already ended.
        let begun = self.line.filter(|line| line.document == hit.document);
        let mut offset = hit.start.max(begun.map_or(0, |line| line.start));
        while offset < hit.end {
            let line = self.finder.line_at(hit.document, offset)?;
            if self.line != Some(line) {
                self.begin(out, line)?;
            }
            if !self.palette.hit.is_empty() {
                self.print_up_to(out, line, offset)?;
                self.print_in_colour(out, line, hit.end.min(line.end))?;
            }
            offset = line.end + 1;
        }
        Ok(())
    }

    /// Prints the rest of the last line.
    pub fn finish(&mut self, out: &mut impl Write) -> Result<()> {
        let Some(line) = self.line.take() else { return Ok(()) };
        self.print_up_to(out, line, line.end)?;
        if self.json {
            self.escaper.finish(out)?;
            return Ok(out.write_all(b"\"}\n")?);
        }
        // Through the escaper, so that a terminal gets a CRLF whole.
        Ok(self.escaper.write(out, b"\n")?)
    }

    fn begin(&mut self, out: &mut impl Write, line: Line) -> Result<()> {
        let is_new_document = self.line.is_none_or(|last| last.document != line.document);
        self.finish(out)?;
        if is_new_document {
            self.head = self.head_of(line.document)?;
        }
        (self.line, self.printed) = (Some(line), line.start);
        out.write_all(self.head.as_bytes())?;
        write_number(out, line.number)?;
        out.write_all(self.palette.end.as_bytes())?;
        Ok(out.write_all(if self.json { b",\"text\":\"" } else { b":" })?)
    }

    fn head_of(&self, number: u64) -> Result<String> {
        let document = self.index.document(number)?;
        let Palette { name, line, end, .. } = self.palette;
        Ok(if self.json {
            let members = document_members(number, &document);
            format!("{{\"pattern\":{},{members},\"line_number\":", self.label.json())
        } else {
            [name, &Escape::Column.to_string(&document.name), end, ":", line].concat()
        })
    }

    fn print_up_to(&mut self, out: &mut impl Write, line: Line, end: u64) -> Result<()> {
        for chunk in passage::chunks(self.index, line.document, self.printed..end) {
            if let Symbols::Bytes(bytes) = chunk? {
                self.escaper.write(out, &bytes)?;
            }
        }
        self.printed = self.printed.max(end);
        Ok(())
    }

    fn print_in_colour(&mut self, out: &mut impl Write, line: Line, end: u64) -> Result<()> {
        if self.printed < end {
            self.escaper.finish(out)?;
            out.write_all(self.palette.hit.as_bytes())?;
            self.print_up_to(out, line, end)?;
            self.escaper.finish(out)?;
            out.write_all(self.palette.end.as_bytes())?;
        }
        Ok(())
    }
}
