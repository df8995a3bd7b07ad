//! Patterns and queries read from files, as the command reads them.

use std::path::PathBuf;

use coverdex::{InputOptions, Notation, QueryOptions, Result};
use pyo3::prelude::*;

use crate::convert::{Name, Text};
use crate::errors::raise;
use crate::index::Index;
use crate::rows::{Row, Rows};

/// How a file of patterns or queries is read. The Python side fills in the defaults.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FileOptions {
    format: String,
    field: Option<String>,
    separator_token: Option<u32>,
    encoding: Option<String>,
    skip_bad: bool,
}

impl FileOptions {
    fn into_library(self) -> PyResult<InputOptions> {
        let mut options = InputOptions::default();
        options.format = self.format.parse().map_err(raise)?;
        options.field = self.field;
        options.separator_token = self.separator_token;
        options.encoding = self.encoding;
        options.skip_bad = self.skip_bad;
        Ok(options)
    }
}

/// A row for each record of `file`, and then its warnings.
fn rows<R, F: Iterator<Item = Result<R>> + Send + 'static>(
    mut file: F,
    row: impl Fn(R) -> Row + Send + 'static,
    warnings: fn(&F) -> Vec<String>,
) -> Rows {
    let mut closing: Option<std::vec::IntoIter<String>> = None;
    let rows = std::iter::from_fn(move || {
        if closing.is_none()
            && let Some(record) = file.next()
        {
            return Some(record.map(&row));
        }
        closing.get_or_insert_with(|| warnings(&file).into_iter()).next().map(Row::warning).map(Ok)
    });
    Rows::new(rows, &QueryOptions::default())
}

#[pyfunction]
pub fn read_patterns(
    py: Python<'_>,
    index: &Index,
    path: PathBuf,
    hex: bool,
    options: FileOptions,
) -> PyResult<Rows> {
    let (options, notation) =
        (options.into_library()?, if hex { Notation::Hex } else { Notation::Plain });
    let file = py.detach(|| index.0.read_patterns(path, &options, notation)).map_err(raise)?;
    let row = |(name, pattern): (Option<Vec<u8>>, _)| Row::new((name.map(Name), Text(pattern)));
    Ok(rows(file, row, coverdex::PatternFile::warnings))
}

#[pyfunction]
pub fn read_queries(
    py: Python<'_>,
    index: &Index,
    path: PathBuf,
    options: FileOptions,
) -> PyResult<Rows> {
    let options = options.into_library()?;
    let file = py.detach(|| index.0.read_queries(path, &options)).map_err(raise)?;
    let row = |(name, query)| Row::new((Name(name), Text(query)));
    Ok(rows(file, row, coverdex::Queries::warnings))
}

#[pyfunction]
pub fn read_whole_file(py: Python<'_>, index: &Index, path: PathBuf) -> PyResult<Text> {
    py.detach(|| index.0.read_whole_file(path)).map(Text).map_err(raise)
}
