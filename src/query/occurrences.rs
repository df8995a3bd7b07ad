//! The occurrences of a pattern in chosen documents of one segment, in ascending order.
//!
//! They come from reading those documents, until that has cost as much as listing all occurrences
//! would, and from the list after that. So the cost is at most twice that of the better way.

use std::collections::VecDeque;
use std::ops::Range;

use memchr::memmem::Finder;

use super::locate::{Place, Places, Request};
use super::pattern::{CheckedPattern, SHORT_SPAN};
use super::searcher::Searcher;
use crate::Result;
use crate::storage::{Scratch, ScratchPlan};
use crate::text::Symbols;

/// Listing one occurrence costs about as much as reading this many blocks of text.
const BLOCKS_PER_HIT: u64 = 2;
/// The most starts that are tried with one read of a document.
const WINDOW: u64 = 1 << 13;

/// A cursor that only moves forward.
pub(crate) struct Occurrences {
    searcher: Searcher,
    count: u64,
    /// The symbols that may still be read before the list is the better way.
    allowance: u64,
    list: Option<Places>,
    /// Every start before this has been tried by reading.
    read_to: Place,
    /// The documents before this have been charged to the allowance.
    charged_to: u64,
    ready: VecDeque<Place>,
}

impl Searcher {
    /// A cursor over the occurrences of `pattern`. Every call to it takes the same pattern.
    pub fn occurrences(self, pattern: &CheckedPattern) -> Result<Occurrences> {
        let count = self.count(pattern)?;
        let is_short = pattern.len() <= SHORT_SPAN;
        let hit_cost =
            if is_short { BLOCKS_PER_HIT * self.segment.text.block_symbols() } else { 0 };
        Ok(Occurrences {
            searcher: self,
            count,
            allowance: count.saturating_mul(hit_cost),
            list: None,
            read_to: (0, 0),
            charged_to: 0,
            ready: VecDeque::new(),
        })
    }
}

impl Occurrences {
    /// The occurrences in the whole segment.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The index-wide numbers of the segment's documents.
    pub fn documents(&self) -> Range<u64> {
        self.searcher.first_document()..self.searcher.segment.document_end()
    }

    /// Moves past the occurrence that [`Self::peek`] gave.
    pub fn advance(&mut self) {
        self.ready.pop_front();
    }

    /// The next occurrence in `documents`, all with index-wide numbers. Those before them are
    /// passed for good. It takes the list at once if `may_read` is false.
    pub fn peek(
        &mut self,
        pattern: &CheckedPattern,
        documents: &Range<u64>,
        may_read: bool,
        scratch: &dyn Fn(ScratchPlan) -> Scratch,
    ) -> Result<Option<Place>> {
        let Range { start: first, end: last } = self.documents();
        let local = |document: u64| document.clamp(first, last) - first;
        let wanted = local(documents.start)..local(documents.end);
        while self.count > 0 && !wanted.is_empty() {
            while self.ready.front().is_some_and(|place| place.0 < wanted.start) {
                self.ready.pop_front();
            }
            if let Some(&(document, start)) = self.ready.front() {
                return Ok((document < wanted.end).then_some((first + document, start)));
            }
            if let Some(list) = &mut self.list {
                let mut batch = Vec::new();
                if !list.next_batch(&mut batch)? {
                    break;
                }
                self.ready.extend(batch.into_iter().filter(|&place| place >= self.read_to));
            } else if may_read && self.afford(&wanted)? {
                self.read_to = self.read_to.max((wanted.start, 0));
                if self.read_to.0 >= wanted.end {
                    break;
                }
                self.read_window(pattern)?;
            } else {
                let Some(matches) = self.searcher.find(pattern)? else { break };
                let all = Request { limit: u64::MAX, sorted: true };
                self.list = Some(self.searcher.places(matches, all, scratch)?);
            }
        }
        Ok(None)
    }

    /// Charges the reading of `documents` to the allowance, unless that is too little.
    fn afford(&mut self, documents: &Range<u64>) -> Result<bool> {
        if documents.end > self.charged_to {
            let (table, text) = (&self.searcher.segment.documents, &self.searcher.segment.text);
            let (first, last) = (table.span(documents.start)?, table.span(documents.end - 1)?);
            let cost = last.end.saturating_sub(first.start) + text.block_symbols();
            let Some(left) = self.allowance.checked_sub(cost) else { return Ok(false) };
            (self.allowance, self.charged_to) = (left, documents.end);
        }
        Ok(true)
    }

    /// Tries the next starts of the document at `read_to`.
    fn read_window(&mut self, pattern: &CheckedPattern) -> Result<()> {
        let Searcher { segment, settings } = &self.searcher;
        settings.stop.check()?;
        let (document, offset) = self.read_to;
        let span = segment.documents.span(document)?;
        let start = span.start + offset;
        let end = span.end.min(start + WINDOW + pattern.len() - 1);
        self.read_to =
            if end == span.end { (document + 1, 0) } else { (document, offset + WINDOW) };
        let mut found = |at: usize| self.ready.push_back((document, offset + at as u64));
        match (segment.text.symbols(start..end)?, pattern) {
            (Symbols::Bytes(mut text), CheckedPattern::Bytes(bytes)) => {
                let mut bytes = bytes.to_vec();
                if segment.text.alphabet().ignores_case() {
                    text.make_ascii_uppercase();
                    bytes.make_ascii_uppercase();
                }
                let (finder, mut from) = (Finder::new(&bytes), 0);
                while let Some(skipped) = finder.find(&text[from..]) {
                    found(from + skipped);
                    from += skipped + 1;
                }
            }
            (Symbols::Tokens(text), CheckedPattern::Tokens(ids)) => {
                let windows = text.windows(ids.len()).enumerate();
                let equal = windows.filter(|(_, window)| window[0] == ids[0] && **window == **ids);
                equal.for_each(|(at, _)| found(at));
            }
            _ => unreachable!("a short pattern is held, and of its index's kind"),
        }
        Ok(())
    }
}
