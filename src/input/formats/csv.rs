//! CSV and TSV (RFC 4180, with any delimiter): a header, and then a record in each row.
//!
//! The usual libraries pass over a quote that is never closed and over text after a closing one.
//! Either would change a document in silence, so here they are faults. In TSV, which is often
//! written without quoting, a cell that is not quoted properly is taken as it stands.

use std::io::BufRead;
use std::path::Path;

use memchr::{memchr, memchr3};

use super::csv_header::{HEAD, NO_DELIMITER, find_header};
use super::fields::{Fields, Purpose, Sightings};
use super::record::{Out, Parser, begin_text};
use crate::input::concern::Concern;
use crate::input::fault::{Fault, Parsed, show};
use crate::input::notes::Notes;
use crate::input::stream::{DOS_END, Reader, UTF8_MARK};
use crate::text::{Label, MAX_KEPT, MAX_NAME, SymbolKind};

/// How far ahead the closing quote of a TSV cell is looked for, at first and at most.
const LOOK_AHEAD: [usize; 4] = [256, 4 << 10, 64 << 10, 1 << 20];

/// The fields that a column is.
#[derive(Clone, Copy, Default)]
struct Column {
    document: Option<usize>,
    name: Option<usize>,
    kept: Option<usize>,
}

pub(in crate::input) struct Csv {
    fields: Fields,
    columns: Vec<Column>,
    delimiter: u8,
    /// The header as it is written. Joining files leaves copies of it among the rows.
    header: Vec<u8>,
    /// Whether the header has a space after each delimiter, so that the rows will too.
    is_spaced: bool,
    /// The cells that a row must have. A header may end in delimiters that name nothing.
    width: usize,
    may_be_unquoted: bool,
    /// Whether a fault has left the reader within a row.
    is_within_row: bool,
    above_header: Sightings,
    short_rows: Sightings,
}

impl Csv {
    /// Reads the header. A file with no text has none, and no rows.
    pub fn open(reader: &mut Reader, fields: Fields, is_tsv: bool) -> Parsed<Self> {
        let mut csv = Self {
            fields,
            columns: Vec::new(),
            delimiter: NO_DELIMITER,
            header: Vec::new(),
            is_spaced: false,
            width: 0,
            may_be_unquoted: is_tsv,
            is_within_row: false,
            above_header: Sightings::default(),
            short_rows: Sightings::default(),
        };
        let head = reader.peek(HEAD).to_vec();
        let header = find_header(&head, &csv.fields);
        let end = header.as_ref().map_or(head.len(), |header| header.start + header.line.len());
        if end == HEAD {
            return Err(Fault::file(format!("no header ends within the first {HEAD} bytes")));
        } else if end == head.len() {
            reader.check_source()?;
        }
        skip_counting_lines(reader, header.as_ref().map_or(end, |header| header.start));
        let Some(header) = header else { return Ok(csv) };
        csv.columns = vec![Column::default(); header.cells.len()];
        for (number, field) in csv.fields.list.iter().enumerate() {
            match (&header.columns(&field.path)[..], field.purpose) {
                (&[column], Purpose::Document) => csv.columns[column].document = Some(number),
                (&[column], Purpose::Name) => csv.columns[column].name = Some(number),
                (&[column], Purpose::Kept) => csv.columns[column].kept = Some(number),
                _ if !field.is_required => {}
                ([], _) => {
                    return Err(reader.bad(csv.fields.missing(number, "column", &header.names())));
                }
                _ => return Err(reader.bad(format!("two columns are called {:?}", field.path))),
            }
        }
        skip_counting_lines(reader, header.line.len());
        csv.above_header.add(header.lines_above, 1);
        Ok(Self {
            delimiter: header.delimiter,
            header: header.line.to_vec(),
            is_spaced: header.cells.len() > 1
                && header.cells[1..].iter().all(|it| it.starts_with(b" ")),
            width: header
                .cells
                .iter()
                .rposition(|cell| !cell.is_empty())
                .map_or(0, |last| last + 1),
            may_be_unquoted: is_tsv || header.delimiter == b'\t',
            ..csv
        })
    }

    /// Moves past blank rows and copies of the header, and says whether a row follows.
    fn find_row(&mut self, reader: &mut Reader) -> Parsed<bool> {
        let is_filler = |byte: &u8| [self.delimiter, b' ', DOS_END].contains(byte);
        loop {
            reader.accept(UTF8_MARK);
            if reader.peek_byte()?.is_none() {
                return Ok(false);
            }
            let head = reader.peek(self.header.len() + 2 * self.columns.len());
            let len = head.iter().position(|byte| b"\n\r".contains(byte));
            let line = &head[..len.unwrap_or(head.len())];
            let is_whole = len.is_some() || line.len() <= self.header.len();
            let is_header = line == self.header && self.columns.len() > 1;
            if !(is_whole && (is_header || line.iter().all(is_filler))) {
                return Ok(true);
            }
            reader.skip_line()?;
        }
    }

    /// Whether the quote that `reader` is at opens a cell that is quoted properly.
    fn is_quoted(&self, reader: &mut Reader) -> bool {
        for len in LOOK_AHEAD {
            let (head, mut at) = (reader.peek(len), 1);
            while let Some(quote) = memchr(b'"', &head[at..]) {
                match head.get(at + quote + 1) {
                    Some(b'"') => at += quote + 2,
                    Some(&next) => return [self.delimiter, b'\n', b'\r'].contains(&next),
                    None if head.len() < len => return true,
                    None => break,
                }
            }
            if head.len() < len {
                return false;
            }
        }
        true
    }

