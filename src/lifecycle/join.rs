//! Making one index of several without rebuilding: their segments are linked, or copied.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, Report};
use super::checkpoint::Checkpoint;
use super::folder::{FolderState, LockedFolder, occupied, open_headers};
use super::leftovers::{InUse, left_behind};
use crate::manifest::record::sync_folder;
use crate::manifest::{Manifest, SegmentEntry, segment_path};
use crate::progress::Reporter;
use crate::storage::{Buffer, Device, Storage, catch_out_of_memory};
use crate::structures::segment::TextKind;
use crate::{Error, Result};

const COPY_BYTES: usize = 1 << 20;

/// One of the indexes to join.
struct Part<'a> {
    path: &'a Path,
    manifest: Manifest,
    /// None if it has no documents.
    text_kind: Option<TextKind>,
}

impl Builder {
    /// Makes one index of all the shards of a build, given in any order. Or makes one of indexes
    /// that are no shards, in the order given.
    ///
    /// The parts stay as they are, and can be deleted afterwards. Within one file system the new
    /// index shares their disk space.
    ///
    /// ```
    /// use coverdex::{Builder, Input};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let at = |name: &str| folder.path().join(name);
    /// std::fs::write(at("a.txt"), "red fox")?;
    /// std::fs::write(at("b.txt"), "grey owl")?;
    ///
    /// let shards = [at("shard-0"), at("shard-1")];
    /// for (number, shard) in (0..).zip(&shards) {
    ///     Builder::new().shard(number, 2).build(Input::paths([at("a.txt"), at("b.txt")]), shard)?;
    /// }
    /// assert_eq!(Builder::new().join(&shards, at("index"))?.info.documents, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn join(&self, shards: &[impl AsRef<Path>], output: impl AsRef<Path>) -> Result<Report> {
        let paths: Vec<&Path> = shards.iter().map(AsRef::as_ref).collect();
        self.join_paths(&paths, output.as_ref())
    }

    fn join_paths(&self, paths: &[&Path], output: &Path) -> Result<Report> {
        let storage = self.chosen_storage();
        let parts = paths.iter().map(|path| Part::open(&storage, path)).collect::<Result<_>>()?;
        let parts = in_order(parts)?;
        let locked = LockedFolder::claim(Arc::clone(&storage), output)?;
        let device = Device::new(Arc::clone(&storage), parts[0].manifest.block_size);
        let is_done = self.resume && locked.state.manifest().is_some_and(|m| joins(m, &parts));
        if !(is_done || self.force || matches!(locked.state, FolderState::Nothing)) {
            return Err(occupied(output));
        }
        let mut losses = Vec::new();
        let outcome = Checkpoint::discard(&locked, &mut losses).and_then(|()| {
            let publish = || gather(&locked, &device, &parts, &self.reporter());
            let outcome = if is_done { Ok(()) } else { catch_out_of_memory(publish) };
            let warning = locked.tidy(InUse::Keep).unwrap_or_else(|error| Some(left_behind(error)));
            outcome.and_then(|()| Ok((open_headers(&storage, output)?.info(), warning)))
        });
        let (info, warning) = outcome.map_err(|error| error.advise_each(&losses))?;
        let warnings = losses.into_iter().chain(locked.lock_warning()).chain(warning).collect();
        Ok(Report { info, io: device.stats(), warnings, resumed_after: None })
    }
}

impl<'a> Part<'a> {
    fn open(storage: &Arc<dyn Storage>, path: &'a Path) -> Result<Self> {
        let index = open_headers(storage, path)?;
        let text_kind = (index.document_count() > 0).then(|| index.segments().text_kind());
        Ok(Self { path, manifest: index.manifest().clone(), text_kind })
    }

    /// Why it cannot be in one index with `other`, if it cannot.
    fn conflict(&self, other: &Self) -> Option<String> {
        let (here, there) = (&self.manifest, &other.manifest);
        let kinds = self.text_kind.zip(other.text_kind).filter(|(a, b)| a != b);
        Some(match (here.shard, there.shard, kinds) {
            (Some(_), None, _) => "it is a shard, and that is not".to_owned(),
            (None, Some(_), _) => "it is not a shard, and that is".to_owned(),
            (Some(a), Some(b), _) if a.of != b.of => {
                format!("it is one of {} shards, and that one of {}", a.of, b.of)
            }
            (_, _, Some((a, b))) => format!("it holds {a}, and that {b}"),
            (Some(a), Some(b), _) if a.listing != b.listing => {
                "they were built from different input files or input options".to_owned()
            }
            _ if here.block_size != there.block_size => {
                format!("its blocks have {} bytes, and those {}", here.block_size, there.block_size)
            }
            _ => return None,
        })
    }
}

