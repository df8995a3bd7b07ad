//! Patterns and queries read from files, as the command reads them.

use std::path::PathBuf;

use coverdex::{InputOptions, Notation, QueryOptions, Result};
use pyo3::prelude::*;

use crate::convert::{Name, Text};
use crate::errors::raise;
use crate::index::Index;
use crate::rows::{Row, Rows, warn};

/// One string or several.
#[derive(FromPyObject)]
enum Strings {
    One(String),
    Several(Vec<String>),
}

fn strings(given: Option<Strings>) -> Vec<String> {
    match given {
        None => Vec::new(),
        Some(Strings::One(string)) => vec![string],
        Some(Strings::Several(strings)) => strings,
    }
}

/// How files are read, be it for a build or for their patterns or queries.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FileOptions {
    format: String,
    #[pyo3(default)]
    field: Option<Strings>,
    #[pyo3(default)]
    id_field: Option<String>,
    #[pyo3(default)]
    keep: Option<Strings>,
    #[pyo3(default)]
    tokenizer: Option<PathBuf>,
    #[pyo3(default)]
    separator_token: Option<u32>,
    #[pyo3(default)]
    encoding: Option<String>,
    #[pyo3(default)]
    skip_bad: bool,
    #[pyo3(default)]
    unpack: bool,
    #[pyo3(default)]
    include: Option<Strings>,
    #[pyo3(default)]
    exclude: Option<Strings>,
    #[pyo3(default)]
    gitignore: bool,
    #[pyo3(default)]
    follow_links: bool,
    #[pyo3(default)]
    files_from: Option<PathBuf>,
    #[pyo3(default)]
    no_inherit: bool,
}

impl FileOptions {
    pub fn into_library(self) -> PyResult<InputOptions> {
        let mut options = InputOptions::default();
        options.format = self.format.parse().map_err(raise)?;
        options.fields = strings(self.field);
        options.id_field = self.id_field;
        options.keep = strings(self.keep);
        options.tokenizer = self.tokenizer;
        options.separator_token = self.separator_token;
        options.encoding = self.encoding;
        options.skip_bad = self.skip_bad;
        options.unpack = self.unpack;
        options.include = strings(self.include);
        options.exclude = strings(self.exclude);
        options.gitignore = self.gitignore;
        options.follow_links = self.follow_links;
        options.files_from = self.files_from;
        options.no_inherit = self.no_inherit;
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
    let (symbols, warnings) = py.detach(|| index.0.read_whole_file(path)).map_err(raise)?;
    warnings.into_iter().try_for_each(|warning| warn(py, warning))?;
    Ok(Text(symbols))
}
