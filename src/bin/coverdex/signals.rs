//! Signals: Ctrl-C and SIGTERM during a build, and the limit on file sizes.

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::failure::{Failure, Result};
use crate::output::tell;

/// How long the build has to notice. It takes longer only when it waits for its input, and a
/// build is safe to kill at any point.
const GRACE: Duration = Duration::from_secs(2);

/// Makes a write past `ulimit -f` an error that can be reported, as on a full disk, and not the
/// silent end of the process.
pub fn survive_file_size_limit() {
    // Without the handler, the limit keeps its usual effect.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

/// A flag that Ctrl-C and SIGTERM set, for a command whose proper end that is.
#[cfg(feature = "serve")]
pub fn flag_of_signals() -> Result<Arc<AtomicBool>> {
    let flag = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&flag)).map_err(deaf)?;
    }
    Ok(flag)
}

fn deaf(error: std::io::Error) -> Failure {
    Failure::new(format!("cannot listen for signals: {error}"))
}

/// Turns a signal into a request to stop, and then into the end of the process.
pub struct Interruption {
    requested: Arc<AtomicBool>,
    signal: OnceLock<i32>,
}

impl Interruption {
    /// Starts to listen, for a job that writes the index at `path`.
    pub fn watch(path: &Path) -> Result<Arc<Self>> {
        Self::with_advice(format!(
            "{}: interrupted; run the same command with --resume to go on, or without it to \
             clear what is unfinished and start again",
            path.display()
        ))
    }

    /// Starts to listen. `advice` is the last word if the job does not end by itself.
    pub fn with_advice(advice: String) -> Result<Arc<Self>> {
        let mut signals = Signals::new([SIGINT, SIGTERM]).map_err(deaf)?;
        let this = Arc::new(Self { requested: Arc::default(), signal: OnceLock::new() });
        let watcher = Arc::clone(&this);
        std::thread::spawn(move || {
            if let Some(signal) = signals.forever().next() {
                watcher.signal.get_or_init(|| signal);
                watcher.requested.store(true, Ordering::SeqCst);
                std::thread::sleep(GRACE);
                watcher.end_if_signalled(advice);
            }
        });
        Ok(this)
    }

    /// The flag that the build watches.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.requested)
    }

    /// Gives the advice and dies of the signal, if one came. Dying of it, rather than exiting,
    /// lets a shell stop the loop or script around the command.
    pub fn end_if_signalled(&self, advice: impl fmt::Display) {
        let Some(&signal) = self.signal.get() else { return };
        // The lock is never released, so the advice is given once and is the last word.
        let _stderr = std::io::stderr().lock();
        tell(advice);
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        std::process::exit(128 + signal);
    }
}
