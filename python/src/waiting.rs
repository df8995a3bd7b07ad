//! Long work that Ctrl-C can interrupt.
//!
//! Python runs signal handlers only on its main thread, and only when asked. So the work goes to
//! another thread, and the calling one waits without the GIL and asks every so often.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use coverdex::{Cancellation, QueryOptions};
use crossbeam::channel::{Receiver, RecvTimeoutError, bounded};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// The longest that a signal goes unnoticed.
pub const PATIENCE: Duration = Duration::from_millis(50);

/// Starts `work` on a thread of its own.
pub fn start<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<Receiver<T>> {
    let (sender, result) = bounded(1);
    std::thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    Ok(result)
}

/// Waits for the result, or raises what a signal handler raises.
pub fn wait<T: Send>(py: Python<'_>, result: &Receiver<T>) -> PyResult<T> {
    loop {
        match py.detach(|| result.recv_timeout(PATIENCE)) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("a thread of coverdex panicked"));
            }
        }
    }
}

/// Runs the query that was given `options`, and cancels it if a signal handler raises.
pub fn query<T: Send + 'static>(
    py: Python<'_>,
    options: &QueryOptions,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    wait(py, &start(work)?)
        .inspect_err(|_| options.cancellation.iter().for_each(Cancellation::cancel))
}

/// Runs `work`, which watches `flag`. If a signal handler raises, the work is stopped and waited
/// for, so that it has removed its files.
pub fn stoppable<T: Send + 'static>(
    py: Python<'_>,
    flag: &AtomicBool,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let result = start(work)?;
    wait(py, &result).or_else(|raised| {
        flag.store(true, Ordering::Relaxed);
        wait(py, &result).and(Err(raised))
    })
}
