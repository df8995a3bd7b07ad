//! Bytes that are too many to hold: written once to a file without a name, and read in any order.

use std::ops::Range;
use std::path::Path;

use super::cache::with_staging;
use super::device::{CountedFile, Device};
use super::header::{CHECKSUM_BYTES, Seal};
use crate::{Error, Result};

const LABEL: &str = "long query";
/// About how many bytes are written at a time.
const WRITE_BYTES: usize = 128 << 10;

pub(crate) struct Spill {
    file: CountedFile,
    seal: Seal,
    /// The blocks in the file, and the bytes that follow them.
    blocks: u64,
    tail: Vec<u8>,
}

impl Spill {
    /// An empty one in the temporary `folder`.
    pub fn new(device: &Device, folder: &Path) -> Result<Self> {
        let file = device.for_temporary_files().create(&folder.join(LABEL), LABEL)?;
        Ok(Self { file, seal: Seal::new(LABEL, 0), blocks: 0, tail: Vec::new() })
    }

    fn block_size(&self) -> usize {
        self.file.device().block_size()
    }

    fn payload(&self) -> usize {
        self.block_size() - CHECKSUM_BYTES
    }

    fn written(&self) -> u64 {
        self.blocks * self.payload() as u64
    }

    pub fn len(&self) -> u64 {
        self.written() + self.tail.len() as u64
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        for piece in bytes.chunks(WRITE_BYTES) {
            self.tail.extend_from_slice(piece);
            if self.tail.len() >= WRITE_BYTES {
                self.write_whole_blocks()?;
            }
        }
        Ok(())
    }

    fn write_whole_blocks(&mut self) -> Result<()> {
        let (size, payload) = (self.block_size(), self.payload());
        let count = self.tail.len() / payload;
        with_staging(count * size, |blocks| {
            let filled = blocks.chunks_mut(size).zip(self.tail.chunks(payload));
            for (place, (block, bytes)) in (self.blocks..).zip(filled) {
                block[..payload].copy_from_slice(bytes);
                self.seal.apply(place, block);
            }
            self.file.write_blocks(self.blocks, blocks)
        })?;
        self.tail.drain(..count * payload);
        self.blocks += count as u64;
        Ok(())
    }

    /// The bytes of `span`, which lies within [`Self::len`].
    pub fn read(&self, Range { mut start, end }: Range<u64>) -> Result<Vec<u8>> {
        let (payload, written) = (self.payload() as u64, self.written());
        let mut bytes = Vec::with_capacity((end - start) as usize);
        while start < end.min(written) {
            let (place, len) = (start / payload, (end - start).min(payload - start % payload));
            with_staging(self.block_size(), |block| {
                self.file.read_blocks(place, block)?;
                if !self.seal.holds(place, block) {
                    let cause = format!("block {place} of a {LABEL} fails its checksum");
                    return Err(Error::corrupt(self.file.path(), cause));
                }
                bytes.extend_from_slice(&block[(start % payload) as usize..][..len as usize]);
                Ok(())
            })?;
            start += len;
        }
        if start < end {
            bytes.extend_from_slice(
                &self.tail[(start - written) as usize..(end - written) as usize],
            );
        }
        Ok(bytes)
    }
}
