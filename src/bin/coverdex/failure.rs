//! How a command ends.

use std::{fmt, io};

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// How a command that did not fail ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    NothingFound,
}

impl Outcome {
    /// The outcome of a search that printed `results` results.
    pub fn of(results: u64) -> Self {
        if results == 0 { Self::NothingFound } else { Self::Done }
    }
}

/// Why a command stopped early.
#[derive(Debug)]
pub enum Failure {
    /// Nobody reads the results any more, which is no error.
    ClosedPipe,
    /// An error, as it is told to the user.
    Message(String),
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Self::Message(message.into())
    }

    /// Says what was being worked on.
    pub fn about(self, subject: impl fmt::Display) -> Self {
        match self {
            Self::Message(message) => Self::Message(format!("{subject}: {message}")),
            Self::ClosedPipe => self,
        }
    }
}

impl From<coverdex::Error> for Failure {
    fn from(error: coverdex::Error) -> Self {
        Self::Message(error.to_string())
    }
}

/// A bare I/O error comes from writing results. Errors in reading are given their file's name
/// where they happen.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Message(format!("standard output: cannot write: {error}")),
        }
    }
}
