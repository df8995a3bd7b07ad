//! Patterns and queries as people write them, in arguments and files, turned into an index's symbols.

use std::path::{Path, PathBuf};

use super::open::Index;
use super::pattern::empty_pattern;
use crate::input::{InputOptions, Patterns, Queries, QueryTarget, parse_tokens, read_whole_file};
use crate::text::{SymbolKind, Symbols};
use crate::{Error, Result};

/// How the text of a pattern spells its symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Notation {
    /// The bytes themselves or, for an index of tokens, decimal ids parted by spaces or commas.
    /// For one that [has a tokenizer](Index::has_tokenizer), text that it encodes.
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
    /// assert_eq!(index.read_whole_file(&list)?.0, "red\nowl\n".into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parse_pattern(&self, text: impl Into<Vec<u8>>, notation: Notation) -> Result<Symbols> {
        self.check_notation(notation)?;
        let text = text.into();
        let symbols = match (self.kind(), notation) {
            (SymbolKind::Byte, Notation::Hex) => Symbols::Bytes(parse_hex(&text)?),
            (SymbolKind::Byte, _) => Symbols::Bytes(text),
            _ if self.has_tokenizer() => Symbols::Tokens(self.encode(text)?),
            _ => Symbols::Tokens(parse_tokens(&text)?),
        };
        if symbols.is_empty() { Err(empty_pattern()) } else { Ok(symbols) }
    }

    fn check_notation(&self, notation: Notation) -> Result<()> {
        if notation == Notation::Hex && self.kind() != SymbolKind::Byte {
            let error =
                Error::argument("patterns of tokens are decimal ids, or text for a tokenizer");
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
        let path = path.as_ref().to_owned();
        let patterns = Patterns::open_for(&path, options, self.query_target())?;
        Ok(PatternFile { index: self.clone(), path, patterns, notation })
    }

    /// A whole file, or standard input for `-`, as one pattern, and any warnings about it. That is
    /// its exact bytes or, for an index of tokens, its ids as [`Self::read_queries`] finds them.
    pub fn read_whole_file(&self, path: impl AsRef<Path>) -> Result<(Symbols, Vec<String>)> {
        match read_whole_file(path.as_ref(), self.query_target())? {
            (symbols, _) if symbols.is_empty() => Err(empty_pattern().at(path)),
            (Symbols::Bytes(text), warnings) if self.has_tokenizer() => {
                Ok((Symbols::Tokens(self.encode(text).map_err(|error| error.at(path))?), warnings))
            }
            read => Ok(read),
        }
    }

    /// The [`Queries`] of a file, for [`Self::matches`]. For an index of tokens, a file that has no
    /// format of its own holds decimal ids, or else binary ones as wide as the index's.
    pub fn read_queries(&self, path: impl AsRef<Path>, options: &InputOptions) -> Result<Queries> {
        Queries::open_for(path.as_ref(), options, self.query_target())
    }

    fn query_target(&self) -> QueryTarget {
        let kind = if self.has_tokenizer() { SymbolKind::Byte } else { self.kind() };
        QueryTarget { kind: Some(kind), memory: self.query_memory() }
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
    // Bare digits are the usual case, and take no branch.
    if let (pairs, []) = text.as_chunks()
        && text.iter().fold(true, |all, byte| all & byte.is_ascii_hexdigit())
    {
        let digit = |letter: u8| (letter & 15) + 9 * (letter >> 6);
        return Ok(pairs.iter().map(|&[high, low]| digit(high) << 4 | digit(low)).collect());
    }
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
