//! The symbols that follow a pattern in one segment, and how often each does.
//!
//! A pattern's matches in one layer are a range of rows in suffix order, so the rows that one
//! symbol follows are neighbours. A search for the pattern with that symbol finds them all. The
//! *gaps* between the symbols that are known hold the others, and the text after one row of a gap
//! names one more. So the cost is a search a layer for each distinct symbol, and about one look at
//! the text, however often the pattern occurs.

use std::collections::HashMap;
use std::ops::Range;

use super::found::{Found, RawMatches};
use super::pattern::CheckedPattern;
use super::row_starts::RowStarts;
use super::searcher::Searcher;
use crate::ids::Position;
use crate::structures::layers::Walk;
use crate::structures::segment::Segment;
use crate::structures::tree::Key;
use crate::text::{Packed, SymbolKind};
use crate::{Error, Result};

/// A gap of up to this many rows is cheaper to read than to search.
const SMALL_GAP: u64 = 4;
/// The most rows that are looked at together, and the most symbols that are searched for together.
const BATCH: usize = 256;
/// The most memory that one distinct symbol takes, in the tables and as a gap.
const BYTES_PER_SYMBOL: usize = 128;

/// How often each symbol or code follows.
pub(crate) type Tally = HashMap<u32, u64>;

/// Refuses a distribution that outgrows a query's memory. Only very wide tokens can.
pub(crate) fn check_tally(tally: &Tally, memory: usize) -> Result<()> {
    let most = memory / BYTES_PER_SYMBOL;
    if tally.len() <= most {
        return Ok(());
    }
    Err(Error::argument(format!("more than {most} distinct symbols follow the pattern"))
        .advise("give the query more memory"))
}

impl Searcher {
    /// Adds the bytes or token ids that follow `pattern` inside a document to `tally`, and returns
    /// the number of occurrences that end a document. The pattern may be empty.
    pub fn next_symbols(&self, pattern: &CheckedPattern, tally: &mut Tally) -> Result<u64> {
        let Segment { text, documents, .. } = &*self.segment;
        let alphabet = text.alphabet();
        let symbol = |code| match alphabet.kind() {
            SymbolKind::Byte => alphabet.byte(code).into(),
            _ => code,
        };
        if let CheckedPattern::Stored { .. } = pattern {
            return self.next_by_listing(pattern, |code| {
                *tally.entry(symbol(code)).or_default() += 1;
                check_tally(tally, self.settings.memory)
            });
        }
        let Some(packed) = pattern.encode(alphabet) else { return Ok(0) };
        let mut followers = Followers { searcher: self, pattern: &packed, codes: Tally::new() };
        followers.gather(match packed.len() {
            0 => self.every_row(),
            _ => self.find(pattern)?.map_or_else(Vec::new, |matches| matches.found),
        })?;

        let may_cross = alphabet.may_cross(&packed);
        let occurrences = match packed.len() {
            0 => documents.symbols() + documents.count(),
            _ if may_cross => self.count(pattern)?,
            _ => followers.codes.values().sum(),
        };
        let mut followed = 0;
        for (code, raw) in followers.codes {
            let is_separator = code == alphabet.separator();
            let count = match () {
                _ if is_separator && !alphabet.separator_is_symbol() => 0,
                // Some of these raw matches may run across a border.
                _ if is_separator || may_cross => self.count(&appended(pattern, symbol(code)))?,
                _ => raw,
            };
            if count > 0 {
                *tally.entry(symbol(code)).or_default() += count;
                followed += count;
            }
        }
        check_tally(tally, self.settings.memory)?;
        Ok(occurrences.saturating_sub(followed))
    }

    /// Whether some occurrence of a pattern that is not empty does not end its document.
    pub fn is_followed(&self, pattern: &CheckedPattern) -> Result<bool> {
        let count = self.count(pattern)?;
        if count == 0 || count > self.segment.documents.count() {
            return Ok(count > 0);
        }
        let Some(matches) = self.find(pattern)? else { return Ok(false) };
        let mut documents = self.segment.documents.cursor();
        let all = self.visit_starts(matches, &mut |start| {
            Ok(documents.place(Position(start), pattern.len() + 1)?.is_none())
        })?;
        Ok(!all)
    }

