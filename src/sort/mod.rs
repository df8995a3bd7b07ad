//! Sorting within a byte budget, and the threads that do it.

mod ahead;
mod merge;
mod radix;
mod run;
mod sorter;
mod threads;

use std::fmt::Debug;

use bytemuck::Pod;

pub(crate) use self::merge::reduce_runs;
pub(crate) use self::sorter::{Sorted, Sorter};
pub(crate) use self::threads::parallel;

/// A field of a record: `u32` where all values fit, which halves the work, else `u64`.
pub(crate) trait Word: Pod + Ord + Default + Debug + Send + Sync {
    const MAX: Self;

    /// The caller has chosen a type that `value` fits.
    fn of(value: u64) -> Self;

    fn get(self) -> u64;
}

impl Word for u32 {
    const MAX: Self = u32::MAX;

    #[inline]
    fn of(value: u64) -> Self {
        debug_assert!(value <= u64::from(u32::MAX));
        value as u32
    }

    #[inline]
    fn get(self) -> u64 {
        u64::from(self)
    }
}

impl Word for u64 {
    const MAX: Self = u64::MAX;

    #[inline]
    fn of(value: u64) -> Self {
        value
    }

    #[inline]
    fn get(self) -> u64 {
        self
    }
}

/// Whether `a` sorts before `b` by their first `key_words` fields.
#[inline(always)]
fn precedes<W: Word, const K: usize>(a: &[W; K], b: &[W; K], key_words: usize) -> bool {
    for field in 0..K {
        if a[field] != b[field] || field + 1 == key_words {
            return a[field] < b[field];
        }
    }
    false
}
