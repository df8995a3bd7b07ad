//! The search by descents: every occurrence lies in one of a few disjoint ranges of rows.
//!
//! An occurrence whose first sample is at offset `i`, its *shift*, is a row of the tree that
//! starts with the rest of the pattern, extended to the left by backward search through `i` layers.
//! One with no sample inside is a row of a higher layer, extended by the whole pattern. All of
//! these searches advance together, and so do those of a batch of patterns. Each round's reads then
//! go out at once, and its waits for memory overlap.
//!
//! The screen spares a long pattern most descents, and a shortcut a short one its first steps.
//! A handful of rows is cheaper to compare with the text than to take through the layers, and most
//! are ruled out unread.

use super::found::Found;
use super::prune::{Plan, Planner, Route};
use super::strategy::Strategy;
use crate::Result;
use crate::ids::Position;
use crate::structures::segment::Segment;
use crate::structures::shortcuts::Shortcut;
use crate::structures::tree::{Key, Located};
use crate::text::Packed;

/// One pattern of a batch.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub pattern: &'a Packed,
    /// How many of its first symbols `shortcut` leaves to match.
    unmatched: usize,
    shortcut: Option<&'a Shortcut>,
}

impl<'a> Search<'a> {
    pub fn new(pattern: &'a Packed, shortcut: Option<&'a Shortcut>) -> Self {
        let unmatched = pattern.len() - shortcut.map_or(0, |shortcut| shortcut.len);
        Self { pattern, unmatched, shortcut }
    }

    fn shifts(&self, segment: &Segment) -> usize {
        self.unmatched.min(segment.cover.max_gap())
    }
}

/// Finds the raw matches by one descent of the tree for each shift that `shortcut` leaves.
pub(super) fn descend(
    segment: &Segment,
    pattern: &Packed,
    strategy: Strategy,
    shortcut: Option<&Shortcut>,
) -> Result<Vec<Found>> {
    let mut all = Vec::new();
    descend_all(segment, &[Search::new(pattern, shortcut)], strategy, |_, found| all.push(found))?;
    Ok(all)
}

/// The same for a batch. It gives `sink` the raw matches with the numbers of their searches.
pub(super) fn descend_all(
    segment: &Segment,
    searches: &[Search],
    strategy: Strategy,
    sink: impl FnMut(usize, Found),
) -> Result<()> {
    resolve_all(segment, searches, &search_all_shifts(segment, searches, strategy)?, sink)
}

/// The rows that start with each of the first `shifts` suffixes of `pattern`, as far as the cover's
/// longest gap. A search that may choose asks the screen first.
pub(super) fn search_shifts(
    segment: &Segment,
    pattern: &Packed,
    shifts: usize,
    strategy: Strategy,
) -> Result<Vec<Located>> {
    search_all_shifts(segment, &[Search { pattern, unmatched: shifts, shortcut: None }], strategy)
}

/// The rows of each shift, one search after another.
fn search_all_shifts(
    segment @ Segment { text, tree, .. }: &Segment,
    searches: &[Search],
    strategy: Strategy,
) -> Result<Vec<Located>> {
    // One screen serves the batch.
    let shortest = searches.iter().map(|search| search.pattern.len()).min().unwrap_or(0);
    let screen = segment.screen_for(shortest);
    let tested = |search: &Search| match strategy {
        Strategy::Auto => screen.testable(search.pattern, search.shifts(segment)),
        _ => 0,
    };
    let mut traces = Vec::with_capacity(searches.iter().map(tested).sum());
    searches.iter().for_each(|search| screen.trace(search.pattern, tested(search), &mut traces));
    let mut passing = screen.test(&traces)?.into_iter();

    let shifts = searches.iter().map(|search| search.shifts(segment)).sum();
    let (mut keys, mut slots) = (Vec::with_capacity(shifts), Vec::with_capacity(shifts));
    let mut first_slot = 0;
    for search @ Search { pattern, .. } in searches {
        let tested = tested(search);
        for shift in 0..search.shifts(segment) {
            if shift >= tested || passing.next() == Some(true) {
                keys.push(Key::new(pattern, shift..pattern.len()));
                slots.push(first_slot + shift);
            }
        }
        first_slot += search.shifts(segment);
    }
    let mut located = vec![Located::default(); shifts];
    slots
        .into_iter()
        .zip(tree.search(text, &keys)?)
        .for_each(|(slot, found)| located[slot] = found);
    Ok(located)
}

