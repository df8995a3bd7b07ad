//! Turns results into bytes on standard output, and messages into lines on standard error.

pub mod escape;
pub mod hits;
pub mod lines;
pub mod passage;

use std::fmt;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use coverdex::IoStats;
use escape::Escape;

use crate::args::Color;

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

/// Writes a number without the formatting machinery, which would dominate a long list of hits.
pub fn write_number(out: &mut impl Write, number: u64) -> io::Result<()> {
    out.write_all(itoa::Buffer::new().format(number).as_bytes())
}

/// A JSON string, quotes included.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", Escape::Json.to_string(bytes))
}

/// How stored text is printed where it is not a column.
pub fn text_escape() -> Escape {
    if io::stdout().is_terminal() { Escape::Terminal } else { Escape::Nothing }
}

/// The sequences that start and end each colour. They are empty when colour is off.
#[derive(Clone, Copy, Debug, Default)]
pub struct Palette {
    pub name: &'static str,
    pub line: &'static str,
    pub hit: &'static str,
    pub end: &'static str,
}

impl Palette {
    pub fn new(when: Color) -> Self {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        let wanted = || variable("NO_COLOR").is_empty() && variable("TERM") != "dumb";
        if when == Color::Always || (when == Color::Auto && io::stdout().is_terminal() && wanted())
        {
            Self { name: "\x1b[35m", line: "\x1b[32m", hit: "\x1b[1;31m", end: "\x1b[0m" }
        } else {
            Self::default()
        }
    }
}
