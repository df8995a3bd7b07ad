//! The segments of an open index. Every query gets at them through here.
//!
//! The first ones stay open, as many as the budget and the process's limits allow. The others are
//! opened when a query comes to them. Queries go through the segments in order, so a cache of the
//! most recently used ones would miss every time, where this hits on all that it keeps.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::lock::ForkSafeMutex;
use crate::manifest::{Manifest, segment_path};
use crate::storage::{Cache, Device, Storage};
use crate::structures::segment::{Segment, TextKind};
use crate::text::Shape;
use crate::{Error, ErrorKind, Result};

/// How many of the segments that are opened on demand stay open after their use.
const RECENT: usize = 4;

/// At least one segment, in the order of their documents.
pub(crate) struct Segments {
    location: Location,
    summaries: Vec<Summary>,
    text_kind: TextKind,
    /// Whether some segment has a code for each of the first 256 symbols.
    small_symbols: [bool; 256],
    kept: Vec<Arc<Segment>>,
    /// The others that were opened last, by their numbers.
    recent: ForkSafeMutex<VecDeque<(usize, Arc<Segment>)>>,
    /// Keeps writers from deleting the segments that are not open.
    _lease: Option<Lease>,
}

/// All that it takes to open a segment.
pub(super) struct Location {
    pub manifest: Arc<Manifest>,
    pub device: Device,
    pub cache: Arc<Cache>,
    pub path: PathBuf,
    /// The same folder, whatever the working directory becomes.
    pub lasting_path: PathBuf,
}

/// What is known of a segment without opening it.
pub(super) struct Summary {
    pub first_document: u64,
    pub documents: u64,
    pub symbols: u64,
    pub shape: Shape,
    first_cache_id: u64,
}

/// A reader's claim on the segments of its manifest. It holds nothing where there are no locks.
pub(super) type Lease = Box<dyn Send + Sync>;

impl Segments {
    /// Checks the headers of all segments, and keeps up to `most_kept` of them open.
    pub(super) fn open(location: Location, most_kept: usize) -> Result<Self> {
        let Location { manifest, device, cache, path, .. } = &location;
        let mut summaries = Vec::<Summary>::with_capacity(manifest.segments.len());
        let (mut kept, mut lease, mut small_symbols) = (Vec::new(), None, [false; _]);
        let mut first_kind = None;
        for entry in &manifest.segments {
            let folder = entry.folder(device, cache, path);
            let first_cache_id = folder.reserve_cache_ids();
            let first_document = summaries.last().map_or(0, Summary::document_end);
            let segment =
                Segment::open(folder.with_cache_ids(first_cache_id), entry.cover, first_document)?;
            if *first_kind.get_or_insert(segment.text_kind()) != segment.text_kind() {
                return Err(Error::corrupt(path, "its segments hold different kinds of text"));
            }
            for (symbol, is_held) in (0..).zip(&mut small_symbols) {
                *is_held |= segment.text.alphabet().code(symbol).is_some();
            }
            let (documents, symbols) = (segment.documents.count(), segment.documents.symbols());
            let shape = segment.text.shape();
            summaries.push(Summary { first_document, documents, symbols, shape, first_cache_id });

            if lease.is_none() && (kept.len() == most_kept || !segment.folder.holds_its_files()) {
                lease = take_lease(device.storage(), manifest, path)?;
                if lease.is_some() {
                    // This leaves descriptors and memory for those that are opened on demand.
                    kept.truncate(kept.len().saturating_sub(RECENT));
                }
            }
            if lease.is_none() {
                kept.push(Arc::new(segment));
            }
        }
        let text_kind = first_kind.ok_or_else(|| Error::corrupt(path, "it has no segments"))?;
        let recent = ForkSafeMutex::default();
        Ok(Self { location, summaries, text_kind, small_symbols, kept, recent, _lease: lease })
    }

    pub fn len(&self) -> usize {
        self.summaries.len()
    }

