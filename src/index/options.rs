//! The settings of one query.

use std::time::Instant;

use crate::machine::default_threads;
use crate::query::{Cancellation, Strategy};
use crate::{Error, Result};

/// Settings of one query.
///
/// ```
/// use coverdex::{QueryOptions, Strategy};
///
/// let mut options = QueryOptions::default();
/// options.strategy = Strategy::Descend;
/// options.limit = Some(10);
/// assert!(options.sorted);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryOptions {
    /// How to search. It changes the cost, never the answer.
    pub strategy: Strategy,
    /// Locates any this many hits, without paying for the rest. Counting ignores it.
    pub limit: Option<u64>,
    /// The most places that are named for a matching span, each in a [`Match`](crate::Match) of
    /// its own. The default is one.
    pub places: u64,
    /// Whether hits come by document and then by start, as they do by default.
    pub sorted: bool,
    /// The bytes that the search for one pattern may hold, if not
    /// [`Index::query_memory`](crate::Index::query_memory).
    pub memory: Option<u64>,
    /// The most threads that a batch of queries works on. The default is one for each core.
    pub threads: Option<usize>,
    /// Searches for the reverse complement too, by IUPAC codes and in the spellings of both DNA
    /// and RNA. A palindrome hits once on each strand.
    pub both_strands: bool,
    /// Counts and locates the places that differ from the pattern in at most this many symbols,
    /// each once. A search that would take too much work is refused before it starts.
    pub mismatches: u32,
    /// Reads the pattern as IUPAC nucleotide codes, each of which matches the bases that it stands
    /// for. T and U are the same base. An ambiguous code in the text matches nothing.
    pub iupac: bool,
    /// Locates this many hits, drawn uniformly and without replacement. Those of an exact pattern
    /// cost nothing for the rest. Counting ignores it.
    pub sample: Option<u64>,
    /// Makes a sample the same each time, for one index and the same options.
    pub seed: Option<u64>,
    /// Ends the query with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted) once it is
    /// cancelled.
    pub cancellation: Option<Cancellation>,
    /// Ends the query with [`ErrorKind::TimedOut`](crate::ErrorKind::TimedOut) once it has passed.
    pub deadline: Option<Instant>,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self {
            strategy: Strategy::Auto,
            limit: None,
            places: 1,
            sorted: true,
            memory: None,
            threads: None,
            both_strands: false,
            mismatches: 0,
            iupac: false,
            sample: None,
            seed: None,
            cancellation: None,
            deadline: None,
        }
    }
}

impl QueryOptions {
    /// Whether a hit may differ from the pattern.
    pub(super) fn is_near(&self) -> bool {
        self.mismatches > 0 || self.iupac
    }

    /// Refuses what only `count` and `locate` can do, in the name of another `query`.
    pub(super) fn require_exact(&self, query: &str) -> Result<()> {
        if self.is_near() || self.sample.is_some() {
            let fault = format!("{query} takes no mismatches, IUPAC codes or sample");
            return Err(Error::argument(fault));
        }
        Ok(())
    }

    pub(super) fn thread_count(&self) -> Result<usize> {
        match self.threads.unwrap_or_else(default_threads) {
            0 => Err(Error::argument("threads must be at least 1")),
            threads => Ok(threads),
        }
    }
}
