//! Changing an index under valid checksums, to test what readers make of nonsense.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, Mutex};

use crate::lock::lock;
use crate::manifest::Manifest;
use crate::manifest::record::{Record, write_json};
use crate::storage::{Cache, Device, Storage};
use crate::{Error, Result};

/// Has `edit` change the parameters and the payloads of one file of the index at `path`, and
/// seals it again. `choice` picks the file. Of the manifest, `edit` is shown the JSON.
pub fn forge(
    storage: Arc<dyn Storage>,
    path: &Path,
    choice: usize,
    edit: &mut dyn FnMut(&mut [u64], &mut [u8]),
) -> Result<()> {
    let (mut manifest, _) = Manifest::load(&*storage, path)?;
    let device = Device::new(storage, manifest.block_size);
    let mut files = vec![None];
    for (segment, entry) in manifest.segments.iter().enumerate() {
        files.extend(entry.sections.names().map(|name| Some((segment, interned(name)))));
    }
    let Some((segment, name)) = files[choice % files.len()] else {
        let mut json = serde_json::to_vec(&manifest).map_err(|e| Error::corrupt(path, e))?;
        edit(&mut [], &mut json);
        return write_json(&device, path, Manifest::NAME, manifest.format_version(), &json);
    };
    let folder = manifest.segments[segment].folder(&device, &Cache::bounded(1), path);
    let section = folder.open_encoded(name, u32::MAX)?;
    let mut parameters = section.parameters().to_vec();
    let mut payloads = vec![0; section.blocks() as usize * section.payload()];
    section.read_bulk(0, &mut payloads)?;
    edit(&mut parameters, &mut payloads);

    let writer = folder.create(name)?;
    let mut appender = writer.appender(0, payloads.len());
    appender.write(&payloads)?;
    appender.finish()?;
    writer.finish_encoded(section.encoding(), &parameters)?;
    manifest.segments[segment].sections = folder.contents();
    manifest.write(&device, path)
}

/// The names of sections are constants everywhere else.
fn interned(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = lock(&NAMES);
    let name = names.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
    names.insert(name);
    name
}
