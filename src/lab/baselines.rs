//! Yardsticks that run on the product's own sorter, streams and cache, so that a comparison with
//! them is one of algorithms and not of implementations.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::build::Workspace;
use crate::build::plan::Plan;
use crate::storage::{Device, Stream};
use crate::{Result, Storage};

/// A folder, a block size and a budget that is all working memory.
pub struct Workbench {
    pub(super) work: Workspace,
    pub(super) folder: PathBuf,
    pub(super) cache_blocks: usize,
}

/// An array of 32-bit words in scratch space.
pub struct Words(Stream);

impl Workbench {
    /// `folder` exists, and nothing else writes to it.
    pub fn new(
        storage: Arc<dyn Storage>,
        folder: &Path,
        block_size: usize,
        memory: u64,
        threads: usize,
    ) -> Result<Self> {
        // The model moves whole words.
        let plan =
            Plan { compresses_scratch: false, ..Plan::new(memory, threads, block_size, true)? };
        // A text of endless length leaves no memory in which scratch data could skip the disk.
        let work = plan.workspace(
            &Device::new(storage, block_size),
            folder,
            u64::MAX,
            Arc::new(|_| Ok(())),
        );
        Ok(Self { work, folder: folder.to_owned(), cache_blocks: memory as usize / block_size })
    }

    /// Writes `words` to the disk.
    pub fn store(&self, words: impl IntoIterator<Item = u32>) -> Result<Words> {
        let mut array = self.work.scratch.spool("words").writer();
        words.into_iter().try_for_each(|word| array.push(&word))?;
        array.finish().map(Words)
    }

    /// The model's `Sort(n)`: from an array on disk to a sorted array on disk.
    pub fn sort(&self, words: Words) -> Result<Words> {
        let mut sorter = self.work.sorter::<u32, 1>("runs", self.work.scratch.stream_cost(), 1);
        let mut input = words.0.drain();
        while let Some(word) = input.next()? {
            sorter.push(word)?;
        }
        let (mut sorted, mut output) =
            (sorter.finish()?, self.work.scratch.spool("words").writer());
        while let Some(word) = sorted.next()? {
            output.push(&word)?;
        }
        output.finish().map(Words)
    }

    /// Sorts 64-bit keys from an iterator into `visit`, as the phases of a build do.
    pub fn sort_keys(
        &self,
        keys: impl IntoIterator<Item = u64>,
        mut visit: impl FnMut(u64),
    ) -> Result<()> {
        let mut sorter = self.work.sorter::<u64, 1>("runs", 0, 1);
        keys.into_iter().try_for_each(|key| sorter.push([key]))?;
        let mut sorted = sorter.finish()?;
        while let Some([key]) = sorted.next()? {
            visit(key);
        }
        Ok(())
    }
}

impl Words {
    /// Reads the array back.
    pub fn into_vec(self) -> Result<Vec<u32>> {
        let mut words = vec![0; self.0.len() as usize / size_of::<u32>()];
        self.0.drain().read_exact(bytemuck::cast_slice_mut(&mut words))?;
        Ok(words)
    }
}
