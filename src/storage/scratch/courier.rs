//! Threads that wait on an unbuffered device, so that the working threads need not.

use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crossbeam::channel::{Sender, unbounded};

use crate::lock::lock;
use crate::{Error, Result};

type Job = Box<dyn FnOnce() + Send>;

/// A pool of threads, each with one transfer in flight. They end when it is dropped.
pub(in crate::storage) struct Courier(Sender<Job>);

impl Courier {
    /// `None` if the system grants too few threads.
    pub fn start(threads: usize) -> Option<Self> {
        let (jobs, queue) = unbounded::<Job>();
        for _ in 0..threads {
            let queue = queue.clone();
            std::thread::Builder::new().spawn(move || queue.iter().for_each(|job| job())).ok()?;
        }
        Some(Self(jobs))
    }

    pub fn send(&self, job: impl FnOnce() + Send + 'static) {
        let _ = self.0.send(Box::new(job));
    }
}

/// The writes to one file that have been handed to a [`Courier`] and have not ended: write-behind.
///
/// Once one has failed, every later call fails in the same way. Dropping it waits for all.
pub(in crate::storage) struct Backlog {
    shared: Arc<(Mutex<Pending>, Condvar)>,
    max_writes: usize,
}

#[derive(Default)]
struct Pending {
    /// Where in the file each write goes.
    places: Vec<u64>,
    failure: Option<Error>,
}

impl Backlog {
    pub fn new(max_writes: usize) -> Self {
        Self { shared: Arc::default(), max_writes: max_writes.max(1) }
    }

    /// Has `courier` run `write`, once there is room for one more.
    pub fn submit(
        &self,
        courier: &Courier,
        place: u64,
        write: impl FnOnce() -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let mut pending = self.wait_while(|places| places.len() >= self.max_writes);
        pending.outcome()?;
        pending.places.push(place);
        drop(pending);
        let shared = Arc::clone(&self.shared);
        courier.send(move || {
            let outcome = write();
            let mut pending = lock(&shared.0);
            pending.places.retain(|&other| other != place);
            pending.failure = pending.failure.take().or(outcome.err());
            shared.1.notify_all();
        });
        Ok(())
    }

    /// Returns once `place` can be read.
    pub fn wait_for(&self, place: u64) -> Result<()> {
        self.wait_while(|places| places.contains(&place)).outcome()
    }

    pub fn wait_for_all(&self) -> Result<()> {
        self.wait_while(|places| !places.is_empty()).outcome()
    }

    fn wait_while(&self, condition: impl Fn(&[u64]) -> bool) -> MutexGuard<'_, Pending> {
        let (pending, changed) = &*self.shared;
        let waited = changed.wait_while(lock(pending), |pending| condition(&pending.places));
        waited.unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Backlog {
    fn drop(&mut self) {
        let _ = self.wait_for_all();
    }
}

impl Pending {
    fn outcome(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |failure| Err(copy_of(failure)))
    }
}

/// Any number of threads may meet one failure, and each needs an error of its own.
fn copy_of(failure: &Error) -> Error {
    let (Some(path), Some(cause)) = (failure.path(), failure.io_error()) else {
        return Error::new(failure.kind(), failure.to_string());
    };
    let described = || io::Error::new(cause.kind(), cause.to_string());
    Error::io(
        path,
        "write",
        cause.raw_os_error().map_or_else(described, io::Error::from_raw_os_error),
    )
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use super::*;

    #[test]
    fn writes_overlap_up_to_the_limit_and_a_failure_reaches_every_later_call() {
        let (courier, backlog) = (Courier::start(4).unwrap(), Backlog::new(3));
        let (together, done) = (Arc::new(std::sync::Barrier::new(3)), Arc::new(AtomicU64::new(0)));
        for place in 0..9 {
            let (together, counted) = (Arc::clone(&together), Arc::clone(&done));
            let write = move || {
                together.wait();
                counted.fetch_add(1, SeqCst);
                Ok(())
            };
            backlog.submit(&courier, place, write).unwrap();
            assert!(done.load(SeqCst) + 3 > place);
        }
        backlog.wait_for_all().unwrap();
        assert_eq!(done.load(SeqCst), 9);

        let full = || Err(Error::io("file", "write", io::ErrorKind::StorageFull.into()));
        backlog.submit(&courier, 0, full).unwrap();
        for outcome in [backlog.wait_for(0), backlog.submit(&courier, 1, || Ok(()))] {
            assert_eq!(outcome.unwrap_err().io_error().unwrap().kind(), io::ErrorKind::StorageFull);
        }
    }
}
