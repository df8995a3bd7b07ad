//! Large zeroed arrays that bypass the allocator, so that dropping one lowers resident memory.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::atomic::AtomicU32;

use bytemuck::Pod;
use memmap2::MmapMut;

/// Smaller buffers come from the allocator.
const MAPPED_FROM: usize = 16 << 10;
const MEMORY_PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// An array that is aligned for direct I/O, and lies in huge pages where the system has them.
/// A large one takes resident memory only as far as it is touched.
pub(crate) struct Buffer<T> {
    /// Points into the memory, which stays in place when its owner moves. Streams look at their
    /// page for every record, so this is worked out once.
    items: NonNull<[T]>,
    _memory: (Option<MmapMut>, Vec<u8>),
}

// SAFETY: a buffer owns its items, as a `Box<[T]>` does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T: Pod> Buffer<T> {
    pub fn zeroed(len: usize) -> Self {
        Self::new(len, MAPPED_FROM)
    }

    /// For buffers that are held by the thousand. Aligning one in the allocator's memory takes a
    /// further page, which would double the smallest.
    pub fn zeroed_without_slack(len: usize) -> Self {
        Self::new(len, MEMORY_PAGE)
    }

    fn new(len: usize, mapped_from: usize) -> Self {
        let bytes = len * size_of::<T>();
        let mut map = (bytes >= mapped_from).then(|| MmapMut::map_anon(bytes).ok()).flatten();
        let mut heap = Vec::new();
        let items: &mut [T] = match &mut map {
            Some(map) => {
                // Only a hint: a system without huge pages refuses it, and all still works.
                #[cfg(target_os = "linux")]
                if bytes >= HUGE_PAGE {
                    let _ = map.advise(memmap2::Advice::HugePage);
                }
                bytemuck::cast_slice_mut(map)
            }
            None if bytes == 0 => &mut [],
            None => {
                let align = bytes.next_power_of_two().clamp(64, MEMORY_PAGE);
                heap = vec![0; bytes + align];
                let start = heap.as_ptr().addr().wrapping_neg() % align;
                bytemuck::cast_slice_mut(&mut heap[start..][..bytes])
            }
        };
        Self { items: NonNull::from(items), _memory: (map, heap) }
    }
}

impl Buffer<u32> {
    /// The same numbers, for threads to share.
    pub fn as_atomics(&mut self) -> &[AtomicU32] {
        // SAFETY: an `AtomicU32` has the size and alignment of a `u32`, and the exclusive borrow
        // keeps all other access away.
        unsafe { std::slice::from_raw_parts(self.items.cast().as_ptr(), self.items.len()) }
    }
}

impl<T: Pod> Default for Buffer<T> {
    fn default() -> Self {
        Self::zeroed(0)
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: `items` was a valid slice of memory that `self` owns and reaches in no other way.
        unsafe { self.items.as_ref() }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `self` is borrowed exclusively.
        unsafe { self.items.as_mut() }
    }
}

/// Has the allocator give its free memory back to the system. After a large block is freed, the
/// GNU allocator serves others of that size from a heap that it does not shrink by itself.
pub(crate) fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes no pointer, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Asks the processor to start loading `items[at]`. Out of range, it does nothing useful.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    prefetch_into::<true, T>(items, at);
}

/// [`prefetch`] into the second-level cache only, of which more can be under way at once.
#[inline(always)]
pub(crate) fn prefetch_far<T>(items: &[T], at: usize) {
    prefetch_into::<false, T>(items, at);
}

#[inline(always)]
fn prefetch_into<const NEAREST: bool, T>(items: &[T], at: usize) {
    let _address: *const i8 = items.as_ptr().wrapping_add(at).cast();
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match NEAREST {
            true => _mm_prefetch::<_MM_HINT_T0>(_address),
            false => _mm_prefetch::<_MM_HINT_T1>(_address),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_scratch_page_takes_only_its_own_size() {
        for size in [MEMORY_PAGE, 2 * MEMORY_PAGE] {
            let (map, heap) = Buffer::<u8>::zeroed_without_slack(size)._memory;
            assert_eq!(map.map_or(0, |map| map.len()) + heap.capacity(), size);
        }
    }
}
