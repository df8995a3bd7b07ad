//! Where the documents of a build come from.

use std::fmt;
use std::path::{Path, PathBuf};

use super::feed::Coding;
use super::stored::StoredDocuments;
use super::survey::Surveyed;
use crate::text::{Alphabet, Symbols};
use crate::{Error, Result};

/// The documents to index: files, or any iterator. They are read once, as the build runs.
///
/// ```
/// use coverdex::Input;
///
/// let files = Input::paths(["chr1.fa.gz", "more-genomes/"]);
/// let sentences = Input::documents(["the quick fox", "the lazy dog"]);
/// let tokens = Input::named([Ok(("greeting", vec![15496_u32, 995]))]);
/// ```
pub struct Input<'a> {
    pub(super) origin: Origin<'a>,
    pub(super) excluded: Vec<PathBuf>,
    /// The number of the wanted shard, and of all shards.
    pub(super) shard: Option<(u64, u64)>,
    /// What the documents must be stored as, if that is settled.
    pub(super) coding: Option<Coding>,
    pub(super) surveyed: Option<Surveyed>,
}

pub(super) type Given<'a> = Box<dyn Iterator<Item = Result<(Vec<u8>, Symbols)>> + 'a>;

pub(super) enum Origin<'a> {
    Paths(Vec<PathBuf>),
    Given(Given<'a>),
    /// The segments of an index.
    Stored(StoredDocuments<'a>),
}

impl<'a> Input<'a> {
    /// Files, and folders with all the files under them. `-` is standard input.
    pub fn paths(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self::new(Origin::Paths(paths.into_iter().map(|path| path.as_ref().into()).collect()))
    }

    /// Documents of bytes or of token ids, named `0`, `1` and so on. The names start again with
    /// each input, so use [`Self::named`] to keep them unique in an index that grows.
    pub fn documents<D: Into<Symbols>>(
        documents: impl IntoIterator<Item = D, IntoIter: 'a>,
    ) -> Self {
        let numbered = documents.into_iter().zip(0_u64..);
        Self::named(numbered.map(|(document, number)| Ok((number.to_string(), document))))
    }

    /// Documents with their names. An error among them stops the build, which returns it.
    pub fn named<N: Into<Vec<u8>>, D: Into<Symbols>>(
        documents: impl IntoIterator<Item = Result<(N, D)>, IntoIter: 'a>,
    ) -> Self {
        let documents = documents.into_iter();
        let converted = documents.map(|item| item.map(|(name, text)| (name.into(), text.into())));
        Self::new(Origin::Given(Box::new(converted)))
    }

    /// The documents of these segments, with their names, origins and case.
    pub(crate) fn stored(segments: StoredDocuments<'a>) -> Self {
        Self::new(Origin::Stored(segments))
    }

    fn new(origin: Origin<'a>) -> Self {
        Self { origin, excluded: Vec::new(), shard: None, coding: None, surveyed: None }
    }

    /// Leaves out these folders, which need not exist.
    pub(crate) fn excluding(mut self, folders: &[PathBuf]) -> Self {
        self.excluded.extend_from_slice(folders);
        self
    }

    /// Keeps the run of files that is share `number` of `count`, by size.
    pub(crate) fn shard(self, number: u64, count: u64) -> Result<Self> {
        if !matches!(self.origin, Origin::Paths(_)) {
            return Err(Error::argument("only files and folders can be shared among shards"));
        } else if number >= count {
            let error = Error::argument(format!("there is no shard {number} of {count}"));
            return Err(error.advise("shards count from 0"));
        }
        Ok(Self { shard: Some((number, count)), ..self })
    }

    /// Has the documents stored with the kind of symbols and the rule on case of an index.
    pub(crate) fn like(self, alphabet: &Alphabet) -> Self {
        Self { coding: Some(Coding::of(alphabet)), ..self }
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.origin {
            Origin::Paths(paths) => f.debug_tuple("Input").field(paths).finish(),
            _ => f.debug_tuple("Input").finish_non_exhaustive(),
        }
    }
}
