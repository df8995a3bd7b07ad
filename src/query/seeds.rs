//! The exact matches of a piece of a query, from one lookup among the samples for each position.
//!
//! A *probe* is a stretch of the query of a given length. Each occurrence of it holds a sample
//! among its first `g` symbols, where the rest of the probe starts. That rest is a *seed*. So the
//! seeds at all positions find every occurrence of every probe, as in tools on sparse suffix arrays
//! (essaMEM). The screen answers most lookups, the others descend the tree together, and the text
//! around each row that they find is compared with the query.
//!
//! A seed with many rows is narrowed first: backward search shows how far to the left any of them
//! agrees with the query, and a probe that starts no earlier reaches further to the right.

use std::ops::Range;

use super::needle::Needle;
use super::searcher::Searcher;
use crate::Result;
use crate::ids::{Position, Rank, Sample, bits_for};
use crate::structures::screen::{Screen, WINDOW, sequence_entropy};
use crate::structures::segment::Segment;
use crate::structures::tree::{Key, Located};
use crate::text::Packed;

/// So many rows are cheaper to compare with the text than to narrow.
const FEW_ROWS: u64 = 12;
/// A seed that keeps more rows than this, however it is narrowed, is given up.
const MAX_ROWS: u64 = 64;
/// What a symbol of prose or code tells, as a share of the bits of its code.
const ENTROPY_PER_CODE_BIT: f64 = 0.4;
/// A string that tells this many bits more than a position does rarely occurs by chance.
const SPARE_BITS: u32 = 5;

/// A span of a needle that occurs in a document.
#[derive(Clone, Debug)]
pub(crate) struct ExactMatch {
    pub span: Range<u64>,
    /// Where its first symbol is in the text.
    pub at: Position,
}

/// What the seeds of one piece show.
#[derive(Default)]
pub(crate) struct Seeded {
    /// The matches that hold a probe and cannot be extended within the piece.
    pub matches: Vec<ExactMatch>,
    /// Spans whose probes have too many occurrences for all of them to be among `matches`.
    pub crowded: Vec<Range<u64>>,
}

/// The lengths that suit a segment's text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ProbeLengths {
    /// The seeds that one probe needs: the cover's longest gap.
    pub seeds: u64,
    /// The seeds of a shorter probe have many rows by chance.
    pub least: u64,
    /// A longer probe's seeds are no more selective.
    pub most: u64,
    /// For a sequence, a length at which a string rarely occurs by chance. Else zero.
    pub rare: u64,
}

impl ProbeLengths {
    pub fn of(Segment { cover, text, tree, .. }: &Segment) -> Self {
        let (shape, seeds) = (text.shape(), cover.max_gap() as u64);
        let sequence = sequence_entropy(shape.width);
        let entropy = sequence.map_or(ENTROPY_PER_CODE_BIT * f64::from(shape.width), f64::from);
        let symbols = |bits: u32| (f64::from(bits) / entropy).ceil() as u64;
        let least = seeds - 1 + symbols(bits_for(tree.rows())).max(1);
        let rare = sequence.map_or(0, |_| symbols(bits_for(shape.len) + SPARE_BITS));
        Self { seeds, least, most: least.max(seeds - 1 + WINDOW as u64), rare }
    }

    /// Lengths that suit both texts.
    pub fn max(self, other: Self) -> Self {
        Self {
            seeds: self.seeds.max(other.seeds),
            least: self.least.max(other.least),
            most: self.most.max(other.most),
            rare: self.rare.max(other.rare),
        }
    }
}

/// A lookup for the probes whose first sample is at `offset` of the piece.
#[derive(Clone, Copy)]
struct Seed {
    offset: usize,
    /// The most symbols of such a probe that lie before the sample.
    reach: usize,
}

/// A sample that a seed found.
struct Candidate {
    seed: Seed,
    at: u64,
}

impl Candidate {
    /// The candidates of one match have the same diagonal.
    fn diagonal(&self) -> u64 {
        self.at.wrapping_sub(self.seed.offset as u64)
    }
}

impl Searcher {
    /// Looks for all probes of `probe_len` symbols in `piece`, which is short enough to hold. The
    /// length is at least [`ProbeLengths::seeds`].
    pub fn seed(&self, needle: Needle, piece: Range<u64>, probe_len: u64) -> Result<Seeded> {
        let (mut seeded, mut start) = (Seeded::default(), piece.start);
        // A symbol that the text lacks parts the piece.
        while start + probe_len <= piece.end {
            let codes = needle.piece(&self.segment.text, start..piece.end)?;
            if codes.len() as u64 >= probe_len {
                let (codes, probe_len) = (&codes, probe_len as usize);
                SeedSearch { searcher: self, codes, start, probe_len }.run(&mut seeded)?;
            }
            start += codes.len() as u64 + 1;
        }
        Ok(seeded)
    }

