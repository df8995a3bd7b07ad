//! The external half of a stable partition: runs of a route, gathered by digit value.
//!
//! With too few streams for every value, it partitions by the high bits first. Each run then goes
//! with its value and length, and further passes take the groups apart.

use super::distribute::Route;
use crate::Result;
use crate::storage::{Spool, StreamWriter};

pub(super) struct Buckets {
    spool: Spool,
    writers: Vec<StreamWriter>,
    pass_bits: u32,
    /// The low bits of the values, which this pass leaves to later ones.
    later_bits: u32,
}

impl Buckets {
    /// For values of `bits` bits, with at most `2^pass_bits` streams open for writing.
    pub fn new(spool: &Spool, bits: u32, pass_bits: u32) -> Self {
        let later_bits = bits.saturating_sub(pass_bits);
        let writers = (0..1 << (bits - later_bits)).map(|_| spool.writer()).collect();
        Self { spool: spool.clone(), writers, pass_bits, later_bits }
    }

    /// Adds a run of less than 2^24 bytes.
    pub fn append(&mut self, value: usize, run: &[u8]) -> Result<()> {
        let writer = &mut self.writers[value >> self.later_bits];
        if self.later_bits > 0 && !run.is_empty() {
            writer.push(&((run.len() << 8 | value & ((1 << self.later_bits) - 1)) as u32))?;
        }
        writer.write(run)
    }

    /// All runs by ascending value, and in the order of their coming within one value.
    pub fn finish(self) -> Result<Route> {
        let mut groups: Route =
            self.writers.into_iter().map(StreamWriter::finish).collect::<Result<_>>()?;
        groups.retain(|group| !group.is_empty());
        if self.later_bits == 0 {
            return Ok(groups);
        }
        let (mut route, mut run) = (Route::new(), Vec::new());
        for group in groups {
            let mut buckets = Self::new(&self.spool, self.later_bits, self.pass_bits);
            let mut reader = group.drain();
            while let Some(head) = reader.next::<u32>()? {
                run.resize(head as usize >> 8, 0);
                reader.read_exact(&mut run)?;
                buckets.append(head as usize & 0xff, &run)?;
            }
            route.append(&mut buckets.finish()?);
        }
        Ok(route)
    }
}