/// The parts that go into the index, in order, if they make a whole.
fn in_order(mut parts: Vec<Part<'_>>) -> Result<Vec<Part<'_>>> {
    let model = parts.iter().find(|part| part.text_kind.is_some()).or(parts.first());
    let model = model.ok_or_else(|| Error::argument("there are no shards to join"))?;
    let refusal = |part: &Part<'_>, other: &Path, why: &str| {
        Error::argument(format!("incompatible with {}: {why}", other.display())).at(part.path)
    };
    let mut seen = BTreeMap::new();
    for part in &parts {
        if let Some(why) = part.conflict(model) {
            return Err(refusal(part, model.path, &why));
        }
        let (identity, what) = match part.manifest.shard {
            Some(shard) => {
                (vec![shard.number.into()], format!("shard {}/{}", shard.number, shard.of))
            }
            None => (digests(&part.manifest.segments).collect(), "this index".to_owned()),
        };
        if let Some(first) = seen.insert(identity, part.path) {
            let message = format!("{what} is repeated: {} is the same", first.display());
            return Err(Error::argument(message).at(part.path));
        }
    }
    if let Some(of) = model.manifest.shard.map(|shard| shard.of) {
        let missing = (0..of).filter(|&number| !seen.contains_key(&vec![number.into()]));
        let named: Vec<_> = missing.take(10).map(|number| format!("{number}/{of}")).collect();
        if !named.is_empty() {
            let more = if of as usize - seen.len() > named.len() { " and more" } else { "" };
            let message = format!("missing: shard {}{more}", named.join(", "));
            return Err(Error::argument(message).advise("give every shard of the build"));
        }
    }
    parts.sort_by_key(|part| part.manifest.shard.map(|shard| shard.number));
    if parts.iter().any(|part| part.text_kind.is_some()) {
        parts.retain(|part| part.text_kind.is_some());
    } else {
        parts.truncate(1);
    }
    Ok(parts)
}

fn digests(segments: &[SegmentEntry]) -> impl Iterator<Item = u64> {
    segments.iter().flat_map(|entry| entry.sections.records().map(|section| section.digest))
}

/// Whether `manifest` is that of the join of `parts`.
fn joins(manifest: &Manifest, parts: &[Part<'_>]) -> bool {
    let of_parts = parts.iter().flat_map(|part| digests(&part.manifest.segments));
    manifest.shard.is_none() && digests(&manifest.segments).eq(of_parts)
}

fn gather(
    locked: &LockedFolder,
    device: &Device,
    parts: &[Part<'_>],
    reporter: &Reporter,
) -> Result<()> {
    device.enter_phase("join");
    reporter.begin("join", (0.0, 1.0))?;
    locked.mark()?;
    locked.make_room(None)?;
    let sources =
        parts.iter().flat_map(|part| part.manifest.segments.iter().map(|e| (part.path, e)));
    let count = sources.clone().count();
    // Indexes that were read in different ways give no one way to read what is added.
    let model = &parts[0].manifest.segments[0].inputs;
    let are_read_alike = parts.iter().all(|part| part.manifest.segments[0].inputs == *model);
    let mut segments = Vec::new();
    for (number, (path, entry)) in (locked.free_numbers(count)?..).zip(sources) {
        let (from, to) = (segment_path(path, entry.number), locked.make_segment(number)?);
        let advance = || reporter.advance(segments.len() as f64 / count as f64);
        for name in entry.sections.names() {
            advance()?;
            let (from, to) = (from.join(name), to.join(name));
            if link(device.storage(), &from, &to).is_err() {
                copy(device, &from, &to, &advance)?;
            }
        }
        sync_folder(device.storage(), &to)?;
        let inputs = entry.inputs.clone().filter(|_| segments.is_empty() && are_read_alike);
        segments.push(SegmentEntry { number, inputs, ..entry.clone() });
    }
    reporter.advance(1.0)?;
    locked.publish(device, &Manifest { block_size: device.block_size(), shard: None, segments })
}

/// Gives the file a second name, which must lead to it. A shard that was just downloaded may not
/// be on the disk yet, so the file is synced.
fn link(storage: &dyn Storage, from: &Path, to: &Path) -> std::io::Result<()> {
    storage.link(from, to)?;
    storage.open(to)?.sync()
}

/// The blocks keep their checksums, so damage on the way is found when they are read.
fn copy(device: &Device, from: &Path, to: &Path, advance: &dyn Fn() -> Result<()>) -> Result<()> {
    let (source, target) = (device.open(from, "copies")?, device.create(to, "copies")?);
    let (size, mut buffer) = (source.size()?, Buffer::zeroed(COPY_BYTES));
    for offset in (0..size).step_by(COPY_BYTES) {
        let blocks = &mut buffer[..(size - offset).min(COPY_BYTES as u64) as usize];
        let first = offset / device.block_size() as u64;
        source.read_blocks(first, blocks)?;
        target.write_blocks(first, blocks)?;
        advance()?;
    }
    target.sync()
}