    /// Segment `number`, which is below [`Self::len`]. A caller holds few at a time.
    #[inline]
    pub fn get(&self, number: usize) -> Result<Arc<Segment>> {
        match self.kept.get(number) {
            Some(segment) => Ok(Arc::clone(segment)),
            None => self.get_on_demand(number),
        }
    }

    #[cold]
    fn get_on_demand(&self, number: usize) -> Result<Arc<Segment>> {
        let mut recent = self.recent.lock();
        if let Some((_, segment)) = recent.iter().find(|(known, _)| *known == number) {
            return Ok(Arc::clone(segment));
        }
        // The oldest is closed first, and outside the lock, so that its descriptors are free.
        let oldest = if recent.len() >= RECENT { recent.pop_front() } else { None };
        drop((recent, oldest));
        let segment = Arc::new(self.location.reopen(number, &self.summaries[number])?);
        self.recent.lock().push_back((number, Arc::clone(&segment)));
        Ok(segment)
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Arc<Segment>>> {
        (0..self.len()).map(|number| self.get(number))
    }

    /// The number of the segment that holds a document, if any does.
    pub fn holding(&self, document: u64) -> Option<usize> {
        let number = self.summaries.partition_point(|summary| summary.document_end() <= document);
        (number < self.len()).then_some(number)
    }

    pub fn document_count(&self) -> u64 {
        self.summaries.last().map_or(0, Summary::document_end)
    }

    /// The total length of the documents.
    pub fn symbol_count(&self) -> u64 {
        self.summaries.iter().map(|summary| summary.symbols).fold(0, u64::saturating_add)
    }

    pub fn text_kind(&self) -> TextKind {
        self.text_kind
    }

    /// Whether some document may hold this byte or token id. It reads nothing, so a segment that
    /// is not open may hold any id from 256 on that the index's kind allows.
    pub fn may_hold(&self, symbol: u32) -> bool {
        self.small_symbols.get(symbol as usize).copied().unwrap_or_else(|| {
            (self.kept.len() < self.len() && symbol <= self.text_kind.kind.max())
                || self.kept.iter().any(|segment| segment.text.alphabet().code(symbol).is_some())
        })
    }

    pub(super) fn summaries(&self) -> &[Summary] {
        &self.summaries
    }
}

impl Summary {
    fn document_end(&self) -> u64 {
        self.first_document.saturating_add(self.documents)
    }
}

impl Location {
    /// Each file's header is checked against the manifest, so this is the segment that it was.
    fn reopen(&self, number: usize, summary: &Summary) -> Result<Segment> {
        let (entry, path) = (&self.manifest.segments[number], &self.lasting_path);
        let folder = entry.folder(&self.device, &self.cache, path);
        let folder = folder.with_cache_ids(summary.first_cache_id);
        Segment::open(folder, entry.cover, summary.first_document).map_err(|error| {
            match Manifest::load(self.device.storage(), path) {
                Ok((newer, _)) if newer != *self.manifest => {
                    error.advise("the index has changed since it was opened; open it again")
                }
                _ => error,
            }
        })
    }
}

/// Locks the segment with the highest number, for which writers spare all of `manifest`. Gives
/// `None` if the storage has no shared locks at all, and so expects readers to keep files open.
pub(super) fn take_lease(
    storage: &dyn Storage,
    manifest: &Manifest,
    index: &Path,
) -> Result<Option<Lease>> {
    let highest = manifest.segments.iter().map(|entry| entry.number).max().unwrap_or_default();
    let folder = segment_path(index, highest);
    // A writer deletes this folder first, and under its own lock. If the folder is still there
    // once it is locked here, so are the others.
    match storage.lock_shared(&folder).and_then(|lease| storage.list(&folder).map(|_| lease)) {
        Ok(lease) => Ok(lease),
        Err(cause) if cause.kind() == io::ErrorKind::Unsupported => Ok(Some(Box::new(()))),
        Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {
            Err(Error::new(ErrorKind::Busy, "another process has locked it").at(folder))
        }
        Err(cause) => Err(Error::io(folder, "lock", cause)),
    }
}
