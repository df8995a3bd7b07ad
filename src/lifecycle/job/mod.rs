//! One run of a build: from the claimed folder to the published segment, or to a state that a
//! later run can resume.

mod ending;
mod recover;
mod rewrite;

use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, Report};
use super::checkpoint::{Action, Checkpoint, Journal, Recipe};
use super::estimate::DiskRoom;
use super::folder::{FolderState, LockedFolder, occupied};
use super::scratch::ScratchFolder;
use crate::Result;
use crate::build::disk::Blueprint;
use crate::build::order::Order;
use crate::build::plan::Plan;
use crate::build::segment::{Phase, Remainder, Supervisor, complete};
use crate::build::{Workspace, ingest};
use crate::cover::Cover;
use crate::input::{Input, InputOptions, Remembered, Survey};
use crate::manifest::record::sync_folder;
use crate::manifest::{Manifest, SegmentEntry};
use crate::progress::{Reporter, Span};
use crate::storage::{Cache, Contents, Device, Folder, catch_out_of_memory, release_free_memory};
use crate::text::{Documents, Text};

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// What goes into the new segment, and what it joins.
pub(super) struct Task<'a> {
    pub input: Input<'a>,
    pub options: InputOptions,
    /// What the index is to remember of how its files are read.
    pub remembered: Option<Box<Remembered>>,
    pub survey: Survey,
    /// The segments that stay in the index, before the new one.
    pub kept: Vec<SegmentEntry>,
}

pub(super) struct Job<'a> {
    builder: &'a Builder,
    locked: LockedFolder,
    scratch: ScratchFolder,
    device: Device,
    recipe: Recipe,
    plan: Plan,
    reporter: Arc<Reporter>,
    journal: Journal,
    /// Whether the folder holds work, of this run or an earlier, that a failure must not remove.
    has_checkpoint: bool,
    resumed_after: Option<Phase>,
    /// What unfinished work it has discarded. That is told whether it succeeds or fails.
    losses: Vec<String>,
    warnings: Vec<String>,
}

/// The job while it writes the structures of a stored text.
struct Run<'a, 'b> {
    job: &'a mut Job<'b>,
    workspace: Workspace,
    folder: &'a Folder,
    checkpoint: Checkpoint,
}

impl<'a> Job<'a> {
    pub fn new(
        builder: &'a Builder,
        locked: LockedFolder,
        device: Device,
        recipe: Recipe,
        plan: Plan,
    ) -> Self {
        device.limit_disk(builder.disk);
        Self {
            scratch: ScratchFolder::new(builder.tmp.as_deref(), &locked),
            journal: Journal::new(locked.unfinished(), !builder.exact),
            reporter: builder.reporter(),
            has_checkpoint: !locked.is_new,
            resumed_after: None,
            losses: Vec::new(),
            warnings: locked.lock_warning().into_iter().chain(builder.memory_warning()).collect(),
            builder,
            locked,
            device,
            recipe,
            plan,
        }
    }

    pub fn run(mut self, task: Task<'_>) -> Result<Report> {
        let outcome = catch_out_of_memory(|| self.make_segment(task));
        let recorded = self.journal.wait();
        match outcome.and(recorded) {
            Ok(()) => self.report(),
            Err(error) => Err(self.abandon(error)),
        }
    }

    /// Ends a job that has nothing to do but to clear away what earlier runs left.
    pub fn leave_as_it_is(mut self) -> Result<Report> {
        self.scratch.claim(&self.locked)?;
        match Checkpoint::discard(&self.locked, &mut self.losses) {
            Ok(()) => self.report(),
            Err(error) => Err(error.advise_each(&self.losses)),
        }
    }

