//! Large zeroed arrays that bypass the allocator, so that dropping one lowers resident memory.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

/// Smaller buffers come from the allocator.
const MAPPED_FROM: usize = 16 << 10;
const MEMORY_PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// An array that is aligned for direct I/O, and lies in huge pages where the system has them.
/// A large one takes resident memory only as far as it is touched.
pub(crate) struct Buffer<T> {
    memory: Memory,
    start: usize,
    bytes: usize,
    items: PhantomData<T>,
}

enum Memory {
    Mapped(MmapMut),
    Heap(Vec<u8>),
}

impl<T: Pod> Buffer<T> {
    pub fn zeroed(len: usize) -> Self {
        let bytes = len * size_of::<T>();
        let mapped = (bytes >= MAPPED_FROM).then(|| MmapMut::map_anon(bytes).ok()).flatten();
        let (memory, start) = match mapped {
            Some(map) => {
                // Only a hint: a system without huge pages refuses it, and all still works.
                #[cfg(target_os = "linux")]
                if bytes >= HUGE_PAGE {
                    let _ = map.advise(memmap2::Advice::HugePage);
                }
                (Memory::Mapped(map), 0)
            }
            None => {
                let align = bytes.next_power_of_two().clamp(64, MEMORY_PAGE);
                let heap = vec![0; bytes + align];
                let start = heap.as_ptr().addr().wrapping_neg() % align;
                (Memory::Heap(heap), start)
            }
        };
        Self { memory, start, bytes, items: PhantomData }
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
        bytemuck::cast_slice(match &self.memory {
            Memory::Mapped(map) => map,
            Memory::Heap(heap) => &heap[self.start..][..self.bytes],
        })
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(match &mut self.memory {
            Memory::Mapped(map) => map,
            Memory::Heap(heap) => &mut heap[self.start..][..self.bytes],
        })
    }
}

/// Asks the processor to start loading `items[at]`. Out of range, it does nothing useful.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(at).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, at);
}
