//! The replies that carry no answer.

use hyper::StatusCode;

use crate::{Error, ErrorKind};

/// A message may quote the request, so it is cut after this many characters.
const MAX_MESSAGE: usize = 1000;

#[derive(Debug)]
pub(super) struct Refusal {
    pub status: StatusCode,
    pub message: String,
}

pub(super) type Answer<T> = Result<T, Refusal>;

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        let message = message.into();
        let cut =
            message.char_indices().nth(MAX_MESSAGE).map(|(at, _)| format!("{}…", &message[..at]));
        Self { status, message: cut.unwrap_or(message) }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// The request may be answered later.
    pub fn unavailable(message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::InvalidArgument | ErrorKind::InvalidInput => StatusCode::BAD_REQUEST,
            ErrorKind::NotFound if error.path().is_none() => StatusCode::NOT_FOUND,
            // An index that is not found has been replaced or removed under the query.
            ErrorKind::NotFound | ErrorKind::TimedOut | ErrorKind::Interrupted => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, error.to_string())
    }
}
