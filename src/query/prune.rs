//! Ruling rows out by what their leaves show, before any text or layer is read.
//!
//! A row leads to no match of its shift if the sample before it is too near, or if a later sample
//! of that match is missing from its own shift's rows.

use std::ops::Range;

use crate::Result;
use crate::ids::{Position, Rank, Sample};
use crate::structures::segment::Segment;
use crate::structures::tree::Located;

/// Longer ranges go through the layers without a look at their rows.
const MAX_SIFTED_ROWS: u64 = 64;

/// What is left to do for one shift.
pub(super) struct Plan {
    /// The number of the search, within its batch.
    pub search: usize,
    pub shift: usize,
    /// A sample that shows whether a blind search's rows start with the rest of the pattern.
    pub probe: Option<Position>,
    pub route: Route,
}

/// How the symbols before the sample are matched.
pub(super) enum Route {
    /// By extending these ranks.
    Layers(Range<u64>),
    /// By comparing at this part of the list of starts.
    Text(Range<usize>),
}

/// Gathers the plans of a batch of searches.
#[derive(Default)]
pub(super) struct Planner {
    pub plans: Vec<Plan>,
    pub starts: Vec<u64>,
    /// The listed samples of the current search, and which of them each shift has.
    samples: Vec<Sample>,
    lists: Vec<Range<usize>>,
}

impl Planner {
    /// Adds a plan for each shift of one search that may have a match.
    pub fn plan(&mut self, segment: &Segment, search: usize, shifts: &[Located]) -> Result<()> {
        let (Segment { cover, text, tree, .. }, Self { plans, starts, samples, lists }) =
            (segment, self);
        samples.clear();
        lists.clear();
        samples.reserve(4 * shifts.len());
        lists.reserve(shifts.len());
        for Located { ranks, verified } in shifts {
            let first = samples.len();
            // The rows of a blind search share the key's length, so one stands for many.
            let listed = if is_few(ranks) { ranks.end } else { ranks.start + u64::from(!verified) };
            list(segment, ranks.start..listed, samples)?;
            lists.push(first..samples.len());
        }
        let has_later_samples = |Sample(sample): Sample, start: u64| {
            let later = (sample + 1..tree.rows())
                .map(|later| (later, cover.position(Sample(later)).0 - start));
            later.take_while(|&(_, shift)| shift < shifts.len() as u64).all(|(later, shift)| {
                let Located { ranks, verified } = &shifts[shift as usize];
                *verified
                    || !is_few(ranks)
                    || samples[lists[shift as usize].clone()].contains(&Sample(later))
            })
        };

        for (shift, (Located { ranks, verified }, list)) in shifts.iter().zip(&*lists).enumerate() {
            if ranks.is_empty() {
                continue;
            }
            let (samples, first) = (&samples[list.clone()], starts.len());
            let (mut probe, mut route) =
                (samples.first().map(|&s| cover.position(s)), Route::Layers(ranks.clone()));
            if is_few(ranks) {
                for &sample in samples.iter().filter(|&&sample| cover.gap_before(sample) > shift) {
                    let start = cover.position(sample).0 - shift as u64;
                    starts.extend(has_later_samples(sample, start).then_some(start));
                }
                let listed = &mut starts[first..];
                listed.sort_unstable();
                let Some(start) = listed.first() else { continue };
                probe = Some(Position(start + shift as u64));
                let same_block =
                    |&a: &u64, &b: &u64| text.block(Position(a)).1 == text.block(Position(b)).1;
                if shift > 0
                    && listed.chunk_by(same_block).count() <= shift + usize::from(!verified)
                {
                    route = Route::Text(first..starts.len());
                }
            }
            if *verified || probe.is_some() {
                plans.push(Plan { search, shift, probe: probe.filter(|_| !verified), route });
            }
        }
        Ok(())
    }
}

/// Whether the leaves show that none of `ranks` is the first sample of a match at `shift`.
pub(super) fn is_ruled_out(segment: &Segment, shift: usize, ranks: &Range<u64>) -> Result<bool> {
    if !is_few(ranks) {
        return Ok(false);
    }
    let mut samples = Vec::new();
    list(segment, ranks.clone(), &mut samples)?;
    Ok(samples.into_iter().all(|sample| segment.cover.gap_before(sample) <= shift))
}

fn is_few(ranks: &Range<u64>) -> bool {
    ranks.end.saturating_sub(ranks.start) <= MAX_SIFTED_ROWS
}

#[inline]
fn list(
    Segment { tree, .. }: &Segment,
    ranks: Range<u64>,
    samples: &mut Vec<Sample>,
) -> Result<()> {
    tree.for_leaves(ranks, |leaf, ranks| {
        samples.extend(ranks.map(|rank| leaf.sample(Rank(rank))));
        Ok(())
    })
}
