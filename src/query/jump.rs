//! Suffix jumps: the rows of every shift of a pattern, for one reading of its length.
//!
//! For the shift `i`, the B-tree gives the rows that start with `Q[i..g]`, which is the paper's
//! table of short prefixes. If they hold a branching node of the summary trie, the lowest ancestor
//! of `Q[g..]` in the shifted trie that is marked `Q[i..g]` narrows them to two gaps of the
//! summary. A blind search there names one candidate. The weighted ancestor widens it to a range,
//! and one comparison through the witnesses shows whether the range is right or empty.

use std::ops::Range;

use super::descend;
use super::found::Found;
use super::needle::Needle;
use super::prune;
use super::strategy::Strategy;
use super::witness::{Witnesses, useful_len};
use crate::Result;
use crate::ids::Position;
use crate::structures::jumps::{Locus, Probe};
use crate::structures::segment::Segment;
use crate::structures::tree::{Key, Located};
use crate::text::Packed;

/// How far a search that may choose first descends for each shift. Only a shift whose rows still
/// hold two summary suffixes after that needs the tries.
const DESCENT_SYMBOLS: u64 = 128;

/// The way through the marks costs as much as this many LCE queries, so a search that may choose
/// takes it only for a pattern that many times longer.
const MARKS_FROM: u64 = 4;

/// What the way through the marks reads for each shift, in blocks. Descents of a text that is no
/// larger than that for all shifts cannot read more, since they share its blocks.
const BLOCKS_PER_JUMP: u64 = 7;

/// Whether `strategy` takes jumps for a pattern of `len` symbols. Below a few blocks, reading the
/// text again for each shift is no dearer than asking a witness.
pub(crate) fn is_chosen(segment: &Segment, strategy: Strategy, len: u64) -> bool {
    strategy == Strategy::Jump || strategy == Strategy::Auto && len > useful_len(segment)
}

/// How many of its first symbols `pattern` spends in a run or a short period, if that ends within
/// `limit`. Otherwise zero. The rows of such a start are crowded, however rare the pattern is.
fn periodic_start(pattern: &Packed, limit: usize) -> usize {
    let (opening, limit) = (DESCENT_SYMBOLS as usize, limit.min(pattern.len()));
    let end_of = |period| (period..limit).find(|&at| pattern.code(at) != pattern.code(at - period));
    (1..=opening / 2)
        .map(end_of)
        .find(|end| end.is_none_or(|end| end >= opening))
        .flatten()
        .unwrap_or(0)
}

/// The searches for spans of one needle in one segment.
pub(crate) struct Jumper<'a> {
    pub segment: &'a Segment,
    pub needle: Needle<'a>,
    pub witnesses: &'a mut Witnesses,
}

/// The end of a span, as a string to search for.
struct Rest<'a, 'b> {
    jumper: &'b mut Jumper<'a>,
    span: Range<u64>,
}

impl Rest<'_, '_> {
    fn width(&self) -> u64 {
        self.jumper.segment.text.shape().width.into()
    }
}

impl Probe for Rest<'_, '_> {
    fn bits(&self) -> u64 {
        (self.span.end - self.span.start) * self.width()
    }

    fn bit(&self, depth: u64) -> Result<bool> {
        self.jumper.needle.bit(&self.jumper.segment.text, self.span.start * self.width() + depth)
    }

    fn common_bits(&mut self, at: Position) -> Result<u64> {
        let Jumper { segment, needle, witnesses } = self.jumper;
        witnesses.common_bits(segment, *needle, at, self.span.clone())
    }
}

impl<'a> Jumper<'a> {
    fn rest(&mut self, span: Range<u64>) -> Rest<'a, '_> {
        Rest { jumper: self, span }
    }

