//! Queries. Each gives up the GIL while it works.

use std::path::PathBuf;
use std::time::Instant;

use coverdex::{Line, LineFinder, Match, OpenOptions, QueryOptions, Symbols};
use pyo3::prelude::*;

use crate::convert::{Name, OwnedPattern, Passage, Text, name_bytes};
use crate::errors::raise;
use crate::hits::Hits;
use crate::options::Options;
use crate::rows::{Row, Rows};
use crate::waiting::{PATIENCE, query};

/// The most patterns, and about the most symbols, that are copied out of Python at once.
const BATCH_PATTERNS: usize = 1 << 16;
const BATCH_SYMBOLS: usize = 16 << 20;

/// The fields of Python's `StrandedMatch`.
type MatchFields = (u64, u64, u64, Name, u64, u64, String);

#[pyclass(frozen, module = "coverdex._native")]
pub struct Index(pub coverdex::Index);

impl Index {
    pub fn pattern(&self, text: &Bound<'_, PyAny>) -> PyResult<OwnedPattern> {
        OwnedPattern::new(text, self.0.kind())
    }

    fn hits(&self, pattern: &Bound<'_, PyAny>, options: &Options) -> PyResult<coverdex::Hits> {
        let (py, pattern) = (pattern.py(), self.pattern(pattern)?);
        let (index, own_options) = (self.0.clone(), options.0.clone());
        let work = move || index.locate_with(&pattern, &own_options);
        if is_slow(&options.0) { query(py, &options.0, work)? } else { py.detach(work) }
            .map_err(raise)
    }
}

/// Whether a count, or the start of a listing, may take long enough to be worth interrupting.
fn is_slow(options: &QueryOptions) -> bool {
    options.mismatches > 0 || options.iupac || options.sample.is_some()
}

#[pymethods]
impl Index {
    #[new]
    #[pyo3(signature = (path, memory, direct_io, tmp, ids=false))]
    fn open(
        py: Python<'_>,
        path: PathBuf,
        memory: Option<u64>,
        direct_io: bool,
        tmp: Option<PathBuf>,
        ids: bool,
    ) -> PyResult<Self> {
        let mut options = OpenOptions::default();
        (options.memory, options.direct_io, options.tmp) = (memory, direct_io, tmp);
        options.ids = ids;
        py.detach(|| coverdex::Index::open_with(path, &options)).map(Self).map_err(raise)
    }

    fn count(&self, pattern: &Bound<'_, PyAny>, options: &Options) -> PyResult<u64> {
        let (py, pattern) = (pattern.py(), self.pattern(pattern)?);
        if is_slow(&options.0) {
            let (index, own_options) = (self.0.clone(), options.0.clone());
            return query(py, &options.0, move || index.count_with(&pattern, &own_options))?
                .map_err(raise);
        }
        py.detach(|| self.0.count_with(&pattern, &options.0)).map_err(raise)
    }

    /// Works in batches that grow while they are quick, and looks for signals between them.
    fn count_many(&self, patterns: &Bound<'_, PyAny>, options: &Options) -> PyResult<Vec<u64>> {
        let (py, options) = (patterns.py(), &options.0);
        let (mut patterns, mut counts, mut batch_len) = (patterns.try_iter()?, Vec::new(), 256);
        loop {
            let (mut batch, mut held) = (Vec::with_capacity(batch_len), 0);
            while batch.len() < batch_len && held < BATCH_SYMBOLS {
                let Some(pattern) = patterns.next() else { break };
                let pattern = self.pattern(&pattern?)?;
                held += pattern.held();
                batch.push(pattern);
            }
            if batch.is_empty() {
                return Ok(counts);
            }
            let begun = Instant::now();
            let (index, own_options) = (self.0.clone(), options.clone());
            let work = move || index.count_many_with(&batch, &own_options);
            let counted =
                if is_slow(options) { query(py, options, work)? } else { py.detach(work) };
            counts.extend(counted.map_err(raise)?);
            if begun.elapsed() < PATIENCE {
                batch_len = BATCH_PATTERNS.min(2 * batch_len);
            }
            py.check_signals()?;
        }
    }

    fn locate(
        &self,
        pattern: &Bound<'_, PyAny>,
        options: &Options,
        are_near: bool,
    ) -> PyResult<Hits> {
        Ok(Hits::new(&self.0, self.hits(pattern, options)?, &options.0, are_near))
    }

