//! Why reading stopped, and the error that tells the user.

use std::io;
use std::path::Path;

use crate::text::MAX_NAME;
use crate::{Error, ErrorKind};

/// The path that stands for standard input.
pub(super) const STANDARD_INPUT: &str = "-";

/// Why a parser stopped.
pub(super) enum Fault {
    /// One record is malformed. Those after it may be sound. In a format without lines, `line` is
    /// the number of the row or the record.
    Record { line: u64, cause: String },
    /// Nothing more can be had from this file.
    File(io::Error),
    /// Whoever takes the documents failed.
    Sink(Error),
}

impl Fault {
    pub fn file(cause: impl Into<String>) -> Self {
        Self::File(invalid(cause))
    }

    pub fn name_too_long(line: u64) -> Self {
        let cause = format!("the name is longer than the limit of {MAX_NAME} bytes");
        Self::Record { line, cause }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::File(error)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Sink(error)
    }
}

pub(super) type Parsed<T> = Result<T, Fault>;

/// The file is at fault.
pub(super) fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

/// The file is sound, but memory or scratch space is short. `skip_bad` never passes over this.
pub(super) fn shortage(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::OutOfMemory, cause.into())
}

/// A byte, as an error message shows it.
pub(super) fn show(byte: u8) -> String {
    if byte.is_ascii_graphic() {
        format!("'{}'", byte as char)
    } else {
        format!("byte 0x{byte:02X}")
    }
}

/// A path, as a message shows it.
pub(super) fn shown(path: &Path) -> &Path {
    if path.as_os_str() == STANDARD_INPUT { Path::new("standard input") } else { path }
}

/// How far a file has been read: what its format counts, such as lines, and the current one.
#[derive(Clone, Copy)]
pub(super) struct ReadPosition {
    pub unit: &'static str,
    pub number: u64,
}

/// The error for a fault in `path`.
pub(super) fn describe(fault: Fault, path: &Path, position: Option<ReadPosition>) -> Error {
    let path = shown(path);
    let bad_input = |message: String| Error::new(ErrorKind::InvalidInput, message).at(path);
    let unit = position.map_or("line", |position| position.unit);
    match fault {
        Fault::Record { line, cause } => bad_input(format!("{unit} {line}: {cause}")),
        Fault::File(cause) => {
            let place = position.map(|it| format!("{unit} {}: ", it.number)).unwrap_or_default();
            match cause.kind() {
                io::ErrorKind::OutOfMemory => Error::argument(cause.to_string()).at(path),
                io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => {
                    bad_input(format!("{place}{cause}"))
                }
                _ => Error::io(path, "read", cause),
            }
        }
        Fault::Sink(error) => error,
    }
}
