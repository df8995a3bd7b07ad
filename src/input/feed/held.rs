//! A record that is held back until it is whole: it may prove bad, and its name may come last.
//!
//! Its documents are let go in the order of their fields, so that every format gives the same
//! order. What does not fit in memory waits in scratch space.

use crate::Result;
use crate::input::sink::Sink;
use crate::storage::{Scratch, Spool, StreamWriter};
use crate::text::Label;

/// The most memory worth taking.
const MAX_MEMORY: usize = 4 << 20;

/// Some documents of one field. The first symbols may belong to a document that began earlier.
#[derive(Default)]
struct Batch {
    symbols: Vec<u8>,
    /// Where documents begin in `symbols`.
    starts: Vec<usize>,
}

#[derive(Default)]
struct Lane {
    /// The batches before `last`, each after the lengths of its two parts.
    earlier: Option<StreamWriter>,
    last: Batch,
}

pub(super) struct Held {
    lanes: Vec<Lane>,
    current: usize,
    /// The most bytes in each part of a batch: a multiple of the widest token.
    limit: usize,
    spool: Spool,
}

impl Held {
    pub fn new(scratch: &Scratch, memory: usize, fields: usize) -> Self {
        // A vector may hold twice its items, and a batch has two.
        let limit = (memory.min(MAX_MEMORY) / fields / 4).max(1).next_multiple_of(size_of::<u32>());
        let lanes = (0..fields).map(|_| Lane::default()).collect();
        Self { lanes, current: 0, limit, spool: scratch.spool("held records") }
    }

    pub fn begin(&mut self, field: usize) -> Result<()> {
        self.current = field;
        if size_of_val(&self.lanes[field].last.starts[..]) >= self.limit {
            self.spill()?;
        }
        let Batch { symbols, starts } = &mut self.lanes[field].last;
        starts.push(symbols.len());
        Ok(())
    }

    pub fn write(&mut self, symbols: &[u8]) -> Result<()> {
        for piece in symbols.chunks(self.limit) {
            if self.lanes[self.current].last.symbols.len() + piece.len() > self.limit {
                self.spill()?;
            }
            self.lanes[self.current].last.symbols.extend_from_slice(piece);
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        let Lane { earlier, last: Batch { symbols, starts } } = &mut self.lanes[self.current];
        let out = earlier.get_or_insert_with(|| self.spool.writer());
        out.push(&[symbols.len(), starts.len()])?;
        out.write(symbols)?;
        out.write(bytemuck::cast_slice(starts))?;
        symbols.clear();
        starts.clear();
        Ok(())
    }

    /// Passes the documents on, all under `label`, and counts them.
    pub fn release(&mut self, sink: &mut dyn Sink, label: &Label) -> Result<u64> {
        let mut count = 0;
        self.drain(&mut |Batch { symbols, starts }| {
            let mut at = 0;
            for &start in starts {
                if count > 0 {
                    sink.write(&symbols[at..start])?;
                    sink.end(label)?;
                }
                (at, count) = (start, count + 1);
            }
            if count > 0 { sink.write(&symbols[at..]) } else { Ok(()) }
        })?;
        if count > 0 { sink.end(label).map(|()| count) } else { Ok(0) }
    }

    pub fn discard(&mut self) -> Result<()> {
        self.drain(&mut |_| Ok(()))
    }

    fn drain(&mut self, take: &mut dyn FnMut(&Batch) -> Result<()>) -> Result<()> {
        for Lane { earlier, last } in &mut self.lanes {
            if let Some(earlier) = earlier.take() {
                let (mut reader, mut batch) = (earlier.finish()?.drain(), Batch::default());
                while let Some([symbols, starts]) = reader.next::<[usize; 2]>()? {
                    batch.symbols.resize(symbols, 0);
                    batch.starts.resize(starts, 0);
                    reader.read_exact(&mut batch.symbols)?;
                    reader.read_exact(bytemuck::cast_slice_mut(&mut batch.starts))?;
                    take(&batch)?;
                }
            }
            take(last)?;
            last.symbols.clear();
            last.starts.clear();
        }
        Ok(())
    }
}