    /// Extends `found` as far as the needle agrees with its document, within `bounds`.
    pub fn extend_match(
        &self,
        needle: Needle,
        found: &mut ExactMatch,
        bounds: Range<u64>,
    ) -> Result<()> {
        let (text, ExactMatch { span, at }) = (&self.segment.text, found);
        let room = self.room_around(*at)?;
        let after = at.0 + (span.end - span.start);
        let behind = span.end..bounds.end.min(span.end + room.end.saturating_sub(after));
        if !behind.is_empty() {
            let bits = needle.common_bits(text, Position(after), behind)?;
            span.end += bits / u64::from(text.shape().width);
        }
        let before = bounds.start.max(span.start.saturating_sub(at.0 - room.start))..span.start;
        let left = needle.common_suffix(text, *at, before)?;
        (span.start, at.0) = (span.start - left, at.0 - left);
        Ok(())
    }

    /// The positions that a match through `at` may cover. Unless the separator's code is also a
    /// symbol's, a comparison ends at a border by itself.
    fn room_around(&self, at: Position) -> Result<Range<u64>> {
        let Segment { text, documents, .. } = &*self.segment;
        if !text.alphabet().separator_is_symbol() {
            return Ok(0..text.shape().len);
        }
        Ok(documents.cursor().containing(at)?.map_or(at.0..at.0, |(_, span)| span))
    }

    /// The document and offset of a match of `len` symbols at `at`.
    pub fn place_of(&self, at: Position, len: u64) -> Result<(u64, u64)> {
        let place = self.segment.documents.cursor().place(at, len)?;
        place.ok_or_else(|| self.segment.text.corrupt("it lacks a separator after a document"))
    }
}

/// The search for the probes of a piece in which every symbol has a code.
struct SeedSearch<'a> {
    searcher: &'a Searcher,
    codes: &'a Packed,
    /// The piece's offset in the needle.
    start: u64,
    probe_len: usize,
}

