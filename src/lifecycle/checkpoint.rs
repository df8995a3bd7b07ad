//! The record of an unfinished build, and the thread that makes each phase's work durable while
//! the next phase runs.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use serde::{Deserialize, Serialize};

use super::folder::{LockedFolder, remove_file};
use super::sampling::Sampling;
use super::scratch::remove_earlier_scratch;
use crate::build::order::SavedOrder;
use crate::build::segment::Phase;
use crate::lock::lock;
use crate::manifest::record::{Record, sync_folder};
use crate::manifest::{SegmentEntry, Shard};
use crate::storage::{Folder, Spool};
use crate::{ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Action {
    Build,
    Add,
    Compact,
    /// It keeps no checkpoints, since it may make several segments.
    Remove,
}

/// All that decides the bytes of a new segment. The budget and the threads do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Recipe {
    pub action: Action,
    /// A hash of the files' names, sizes and times and of the input options. A stream has none.
    pub input: Option<u64>,
    pub sampling: Sampling,
    pub block_size: usize,
    pub fast_locate: bool,
    #[serde(default)]
    pub compress: bool,
    pub shard: Option<Shard>,
}

impl Recipe {
    /// What `other` has differently, if anything.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let differences = [
            (self.action != other.action, "another command"),
            (self.sampling != other.sampling, "another cover"),
            (self.block_size != other.block_size, "another block size"),
            (self.fast_locate != other.fast_locate, "another layout for locate"),
            (self.compress != other.compress, "another choice of compression"),
            (self.input != other.input, "other input files or input options"),
            (self.shard != other.shard, "another shard"),
        ];
        differences.into_iter().find_map(|(differs, what)| differs.then_some(what))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    /// The release that wrote it. Another may lay out its scratch data differently.
    pub release: String,
    pub recipe: Recipe,
    /// The last phase that is done.
    pub finished: Phase,
    /// The sections so far.
    pub segment: SegmentEntry,
    pub scratch: OsString,
    pub order: Option<SavedOrder>,
    /// The size of the pages that `order` is read in.
    pub page_size: usize,
    pub warnings: Vec<String>,
}

impl Checkpoint {
    /// Whether the index already lists its segment.
    pub fn is_published_at(&self, locked: &LockedFolder) -> bool {
        locked.state.manifest().is_some_and(|manifest| manifest.has_segment(self.segment.number))
    }

    /// Gives up the unfinished build at `locked`, for a job that has no use for one. If there was
    /// any, `warnings` says so, even when this fails.
    pub fn discard(locked: &LockedFolder, warnings: &mut Vec<String>) -> Result<()> {
        let (storage, unfinished) = (&*locked.storage, locked.unfinished());
        let found = match Self::read(storage, &unfinished) {
            Ok(None) => return Ok(()),
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            read => read.ok().flatten().map(|(checkpoint, _)| checkpoint),
        };
        if !found.as_ref().is_some_and(|found| found.is_published_at(locked)) {
            warnings.push("an unfinished build was there, and was removed".to_owned());
        }
        if let Some(found) = found {
            remove_earlier_scratch(locked, found.scratch.as_ref())?;
        }
        remove_file(storage, &unfinished.join(Self::NAME))?;
        sync_folder(storage, &unfinished)
    }
}

impl Record for Checkpoint {
    const NAME: &'static str = "checkpoint";
}

/// Writes checkpoints in order, each after the data that it names.
pub(super) struct Journal {
    folder: PathBuf,
    overlapped: bool,
    pending: Option<JoinHandle<Result<()>>>,
}

impl Journal {
    pub fn new(folder: PathBuf, overlapped: bool) -> Self {
        Self { folder, overlapped, pending: None }
    }

    /// Starts to make `checkpoint` durable, with the new sections of `segment` and a new `order`.
    pub fn record(
        &mut self,
        checkpoint: Checkpoint,
        segment: &Folder,
        order: Option<Spool>,
    ) -> Result<()> {
        // A checkpoint that is still on its way is waited for by the next, not by the build.
        if self.pending.as_ref().is_some_and(JoinHandle::is_finished) {
            self.wait()?;
        }
        let earlier = Arc::new(Mutex::new(self.pending.take()));
        let (files, segment, folder) =
            (segment.take_unsynced(), segment.clone(), self.folder.clone());
        let task = move || {
            join(lock(&earlier).take())?;
            let storage = segment.device().storage();
            files.iter().try_for_each(|file| file.sync())?;
            sync_folder(storage, segment.path())?;
            if let Some(order) = &order {
                order.sync()?;
                sync_folder(storage, checkpoint.scratch.as_ref())?;
            }
            checkpoint.write(segment.device(), &folder)
        };
        // If no thread is to be had, the build waits for the disk.
        match self.overlapped.then(|| std::thread::Builder::new().spawn(task.clone())) {
            Some(Ok(thread)) => self.pending = Some(thread),
            _ => task()?,
        }
        Ok(())
    }

    /// Returns once the last checkpoint is durable.
    pub fn wait(&mut self) -> Result<()> {
        join(self.pending.take())
    }
}

fn join(thread: Option<JoinHandle<Result<()>>>) -> Result<()> {
    match thread.map(JoinHandle::join) {
        Some(Err(panic)) => std::panic::resume_unwind(panic),
        Some(Ok(outcome)) => outcome,
        None => Ok(()),
    }
}
