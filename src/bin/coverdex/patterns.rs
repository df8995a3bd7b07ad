//! Turns arguments, files and passages into a stream of numbered queries.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use coverdex::{Index, InputOptions, Pattern, Patterns, SymbolKind, Symbols};

use crate::args::PatternArgs;
use crate::args::values::Within;
use crate::failure::{Failure, Result};
use crate::opened::{check_span, find_document};
use crate::output::escape::{Escape, hex_byte};
use crate::output::{quoted, warn};
use crate::strands::Complements;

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
    /// The reverse complement, if both strands are wanted.
    pub reverse: Option<Vec<u8>>,
}

impl Query {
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
    if args.hex && index.kind() != SymbolKind::Byte {
        return Err(Failure::new("patterns of tokens are decimal ids; leave out --hex"));
    }
    let complements = args.both_strands.then(|| Complements::for_index(index)).transpose()?;
    let reader = Reader { args, index, complements };
    let written = (1..).zip(&args.patterns).map(move |(number, text)| {
        let query = reader.written(text.as_encoded_bytes().to_vec());
        query.map_err(|failure| failure.about(format_args!("pattern {number}")))
    });
    // Mistakes on the command line are found before anything is printed.
    let written = written.collect::<Result<Vec<_>>>()?;
    let passages = args.at.iter().map(|at| reader.passage(at)).collect::<Result<Vec<_>>>()?;
    let listed = args.file.iter().flat_map(move |path| reader.listed(path));
    let whole = args
        .whole_file
        .iter()
        .map(move |path| reader.whole_file(path).map_err(|failure| failure.about(path.display())));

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
    complements: Option<Complements>,
}

impl Reader<'_> {
    /// A pattern as it stands in an argument or on a line.
    fn written(&self, text: Vec<u8>) -> Result<Query> {
        self.query(Target::Symbols(match self.index.kind() {
            SymbolKind::Byte if self.args.hex => Symbols::Bytes(parse_hex(&text)?),
            SymbolKind::Byte => Symbols::Bytes(text),
            _ => Symbols::Tokens(coverdex::parse_tokens(&text)?),
        }))
    }

    fn listed(self, path: &Path) -> impl Iterator<Item = Result<Query>> {
        let mut options = InputOptions::default();
        options.format = self.args.format;
        options.field = self.args.field.clone();
        options.encoding = self.args.encoding.clone();
        let mut file = Some(Patterns::open(path, &options));
        std::iter::from_fn(move || {
            let Ok(patterns) = file.as_mut()? else {
                return file.take()?.err().map(|error| Err(error.into()));
            };
            let Some(pattern) = patterns.next() else {
                warn(patterns.warnings());
                return None;
            };
            Some(pattern.map_err(Failure::from).and_then(|(name, text)| {
                let query = self.written(text).map_err(|failure| {
                    failure.about(format_args!("{}: line {}", path.display(), patterns.line()))
                })?;
                Ok(Query { label: name.map_or(query.label, Label::Name), ..query })
            }))
        })
    }

    fn whole_file(&self, path: &Path) -> Result<Query> {
        let width = self.index.kind().bytes();
        let (mut bytes, most) = (Vec::new(), Pattern::MAX_LEN * width as u64);
        let mut read = |source: &mut dyn Read| source.take(most + 1).read_to_end(&mut bytes);
        let len = if path == Path::new("-") {
            read(&mut std::io::stdin())
        } else {
            std::fs::File::open(path).and_then(|mut file| read(&mut file))
        };
        let len = len.map_err(|error| Failure::new(format!("cannot read: {error}")))?;
        if len as u64 > most {
            return Err(Failure::new(format!(
                "the pattern is longer than the limit of {most} bytes"
            )));
        }
        self.query(Target::Symbols(match width {
            1 => Symbols::Bytes(bytes),
            _ if len.is_multiple_of(width) => {
                let id =
                    |token: &[u8]| token.iter().rfold(0, |id, &byte| id << 8 | u32::from(byte));
                Symbols::Tokens(bytes.chunks(width).map(id).collect())
            }
            _ => {
                return Err(Failure::new(format!(
                    "{len} bytes are no whole tokens of {width} bytes"
                )));
            }
        }))
    }

    fn passage(&self, at: &Within<Range<u64>>) -> Result<Query> {
        let (document, span) = (find_document(self.index, &at.name)?, at.offsets.clone());
        check_span(self.index, document, span.clone())?;
        self.query(match self.complements {
            Some(_) => Target::Symbols(self.index.extract(document, span)?),
            None => Target::Passage { document, span },
        })
    }

    fn query(&self, target: Target) -> Result<Query> {
        let reverse = match (&self.complements, &target) {
            (Some(complements), Target::Symbols(Symbols::Bytes(bases))) => {
                Some(complements.reverse(bases)?)
            }
            _ => None,
        };
        let query = Query { label: Label::Number(0), target, reverse };
        if query.size() == 0 {
            return Err(Failure::new("the pattern is empty; give at least one symbol"));
        }
        Ok(query)
    }
}

/// Reads pairs of hexadecimal digits, which spaces may part and `0x` may lead.
fn parse_hex(text: &[u8]) -> Result<Vec<u8>> {
    let words = text.split(u8::is_ascii_whitespace);
    let pairs = words.flat_map(|word| word.strip_prefix(b"0x").unwrap_or(word).chunks(2));
    let byte = |pair: &[u8]| {
        pair.get(1).and_then(|&low| hex_byte(pair[0], low)).ok_or_else(|| {
            let pair = pair.escape_ascii();
            Failure::new(format!("\"{pair}\" is no byte in hexadecimal; write two digits for each"))
        })
    };
    pairs.map(byte).collect()
}
