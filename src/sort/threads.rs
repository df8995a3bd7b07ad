//! Scoped threads that share a list of jobs.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::Result;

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
    let jobs: Vec<J> = jobs.into_iter().collect();
    let results: Vec<Mutex<Option<Result<T>>>> = jobs.iter().map(|_| Mutex::new(None)).collect();
    let queue = Mutex::new(jobs.into_iter().zip(&results));
    let failed = AtomicBool::new(false);
    on_threads(threads.min(results.len()), &|| {
        let mut state = None;
        while !failed.load(Relaxed) {
            let next = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
            let Some((job, slot)) = next else { break };
            let result = work(state.get_or_insert_with(&init), job);
            failed.fetch_or(result.is_err(), Relaxed);
            *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        }
    });
    drop(queue);
    let taken = |slot: Mutex<_>| slot.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.into_iter().filter_map(taken).collect()
}

/// Runs two tasks, side by side if `threads` allows.
pub(crate) fn both<A: Send, B: Send>(
    threads: usize,
    first: impl FnOnce() -> Result<A> + Send,
    second: impl FnOnce() -> Result<B> + Send,
) -> Result<(A, B)> {
    let (mut a, mut b) = (None, None);
    let tasks: [Box<dyn FnOnce() -> Result<()> + Send>; 2] = [
        Box::new(|| first().map(|value| a = Some(value))),
        Box::new(|| second().map(|value| b = Some(value))),
    ];
    parallel(threads, tasks, || (), |(), task| task())?;
    Ok(a.zip(b).expect("both tasks ran, since neither failed"))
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