    /// Rows that are each a `Hits`.
    fn locate_many(&self, patterns: Vec<Bound<'_, PyAny>>, options: &Options) -> PyResult<Rows> {
        let patterns = patterns.iter().map(|it| self.pattern(it)).collect::<PyResult<Vec<_>>>()?;
        let (index, own_options) = (self.0.clone(), options.0.clone());
        let all = self.0.locate_many_with(&patterns, &options.0);
        let rows = all.map(move |hits| Ok(Row::new(Hits::new(&index, hits?, &own_options, true))));
        Ok(Rows::one_by_one(rows, &options.0))
    }

    /// Rows with the fields of Python's `Line`.
    fn lines(&self, pattern: &Bound<'_, PyAny>, options: &Options) -> PyResult<Rows> {
        let (index, finder) = (self.0.clone(), LineFinder::new(&self.0).map_err(raise)?);
        let rows = finder.lines(self.hits(pattern, options)?).map(move |line| {
            let Line { document, number, start, end, .. } = line?;
            let (name, text) =
                (index.document(document)?.name, index.extract(document, start..end)?);
            Ok(Row::new((Name(name), number, Text(text), start, document)))
        });
        Ok(Rows::new(rows, &options.0))
    }

    /// The matches of each text, on the threads of `options`.
    fn matches(
        &self,
        py: Python<'_>,
        texts: Vec<Bound<'_, PyAny>>,
        min_len: u64,
        options: &Options,
    ) -> PyResult<Vec<Vec<MatchFields>>> {
        let texts = texts.iter().map(|text| self.pattern(text)).collect::<PyResult<Vec<_>>>()?;
        let (index, own_options) = (self.0.clone(), options.0.clone());
        let work = move || -> coverdex::Result<_> {
            let fields = |Match { start, end, count, document, offset, strand, .. }| {
                let name = Name(index.document(document)?.name);
                Ok((start, end, count, name, offset, document, strand.to_string()))
            };
            let all = index.matches_many(&texts, min_len, &own_options)?;
            all.into_iter().map(|found| found.into_iter().map(fields).collect()).collect()
        };
        query(py, &options.0, work)?.map_err(raise)
    }

    fn extract(
        &self,
        py: Python<'_>,
        document: u64,
        start: u64,
        end: Option<u64>,
    ) -> PyResult<Text> {
        let extract = || {
            let end = end.map_or_else(|| self.0.document(document).map(|it| it.len), Ok)?;
            self.0.extract(document, start..end)
        };
        py.detach(extract).map(Text).map_err(raise)
    }

    /// The text before a span, its own, and the text after it.
    fn context(
        &self,
        py: Python<'_>,
        document: u64,
        start: u64,
        end: u64,
        reach: u64,
    ) -> PyResult<(Text, Text, Text)> {
        let extract = |span| match self.0.extract(document, span)? {
            Symbols::Tokens(ids) if self.0.has_tokenizer() => {
                self.0.decode(&ids).map(Symbols::Bytes).map(Text)
            }
            symbols => Ok(Text(symbols)),
        };
        let parts = || {
            let around = self.0.context(document, start..end, reach)?;
            let around = self.0.whole_characters(document, around)?;
            Ok((extract(around.start..start)?, extract(start..end)?, extract(end..around.end)?))
        };
        py.detach(parts).map_err(raise)
    }

    fn passage(&self, document: u64, start: u64, end: u64) -> Passage {
        Passage { document, span: start..end }
    }

    fn hint(&self, pattern: &Bound<'_, PyAny>) -> PyResult<Option<String>> {
        let (py, pattern) = (pattern.py(), self.pattern(pattern)?);
        py.detach(|| self.0.hint(&pattern)).map_err(raise)
    }

    fn holds_nucleotides(&self, py: Python<'_>) -> PyResult<bool> {
        py.detach(|| self.0.holds_nucleotides()).map_err(raise)
    }

    fn lce(&self, py: Python<'_>, first: (u64, u64), second: (u64, u64)) -> PyResult<u64> {
        py.detach(|| self.0.lce(first, second)).map_err(raise)
    }

    fn document(
        &self,
        py: Python<'_>,
        number: u64,
    ) -> PyResult<(Name, u64, Option<Name>, Option<u64>)> {
        let document = py.detach(|| self.0.document(number)).map_err(raise)?;
        let (file, line) = document.origin.unzip();
        Ok((Name(document.name), document.len, file.map(Name), line))
    }

    fn find_document(&self, name: &Bound<'_, PyAny>) -> PyResult<u64> {
        let bytes = name_bytes(name)?;
        name.py().detach(|| self.0.find_document(bytes)).map_err(raise)
    }

    /// As JSON.
    fn info(&self) -> PyResult<String> {
        serde_json::to_string(&self.0.info()).map_err(|error| std::io::Error::from(error).into())
    }
}
