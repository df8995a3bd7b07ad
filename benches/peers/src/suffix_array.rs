//! The full suffix array: sorted in memory by libsais, and searched by bisection.

use std::cmp::Ordering;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::ops::Deref;
use std::path::Path;

use anyhow::{Result, anyhow};
use libsais::{SuffixArrayConstruction, ThreadCount};
use memmap2::{Advice, Mmap, MmapMut};

use crate::Counter;

/// Spare entries after the array, as libsais's manual recommends for its recursion.
const SPARE_ENTRIES: usize = 6 << 10;

/// Memory on huge pages, which spares random accesses most of their TLB misses.
fn huge(len: usize) -> Result<MmapMut> {
    let memory = MmapMut::map_anon(len)?;
    // A kernel without huge pages refuses, and small ones serve.
    memory.advise(Advice::HugePage).ok();
    Ok(memory)
}

fn read(path: &Path) -> Result<MmapMut> {
    let mut file = File::open(path)?;
    let mut memory = huge(file.metadata()?.len() as usize)?;
    file.read_exact(&mut memory)?;
    Ok(memory)
}

pub fn build(text_path: &Path, folder: &Path, threads: u16) -> Result<()> {
    let text = read(text_path)?;
    let mut array = huge(4 * (text.len() + SPARE_ENTRIES))?;
    SuffixArrayConstruction::for_text(&text[..])
        .in_borrowed_buffer::<i32>(bytemuck::cast_slice_mut(&mut array))
        .multi_threaded(ThreadCount::fixed(threads))
        .run()
        .map_err(|error| anyhow!("libsais: {error:?}"))?;
    let mut file = File::create(folder.join("array"))?;
    file.write_all(&array[..4 * text.len()])?;
    file.sync_all()?;
    // A search needs the text too. A link spares this peer the time of a copy.
    Ok(std::os::unix::fs::symlink(fs::canonicalize(text_path)?, folder.join("text"))?)
}

/// Leaves both files on disk. Without read-ahead, a cold probe costs one page.
pub fn map(folder: &Path) -> Result<Counter> {
    let map = |name| -> Result<Mmap> {
        // SAFETY: nothing writes to the benchmark's files while it queries them.
        let map = unsafe { Mmap::map(&File::open(folder.join(name))?)? };
        map.advise(Advice::Random)?;
        Ok(map)
    };
    Ok(counter(map("text")?, map("array")?))
}

pub fn load(folder: &Path) -> Result<Counter> {
    Ok(counter(read(&folder.join("text"))?, read(&folder.join("array"))?))
}

fn counter<Bytes: Deref<Target = [u8]> + 'static>(text: Bytes, array: Bytes) -> Counter {
    Box::new(move |pattern| Ok(count(&text, bytemuck::cast_slice(&array), pattern)))
}

/// The searches for the two ends of the range share their probes until one of them matches.
fn count(text: &[u8], mut rows: &[u32], pattern: &[u8]) -> usize {
    let order = |&start: &u32| {
        let suffix = &text[start as usize..];
        suffix[..suffix.len().min(pattern.len())].cmp(pattern)
    };
    while !rows.is_empty() {
        let (below, rest) = rows.split_at(rows.len() / 2);
        let above = &rest[1..];
        match order(&rest[0]) {
            Ordering::Less => rows = above,
            Ordering::Greater => rows = below,
            Ordering::Equal => {
                let first = below.partition_point(|row| order(row).is_lt());
                return below.len() - first + 1 + above.partition_point(|row| order(row).is_eq());
            }
        }
    }
    0
}
