//! Reading ascending places of the text in one forward pass, past the cache.

use std::ops::Range;

use super::Text;
use crate::Result;

/// A window of packed bytes that moves to wherever the next wanted ones are.
pub(crate) struct TextSweep<'a> {
    text: &'a Text,
    buffer_bytes: u64,
    window: Vec<u8>,
    held: Range<u64>,
}

impl<'a> TextSweep<'a> {
    /// It reads `buffer_bytes` at a time, or what one request needs if that is more.
    pub fn new(text: &'a Text, buffer_bytes: usize) -> Self {
        Self { text, buffer_bytes: buffer_bytes as u64, window: Vec::new(), held: 0..0 }
    }

    /// The packed bytes `wanted`. Those past the end are zeros.
    pub fn bytes(&mut self, wanted: Range<u64>) -> Result<&[u8]> {
        if wanted.start < self.held.start || wanted.end > self.held.end {
            let step = self.text.payload() as u64;
            let start = wanted.start / step * step;
            let end =
                wanted.end.next_multiple_of(step).max(start + self.buffer_bytes / step * step);
            self.held = 0..0;
            self.window.resize((end - start) as usize, 0);
            self.text.read_packed(start, &mut self.window)?;
            self.held = start..end;
        }
        let offset = |byte| (byte - self.held.start) as usize;
        Ok(&self.window[offset(wanted.start)..offset(wanted.end)])
    }
}
