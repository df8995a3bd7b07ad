//! Searching one segment for spans of a needle, none of which has to fit in memory.

use std::ops::Range;

use super::jump::{self, Jumper};
use super::locate::Matches;
use super::needle::Needle;
use super::witness::Witnesses;
use super::{Strategy, count};
use crate::Result;
use crate::ids::Position;
use crate::structures::segment::Segment;

/// A span of up to this many symbols is always cheap to hold.
pub(crate) const SHORT_SPAN: u64 = 1 << 12;
/// So few matches are checked against the borders without a look for separators in the span.
const FEW_MATCHES: u64 = 16;

/// Whether a pattern of `len` symbols may be held whole, as symbols and as codes.
pub(crate) fn fits(len: u64, memory: usize) -> bool {
    len <= memory as u64 / 32
}

/// What the searches for one needle in one segment have learnt so far.
#[derive(Default)]
pub(crate) struct Seeker {
    pub witnesses: Witnesses,
    /// The needle has been looked through for the separator's code up to here.
    scanned: u64,
    /// From here to there it holds none.
    plain_from: u64,
}

impl Seeker {
    /// For a needle of `len` symbols. One that is stored in `segment` is its own witness.
    pub fn new(segment: &Segment, needle: Needle, len: u64) -> Self {
        let mut seeker = Self::default();
        if let Needle::Stored { home, start } = needle
            && std::ptr::eq(home, &segment.text)
        {
            seeker.witnesses.record(segment, 0..len, Position(start));
        }
        seeker
    }

    /// The raw matches of `span`, which is not empty, unless there is none. A long span always
    /// takes jumps, since a descent holds its pattern.
    pub fn find(
        &mut self,
        segment: &Segment,
        needle: Needle,
        span: Range<u64>,
        strategy: Strategy,
    ) -> Result<Option<Matches>> {
        let len = span.end - span.start;
        let mut jumper = Jumper { segment, needle, witnesses: &mut self.witnesses };
        let jumps = strategy == Strategy::Jump || jump::is_chosen(segment, Strategy::Auto, len);
        let found =
            if jumps { jumper.find(span, strategy)? } else { jumper.descend(span, strategy)? };
        let found = found.filter(|(found, _)| !found.is_empty());
        Ok(found.map(|(found, head)| Matches::new(found, &head, len)))
    }

    /// How many of `matches`, the raw matches of `span`, lie inside a document.
    pub fn occurrences(
        &mut self,
        segment: &Segment,
        needle: Needle,
        span: Range<u64>,
        matches: &Matches,
        memory: usize,
    ) -> Result<u64> {
        let (text, raw, len) = (&segment.text, matches.total(), span.end - span.start);
        if !text.alphabet().separator_is_symbol() {
            return Ok(raw);
        }
        if len <= SHORT_SPAN || raw > len && fits(len, memory) {
            let packed = needle.piece(text, span)?;
            return count::occurrences(segment, &packed, matches.found().to_vec(), memory);
        }
        if raw > FEW_MATCHES {
            let unseen = self.scanned..span.end.max(self.scanned);
            self.scanned = unseen.end;
            self.plain_from = needle.after_last_separator(text, unseen)?.unwrap_or(self.plain_from);
            if self.plain_from <= span.start {
                return Ok(raw);
            }
        }
        matches.clone().count_inside(segment, memory)
    }
}
