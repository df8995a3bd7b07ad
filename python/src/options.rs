//! The settings of one query, as Python gives them.

use std::time::{Duration, Instant};

use coverdex::{Cancellation, QueryOptions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raise;

/// Made for each call, since its deadline runs from now and its cancellation is for good.
#[pyclass(frozen, module = "coverdex._native")]
pub struct Options(pub QueryOptions);

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (*, strategy="auto", both_strands=false, timeout=None, threads=None, limit=None, sort=true, places=1, mismatches=0, iupac=false, sample=None, seed=None))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        strategy: &str,
        both_strands: bool,
        timeout: Option<f64>,
        threads: Option<usize>,
        limit: Option<u64>,
        sort: bool,
        places: u64,
        mismatches: u32,
        iupac: bool,
        sample: Option<u64>,
        seed: Option<u64>,
    ) -> PyResult<Self> {
        let mut options = QueryOptions::default();
        options.strategy = strategy.parse().map_err(raise)?;
        options.both_strands = both_strands;
        options.threads = threads;
        options.limit = limit;
        options.sorted = sort;
        options.places = places;
        (options.mismatches, options.iupac) = (mismatches, iupac);
        (options.sample, options.seed) = (sample, seed);
        options.cancellation = Some(Cancellation::new());
        options.deadline = timeout.map(deadline).transpose()?.flatten();
        Ok(Self(options))
    }
}

/// A timeout too long for the clock is none.
fn deadline(seconds: f64) -> PyResult<Option<Instant>> {
    if seconds.is_nan() || seconds < 0.0 {
        return Err(PyValueError::new_err(format!("a timeout of {seconds} seconds is impossible")));
    }
    let timeout = Duration::try_from_secs_f64(seconds).ok();
    Ok(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
}
