//! Finding, counting and extending spans of one needle, which may be too long to hold.

use std::ops::Range;

use super::found::RawMatches;
use super::jump::{self, Jumper};
use super::memo::SpanMemo;
use super::needle::Needle;
use super::pattern::{SHORT_SPAN, fits};
use super::searcher::Searcher;
use super::strategy::Strategy;
use crate::Result;
use crate::ids::Position;
use crate::structures::segment::Segment;

/// So few matches are checked against the borders without a look for separators in the span.
const FEW_MATCHES: u64 = 16;

impl Searcher {
    /// The raw matches of a span of `needle`, unless there is none. The span is not empty, and need
    /// not fit in memory: a long one always takes jumps, since a descent holds its pattern.
    pub fn find_span(
        &self,
        memo: &mut SpanMemo,
        needle: Needle,
        span: Range<u64>,
    ) -> Result<Option<RawMatches>> {
        let (segment, strategy) = (&*self.segment, self.settings.strategy);
        // A passage of this very segment is its own witness.
        if let Needle::Stored { home, start } = needle
            && std::ptr::eq(home, &segment.text)
        {
            memo.witnesses.record(segment, span.clone(), Position(start + span.start));
        }
        let len = span.end - span.start;
        let mut jumper = Jumper { segment, needle, witnesses: &mut memo.witnesses };
        let jumps = strategy == Strategy::Jump || jump::is_chosen(segment, Strategy::Auto, len);
        let found =
            if jumps { jumper.find(span, strategy)? } else { jumper.descend(span, strategy)? };
        let found = found.filter(|(found, _)| !found.is_empty());
        Ok(found.map(|(found, head)| RawMatches::new(found, &head, len)))
    }

    /// How many of `matches`, the raw matches of `span`, lie inside a document.
    pub fn count_span(
        &self,
        memo: &mut SpanMemo,
        needle: Needle,
        span: Range<u64>,
        matches: &RawMatches,
    ) -> Result<u64> {
        let (text, raw, len) = (&self.segment.text, matches.total(), span.end - span.start);
        if !text.alphabet().separator_is_symbol() {
            return Ok(raw);
        }
        if len <= SHORT_SPAN || raw > len && fits(len, self.settings.memory) {
            return self.count_inside(&needle.piece(text, span)?, matches.found.clone());
        }
        if raw > FEW_MATCHES {
            let unseen = memo.scanned..span.end.max(memo.scanned);
            memo.scanned = unseen.end;
            if let Some(offset) = needle.after_last_separator(text, unseen)? {
                memo.separator_free_from = offset;
            }
            if memo.separator_free_from <= span.start {
                return Ok(raw);
            }
        }
        self.count_by_listing(matches.clone())
    }

    /// The longest span of `needle` within `bounds` that holds `span`, and occurs around one of
    /// `matches`, the raw matches of `span`.
    pub fn extend_span(
        &self,
        memo: &mut SpanMemo,
        needle: Needle,
        (span, matches): (Range<u64>, &RawMatches),
        bounds: Range<u64>,
    ) -> Result<Range<u64>> {
        let segment @ Segment { text, documents, .. } = &*self.segment;
        let (document, offset) = self.any_place(matches.clone())?;
        let whole = documents.span(document)?;
        let (at, after) = (whole.start + offset, whole.start + offset + (span.end - span.start));
        let before = bounds.start.max(span.start.saturating_sub(offset))..span.start;
        let left = needle.common_suffix(text, Position(at), before)?;
        let behind = span.end..bounds.end.min(span.end + whole.end.saturating_sub(after));
        let right =
            needle.common_bits(text, Position(after), behind)? / u64::from(text.shape().width);
        let extended = span.start - left..span.end + right;
        memo.witnesses.record(segment, extended.clone(), Position(at - left));
        Ok(extended)
    }
}
