//! What every stage of a build is given: scratch space, memory, threads and a way to report.

use std::sync::Arc;

use crate::Result;
use crate::sort::{Sorter, Word};
use crate::storage::{Scratch, StreamWriter};

/// Told the fraction of the running phase that is done. It fails when the build is to stop.
pub(crate) type Watcher = Arc<dyn Fn(f64) -> Result<()> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Workspace {
    pub scratch: Scratch,
    /// All the bytes that a stage may hold, its open streams and all its threads included.
    pub memory: usize,
    pub threads: usize,
    watcher: Watcher,
    /// The part of the phase's progress that this workspace's own runs over.
    span: (f64, f64),
}

impl Workspace {
    pub fn new(scratch: Scratch, memory: usize, threads: usize, watcher: Watcher) -> Self {
        Self { scratch, memory, threads, watcher, span: (0.0, 1.0) }
    }

    /// Reports progress, and fails if the build is to stop. Call it every few milliseconds at most.
    pub fn advance(&self, done: u64, total: u64) -> Result<()> {
        (self.watcher)(self.along(done as f64 / total.max(1) as f64))
    }

    /// [`Self::advance`] for a tight loop: it reports only when `done` is a round number.
    #[inline]
    pub fn tick(&self, done: u64, total: u64) -> Result<()> {
        if done.is_multiple_of(1 << 16) { self.advance(done, total) } else { Ok(()) }
    }

    fn along(&self, fraction: f64) -> f64 {
        self.span.0 + (self.span.1 - self.span.0) * fraction.min(1.0)
    }

    /// The same workspace for a step that makes up `from..to` of the progress.
    pub fn step(&self, from: f64, to: f64) -> Self {
        Self { span: (self.along(from), self.along(to)), ..self.clone() }
    }

    /// The same workspace with less memory or fewer threads.
    pub fn share(&self, memory: usize, threads: usize) -> Self {
        Self { memory, threads: threads.max(1), ..self.clone() }
    }

    /// How many streams can be open at once.
    pub fn streams(&self) -> usize {
        self.memory / self.scratch.stream_cost()
    }

    /// A new stream for records of `fields` words, which is packed on disk.
    pub fn records<W: Word>(&self, label: &'static str, fields: usize) -> StreamWriter {
        self.scratch.spool(label).of_records::<W>(fields).writer()
    }

    /// A sorter with all the memory but `reserved` bytes.
    pub fn sorter<W: Word, const K: usize>(
        &self,
        label: &'static str,
        reserved: usize,
        key_words: usize,
    ) -> Sorter<W, K> {
        let memory = self.memory.saturating_sub(reserved);
        Sorter::new(&self.scratch, label, memory, self.threads, key_words)
    }
}

#[cfg(test)]
impl Workspace {
    /// A workspace on a device of its own, in memory, where every page is written out.
    pub fn for_tests(block_size: usize, memory: usize, threads: usize) -> Self {
        use crate::storage::{Device, MemoryStorage, ScratchPlan};

        let device = Device::new(Arc::new(MemoryStorage::new()), block_size);
        let page_size = block_size * (memory / 256 / block_size).clamp(1, 16);
        let plan = ScratchPlan { page_size, resident_bytes: 0, spare_bytes: 4 * page_size };
        let new = if page_size > block_size { Scratch::compressing } else { Scratch::new };
        Self::new(new(&device, "", plan), memory, threads, Arc::new(|_| Ok(())))
    }
}