impl SeedSearch<'_> {
    fn run(&self, seeded: &mut Seeded) -> Result<()> {
        let (gap, screen) = (self.searcher.segment.cover.max_gap(), self.screen());
        let offsets = self.codes.len() + gap - self.probe_len;
        let tested = if self.probe_len < screen.window() { 0 } else { offsets };
        let passing = screen.passing(self.codes, screen.testable(self.codes, tested))?;
        let is_possible = |&seed: &Seed| {
            let (end, offset) = (self.end_of(seed), seed.offset);
            end <= self.codes.len() && (end < offset + screen.window() || passing[offset])
        };
        let seeds = (0..offsets).map(|offset| Seed { offset, reach: offset.min(gap - 1) });
        let mut seeds: Vec<_> = seeds.filter(is_possible).collect();
        let mut candidates = Vec::with_capacity(2 * seeds.len());
        while !seeds.is_empty() {
            let listed = self.look_up(&mut seeds, &mut seeded.crowded)?;
            self.list(&listed, &passing, &mut candidates)?;
            seeds.retain(is_possible);
        }
        self.compare(candidates, &mut seeded.matches)
    }

    fn screen(&self) -> &Screen {
        self.searcher.segment.screen_for(self.probe_len)
    }

    /// Where the symbols end that all probes of `seed` hold from its sample on.
    fn end_of(&self, seed: Seed) -> usize {
        seed.offset + self.probe_len - seed.reach
    }

    /// Returns the seeds whose rows are to be listed, and leaves in `seeds` those that it narrowed.
    fn look_up(
        &self,
        seeds: &mut Vec<Seed>,
        crowded: &mut Vec<Range<u64>>,
    ) -> Result<Vec<(Seed, Range<u64>)>> {
        let Segment { cover, text, tree, layers, .. } = &*self.searcher.segment;
        let symbols = |seed: Seed| seed.offset..self.end_of(seed);
        let keys: Vec<_> = seeds.iter().map(|&seed| Key::new(self.codes, symbols(seed))).collect();
        let (mut listed, mut frequent) = (Vec::with_capacity(seeds.len()), Vec::new());
        for ((seed, key), found) in seeds.drain(..).zip(&keys).zip(tree.search(text, &keys)?) {
            let Located { ranks, verified } = found;
            if ranks.end.saturating_sub(ranks.start) <= FEW_ROWS {
                listed.push((seed, ranks));
            } else if verified || {
                let at = cover.position(tree.sample(Rank(ranks.start))?);
                text.common_bits(at, self.codes, symbols(seed))? == key.bits()
            } {
                let before = self.codes.slice(seed.offset - seed.reach..seed.offset);
                frequent.push((seed, ranks, before));
            }
        }
        let start = |(seed, ranks, _): &(Seed, Range<u64>, _)| {
            layers.start(0, Range::clone(ranks), seed.reach)
        };
        let mut walks: Vec<_> = frequent.iter().map(start).collect();
        layers.extend(&mut walks, |number| &frequent[number].2)?;
        for ((seed, ranks, _), walk) in frequent.into_iter().zip(walks) {
            if walk.len() == 0 {
                // A walk through whole symbols has entered the layer in which it has no rows.
                let agreed =
                    walk.layer().saturating_sub(usize::from(layers.levels_per_layer() == 1));
                seeds.push(Seed { reach: agreed.min(seed.reach - 1), ..seed });
            } else if ranks.end - ranks.start <= MAX_ROWS {
                listed.push((seed, ranks));
            } else {
                let offset = self.start + seed.offset as u64;
                let end = (seed.offset + self.probe_len).min(self.codes.len());
                crowded.push(offset - seed.reach as u64..self.start + end as u64);
            }
        }
        Ok(listed)
    }

    /// Appends the rows that the cover and the screen do not rule out.
    fn list(
        &self,
        listed: &[(Seed, Range<u64>)],
        passing: &[bool],
        candidates: &mut Vec<Candidate>,
    ) -> Result<()> {
        let (Segment { cover, tree, .. }, screen) = (&*self.searcher.segment, self.screen());
        for (seed, ranks) in listed {
            tree.for_leaves(ranks.clone(), |leaf, ranks| {
                for sample in ranks.map(|rank| leaf.sample(Rank(rank))) {
                    let seed =
                        Seed { reach: seed.reach.min(cover.gap_before(sample) - 1), ..*seed };
                    let (at, end) = (cover.position(sample).0, self.end_of(seed));
                    let next = seed.offset + cover.gap_before(Sample(sample.0 + 1));
                    let lacks_next =
                        next + screen.window() <= end && passing.get(next) == Some(&false);
                    if end <= self.codes.len() && !lacks_next {
                        candidates.push(Candidate { seed, at });
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Appends the matches through the candidates that hold a probe, each once.
    fn compare(&self, mut candidates: Vec<Candidate>, matches: &mut Vec<ExactMatch>) -> Result<()> {
        let (text, codes) = (&self.searcher.segment.text, self.codes);
        candidates.sort_unstable_by_key(|candidate| (candidate.diagonal(), candidate.seed.offset));
        text.fetch(candidates.iter().map(|candidate| Position(candidate.at)), [])?;
        // The diagonal of the last comparison, and the offset up to which it agreed.
        let mut compared = None;
        for candidate @ &Candidate { seed: Seed { offset, reach }, at } in &candidates {
            if compared
                .is_some_and(|(diagonal, end)| diagonal == candidate.diagonal() && offset < end)
            {
                continue;
            }
            let agreed = text.common_bits(Position(at), codes, offset..codes.len())?;
            let agreed = agreed / u64::from(codes.width());
            if agreed as usize + reach < self.probe_len {
                continue;
            }
            // Most candidates fail just before the sample, which is cheaper to see than how far
            // they agree there.
            let missing = self.probe_len.saturating_sub(agreed as usize);
            let from = Position(at.saturating_sub(missing as u64));
            let bits = missing as u64 * u64::from(codes.width());
            if text.common_bits(from, codes, offset - missing..offset)? < bits {
                continue;
            }
            let room = self.searcher.room_around(Position(at))?;
            let right = agreed.min(room.end - at);
            compared = Some((candidate.diagonal(), offset + right as usize));
            let before = (offset as u64).saturating_sub(at - room.start)..offset as u64;
            let left = Needle::Packed(codes).common_suffix(text, Position(at), before)?;
            if right > 0 && left + right >= self.probe_len as u64 {
                let offset = self.start + offset as u64;
                matches.push(ExactMatch {
                    span: offset - left..offset + right,
                    at: Position(at - left),
                });
            }
        }
        Ok(())
    }
}