    fn make_segment(&mut self, task: Task<'_>) -> Result<()> {
        let Task { input, options, remembered, survey, mut kept } = task;
        self.begin(Phase::Ingest)?;
        let earlier = self.recover()?;
        let number = match &earlier {
            Some(earlier) => earlier.segment.number,
            None => self.locked.free_numbers(1)?,
        };
        let path = self.locked.make_segment(number)?;
        let folder = |contents| self.folder(&path, contents);
        let (checkpoint, folder) = match earlier {
            Some(earlier) if self.recipe.input.is_some() => {
                let folder = folder(earlier.segment.sections.clone());
                (earlier, folder)
            }
            // A stream has no name or date to know it by, so it is read again and compared.
            Some(earlier) => {
                let (again, folder) =
                    (folder(Contents::new()), folder(earlier.segment.sections.clone()));
                let read = self.ingest(&again, number, input, &options, &survey)?;
                self.require_same_stream(&read, &earlier)?;
                again.take_unsynced().iter().try_for_each(|file| file.sync())?;
                (earlier, folder)
            }
            None => {
                let folder = folder(Contents::new());
                let checkpoint = self.ingest(&folder, number, input, &options, &survey)?;
                self.warnings.extend_from_slice(&checkpoint.warnings);
                if !self.is_wanted(&checkpoint.segment, &folder, &kept)? {
                    return Ok(());
                }
                self.journal.record(checkpoint.clone(), &folder, None)?;
                self.has_checkpoint = true;
                (checkpoint, folder)
            }
        };
        kept.push(self.write_structures(checkpoint, &folder)?);
        kept[0].inputs = remembered;

        self.sync_segment(&folder)?;
        self.journal.wait()?;
        self.reporter.advance(1.0)?;
        let Recipe { block_size, shard, .. } = self.recipe;
        self.locked.publish(&self.device, &Manifest { block_size, shard, segments: kept })
    }

    /// The folder of a new segment, with an empty cache.
    fn folder(&self, path: &Path, contents: Contents) -> Folder {
        let cache = Cache::bounded(self.plan.cache_blocks);
        let folder = Folder::new(&self.device, &cache, path.to_owned(), contents);
        folder.set_compresses(self.recipe.compress);
        folder
    }

    fn sync_segment(&self, folder: &Folder) -> Result<()> {
        self.begin(Phase::Publish)?;
        folder.take_unsynced().iter().try_for_each(|file| file.sync())?;
        sync_folder(&*self.locked.storage, folder.path())
    }

    fn begin(&self, phase: Phase) -> Result<()> {
        self.begin_over(phase, phase.fixed_span())
    }

    fn begin_over(&self, phase: Phase, span: Span) -> Result<()> {
        release_free_memory();
        self.device.enter_phase(phase.name());
        self.reporter.begin(phase.name(), span)
    }

    fn workspace(&self, text_bytes: u64) -> Workspace {
        let reporter = Arc::clone(&self.reporter);
        let watcher = Arc::new(move |fraction| reporter.advance(fraction));
        self.plan.workspace(&self.device, &self.scratch.path, text_bytes, watcher)
    }

