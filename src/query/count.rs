//! Counting without listing: every occurrence lies in one of a few disjoint ranges of rows.
//!
//! An occurrence whose first sample is at offset `i`, its *shift*, is a row of the tree that
//! starts with the rest of the pattern, extended to the left through `i` layers. One with no
//! sample inside is a row of a higher layer, extended by the whole pattern. All of these searches
//! advance together, so that each round's reads go out at once.
//!
//! A handful of rows is cheaper to compare with the text than to take through the layers. Most are
//! ruled out unread: the sample before is too near, or the leaf's fingerprint of the preceding
//! symbol is wrong.

use std::ops::Range;

use super::Strategy;
use super::jump::{self, Jumper};
use super::locate::Matches;
use super::needle::Needle;
use super::witness::Witnesses;
use crate::Result;
use crate::ids::{Position, Rank};
use crate::storage::fetch;
use crate::structures::layers::Walk;
use crate::structures::segment::Segment;
use crate::structures::tree::{Key, Located};
use crate::text::{Packed, count_crossing};

/// Longer ranges go through the layers without a look at their rows.
const MAX_SIFTED_ROWS: u64 = 64;

/// Raw matches. Those of one search are disjoint.
#[derive(Clone, Debug)]
pub(crate) enum Found {
    Rows(Walk),
    At(Position),
}

impl Found {
    pub fn len(&self) -> u64 {
        match self {
            Self::Rows(walk) => walk.len(),
            Self::At(_) => 1,
        }
    }
}

/// The raw matches of a pattern that is not empty.
pub(crate) fn find(segment: &Segment, pattern: &Packed, strategy: Strategy) -> Result<Vec<Found>> {
    let len = pattern.len() as u64;
    if !jump::is_chosen(segment, strategy, len) {
        return descend(segment, pattern);
    }
    let (needle, witnesses) = (Needle::Packed(pattern), &mut Witnesses::default());
    let found = Jumper { segment, needle, witnesses }.find(0..len, strategy)?;
    Ok(found.map_or_else(Vec::new, |(found, _)| found))
}

/// How many of the raw matches of `pattern` lie inside a document. All do, unless it holds a
/// symbol that doubles as the separator. Then it looks at the matches or at the borders, whichever
/// are fewer, in `memory` bytes.
pub(crate) fn occurrences(
    segment: &Segment,
    pattern: &Packed,
    found: Vec<Found>,
    memory: usize,
) -> Result<u64> {
    let Segment { text, documents, .. } = segment;
    let (raw, len) = (found.iter().map(Found::len).sum::<u64>(), pattern.len() as u64);
    if raw == 0 || !text.alphabet().may_cross(pattern) {
        return Ok(raw);
    }
    if raw > documents.count() {
        let missed = || text.section().corrupt("it has matches that the index does not");
        return raw.checked_sub(count_crossing(text, documents, pattern)?).ok_or_else(missed);
    }
    Matches::new(found, pattern, len).count_inside(segment, memory)
}

/// Finds the raw matches by one descent of the tree for each shift.
pub(super) fn descend(segment: &Segment, pattern: &Packed) -> Result<Vec<Found>> {
    let shifts = 0..pattern.len().min(segment.cover.max_gap());
    let keys: Vec<Key> = shifts.map(|shift| Key::new(pattern, shift..pattern.len())).collect();
    resolve(segment, pattern, &segment.tree.search(&segment.text, &keys)?)
}

