//! Ending a query early: on request, or at a deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use crate::{Error, ErrorKind, Result};

/// A switch that stops the queries that were given it, from any thread. Its clones are the same
/// switch, and it cannot be reset.
///
/// ```
/// use coverdex::{Builder, Cancellation, ErrorKind, Index, Input, QueryOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # Builder::new().build(Input::documents(["red fox"]), folder.path())?;
/// # let index = Index::open(folder.path())?;
/// let cancellation = Cancellation::new();
/// let mut options = QueryOptions::default();
/// options.cancellation = Some(cancellation.clone());
///
/// cancellation.cancel();
/// assert_eq!(index.count_with("fox", &options).unwrap_err().kind(), ErrorKind::Interrupted);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// A switch that is not yet thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the queries end soon, with [`ErrorKind::Interrupted`].
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether the switch has been thrown.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Setting the flag cancels, as it does for [`Builder::cancel`](crate::Builder::cancel).
impl From<Arc<AtomicBool>> for Cancellation {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

impl PartialEq for Cancellation {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Cancellation {}

/// The reasons for which one query may have to end early.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stop {
    pub cancellation: Option<Cancellation>,
    pub deadline: Option<Instant>,
}

impl Stop {
    /// Fails if the query is to end. Every loop whose length depends on the text or on the hits
    /// calls this once a turn.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancellation.as_ref().is_some_and(Cancellation::is_cancelled) {
            return Err(Error::new(ErrorKind::Interrupted, "the query was cancelled"));
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Error::new(ErrorKind::TimedOut, "the query passed its deadline"));
        }
        Ok(())
    }
}
