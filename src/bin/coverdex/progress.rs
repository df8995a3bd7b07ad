//! Progress on standard error: a bar on a terminal, and otherwise a line as each phase ends.

use std::io::{self, IsTerminal};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use coverdex::Progress;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use crate::output::tell;

const BAR_STEPS: u64 = 1000;
const BAR: &str = "{prefix:12} {wide_bar} {percent:>3}%  {msg:24}";

/// Shows the progress of one job.
pub struct Meter {
    bar: Option<ProgressBar>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The running phase, and when it started.
    phase: Option<(&'static str, Instant)>,
}

impl Meter {
    pub fn new() -> Self {
        let dumb = std::env::var_os("TERM").is_none_or(|name| name == "dumb");
        let bar = (io::stderr().is_terminal() && !dumb).then(|| {
            let style = ProgressStyle::with_template(BAR).expect("the template is valid");
            ProgressBar::new(BAR_STEPS).with_style(style)
        });
        Self { bar, state: Mutex::default() }
    }

    pub fn update(&self, progress: Progress) {
        let (mut state, now) = (self.lock(), Instant::now());
        let left = || progress.time_left.map(|left| format!("about {} left", HumanDuration(left)));
        if state.phase.is_none_or(|(phase, _)| phase != progress.phase) {
            let outlook = left().map(|left| format!(", {left}")).unwrap_or_default();
            self.end_phase(&mut state, &outlook);
            state.phase = Some((progress.phase, now));
            self.bar.iter().for_each(|bar| bar.set_prefix(progress.phase));
        }
        if let Some(bar) = &self.bar {
            bar.set_position((progress.overall * BAR_STEPS as f64) as u64);
            bar.set_message(left().unwrap_or_default());
        }
    }

    /// Takes the bar away. If the job is `done`, its last phase is reported too.
    pub fn finish(&self, done: bool) {
        if done {
            self.end_phase(&mut self.lock(), "");
        }
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }

    fn end_phase(&self, state: &mut State, outlook: &str) {
        if let Some((phase, start)) = state.phase.take()
            && self.bar.is_none()
        {
            tell(format_args!("{phase:12}{:8.2} s{outlook}", start.elapsed().as_secs_f64()));
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