    /// The raw matches of `span`, which is not empty, and its first symbols: all of them, or at
    /// least as many as the cover's longest gap. `None` if one of those has no code.
    pub fn find(
        &mut self,
        span: Range<u64>,
        strategy: Strategy,
    ) -> Result<Option<(Vec<Found>, Packed)>> {
        let Segment { cover, text, tree, jumps, .. } = self.segment;
        let (len, gap) = (span.end - span.start, cover.max_gap());
        let descent = match (strategy, self.needle) {
            (Strategy::Jump, _) => 0,
            // Only a pattern that is held already may descend whatever its length.
            (_, Needle::Packed(pattern)) => {
                if text.shape().len <= BLOCKS_PER_JUMP * gap as u64 * text.block_symbols() {
                    return self.descend(span, strategy);
                }
                DESCENT_SYMBOLS + periodic_start(pattern, useful_len(self.segment) as usize) as u64
            }
            _ => DESCENT_SYMBOLS,
        };
        let head_len = len.min(gap as u64 + descent) as usize;
        let head = self.needle.piece(text, span.start..span.start + head_len as u64)?;
        if head.len() < head_len {
            return Ok(None);
        }
        let mut shifts = descend::search_shifts(self.segment, &head, head_len, strategy)?;
        if head_len as u64 == len {
            return Ok(Some((descend::resolve(self.segment, &head, &shifts, None)?, head)));
        }

        let is_crowded = |located: &Located| jumps.summary_among(&located.ranks).nth(1).is_some();
        let crowded: Vec<usize> = (0..gap).filter(|&shift| is_crowded(&shifts[shift])).collect();
        if descent > 0 && !crowded.is_empty() && len <= MARKS_FROM * useful_len(self.segment) {
            return self.descend(span, strategy);
        }
        let mut locus = Locus::default();
        if !crowded.is_empty() {
            if head_len > gap {
                let marks: Vec<Key> =
                    crowded.iter().map(|&shift| Key::new(&head, shift..gap)).collect();
                for (&shift, located) in crowded.iter().zip(tree.search(text, &marks)?) {
                    shifts[shift] = located;
                }
            }
            locus = jumps.locus(&mut self.rest(span.start + gap as u64..span.end))?;
        }
        for (shift, located) in shifts.iter_mut().enumerate() {
            let rest = span.start + shift as u64..span.end;
            let ranks = self.rows(shift, rest, &located.ranks, locus)?;
            *located = Located { ranks, verified: true };
        }
        Ok(Some((descend::resolve(self.segment, &head, &shifts, None)?, head)))
    }

    /// The same by plain descents, which hold the whole span.
    pub fn descend(
        &self,
        span: Range<u64>,
        strategy: Strategy,
    ) -> Result<Option<(Vec<Found>, Packed)>> {
        let packed = self.needle.piece(&self.segment.text, span.clone())?;
        if packed.len() as u64 != span.end - span.start {
            return Ok(None);
        }
        Ok(Some((descend::descend(self.segment, &packed, strategy, None)?, packed)))
    }

    /// The rows that start with `rest`, all of which are `within` those of a prefix. If that holds
    /// two summary suffixes, the prefix is the mark. It may leave out rows that cannot be the
    /// first sample of a match at `shift`.
    fn rows(
        &mut self,
        shift: usize,
        rest: Range<u64>,
        within: &Range<u64>,
        locus: Locus,
    ) -> Result<Range<u64>> {
        let segment @ Segment { cover, tree, jumps, .. } = self.segment;
        if prune::is_ruled_out(segment, shift, within)? {
            return Ok(0..0);
        }
        let (mut rest, mut suffixes) = (self.rest(rest), jumps.summary_among(within));
        if suffixes.start + 1 < suffixes.end
            && let Some(node) = jumps.marked_node(cover.max_gap() - shift, &suffixes, locus)?
        {
            suffixes = jumps.child(node, &rest)?;
        }
        let candidate = jumps.candidate((cover, tree), within, suffixes, &mut rest)?;
        let rows = jumps.weighted.rows(tree, candidate, rest.bits())?;
        let matches = !prune::is_ruled_out(segment, shift, &rows)?
            && rest.common_bits(cover.position(tree.sample(candidate)?))? == rest.bits();
        Ok(if matches { rows } else { 0..0 })
    }
}
