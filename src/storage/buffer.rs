//! Large zeroed arrays that bypass the allocator, so that dropping one lowers resident memory.
//!
//! When the system refuses the memory, the thread unwinds, without a panic's message, to the
//! nearest [`catch_out_of_memory`], which returns the error. Every job, worker thread and sort of hits
//! runs within one, so the code between need not pass a `Result` up from each array.

use std::io;
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::NonNull;
use std::sync::atomic::AtomicU32;

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::machine::page_size;
use crate::size::Size;
use crate::{Error, Result};

/// Smaller buffers come from the allocator, as do those below a page of memory.
const MAPPED_FROM: usize = 16 << 10;
/// Direct I/O needs memory that is aligned to a sector of the device.
pub(super) const LARGEST_SECTOR: usize = 4 << 10;
const CACHE_LINE: usize = 64;
/// No system has smaller huge pages.
const HUGE_PAGE: usize = 2 << 20;

/// The system has refused this many bytes.
pub(crate) struct Refused(usize);

impl From<Refused> for io::Error {
    fn from(_: Refused) -> Self {
        Self::from_raw_os_error(libc::ENOMEM)
    }
}

impl From<Refused> for Error {
    fn from(refused: Refused) -> Self {
        let action = format!("allocate {}", Size(refused.0 as u64));
        Self::system(&action, refused.into()).advise("give a smaller --memory")
    }
}

/// Runs `work`, and returns an error if a [`Buffer`] within it could not be had.
pub(crate) fn catch_out_of_memory<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let refused = payload.downcast::<Refused>().unwrap_or_else(|panic| resume_unwind(panic));
        Err((*refused).into())
    })
}

fn unwind<T>(refused: Refused) -> T {
    resume_unwind(Box::new(refused))
}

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
        Self::try_zeroed(len).unwrap_or_else(unwind)
    }

    /// For code that may run outside [`catch_out_of_memory`].
    pub fn try_zeroed(len: usize) -> Result<Self, Refused> {
        Self::new(len, MAPPED_FROM.max(page_size()))
    }

    /// For buffers that are held by the thousand. Aligning one in the allocator's memory takes a
    /// further sector, which would double the smallest.
    pub fn zeroed_without_slack(len: usize) -> Self {
        Self::new(len, page_size()).unwrap_or_else(unwind)
    }

    fn new(len: usize, mapped_from: usize) -> Result<Self, Refused> {
        let bytes = len.saturating_mul(size_of::<T>());
        let mut map = (bytes >= mapped_from).then(|| MmapMut::map_anon(bytes).ok()).flatten();
        let mut heap = Vec::<u8>::new();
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
                let align = bytes.clamp(CACHE_LINE, LARGEST_SECTOR).next_power_of_two();
                heap = bytemuck::try_zeroed_vec(bytes.saturating_add(align))
                    .map_err(|()| Refused(bytes))?;
                let start = heap.as_ptr().addr().wrapping_neg() % align;
                bytemuck::cast_slice_mut(&mut heap[start..][..bytes])
            }
        };
        Ok(Self { items: NonNull::from(items), _memory: (map, heap) })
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
        for size in [page_size(), 2 * page_size()] {
            let (map, heap) = Buffer::<u8>::zeroed_without_slack(size)._memory;
            assert_eq!(map.map_or(0, |map| map.len()) + heap.capacity(), size);
        }
    }

    #[test]
    fn memory_that_is_refused_is_an_error_on_any_thread() {
        let allocate = |len: usize| Ok(Buffer::<u64>::zeroed(len).len());
        let here = catch_out_of_memory(|| allocate(1 << 57)).map(drop);
        let jobs = [8, 1 << 57, 8, usize::MAX];
        let on_threads = crate::sort::parallel(3, jobs, || (), |(), len| allocate(len)).map(drop);
        for error in [here.unwrap_err(), on_threads.unwrap_err()] {
            assert_eq!(error.io_error().unwrap().kind(), io::ErrorKind::OutOfMemory);
            assert!(error.to_string().contains("EiB"), "{error}");
        }
    }
}
