//! Turns results into bytes on standard output, and messages into lines on standard error.

pub mod escape;

use std::fmt;
use std::io::{self, BufWriter, Stdout, Write};

use coverdex::IoStats;
use escape::Escape;

/// What a command prints, messages aside.
pub struct Output {
    pub results: BufWriter<Stdout>,
    /// For `--io-stats`. It is printed last of all, even after an error.
    pub io_stats: Option<IoStats>,
}

impl Output {
    pub fn new() -> Self {
        Self { results: BufWriter::new(io::stdout()), io_stats: None }
    }
}

/// Prints a line on standard error. Messages quote users' files, so controls are escaped.
pub fn tell(message: impl fmt::Display) {
    let line = Escape::Terminal.to_string(format!("coverdex: {message}\n").as_bytes());
    // There is nowhere left to report a failure to write here.
    let _ = io::stderr().write_all(line.as_bytes());
}

/// Prints what the library skipped or repaired.
pub fn warn(warnings: impl IntoIterator<Item = impl fmt::Display>) {
    warnings.into_iter().for_each(|warning| tell(format_args!("warning: {warning}")));
}

pub fn write_json(out: &mut impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    out.write_all(&line)
}
