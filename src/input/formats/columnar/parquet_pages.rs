//! The way from the Parquet library to the file, which keeps it within the memory.
//!
//! The library holds one page of each column that is read, and that column's dictionary. It sets
//! aside what a page's header asks for, so each header is looked at here first.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use super::columns::damaged;
use crate::input::fault::{invalid, shortage};
use crate::input::stream::{FileRange, SeekableFile};
use crate::lock::lock;
use crate::size::Size;

/// The footer takes about this many times its size once it is parsed.
const FOOTER_GROWTH: u64 = 8;

/// The type of a dictionary page.
const DICTIONARY: u64 = 2;

/// In Thrift's compact protocol, the start of an `i32` field whose number follows the last one's.
const NEXT_I32: u8 = 0x15;

/// The file, and the memory that all its columns share.
#[derive(Clone)]
pub(super) struct PagePool {
    pub file: SeekableFile,
    pub memory: u64,
    held: Arc<AtomicU64>,
}

impl PagePool {
    pub fn new(file: SeekableFile, memory: usize) -> Self {
        Self { file, memory: memory as u64, held: Arc::default() }
    }

    pub fn footer(&self) -> PageSource {
        PageSource { pool: self.clone(), pages: None }
    }

    pub fn column(&self) -> PageSource {
        PageSource { pool: self.clone(), pages: Some(Mutex::default()) }
    }

    pub fn too_large(&self, what: &str, needed: u64) -> io::Error {
        let (needed, left) = (Size(needed), Size(self.memory));
        shortage(format!(
            "{what} needs {needed}, which is more than the {left} that the budget leaves for it; \
             raise --memory, or write the file with smaller pages and row groups"
        ))
    }
}

/// The bytes that the library holds for one column.
#[derive(Default)]
struct HeldPages {
    dictionary: u64,
    page: u64,
    /// With the page before, and the packed copy, which it has while it turns the page.
    peak: u64,
    /// Whether a header has been read, and its page not yet.
    is_announced: bool,
}

pub(super) struct PageSource {
    pool: PagePool,
    /// None if it is the footer that is read.
    pages: Option<Mutex<HeldPages>>,
}

impl Drop for PageSource {
    fn drop(&mut self) {
        let peak = self.pages.as_ref().map_or(0, |pages| lock(pages).peak);
        self.pool.held.fetch_sub(peak, Relaxed);
    }
}

/// A page header's first three fields: the page's type, its size, and its size in the file.
fn page_sizes(mut header: &[u8]) -> Option<[u64; 3]> {
    let mut field = || {
        header = header.strip_prefix(&[NEXT_I32])?;
        let len = header.iter().take(5).position(|byte| byte & 0x80 == 0)? + 1;
        let digits = header.split_off(..len)?.iter().rev();
        // It is a zigzag varint, whose lowest bit is the sign.
        Some(digits.fold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)) >> 1)
    };
    Some([field()?, field()?, field()?])
}

impl Length for PageSource {
    fn len(&self) -> u64 {
        self.pool.file.len
    }
}

impl ChunkReader for PageSource {
    type T = BufReader<FileRange>;

    /// For a column, `start` is that of a page header. But if the library has read that header
    /// ahead, it asks once more at the page itself, and reads nothing.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = BufReader::with_capacity(1 << 10, self.pool.file.range(start, u64::MAX));
        let Some(pages) = &self.pages else { return Ok(reader) };
        let mut pages = lock(pages);
        if std::mem::replace(&mut pages.is_announced, true) {
            return Ok(reader);
        }
        let sizes = page_sizes(reader.fill_buf()?).filter(|&[.., packed]| packed <= self.len());
        let [page_type, size, packed] =
            sizes.ok_or_else(|| damaged("Parquet", format!("no page starts at byte {start}")))?;
        let peak = pages.dictionary + pages.page + size + packed;
        *if page_type == DICTIONARY { &mut pages.dictionary } else { &mut pages.page } = size;
        let held = self.pool.held.load(Relaxed) - std::mem::replace(&mut pages.peak, peak) + peak;
        self.pool.held.store(held, Relaxed);
        if held > self.pool.memory {
            return Err(self.pool.too_large(&format!("the page at byte {start}"), held).into());
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if start.saturating_add(length as u64) > self.len() {
            return Err(damaged("Parquet", "it points past its own end").into());
        } else if self.pages.is_none() && length as u64 * FOOTER_GROWTH > self.pool.memory {
            return Err(self.pool.too_large("its footer", length as u64 * FOOTER_GROWTH).into());
        }
        if let Some(pages) = &self.pages {
            lock(pages).is_announced = false;
        }
        let mut bytes = vec![0; length];
        self.pool.file.range(start, length as u64).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// The library's error, or the one of this module that it carries.
pub(super) fn explain(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => match cause.downcast::<io::Error>() {
            Ok(cause) if cause.kind() == io::ErrorKind::OutOfMemory => *cause,
            Ok(cause) if cause.raw_os_error().is_some() => *cause,
            Ok(cause) if cause.to_string().starts_with("the Parquet") => *cause,
            Ok(cause) => damaged("Parquet", cause),
            Err(cause) => damaged("Parquet", cause),
        },
        ParquetError::NYI(what) => {
            invalid(format!("it uses a part of Parquet that is not read: {what}"))
        }
        ParquetError::General(cause) | ParquetError::EOF(cause) => damaged("Parquet", cause),
        other => damaged("Parquet", other),
    }
}
