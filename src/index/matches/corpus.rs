//! All segments and strands as one text, in which spans of a query are looked up.

use std::ops::Range;

use super::views::{Query, View};
use crate::Result;
use crate::index::Index;
use crate::query::matching::Corpus;
use crate::query::{RawMatches, Searcher, Settings, SpanMemo};

/// Of up to this many occurrences, the first are listed.
pub(super) const FIRST_AMONG: u64 = 16;

pub(super) struct AllSegments<'a> {
    pub index: Index,
    pub query: Query<'a>,
    pub settings: Settings,
    pub views: &'static [View],
    /// The most places that are listed for a span.
    pub places: u64,
    /// One for each view in each segment, segment by segment.
    memos: Vec<SpanMemo>,
}

/// The occurrences of a span in one segment and one view.
pub(super) struct Part {
    pub segment: usize,
    pub view: View,
    pub matches: RawMatches,
    memo: usize,
}

impl<'a> AllSegments<'a> {
    pub fn new(
        index: Index,
        query: Query<'a>,
        settings: Settings,
        views: &'static [View],
        places: u64,
    ) -> Self {
        let memos =
            (0..index.segments().len() * views.len()).map(|_| SpanMemo::default()).collect();
        Self { index, query, settings, views, places, memos }
    }

    pub fn searcher(&self, segment: usize) -> Result<Searcher> {
        self.index.searcher(segment, &self.settings)
    }

    /// Makes room, once no span that starts before `start` will be asked for again.
    pub fn forget_before(&mut self, start: u64) {
        let rest = start.min(self.query.len())..self.query.len();
        for (memo, &view) in self.memos.iter_mut().zip(self.views.iter().cycle()) {
            memo.forget_outside(self.query.mirror(view, rest.clone()));
        }
    }
}

impl Corpus for AllSegments<'_> {
    /// The first parts that hold the span: enough of them to list its places.
    type Found = Vec<Part>;

    fn find(&mut self, span: Range<u64>) -> Result<Option<(u64, Vec<Part>)>> {
        let (mut total, mut parts) = (0u64, Vec::new());
        for segment in 0..self.index.segments().len() {
            let searcher = self.searcher(segment)?;
            for (number, &view) in (segment * self.views.len()..).zip(self.views) {
                if view == View::ReverseRna && self.query.has_one_spelling(span.clone())? {
                    continue;
                }
                let (memo, span) = (&mut self.memos[number], self.query.mirror(view, span.clone()));
                let found = self.query.with_needle(view, |needle| -> Result<_> {
                    let found = searcher.find_span(memo, needle, span.clone())?;
                    let Some(matches) = found else { return Ok(None) };
                    Ok(Some((searcher.count_span(memo, needle, span, &matches)?, matches)))
                })?;
                let Some((count @ 1.., matches)) = found else { continue };
                if total < self.places.max(FIRST_AMONG) {
                    parts.push(Part { segment, view, matches, memo: number });
                }
                total = total.saturating_add(count);
            }
        }
        Ok((total > 0).then_some((total, parts)))
    }

    fn grow(
        &mut self,
        span: Range<u64>,
        parts: &Vec<Part>,
        bounds: Range<u64>,
    ) -> Result<Range<u64>> {
        let Some(&Part { segment, view, ref matches, memo }) = parts.first() else {
            return Ok(span);
        };
        if bounds == span {
            return Ok(span);
        }
        let (searcher, memo) = (self.searcher(segment)?, &mut self.memos[memo]);
        let mirror = |span| self.query.mirror(view, span);
        let grown = self.query.with_needle(view, |needle| {
            searcher.extend_span(memo, needle, (mirror(span), matches), mirror(bounds))
        });
        grown.map(mirror)
    }
}
