//! Patterns and queries as people write them, in arguments and files, turned into an index's symbols.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::open::Index;
use super::pattern::{Pattern, empty_pattern};
use crate::input::{Format, InputOptions, Patterns, Queries, parse_tokens};
use crate::text::{SymbolKind, Symbols};
use crate::{Error, Result};

/// How the text of a pattern spells its symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Notation {
    /// The bytes themselves or, for an index of tokens, decimal ids parted by spaces or commas.
    #[default]
    Plain,
    /// Pairs of hexadecimal digits, which spaces may part and `0x` may lead.
    Hex,
}

/// The patterns of [`Index::read_patterns`]. Only the current one is in memory.
#[derive(Debug)]
pub struct PatternFile {
    index: Index,
    path: PathBuf,
    patterns: Patterns,
    notation: Notation,
}

impl Index {
    /// Reads a pattern as the command reads an argument. It is an error if it has no symbols.
    ///
    /// ```
    /// use coverdex::{Builder, Index, Input, InputOptions, Notation};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, list) = (folder.path().join("index"), folder.path().join("list.txt"));
    /// Builder::new().build(Input::documents(["red fox"]), &path)?;
    /// let index = Index::open(&path)?;
    /// assert_eq!(index.parse_pattern("66 6f 78", Notation::Hex)?, "fox".into());
    ///
    /// std::fs::write(&list, "red\nowl\n")?;
    /// let mut counts = Vec::new();
    /// for pattern in index.read_patterns(&list, &InputOptions::default(), Notation::Plain)? {
    ///     counts.push(index.count(&pattern?.1)?);
    /// }
    /// assert_eq!(counts, [1, 0]);
    /// assert_eq!(index.read_whole_file(&list)?, "red\nowl\n".into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parse_pattern(&self, text: impl Into<Vec<u8>>, notation: Notation) -> Result<Symbols> {
        self.check_notation(notation)?;
        let text = text.into();
        let symbols = match (self.kind(), notation) {
            (SymbolKind::Byte, Notation::Hex) => Symbols::Bytes(parse_hex(&text)?),
            (SymbolKind::Byte, _) => Symbols::Bytes(text),
            _ => Symbols::Tokens(parse_tokens(&text)?),
        };
        if symbols.is_empty() { Err(empty_pattern()) } else { Ok(symbols) }
    }

    fn check_notation(&self, notation: Notation) -> Result<()> {
        if notation == Notation::Hex && self.kind() != SymbolKind::Byte {
            let error = Error::argument("patterns of tokens are decimal ids");
            return Err(error.advise("leave out --hex"));
        }
        Ok(())
    }

    /// The [`Patterns`] of a file, or of standard input for `-`, as this index's symbols.
    pub fn read_patterns(
        &self,
        path: impl AsRef<Path>,
        options: &InputOptions,
        notation: Notation,
    ) -> Result<PatternFile> {
        self.check_notation(notation)?;
        let (path, patterns) = (path.as_ref().to_owned(), Patterns::open(&path, options)?);
        Ok(PatternFile { index: self.clone(), path, patterns, notation })
    }

    /// A whole file, or standard input for `-`, as one pattern: its exact bytes, or its
    /// little-endian tokens.
    pub fn read_whole_file(&self, path: impl AsRef<Path>) -> Result<Symbols> {
        let (path, width) = (path.as_ref(), self.kind().bytes());
        let (mut bytes, most) = (Vec::new(), Pattern::MAX_LEN * width as u64);
        let mut read = |source: &mut dyn Read| source.take(most + 1).read_to_end(&mut bytes);
        let len = if path == Path::new("-") {
            read(&mut std::io::stdin())
        } else {
            std::fs::File::open(path).and_then(|mut file| read(&mut file))
        };
        let len = len.map_err(|cause| Error::io(path, "read", cause))?;
        let id = |token: &[u8]| token.iter().rfold(0, |id, &byte| id << 8 | u32::from(byte));
        let symbols = match len {
            0 => Err(empty_pattern()),
            _ if len as u64 > most => Err(Error::argument(format!(
                "the pattern is longer than the limit of {most} bytes"
            ))),
            _ if width == 1 => Ok(Symbols::Bytes(bytes)),
            _ if len.is_multiple_of(width) => {
                Ok(Symbols::Tokens(bytes.chunks(width).map(id).collect()))
            }
            _ => Err(Error::argument(format!("{len} bytes are no whole tokens of {width} bytes"))),
        };
        symbols.map_err(|error| error.at(path))
    }

    /// The [`Queries`] of a file, for [`Self::matches`]. Raw tokens cannot be told by their bytes,
    /// so they are taken to be as wide as this index's.
    pub fn read_queries(&self, path: impl AsRef<Path>, options: &InputOptions) -> Result<Queries> {
        let mut options = options.clone();
        options.format = match (options.format, self.kind()) {
            (Format::Auto, SymbolKind::U16) => Format::U16,
            (Format::Auto, SymbolKind::U32) => Format::U32,
            (format, _) => format,
        };
        Queries::open(path, &options)
    }
}

impl PatternFile {
    /// The line on which the last pattern starts, from one.
    pub fn line(&self) -> u64 {
        self.patterns.line()
    }

    /// What was odd about the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        self.patterns.warnings()
    }
}

impl Iterator for PatternFile {
    /// A name, if the format has names, and the pattern.
    type Item = Result<(Option<Vec<u8>>, Symbols)>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.patterns.next()?.and_then(|(name, text)| {
            let placed = |error: Error| {
                Error::new(error.kind(), format!("line {}: {error}", self.line())).at(&self.path)
            };
            Ok((name, self.index.parse_pattern(text, self.notation).map_err(placed)?))
        }))
    }
}

fn parse_hex(text: &[u8]) -> Result<Vec<u8>> {
    let words = text.split(u8::is_ascii_whitespace);
    let pairs = words.flat_map(|word| word.strip_prefix(b"0x").unwrap_or(word).chunks(2));
    let byte = |pair: &[u8]| {
        let digit = |at: usize| char::from(*pair.get(at)?).to_digit(16);
        digit(0).zip(digit(1)).map(|(high, low)| (16 * high + low) as u8).ok_or_else(|| {
            Error::argument(format!("\"{}\" is no byte in hexadecimal", pair.escape_ascii()))
                .advise("write two digits for each")
        })
    };
    pairs.map(byte).collect()
}
