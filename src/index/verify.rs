//! Checking every byte of an index, and the invariants of its structures.

use std::path::Path;
use std::time::Instant;

use super::open::{Index, OpenOptions};
use super::segments::take_lease;
use crate::manifest::Manifest;
use crate::manifest::record::Record;
use crate::progress::Progress;
use crate::storage::{Cache, Device, IoStats, blocks_within};
use crate::structures::segment::{CHECKS, Segment};
use crate::{Error, ErrorKind, Result};

/// The share of the time that the checksums take.
const CHECKSUM_SHARE: f64 = 0.2;

/// What [`Index::verify`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// An error for each file that is damaged or missing. An index without any is sound.
    pub damage: Vec<Error>,
    /// The size of the files that were checked.
    pub bytes: u64,
    /// The blocks that were read.
    pub io: IoStats,
}

impl Index {
    /// Reads all of the index at `path`, and tells what is damaged. It is an error only if there
    /// is no index, if it is from a later release, or if `progress` fails, which stops the check.
    ///
    /// ```
    /// use coverdex::{Builder, Index, Input, OpenOptions};
    ///
    /// let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["red fox"]), folder.path())?;
    /// let verify = || Index::verify(folder.path(), &OpenOptions::default(), |_| Ok(()));
    /// assert!(verify()?.damage.is_empty());
    ///
    /// let text = folder.path().join("segment-0/text");
    /// std::fs::write(&text, "")?;
    /// assert_eq!(verify()?.damage[0].path(), Some(&*text));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify(
        path: impl AsRef<Path>,
        options: &OpenOptions,
        progress: impl Fn(Progress) -> Result<()>,
    ) -> Result<Verification> {
        verify(path.as_ref(), options, &progress)
    }
}

fn verify(
    path: &Path,
    options: &OpenOptions,
    progress: &dyn Fn(Progress) -> Result<()>,
) -> Result<Verification> {
    let (storage, memory, start) = (options.storage(), options.memory()?, Instant::now());
    let (manifest, manifest_bytes) = match Manifest::load(&*storage, path) {
        Err(error) if error.kind() == ErrorKind::Corrupt => {
            return Ok(Verification { damage: vec![error], ..Verification::default() });
        }
        loaded => loaded?,
    };
    // Files are opened one at a time, and a `compact` meanwhile must not pass for damage. If the
    // lease cannot be had for damage, that is reported below.
    let _lease = take_lease(&*storage, &manifest, path);
    let block_size = manifest.block_size;
    let device = Device::new(storage, block_size);
    let cache = Cache::bounded(blocks_within(memory / 2, block_size));
    let folders =
        manifest.segments.iter().map(|entry| (entry, entry.folder(&device, &cache, path)));
    let records = manifest.segments.iter().flat_map(|entry| entry.sections.records());
    let bytes = records.map(|record| record.file_bytes(block_size)).fold(0, u64::saturating_add);

    device.enter_phase("checksums");
    device.meter(Manifest::NAME).count_read(manifest_bytes / block_size as u64);
    let (mut damage, mut whole, mut done) = (Vec::new(), Vec::new(), 0.0);
    for (entry, folder) in folders {
        let known = damage.len();
        for (name, record) in entry.sections.iter() {
            let stopped = std::cell::Cell::new(false);
            let advance = |blocks: u64| {
                let fraction = (done + blocks as f64 * block_size as f64) / bytes as f64;
                let overall = CHECKSUM_SHARE * fraction;
                progress(Progress::since(start, "checksums", fraction, overall))
                    .inspect_err(|_| stopped.set(true))
            };
            match folder.check(name, &advance) {
                Err(error) if stopped.get() || error.kind() == ErrorKind::Unsupported => {
                    return Err(error);
                }
                outcome => damage.extend(outcome.err()),
            }
            done += record.file_bytes(block_size) as f64;
        }
        // In a segment with a damaged file, the invariants would only name it again.
        whole.extend((damage.len() == known).then_some((entry.cover, folder)));
    }

    device.enter_phase("invariants");
    let (steps, mut text_kind) = (whole.len() * CHECKS.len(), None);
    for (number, (cover, folder)) in whole.into_iter().enumerate() {
        let segment = match Segment::open(folder, cover, 0) {
            Ok(segment) => segment,
            Err(error) => {
                damage.push(error);
                continue;
            }
        };
        if *text_kind.get_or_insert(segment.text_kind()) != segment.text_kind() {
            damage.push(Error::corrupt(segment.folder.path(), "it holds another kind of text"));
        }
        for (step, check) in (number * CHECKS.len()..).zip(CHECKS) {
            let fraction = step as f64 / steps as f64;
            let overall = CHECKSUM_SHARE + (1.0 - CHECKSUM_SHARE) * fraction;
            progress(Progress::since(start, "invariants", fraction, overall))?;
            damage.extend(check(&segment).err());
        }
    }
    Ok(Verification { damage, bytes: bytes.saturating_add(manifest_bytes), io: device.stats() })
}
