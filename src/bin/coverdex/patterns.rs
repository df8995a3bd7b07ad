//! Turns arguments, files and passages into a stream of numbered queries.

use std::ffi::OsStr;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use coverdex::{Index, InputOptions, Notation, Pattern, Symbols};

use crate::args::PatternArgs;
use crate::args::values::Within;
use crate::failure::{Failure, Result};
use crate::opened::{check_span, find_document};
use crate::output::escape::Escape;
use crate::output::{quoted, warn};

/// What results call a pattern: its name, or else its number from 1.
pub enum Label {
    Name(Vec<u8>),
    Number(u64),
}

impl Label {
    pub fn column(&self) -> String {
        match self {
            Self::Name(name) => Escape::Column.to_string(name),
            Self::Number(number) => number.to_string(),
        }
    }

    pub fn json(&self) -> String {
        match self {
            Self::Name(name) => quoted(name),
            Self::Number(number) => number.to_string(),
        }
    }
}

enum Target {
    Symbols(Symbols),
    Passage { document: u64, span: Range<u64> },
}

/// One pattern to search for.
pub struct Query {
    pub label: Label,
    target: Target,
    /// Whether it is an argument that is also the path of a file.
    pub names_a_file: bool,
    /// The file and line that it was read from.
    origin: Option<(Arc<Path>, u64)>,
}

impl Query {
    fn new(target: Target) -> Self {
        Self { label: Label::Number(0), target, names_a_file: false, origin: None }
    }

    /// Says which pattern an error is about, if the pattern is at fault.
    pub fn blame(&self, error: coverdex::Error) -> Failure {
        let is_at_fault = error.kind() == coverdex::ErrorKind::InvalidArgument;
        let failure = Failure::from(error);
        match &self.origin {
            _ if !is_at_fault => failure,
            Some((path, line)) => failure.about(format_args!("{}: line {line}", path.display())),
            None => failure.about(format_args!("pattern {}", self.label.column())),
        }
    }

    pub fn pattern(&self) -> Pattern<'_> {
        match &self.target {
            Target::Symbols(symbols) => symbols.into(),
            Target::Passage { document, span } => {
                Pattern::Passage { document: *document, span: span.clone() }
            }
        }
    }

    /// Its length in symbols.
    pub fn size(&self) -> usize {
        match &self.target {
            Target::Symbols(symbols) => symbols.len(),
            Target::Passage { span, .. } => (span.end - span.start) as usize,
        }
    }
}

/// The queries in order, and whether there are several. Files are read as the stream is.
pub fn read<'a>(
    args: &'a PatternArgs,
    index: &'a Index,
) -> Result<(impl Iterator<Item = Result<Query>> + Send + 'a, bool)> {
    let notation = if args.hex { Notation::Hex } else { Notation::Plain };
    let reader = Reader { args, index, notation };
    let written = (1..).zip(&args.patterns).map(move |(number, text)| {
        let query = reader.argument(text);
        query.map_err(|failure| failure.about(format_args!("pattern {number}")))
    });
    // Mistakes on the command line are found before anything is printed.
    let written = written.collect::<Result<Vec<_>>>()?;
    let passages = args.at.iter().map(|at| reader.passage(at)).collect::<Result<Vec<_>>>()?;
    let listed = args.file.iter().flat_map(move |path| reader.listed(path));
    let whole = args.whole_file.iter().map(|path| {
        let (symbols, warnings) = index.read_whole_file(path)?;
        warn(warnings);
        Ok(Query::new(Target::Symbols(symbols)))
    });

    let all = written.into_iter().map(Ok).chain(listed).chain(whole);
    let mut all = (1..).zip(all.chain(passages.into_iter().map(Ok))).map(|(place, query)| {
        let mut query: Query = query?;
        if let Label::Number(number) = &mut query.label {
            *number = place;
        }
        Ok(query)
    });
    let first: Vec<_> = all.by_ref().take(2).collect();
    let several = first.len() == 2;
    Ok((first.into_iter().chain(all), several))
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    args: &'a PatternArgs,
    index: &'a Index,
    notation: Notation,
}

impl Reader<'_> {
    fn argument(&self, text: &OsStr) -> Result<Query> {
        let names_a_file = Path::new(text).is_file();
        let symbols = match self.index.parse_pattern(text.as_encoded_bytes(), self.notation) {
            Err(error) if names_a_file => {
                return Err(Failure::new(format!("{error}; to read patterns from a file, use -f")));
            }
            parsed => parsed?,
        };
        Ok(Query { names_a_file, ..Query::new(Target::Symbols(symbols)) })
    }

    fn listed(self, path: &Path) -> impl Iterator<Item = Result<Query>> {
        let mut options = InputOptions::default();
        options.format = self.args.format;
        options.fields = self.args.field.clone();
        options.id_field = self.args.id_field.clone();
        (options.unpack, options.skip_bad) = (self.args.unpack, self.args.skip_bad);
        options.encoding = self.args.encoding.clone();
        let mut file = Some(self.index.read_patterns(path, &options, self.notation));
        let path: Arc<Path> = path.into();
        std::iter::from_fn(move || {
            let Ok(patterns) = file.as_mut()? else {
                return file.take()?.err().map(|error| Err(error.into()));
            };
            let Some(pattern) = patterns.next() else {
                warn(patterns.warnings());
                return None;
            };
            Some(pattern.map_err(Failure::from).map(|(name, symbols)| {
                let query = Query::new(Target::Symbols(symbols));
                let origin = Some((Arc::clone(&path), patterns.line()));
                Query { label: name.map_or(query.label, Label::Name), origin, ..query }
            }))
        })
    }

    fn passage(&self, at: &Within<Range<u64>>) -> Result<Query> {
        let (document, span) = (find_document(self.index, &at.name)?, at.offsets.clone());
        check_span(self.index, document, span.clone())?;
        if span.is_empty() {
            return Err(Failure::new("the pattern is empty; give at least one symbol"));
        }
        Ok(Query::new(Target::Passage { document, span }))
    }
}
