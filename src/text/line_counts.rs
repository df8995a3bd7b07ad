//! Counts of line feeds, so that a line's number does not take a scan of its document.
//!
//! The section `lines` holds, for each [`STRIDE`] symbols, the number of line feeds up to their
//! end, in six bytes. A text without line feeds, or shorter than two strides, has no section.
//!
//! - **Bytes:** 0.0007 for each symbol.
//! - **Reads:** two of counts, and the text of at most two strides.

use std::ops::Range;

use crate::Result;
use crate::storage::{Folder, Section, Spool, StreamWriter};

const SECTION: &str = "lines";
pub(super) const STRIDE: u64 = 8192;
const COUNT_BYTES: usize = 6;

pub(super) fn line_feeds(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}

pub(super) struct LineCounts(Section);

impl LineCounts {
    /// The counts of a segment, if it has them.
    pub fn open(folder: &Folder) -> Result<Option<Self>> {
        folder.contents().get(SECTION).map(|_| folder.open(SECTION).map(Self)).transpose()
    }

    pub fn release(&self) {
        self.0.release();
    }

    /// The line feeds before stride `number`.
    fn before(&self, number: u64) -> Result<u64> {
        let mut count = [0; size_of::<u64>()];
        if let Some(entry) = number.checked_sub(1) {
            self.0.read(entry * COUNT_BYTES as u64, &mut count[..COUNT_BYTES])?;
        }
        Ok(u64::from_le_bytes(count))
    }

    /// The line feeds in some whole strides.
    pub fn within(&self, strides: Range<u64>) -> Result<u64> {
        let count = self.before(strides.end)?.checked_sub(self.before(strides.start)?);
        let most = (strides.end - strides.start) * STRIDE;
        count.filter(|&count| count <= most).ok_or_else(|| self.wrong(strides.start))
    }

    pub fn wrong(&self, stride: u64) -> crate::Error {
        self.0.corrupt(format!("its count from symbol {} on is wrong", stride * STRIDE))
    }
}

/// Counts the line feeds of a text of bytes as it passes, and writes the section.
pub(crate) struct LineCountsWriter {
    counts: StreamWriter,
    len: u64,
    line_feeds: u64,
}

impl LineCountsWriter {
    pub fn new(spool: &Spool) -> Self {
        Self { counts: spool.writer(), len: 0, line_feeds: 0 }
    }

    pub fn add(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let room = (STRIDE - self.len % STRIDE) as usize;
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.line_feeds += line_feeds(now);
            self.len += now.len() as u64;
            if now.len() == room {
                self.counts.write(&self.line_feeds.to_le_bytes()[..COUNT_BYTES])?;
            }
            bytes = later;
        }
        Ok(())
    }

    pub fn finish(self, folder: &Folder, buffer_bytes: usize) -> Result<()> {
        if self.line_feeds == 0 || self.len < 2 * STRIDE {
            return Ok(());
        }
        let section = folder.create(SECTION)?;
        let mut out = section.appender(0, buffer_bytes);
        self.counts.finish()?.drain().for_each_piece(|piece| out.write(piece))?;
        out.finish()?;
        section.finish(&[])
    }
}
