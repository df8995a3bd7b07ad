//! The search by descents: every occurrence lies in one of a few disjoint ranges of rows.
//!
//! An occurrence whose first sample is at offset `i`, its *shift*, is a row of the tree that
//! starts with the rest of the pattern, extended to the left by backward search through `i` layers.
//! One with no sample inside is a row of a higher layer, extended by the whole pattern. All of these searches
//! advance together, so that each round's reads go out at once.
//!
//! The screen spares a long pattern most descents, and a shortcut a short one its first steps.
//! A handful of rows is cheaper to compare with the text than to take through the layers, and most
//! are ruled out unread.

use std::ops::Range;

use super::found::Found;
use super::prune::{self, Plan, Route};
use super::strategy::Strategy;
use crate::Result;
use crate::ids::Position;
use crate::storage::fetch;
use crate::structures::segment::Segment;
use crate::structures::shortcuts::Shortcut;
use crate::structures::tree::{Key, Located};
use crate::text::Packed;

/// Finds the raw matches by one descent of the tree for each shift that `shortcut` leaves.
pub(super) fn descend(
    segment: &Segment,
    pattern: &Packed,
    strategy: Strategy,
    shortcut: Option<&Shortcut>,
) -> Result<Vec<Found>> {
    let shifts = pattern.len() - shortcut.map_or(0, |shortcut| shortcut.len);
    resolve(segment, pattern, &search_shifts(segment, pattern, shifts, strategy)?, shortcut)
}

/// The rows that start with each of the first `shifts` suffixes of `pattern`, as far as the cover's
/// longest gap. A search that may choose asks the screen first.
pub(super) fn search_shifts(
    Segment { cover, text, tree, screen, .. }: &Segment,
    pattern: &Packed,
    shifts: usize,
    strategy: Strategy,
) -> Result<Vec<Located>> {
    let shifts = shifts.min(cover.max_gap());
    let passing =
        if strategy == Strategy::Auto { screen.passing(pattern, shifts)? } else { Vec::new() };
    let passing = (0..shifts).filter(|&shift| passing.get(shift) != Some(&false));
    let mut keys = Vec::with_capacity(shifts);
    keys.extend(passing.clone().map(|shift| Key::new(pattern, shift..pattern.len())));
    let mut located = vec![Located::default(); shifts];
    passing.zip(tree.search(text, &keys)?).for_each(|(shift, found)| located[shift] = found);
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
    let (text, layers) = (&segment.text, &segment.layers);
    let matches = |at: u64, symbols: Range<usize>| -> Result<bool> {
        let bits = symbols.len() as u64 * u64::from(pattern.width());
        Ok(text.common_bits(Position(at), pattern, symbols)? == bits)
    };
    let block = |at: u64| text.block(Position(at));

    let (plans, starts) = prune::plan(segment, shifts)?;
    let probes = plans.iter().filter_map(|plan| plan.probe);
    probes.clone().for_each(|at| text.prefetch(at));
    fetch(probes.map(|at| block(at.0)))?;
    let (mut walks, mut candidates) = (Vec::new(), Vec::new());
    for Plan { shift, probe, route } in plans {
        if let Some(Position(at)) = probe
            && !matches(at, shift..pattern.len())?
        {
            continue;
        }
        match route {
            Route::Layers(ranks) => walks.push(layers.start(0, ranks, shift)),
            Route::Text(listed) => candidates.extend(starts[listed].iter().map(|&at| (at, shift))),
        }
    }
    let unmatched = pattern.len() - shortcut.map_or(0, |shortcut| shortcut.len);
    for layer in 0..segment.cover.max_gap().saturating_sub(unmatched) {
        let rows = shortcut.map_or(0..layers.len(layer), |shortcut| shortcut.rows(layer));
        walks.push(layers.start(layer, rows, unmatched));
    }

    candidates.iter().for_each(|&(start, _)| text.prefetch(Position(start)));
    let first_steps = walks.iter().flat_map(|walk| layers.blocks(walk, pattern));
    fetch(candidates.iter().map(|&(start, _)| block(start)).chain(first_steps))?;
    let mut found = Vec::with_capacity(walks.len() + candidates.len());
    for (start, shift) in candidates {
        if matches(start, 0..shift)? {
            found.push(Found::At(Position(start)));
        }
    }
    layers.extend(&mut walks, |_| pattern)?;
    found.extend(walks.into_iter().filter(|walk| walk.len() > 0).map(Found::Rows));
    Ok(found)
}
