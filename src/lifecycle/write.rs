//! `build`, `add` and `compact`: each makes one new segment, and differs in what it keeps.

use std::cell::LazyCell;
use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, DEFAULT_COMPRESS, Report};
use super::checkpoint::{Action, Recipe};
use super::folder::{FolderState, LockedFolder, occupied, open_headers};
use super::job::{Job, Task};
use super::sampling::Sampling;
use super::scratch::scratch_path;
use crate::build::plan::Plan;
use crate::input::{Input, InputOptions, StoredDocuments, Survey};
use crate::manifest::{Manifest, Shard};
use crate::storage::{Cache, Device, Folder};
use crate::text::{Documents, Text};
use crate::tokenizer::{StoredTokenizer, TokenizerFile};
use crate::{Error, ErrorKind, Result};

impl Builder {
    /// Indexes `input` in the folder `output`, which is made if it is missing.
    ///
    /// ```
    /// use coverdex::{Builder, Input};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let notes = folder.path().join("notes.txt");
    /// std::fs::write(&notes, "red fox")?;
    ///
    /// let report = Builder::new().build(Input::paths([notes]), folder.path().join("index"))?;
    /// assert_eq!(report.info.symbols, 7);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn build(&self, input: Input<'_>, output: impl AsRef<Path>) -> Result<Report> {
        let (output, block_size) = (output.as_ref(), self.chosen_block_size()?);
        let (plan, sampling) = (self.divide_memory(block_size)?, self.sampling.validate()?);
        let (input, survey) = self.survey(input, &plan, output)?;
        let locked = LockedFolder::claim(self.chosen_storage(), output)?;
        match locked.state {
            FolderState::Nothing => {}
            FolderState::Index(_) if self.resume => {}
            _ if self.force => {}
            _ => return Err(occupied(output)),
        }
        let recipe = Recipe {
            action: Action::Build,
            input: survey.stamp,
            sampling,
            block_size,
            fast_locate: self.fast_locate.unwrap_or(false),
            compress: self.compress.unwrap_or(DEFAULT_COMPRESS),
            shard: self.shard.map(|(number, of)| Shard { number, of, listing: survey.listing }),
        };
        let device = Device::new(Arc::clone(&locked.storage), block_size);
        let options = self.input_options.clone();
        let remembered = input.remember(&options);
        let task = Task { input, options, remembered, survey, kept: Vec::new() };
        Job::new(self, locked, device, recipe, plan).run(task)
    }

    /// Appends the documents of `input` to an index, as a new segment. They must be of the
    /// index's kind. Open readers go on with the index as it was. The segment is of the newest
    /// format, and the report warns if the index was of an older one. Files are read as the build
    /// read its own, wherever the [`InputOptions`] say nothing else.
    ///
    /// ```
    /// use coverdex::{Builder, Input};
    ///
    /// let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["red fox"]), folder.path())?;
    /// let report = Builder::new().add(Input::documents(["grey owl"]), folder.path())?;
    /// assert_eq!((report.info.documents, report.info.segments.len()), (2, 2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add(&self, input: Input<'_>, index: impl AsRef<Path>) -> Result<Report> {
        let (locked, manifest) = LockedFolder::claim_index(self.chosen_storage(), index.as_ref())?;
        let (recipe, device) = self.inherit(Action::Add, &locked, &manifest)?;
        let plan = self.divide_memory(recipe.block_size)?;
        let first = manifest.segments[0].folder(&device, &Cache::bounded(1), &locked.path);
        let options = input.inherit(&self.input_options, manifest.segments[0].inputs.as_deref());
        let is_empty = Documents::open(&first)?.count() == 0;
        let tokenizer = self.tokenizer_to_add_with(&first, is_empty)?;
        // A tokenizer takes text as well as ids, so it leaves the kind of the input open.
        let (is_open, input) = (tokenizer.is_some(), input.tokenized_by(tokenizer));
        // An index without documents is of no kind yet, and its one segment is replaced.
        let (remembered, input, kept) = if is_empty {
            (input.remember(&options), input, Vec::new())
        } else {
            let text = Text::open(&first)?;
            if self.input_options.ignore_case && !text.alphabet().ignores_case() {
                let message = "case matters in it, so it cannot be ignored in what is added";
                return Err(Error::argument(message).at(&locked.path));
            }
            let input = if is_open { input } else { input.like(text.alphabet()) };
            let input = input.beside(known_names(&locked));
            (manifest.segments[0].inputs.clone(), input, manifest.segments)
        };
        let inheriting = self.clone().input_options(options.clone());
        let (input, survey) = inheriting.survey(input, &plan, &locked.path)?;
        let recipe = Recipe { input: survey.stamp, ..recipe };
        let task = Task { input, options, remembered, survey, kept };
        Job::new(self, locked, device, recipe, plan).run(task)
    }

    /// The tokenizer of the index whose first segment this is. Fails if another was asked for.
    fn tokenizer_to_add_with(
        &self,
        first: &Folder,
        is_empty: bool,
    ) -> Result<Option<TokenizerFile>> {
        let stored = StoredTokenizer::open(first)?;
        let Some(path) = &self.input_options.tokenizer else {
            return stored.map(|stored| stored.read()).transpose();
        };
        let given = TokenizerFile::read(path)?;
        let fault = match stored {
            _ if is_empty => return Ok(Some(given)),
            Some(stored) if stored.fingerprint == given.fingerprint() => return Ok(Some(given)),
            Some(_) => "the index stores another tokenizer",
            None => "the index was built without a tokenizer",
        };
        Err(Error::argument(fault).at(path).advise("leave out --tokenizer, or build it anew"))
    }

    /// Rebuilds all segments of an index as one, from the stored text. Queries are then quicker.
    /// An index of format 1 is upgraded, even if it has a single segment.
    ///
    /// ```
    /// use coverdex::{Builder, Input};
    ///
    /// let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["red fox"]), folder.path())?;
    /// Builder::new().add(Input::documents(["grey owl"]), folder.path())?;
    /// let report = Builder::new().compact(folder.path())?;
    /// assert_eq!((report.info.documents, report.info.segments.len()), (2, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn compact(&self, index: impl AsRef<Path>) -> Result<Report> {
        let (locked, manifest) = LockedFolder::claim_index(self.chosen_storage(), index.as_ref())?;
        let (recipe, device) = self.inherit(Action::Compact, &locked, &manifest)?;
        let plan = self.divide_memory(recipe.block_size)?;
        if let [only] = &manifest.segments[..]
            && (recipe.sampling, recipe.fast_locate)
                == (Sampling::Fixed(only.cover), only.fast_locate)
            && only.compress == Some(recipe.compress)
        {
            return Job::new(self, locked, device, recipe, plan).leave_as_it_is();
        }
        let (cache, reading) = (Cache::bounded(plan.cache_blocks), device.clone());
        let folder = |at: usize| manifest.segments[at].folder(&reading, &cache, index.as_ref());
        let stored =
            StoredDocuments { count: manifest.segments.len(), folder: &folder, left_out: &[] };
        let (mut input, options) = (Input::stored(stored), InputOptions::default());
        let survey = input.survey(&options, plan.memory, self.tmp.as_deref())?;
        let sections = manifest.segments.iter().flat_map(|entry| entry.sections.records());
        let stamp = sections.fold(0_u64, |stamp, section| stamp.rotate_left(7) ^ section.digest);
        let remembered = manifest.segments[0].inputs.clone();
        let task = Task { input, options, remembered, survey, kept: Vec::new() };
        Job::new(self, locked, device, Recipe { input: Some(stamp), ..recipe }, plan).run(task)
    }

    /// Narrows `input` to this builder's shard, without the folders that it writes to.
    pub(super) fn survey<'a>(
        &self,
        input: Input<'a>,
        plan: &Plan,
        output: &Path,
    ) -> Result<(Input<'a>, Survey)> {
        let scratch = scratch_path(self.tmp.as_deref(), output);
        let mut input = input.excluding(&[output.to_owned(), scratch]);
        if let Some((number, of)) = self.shard {
            input = input.shard(number.into(), of.into())?;
        }
        let survey = input.survey(&self.input_options, plan.memory, self.tmp.as_deref())?;
        Ok((input, survey))
    }

    /// The recipe for a segment of an index that exists: what is not set is as the index has it.
    pub(super) fn inherit(
        &self,
        action: Action,
        locked: &LockedFolder,
        manifest: &Manifest,
    ) -> Result<(Recipe, Device)> {
        let Manifest { block_size, shard, ref segments } = *manifest;
        if self.block_size.is_some_and(|chosen| chosen != block_size) {
            let message = format!("its blocks have {block_size} bytes, and that cannot change");
            return Err(Error::argument(message).at(&locked.path));
        }
        let sampling = match self.sampling.validate()? {
            Sampling::Auto => Sampling::Fixed(segments[0].cover),
            chosen => chosen,
        };
        let fast_locate = self.fast_locate.unwrap_or(segments[0].fast_locate);
        let chosen = segments.iter().find_map(|segment| segment.compress);
        let compress = self.compress.or(chosen).unwrap_or(DEFAULT_COMPRESS);
        let recipe =
            Recipe { action, input: None, sampling, block_size, fast_locate, compress, shard };
        Ok((recipe, Device::new(Arc::clone(&locked.storage), block_size)))
    }
}

/// Tells whether the index has any document of a name. It opens the index at the first question.
fn known_names(locked: &LockedFolder) -> impl Fn(&[u8]) -> bool + use<> {
    let (storage, path) = (Arc::clone(&locked.storage), locked.path.clone());
    let index = LazyCell::new(move || open_headers(&storage, &path));
    move |name| match index.as_ref().map(|index| index.find_document(name)) {
        Ok(Ok(_)) => true,
        // Several have it.
        Ok(Err(error)) => error.kind() == ErrorKind::InvalidArgument,
        Err(_) => false,
    }
}
