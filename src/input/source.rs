//! Where the documents of a build come from.

use std::fmt;
use std::path::{Path, PathBuf};

use super::detect::{Reading, Use};
use super::feed::{Feed, Given, KnownNames, feed_files};
use super::listing::Request;
use super::options::InputOptions;
use super::remembered::Remembered;
use super::sink::{Coding, Resources, Sink};
use super::stored::StoredDocuments;
use super::survey::{Survey, Surveyed};
use crate::text::{Alphabet, Symbols, Text};
use crate::tokenizer::{StoredTokenizer, TokenizerFile};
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
    origin: Origin<'a>,
    excluded: Vec<PathBuf>,
    /// The number of the wanted shard, and of all shards.
    shard: Option<(u64, u64)>,
    /// What the documents must be stored as, if that is settled.
    coding: Option<Coding>,
    known_names: Option<KnownNames<'a>>,
    on_summary: Box<dyn FnMut(String) + 'a>,
    surveyed: Option<Surveyed>,
    /// What turns its text into token ids.
    tokenizer: Option<TokenizerFile>,
}

enum Origin<'a> {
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

    /// Once the files have been read, gives `listener` a line or two on how: how many were read as
    /// which format, and what was left out.
    ///
    /// ```
    /// use coverdex::{Builder, Input};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (genome, index) = (folder.path().join("genome"), folder.path().join("index"));
    /// std::fs::write(&genome, ">chr1\nGATTACA\n")?;
    /// let mut lines = Vec::new();
    /// Builder::new().build(Input::paths([genome]).on_summary(|line| lines.push(line)), index)?;
    /// assert_eq!(lines, ["read 1 file as fasta"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn on_summary(self, listener: impl FnMut(String) + 'a) -> Self {
        Self { on_summary: Box::new(listener), ..self }
    }

    /// The documents of these segments, with their names, origins and case.
    pub(crate) fn stored(segments: StoredDocuments<'a>) -> Self {
        Self::new(Origin::Stored(segments))
    }

    fn new(origin: Origin<'a>) -> Self {
        Self {
            origin,
            excluded: Vec::new(),
            shard: None,
            coding: None,
            known_names: None,
            on_summary: Box::new(drop),
            surveyed: None,
            tokenizer: None,
        }
    }

    /// Leaves out these folders, which need not exist.
    pub(crate) fn excluding(mut self, folders: &[PathBuf]) -> Self {
        self.excluded.extend_from_slice(folders);
        self
    }

    /// Keeps the run of files that is share `number` of `count`, by size.
    pub(crate) fn shard(self, number: u64, count: u64) -> Result<Self> {
        if !self.is_files() {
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

    /// Has a warning given for a sequence whose name `is_known` to the index that it is added to.
    pub(crate) fn beside(self, is_known: impl Fn(&[u8]) -> bool + 'a) -> Self {
        Self { known_names: Some(Box::new(is_known)), ..self }
    }

    /// Has the documents stored as the ids of the tokenizer that an index has, if it has one.
    pub(crate) fn tokenized_by(self, tokenizer: Option<TokenizerFile>) -> Self {
        Self { tokenizer, ..self }
    }

    /// The tokenizer to apply. A survey has read the one that its options name.
    pub(crate) fn take_tokenizer(&mut self) -> Option<TokenizerFile> {
        self.tokenizer.take()
    }

    /// The tokenizer that made the ids of stored documents.
    pub(crate) fn stored_tokenizer(&self) -> Result<Option<TokenizerFile>> {
        let Origin::Stored(segments) = &self.origin else { return Ok(None) };
        let stored = segments.folders().next().map(|first| StoredTokenizer::open(&first));
        stored.transpose()?.flatten().map(|stored| stored.read()).transpose()
    }

    fn is_files(&self) -> bool {
        matches!(self.origin, Origin::Paths(_))
    }

    /// What an index that is built from this input is to remember of `options`, if anything.
    pub(crate) fn remember(&self, options: &InputOptions) -> Option<Box<Remembered>> {
        let remembered = Remembered::of(options);
        (self.is_files() && remembered != Remembered::default()).then(|| Box::new(remembered))
    }

    /// The options for adding this input to an index that has `remembered` its own.
    pub(crate) fn inherit(
        &self,
        given: &InputOptions,
        remembered: Option<&Remembered>,
    ) -> InputOptions {
        let remembered = remembered.filter(|_| self.is_files() && !given.no_inherit);
        remembered.map_or_else(|| given.clone(), |remembered| remembered.fill_in(given))
    }

    /// Lists the files, and fails if one that was named is missing. A long list spills to `tmp`.
    pub(crate) fn survey(
        &mut self,
        options: &InputOptions,
        memory: usize,
        tmp: Option<&Path>,
    ) -> Result<Survey> {
        options.check()?;
        if let (None, Some(path)) = (&self.tokenizer, &options.tokenizer) {
            self.tokenizer = Some(TokenizerFile::read(path)?);
        }
        match &self.origin {
            Origin::Paths(paths) => {
                let request = Request { paths, excluded: &self.excluded, options, memory, tmp };
                let index_kind = self.coding.map(|coding| coding.kind);
                let reading = Reading { options, purpose: Use::Documents, index_kind };
                let (surveyed, survey) = Surveyed::new(&request, self.shard, reading)?;
                self.surveyed = Some(surveyed);
                // The tokenizer counts by its content, wherever the file is.
                let mark = self.tokenizer.as_ref().map_or(0, TokenizerFile::fingerprint);
                let (stamp, listing) =
                    (survey.stamp.map(|stamp| stamp ^ mark), survey.listing ^ mark);
                // How few tokens a text gives is not known.
                let least_symbols = if self.tokenizer.is_some() { 0 } else { survey.least_symbols };
                Ok(Survey { stamp, listing, least_symbols, ..survey })
            }
            Origin::Given(_) => Ok(Survey { width: 8, ..Survey::default() }),
            Origin::Stored(segments) => {
                segments.folders().try_fold(Survey::default(), |sum, folder| {
                    let shape = Text::open(&folder)?.shape();
                    Ok(Survey {
                        symbols: sum.symbols + shape.len,
                        width: sum.width.max(shape.width),
                        ..sum
                    })
                })
            }
        }
    }

    /// Passes every document to `sink`, and returns the warnings.
    pub(crate) fn feed(
        mut self,
        options: &InputOptions,
        resources: &Resources,
        sink: &mut dyn Sink,
    ) -> Result<Vec<String>> {
        if self.surveyed.is_none() {
            self.survey(options, resources.memory, None)?;
        }
        let mut feed = Feed::new(options, resources, sink);
        if let Some(coding) = self.coding {
            feed.settle(|| Ok(coding))?;
        }
        let (mut warnings, mut format) = (Vec::new(), options.format);
        match (self.origin, self.surveyed) {
            (Origin::Given(documents), _) => {
                feed.given(documents)?;
                let unused =
                    |flag| format!("{flag} had no effect: it is for files, not given documents");
                warnings.extend(options.flags_for_files().map(unused));
            }
            (Origin::Stored(segments), _) => feed.stored(&segments)?,
            (Origin::Paths(_), Some(surveyed)) => {
                format = surveyed.main_format.unwrap_or(format);
                let notes = feed_files(&mut feed, surveyed, self.known_names)?;
                warnings = notes.warnings();
                let inherited = Remembered::tell_inherited(options).into_iter();
                inherited.chain([notes.summary()]).for_each(self.on_summary);
            }
            (Origin::Paths(_), None) => unreachable!("a survey of paths keeps their listing"),
        }
        feed.settle(|| Ok(Coding::of_nothing(format, options)))?;
        Ok(warnings)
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
