//! How inputs are to be read.

use std::fmt;
use std::str::FromStr;

use encoding_rs::Encoding;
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
    /// Told for each file by its name or its first lines.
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
    /// One document a line: a string field of a JSON object.
    Jsonl,
    /// Little-endian token ids of 16 bits, or a NumPy array of such ids.
    U16,
    /// Little-endian token ids of 32 bits, or a NumPy array of such ids.
    U32,
}

impl Format {
    pub(super) const NAMES: [(Self, &str); 8] = [
        (Self::Auto, "auto"),
        (Self::Text, "text"),
        (Self::Raw, "raw"),
        (Self::Fasta, "fasta"),
        (Self::Fastq, "fastq"),
        (Self::Jsonl, "jsonl"),
        (Self::U16, "u16"),
        (Self::U32, "u32"),
    ];

    pub(super) fn is_sequence(self) -> bool {
        matches!(self, Self::Fasta | Self::Fastq)
    }

    pub(super) fn is_tokens(self) -> bool {
        matches!(self, Self::U16 | Self::U32)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].1)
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

/// How to turn inputs into documents.
///
/// ```
/// use coverdex::{Format, InputOptions};
///
/// let mut options = InputOptions::default();
/// options.format = Format::Jsonl;
/// options.field = Some("meta.abstract".into());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct InputOptions {
    /// The format of every file.
    pub format: Format,
    /// The field of a JSON line to index, `text` by default. Dots lead into objects and arrays.
    pub field: Option<String>,
    /// The token id that parts documents. It is not stored.
    pub separator_token: Option<u32>,
    /// The encoding of files with no byte-order mark, by a web label such as `windows-1252`.
    pub encoding: Option<String>,
    /// Whether `a` to `z` match `A` to `Z`. They always do in an index of sequences.
    pub ignore_case: bool,
    /// Whether to go on after a malformed record or an unreadable file, with a warning.
    pub skip_bad: bool,
}

impl InputOptions {
    pub(super) fn field(&self) -> &str {
        self.field.as_deref().unwrap_or("text")
    }

    pub(super) fn encoding(&self) -> Result<Option<&'static Encoding>> {
        let Some(label) = &self.encoding else { return Ok(None) };
        // Python and iconv spell some labels with other punctuation.
        let spellings = [label.clone(), label.replace('_', "-"), label.replace(['_', '-'], "")];
        let known =
            spellings.iter().find_map(|it| Encoding::for_label_no_replacement(it.as_bytes()));
        known.map(Some).ok_or_else(|| {
            Error::argument(format!("{label:?} is not a known encoding"))
                .advise("use a label such as windows-1252, iso-8859-2, shift_jis, gbk or utf-16le")
        })
    }

    /// Refuses options that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        let format = self.format;
        let unfit = if self.encoding()?.is_some() && (format == Format::Raw || format.is_tokens()) {
            "--encoding"
        } else if self.field.is_some() && !matches!(format, Format::Auto | Format::Jsonl) {
            "--field"
        } else if self.separator_token.is_some() && format != Format::Auto && !format.is_tokens() {
            "--separator-token"
        } else if self.ignore_case && format.is_tokens() {
            "--ignore-case"
        } else {
            return Ok(());
        };
        Err(Error::argument(format!("{unfit} does not apply to --format {format}; drop one")))
    }
}
