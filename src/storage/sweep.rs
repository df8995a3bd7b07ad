//! Reading ascending places of a section in one forward pass, past the cache.

use std::ops::Range;

use super::section::Section;
use crate::Result;

/// A window of payloads that moves to wherever the next wanted block is.
pub(crate) struct Sweep<'a> {
    section: &'a Section,
    buffer_blocks: u64,
    payloads: Vec<u8>,
    held: Range<u64>,
}

impl<'a> Sweep<'a> {
    /// It reads `buffer_bytes` at a time, or what one request needs if that is more.
    pub fn new(section: &'a Section, buffer_bytes: usize) -> Self {
        let buffer_blocks = (buffer_bytes / section.payload()) as u64;
        Self { section, buffer_blocks, payloads: Vec::new(), held: 0..0 }
    }

    pub fn block(&mut self, number: u64) -> Result<&[u8]> {
        self.blocks(number..number + 1)
    }

    /// The payloads of `numbers`, joined.
    pub fn blocks(&mut self, numbers: Range<u64>) -> Result<&[u8]> {
        let payload = self.section.payload();
        if numbers.start < self.held.start || numbers.end > self.held.end {
            let ahead = self.section.blocks().min(numbers.start + self.buffer_blocks);
            let wanted = numbers.start..numbers.end.max(ahead);
            self.held = 0..0;
            self.payloads.resize((wanted.end - wanted.start) as usize * payload, 0);
            self.section.read_bulk(wanted.start * payload as u64, &mut self.payloads)?;
            self.held = wanted;
        }
        let offset = |number| (number - self.held.start) as usize * payload;
        Ok(&self.payloads[offset(numbers.start)..offset(numbers.end)])
    }
}
