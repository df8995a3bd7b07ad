//! Listing the places of one span, over all segments and strands.

use std::ops::Range;

use super::corpus::{AllSegments, FIRST_AMONG, Part};
use crate::Result;
use crate::index::Strand;
use crate::query::matching::SpanHit;
use crate::query::{Places, Request};

/// Places are listed until there are this many, then sorted and given out.
const BATCH: usize = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Occurrence {
    pub document: u64,
    pub offset: u64,
    pub strand: Strand,
}

/// A maximal span, with some of its places.
#[derive(Clone, Debug, Default)]
pub(super) struct Span {
    pub span: Range<u64>,
    pub count: u64,
    pub places: Vec<Occurrence>,
}

/// The places of a span that tests have found.
pub(super) struct Listing {
    parts: std::vec::IntoIter<Part>,
    current: Option<(Origin, Places)>,
    /// How many more are to be listed, and how many of those to be given out.
    unlisted: u64,
    wanted: u64,
    /// How far the tested part of the span lies from the span's start, and from its end.
    margins: (u64, u64),
}

/// What turns the places of one part into occurrences of the whole span.
struct Origin {
    first_document: u64,
    margin: u64,
    strand: Strand,
}

impl Origin {
    fn occurrence(&self, (document, offset): (u64, u64)) -> Occurrence {
        let (document, offset) =
            (self.first_document + document, offset.saturating_sub(self.margin));
        Occurrence { document, offset, strand: self.strand }
    }
}

impl Listing {
    /// `hit` is a test of a part of `span` that has the same occurrences.
    pub fn new(span: &Range<u64>, hit: SpanHit<Vec<Part>>, places: u64) -> Self {
        let wanted = hit.count.min(places);
        Self {
            parts: hit.found.into_iter(),
            current: None,
            unlisted: if hit.count <= FIRST_AMONG { hit.count } else { wanted },
            wanted,
            margins: (hit.span.start - span.start, span.end - hit.span.end),
        }
    }

    pub fn is_done(&self) -> bool {
        self.wanted == 0
    }

    /// The next places, of which there is at least one unless it [is done](Self::is_done).
    pub fn next_batch(&mut self, corpus: &AllSegments) -> Result<Vec<Occurrence>> {
        let (mut listed, mut batch) = (Vec::new(), Vec::new());
        while self.unlisted > 0 && listed.len() < BATCH {
            if let Some((origin, places)) = &mut self.current
                && places.next_batch(&mut batch)?
            {
                listed.extend(batch.iter().map(|&place| origin.occurrence(place)));
                self.unlisted -= batch.len() as u64;
                continue;
            }
            let Some(Part { segment, view, matches, .. }) = self.parts.next() else {
                return Err(corpus.searcher(0)?.missing_match());
            };
            let (searcher, strand) = (corpus.searcher(segment)?, view.strand());
            let margin = if strand == Strand::Forward { self.margins.0 } else { self.margins.1 };
            let origin = Origin { first_document: searcher.first_document(), margin, strand };
            if self.unlisted == 1 {
                listed.push(origin.occurrence(searcher.any_place(matches)?));
                self.unlisted = 0;
            } else {
                let request = Request { limit: self.unlisted, sorted: false };
                let places =
                    searcher.places(matches, request, |plan| corpus.index.scratch(plan))?;
                self.current = Some((origin, places));
            }
        }
        listed.sort_unstable();
        listed.truncate(self.wanted.try_into().unwrap_or(usize::MAX));
        self.wanted -= listed.len() as u64;
        Ok(listed)
    }
}
