//! Taking a mutex whether or not a thread has panicked with it. That panic reaches the caller when
//! its thread is joined, so a second one here would only hide it.

mod fork;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use self::fork::{ForkSafeGuard, ForkSafeMutex};

pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn into_inner<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}
