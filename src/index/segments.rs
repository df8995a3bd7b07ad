//! The segments of an open index. Every query gets at them through here.

use std::path::Path;
use std::sync::Arc;

use crate::manifest::Manifest;
use crate::storage::{Cache, Device};
use crate::structures::segment::{Segment, TextKind};
use crate::{Error, Result};

/// At least one segment, in the order of their documents.
pub(crate) struct Segments(Vec<Arc<Segment>>);

impl Segments {
    pub(super) fn open(
        manifest: &Manifest,
        device: &Device,
        cache: &Arc<Cache>,
        path: &Path,
    ) -> Result<Self> {
        let mut segments: Vec<Arc<Segment>> = Vec::new();
        for entry in &manifest.segments {
            let first_document = segments.last().map_or(0, |last| last.document_end());
            let folder = entry.folder(device, cache, path);
            let segment = Segment::open(folder, entry.cover, first_document)?;
            if segments.first().is_some_and(|first| first.text_kind() != segment.text_kind()) {
                return Err(Error::corrupt(path, "its segments hold different kinds of text"));
            }
            segments.push(Arc::new(segment));
        }
        Ok(Self(segments))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Segment `number`, which is below [`Self::len`]. A caller holds few at a time.
    pub fn get(&self, number: usize) -> Result<Arc<Segment>> {
        Ok(Arc::clone(&self.0[number]))
    }

    pub fn iter(&self) -> impl Iterator<Item = Result<Arc<Segment>>> {
        (0..self.len()).map(|number| self.get(number))
    }

    /// The number of the segment that holds a document, if any does.
    pub fn holding(&self, document: u64) -> Option<usize> {
        let number = self.0.partition_point(|segment| segment.document_end() <= document);
        (number < self.len()).then_some(number)
    }

    pub fn document_count(&self) -> u64 {
        self.0.last().map_or(0, |last| last.document_end())
    }

    /// The total length of the documents.
    pub fn symbol_count(&self) -> u64 {
        self.0.iter().map(|segment| segment.documents.symbols()).fold(0, u64::saturating_add)
    }

    pub fn text_kind(&self) -> TextKind {
        self.0[0].text_kind()
    }

    /// Whether some document may hold this byte or token id. It reads nothing.
    pub fn may_hold(&self, symbol: u32) -> bool {
        self.0.iter().any(|segment| segment.text.alphabet().code(symbol).is_some())
    }

    pub(super) fn all(&self) -> &[Arc<Segment>] {
        &self.0
    }
}
