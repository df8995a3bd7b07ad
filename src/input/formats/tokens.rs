//! Arrays of token ids, bare, with a NumPy header or with a Megatron index.
//!
//! A file is one document, unless a separator token, the rows of an array or an index part it.
//! The parts that are not empty are then numbered from one, in place of lines.

use std::io::BufRead;
use std::path::Path;

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use super::megatron::MegatronIndex;
use super::npy::{self, ArrayLayout};
use super::record::{Out, Parser, put_token};
use crate::input::concern::Concern;
use crate::input::fault::{Fault, Parsed, ReadPosition};
use crate::input::notes::Notes;
use crate::input::stream::Reader;
use crate::text::{Label, SymbolKind};

/// The ids that are converted at a time.
const BATCH: usize = 1024;

/// The bytes from which the width of bare ids is judged.
const HEAD: usize = 4096;

/// No vocabulary in use has more ids than this.
const LARGE_VOCABULARY: u32 = 1 << 21;

pub(in crate::input) struct TokenArray {
    /// The kind that the ids are passed on as.
    kind: SymbolKind,
    layout: ArrayLayout,
    index: Option<MegatronIndex>,
    separator: Option<u32>,
    /// Ids and documents read so far.
    ids: u64,
    documents: u64,
    converted: Vec<u8>,
    doubt: Option<Concern>,
}

impl Parser for TokenArray {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        let is_parted =
            self.separator.is_some() || self.layout.row.is_some() || self.index.is_some();
        let mut found = !is_parted && self.documents == 0;
        while let Some(at_border) = self.convert_batch(reader)? {
            found |= !self.converted.is_empty();
            out.write(&self.converted)?;
            if at_border && found {
                break;
            }
        }
        self.documents += u64::from(found);
        label.line = if is_parted { self.documents } else { 0 };
        Ok(found)
    }

    fn kind(&self) -> Option<SymbolKind> {
        Some(self.kind)
    }

    fn convert_to(&mut self, kind: SymbolKind) {
        self.kind = kind;
    }

    fn position(&self, _: &Reader) -> Option<ReadPosition> {
        None
    }

    fn report(&self, notes: &mut Notes, path: &Path) {
        self.doubt.into_iter().for_each(|concern| notes.add(concern, 1, path.display()));
    }
}

/// Why a bare array that starts with `head` may well not hold ids of `kind`.
fn doubt(head: &[u8], kind: SymbolKind) -> Option<Concern> {
    let is_plain = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    if head.len() >= 4 && head.iter().all(is_plain) && head.iter().any(u8::is_ascii_whitespace) {
        return Some(Concern::TextAsTokens);
    }
    let size = kind.bytes();
    let ids: Vec<_> = head.chunks_exact(size).map(|id| LittleEndian::read_uint(id, size)).collect();
    let pairs = ids.as_chunks::<2>().0;
    // The upper half of a wider id is zero, or 1 to 3 in the largest vocabularies.
    let (lower, upper) =
        pairs.iter().fold((0, 0), |most, it| (it[0].max(most.0), it[1].max(most.1)));
    let is_halved = match upper {
        0 => lower > 0 && pairs.len() > 1,
        _ => upper <= 3 && lower > u8::MAX.into() && pairs.len() > 1 && kind == SymbolKind::U16,
    };
    let large = ids.iter().filter(|&&id| id >= LARGE_VOCABULARY.into()).count();
    let is_doubled = 2 * large > ids.len();
    is_halved.then_some(Concern::WiderTokens).or(is_doubled.then_some(Concern::NarrowerTokens))
}

impl TokenArray {
    /// Reads the header if there is one. With neither that nor an index, the ids are of the kind
    /// `given`, and in any case they are passed on as that.
    pub fn open(
        reader: &mut Reader,
        index: Option<MegatronIndex>,
        given: Option<SymbolKind>,
        separator: Option<u32>,
    ) -> Parsed<Self> {
        let (layout, doubt) = if let Some(index) = &index {
            (index.layout, None)
        } else if reader.peek(npy::MAGIC.len()) == npy::MAGIC {
            (npy::read_header(reader)?, None)
        } else {
            let cause = "it has no NumPy header; for bare ids, pass --format u16 or u32";
            let kind = given.ok_or_else(|| Fault::file(cause))?;
            let size = kind.bytes();
            let bare =
                ArrayLayout { size, signed: false, big_endian: false, count: None, row: None };
            (bare, doubt(reader.peek(HEAD), kind))
        };
        let kind = given.unwrap_or(layout.kind());
        let highest = u64::MAX >> (64 - 8 * layout.size + usize::from(layout.signed));
        if let Some(id) = separator.filter(|&id| u64::from(id) > highest.min(kind.max().into())) {
            let cause = format!("--separator-token {id} is too large to be one of its ids");
            return Err(Fault::file(cause));
        }
        let converted = Vec::new();
        Ok(Self { kind, layout, index, separator, ids: 0, documents: 0, converted, doubt })
    }

    /// Converts ids up to the next border, and says if it got there. At the end there is nothing.
    fn convert_batch(&mut self, reader: &mut Reader) -> Parsed<Option<bool>> {
        let ArrayLayout { size, count, row, .. } = self.layout;
        let whole = reader.peek(size).len() == size;
        if !whole || count == Some(self.ids) {
            return self.check_end(reader).map(|()| None);
        }
        let in_row = match &mut self.index {
            Some(index) => index.end_of_document(self.ids)? - self.ids,
            None => row.map_or(u64::MAX, |row| row - self.ids % row.max(1)),
        };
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
                let len = ids * size as u64 + reader.peek(size).len() as u64;
                format!(
                    "its {len} bytes are no whole ids of {size} bytes: it is cut off inside token {ids}, \
                     or its ids have another width"
                )
            }
        }))
    }
}
