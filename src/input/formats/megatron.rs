//! The `.idx` that parts the token ids of a Megatron-LM `.bin` into documents.
//!
//! It holds, little-endian: the magic, a version (u64), a code for the ids' type (u8), the numbers
//! of sequences and of document borders (u64 each), each sequence's length (i32), each sequence's
//! offset in bytes (i64), and each border as a number of sequences (i64). The files of fairseq lack
//! the borders and their number, so each sequence is a document.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use byteorder::{LittleEndian, ReadBytesExt};

use super::npy::ArrayLayout;
use crate::input::fault::invalid;

pub(in crate::input) const MAGIC: &[u8] = b"MMIDIDX\0\0";

/// The bytes up to and with the number of sequences.
const HEADER: u64 = MAGIC.len() as u64 + 17;

/// The bytes for each sequence's length and offset.
const SEQUENCE: u64 = 12;

pub(in crate::input) struct MegatronIndex {
    pub(super) layout: ArrayLayout,
    path: PathBuf,
    lengths: BufReader<File>,
    offsets: BufReader<File>,
    borders: io::Take<BufReader<File>>,
    sequences: u64,
    /// The sequences read, and the ids in them.
    read: u64,
    end: u64,
}

impl MegatronIndex {
    /// Whether the file at `path` is such an index.
    pub fn is_at(path: &Path) -> bool {
        let mut start = [0; MAGIC.len()];
        path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == MAGIC
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        Self::read_header(path).map_err(|cause| blame(path, cause))
    }

    fn read_header(path: &Path) -> io::Result<Self> {
        let at = |offset| -> io::Result<_> {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(offset)).map(|_| BufReader::new(file))
        };
        let (mut header, len) = (at(MAGIC.len() as u64)?, path.metadata()?.len());
        let version = header.read_u64::<LittleEndian>()?;
        let (size, signed) = match header.read_u8()? {
            _ if version != 1 => return Err(invalid(format!("version {version} is unknown"))),
            1 => (1, false),
            2 => (1, true),
            3 => (2, true),
            4 => (4, true),
            5 => (8, true),
            8 => (2, false),
            9 => (4, false),
            10 => (8, false),
            code => return Err(invalid(format!("the type with code {code} is no integer"))),
        };
        let sequences = header.read_u64::<LittleEndian>()?;
        let tables = sequences.checked_mul(SEQUENCE).filter(|&bytes| bytes <= len - HEADER);
        let tables = tables.ok_or(io::ErrorKind::UnexpectedEof)?;
        let (start, border_bytes) = match HEADER + tables == len {
            true => (HEADER, 0),
            false => (HEADER + 8, header.read_u64::<LittleEndian>()?.saturating_mul(8)),
        };
        if (start + tables).saturating_add(border_bytes) > len {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut lengths = at(start)?;
        let mut add_length = |sum: u64, _| {
            lengths.read_u32::<LittleEndian>().map(|length| sum.saturating_add(length.into()))
        };
        let count = Some((0..sequences).try_fold(0, &mut add_length)?);
        Ok(Self {
            layout: ArrayLayout { size, signed, big_endian: false, count, row: None },
            path: path.to_owned(),
            lengths: at(start)?,
            offsets: at(start + 4 * sequences)?,
            borders: at(start + tables)?.take(border_bytes),
            sequences,
            read: 0,
            end: 0,
        })
    }

    /// The number of ids up to the end of the document that holds id number `at`, which exists.
    pub(super) fn end_of_document(&mut self, at: u64) -> io::Result<u64> {
        while self.end <= at {
            self.read_document().map_err(|cause| blame(&self.path, cause))?;
        }
        Ok(self.end)
    }

    fn read_document(&mut self) -> io::Result<()> {
        let border = match self.borders.limit() {
            0 => self.read + 1,
            _ => self.borders.read_u64::<LittleEndian>()?,
        };
        if !(self.read..=self.sequences).contains(&border) {
            return Err(invalid(format!("a document ends with sequence {border}, out of order")));
        }
        for sequence in self.read..border {
            let offset = self.offsets.read_u64::<LittleEndian>()?;
            if Some(offset) != self.end.checked_mul(self.layout.size as u64) {
                return Err(invalid(format!("sequence {sequence} does not follow the one before")));
            }
            self.end += u64::from(self.lengths.read_u32::<LittleEndian>()?);
        }
        self.read = border;
        Ok(())
    }
}

/// Says that `cause` lies in the index at `path`.
fn blame(path: &Path, cause: io::Error) -> io::Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => invalid(format!("its index {} is cut off", path.display())),
        kind => io::Error::new(kind, format!("its index {}: {cause}", path.display())),
    }
}
