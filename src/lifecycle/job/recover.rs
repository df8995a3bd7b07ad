//! What a job makes of the work of earlier runs. It trusts none of it unchecked.

use std::io;
use std::path::Path;

use super::{Job, RELEASE};
use crate::build::Workspace;
use crate::build::order::{Order, SavedOrder};
use crate::build::segment::Phase;
use crate::cover::Cover;
use crate::lifecycle::checkpoint::{Action, Checkpoint};
use crate::lifecycle::folder::{list, remove_file};
use crate::lifecycle::scratch::remove_earlier_scratch;
use crate::manifest::record::{Record, is_absent, sync_folder};
use crate::manifest::{SegmentEntry, segment_path};
use crate::storage::Cache;
use crate::text::Shape;
use crate::{Error, ErrorKind, Result};

impl Job<'_> {
    /// Clears away what earlier runs left, but for the checkpoint to go on from and its files.
    pub(super) fn recover(&mut self) -> Result<Option<Checkpoint>> {
        let found = match Checkpoint::read(&*self.locked.storage, &self.locked.unfinished()) {
            Err(error) if error.kind() != ErrorKind::Io => {
                self.losses.push(format!("the build started afresh: {error}"));
                None
            }
            read => read?.map(|(checkpoint, _)| checkpoint),
        };
        let earlier_scratch = found.as_ref().map(|checkpoint| checkpoint.scratch.clone());
        self.has_checkpoint = found.is_some();
        self.scratch.claim(&self.locked)?;
        let earlier = found.map(|checkpoint| self.judge(checkpoint)).transpose()?.flatten();
        self.has_checkpoint = earlier.is_some();
        self.locked.mark()?;

        let (storage, unfinished) = (&*self.locked.storage, self.locked.unfinished());
        if let Some(earlier_scratch) = earlier_scratch.filter(|path| self.scratch.path != *path) {
            remove_earlier_scratch(&self.locked, Path::new(&earlier_scratch))?;
        }
        match &earlier {
            Some(Checkpoint { segment, finished, warnings, order, .. }) => {
                self.resumed_after = Some(*finished);
                self.warnings.extend_from_slice(warnings);
                let folder = segment_path(&self.locked.path, segment.number);
                for name in list(storage, &folder)? {
                    if !segment.sections.names().any(|section| name == section) {
                        remove_file(storage, &folder.join(name))?;
                    }
                }
                let files: Vec<_> = order.iter().flat_map(SavedOrder::files).collect();
                let spared = files.iter().map(String::as_str).chain([Checkpoint::NAME]);
                self.scratch.clear(&self.locked, &spared.collect::<Vec<_>>())?;
            }
            None => {
                // It must not come back after a power cut, and name files of this run.
                remove_file(storage, &unfinished.join(Checkpoint::NAME))?;
                sync_folder(storage, &unfinished)?;
                self.scratch.clear(&self.locked, &[])?;
            }
        }
        self.locked.make_room(earlier.as_ref().map(|earlier| earlier.segment.number))?;
        Ok(earlier)
    }

    /// The checkpoint, if this job is to go on from it.
    fn judge(&mut self, checkpoint: Checkpoint) -> Result<Option<Checkpoint>> {
        if checkpoint.is_published_at(&self.locked) {
            return Ok(None);
        }
        let reason = if !self.builder.resume {
            "an unfinished build was there, but --resume was not given".to_owned()
        } else if checkpoint.release != RELEASE || !checkpoint.segment.is_possible() {
            format!("coverdex {} began the unfinished build", checkpoint.release.escape_debug())
        } else if let Some(difference) = self.recipe.difference(&checkpoint.recipe) {
            return Err(self.mismatch(difference));
        } else if let Some(damage) = self.damage_in(&checkpoint.segment)? {
            damage.to_string()
        } else {
            return Ok(Some(checkpoint));
        };
        self.losses.push(format!("the build started afresh: {reason}"));
        Ok(None)
    }

    fn mismatch(&self, difference: &str) -> Error {
        Error::argument(format!("cannot resume: the unfinished build had {difference}"))
            .at(&self.locked.path)
            .advise("give it the same, or leave out --resume to start afresh")
    }

    /// Reads every section, and gives the first that is damaged or missing.
    fn damage_in(&self, segment: &SegmentEntry) -> Result<Option<Error>> {
        let folder = segment.folder(&self.device, &Cache::bounded(1), &self.locked.path);
        let advance = |_| self.reporter.advance(0.0);
        match segment.sections.names().try_for_each(|name| folder.check(name, &advance)) {
            Err(error) if is_lost(&error) => Ok(Some(error)),
            outcome => outcome.map(|()| None),
        }
    }

    pub(super) fn require_same_stream(
        &self,
        read: &Checkpoint,
        earlier: &Checkpoint,
    ) -> Result<()> {
        if has_same_text(&read.segment, &earlier.segment) {
            return Ok(());
        }
        Err(self.mismatch("another input"))
    }

    /// Whether an earlier run got as far as to publish the segment that `new` is the text of.
    pub(super) fn is_published(&self, new: &SegmentEntry) -> Result<bool> {
        let Some(manifest) = self.locked.state.manifest() else { return Ok(false) };
        let Some((last, before)) = manifest.segments.split_last() else { return Ok(false) };
        Ok((before.is_empty() || self.recipe.action == Action::Add)
            && (manifest.block_size, manifest.shard) == (self.recipe.block_size, self.recipe.shard)
            && has_same_text(new, last)
            && self.damage_in(last)?.is_none())
    }

    /// The sorted sample that `checkpoint` names, if it is still whole and suits this budget.
    /// If not, the checkpoint forgets it before its files are written anew.
    pub(super) fn restore_order(
        &mut self,
        checkpoint: &mut Checkpoint,
        workspace: &Workspace,
        cover: &Cover,
        shape: Shape,
    ) -> Result<Option<Order>> {
        let is_usable =
            self.scratch.path == checkpoint.scratch && checkpoint.page_size <= self.plan.page_size;
        checkpoint.scratch = self.scratch.path.clone().into();
        checkpoint.page_size = self.plan.page_size;
        let Some(saved) = checkpoint.order.take() else { return Ok(None) };
        match is_usable.then(|| Order::restore(workspace, cover, shape, &saved)) {
            Some(Err(error)) if is_lost(&error) => {}
            Some(restored) => {
                checkpoint.order = Some(saved);
                return restored.map(Some);
            }
            None => {}
        }
        if checkpoint.finished <= Phase::Lcps {
            (checkpoint.finished, self.resumed_after) = (Phase::Ingest, Some(Phase::Ingest));
        }
        checkpoint.write(&self.device, &self.locked.unfinished())?;
        let remove = |name| remove_file(&*self.locked.storage, &self.scratch.path.join(name));
        saved.files().into_iter().try_for_each(remove).map(|()| None)
    }
}

fn is_lost(error: &Error) -> bool {
    let is_gone =
        |cause: &io::Error| is_absent(cause) || cause.kind() == io::ErrorKind::UnexpectedEof;
    error.kind() == ErrorKind::Corrupt || error.io_error().is_some_and(is_gone)
}

/// Whether `whole` was built, in the same way, from the text that `new` holds.
fn has_same_text(new: &SegmentEntry, whole: &SegmentEntry) -> bool {
    (new.cover, new.fast_locate, new.compress) == (whole.cover, whole.fast_locate, whole.compress)
        && new.sections.iter().all(|(name, record)| whole.sections.get(name) == Some(record))
}
