//! The one way into a segment, for every kind of query.
//!
//! A new kind of query adds its methods to [`Searcher`], in a file of its own, and so gets the
//! caller's strategy, budget and cancellation. Its reads pass the segment's device, which counts
//! them.

use std::sync::Arc;

use super::descend::descend;
use super::found::{Found, RawMatches};
use super::jump::{self, Jumper};
use super::locate::{Place, Places, Positions, Request};
use super::memo::SpanMemo;
use super::needle::Needle;
use super::pattern::CheckedPattern;
use super::stop::Stop;
use super::strategy::Strategy;
use super::witness::Witnesses;
use crate::Result;
use crate::ids::Position;
use crate::storage::{Scratch, ScratchPlan};
use crate::structures::segment::Segment;
use crate::text::{Packed, count_crossing};

/// What holds for one query in every segment.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub strategy: Strategy,
    /// The bytes that the query may hold.
    pub memory: usize,
    pub stop: Stop,
}

/// One query's access to one segment, which stays open as long as this lives.
pub(crate) struct Searcher {
    pub(super) segment: Arc<Segment>,
    pub(super) settings: Settings,
}

impl Searcher {
    /// Fails if the query is to stop, so a loop over segments needs no check of its own.
    pub fn new(segment: Arc<Segment>, settings: &Settings) -> Result<Self> {
        settings.stop.check()?;
        Ok(Self { segment, settings: settings.clone() })
    }

    /// The index-wide number of the segment's first document.
    pub fn first_document(&self) -> u64 {
        self.segment.first_document
    }

    /// The occurrences of a pattern that is not empty.
    pub fn count(&self, pattern: &CheckedPattern) -> Result<u64> {
        let mut count = [0];
        self.count_together(std::slice::from_ref(pattern), &mut count)?;
        Ok(count[0])
    }

    /// The raw matches of a pattern that is not empty, unless there is none.
    pub fn find(&self, pattern: &CheckedPattern) -> Result<Option<RawMatches>> {
        let len = pattern.len();
        if let CheckedPattern::Stored { .. } = pattern {
            return self.find_span(&mut SpanMemo::default(), pattern.needle(), 0..len);
        }
        let Some(packed) = pattern.encode(self.segment.text.alphabet()) else { return Ok(None) };
        let found = self.find_packed(&packed)?;
        Ok((!found.is_empty()).then(|| RawMatches::new(found, &packed, len)))
    }

    pub(super) fn find_packed(&self, pattern: &Packed) -> Result<Vec<Found>> {
        let (segment, strategy) = (&*self.segment, self.settings.strategy);
        let len = pattern.len() as u64;
        if !jump::is_chosen(segment, strategy, len) {
            return descend(segment, pattern, strategy, None);
        }
        let (needle, witnesses) = (Needle::Packed(pattern), &mut Witnesses::default());
        let found = Jumper { segment, needle, witnesses }.find(0..len, strategy)?;
        Ok(found.map_or_else(Vec::new, |(found, _)| found))
    }

    /// How many of the raw matches of `pattern` lie inside a document. All do, unless it holds a
    /// symbol that doubles as the separator. Then it looks at the matches or at the borders,
    /// whichever are fewer.
    pub(super) fn count_inside(&self, pattern: &Packed, found: Vec<Found>) -> Result<u64> {
        let Segment { text, documents, .. } = &*self.segment;
        let raw = found.iter().map(Found::len).sum::<u64>();
        if raw == 0 || !text.alphabet().may_cross(pattern) {
            return Ok(raw);
        }
        if raw > documents.count() {
            let missed = || text.corrupt("it has matches that the index does not");
            return raw.checked_sub(count_crossing(text, documents, pattern)?).ok_or_else(missed);
        }
        self.count_by_listing(RawMatches::new(found, pattern, pattern.len() as u64))
    }

    /// Lists occurrences. It asks for `scratch` only if there are too many to sort in memory.
    pub fn places(
        &self,
        matches: RawMatches,
        request: Request,
        scratch: impl FnOnce(ScratchPlan) -> Scratch,
    ) -> Result<Places> {
        let Settings { memory, stop, .. } = &self.settings;
        Places::new(Arc::clone(&self.segment), matches, request, (*memory, stop), scratch)
    }

    pub(super) fn positions(&self, matches: RawMatches, wanted: u64) -> Result<Positions> {
        Positions::new(&self.segment, matches, wanted, self.settings.memory, &self.settings.stop)
    }

    /// How many of the raw matches lie inside a document.
    pub(super) fn count_by_listing(&self, matches: RawMatches) -> Result<u64> {
        let (len, total, mut inside) = (matches.len, matches.total(), 0);
        let mut positions = self.positions(matches, total)?;
        let (mut starts, mut documents) = (Vec::new(), self.segment.documents.cursor());
        while positions.next_batch(&self.segment, total, &mut starts)? {
            starts.sort_unstable();
            for &start in &starts {
                inside += u64::from(documents.place(Position(start), len)?.is_some());
            }
        }
        Ok(inside)
    }

    /// The occurrence that is cheapest to reach. A count has shown that there is one.
    pub fn any_place(&self, matches: RawMatches) -> Result<Place> {
        let (len, mut positions) = (matches.len, self.positions(matches, 1)?);
        let (mut starts, mut documents) = (Vec::new(), self.segment.documents.cursor());
        // Batches grow only while every match crosses a border.
        while positions.next_batch(&self.segment, 2 * starts.len() as u64, &mut starts)? {
            for &start in &starts {
                if let Some(place) = documents.place(Position(start), len)? {
                    return Ok(place);
                }
            }
        }
        Err(self.missing_match())
    }

    /// The error for an index that counts more matches than it lists.
    pub fn missing_match(&self) -> crate::Error {
        self.segment.text.corrupt("a match that was counted is not there")
    }

    /// The length of the common prefix of the suffixes at two positions, borders ignored.
    pub fn lce(&self, a: Position, b: Position) -> Result<u64> {
        Ok(self.segment.lce().bits(a, b)? / u64::from(self.segment.text.shape().width))
    }
}