    /// Passes a cell's content to `take`, and says whether another cell follows in its row.
    fn read_cell(
        &self,
        reader: &mut Reader,
        mut take: impl FnMut(&[u8]) -> Parsed<()>,
    ) -> Parsed<bool> {
        if reader.peek_byte()? == Some(b'"') && (!self.may_be_unquoted || self.is_quoted(reader)) {
            read_quoted(reader, &mut take)?;
            while reader.accept(b" ") {}
        } else {
            while let bytes @ [_, ..] = reader.fill_buf()? {
                let end = memchr3(self.delimiter, b'\n', b'\r', bytes);
                let len = end.unwrap_or(bytes.len());
                take(&bytes[..len])?;
                reader.consume(len);
                if end.is_some() {
                    break;
                }
            }
        }
        match reader.peek_byte()? {
            None | Some(b'\n' | b'\r' | DOS_END) => Ok(false),
            Some(byte) if byte == self.delimiter => {
                reader.consume(1);
                _ = self.is_spaced && reader.accept(b" ");
                Ok(true)
            }
            Some(byte) => Err(reader.bad(format!(
                "{} follows a closing quote; within quotes, a quote is written twice",
                show(byte)
            ))),
        }
    }
}

/// Reads a quoted cell, from its opening quote to its closing one.
fn read_quoted(reader: &mut Reader, take: &mut impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
    let line = reader.line();
    reader.consume(1);
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let len = memchr3(b'"', b'\n', b'\r', bytes).unwrap_or(bytes.len());
        let special = bytes.get(len).copied();
        take(&bytes[..len])?;
        reader.consume(len);
        match special {
            Some(b'"') if reader.accept(b"\"\"") => take(b"\"")?,
            Some(b'"') => {
                reader.consume(1);
                return Ok(());
            }
            Some(_) => take(reader.end_line())?,
            None => {}
        }
    }
    Err(Fault::Record { line, cause: "a quote is never closed; the file may be cut off".into() })
}

/// Consumes `len` bytes that have been looked at.
fn skip_counting_lines(reader: &mut Reader, mut len: usize) {
    while len > 0 {
        len = len.saturating_sub(match reader.peek(1) {
            b"\n" | b"\r" => reader.end_line().len(),
            _ => {
                reader.consume(1);
                1
            }
        });
    }
}

impl Parser for Csv {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        if !self.find_row(reader)? {
            return Ok(false);
        }
        let (line, width) = (reader.line(), self.width);
        label.line = line;
        self.fields.start_record(line);
        // A fault in a cell's content waits for the end of the row, so that the next can be read.
        let (mut cells, mut goes_on, mut fault) = (0, true, None);
        self.is_within_row = true;
        while goes_on {
            let mut kept_cell = Vec::new();
            let Column { document, name, kept } =
                self.columns.get(cells).copied().unwrap_or_default();
            let is_extra = cells >= self.columns.len();
            if let Some(number) = document {
                begin_text(out, number, line)?;
                self.fields.found(number);
            }
            goes_on = self.read_cell(reader, |piece| {
                if is_extra && !piece.trim_ascii().is_empty() {
                    let cause = format!(
                        "the row has more cells than the header's {width}; \
                         a cell that holds the delimiter must be in quotes"
                    );
                    fault = Some(Fault::Record { line, cause });
                } else if name.is_some() && label.name.len() + piece.len() > MAX_NAME {
                    fault = Some(Fault::name_too_long(line));
                } else if name.is_some() {
                    label.name.extend_from_slice(piece);
                }
                if kept.is_some() && kept_cell.len() < MAX_KEPT {
                    kept_cell.extend_from_slice(piece);
                }
                if document.is_some() { Ok(out.write(piece)?) } else { Ok(()) }
            })?;
            if let Some(number) = name.filter(|_| !label.name.is_empty()) {
                self.fields.found(number);
            }
            kept.into_iter().for_each(|number| self.fields.keep_text(number, &kept_cell));
            cells += 1;
        }
        reader.skip_line()?;
        self.is_within_row = false;
        fault.map_or(Ok(()), Err)?;
        if !self.fields.end_record() {
            let cause = format!("the row has only {cells} of the header's {width} cells");
            return Err(Fault::Record { line, cause });
        }
        label.kept = self.fields.take_kept().map_err(|cause| Fault::Record { line, cause })?;
        self.short_rows.add((cells < width).into(), line);
        Ok(true)
    }

    fn kind(&self) -> Option<SymbolKind> {
        None
    }

    fn gives_several(&self) -> bool {
        self.fields.gives_several()
    }

    fn skip_record(&mut self, reader: &mut Reader) -> Parsed<()> {
        if std::mem::take(&mut self.is_within_row) { reader.skip_line() } else { Ok(()) }
    }

    fn report(&self, notes: &mut Notes, path: &Path) {
        self.fields.report(notes, path, "line");
        self.above_header.report(notes, Concern::AboveHeader, path, "line");
        self.short_rows.report(notes, Concern::ShortRow, path, "line");
    }
}
