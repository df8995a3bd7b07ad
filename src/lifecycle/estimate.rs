//! The memory and disk that a build will take, before it starts.

use std::path::Path;

use serde::Serialize;

use super::Builder;
use super::folder::{FolderState, occupied, parent_of};
use crate::build::plan::Plan;
use crate::ids::bits_for;
use crate::input::Input;
use crate::size::Size;
use crate::storage::{FreeSpace, Storage};
use crate::{Error, Result};

/// The share of its estimate below which a build clearly cannot fit.
const SURELY_NEEDED: f64 = 0.75;

/// What [`Builder::plan`] expects of a build.
///
/// The sizes are those of a typical text of this length. They are rough for compressed files,
/// and zero for a stream, whose length is unknown.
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

/// The disk that one segment takes.
#[derive(Clone, Copy)]
pub(super) struct DiskUse {
    index: f64,
    /// The scratch files at their largest, for a text without repeats.
    scratch: f64,
    /// Both together, which peak at different times.
    peak: f64,
    /// The same for a text with as many repeats as source code or a set of genomes.
    likely_peak: f64,
}

impl DiskUse {
    /// For `symbols` codes of `width` bits, with the cover's parameter `r`.
    pub fn new(plan: &Plan, symbols: u64, width: u32, r: u32, fast_locate: bool) -> Self {
        let (n, samples) = (symbols as f64, symbols / u64::from(2 * r + 2));
        let (m, number) = (samples as f64, f64::from(bits_for(samples)) / 8.0);
        let text = n * f64::from(width) / 8.0;
        let positions = if fast_locate { (n - m) * number } else { 0.0 };
        let (layers, inverse, tree) = (1.1 * text + positions, m * number, m * (number + 2.4));
        // The last term is the tries, the screen and the shortcuts.
        let index = text + layers + inverse + tree + 0.85 * m;
        let resident = plan.resident_bytes(text as u64) as f64;
        let on_disk = |bytes: f64| (bytes - resident).max(0.0);
        let scratch = |bytes_per_sample: f64| on_disk(m * (number + bytes_per_sample));
        let peak = |sorting: f64| (text + sorting).max(index + scratch(4.0));
        let (least, likely) = (scratch(18.0), scratch(32.0));
        Self { index, scratch: least, peak: peak(least), likely_peak: peak(likely) }
    }

    /// Fails if the build clearly has no room, given that `written` bytes of it are there.
    pub fn require_room(
        self,
        storage: &dyn Storage,
        index: &Path,
        scratch: &Path,
        written: u64,
    ) -> Result<()> {
        let (at_index, at_scratch) = (storage.free_space(index), storage.free_space(scratch));
        let require = |folder: &Path, room: Option<FreeSpace>, needed: f64, written: u64| {
            let Some(FreeSpace { bytes, .. }) = room else { return Ok(()) };
            if bytes.saturating_add(written) as f64 >= SURELY_NEEDED * needed {
                return Ok(());
            }
            let (needed, free) = (Size(needed as u64 - written), Size(bytes));
            let cause =
                format!("not enough disk space: it needs about {needed}, and {free} is free");
            let cause = std::io::Error::new(std::io::ErrorKind::StorageFull, cause);
            let advice = "make room, or put the output or --tmp on another disk";
            Err(Error::io(folder, "build here", cause).advise(advice))
        };
        if at_index.zip(at_scratch).is_some_and(|(a, b)| a.volume == b.volume) {
            return require(index, at_index, self.peak, written);
        }
        require(index, at_index, self.index, written)?;
        require(scratch, at_scratch, self.scratch, 0)
    }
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
        let r = sampling.parameter(survey.symbols, survey.width, block_size);
        let fast_locate = self.fast_locate.unwrap_or(false);
        let disk = DiskUse::new(&plan, survey.symbols, survey.width, r, fast_locate);
        let mut nearest = output.ancestors().map(parent_of);
        let room =
            storage.free_space(output).or_else(|| nearest.find_map(|f| storage.free_space(f)));
        // Each section has a header, and a last block that is not full.
        let fixed = 33 * block_size as u64;
        Ok(Estimate {
            memory_bytes: self.chosen_memory(),
            threads: plan.threads,
            symbols: survey.symbols,
            index_bytes: disk.index as u64 + fixed,
            peak_disk_bytes: disk.likely_peak as u64 + fixed,
            free_disk_bytes: room.map(|room| room.bytes),
        })
    }
}
