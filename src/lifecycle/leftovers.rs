//! Clearing an index's folder of what is no part of the index.
//!
//! A writer touches only the names that are an index's own, and removes a segment only once a
//! durable manifest no longer lists it. Such a segment is *retired*. A reader that has not kept all
//! its segments open holds a shared lock on the one with the highest number. That segment and the
//! retired ones below it then stay, for a later writer to remove.

use std::io;
use std::path::PathBuf;

use super::folder::{FolderState, LockedFolder, list, remove_file, remove_folder};
use crate::Result;
use crate::manifest::record::{Record, draft_name, sync_folder};
use crate::manifest::{Manifest, segment_number, segment_path};

/// What becomes of retired segments that a reader may still need.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum InUse {
    Keep,
    /// They may hold documents that were removed.
    Erase,
}

impl InUse {
    fn warning(self) -> &'static str {
        match self {
            Self::Keep => {
                "a reader still uses the old segments, so they stay on the disk; once it has \
                 closed the index, the next add or compact deletes them"
            }
            Self::Erase => "a reader was using the old segments, and has to open the index again",
        }
    }
}

/// The warning for a failure to tidy up after the index was published.
pub(super) fn left_behind(error: crate::Error) -> String {
    format!("the index is whole, but files were left behind: {error}")
}

impl LockedFolder {
    /// Removes the segments of unfinished builds, but for `spared`, and what else it can.
    pub fn make_room(&self, spared: Option<u32>) -> Result<()> {
        let (mut retired, first_free) = (self.unlisted()?, self.free_numbers(1)?);
        let unfinished = retired.split_off(retired.partition_point(|&number| number < first_free));
        for number in unfinished.into_iter().filter(|&number| Some(number) != spared) {
            self.remove_segment(number)?;
        }
        // These are not in the way, and NFS keeps a file while a reader has it open. What cannot
        // be removed is tried again, and reported, at the end.
        let _ = self.remove_retired(&retired, InUse::Keep);
        Ok(())
    }

    /// Leaves nothing but the index, or no folder at all if this writer made it in vain. Returns
    /// a warning if a reader was found.
    pub fn tidy(&self, in_use: InUse) -> Result<Option<String>> {
        let has_reader = self.remove_retired(&self.unlisted()?, in_use)?;
        remove_file(&*self.storage, &self.path.join(draft_name(Manifest::NAME)))?;
        sync_folder(&*self.storage, &self.path)?;
        remove_folder(&*self.storage, &self.unfinished())?;
        if self.is_new && list(&*self.storage, &self.path)?.is_empty() {
            remove_folder(&*self.storage, &self.path)?;
        } else {
            sync_folder(&*self.storage, &self.path)?;
        }
        Ok(has_reader.then(|| in_use.warning().to_owned()))
    }

    /// What a user would delete to give up an unfinished build.
    pub fn leftovers(&self) -> Vec<PathBuf> {
        // After a failure to publish, the new segment may be part of the index.
        let is_unlisted = |number| {
            self.present_manifest().is_ok_and(|it| it.is_none_or(|it| !it.has_segment(number)))
        };
        match (&self.state, self.free_numbers(1)) {
            (FolderState::Nothing, _) if self.is_new => vec![self.path.clone()],
            (_, Ok(number)) if is_unlisted(number) => {
                vec![segment_path(&self.path, number), self.unfinished()]
            }
            _ => vec![self.unfinished()],
        }
    }

    /// The segment folders that no durable manifest lists, in ascending order.
    fn unlisted(&self) -> Result<Vec<u32>> {
        // The manifest is read anew: a publication that reported a failure may have happened.
        let listed = match (&self.present_manifest()?, &self.state) {
            (Some(manifest), _) | (None, FolderState::Index(manifest)) => manifest.numbers(),
            (None, FolderState::Unreadable(numbers)) => numbers.iter().copied().collect(),
            (None, FolderState::Nothing) => Default::default(),
        };
        let names = list(&*self.storage, &self.path)?;
        let mut numbers: Vec<u32> = names.iter().filter_map(|name| segment_number(name)).collect();
        numbers.retain(|number| !listed.contains(number));
        numbers.sort_unstable();
        if !numbers.is_empty() {
            sync_folder(&*self.storage, &self.path)?;
        }
        Ok(numbers)
    }

    /// Removes segments from the highest number down. Tells whether a reader had locked one.
    fn remove_retired(&self, numbers: &[u32], in_use: InUse) -> Result<bool> {
        let mut has_reader = false;
        for &number in numbers.iter().rev() {
            // It is held until the folder is gone, so that no reader takes it meanwhile.
            let lock = self.storage.lock(&segment_path(&self.path, number));
            has_reader |=
                lock.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::WouldBlock);
            if has_reader && in_use == InUse::Keep {
                break;
            }
            self.remove_segment(number)?;
        }
        Ok(has_reader)
    }

    fn remove_segment(&self, number: u32) -> Result<()> {
        let path = segment_path(&self.path, number);
        // What can be listed and yet removed as a file is a symbolic link. The files that it leads
        // to are another index's.
        if self.storage.list(&path).is_ok() && self.storage.remove(&path).is_ok() {
            return Ok(());
        }
        remove_folder(&*self.storage, &path)
    }
}
