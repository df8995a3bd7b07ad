//! Finding the items that repeat an earlier one, among more than fit in memory.

use super::concern::Concern;
use super::notes::Notes;
use crate::Result;
use crate::sort::Sorter;
use crate::storage::{Scratch, StreamWriter};

/// The most memory worth taking.
const MAX_MEMORY: usize = 8 << 20;

pub(super) struct Duplicates {
    /// Each item's key and its number.
    keys: Sorter<u64, 3>,
    /// How a warning would name each item, after the length of that.
    descriptions: StreamWriter,
    count: u64,
}

impl Duplicates {
    /// Its blocks are counted under `label`.
    pub fn new(scratch: &Scratch, label: &'static str, memory: usize) -> Self {
        let keys = Sorter::new(scratch, label, memory.min(MAX_MEMORY), 1, 3);
        Self { keys, descriptions: scratch.spool(label).writer(), count: 0 }
    }

    pub fn push(&mut self, [high, low]: [u64; 2], description: &[u8]) -> Result<()> {
        self.keys.push([high, low, self.count])?;
        self.count += 1;
        self.descriptions.push(&(description.len() as u32))?;
        self.descriptions.write(description)
    }

    /// Notes how many items repeat an earlier one, and which does first.
    pub fn report(self, notes: &mut Notes, concern: Concern) -> Result<()> {
        let (mut keys, mut previous, mut repeats, mut first) =
            (self.keys.finish()?, None, 0, u64::MAX);
        while let Some([high, low, number]) = keys.next()? {
            if previous.replace([high, low]) == Some([high, low]) {
                (repeats, first) = (repeats + 1, first.min(number));
            }
        }
        if repeats > 0 {
            let (mut descriptions, mut description) =
                (self.descriptions.finish()?.drain(), Vec::new());
            for _ in 0..=first {
                description.resize(descriptions.take::<u32>()? as usize, 0);
                descriptions.read_exact(&mut description)?;
            }
            notes.add(concern, repeats, String::from_utf8_lossy(&description));
        }
        Ok(())
    }
}
