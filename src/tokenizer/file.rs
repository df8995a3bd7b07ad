//! The bytes of a `tokenizer.json`, and the section that holds them.
//!
//! The section `tokenizer` is one zstd frame. Its parameters are the frame's length and the file's
//! fingerprint. Each segment has a copy, so that segments can be joined and dropped freely. An index
//! without a tokenizer has no such section.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::storage::{Folder, Section};
use crate::{Error, ErrorKind, Result};

const SECTION: &str = "tokenizer";

/// The longest file. Those of models with 260,000 tokens have about 35 MB.
const MAX_BYTES: u64 = 256 << 20;

/// Once loaded, a tokenizer holds at most this many times the size of its file.
const MEMORY_PER_BYTE: usize = 20;

pub(crate) struct TokenizerFile {
    /// For messages.
    pub path: PathBuf,
    pub json: Vec<u8>,
}

impl TokenizerFile {
    pub fn read(path: &Path) -> Result<Self> {
        let mut json = Vec::new();
        (std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut json)))
        .map_err(|cause| Error::io(path, "read", cause))?;
        if json.len() as u64 > MAX_BYTES {
            let fault = format!("it is no tokenizer.json, which has at most {MAX_BYTES} bytes");
            return Err(Error::new(ErrorKind::InvalidInput, fault).at(path));
        }
        Ok(Self { path: path.to_owned(), json })
    }

    /// The length above the CRC-32. Segments of one index have the same.
    pub fn fingerprint(&self) -> u64 {
        (self.json.len() as u64) << u32::BITS | u64::from(crc32fast::hash(&self.json))
    }

    /// An upper estimate of the memory that loading it takes.
    pub fn memory(&self) -> usize {
        MEMORY_PER_BYTE * self.json.len()
    }

    pub fn store(&self, folder: &Folder) -> Result<()> {
        let frame = zstd::bulk::compress(&self.json, zstd::DEFAULT_COMPRESSION_LEVEL)
            .map_err(|cause| Error::io(&self.path, "compress", cause))?;
        let section = folder.create(SECTION)?;
        let mut out = section.appender(0, frame.len());
        out.write(&frame)?;
        out.finish()?;
        section.finish(&[frame.len() as u64, self.fingerprint()])
    }
}

/// The section, of which only the header has been read.
pub(crate) struct StoredTokenizer {
    section: Section,
    path: PathBuf,
    frame_bytes: u64,
    pub fingerprint: u64,
}

impl StoredTokenizer {
    pub fn open(folder: &Folder) -> Result<Option<Self>> {
        if !folder.has(SECTION) {
            return Ok(None);
        }
        let section = folder.open(SECTION)?;
        match *section.parameters() {
            [frame_bytes, fingerprint]
                if frame_bytes.div_ceil(folder.payload() as u64) == section.blocks()
                    && fingerprint >> u32::BITS <= MAX_BYTES =>
            {
                Ok(Some(Self {
                    section,
                    path: folder.path().join(SECTION),
                    frame_bytes,
                    fingerprint,
                }))
            }
            _ => Err(section.corrupt("its header describes no possible tokenizer")),
        }
    }

    pub fn read(&self) -> Result<TokenizerFile> {
        let mut frame = vec![0; self.frame_bytes as usize];
        self.section.read_bulk(0, &mut frame)?;
        let json = zstd::bulk::decompress(&frame, (self.fingerprint >> u32::BITS) as usize);
        (json.ok().map(|json| TokenizerFile { path: self.path.clone(), json }))
            .filter(|file| file.fingerprint() == self.fingerprint)
            .ok_or_else(|| self.section.corrupt("it is not the file that was stored"))
    }
}
