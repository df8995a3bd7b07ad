//! Telling the caller how far a long job is, and hearing when it is to stop.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::lock::lock;
use crate::{Error, ErrorKind, Result};

/// How far a build or a check has come.
///
/// ```
/// use coverdex::{Builder, Input};
///
/// let folder = tempfile::tempdir()?;
/// Builder::new()
///     .progress(|at| eprintln!("{}: {:.0}%", at.phase, 100.0 * at.overall))
///     .build(Input::documents(["red fox"]), folder.path())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The name of the running phase, as [`IoStats`](crate::IoStats) has it.
    pub phase: &'static str,
    /// The part of that phase that is done, from 0 to 1.
    pub fraction: f64,
    /// An estimate of the part of the whole job's time that has passed, from 0 to 1.
    pub overall: f64,
}

pub(crate) type Listener = Arc<dyn Fn(Progress) + Send + Sync>;

/// Passes on the progress of any number of threads, one at a time and never backwards.
pub(crate) struct Reporter {
    listener: Option<Listener>,
    cancel: Option<Arc<AtomicBool>>,
    /// The last report, and the part of the whole that its phase runs over.
    state: Mutex<(Progress, (f64, f64))>,
}

impl Reporter {
    pub fn new(listener: Option<Listener>, cancel: Option<Arc<AtomicBool>>) -> Self {
        Self { listener, cancel, state: Mutex::default() }
    }

    /// Starts a phase that makes up `span` of the whole.
    pub fn begin(&self, phase: &'static str, span: (f64, f64)) -> Result<()> {
        let start = Progress { phase, fraction: 0.0, overall: span.0 };
        *lock(&self.state) = (start, span);
        self.advance(0.0)
    }

    /// Fails if the job is to stop.
    pub fn advance(&self, fraction: f64) -> Result<()> {
        if let Some(listener) = &self.listener {
            let mut state = lock(&self.state);
            let (progress, (from, to)) = &mut *state;
            progress.fraction = progress.fraction.max(fraction.min(1.0));
            progress.overall = *from + (*to - *from) * progress.fraction;
            listener(*progress);
        }
        if self.cancel.as_ref().is_some_and(|cancel| cancel.load(Relaxed)) {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        Ok(())
    }
}
