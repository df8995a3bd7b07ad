//! The threads that run queries.
//!
//! Short exact counts have a lane of their own, and the other lane's threads yield the processor
//! to it. So heavy queries do not hold counts up.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crossbeam::channel::{Sender, bounded};
use hyper::StatusCode;
use tokio::sync::oneshot;

use super::refusal::{Answer, Refusal};
use crate::machine::lower_thread_priority;

type Job = Box<dyn FnOnce() + Send>;

/// A queue and its threads. They end when it is dropped and they have emptied it.
pub(super) struct Lane {
    queue: Sender<Job>,
    unfinished: Arc<AtomicUsize>,
}

impl Lane {
    /// At most `waiting` jobs wait for a thread.
    pub fn start(threads: usize, waiting: usize, yields: bool) -> std::io::Result<Self> {
        let (queue, jobs) = bounded::<Job>(waiting);
        for _ in 0..threads {
            let jobs = jobs.clone();
            std::thread::Builder::new().spawn(move || {
                if yields {
                    lower_thread_priority();
                }
                jobs.iter().for_each(|job| job());
            })?;
        }
        Ok(Self { queue, unfinished: Arc::default() })
    }

    /// The jobs that are running or waiting.
    pub fn unfinished(&self) -> usize {
        self.unfinished.load(Relaxed)
    }

    /// Refuses at once if the queue is full.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let ((sender, answer), unfinished) = (oneshot::channel(), Arc::clone(&self.unfinished));
        let job = move || {
            // A panic is a fault of ours. It must cost neither the thread nor other requests.
            let outcome = (!sender.is_closed()).then(|| catch_unwind(AssertUnwindSafe(work)).ok());
            unfinished.fetch_sub(1, Relaxed);
            outcome.flatten().map(|answer| sender.send(answer));
        };
        self.unfinished.fetch_add(1, Relaxed);
        if self.queue.try_send(Box::new(job)).is_err() {
            self.unfinished.fetch_sub(1, Relaxed);
            return Err(Refusal::unavailable("too many requests are in flight; try again"));
        }
        answer
            .await
            .map_err(|_| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the query failed"))?
    }
}