    fn room(&self) -> DiskRoom<'_> {
        DiskRoom {
            storage: &*self.locked.storage,
            index: &self.locked.path,
            scratch: &self.scratch.path,
            limit: self.builder.disk,
            plan: &self.plan,
        }
    }

    fn blueprint(&self, symbols: u64, width: u32) -> Blueprint {
        let Recipe { sampling, block_size, fast_locate, compress, .. } = self.recipe;
        let r = sampling.parameter(symbols, width, block_size);
        Blueprint { symbols, width, r, block_size, fast_locate, compress }
    }

    /// Stores the text and the documents.
    fn ingest(
        &self,
        folder: &Folder,
        number: u32,
        input: Input<'_>,
        options: &InputOptions,
        survey: &Survey,
    ) -> Result<Checkpoint> {
        let Recipe { sampling, block_size, fast_locate, .. } = self.recipe;
        let parameter = |symbols, width| sampling.parameter(symbols, width, block_size);
        // The alphabet is not known yet. Only text is sure to need more than two bits a symbol.
        let least = self.blueprint(survey.least_symbols, survey.width.min(2));
        self.room().admit_input(self.blueprint(survey.symbols, survey.width), least)?;
        let cover = |symbols, width| Cover::new(parameter(symbols, width));
        // A decoder's window or a table's page may need nearly all of the budget. Planning for a
        // longer text leaves a sixteenth of the RAM that would hold scratch data, which is enough.
        let spare = self.plan.resident_bytes(survey.symbols) as u64;
        let workspace = self.workspace(survey.symbols.saturating_add((spare - spare / 16) / 2));
        let ingested = ingest::run(&workspace, folder, &cover, input, options)?;
        let (cover, sections) = (ingested.cover.parameter(), folder.contents());
        let compress = Some(self.recipe.compress);
        Ok(Checkpoint {
            release: RELEASE.to_owned(),
            recipe: self.recipe,
            finished: Phase::Ingest,
            segment: SegmentEntry { number, cover, fast_locate, compress, inputs: None, sections },
            scratch: self.scratch.path.clone().into(),
            order: None,
            page_size: self.plan.page_size,
            warnings: ingested.warnings,
        })
    }

    /// Whether the text that was just stored is to be indexed. Fails if it must not be.
    fn is_wanted(
        &self,
        new: &SegmentEntry,
        folder: &Folder,
        kept: &[SegmentEntry],
    ) -> Result<bool> {
        if self.builder.resume && self.is_published(new)? {
            return Ok(false);
        }
        let is_free = matches!(self.locked.state, FolderState::Nothing);
        if self.recipe.action == Action::Build && !is_free && !self.builder.force {
            return Err(occupied(&self.locked.path));
        }
        Ok(kept.is_empty() || Documents::open(folder)?.count() > 0)
    }

    fn write_structures(
        &mut self,
        mut checkpoint: Checkpoint,
        folder: &Folder,
    ) -> Result<SegmentEntry> {
        let SegmentEntry { cover: r, fast_locate, .. } = checkpoint.segment;
        let (cover, shape) = (Cover::new(r), Text::open(folder)?.shape());
        let workspace = self.workspace(shape.bytes());
        let sections = checkpoint.segment.sections.records();
        let written = sections.map(|section| section.file_bytes(self.recipe.block_size)).sum();
        self.device.count_disk_of_at_least(written);
        let order = self.restore_order(&mut checkpoint, &workspace, &cover, shape)?;
        let segment = Blueprint { r, ..self.blueprint(shape.len, shape.width) };
        if checkpoint.finished == Phase::Ingest && order.is_none() {
            self.room().admit_text(segment, written)?;
        }
        let (batching, memory) = (self.room().batching(segment, written), workspace.memory);
        // A block of another text's structures then fails its checksum here.
        let text = checkpoint.segment.sections.get(Text::SECTION).map_or(0, |text| text.digest);
        folder.set_salt(crc32fast::hash(format!("{text} {r} {fast_locate}").as_bytes()));

        self.reporter.restart_clock();
        let finished = checkpoint.finished;
        let mut run = Run { job: self, workspace, folder, checkpoint };
        let cover = &cover;
        complete(
            Remainder { folder, cover, fast_locate, finished, order, batching, memory },
            &mut run,
        )?;
        Ok(SegmentEntry { sections: folder.contents(), ..run.checkpoint.segment })
    }
}

impl Supervisor for Run<'_, '_> {
    fn begin(&self, phase: Phase, span: Span) -> Result<Workspace> {
        self.job.begin_over(phase, span).map(|()| self.workspace.clone())
    }

    fn finish(&mut self, phase: Phase, order: Option<&Order>) -> Result<()> {
        if self.job.recipe.action == Action::Remove {
            return Ok(());
        }
        let (checkpoint, saved) = (&mut self.checkpoint, order.and_then(Order::save));
        let is_new = saved.is_some() && saved != checkpoint.order;
        if phase <= Phase::Lcps && saved.is_none() {
            // The order is in RAM, so a later run has to sort again.
            return Ok(());
        }
        (checkpoint.finished, checkpoint.order) = (phase, saved);
        checkpoint.segment.sections = self.folder.contents();
        let spool = order.filter(|_| is_new).map(|order| order.spool().clone());
        self.job.journal.record(checkpoint.clone(), self.folder, spool)
    }
}
