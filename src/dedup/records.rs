//! The formats in which documents are written: JSON Lines, FASTA and arrays of tokens.

use std::path::Path;

use crate::index::{Document, Index};
use crate::input::Format;
use crate::text::{SymbolKind, Symbols};
use crate::{Error, Result};

/// The letters on a line of FASTA.
const FASTA_WIDTH: usize = 80;
/// The length of a NumPy header. It is written last, when the number of tokens is known.
const NPY_HEADER_BYTES: usize = 128;
const NPY_MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// Endings that promise an encoding which is not written.
const UNWRITTEN: &[&str] = &[
    "gz", "bgz", "zst", "xz", "bz2", "br", "lz4", "lzma", "parquet", "arrow", "csv", "tsv", "fq",
    "fastq",
];

#[derive(Clone, Copy)]
enum Syntax {
    Jsonl,
    Fasta,
    Tokens { width: usize, separator: Option<u32>, is_npy: bool },
}

/// Turns documents into bytes, a piece of text at a time.
pub(super) struct RecordEncoder {
    syntax: Syntax,
    holds_tokens: bool,
    /// The symbols of the present document so far.
    written: u64,
    /// Whether its name or text has had bytes replaced that are not UTF-8.
    pub is_lossy: bool,
}

impl RecordEncoder {
    /// The format is `format`, or else what the ending of `path` or the kind of text suggests.
    pub fn new(index: &Index, path: &Path, format: Format, separator: Option<u32>) -> Result<Self> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let refuse =
            |cause: &str, advice: &str| Err(Error::argument(cause).at(path).advise(advice));
        let (kind, holds_tokens) = (index.kind(), index.kind() != SymbolKind::Byte);
        let inputs = index.manifest().segments[0].inputs.as_ref();
        let built_with = inputs.and_then(|it| it.separator_token);
        let array = |width| Syntax::Tokens {
            width,
            separator: separator.or(built_with),
            is_npy: ending == "npy",
        };
        let syntax = match (format, ending.as_str()) {
            (_, ending) if UNWRITTEN.contains(&ending) => {
                return refuse(
                    &format!("no .{ending} files are written"),
                    "end it in .jsonl, .fa or .npy",
                );
            }
            (Format::Jsonl, _) | (Format::Auto, "jsonl" | "ndjson" | "json" | "jl") => {
                Syntax::Jsonl
            }
            (Format::Fasta, _) | (Format::Auto, "fa" | "fasta" | "fna" | "faa" | "fas") => {
                Syntax::Fasta
            }
            (Format::U16, _) | (Format::Auto, "u16") => array(2),
            (Format::U32, _) | (Format::Auto, "u32") => array(4),
            (Format::Auto, "npy" | "bin") => array(kind.bytes()),
            (Format::Auto, _)
                if !holds_tokens && index.ignores_case() && index.holds_nucleotides()? =>
            {
                Syntax::Fasta
            }
            (Format::Auto, _) => Syntax::Jsonl,
            _ => return refuse("that format is not written", "choose jsonl, fasta, u16 or u32"),
        };
        match syntax {
            Syntax::Fasta if holds_tokens => {
                refuse("FASTA cannot hold tokens", "end it in .jsonl or .npy")
            }
            Syntax::Tokens { .. } if !holds_tokens => {
                refuse("the index holds no tokens", "end it in .jsonl or .fa")
            }
            Syntax::Tokens { width, .. } if width < kind.bytes() => {
                refuse("the index's tokens have 32 bits", "end it in .u32 or .npy")
            }
            Syntax::Tokens { width: 2, separator: Some(0x1_0000..), .. } => {
                refuse("the separator token does not fit 16 bits", "end it in .u32")
            }
            Syntax::Tokens { separator: None, .. } if index.document_count() > 1 => refuse(
                "an array would lose the borders between documents",
                "give --separator-token, or end it in .jsonl",
            ),
            Syntax::Jsonl | Syntax::Fasta if separator.is_some() => {
                refuse("only an array of tokens has separators", "leave out --separator-token")
            }
            _ => Ok(Self { syntax, holds_tokens, written: 0, is_lossy: false }),
        }
    }

    /// What the file starts with, if it has `len` bytes in all. Its length is the same for any.
    pub fn header(&self, len: u64) -> Vec<u8> {
        let Syntax::Tokens { width, is_npy: true, .. } = self.syntax else { return Vec::new() };
        let tokens = len.saturating_sub(NPY_HEADER_BYTES as u64) / width as u64;
        let fields =
            format!("{{'descr': '<u{width}', 'fortran_order': False, 'shape': ({tokens},), }}");
        let room = NPY_HEADER_BYTES - NPY_MAGIC.len() - size_of::<u16>();
        let padded = format!("{fields:0$}\n", room - 1);
        [NPY_MAGIC, &(room as u16).to_le_bytes(), padded.as_bytes()].concat()
    }

    pub fn begin(&mut self, document: &Document, out: &mut Vec<u8>) -> Result<()> {
        (self.written, self.is_lossy) = (0, false);
        match self.syntax {
            Syntax::Jsonl => {
                out.extend(b"{\"id\":\"");
                self.escape(&document.name, out);
                let kept = document.kept.iter().filter(|(path, _)| path != "id" && path != "text");
                out.push(b'"');
                for (path, value) in kept {
                    out.extend(format!(",{}:{value}", serde_json::Value::from(&path[..])).bytes());
                }
                out.extend(if self.holds_tokens { &b",\"text\":["[..] } else { b",\"text\":\"" });
            }
            Syntax::Fasta if document.name.iter().any(u8::is_ascii_control) => {
                return Err(Error::argument("FASTA cannot hold its name"));
            }
            Syntax::Fasta => out.extend([b">", &document.name[..]].concat()),
            Syntax::Tokens { .. } => {}
        }
        Ok(())
    }

    /// `symbols` begin and end with whole characters.
    pub fn append(&mut self, symbols: &Symbols, out: &mut Vec<u8>) -> Result<()> {
        match (self.syntax, symbols) {
            (Syntax::Fasta, Symbols::Bytes(letters)) => {
                for (offset, &letter) in (self.written..).zip(letters) {
                    if !letter.is_ascii_graphic() || letter == b'>' {
                        let letter = letter.escape_ascii();
                        return Err(Error::argument(format!("FASTA cannot hold its '{letter}'")));
                    }
                    out.extend(offset.is_multiple_of(FASTA_WIDTH as u64).then_some(b'\n'));
                    out.push(letter);
                }
            }
            (_, Symbols::Bytes(bytes)) => self.escape(bytes, out),
            (Syntax::Tokens { width, .. }, Symbols::Tokens(ids)) => {
                ids.iter().for_each(|id| out.extend(&id.to_le_bytes()[..width]));
            }
            (_, Symbols::Tokens(ids)) => {
                for (offset, id) in (self.written..).zip(ids) {
                    out.extend((offset > 0).then_some(b','));
                    out.extend(id.to_string().bytes());
                }
            }
        }
        self.written += symbols.len() as u64;
        Ok(())
    }

    /// Ends the document, and gives the number of its symbols.
    pub fn end(&self, out: &mut Vec<u8>) -> u64 {
        match self.syntax {
            Syntax::Jsonl => out.extend(if self.holds_tokens { b"]}\n" } else { b"\"}\n" }),
            Syntax::Fasta => out.push(b'\n'),
            Syntax::Tokens { width, separator, .. } => {
                separator.iter().for_each(|id| out.extend(&id.to_le_bytes()[..width]));
            }
        }
        self.written
    }

    /// Appends the inside of a JSON string.
    fn escape(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        let text = String::from_utf8_lossy(bytes);
        self.is_lossy |= matches!(text, std::borrow::Cow::Owned(_));
        let quoted = serde_json::Value::from(text).to_string();
        out.extend(&quoted.as_bytes()[1..quoted.len() - 1]);
    }
}
