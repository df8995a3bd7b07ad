//! One file of a listing, and its form in scratch streams and in the sorter's runs.

use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use byteorder::{LittleEndian, ReadBytesExt, WriteBytesExt};

use crate::Result;
use crate::storage::{StreamReader, StreamWriter};

/// The name under which the listing's blocks are counted.
pub(super) const LABEL: &str = "listing";

pub(super) const BLOCK_SIZE: usize = 4 << 10;

/// How a file came to be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::input) enum Provenance {
    InFolder,
    Named,
    /// Named, but only a description or an index of another file.
    NamedSidecar,
    /// Standard input, a pipe or a device. It has no size, and can be read only once.
    Stream,
}

/// Entries sort by argument and then by path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::input) struct Entry {
    pub argument: u64,
    pub path: Vec<u8>,
    pub size: u64,
    /// The time of the last change, in nanoseconds.
    pub modified: u64,
    pub provenance: Provenance,
}

type Numbers = [u64; 5];

impl Entry {
    pub fn path(&self) -> &Path {
        OsStr::from_bytes(&self.path).as_ref()
    }

    /// Hints to the system that the start of the file is wanted soon. It keeps nothing open.
    pub fn request(&self) {
        if self.provenance != Provenance::Stream
            && let Ok(file) = std::fs::File::open(self.path())
        {
            crate::storage::request(&file, 0, 1 << 20);
        }
    }

    fn numbers(&self) -> Numbers {
        [self.argument, self.size, self.modified, self.provenance as u64, self.path.len() as u64]
    }

    /// An entry whose path is still to be filled in.
    fn with_numbers([argument, size, modified, provenance, len]: Numbers) -> Self {
        use Provenance::{InFolder, Named, NamedSidecar, Stream};
        let provenance =
            [InFolder, Named, NamedSidecar, Stream][provenance.min(Stream as u64) as usize];
        Self { argument, path: vec![0; usize::from(len as u16)], size, modified, provenance }
    }

    pub(super) fn write(&self, out: &mut StreamWriter) -> Result<()> {
        out.push(&self.numbers())?;
        out.write(&self.path)
    }

    pub(super) fn all(mut reader: StreamReader) -> impl Iterator<Item = Result<Self>> {
        let mut next = move || {
            let Some(mut entry) = reader.next()?.map(Self::with_numbers) else { return Ok(None) };
            reader.read_exact(&mut entry.path).map(|()| Some(entry))
        };
        std::iter::from_fn(move || next().transpose())
    }
}

impl extsort::Sortable for Entry {
    fn encode<W: Write>(&self, out: &mut W) -> io::Result<()> {
        self.numbers().iter().try_for_each(|&number| out.write_u64::<LittleEndian>(number))?;
        out.write_all(&self.path)
    }

    fn decode<R: Read>(reader: &mut R) -> io::Result<Self> {
        let mut numbers = Numbers::default();
        reader.read_u64_into::<LittleEndian>(&mut numbers)?;
        let mut entry = Self::with_numbers(numbers);
        reader.read_exact(&mut entry.path).map(|()| entry)
    }
}