    /// For a passage that is too long to hold.
    fn next_by_listing(
        &self,
        pattern: &CheckedPattern,
        mut follows: impl FnMut(u32) -> Result<()>,
    ) -> Result<u64> {
        let Some(matches) = self.find(pattern)? else { return Ok(0) };
        let (mut documents, len, mut ends) = (self.segment.documents.cursor(), pattern.len(), 0);
        self.visit_starts(matches, &mut |start| {
            if documents.place(Position(start), len + 1)?.is_some() {
                follows(self.code_at(start + len)?)?;
            } else if documents.place(Position(start), len)?.is_some() {
                ends += 1;
            }
            Ok(true)
        })?;
        Ok(ends)
    }

    /// Shows `visit` the start of each raw match, in no order, while it returns true. Returns
    /// whether it always did.
    pub(super) fn visit_starts(
        &self,
        matches: RawMatches,
        visit: &mut dyn FnMut(u64) -> Result<bool>,
    ) -> Result<bool> {
        let (total, mut starts, mut wanted) = (matches.total(), Vec::new(), SMALL_GAP);
        let mut positions = self.positions(matches, total)?;
        while positions.next_batch(&self.segment, wanted, &mut starts)? {
            starts.sort_unstable();
            for &start in &starts {
                if !visit(start)? {
                    return Ok(false);
                }
            }
            wanted = wanted.saturating_mul(wanted);
        }
        Ok(true)
    }

    /// The matches of the empty pattern.
    fn every_row(&self) -> Vec<Found> {
        let layers = &self.segment.layers;
        let whole = |layer| Found::Rows(layers.start(layer, 0..layers.len(layer), 0));
        (0..layers.count()).map(whole).collect()
    }

    fn code_at(&self, position: u64) -> Result<u32> {
        Ok(self.segment.text.packed(position..position + 1)?.code(0))
    }
}

/// A held pattern with one more symbol.
fn appended(pattern: &CheckedPattern, symbol: u32) -> CheckedPattern<'static> {
    match pattern {
        CheckedPattern::Bytes(bytes) => {
            CheckedPattern::Bytes([bytes, &[symbol as u8][..]].concat().into())
        }
        CheckedPattern::Tokens(ids) => CheckedPattern::Tokens([ids, &[symbol][..]].concat().into()),
        CheckedPattern::Stored { .. } => unreachable!("a stored passage is listed"),
    }
}

/// Counts the codes that follow the raw matches of a pattern.
struct Followers<'a> {
    searcher: &'a Searcher,
    pattern: &'a Packed,
    codes: Tally,
}

