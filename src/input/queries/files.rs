//! The public readers of patterns and queries.

use std::fmt;
use std::path::Path;

use super::document::{QueryText, Spilling};
use super::records::{QueryTarget, Records};
use crate::input::concern::Concern;
use crate::input::detect::Use;
use crate::input::options::InputOptions;
use crate::text::{SymbolKind, Symbols};
use crate::{Error, Result};

/// The patterns in a file: one a line, or the records of a format that has them, with their names.
/// Empty lines are passed over. Only the current pattern is in memory.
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
    /// Opens a file, or standard input for `-`. [`Format::Text`](crate::Format::Text) makes every line a pattern, even
    /// if the file looks like FASTA.
    pub fn open(path: impl AsRef<Path>, options: &InputOptions) -> Result<Self> {
        Self::open_for(path.as_ref(), options, QueryTarget::default())
    }

    /// For an index of tokens, the ids of a binary file come in decimal, as a line would give them.
    pub(crate) fn open_for(
        path: &Path,
        options: &InputOptions,
        target: QueryTarget,
    ) -> Result<Self> {
        let records = Records::open(path, options, Use::Patterns, target)?;
        if records.format().is_tokens() && !takes_tokens(target) {
            return Err(not_for_text().at(path));
        }
        Ok(Self(records))
    }

    /// The line on which the last pattern starts, from one.
    pub fn line(&self) -> u64 {
        self.0.line
    }

    /// What was odd about the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        self.0.opener.notes.warnings()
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
        Some(self.0.next()?.and_then(|(name, symbols)| match symbols {
            Symbols::Bytes(line) if self.0.has_lines() => {
                if matches!(line[..], [.., b' ' | b'\t']) {
                    self.0.opener.notes.add(
                        Concern::TrailingSpace,
                        1,
                        String::from_utf8_lossy(&name),
                    );
                }
                Ok((None, line))
            }
            Symbols::Bytes(pattern) => Ok((Some(name), pattern)),
            Symbols::Tokens(ids) if takes_tokens(self.0.target) => {
                let decimal: Vec<_> = ids.iter().map(u32::to_string).collect();
                Ok((Some(name), decimal.join(" ").into_bytes()))
            }
            Symbols::Tokens(_) => Err(not_for_text().at(&*String::from_utf8_lossy(&name))),
        }))
    }
}

fn takes_tokens(target: QueryTarget) -> bool {
    target.kind.is_some_and(|kind| kind != SymbolKind::Byte)
}

fn not_for_text() -> Error {
    Error::argument("these are token ids, where patterns of text or of decimal ids are due")
}

/// The documents of a file in any [`Format`](crate::Format), named as a build would name them. Only the current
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
    /// Opens a file, a folder of them, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>, options: &InputOptions) -> Result<Self> {
        Self::open_for(path.as_ref(), options, QueryTarget::default())
    }

    pub(crate) fn open_for(
        path: &Path,
        options: &InputOptions,
        target: QueryTarget,
    ) -> Result<Self> {
        Records::open(path, options, Use::Queries, target).map(Self)
    }

    /// Has [`Self::next_text`] leave long queries on disk.
    pub(crate) fn spill(&mut self, spilling: Spilling) {
        self.0.spilling = Some(spilling.into());
    }

    pub(crate) fn next_text(&mut self) -> Option<Result<(Vec<u8>, QueryText)>> {
        self.0.read().transpose()
    }

    /// What was odd about the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        self.0.opener.notes.warnings()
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
        self.0.next()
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
    Records::of_bytes(Path::new(name), bytes, options, memory).map(Queries)
}
