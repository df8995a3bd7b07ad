//! Arrays of token ids, raw or with a NumPy header.
//!
//! A file is one document, unless a separator token or the rows of an array part it. The parts
//! that are not empty are then numbered from one, in place of lines.

use std::io::BufRead;

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use super::Out;
use super::npy::{self, Layout};
use crate::input::reader::{Fault, Parsed, Reader};
use crate::text::{Label, SymbolKind};

/// The ids that are converted at a time.
const BATCH: usize = 1024;

/// Appends an id that fits `kind`, big-endian.
#[inline]
pub(in crate::input) fn put_token(out: &mut Vec<u8>, kind: SymbolKind, id: u32) {
    match kind {
        SymbolKind::U32 => out.extend_from_slice(&id.to_be_bytes()),
        _ => out.extend_from_slice(&(id as u16).to_be_bytes()),
    }
}

pub(in crate::input) struct TokenArray {
    /// The kind that the ids are passed on as. It may be changed before the first is read.
    pub kind: SymbolKind,
    layout: Layout,
    separator: Option<u32>,
    /// Ids and documents read so far.
    ids: u64,
    documents: u64,
    converted: Vec<u8>,
}

impl TokenArray {
    /// Reads the header if there is one. Without one, the ids are of the kind `given`.
    pub fn open(
        reader: &mut Reader,
        given: Option<SymbolKind>,
        separator: Option<u32>,
    ) -> Parsed<Self> {
        let layout = if reader.peek(npy::MAGIC.len()) == npy::MAGIC {
            npy::read_header(reader)?
        } else {
            let cause = "it has no NumPy header; for bare ids, pass --format u16 or u32";
            let size = given.ok_or_else(|| Fault::file(cause))?.bytes();
            Layout { size, signed: false, big_endian: false, count: None, row: None }
        };
        let kind =
            given.unwrap_or(if layout.size <= 2 { SymbolKind::U16 } else { SymbolKind::U32 });
        let highest = u64::MAX >> (64 - 8 * layout.size + usize::from(layout.signed));
        if let Some(id) = separator.filter(|&id| u64::from(id) > highest.min(kind.max().into())) {
            let cause = format!("--separator-token {id} is too large to be one of its ids");
            return Err(Fault::file(cause));
        }
        Ok(Self { kind, layout, separator, ids: 0, documents: 0, converted: Vec::new() })
    }

    /// Reads the next document, if there is one.
    pub fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        let is_parted = self.separator.is_some() || self.layout.row.is_some();
        let mut found = !is_parted && self.documents == 0;
        while let Some(at_border) = self.convert_batch(reader)? {
            found |= !self.converted.is_empty();
            out(&self.converted)?;
            if at_border && found {
                break;
            }
        }
        self.documents += u64::from(found);
        label.line = if is_parted { self.documents } else { 0 };
        Ok(found)
    }

    /// Converts ids up to the next border, and says if it got there. At the end there is nothing.
    fn convert_batch(&mut self, reader: &mut Reader) -> Parsed<Option<bool>> {
        let Layout { size, count, row, .. } = self.layout;
        let whole = reader.peek(size).len() == size;
        if !whole || count == Some(self.ids) {
            return self.check_end(reader).map(|()| None);
        }
        let in_row = row.map_or(u64::MAX, |row| row - self.ids % row.max(1));
        let wanted = in_row.min(count.map_or(u64::MAX, |count| count - self.ids));
        let batch = reader.fill_buf()?.chunks_exact(size).take(wanted.min(BATCH as u64) as usize);
        let (mut taken, mut at_separator) = (0, false);
        self.converted.clear();
        for bytes in batch {
            let id = self.id(bytes).map_err(|value| {
                let (place, max) = (self.ids + taken, self.kind.max());
                Fault::file(format!("token {place} is {value}, which is not from 0 to {max}"))
            })?;
            taken += 1;
            at_separator = Some(id) == self.separator;
            if at_separator {
                break;
            }
            put_token(&mut self.converted, self.kind, id);
        }
        reader.consume(taken as usize * size);
        self.ids += taken;
        Ok(Some(at_separator || taken == in_row))
    }

    /// The id in `bytes`, or the value that is none.
    #[inline]
    fn id(&self, bytes: &[u8]) -> Result<u32, i128> {
        let bits = match (bytes.len(), self.layout.big_endian) {
            (2, false) => LittleEndian::read_u16(bytes).into(),
            (4, false) => LittleEndian::read_u32(bytes).into(),
            (8, false) => LittleEndian::read_u64(bytes),
            (size, _) => BigEndian::read_uint(bytes, size),
        };
        let width = 8 * bytes.len();
        if self.layout.signed && bits >> (width - 1) == 1 {
            return Err(i128::from(bits) - (1 << width));
        }
        if bits <= self.kind.max().into() { Ok(bits as u32) } else { Err(bits.into()) }
    }

    fn check_end(&self, reader: &mut Reader) -> Parsed<()> {
        reader.check_source()?;
        let (ids, size) = (self.ids, self.layout.size);
        Err(Fault::file(match (self.layout.count, reader.peek_byte()?) {
            (Some(count), _) if ids < count => {
                format!("the array is cut off after {ids} of its {count} tokens")
            }
            (_, None) => return Ok(()),
            (Some(_), _) => format!("more bytes follow the array's {ids} tokens"),
            (None, _) => {
                format!("it is cut off inside token {ids}, or its ids are not of {size} bytes")
            }
        }))
    }
}
