//! Finished files as addressable memory, and the record of which of their blocks were checked.

use std::fmt;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::{Advice, Mmap, MmapMut, MmapRaw, UncheckedAdvice};

use crate::machine::{has_room_to_map, map_count_limit};

/// The kernel maps the neighbours of a page that is touched, within aligned runs of this size.
pub(super) const FAULT_AROUND: usize = 64 << 10;

/// If the page cache holds a page as part of a larger piece, a touch may map all of that piece.
/// This is a whole number of pages on every system.
pub(super) const LARGEST_FOLIO: usize = 2 << 20;

/// The files that are mapped. Like their limit, the count is the whole process's.
static MAPPED_FILES: AtomicU64 = AtomicU64::new(0);

/// The bytes of a finished file, as [`Storage::map`](super::Storage::map) returns them.
///
/// ```
/// let mapping = coverdex::Mapping::from(std::sync::Arc::new(vec![0; 512]));
/// assert_eq!(mapping.as_ref().len(), 512);
/// ```
pub struct Mapping(Memory);

enum Memory {
    File(FileMap),
    Heap(Arc<Vec<u8>>),
}

/// A map that counts among [`MAPPED_FILES`].
struct FileMap(Mmap);

impl Drop for FileMap {
    fn drop(&mut self) {
        MAPPED_FILES.fetch_sub(1, Relaxed);
    }
}

impl From<Arc<Vec<u8>>> for Mapping {
    fn from(bytes: Arc<Vec<u8>>) -> Self {
        Self(Memory::Heap(bytes))
    }
}

impl fmt::Debug for Mapping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mapping").field("len", &self.as_ref().len()).finish_non_exhaustive()
    }
}

impl AsRef<[u8]> for Mapping {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        match &self.0 {
            Memory::File(FileMap(map)) => map,
            Memory::Heap(bytes) => bytes,
        }
    }
}

// Advice is only ever a hint: when the system refuses it, reads are slower and still right.
impl Mapping {
    /// The map outlives the descriptor, so an open index holds none. There is no map if it would
    /// take maps or address space that the allocator may need, which aborts without them.
    pub(super) fn of_file(file: &File) -> Option<Self> {
        let is_within_count = MAPPED_FILES.load(Relaxed) < map_count_limit() / 2;
        if !is_within_count || !has_room_to_map(file.metadata().ok()?.len()) {
            return None;
        }
        // SAFETY: index files are written once, and replaced only by unlinking them, so the
        // mapped bytes do not change. No length is trusted but that of the map itself.
        let map = unsafe { Mmap::map(file) }.ok()?;
        MAPPED_FILES.fetch_add(1, Relaxed);
        let _ = map.advise(Advice::Random);
        Some(Self(Memory::File(FileMap(map))))
    }

    /// Starts reading `bytes` from the device, and does not wait for them.
    pub(super) fn request(&self, bytes: Range<usize>) {
        if let Memory::File(FileMap(map)) = &self.0 {
            let _ = map.advise_range(Advice::WillNeed, bytes.start, bytes.len());
        }
    }

    /// Takes `bytes`, and what was mapped with them, out of this process's resident memory.
    pub(super) fn release(&self, bytes: Range<usize>) {
        let Memory::File(FileMap(map)) = &self.0 else { return };
        let start = bytes.start - bytes.start % LARGEST_FOLIO;
        let len = bytes.end.next_multiple_of(LARGEST_FOLIO).min(map.len()) - start;
        // SAFETY: the map is shared and read-only, so the next touch finds the same bytes.
        let _ = unsafe { map.unchecked_advise_range(UncheckedAdvice::DontNeed, start, len) };
    }
}

/// The mapped blocks that have passed their checksum, in a table of fixed size.
///
/// A word holds a bit for each of 32 neighbouring blocks, under a tag that says which 32. The
/// table is exact up to 2^24 blocks. Past that, runs displace each other and are checked again.
pub(super) struct Verified(MmapRaw);

impl Verified {
    const WORDS: usize = 1 << 19;

    /// It takes resident memory only as far as it is used: 4 MiB at most.
    pub fn new() -> io::Result<Self> {
        let table = MmapMut::map_anon(Self::WORDS * size_of::<u64>())?;
        #[cfg(target_os = "linux")]
        let _ = table.advise(Advice::NoHugePage);
        Ok(Self(table.into()))
    }

    #[inline]
    fn words(&self) -> &[AtomicU64] {
        // SAFETY: the map is writable, page-aligned and `WORDS` words long. It lives as long as
        // `self`. A raw map lends no reference to its bytes, so these atomics alone reach them.
        unsafe { std::slice::from_raw_parts(self.0.as_mut_ptr().cast(), Self::WORDS) }
    }

    /// The word, tag and bit of a block.
    #[inline]
    fn place(&self, id: u64) -> (&AtomicU64, u64, u64) {
        let run = id / 32;
        let word = &self.words()[(run % Self::WORDS as u64) as usize];
        (word, run / Self::WORDS as u64, 1 << (id % 32))
    }

    #[inline]
    pub fn contains(&self, id: u64) -> bool {
        let (word, tag, bit) = self.place(id);
        let word = word.load(Relaxed);
        word >> 32 == tag && word & bit != 0
    }

    /// Forgets every block, given that all ids are below `end`.
    #[cfg(feature = "lab")]
    pub fn clear(&self, end: u64) {
        self.words().iter().take(end.div_ceil(32) as usize).for_each(|word| word.store(0, Relaxed));
    }

    pub fn insert(&self, id: u64) {
        let (word, tag, bit) = self.place(id);
        let with_bit = |old: u64| Some(if old >> 32 == tag { old } else { tag << 32 } | bit);
        let _ = word.fetch_update(Relaxed, Relaxed, with_bit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_that_share_a_word_are_never_confused() {
        let verified = Verified::new().unwrap();
        let (near, far) = (77, 77 + 32 * Verified::WORDS as u64);
        verified.insert(near);
        assert!(verified.contains(near) && !verified.contains(far) && !verified.contains(78));
        verified.insert(far + 1);
        assert!(verified.contains(far + 1) && !verified.contains(far));
        assert!(!verified.contains(near) && !verified.contains(near + 1));
    }
}
