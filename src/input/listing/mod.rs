//! The files of an input, in a stable order, however many there are.
//!
//! Files follow the order of the arguments, and within a folder that of their paths' bytes. The
//! list is a scratch stream, in RAM while it is short. It is made before the build has a scratch
//! folder, so it has a passing one of its own.

mod entry;
mod order;
mod walk;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use self::entry::{Entry, Source};
use self::walk::Walk;
use super::notes::Notes;
use crate::storage::{Device, FileStorage, Scratch, ScratchPlan, Stream};
use crate::{Error, Result};

/// The name under which the listing's blocks are counted.
const LABEL: &str = "listing";

const BLOCK_SIZE: usize = 4 << 10;

/// The most memory worth taking. Small allocations are not surely given back to the system.
const MAX_MEMORY: usize = 4 << 20;

pub(super) struct Listing {
    device: Device,
    entries: Stream,
}

/// What to list, and with what means.
pub(super) struct Request<'a> {
    pub paths: &'a [PathBuf],
    /// Folders to leave out.
    pub excluded: &'a [PathBuf],
    pub skip_bad: bool,
    pub memory: usize,
    pub tmp: Option<&'a Path>,
}

impl Listing {
    pub fn new(request: &Request, notes: &mut Notes) -> Result<Self> {
        let memory = (request.memory / 4).min(MAX_MEMORY);
        let tmp =
            request.tmp.filter(|tmp| tmp.is_dir()).map_or_else(std::env::temp_dir, Path::to_owned);
        // Without a folder among the paths, the list is in memory already.
        let folder = request.paths.iter().any(|path| path.is_dir()).then(|| {
            tempfile::Builder::new().prefix("coverdex-listing-").tempdir_in(&tmp).map_err(|cause| {
                Error::io(&tmp, "make a scratch folder", cause).advise("give another with --tmp")
            })
        });
        let folder = folder.transpose()?;
        let plan = ScratchPlan {
            page_size: BLOCK_SIZE * (memory / 64 / BLOCK_SIZE).max(1),
            resident_bytes: if folder.is_some() { memory / 2 } else { usize::MAX / 2 },
            spare_bytes: 0,
        };
        let device = Device::new(Arc::new(FileStorage::new()), BLOCK_SIZE);
        let scratch = Scratch::new(&device, folder.as_ref().map_or(&*tmp, |it| it.path()), plan);
        let spool = scratch.spool(LABEL);
        let own_folder = folder.as_ref().map(|folder| folder.path());
        let found = Walk::new(request, own_folder, &spool, notes).run()?;
        // The folder goes here. The file in it stays open, and so readable.
        let entries = match folder {
            Some(_) => order::sort(found, &spool, memory / 2)?,
            None => found.entries,
        };
        Ok(Self { device, entries })
    }

    pub fn entries(&self) -> impl Iterator<Item = Result<Entry>> + use<> {
        Entry::all(self.entries.read())
    }

    /// Adds the blocks that the listing has moved to the counts of `device`.
    pub fn charge(&self, device: &Device) {
        let (stats, meter) = (self.device.stats(), device.meter(LABEL));
        let scaled =
            |blocks: u64| (blocks * BLOCK_SIZE as u64).div_ceil(device.block_size() as u64);
        meter.count_read(scaled(stats.blocks_read));
        meter.count_written(scaled(stats.blocks_written));
    }
}
