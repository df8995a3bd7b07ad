//! `coverdex._native`: the library as the Python package calls it. The package adds the defaults,
//! the result types and the documentation.

mod builder;
mod convert;
mod errors;
mod hits;
mod index;
mod options;
mod query_files;
mod questions;
mod repeats;
mod rows;
mod server;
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
    module.add_class::<convert::Passage>()?;
    module.add_class::<hits::Hits>()?;
    module.add_class::<options::Options>()?;
    module.add_class::<repeats::Finder>()?;
    module.add_class::<rows::Rows>()?;
    module.add_class::<server::Server>()?;
    questions::add_to(module)?;
    module.add_function(wrap_pyfunction!(query_files::read_patterns, module)?)?;
    module.add_function(wrap_pyfunction!(query_files::read_queries, module)?)?;
    module.add_function(wrap_pyfunction!(query_files::read_whole_file, module)?)?;
    module.add_function(wrap_pyfunction!(parse_size, module)?)
}
