//! Prints the lines that hold hits, as grep does.
//!
//! Hits arrive in order, so one cursor moves forward through each document and counts line ends.
//! It keeps a single chunk of text: neither a long line nor many hits on it cost memory, and no
//! byte is looked at more than twice.

use std::io::Write;
use std::ops::Range;

use coverdex::{Hit, Index, Symbols};

use super::escape::{Escape, Escaper};
use super::hits::{Layout, document_members};
use super::passage::CHUNK;
use super::{Palette, text_escape, write_number};
use crate::failure::{Failure, Result};
use crate::patterns::Label;

/// How far past a hit the text is extracted, in the hope that the line ends there.
const LOOK_AHEAD: u64 = 4096;

/// The last chunk extracted from one document.
#[derive(Default)]
struct Window {
    document: u64,
    len: u64,
    start: u64,
    bytes: Vec<u8>,
}

impl Window {
    /// The first bytes of `span`, which is not empty: at least one.
    fn front(&mut self, index: &Index, span: Range<u64>, wanted: u64) -> Result<&[u8]> {
        if !(self.start..self.start + self.bytes.len() as u64).contains(&span.start) {
            let end = (wanted.max(span.start) + LOOK_AHEAD).min(span.start + CHUNK).min(self.len);
            let Symbols::Bytes(bytes) = index.extract(self.document, span.start..end)? else {
                return Err(Failure::new("tokens have no lines; use --context instead of --lines"));
            };
            (self.start, self.bytes) = (span.start, bytes);
        }
        let end = (span.end - self.start).min(self.bytes.len() as u64);
        Ok(&self.bytes[(span.start - self.start) as usize..end as usize])
    }
}

/// Prints the lines of one pattern, each once. Call [`finish`](Self::finish) after the last hit.
pub struct LinePrinter<'a> {
    index: &'a Index,
    label: &'a Label,
    json: bool,
    palette: Palette,
    escaper: Escaper,
    window: Window,
    /// What each line of this document starts with. Empty before the first hit.
    head: String,
    /// The text before this offset is printed or passed over.
    cursor: u64,
    /// The number of the cursor's line, from 1.
    line: u64,
    /// Whether that line is partly printed.
    open: bool,
}

impl<'a> LinePrinter<'a> {
    pub fn new(index: &'a Index, layout: Layout, label: &'a Label) -> Self {
        Self {
            index,
            label,
            json: layout.json,
            palette: layout.palette,
            escaper: Escaper::new(if layout.json { Escape::Json } else { text_escape() }),
            window: Window::default(),
            head: String::new(),
            cursor: 0,
            line: 1,
            open: false,
        }
    }

    pub fn print(&mut self, out: &mut impl Write, hit: Hit) -> Result<()> {
        if self.head.is_empty() || self.window.document != hit.document {
            self.finish(out)?;
            self.enter(hit.document)?;
        }
        if self.open {
            self.copy(out, hit.start, "")?;
        }
        if !self.open {
            self.pass_lines_before(hit.start)?;
        }
        // A hit that holds line ends takes several turns.
        while self.cursor < hit.end {
            if !self.open {
                self.open_line(out)?;
                self.copy(out, hit.start, "")?;
            }
            self.copy(out, hit.end, self.palette.hit)?;
        }
        Ok(())
    }

    /// Prints the rest of the last line.
    pub fn finish(&mut self, out: &mut impl Write) -> Result<()> {
        if self.open {
            self.copy(out, self.window.len, "")?;
        }
        if self.open {
            self.close_line(out)?;
        }
        Ok(())
    }

    fn enter(&mut self, number: u64) -> Result<()> {
        let document = self.index.document(number)?;
        let Palette { name, line, end, .. } = self.palette;
        self.head = if self.json {
            let members = document_members(number, &document);
            format!("{{\"pattern\":{},{members},\"line_number\":", self.label.json())
        } else {
            [name, &Escape::Column.to_string(&document.name), end, ":", line].concat()
        };
        self.window = Window { document: number, len: document.len, ..Window::default() };
        (self.cursor, self.line) = (0, 1);
        Ok(())
    }

    /// Moves the cursor, which is at the start of a line, to the start of the line of `offset`.
    fn pass_lines_before(&mut self, offset: u64) -> Result<()> {
        let mut at = self.cursor;
        while at < offset {
            let bytes = self.window.front(self.index, at..offset, offset)?;
            if let Some(last) = memchr::memrchr(b'\n', bytes) {
                self.line += memchr::memchr_iter(b'\n', bytes).count() as u64;
                self.cursor = at + last as u64 + 1;
            }
            at += bytes.len() as u64;
        }
        Ok(())
    }

    /// Prints the open line up to `end`, and closes it if it ends sooner.
    fn copy(&mut self, out: &mut impl Write, end: u64, colour: &str) -> Result<()> {
        if !colour.is_empty() {
            self.escaper.finish(out)?;
            out.write_all(colour.as_bytes())?;
        }
        let (from, mut ended) = (self.cursor, false);
        while self.cursor < end && !ended {
            // Reads grow with the line, which may be short or fill the document.
            let wanted = self.cursor + (self.cursor - from);
            let bytes = self.window.front(self.index, self.cursor..end, wanted)?;
            let line_end = memchr::memchr(b'\n', bytes);
            let text = &bytes[..line_end.unwrap_or(bytes.len())];
            self.escaper.write(out, text)?;
            ended = line_end.is_some();
            self.cursor += text.len() as u64 + u64::from(ended);
        }
        if !colour.is_empty() {
            self.escaper.finish(out)?;
            out.write_all(self.palette.end.as_bytes())?;
        }
        if ended { self.close_line(out) } else { Ok(()) }
    }

    fn open_line(&mut self, out: &mut impl Write) -> Result<()> {
        self.open = true;
        out.write_all(self.head.as_bytes())?;
        write_number(out, self.line)?;
        out.write_all(self.palette.end.as_bytes())?;
        Ok(out.write_all(if self.json { b",\"text\":\"" } else { b":" })?)
    }

    fn close_line(&mut self, out: &mut impl Write) -> Result<()> {
        (self.open, self.line) = (false, self.line + 1);
        if self.json {
            self.escaper.finish(out)?;
            return Ok(out.write_all(b"\"}\n")?);
        }
        // Through the escaper, so that a terminal gets a CRLF whole.
        self.escaper.write(out, b"\n")?;
        Ok(())
    }
}
