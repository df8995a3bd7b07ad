//! A stretch of the packed text in memory.

use crate::Result;
use crate::sort::parallel;
use crate::storage::Buffer;
use crate::text::Text;

/// Smaller loads are not worth a thread.
const SHARE: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Stretch {
    buffer: Buffer<u8>,
    len: usize,
    /// The text's byte that comes first.
    pub start: u64,
}

impl Stretch {
    pub fn load(&mut self, text: &Text, start: u64, len: usize, threads: usize) -> Result<()> {
        if self.buffer.len() < len {
            self.buffer = Buffer::default();
            self.buffer = Buffer::zeroed(len);
        }
        (self.start, self.len) = (start, len);
        if len <= SHARE {
            return text.read_packed(start, &mut self.buffer[..len]);
        }
        let shares = self.buffer[..len].chunks_mut(SHARE).zip((start..).step_by(SHARE));
        parallel(threads, shares, || (), |(), (share, at)| text.read_packed(at, share)).map(drop)
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// The byte after the last one held.
    #[inline]
    pub fn end(&self) -> u64 {
        self.start + self.len as u64
    }
}
