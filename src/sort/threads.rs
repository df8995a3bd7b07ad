//! Scoped threads that share a list of jobs.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use crate::Result;
use crate::lock::{into_inner, lock};
use crate::storage::catch_out_of_memory;

/// Runs `work` on every job, on up to `threads` threads, and returns the results in job order.
///
/// Each thread makes its own state with `init`. Jobs start in order, and none starts after a
/// failure. With one thread, or one job, all runs on the caller's thread.
pub(crate) fn parallel<J: Send, S, T: Send>(
    threads: usize,
    jobs: impl IntoIterator<Item = J>,
    init: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut slots = Vec::new();
    for job in jobs {
        slots.push(Mutex::new((Some(job), None)));
    }
    share(threads, slots.len(), &|next| {
        let mut state = None;
        while let Some(number) = next() {
            let mut slot = lock(&slots[number]);
            if let Some(job) = slot.0.take() {
                slot.1 = Some(work(state.get_or_insert_with(&init), job)?);
            }
        }
        Ok(())
    })?;
    Ok(slots.into_iter().filter_map(|slot| into_inner(slot).1).collect())
}

/// Works until it is given no more job numbers.
type Worker<'a> = dyn Fn(&dyn Fn() -> Option<usize>) -> Result<()> + Sync + 'a;

/// The part of [`parallel`] that is compiled only once.
fn share(threads: usize, jobs: usize, worker: &Worker) -> Result<()> {
    let (next, failure) = (AtomicUsize::new(0), OnceLock::new());
    on_threads(threads.min(jobs), &|| {
        let take = || Some(next.fetch_add(1, Relaxed)).filter(|&job| job < jobs);
        if let Err(error) = catch_out_of_memory(|| worker(&take)) {
            next.store(jobs, Relaxed);
            let _ = failure.set(error);
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}

/// Runs `worker` here and on `threads - 1` more threads, or on as many as the system grants.
fn on_threads(threads: usize, worker: &(dyn Fn() + Sync)) {
    if threads <= 1 {
        return worker();
    }
    let outcome = crossbeam::scope(|scope| {
        for _ in 1..threads {
            let _ = scope.builder().spawn(|_| worker());
        }
        worker();
    });
    if let Err(panic) = outcome {
        std::panic::resume_unwind(panic);
    }
}
