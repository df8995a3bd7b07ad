//! Taking documents out of an index.

use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, Report};
use super::checkpoint::{Action, Checkpoint};
use super::folder::{LockedFolder, list, open_headers};
use super::job::Job;
use super::leftovers::InUse;
use crate::build::plan::Plan;
use crate::index::{Index, MIN_QUERY_MEMORY, OpenOptions};
use crate::manifest::UNFINISHED;
use crate::manifest::record::Record;
use crate::{Error, Result};

/// The list of the documents to remove may take one part in this many of the budget.
const LIST_SHARE: usize = 8;

impl Builder {
    /// Takes the documents of these names out of an index, and their bytes out of its folder.
    ///
    /// Only the segments that hold them are built anew, each with the options that it had. The
    /// documents after them get lower numbers. Names are read as [`Index::find_document`] reads
    /// them, and if one is unknown or ambiguous, nothing changes.
    ///
    /// ```
    /// use coverdex::{Builder, Index, Input};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let documents = [Ok(("fox", "red fox")), Ok(("owl", "grey owl"))];
    /// Builder::new().build(Input::named(documents), folder.path())?;
    /// assert_eq!(Builder::new().remove(["fox"], folder.path())?.info.documents, 1);
    /// assert_eq!(Index::open(folder.path())?.count("red")?, 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn remove(
        &self,
        names: impl IntoIterator<Item = impl AsRef<[u8]>>,
        index: impl AsRef<Path>,
    ) -> Result<Report> {
        self.try_remove(names.into_iter().map(Ok), index)
    }

    /// [`Self::remove`] for names that are read as it goes. An error among them is returned, and
    /// nothing changes.
    pub fn try_remove(
        &self,
        names: impl IntoIterator<Item = Result<impl AsRef<[u8]>>>,
        index: impl AsRef<Path>,
    ) -> Result<Report> {
        let names = names.into_iter().map(|name| Ok(name?.as_ref().to_vec()));
        self.remove_named(Box::new(names), index.as_ref())
    }

    fn remove_named(&self, names: Names<'_>, index: &Path) -> Result<Report> {
        let (locked, manifest) = LockedFolder::claim_index(self.chosen_storage(), index)?;
        let (recipe, device) = self.inherit(Action::Remove, &locked, &manifest)?;
        let mut plan = self.divide_memory(recipe.block_size)?;
        let is_retry = finish_stopped_removal(&locked)?;
        let names = Box::new(names.map(|name| match name? {
            name if is_retry && name.starts_with(b"#") => Err(renumbered(index)),
            name => Ok(name),
        }));
        let documents = self.find_documents(&locked, names, &plan)?;
        if documents.is_empty() {
            let info = open_headers(&locked.storage, index)?.info();
            let warnings = vec!["no names were given, so nothing was removed".to_owned()];
            return Ok(Report { info, io: device.stats(), warnings, resumed_after: None });
        }
        plan.memory -= size_of_val(&documents[..]);
        Job::new(self, locked, device, recipe, plan).remove(manifest, documents)
    }

    /// The documents' numbers, in ascending order and each once.
    fn find_documents(
        &self,
        locked: &LockedFolder,
        names: Names<'_>,
        plan: &Plan,
    ) -> Result<Vec<u64>> {
        let (storage, memory) = (Some(Arc::clone(&locked.storage)), plan.memory as u64);
        let memory = Some(memory.max(MIN_QUERY_MEMORY));
        let index =
            Index::open_with(&locked.path, &OpenOptions { storage, memory, ..Default::default() })?;
        let (most, reporter) = (plan.memory / LIST_SHARE / size_of::<u64>(), self.reporter());
        reporter.begin("find", (0.0, 0.0))?;
        let mut documents = Vec::new();
        for name in names {
            reporter.advance(0.0)?;
            if documents.len() == most {
                let error = Error::argument(format!("the budget holds at most {most} names"));
                return Err(error.advise("raise --memory, or remove them in several runs"));
            }
            documents.push(index.find_document(name?)?);
        }
        documents.sort_unstable();
        documents.dedup();
        documents.shrink_to_fit();
        Ok(documents)
    }
}

/// It is dropped before the index changes, with any reader that it holds.
type Names<'a> = Box<dyn Iterator<Item = Result<Vec<u8>>> + 'a>;

/// A removal that stopped after publishing has left the old segments. Its names are unknown by
/// then, so running it again has to delete them before it looks at the names. Returns
/// whether there was such a removal.
fn finish_stopped_removal(locked: &LockedFolder) -> Result<bool> {
    let holds = |folder: &Path, name: &str| -> Result<bool> {
        Ok(list(&*locked.storage, folder)?.iter().any(|found| found == name))
    };
    let is_stopped =
        holds(&locked.path, UNFINISHED)? && !holds(&locked.unfinished(), Checkpoint::NAME)?;
    if is_stopped {
        locked.tidy(InUse::Erase)?;
    }
    Ok(is_stopped)
}

/// Running a stopped removal again must not take out the document that now has its number.
fn renumbered(index: &Path) -> Error {
    let cause = "an earlier change was stopped, and may have given the documents other numbers";
    Error::argument(cause)
        .at(index)
        .advise("it is cleared away now; check each #N and run this again")
}
