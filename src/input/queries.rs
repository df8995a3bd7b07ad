//! Files of patterns and of query documents. They are unpacked and decoded as inputs are.

use std::fmt;
use std::path::Path;

use super::file::{self, InputFile, Reading, Role};
use super::notes::{Concern, Notes};
use super::options::{Format, InputOptions};
use super::reader::{Fault, Parsed};
use crate::text::{MAX_PATTERN, SymbolKind, Symbols};
use crate::{Error, ErrorKind, Result};

/// The memory for unpacking. It is enough for the strongest usual levels of xz and zstd.
const MEMORY: usize = 192 << 20;

/// The records of a file, each in memory. After an error there are no more.
struct Records {
    file: InputFile,
    skip_bad: bool,
    notes: Notes,
    has_ended: bool,
}

impl Records {
    fn new(file: InputFile, options: &InputOptions) -> Self {
        Self { file, skip_bad: options.skip_bad, notes: Notes::default(), has_ended: false }
    }

    fn open(path: &Path, options: &InputOptions) -> Result<Self> {
        options.check()?;
        let file = file::open(path, Reading { options, memory: MEMORY, role: Role::Query })?;
        Ok(Self::new(file, options))
    }

    fn next(&mut self) -> Option<Result<Vec<u8>>> {
        if self.has_ended {
            return None;
        }
        let record = self.read().map_err(|fault| self.file.error(fault)).transpose();
        self.has_ended = !matches!(record, Some(Ok(_)));
        if self.has_ended {
            self.file.report(&mut self.notes);
        }
        record
    }

    fn read(&mut self) -> Parsed<Option<Vec<u8>>> {
        let limit = MAX_PATTERN as usize * self.file.kind().bytes();
        loop {
            let mut bytes = Vec::new();
            let found = self.file.read(&mut |piece| {
                if bytes.len() + piece.len() > limit {
                    return Err(Error::new(ErrorKind::InvalidInput, "it is too long"));
                }
                bytes.extend_from_slice(piece);
                Ok(())
            });
            match found {
                Err(Fault::Sink(_)) => {
                    let cause =
                        format!("a query is longer than the limit of {MAX_PATTERN} symbols");
                    return Err(Fault::file(cause));
                }
                Err(fault @ Fault::Record { .. }) if self.skip_bad => {
                    self.file.skip_record(fault, &mut self.notes)?;
                }
                found => return Ok(found?.then_some(bytes)),
            }
        }
    }
}

/// The patterns in a file: one a line, or the records of FASTA or FASTQ, which have names. Empty
/// lines are passed over. Only the current pattern is in memory.
///
/// ```
/// use coverdex::{InputOptions, Patterns};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("primers.fa");
/// std::fs::write(&path, ">forward primer\r\nGATT\r\nACA\r\n")?;
/// let (name, pattern) = Patterns::open(&path, &InputOptions::default())?.next().unwrap()?;
/// assert_eq!((name, pattern), (Some("forward".into()), "GATTACA".into()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Patterns(Records);

impl Patterns {
    /// Opens a file, or standard input for `-`. [`Format::Text`] makes every line a pattern, even
    /// if the file looks like FASTA.
    pub fn open(path: impl AsRef<Path>, options: &InputOptions) -> Result<Self> {
        let mut records = Records::open(path.as_ref(), options)?;
        let keep_json = options.format == Format::Jsonl || options.field.is_some();
        match records.file.format() {
            Format::U16 | Format::U32 => {
                let error = Error::argument("patterns of tokens are decimal ids, a pattern a line");
                return Err(error.at(path));
            }
            Format::Jsonl if keep_json => {}
            format if format.is_sequence() => {}
            _ => records.file.read_as_lines(),
        }
        Ok(Self(records))
    }

    /// The line on which the last pattern starts, from one.
    pub fn line(&self) -> u64 {
        self.0.file.label.line
    }

    /// What was odd about the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        self.0.notes.warnings()
    }
}

impl fmt::Debug for Patterns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Patterns").finish_non_exhaustive()
    }
}

