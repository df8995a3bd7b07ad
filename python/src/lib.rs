//! `coverdex._native`: the library as the Python package calls it. The package adds the defaults,
//! the result types and the documentation.

mod builder;
mod convert;
mod errors;
mod index;
mod waiting;

use pyo3::prelude::*;

#[pyfunction]
fn parse_size(text: &str) -> PyResult<u64> {
    coverdex::parse_size(text).map_err(errors::raise)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<builder::Builder>()?;
    module.add_class::<index::Index>()?;
    module.add_class::<index::Hits>()?;
    module.add_function(wrap_pyfunction!(parse_size, module)?)
}
