//! The library's errors as Python's built-in exceptions.

use coverdex::{Error, ErrorKind};
use pyo3::PyErr;
use pyo3::exceptions::{
    PyFileExistsError, PyFileNotFoundError, PyInterruptedError, PyKeyError, PyOSError,
    PyTimeoutError, PyValueError,
};

pub fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    if let Some(number) = error.io_error().and_then(std::io::Error::raw_os_error) {
        // Given a number, `OSError` turns into the fitting subclass.
        return PyOSError::new_err((number, message));
    }
    match error.kind() {
        ErrorKind::InvalidArgument | ErrorKind::InvalidInput => PyValueError::new_err(message),
        ErrorKind::NotFound if error.path().is_none() => PyKeyError::new_err(message),
        ErrorKind::NotFound => PyFileNotFoundError::new_err(message),
        ErrorKind::AlreadyExists => PyFileExistsError::new_err(message),
        ErrorKind::Interrupted => PyInterruptedError::new_err(message),
        ErrorKind::TimedOut => PyTimeoutError::new_err(message),
        _ => PyOSError::new_err(message),
    }
}
