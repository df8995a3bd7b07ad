//! Python's texts, arrays and names to and from the library's.

use std::ops::Range;

use coverdex::{Pattern, SymbolKind, Symbols};
use pyo3::IntoPyObjectExt;
use pyo3::buffer::{Element, PyUntypedBuffer};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyString, PyTuple};

/// A span of a document as a pattern. `Index.passage` makes one.
#[pyclass(frozen, module = "coverdex._native")]
pub struct Passage {
    pub document: u64,
    pub span: Range<u64>,
}

/// A pattern that borrows nothing from Python.
pub enum OwnedPattern {
    Symbols(Symbols),
    Passage(u64, Range<u64>),
}

impl OwnedPattern {
    pub fn new(text: &Bound<'_, PyAny>, kind: SymbolKind) -> PyResult<Self> {
        Ok(match text.cast_exact::<Passage>().map(Bound::get) {
            Ok(Passage { document, span }) => Self::Passage(*document, span.clone()),
            Err(_) => Self::Symbols(symbols(text, kind)?),
        })
    }

    /// The symbols that it keeps in memory.
    pub fn held(&self) -> usize {
        if let Self::Symbols(symbols) = self { symbols.len() } else { 0 }
    }
}

impl<'a> From<&'a OwnedPattern> for Pattern<'a> {
    fn from(pattern: &'a OwnedPattern) -> Self {
        match pattern {
            OwnedPattern::Symbols(symbols) => symbols.into(),
            OwnedPattern::Passage(document, span) => {
                Self::Passage { document: *document, span: span.clone() }
            }
        }
    }
}

/// Symbols on their way to Python, where they are `bytes` or a list of token ids.
pub struct Text(pub Symbols);

impl<'py> IntoPyObject<'py> for Text {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self.0 {
            Symbols::Bytes(bytes) => Ok(PyBytes::new(py, &bytes).into_any()),
            Symbols::Tokens(tokens) => tokens.into_bound_py_any(py),
        }
    }
}

/// A name on its way to Python, where it is a `str`.
pub struct Name(pub Vec<u8>);

impl<'py> IntoPyObject<'py> for Name {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        name_string(py, &self.0)
    }
}

/// Reads a pattern or a document. An array of `uint8` counts as bytes if `kind` is.
pub fn symbols(text: &Bound<'_, PyAny>, kind: SymbolKind) -> PyResult<Symbols> {
    if let Ok(text) = text.cast::<PyString>() {
        return Ok(text.encode_utf8()?.as_bytes().into());
    } else if let Ok(bytes) = text.cast::<PyBytes>() {
        return Ok(bytes.as_bytes().into());
    } else if let Ok(bytes) = text.cast::<PyByteArray>() {
        return Ok(bytes.to_vec().into());
    } else if !text.is_instance_of::<PyList>()
        && let Ok(array) = PyUntypedBuffer::get(text)
        && let Some(symbols) = from_array(text.py(), &array, kind)?
    {
        return Ok(symbols);
    }
    let Ok(ids) = text.try_iter() else {
        let found = text.get_type().name()?;
        return Err(PyTypeError::new_err(format!("expected str, bytes or token ids, not {found}")));
    };
    let token = |id: Bound<'_, PyAny>| {
        id.extract::<u32>().map_err(|error| {
            match error.is_instance_of::<PyOverflowError>(id.py()) {
                true => no_token(id),
                false => error,
            }
        })
    };
    ids.map(|id| token(id?)).collect::<PyResult<_>>().map(Symbols::Tokens)
}

/// Copies an array of one of the usual types. Any other is left to be read item by item.
fn from_array(
    py: Python<'_>,
    array: &PyUntypedBuffer,
    kind: SymbolKind,
) -> PyResult<Option<Symbols>> {
    fn tokens<T>(py: Python<'_>, array: &PyUntypedBuffer) -> Option<PyResult<Symbols>>
    where
        T: Element + std::fmt::Display + TryInto<u32>,
    {
        let ids = array.as_typed::<T>().ok()?.to_vec(py).ok()?;
        let ids = ids.into_iter().map(|id| id.try_into().map_err(|_| no_token(id)));
        Some(ids.collect::<PyResult<_>>().map(Symbols::Tokens))
    }

    if array.dimensions() != 1 {
        let found = array.dimensions();
        return Err(PyValueError::new_err(format!("expected one dimension, not {found}")));
    }
    match array.format().to_bytes() {
        b"B" if kind == SymbolKind::Byte => Some(array.as_typed()?.to_vec(py).map(Symbols::Bytes)),
        b"H" => tokens::<u16>(py, array),
        b"I" => tokens::<u32>(py, array),
        b"i" => tokens::<i32>(py, array),
        b"l" | b"q" => tokens::<i64>(py, array),
        _ => None,
    }
    .transpose()
}

fn no_token(id: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{id} is not a token id: they run from 0 to {}", u32::MAX))
}

/// Reads a document, which is a text or a pair of a name and a text.
pub fn document(item: &Bound<'_, PyAny>, number: u64) -> PyResult<(Vec<u8>, Symbols)> {
    if let Ok(pair) = item.cast::<PyTuple>()
        && let Ok((name, text)) = pair.extract::<(Bound<'_, PyAny>, Bound<'_, PyAny>)>()
        && (name.is_instance_of::<PyString>() || name.is_instance_of::<PyBytes>())
    {
        return Ok((name_bytes(&name)?, symbols(&text, SymbolKind::Byte)?));
    }
    Ok((number.to_string().into(), symbols(item, SymbolKind::Byte)?))
}

/// Names are UTF-8, and other bytes pass as lone surrogates, as they do in Python's file names.
pub fn name_bytes(name: &Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
    if let Ok(bytes) = name.cast::<PyBytes>() {
        return Ok(bytes.as_bytes().into());
    }
    match name.cast::<PyString>()?.to_str() {
        Ok(name) => Ok(name.into()),
        Err(_) => name.call_method1("encode", ("utf-8", "surrogateescape"))?.extract(),
    }
}

pub fn name_string<'py>(py: Python<'py>, name: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    match str::from_utf8(name) {
        Ok(name) => Ok(PyString::new(py, name).into_any()),
        Err(_) => PyBytes::new(py, name).call_method1("decode", ("utf-8", "surrogateescape")),
    }
}
