//! How inputs are to be read.

use std::path::PathBuf;

use encoding_rs::Encoding;
use serde::Serialize;

use super::format::Format;
use crate::{Error, Result};

/// The field that is read unless others are chosen.
const DEFAULT_FIELD: &str = "text";

/// Which files to read, and how to turn them into documents.
///
/// ```
/// let mut options = coverdex::InputOptions::default();
/// options.fields = vec!["question".into(), "choices.*".into()];
/// options.exclude = vec!["*.md".into()];
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct InputOptions {
    /// The format of every file.
    pub format: Format,
    /// The field or column to index, `text` by default. Dots lead into objects and arrays, and `*`
    /// steps through all that one holds. Each string or array of token ids found is a document.
    pub field: Option<String>,
    /// Any number of such fields. They follow [`Self::field`], if both are set.
    pub fields: Vec<String>,
    /// The field or column that names a record's documents, `id` by default.
    pub id_field: Option<String>,
    /// Further fields or columns to store with a record's documents, as
    /// [`Document::kept`](crate::Document::kept). They are not searched.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub keep: Vec<String>,
    /// A model's `tokenizer.json`, which the index stores. Text is indexed as its ids, and token
    /// arrays are taken to be its ids already. See [`Index::encode`](crate::Index::encode).
    #[serde(skip)]
    pub tokenizer: Option<PathBuf>,
    /// The token id that parts documents. It is not stored.
    pub separator_token: Option<u32>,
    /// The encoding of files with no byte-order mark, by a web label such as `windows-1252`.
    pub encoding: Option<String>,
    /// Whether `a` to `z` match `A` to `Z`. They always do in an index of sequences.
    pub ignore_case: bool,
    /// Whether to go on after a malformed record or an unreadable file, with a warning.
    pub skip_bad: bool,
    /// Whether the members of tar and zip files are read as files, named `ARCHIVE/MEMBER`.
    pub unpack: bool,
    /// If there are any, only files that match one of these globs are read.
    pub include: Vec<String>,
    /// Files and folders that match one of these globs are left out.
    pub exclude: Vec<String>,
    /// Whether to leave out of folders what Git would ignore, and `.git` itself.
    pub gitignore: bool,
    /// Whether symbolic links inside folders are followed.
    pub follow_links: bool,
    /// A file that lists further paths to read, parted by line ends or by zero bytes.
    pub files_from: Option<PathBuf>,
    /// Stops [`Builder::add`](crate::Builder::add) from reading files as the index's build did.
    pub no_inherit: bool,
    /// The options as the caller gave them, if an index's own have been filled in since.
    #[serde(skip)]
    pub(crate) given: Option<Box<Self>>,
}

impl InputOptions {
    /// Without what was inherited, which may well not apply to the files at hand.
    pub(super) fn as_given(&self) -> &Self {
        self.given.as_deref().unwrap_or(self)
    }

    pub(super) fn names_fields(&self) -> bool {
        self.field.is_some() || !self.fields.is_empty()
    }

    /// The paths of the fields to index, each once.
    pub(super) fn field_paths(&self) -> Vec<String> {
        let mut paths = Vec::new();
        for path in self.field.iter().chain(&self.fields) {
            if !paths.contains(path) {
                paths.push(path.clone());
            }
        }
        if paths.is_empty() { vec![DEFAULT_FIELD.to_owned()] } else { paths }
    }

    /// The flags among these options that have a meaning for files alone.
    pub(super) fn flags_for_files(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            (self.format.has_fields() || self.format == Format::Warc, "--format"),
            (self.names_fields(), "--field"),
            (self.id_field.is_some(), "--id-field"),
            (!self.keep.is_empty(), "--keep"),
            (self.encoding.is_some(), "--encoding"),
            (self.skip_bad, "--skip-bad"),
            (self.unpack, "--unpack"),
            (!self.include.is_empty(), "--include"),
            (!self.exclude.is_empty(), "--exclude"),
            (self.gitignore, "--gitignore"),
            (self.follow_links, "--follow-links"),
            (self.files_from.is_some(), "--files-from"),
        ];
        flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag))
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
        let (given, format) = (self.as_given(), self.as_given().format);
        if given.id_field.as_ref().is_some_and(|path| path.split('.').any(|key| key == "*")) {
            return Err(Error::argument("a record has one name, so --id-field cannot hold a *"));
        }
        if self.keep.iter().any(|path| path.split('.').any(|key| key == "*")) {
            let fault = Error::argument("a kept field has one value, so --keep cannot hold a *");
            return Err(fault.advise("keep the array or object itself"));
        } else if self.tokenizer.is_some() && self.ignore_case {
            return Err(Error::argument("--ignore-case does not apply to the ids of --tokenizer"));
        }
        let may_have_fields = format == Format::Auto || format.has_fields();
        let may_be_tokens =
            format.is_tokens() || may_have_fields && !matches!(format, Format::Csv | Format::Tsv);
        let unfit = if given.encoding()?.is_some() && format.is_binary() {
            "--encoding"
        } else if given.names_fields() && !may_have_fields {
            "--field"
        } else if given.id_field.is_some() && !may_have_fields {
            "--id-field"
        } else if !given.keep.is_empty() && !may_have_fields {
            "--keep"
        } else if given.separator_token.is_some() && !may_be_tokens {
            "--separator-token"
        } else if given.ignore_case && format.is_tokens() {
            "--ignore-case"
        } else {
            return Ok(());
        };
        Err(Error::argument(format!("{unfit} does not apply to --format {format}; drop one")))
    }
}
