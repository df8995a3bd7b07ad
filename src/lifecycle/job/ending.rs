//! How a job ends: what it clears away, and what it tells the user.

use super::Job;
use crate::build::segment::Phase;
use crate::lifecycle::builder::Report;
use crate::lifecycle::checkpoint::Action;
use crate::lifecycle::folder::open_headers;
use crate::lifecycle::leftovers::{InUse, left_behind};
use crate::manifest::record::Record;
use crate::{Error, ErrorKind, Result};

impl Job<'_> {
    pub(super) fn tidy(&self, in_use: InUse) -> Result<Option<String>> {
        self.scratch.remove(&self.locked)?;
        self.locked.tidy(in_use)
    }

    /// Ends a job whose index is published.
    pub(super) fn report(mut self) -> Result<Report> {
        let warning = self.tidy(InUse::Keep).unwrap_or_else(|error| Some(left_behind(error)));
        self.warnings.extend(warning);
        self.into_report()
    }

    pub(super) fn into_report(mut self) -> Result<Report> {
        let index = open_headers(&self.locked.storage, &self.locked.path);
        let info = index.map_err(|error| error.advise_each(&self.losses))?.info();
        self.warnings.extend(self.upgrade_warning(info.format_version));
        Ok(Report {
            info,
            io: self.device.stats(),
            warnings: [self.losses, self.warnings].concat(),
            resumed_after: self.resumed_after.map(Phase::name),
        })
    }

    /// The warning for an index that has reached format `now` without being asked to.
    fn upgrade_warning(&self, now: u32) -> Option<String> {
        let before = self.locked.state.manifest()?.format_version();
        (before < now && matches!(self.recipe.action, Action::Add | Action::Remove)).then(|| {
            format!(
                "the index went from format {before} to format {now}, so an older release of \
                 coverdex can no longer read it"
            )
        })
    }

    /// Keeps what a later run can use, removes the rest, and tells the user which it was.
    pub(super) fn abandon(self, error: Error) -> Error {
        let error = error.advise_each(&self.losses);
        if !self.has_checkpoint {
            let is_tidy = self.tidy(InUse::Keep).is_ok();
            let can_resume = self.recipe.action != Action::Remove;
            if is_tidy && can_resume && error.kind() == ErrorKind::Interrupted {
                return error.advise(
                    "no phase had finished, so nothing is left to --resume or to clean up",
                );
            }
            return error;
        }
        if !matches!(error.kind(), ErrorKind::Io | ErrorKind::Interrupted | ErrorKind::Corrupt) {
            return error;
        }
        let apart = Some(self.scratch.path.clone()).filter(|_| self.scratch.is_apart());
        let leftovers = self.locked.leftovers().into_iter().chain(apart);
        let leftovers: Vec<_> = leftovers.map(|path| path.display().to_string()).collect();
        error.advise(format!(
            "run the same command with --resume to go on, or delete {} to give up",
            leftovers.join(" and ")
        ))
    }
}
