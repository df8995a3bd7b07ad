//! The finished list, and the scratch space that it is made in.

use std::path::Path;
use std::sync::Arc;

use super::entry::{BLOCK_SIZE, Entry, LABEL};
use super::order;
use super::walk::{Request, Walk};
use crate::input::notes::Notes;
use crate::input::select::Selection;
use crate::storage::{Device, FileStorage, Scratch, ScratchPlan, Stream};
use crate::{Error, Result};

/// The most memory worth taking. Small allocations are not surely given back to the system.
const MAX_MEMORY: usize = 4 << 20;

pub(in crate::input) struct Listing {
    device: Device,
    entries: Stream,
}

impl Listing {
    pub fn new(request: &Request, selection: &mut Selection, notes: &mut Notes) -> Result<Self> {
        let memory = (request.memory / 4).min(MAX_MEMORY);
        let tmp =
            request.tmp.filter(|tmp| tmp.is_dir()).map_or_else(std::env::temp_dir, Path::to_owned);
        // Without a folder or a file of paths, the list is in memory already.
        let may_be_long =
            request.options.files_from.is_some() || request.paths.iter().any(|path| path.is_dir());
        let folder = may_be_long.then(|| {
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
        let found = Walk::new(request, selection, own_folder, &spool, notes).run()?;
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
