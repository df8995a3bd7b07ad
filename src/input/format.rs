//! The formats of input files.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use crate::{Error, Result};

/// What an input file holds. All but [`Format::Raw`] may be compressed.
///
/// ```
/// use coverdex::Format;
///
/// assert_eq!("fasta".parse::<Format>()?, Format::Fasta);
/// assert_eq!(Format::U16.to_string(), "u16");
/// # Ok::<(), coverdex::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// Told for each file by its name and its first bytes together.
    #[default]
    Auto,
    /// One document a file, as UTF-8 if it has a byte-order mark or an encoding is given.
    Text,
    /// One document a file, byte for byte.
    Raw,
    /// One document a record.
    Fasta,
    /// One document a read. Qualities are checked and dropped.
    Fastq,
    /// A JSON object on each line, whose fields hold the documents.
    Jsonl,
    /// Little-endian token ids of 16 bits, or a NumPy array of such ids.
    U16,
    /// Little-endian token ids of 32 bits, or a NumPy array of such ids.
    U32,
    /// Token ids in decimal, a document on each line or in each pair of brackets.
    Ids,
    /// The token ids in a `.bin` of Megatron-LM, parted into documents by the `.idx` beside it.
    Megatron,
    /// A table with a header, whose columns hold the documents. Commas, semicolons, tabs or bars
    /// part its cells.
    Csv,
    /// The same, parted by tabs, in which a quote may also be plain text.
    Tsv,
    /// Apache Parquet. It needs the feature `columnar`.
    Parquet,
    /// Apache Arrow, as a file or a stream. It needs the feature `columnar`.
    Arrow,
    /// A web archive, WARC or WET: one document a page.
    Warc,
    /// GenBank's flat files: one document a sequence.
    Genbank,
}

impl Format {
    pub(super) const NAMES: [(Self, &str); 16] = [
        (Self::Auto, "auto"),
        (Self::Text, "text"),
        (Self::Raw, "raw"),
        (Self::Fasta, "fasta"),
        (Self::Fastq, "fastq"),
        (Self::Jsonl, "jsonl"),
        (Self::U16, "u16"),
        (Self::U32, "u32"),
        (Self::Ids, "ids"),
        (Self::Megatron, "megatron"),
        (Self::Csv, "csv"),
        (Self::Tsv, "tsv"),
        (Self::Parquet, "parquet"),
        (Self::Arrow, "arrow"),
        (Self::Warc, "warc"),
        (Self::Genbank, "genbank"),
    ];

    pub(super) fn is_sequence(self) -> bool {
        matches!(self, Self::Fasta | Self::Fastq | Self::Genbank)
    }

    pub(super) fn is_tokens(self) -> bool {
        matches!(self, Self::U16 | Self::U32 | Self::Ids | Self::Megatron)
    }

    /// Whether its records have fields to choose from.
    pub(super) fn has_fields(self) -> bool {
        matches!(self, Self::Jsonl | Self::Csv | Self::Tsv | Self::Parquet | Self::Arrow)
    }

    /// Whether it is parsed as bytes, which no encoding applies to.
    pub(super) fn is_binary(self) -> bool {
        use Format::{Arrow, Megatron, Parquet, Raw, U16, U32, Warc};
        matches!(self, Raw | U16 | U32 | Megatron | Parquet | Arrow | Warc)
    }

    pub(super) fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known = Self::NAMES.iter().find(|(_, known)| known.eq_ignore_ascii_case(name));
        known.map(|&(format, _)| format).ok_or_else(|| {
            let names = Self::NAMES.map(|(_, name)| name).join(", ");
            Error::argument(format!("{name:?} is not a format; use one of {names}"))
        })
    }
}
