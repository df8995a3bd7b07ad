//! Telling the caller how far a long job is, and hearing when it is to stop.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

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
    /// The time that the job is expected to take yet, once it has run long enough to tell.
    pub time_left: Option<Duration>,
}

impl Progress {
    /// That of a job which began at `start`, and goes at an even pace.
    pub(crate) fn since(start: Instant, phase: &'static str, fraction: f64, overall: f64) -> Self {
        let time_left = Span::from((0.0, 1.0)).time_left(overall, start.elapsed());
        Self { phase, fraction, overall, time_left }
    }
}

/// The part of a job's time that a phase runs over, as far as it can be foreseen at its start.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub from: f64,
    pub to: f64,
    /// Where the job stood when the reporter's clock started.
    pub clock_start: f64,
}

impl From<(f64, f64)> for Span {
    fn from((from, to): (f64, f64)) -> Self {
        Self { from, to, clock_start: 0.0 }
    }
}

impl Span {
    fn at(self, fraction: f64) -> f64 {
        self.from + (self.to - self.from) * fraction
    }

    /// Extrapolates from the pace since the clock started, once there is enough of it to go by.
    fn time_left(self, fraction: f64, spent: Duration) -> Option<Duration> {
        const LEAST_GAIN: f64 = 0.002;
        let (gained, left) = (self.at(fraction) - self.clock_start, 1.0 - self.at(fraction));
        (spent.as_secs() >= 1 && gained >= LEAST_GAIN)
            .then(|| spent.mul_f64(left.max(0.0) / gained))
    }
}

pub(crate) type Listener = Arc<dyn Fn(Progress) + Send + Sync>;

/// Passes on the progress of any number of threads, one at a time and never backwards.
pub(crate) struct Reporter {
    listener: Option<Listener>,
    cancel: Option<Arc<AtomicBool>>,
    state: Mutex<State>,
}

struct State {
    last: Progress,
    span: Span,
    clock: Instant,
}

impl Reporter {
    pub fn new(listener: Option<Listener>, cancel: Option<Arc<AtomicBool>>) -> Self {
        let state =
            State { last: Progress::default(), span: Span::default(), clock: Instant::now() };
        Self { listener, cancel, state: Mutex::new(state) }
    }

    /// Forgets the pace so far. That of a pipe says nothing about the work that follows.
    pub fn restart_clock(&self) {
        lock(&self.state).clock = Instant::now();
    }

    /// Starts a phase that makes up `span` of the whole.
    pub fn begin(&self, phase: &'static str, span: impl Into<Span>) -> Result<()> {
        let (mut state, span) = (lock(&self.state), span.into());
        // A forecast that has grown makes the whole wait for it. Only a new job starts at zero.
        if span.from == 0.0 {
            (state.last.overall, state.clock) = (0.0, Instant::now());
        }
        let overall = state.last.overall;
        (state.last, state.span) = (Progress { phase, overall, ..Progress::default() }, span);
        drop(state);
        self.advance(0.0)
    }

    /// Fails if the job is to stop.
    pub fn advance(&self, fraction: f64) -> Result<()> {
        if let Some(listener) = &self.listener {
            let State { last, span, clock } = &mut *lock(&self.state);
            last.fraction = last.fraction.max(fraction.min(1.0));
            last.overall = last.overall.max(span.at(last.fraction));
            last.time_left = span.time_left(last.fraction, clock.elapsed());
            listener(*last);
        }
        if self.cancel.as_ref().is_some_and(|cancel| cancel.load(Relaxed)) {
            return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
        }
        Ok(())
    }
}

#[test]
fn time_left_leaves_out_resumed_work() {
    let minutes_left = |clock_start, fraction| {
        let span = Span { from: 0.25, to: 0.75, clock_start };
        span.time_left(fraction, Duration::from_secs(600)).map(|left| left.as_secs() / 60)
    };
    assert_eq!([minutes_left(0.0, 0.0), minutes_left(0.5, 1.0)], [Some(30), Some(10)]);
    assert_eq!(minutes_left(0.5, 0.5), None);
}