/// Turns the rows of each shift, in order, into raw matches. If all are verified, `pattern` may
/// be cut after as many symbols as the cover's longest gap.
pub(super) fn resolve(
    segment: &Segment,
    pattern: &Packed,
    shifts: &[Located],
    shortcut: Option<&Shortcut>,
) -> Result<Vec<Found>> {
    let mut all = Vec::new();
    resolve_all(segment, &[Search::new(pattern, shortcut)], shifts, |_, found| all.push(found))?;
    Ok(all)
}

/// A place where the first `len` symbols of a search's pattern are still to be compared.
struct Candidate {
    search: usize,
    start: Position,
    len: usize,
}

fn resolve_all(
    segment @ Segment { cover, text, layers, .. }: &Segment,
    searches: &[Search],
    mut shifts: &[Located],
    mut sink: impl FnMut(usize, Found),
) -> Result<()> {
    let agrees = |at: Position, pattern: &Packed, from: usize, to: usize| -> Result<bool> {
        let bits = (to - from) as u64 * u64::from(pattern.width());
        Ok(text.common_bits(at, pattern, from..to)? == bits)
    };

    let mut planner = Planner::default();
    for (number, search) in searches.iter().enumerate() {
        planner.plan(
            segment,
            number,
            shifts.split_off(..search.shifts(segment)).unwrap_or_default(),
        )?;
    }
    let Planner { plans, starts, .. } = planner;
    text.fetch(plans.iter().filter_map(|plan| plan.probe), [])?;

    // Each walk has the number of its search.
    let (mut walks, mut owners, mut candidates) = (Vec::new(), Vec::new(), Vec::new());
    for Plan { search, shift, probe, route } in plans {
        let pattern = searches[search].pattern;
        // A lone candidate is its own probe, so one comparison settles it.
        let is_alone = matches!(&route, Route::Text(listed) if listed.len() == 1);
        if let Some(at) = probe.filter(|_| !is_alone)
            && !agrees(at, pattern, shift, pattern.len())?
        {
            continue;
        }
        match route {
            Route::Layers(ranks) => {
                walks.push(layers.start(0, ranks, shift));
                owners.push(search);
            }
            Route::Text(listed) => {
                let len = if is_alone && probe.is_some() { pattern.len() } else { shift };
                let candidate = |&start: &u64| Candidate { search, start: Position(start), len };
                candidates.extend(starts[listed].iter().map(candidate));
            }
        }
    }
    for (number, &Search { unmatched, shortcut, .. }) in searches.iter().enumerate() {
        for layer in 0..cover.max_gap().saturating_sub(unmatched) {
            let rows = shortcut.map_or(0..layers.len(layer), |shortcut| shortcut.rows(layer));
            walks.push(layers.start(layer, rows, unmatched));
            owners.push(number);
        }
    }

    let pattern_of = |walk: usize| searches[owners[walk]].pattern;
    // A lone search saves a round by asking for its walks' first blocks along with the text.
    let early = if searches.len() == 1 && !candidates.is_empty() { &walks[..] } else { &[] };
    let first_steps = early.iter().flat_map(|walk| layers.blocks(walk, searches[0].pattern));
    text.fetch(candidates.iter().map(|candidate| candidate.start), first_steps)?;
    for Candidate { search, start, len } in candidates {
        if agrees(start, searches[search].pattern, 0, len)? {
            sink(search, Found::At(start));
        }
    }
    layers.extend(&mut walks, pattern_of)?;
    for (walk, search) in walks.into_iter().zip(owners).filter(|(walk, _)| walk.len() > 0) {
        sink(search, Found::Rows(walk));
    }
    Ok(())
}