/// Turns the rows of each shift, in order, into raw matches. If all are verified, `pattern` may
/// be cut after as many symbols as the cover's longest gap.
pub(crate) fn resolve(
    segment: &Segment,
    pattern: &Packed,
    shifts: &[Located],
) -> Result<Vec<Found>> {
    let (text, layers) = (&segment.text, &segment.layers);
    let matches = |start: u64, symbols: Range<usize>| -> Result<bool> {
        let bits = symbols.len() as u64 * u64::from(pattern.width());
        Ok(text.common_bits(Position(start + symbols.start as u64), pattern, symbols)? == bits)
    };
    let block = |at: u64| (text.section(), text.block_of(Position(at)));

    let (mut starts, mut plans) = (Vec::new(), Vec::with_capacity(shifts.len()));
    for (shift, located) in shifts.iter().enumerate() {
        plans.extend(plan(segment, pattern, shift, located, &mut starts)?);
    }
    fetch(plans.iter().filter_map(|plan| plan.probe).map(|at| block(at.0)))?;
    let (mut walks, mut candidates) = (Vec::new(), Vec::new());
    for Plan { shift, probe, route } in plans {
        if let Some(Position(at)) = probe
            && text.common_bits(Position(at), pattern, shift..pattern.len())?
                < (pattern.len() - shift) as u64 * u64::from(pattern.width())
        {
            continue;
        }
        match route {
            Route::Layers(ranks) => walks.push(layers.start(0, ranks, shift)),
            Route::Text(listed) => candidates.extend(starts[listed].iter().map(|&at| (at, shift))),
        }
    }
    for layer in 0..segment.cover.max_gap().saturating_sub(pattern.len()) {
        walks.push(layers.start(layer, 0..layers.len(layer), pattern.len()));
    }

    let first_steps = walks.iter().flat_map(|walk| layers.blocks(walk));
    fetch(candidates.iter().map(|&(start, _)| block(start)).chain(first_steps))?;
    let mut found = Vec::with_capacity(walks.len() + candidates.len());
    for (start, shift) in candidates {
        if matches(start, 0..shift)? {
            found.push(Found::At(Position(start)));
        }
    }
    layers.extend(&mut walks, pattern)?;
    found.extend(walks.into_iter().filter(|walk| walk.len() > 0).map(Found::Rows));
    Ok(found)
}

/// What is left to do for one shift.
struct Plan {
    shift: usize,
    /// A sample that shows whether a blind search's rows start with the rest of the pattern.
    probe: Option<Position>,
    route: Route,
}

/// How the symbols before the sample are matched.
enum Route {
    /// By extending these ranks.
    Layers(Range<u64>),
    /// By comparing at this part of the list of starts.
    Text(Range<usize>),
}

/// If `ranks` are few, adds to `starts` those of the matches that they may lead to, and says so.
#[inline]
fn sift(
    Segment { cover, tree, .. }: &Segment,
    pattern: &Packed,
    shift: usize,
    ranks: &Range<u64>,
    starts: &mut Vec<u64>,
) -> Result<bool> {
    if ranks.is_empty() || shift == 0 || ranks.end - ranks.start > MAX_SIFTED_ROWS {
        return Ok(ranks.is_empty());
    }
    let wanted = tree.fingerprint(pattern.code(shift - 1));
    tree.for_leaves(ranks.clone(), |leaf, ranks| {
        for (sample, fingerprint) in ranks.map(|rank| leaf.entry(Rank(rank))) {
            if fingerprint == wanted && cover.gap_before(sample) > shift {
                starts.push(cover.position(sample).0 - shift as u64);
            }
        }
        Ok(())
    })?;
    Ok(true)
}

/// Whether the leaves show that the first `shift` symbols of `pattern` precede none of `ranks`.
pub(super) fn is_ruled_out(
    segment: &Segment,
    pattern: &Packed,
    shift: usize,
    ranks: &Range<u64>,
) -> Result<bool> {
    let mut starts = Vec::new();
    Ok(sift(segment, pattern, shift, ranks, &mut starts)? && starts.is_empty())
}

/// Returns nothing if no row can be a match.
fn plan(
    segment: &Segment,
    pattern: &Packed,
    shift: usize,
    Located { ranks, verified }: &Located,
    starts: &mut Vec<u64>,
) -> Result<Option<Plan>> {
    let Segment { cover, tree, text, .. } = segment;
    let (first, mut route) = (starts.len(), Route::Layers(ranks.clone()));
    if sift(segment, pattern, shift, ranks, starts)? {
        if starts.len() == first {
            return Ok(None);
        }
        if starts.len() - first <= shift + usize::from(!verified) {
            route = Route::Text(first..starts.len());
            starts[first..].iter().for_each(|&start| text.prefetch(Position(start)));
        }
    }
    let probe = match starts.get(first) {
        _ if *verified => None,
        Some(start) => Some(Position(start + shift as u64)),
        None => Some(cover.position(tree.sample(Rank(ranks.start))?)),
    };
    probe.iter().for_each(|&at| text.prefetch(at));
    Ok(Some(Plan { shift, probe, route }))
}
