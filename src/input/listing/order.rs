//! Sorting a listing, whose records vary in length, with `extsort`.
//!
//! That crate budgets items, opens all its runs at once, and takes a shortened run for a whole
//! one. So the longest path sets how many items make a run, it is given only a few runs' worth at
//! a time, and its output is counted. The sorted batches are then merged in pairs.

use extsort::ExternalSorter;

use super::entry::{BLOCK_SIZE, Entry, LABEL};
use super::walk::Found;
use crate::sort::reduce_runs;
use crate::storage::{Spool, Stream};
use crate::{Error, Result};

/// The most runs, and so open files, in a batch.
const MAX_RUNS: usize = 12;

pub(super) fn sort(found: Found, spool: &Spool, memory: usize) -> Result<Stream> {
    // A growing vector may hold twice its items, and the allocator rounds each path up.
    let run_len = (memory / (2 * size_of::<Entry>() + found.longest_path + 16)).max(2);
    let mut entries = Entry::all(found.entries.drain()).peekable();
    let mut batches = Vec::new();
    while entries.peek().is_some() {
        batches.push(sort_batch(entries.by_ref().take(MAX_RUNS * run_len), run_len, spool)?);
    }
    reduce_runs(&mut batches, 2, 1, &mut |pair| merge(pair, spool))?;
    batches.pop().map_or_else(|| spool.writer().finish(), Ok)
}

fn sort_batch(
    entries: impl Iterator<Item = Result<Entry>>,
    run_len: usize,
    spool: &Spool,
) -> Result<Stream> {
    let folder = spool.scratch().folder();
    let failed = |cause| Error::io(folder, "sort the list of files", cause);
    let sorter = ExternalSorter::new().with_segment_size(run_len).with_sort_dir(folder.into());
    let mut sorter = sorter.pushed::<Entry>();
    for entry in entries {
        sorter.push(entry?).map_err(failed)?;
    }
    let mut sorted = sorter.done().map_err(failed)?;
    let (mut out, mut count) = (spool.writer(), 0);
    for entry in &mut sorted {
        entry.map_err(failed)?.write(&mut out)?;
        count += 1;
    }
    if count != sorted.sorted_count() {
        return Err(Error::corrupt(folder, "a sorted run of file names came back short"));
    }
    let batch = out.finish()?;
    if sorted.disk_segment_count() > 0 {
        // The runs took as many bytes as the batch does.
        let meter = spool.scratch().device().meter(LABEL);
        meter.count_written(batch.len().div_ceil(BLOCK_SIZE as u64));
        meter.count_read(batch.len().div_ceil(BLOCK_SIZE as u64));
    }
    Ok(batch)
}

fn merge(batches: Vec<Stream>, spool: &Spool) -> Result<Stream> {
    let mut readers: Vec<_> = batches.into_iter().map(|batch| Entry::all(batch.drain())).collect();
    let heads = readers.iter_mut().map(|reader| reader.next().transpose());
    let (mut heads, mut out) = (heads.collect::<Result<Vec<_>>>()?, spool.writer());
    while let Some((entry, from)) =
        heads.iter().zip(0..).filter_map(|(head, from)| Some((head.as_ref()?, from))).min()
    {
        entry.write(&mut out)?;
        heads[from] = readers[from].next().transpose()?;
    }
    out.finish()
}
