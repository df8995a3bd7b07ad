//! The memory and disk that a build will take, and whether it has them.

use std::io;
use std::path::Path;

use serde::Serialize;

use super::Builder;
use super::builder::DEFAULT_COMPRESS;
use super::folder::{FolderState, occupied, parent_of};
use crate::build::disk::{Blueprint, Content, DiskUse};
use crate::build::order::Batching;
use crate::build::plan::Plan;
use crate::input::Input;
use crate::size::Size;
use crate::storage::{FreeSpace, Storage};
use crate::{Error, Result};

/// The share of its estimate below which a build clearly cannot fit.
const SURELY_NEEDED: f64 = 0.75;

/// What [`Builder::plan`] expects of a build.
///
/// The sizes are upper bounds for a text that compresses at least as well as prose or DNA, and of
/// which a seventh at most lies in long repeats. They leave out the names of the documents, are
/// rough for compressed files, and are zero for a stream, whose length is unknown.
///
/// ```
/// use coverdex::{Builder, Input};
///
/// let folder = tempfile::tempdir()?;
/// let (text, index) = (folder.path().join("text"), folder.path().join("index"));
/// std::fs::write(&text, "red fox ".repeat(1000))?;
///
/// let estimate = Builder::new().memory(64 << 20).plan(Input::paths([&text]), &index)?;
/// assert_eq!(estimate.memory_bytes, 64 << 20);
/// assert!(estimate.index_bytes > 8000 && !index.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The most resident memory.
    pub memory_bytes: u64,
    /// The threads that the budget leaves room for.
    pub threads: usize,
    /// The length of the text.
    pub symbols: u64,
    /// The size of the index.
    pub index_bytes: u64,
    /// The most disk at one time, for scratch files and the index together.
    pub peak_disk_bytes: u64,
    /// The room that there is at the output, if that is known.
    pub free_disk_bytes: Option<u64>,
}

/// The disk that a job has, and the limit that it was given.
pub(super) struct DiskRoom<'a> {
    pub storage: &'a dyn Storage,
    pub index: &'a Path,
    pub scratch: &'a Path,
    pub limit: Option<u64>,
    pub plan: &'a Plan,
}

impl DiskRoom<'_> {
    /// Fails if a text that is still to be read cannot be indexed here. It is `segment` if it is
    /// as long as expected, and `least` at the shortest and narrowest.
    pub fn admit_input(&self, segment: Blueprint, least: Blueprint) -> Result<()> {
        let assumed = DiskUse::new(self.plan, segment, Content::assumed(segment.width));
        require_within(self.limit, &assumed, self.index)?;
        self.require_free(&DiskUse::new(self.plan, least, Content::LIGHTEST), 0)
    }

    /// Fails if the text that is stored in `written` bytes cannot be indexed here.
    pub fn admit_text(&self, segment: Blueprint, written: u64) -> Result<()> {
        let content = measured(segment, written);
        require_within(self.limit, &DiskUse::new(self.plan, segment, content), self.index)?;
        let content = Content { tied_share: 0.0, ..content };
        self.require_free(&DiskUse::new(self.plan, segment, content), written)
    }

    /// The batches that keep the sort of that text within the limit and the free space.
    pub fn batching(&self, segment: Blueprint, written: u64) -> Batching {
        let room =
            self.storage.free_space(self.scratch).map(|room| room.bytes.saturating_add(written));
        DiskUse::new(self.plan, segment, measured(segment, written)).batching(room, self.limit)
    }

    /// Fails if the build clearly has no room, given that `written` bytes of it are there.
    fn require_free(&self, disk: &DiskUse, written: u64) -> Result<()> {
        let Self { storage, index, scratch, .. } = *self;
        let (at_index, at_scratch) = (storage.free_space(index), storage.free_space(scratch));
        let require = |folder: &Path, room: Option<FreeSpace>, needed: f64, written: u64| {
            let Some(FreeSpace { bytes, .. }) = room else { return Ok(()) };
            if bytes.saturating_add(written) as f64 >= SURELY_NEEDED * needed {
                return Ok(());
            }
            let (needed, free) = (Size(needed as u64 - written), Size(bytes));
            let cause =
                format!("not enough disk space: it needs about {needed}, and {free} is free");
            let cause = io::Error::new(io::ErrorKind::StorageFull, cause);
            let advice = "make room, or put the output or --tmp on another disk";
            Err(Error::io(folder, "build here", cause).advise(advice))
        };
        if at_index.zip(at_scratch).is_some_and(|(a, b)| a.volume == b.volume) {
            return require(index, at_index, disk.least_peak(), written);
        }
        require(index, at_index, disk.index, written)?;
        require(scratch, at_scratch, disk.least_scratch(), 0)
    }
}

/// What is known of a text once it is stored in `written` bytes.
fn measured(segment: Blueprint, written: u64) -> Content {
    let compressed_share = (written as f64 / segment.packed_bytes()).min(1.0);
    Content { compressed_share, ..Content::assumed(segment.width) }
}

fn require_within(limit: Option<u64>, disk: &DiskUse, index: &Path) -> Result<()> {
    let needed = disk.least_peak() as u64;
    let Some(limit) = limit.filter(|&limit| limit < needed) else { return Ok(()) };
    // The figure is rounded up, so that it is accepted when it is given back.
    let unit = if needed < 10 << 20 { 'K' } else { 'M' };
    let figure = needed.div_ceil(if unit == 'K' { 1 << 10 } else { 1 << 20 });
    let cause = format!("it needs about {} of disk, and is allowed {}", Size(needed), Size(limit));
    let cause = io::Error::new(io::ErrorKind::QuotaExceeded, cause);
    Err(Error::io(index, "build here", cause).advise(format!("give --disk {figure}{unit} or more")))
}

impl Builder {
    /// Checks the options and the input, and says what [`Self::build`] would take. It writes
    /// nothing.
    pub fn plan(&self, input: Input<'_>, output: impl AsRef<Path>) -> Result<Estimate> {
        let (output, storage) = (output.as_ref(), self.chosen_storage());
        let block_size = self.chosen_block_size()?;
        let (plan, sampling) = (self.divide_memory(block_size)?, self.sampling.validate()?);
        let (_, survey) = self.survey(input, &plan, output)?;
        let is_free = matches!(FolderState::of(&*storage, output)?, FolderState::Nothing);
        if !(is_free || self.force || self.resume) {
            return Err(occupied(output));
        }
        let segment = Blueprint {
            symbols: survey.symbols,
            width: survey.width,
            r: sampling.parameter(survey.symbols, survey.width, block_size),
            block_size,
            fast_locate: self.fast_locate.unwrap_or(false),
            compress: self.compress.unwrap_or(DEFAULT_COMPRESS),
        };
        let disk = DiskUse::new(&plan, segment, Content::assumed(survey.width));
        require_within(self.disk, &disk, output)?;
        let mut nearest = output.ancestors().map(parent_of);
        let room =
            storage.free_space(output).or_else(|| nearest.find_map(|f| storage.free_space(f)));
        let batching = disk.batching(room.map(|room| room.bytes), self.disk);
        // Unless there is a limit, a phase starts while the last one's files are being removed.
        let overlap = if self.disk.is_none() { 1.05 } else { 1.0 };
        Ok(Estimate {
            memory_bytes: self.chosen_memory(),
            threads: plan.threads,
            symbols: survey.symbols,
            index_bytes: disk.index as u64,
            peak_disk_bytes: (disk.peak(batching) * overlap) as u64,
            free_disk_bytes: room.map(|room| room.bytes),
        })
    }
}