impl Followers<'_> {
    fn gather(&mut self, found: Vec<Found>) -> Result<()> {
        let mut starts = Vec::new();
        for found in found {
            match found {
                Found::At(start) => starts.push(start.0),
                Found::Rows(walk) if walk.len() > 0 => self.gather_rows(&walk)?,
                Found::Rows(_) => {}
            }
        }
        for code in self.codes_after(&starts)? {
            *self.codes.entry(code).or_default() += 1;
        }
        Ok(())
    }

    fn gather_rows(&mut self, walk: &Walk) -> Result<()> {
        let Searcher { segment, settings } = self.searcher;
        let mut starts = RowStarts::new(segment, walk, self.pattern, settings.memory / 2)?;
        let mut gaps = vec![walk.rows()];
        // What follows in the other layers mostly follows here too.
        if walk.len() > SMALL_GAP.max(self.codes.len() as u64) {
            let known = self.codes.keys().copied().collect();
            gaps = self.close_gaps(walk.layer(), known, gaps)?;
        }
        while !gaps.is_empty() {
            let (small, large): (Vec<_>, Vec<_>) =
                gaps.into_iter().partition(|gap| gap.end - gap.start <= SMALL_GAP);
            for code in self.codes_in(&mut starts, small.into_iter().flatten())? {
                *self.codes.entry(code).or_default() += 1;
            }
            let middles = large.iter().map(|gap| gap.start.midpoint(gap.end));
            let (seen, before) = (self.codes_in(&mut starts, middles)?, rows_in(&large));
            gaps = self.close_gaps(walk.layer(), seen, large)?;
            if before > 0 && rows_in(&gaps) >= before {
                return Err(segment.text.corrupt("it has matches that the index does not"));
            }
            check_tally(&self.codes, settings.memory)?;
        }
        Ok(())
    }

    /// The codes that follow ascending `rows`, in no order.
    fn codes_in(
        &self,
        starts: &mut RowStarts,
        mut rows: impl Iterator<Item = u64>,
    ) -> Result<Vec<u32>> {
        let mut codes = Vec::new();
        loop {
            let mut batch: Vec<u64> = rows.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                return Ok(codes);
            }
            self.searcher.settings.stop.check()?;
            starts.resolve(&mut batch)?;
            codes.append(&mut self.codes_after(&batch)?);
        }
    }

    fn codes_after(&self, starts: &[u64]) -> Result<Vec<u32>> {
        let text = &self.searcher.segment.text;
        let ends = starts.iter().map(|start| Position(start + self.pattern.len() as u64));
        text.fetch(ends.clone(), [])?;
        ends.map(|end| self.searcher.code_at(end.0)).collect()
    }

    /// Counts the rows of `layer` that each of `codes` follows, and cuts them out of `gaps`.
    fn close_gaps(
        &mut self,
        layer: usize,
        mut codes: Vec<u32>,
        gaps: Vec<Range<u64>>,
    ) -> Result<Vec<Range<u64>>> {
        let Searcher { segment, settings } = self.searcher;
        codes.sort_unstable();
        let batch = (settings.memory / 4 / self.pattern.bytes().len()).clamp(1, BATCH);
        let mut closed = Vec::new();
        for codes in codes.chunks(batch) {
            settings.stop.check()?;
            for (&code, walk) in codes.iter().zip(self.search(layer, codes)?) {
                if walk.len() > 0 {
                    *self.codes.entry(code).or_default() += walk.len();
                    closed.push(walk.rows());
                }
            }
        }
        let (mut closed, mut open) = (closed.into_iter().peekable(), Vec::new());
        for Range { mut start, end } in gaps {
            while let Some(rows) = closed.next_if(|rows| start <= rows.start && rows.end <= end) {
                open.push(start..rows.start);
                start = rows.end;
            }
            open.push(start..end);
        }
        if closed.next().is_some() {
            return Err(segment.layers.section().corrupt("its rows are out of order"));
        }
        open.retain(|gap| !gap.is_empty());
        Ok(open)
    }

    /// The rows of `layer` that start with the pattern and each of `codes`.
    fn search(&self, layer: usize, codes: &[u32]) -> Result<Vec<Walk>> {
        let Segment { text, tree, layers, .. } = &*self.searcher.segment;
        let extended =
            |&code: &u32| Packed::new(self.pattern.width(), self.pattern.codes().chain([code]));
        let (patterns, len) =
            (codes.iter().map(extended).collect::<Vec<_>>(), self.pattern.len() + 1);
        let mut walks = match layer.checked_sub(len) {
            // The next sample lies past the new symbol.
            Some(origin) => vec![layers.start(origin, 0..layers.len(origin), len); codes.len()],
            None => {
                let keys: Vec<_> = patterns.iter().map(|all| Key::new(all, layer..len)).collect();
                let ranks = tree.ranks(text, &keys)?;
                ranks.into_iter().map(|ranks| layers.start(0, ranks, layer)).collect()
            }
        };
        layers.extend(&mut walks, |number| &patterns[number])?;
        Ok(walks)
    }
}

fn rows_in(gaps: &[Range<u64>]) -> u64 {
    gaps.iter().map(|gap| gap.end - gap.start).sum()
}
