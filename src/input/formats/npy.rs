//! The header of a NumPy `.npy` file.

use std::io::{self, Read};

use byteorder::{LittleEndian, ReadBytesExt};

use crate::input::fault::{Fault, Parsed};
use crate::input::stream::Reader;
use crate::text::SymbolKind;

pub(in crate::input) const MAGIC: &[u8] = b"\x93NUMPY";

/// The longest header. That of an array of integers takes 128 bytes.
const MAX_HEADER: u32 = 1 << 16;

/// How the integers of a file are stored.
#[derive(Clone, Copy)]
pub(super) struct ArrayLayout {
    /// Bytes in each: 1, 2, 4 or 8.
    pub size: usize,
    pub signed: bool,
    pub big_endian: bool,
    /// How many there are, if that is announced.
    pub count: Option<u64>,
    /// How many make a row along the last axis, if there are several rows.
    pub row: Option<u64>,
}

impl ArrayLayout {
    /// The narrowest kind of token that holds any such integer that is an id.
    pub fn kind(self) -> SymbolKind {
        if self.size <= size_of::<u16>() { SymbolKind::U16 } else { SymbolKind::U32 }
    }
}

/// The kind of tokens in the array that `reader` is at, which it leaves where it is.
pub(in crate::input) fn array_kind(reader: &mut Reader) -> Parsed<SymbolKind> {
    // The header's text follows the magic, the version and its own length.
    let longest = MAGIC.len() + 6 + MAX_HEADER as usize;
    let header = read_header(&mut Reader::of(reader.peek(longest)));
    if header.is_err() {
        reader.check_source()?;
    }
    header.map(ArrayLayout::kind)
}

pub(super) fn read_header(reader: &mut Reader) -> Parsed<ArrayLayout> {
    let header = header_text(reader).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => Fault::file("the NumPy header is cut off"),
        _ => error.into(),
    })?;
    let header: String = header.chars().filter(|c| !c.is_whitespace()).collect();
    let header = header.replace('"', "'");
    let after = |key: &str| header.split_once(key).map(|(_, rest)| rest);
    let malformed = || Fault::file("the NumPy header describes no plain array");

    let (dtype, _) =
        after("'descr':'").and_then(|rest| rest.split_once('\'')).ok_or_else(malformed)?;
    let &[
        order @ (b'<' | b'>' | b'|' | b'='),
        sign @ (b'i' | b'u'),
        size @ (b'1' | b'2' | b'4' | b'8'),
    ] = dtype.as_bytes()
    else {
        return Err(Fault::file(format!("the array holds {dtype:.20?} values, not integers")));
    };
    let (shape, _) =
        after("'shape':(").and_then(|rest| rest.split_once(')')).ok_or_else(malformed)?;
    let sides = shape.split_terminator(',').map(|side| side.trim_end_matches('L').parse().ok());
    let sides: Vec<u64> = sides.collect::<Option<_>>().ok_or_else(malformed)?;
    let count = sides.iter().try_fold(1_u64, |count, &side| count.checked_mul(side));
    let is_order_moot = sides.iter().filter(|&&side| side > 1).count() <= 1;
    if !is_order_moot && after("'fortran_order':False").is_none() {
        return Err(Fault::file(
            "the array is in Fortran order; save numpy.ascontiguousarray of it",
        ));
    }
    Ok(ArrayLayout {
        size: usize::from(size - b'0'),
        signed: sign == b'i',
        big_endian: order == b'>',
        count: Some(count.ok_or_else(malformed)?),
        row: sides.last().copied().filter(|&last| count != Some(last)),
    })
}

fn header_text(reader: &mut Reader) -> io::Result<String> {
    let invalid = |cause: String| io::Error::new(io::ErrorKind::InvalidData, cause);
    let mut start = [0; MAGIC.len() + 2];
    reader.read_exact(&mut start)?;
    let len = match start[MAGIC.len()] {
        1 => reader.read_u16::<LittleEndian>()?.into(),
        2 | 3 => reader.read_u32::<LittleEndian>()?,
        version => {
            return Err(invalid(format!("version {version} of the NumPy format is unknown")));
        }
    };
    if len > MAX_HEADER {
        return Err(invalid(format!("the NumPy header is longer than {MAX_HEADER} bytes")));
    }
    let mut text = vec![0; len as usize];
    reader.read_exact(&mut text)?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}
