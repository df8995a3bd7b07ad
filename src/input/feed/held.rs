//! A record that is held back until it has proved sound. A long one waits in scratch space.

use super::Sink;
use crate::Result;
use crate::storage::{Scratch, Spool, StreamWriter};

/// The most memory worth taking.
const MAX_MEMORY: usize = 4 << 20;

pub(super) struct Held {
    start: Vec<u8>,
    rest: Option<StreamWriter>,
    spool: Spool,
}

impl Held {
    pub fn new(scratch: &Scratch, memory: usize) -> Self {
        let start = Vec::with_capacity(memory.min(MAX_MEMORY));
        Self { start, rest: None, spool: scratch.spool("held records") }
    }

    pub fn write(&mut self, symbols: &[u8]) -> Result<()> {
        if self.rest.is_none() && symbols.len() <= self.start.capacity() - self.start.len() {
            self.start.extend_from_slice(symbols);
            return Ok(());
        }
        self.rest.get_or_insert_with(|| self.spool.writer()).write(symbols)
    }

    pub fn release(&mut self, sink: &mut dyn Sink) -> Result<()> {
        self.drain(&mut |symbols| sink.write(symbols))
    }

    pub fn discard(&mut self) -> Result<()> {
        self.drain(&mut |_| Ok(()))
    }

    /// Scratch pages are whole multiples of four bytes, so no piece splits a token.
    fn drain(&mut self, take: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        take(&self.start)?;
        self.start.clear();
        self.rest.take().map_or(Ok(()), |rest| rest.finish()?.drain().for_each_piece(take))
    }
}
