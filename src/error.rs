//! The one error type of the library.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong, for programs that react to some failures.
///
/// ```
/// use coverdex::{Error, ErrorKind};
///
/// let error = Error::new(ErrorKind::InvalidInput, "the record has no text");
/// assert_eq!(error.kind(), ErrorKind::InvalidInput);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system or the storage backend refused an operation.
    Io,
    /// An option, pattern or span that cannot be used.
    InvalidArgument,
    /// An input file that is malformed.
    InvalidInput,
    /// No such index or document.
    NotFound,
    /// The output is there already.
    AlreadyExists,
    /// Another process is writing to the same place.
    Busy,
    /// Stored bytes differ from those that were written.
    Corrupt,
    /// The index comes from a newer release.
    Unsupported,
    /// The caller asked the work to stop.
    Interrupted,
    /// A query passed its deadline.
    TimedOut,
}

/// A failure, with a message that names the file, the place and the cause.
///
/// ```
/// use coverdex::{Error, ErrorKind};
///
/// let error = Error::new(ErrorKind::InvalidInput, "line 3: no text field");
/// assert_eq!(error.to_string(), "line 3: no text field");
/// assert_eq!(error.path(), None);
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    path: Option<PathBuf>,
    message: String,
    cause: Option<io::Error>,
}

impl Error {
    /// An error of the caller's own, such as one that ends a stream of documents.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, path: None, message: message.into(), cause: None }))
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or folder at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The operating system's own error, if that is the cause. The message includes it.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.cause.as_ref()
    }

    /// Names the file at fault.
    pub(crate) fn at(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path = Some(path.as_ref().to_owned());
        self
    }

    /// Reads as `PATH: cannot ACTION: CAUSE`.
    pub(crate) fn io(path: impl AsRef<Path>, action: &str, cause: io::Error) -> Self {
        Self::system(action, cause).at(path)
    }

    /// The same where no file is at fault.
    pub(crate) fn system(action: &str, cause: io::Error) -> Self {
        let mut error = Self::new(ErrorKind::Io, format!("cannot {action}: {cause}"));
        error.0.cause = Some(cause);
        error
    }

    pub(crate) fn corrupt(path: impl AsRef<Path>, what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Corrupt, format!("damaged: {what}")).at(path)
    }

    pub(crate) fn argument(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    /// Adds what the user can do about it.
    pub(crate) fn advise(mut self, advice: impl fmt::Display) -> Self {
        self.0.message = format!("{}; {advice}", self.0.message);
        self
    }

    /// Adds each of several things that the user should know.
    pub(crate) fn advise_each(self, notes: &[String]) -> Self {
        notes.iter().fold(self, Self::advise)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{}: ", path.display())?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}