impl Iterator for Patterns {
    /// A name, if the format has names, and the pattern.
    type Item = Result<(Option<Vec<u8>>, Vec<u8>)>;

    fn next(&mut self) -> Option<Self::Item> {
        let (pattern, file) = (self.0.next()?, &self.0.file);
        let name = (file.format() != Format::Text).then(|| file.label.name.clone());
        if name.is_none() && matches!(pattern.as_deref(), Ok([.., b' ' | b'\t'])) {
            let place = String::from_utf8_lossy(&file.label.name);
            self.0.notes.add(Concern::TrailingSpace, 1, place);
        }
        Some(pattern.map(|pattern| (name, pattern)))
    }
}

/// The documents of a file in any [`Format`], named as a build would name them. Only the current
/// one is in memory.
///
/// ```
/// use coverdex::{InputOptions, Queries};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("benchmark.jsonl");
/// std::fs::write(&path, r#"{"id": 7, "text": "Who wrote Middlemarch?"}"#)?;
/// let (name, query) = Queries::open(&path, &InputOptions::default())?.next().unwrap()?;
/// assert_eq!((name, query), ("7".into(), "Who wrote Middlemarch?".into()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Queries(Records);

impl Queries {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>, options: &InputOptions) -> Result<Self> {
        Records::open(path.as_ref(), options).map(Self)
    }

    /// What was odd about the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        self.0.notes.warnings()
    }
}

impl fmt::Debug for Queries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queries").finish_non_exhaustive()
    }
}

impl Iterator for Queries {
    /// A name and a document.
    type Item = Result<(Vec<u8>, Symbols)>;

    fn next(&mut self) -> Option<Self::Item> {
        let (bytes, file) = (self.0.next()?, &self.0.file);
        let id = |bytes: &[u8]| bytes.iter().fold(0, |id, &byte| id << 8 | u32::from(byte));
        let symbols = bytes.map(|bytes| match file.kind() {
            SymbolKind::Byte => Symbols::Bytes(bytes),
            kind => Symbols::Tokens(bytes.chunks_exact(kind.bytes()).map(id).collect()),
        });
        Some(symbols.map(|symbols| (file.label.name.clone(), symbols)))
    }
}

/// Reads decimal token ids that are parted by spaces or commas, and may stand in brackets.
///
/// ```
/// assert_eq!(coverdex::parse_tokens(b"464 3290,318")?, [464, 3290, 318]);
/// assert_eq!(coverdex::parse_tokens(b"[464, 3290]")?, [464, 3290]);
/// assert!(coverdex::parse_tokens(b"464 dog").is_err());
/// # Ok::<(), coverdex::Error>(())
/// ```
pub fn parse_tokens(text: &[u8]) -> Result<Vec<u32>> {
    let text = text.trim_ascii();
    let text = text.strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]")).unwrap_or(text);
    let words = text.split(|&byte| byte == b',' || byte.is_ascii_whitespace());
    let parse = |word: &[u8]| {
        str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| {
            let word = String::from_utf8_lossy(&word[..word.len().min(40)]);
            Error::argument(format!("{word:?} is not a token id"))
                .advise("give decimal ids below 2^32, parted by spaces or commas")
        })
    };
    words.filter(|word| !word.is_empty()).map(parse).collect()
}

/// The documents of a file called `name` that holds `bytes`, read with `memory` bytes, a 32nd of
/// which is each buffer's size.
#[cfg(any(test, feature = "lab"))]
pub fn parse_file(
    name: &str,
    bytes: &[u8],
    options: &InputOptions,
    memory: usize,
) -> Result<Queries> {
    let (source, path) = (std::io::Cursor::new(bytes.to_vec()), Path::new(name));
    let reading = Reading { options, memory, role: Role::Named };
    let file = InputFile::new(source, bytes.len() as u64, path, reading, &file::Tally::default());
    Ok(Queries(Records::new(file.map_err(|fault| file::describe(fault, path, None))?, options)))
}
