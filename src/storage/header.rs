//! The checksum that ends every block, and the header block that opens every section.
//!
//! `docs/format.md` gives the byte layout.

use std::path::Path;

use byteorder::{ByteOrder, LittleEndian};
use serde::{Deserialize, Serialize};

use crate::{Error, ErrorKind, Result};

/// The version of the stored format that this release writes, and the newest that it reads.
pub(crate) const FORMAT_VERSION: u32 = 2;
/// The version of plain sections, and of a manifest whose segments are all of the first format.
pub(crate) const FIRST_FORMAT_VERSION: u32 = 1;
pub(crate) const MIN_BLOCK_SIZE: usize = 512;
pub(crate) const MAX_BLOCK_SIZE: usize = 64 << 10;
pub(super) const CHECKSUM_BYTES: usize = 4;

pub(crate) const MAGIC: &[u8; 8] = b"COVERDEX";
/// The encoding that a section has in format 1. Each section numbers its further ones itself.
pub(crate) const PLAIN: u32 = 0;
const MAX_PARAMETERS: usize = 48;
const PARAMETERS_AT: usize = 48;

/// Ties a block's checksum to its section and its place, so that a misplaced block fails it.
#[derive(Clone, Copy)]
pub(super) struct Seal(u32);

impl Seal {
    pub fn new(section: &str, salt: u32) -> Self {
        Self(crc32fast::hash(section.as_bytes()) ^ salt)
    }

    /// `place` counts the blocks of the file, so the header's is zero.
    fn checksum(self, place: u64, payload: &[u8]) -> u32 {
        let initial = self.0.wrapping_add(place as u32 ^ (place >> 32) as u32);
        let mut hasher = crc32fast::Hasher::new_with_initial(initial);
        hasher.update(payload);
        hasher.finalize()
    }

    pub fn apply(self, place: u64, block: &mut [u8]) {
        let (payload, end) = block.split_at_mut(block.len() - CHECKSUM_BYTES);
        LittleEndian::write_u32(end, self.checksum(place, payload));
    }

    pub fn holds(self, place: u64, block: &[u8]) -> bool {
        self.checksum(place, &block[..block.len() - CHECKSUM_BYTES]) == stored_checksum(block)
    }
}

fn stored_checksum(block: &[u8]) -> u32 {
    LittleEndian::read_u32(&block[block.len() - CHECKSUM_BYTES..])
}

/// What a sealed block adds to the digest of its section. The sum does not depend on the order.
pub(super) fn digest_term(place: u64, block: &[u8]) -> u64 {
    let mixed = (place << 32 | u64::from(stored_checksum(block))).wrapping_mul(0x9e3779b97f4a7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0x9e3779b97f4a7c15)
}

/// What the manifest knows of a section: enough to tell its file from any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SectionRecord {
    /// Without the header.
    pub blocks: u64,
    /// The sum of the terms of all blocks, with the header.
    pub digest: u64,
}

impl SectionRecord {
    pub fn file_bytes(self, block_size: usize) -> u64 {
        self.blocks.saturating_add(1).saturating_mul(block_size as u64)
    }
}

pub(super) struct Header {
    pub encoding: u32,
    pub salt: u32,
    pub blocks: u64,
    /// The sum of the terms of all blocks after the header.
    pub digest: u64,
    pub parameters: Vec<u64>,
}

impl Header {
    /// Fills a zeroed block.
    pub fn write(&self, section: &str, block: &mut [u8]) -> SectionRecord {
        assert!(self.parameters.len() <= MAX_PARAMETERS, "{section} has too many parameters");
        let count = self.parameters.len();
        let words =
            [version_of(self.encoding), self.encoding, block.len() as u32, self.salt, count as u32];
        block[..8].copy_from_slice(MAGIC);
        LittleEndian::write_u32_into(&words, &mut block[8..28]);
        LittleEndian::write_u64_into(&[self.blocks, self.digest], &mut block[32..PARAMETERS_AT]);
        LittleEndian::write_u64_into(&self.parameters, &mut block[PARAMETERS_AT..][..8 * count]);
        Seal::new(section, 0).apply(0, block);
        self.record(block)
    }

    /// Reads the header of the file at `path`, which must be the one that `expected` describes.
    pub fn read(path: &Path, section: &str, block: &[u8], expected: SectionRecord) -> Result<Self> {
        let word = |at: usize| LittleEndian::read_u32(&block[at..]);
        if &block[..8] != MAGIC || !Seal::new(section, 0).holds(0, block) {
            return Err(Error::corrupt(path, "the header fails its checksum"));
        }
        match (word(8), word(12)) {
            (FIRST_FORMAT_VERSION, PLAIN) | (FORMAT_VERSION, _) => {}
            (FIRST_FORMAT_VERSION, other) => {
                return Err(unsupported(path, "encoding", other.into()));
            }
            (other, _) => return Err(unsupported(path, "format version", other.into())),
        }
        let count = (word(24) as usize).min(MAX_PARAMETERS);
        let parameters = block[PARAMETERS_AT..].chunks(8).take(count).map(LittleEndian::read_u64);
        let header = Self {
            encoding: word(12),
            salt: word(20),
            blocks: LittleEndian::read_u64(&block[32..]),
            digest: LittleEndian::read_u64(&block[40..]),
            parameters: parameters.collect(),
        };
        if word(16) as usize != block.len() || header.record(block) != expected {
            return Err(Error::corrupt(path, "the file belongs to another index"));
        }
        Ok(header)
    }

    fn record(&self, block: &[u8]) -> SectionRecord {
        let digest = self.digest.wrapping_add(digest_term(0, block));
        SectionRecord { blocks: self.blocks, digest }
    }
}

/// The first format that has this encoding.
fn version_of(encoding: u32) -> u32 {
    if encoding == PLAIN { FIRST_FORMAT_VERSION } else { FORMAT_VERSION }
}

/// The error for a file that a later release wrote.
pub(crate) fn unsupported(path: &Path, what: &str, number: u64) -> Error {
    let release = env!("CARGO_PKG_VERSION");
    let message = format!("it has {what} {number}, which coverdex {release} cannot read");
    Error::new(ErrorKind::Unsupported, message).at(path).advise("use a newer release")
}
