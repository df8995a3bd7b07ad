//! Finding a table's header, and with it the delimiter.
//!
//! The header is the first line that names a wanted column. The delimiter is the one that parts it
//! into most cells, so it never has to be guessed from the data.

use super::fields::Fields;

/// The bytes, and the lines among them, in which the header is looked for.
pub(super) const HEAD: usize = 128 << 10;
const MAX_LINES: usize = 30;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// What parts the cells of a table with one column.
pub(super) const NO_DELIMITER: u8 = b'\n';

pub(super) struct Header<'a> {
    /// The bytes before it, and the lines of text among them.
    pub start: usize,
    pub lines_above: u64,
    pub line: &'a [u8],
    pub delimiter: u8,
    /// Without their quotes, but with the spaces around them.
    pub cells: Vec<Vec<u8>>,
}

impl Header<'_> {
    /// The numbers of the columns called `name`. Case counts only where it tells them apart.
    pub fn columns(&self, name: &str) -> Vec<usize> {
        let find = |is_equal: fn(&[u8], &[u8]) -> bool| {
            let has_name = |&column: &usize| is_equal(trim(&self.cells[column]), name.as_bytes());
            (0..self.cells.len()).filter(has_name).collect::<Vec<_>>()
        };
        let exact = find(<[u8]>::eq);
        if exact.is_empty() { find(<[u8]>::eq_ignore_ascii_case) } else { exact }
    }

    pub fn names(&self) -> String {
        let names = self.cells.iter().map(|cell| String::from_utf8_lossy(trim(cell)));
        names.collect::<Vec<_>>().join(", ").chars().take(400).collect()
    }
}

/// Without the spaces around it, of which spreadsheets have several kinds.
fn trim(cell: &[u8]) -> &[u8] {
    str::from_utf8(cell).map_or(cell.trim_ascii(), |cell| cell.trim().as_bytes())
}

/// The line at the start of `text` and its cells. A line end in quotes does not end it.
fn split(text: &[u8], delimiter: u8) -> (&[u8], Vec<Vec<u8>>) {
    let (mut cells, mut cell, mut is_quoted) = (Vec::new(), Vec::new(), false);
    let (mut len, mut has_closed) = (0, false);
    for &byte in text {
        let had_closed = std::mem::take(&mut has_closed);
        match byte {
            b'"' if is_quoted => (is_quoted, has_closed) = (false, true),
            b'"' if had_closed || cell.trim_ascii().is_empty() => {
                cell.extend(had_closed.then_some(byte));
                is_quoted = true;
            }
            b'\n' | b'\r' if !is_quoted => break,
            _ if byte == delimiter && !is_quoted => cells.push(std::mem::take(&mut cell)),
            _ => cell.push(byte),
        }
        len += 1;
    }
    cells.push(cell);
    (&text[..len], cells)
}

/// The header in `head`. If no line names a wanted column, it is the first that is not blank.
pub(super) fn find_header<'a>(head: &'a [u8], fields: &Fields) -> Option<Header<'a>> {
    let (mut start, mut lines_above, mut first) = (0, 0, None);
    for line in head.split_inclusive(|byte| b"\n\r".contains(byte)) {
        // Excel reads and writes a first line such as `sep=;`.
        let text = line.trim_ascii();
        let is_hint = text.len() <= 7 && text.windows(4).any(|it| it.eq_ignore_ascii_case(b"sep="));
        if !is_hint && !text.iter().all(|byte| DELIMITERS.contains(byte)) {
            let reading = |delimiter| {
                let (line, cells) = split(&head[start..], delimiter);
                let delimiter = if cells.len() == 1 { NO_DELIMITER } else { delimiter };
                Header { start, lines_above, line, delimiter, cells }
            };
            let readings = DELIMITERS.iter().rev().copied().map(reading);
            let best = readings.max_by_key(|it| (names_any(it, fields), it.cells.len()))?;
            if names_any(&best, fields) {
                return Some(best);
            }
            first.get_or_insert(best);
            lines_above += 1;
        }
        start += line.len();
        if lines_above == MAX_LINES as u64 {
            break;
        }
    }
    first
}

fn names_any(header: &Header, fields: &Fields) -> bool {
    fields.documents().any(|field| !header.columns(&field.path).is_empty())
}

/// The cells in the first line of text in `head`, if it names a wanted column, and else zero.
pub(in crate::input) fn header_width(head: &[u8], fields: &Fields) -> usize {
    let header =
        find_header(head, fields).filter(|it| it.lines_above == 0 && names_any(it, fields));
    header.map_or(0, |header| header.cells.len())
}
