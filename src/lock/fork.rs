//! A mutex that a forked child never finds locked.
//!
//! `fork` copies only the calling thread. A mutex that another thread held stays locked in the
//! child for ever, and data loaders fork with an index open. So whatever the queries on an index
//! share is behind a [`ForkSafeMutex`], and `fork` first waits until no thread is within one.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The threads that hold such a mutex, or wait for one.
static WITHIN: AtomicUsize = AtomicUsize::new(0);
/// The threads that are in `fork`. While there are any, no other thread enters.
static FORKING: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// How many this thread holds. It counts among [`WITHIN`] once.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// It must be held only briefly, and never across I/O or a caller's code.
#[derive(Debug)]
pub(crate) struct ForkSafeMutex<T>(Mutex<T>);

pub(crate) struct ForkSafeGuard<'a, T> {
    guard: MutexGuard<'a, T>,
    /// Fields are dropped in order, so the mutex is free before `fork` may go on.
    _entry: Entry,
}

struct Entry;

impl<T> ForkSafeMutex<T> {
    pub fn new(value: T) -> Self {
        static IS_REGISTERED: AtomicBool = AtomicBool::new(false);
        if !IS_REGISTERED.swap(true, SeqCst) {
            // SAFETY: the handlers do not unwind, and use only atomics and `sched_yield`, which
            // is allowed in the child of a process with threads.
            unsafe { libc::pthread_atfork(Some(before_fork), Some(in_parent), Some(in_child)) };
        }
        Self(Mutex::new(value))
    }

    pub fn lock(&self) -> ForkSafeGuard<'_, T> {
        let entry = Entry::new();
        let guard = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        ForkSafeGuard { guard, _entry: entry }
    }
}

impl<T: Default> Default for ForkSafeMutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl Entry {
    fn new() -> Self {
        if DEPTH.replace(DEPTH.get() + 1) == 0 {
            // Each side announces itself before it looks for the other, so one of them gives way.
            WITHIN.fetch_add(1, SeqCst);
            while FORKING.load(SeqCst) > 0 {
                WITHIN.fetch_sub(1, SeqCst);
                wait_for_zero(&FORKING);
                WITHIN.fetch_add(1, SeqCst);
            }
        }
        Self
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        if DEPTH.replace(DEPTH.get() - 1) == 1 {
            WITHIN.fetch_sub(1, SeqCst);
        }
    }
}

fn wait_for_zero(count: &AtomicUsize) {
    while count.load(SeqCst) > 0 {
        std::thread::yield_now();
    }
}

extern "C" fn before_fork() {
    FORKING.fetch_add(1, SeqCst);
    wait_for_zero(&WITHIN);
}

extern "C" fn in_parent() {
    FORKING.fetch_sub(1, SeqCst);
}

/// The counts may include threads that the child does not have.
extern "C" fn in_child() {
    WITHIN.store(0, SeqCst);
    FORKING.store(0, SeqCst);
}

impl<T> Deref for ForkSafeGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for ForkSafeGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_child_finds_the_mutex_free_and_the_change_whole() {
        let (mutex, (tell, told)) = (ForkSafeMutex::new((0, 0)), std::sync::mpsc::channel());
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut pair = mutex.lock();
                pair.0 = 1;
                tell.send(()).unwrap();
                std::thread::sleep(Duration::from_millis(30));
                pair.1 = 1;
            });
            told.recv().unwrap();
            let mut status = -1;
            // SAFETY: the child only tries the mutex and exits, and `status` is a valid place.
            unsafe {
                match libc::fork() {
                    0 => libc::_exit(!mutex.0.try_lock().is_ok_and(|pair| *pair == (1, 1)) as i32),
                    child => libc::waitpid(child, &raw mut status, 0),
                }
            };
            assert_eq!(status, 0);
        });
    }
}
