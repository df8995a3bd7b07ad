//! Choosing the seeds of a near search, or a scan, by the work that each would take.
//!
//! Work is counted in comparisons of one symbol during a scan.

use std::ops::Range;

use super::motif::{CodedMotif, Motif};
use crate::Result;
use crate::query::searcher::Searcher;
use crate::text::{Alphabet, Packed, SymbolKind};

/// A search that would take more work than this, over all segments, is refused.
pub(crate) const MAX_WORK: f64 = 5e10;

/// The work of searching for one spelling, and of listing and comparing one of its hits.
const SEARCH_WORK: f64 = 2000.0;
const HIT_WORK: f64 = 1000.0;

/// The most mismatches that one seed is allowed.
const MAX_SEED_MISMATCHES: usize = 3;
/// A longer seed is hardly any rarer.
const MAX_SEED_LEN: usize = 32;
/// A piece is made this many symbols longer for each mismatch that it is allowed.
const SYMBOLS_PER_MISMATCH: f64 = 2.5;

/// A part of the pattern, all of whose spellings with up to `mismatches` are searched for.
#[derive(Clone, Debug)]
pub(super) struct Seed {
    pub span: Range<usize>,
    pub mismatches: usize,
}

/// How one segment is searched.
#[derive(Clone, Debug)]
pub(crate) struct NearPlan {
    /// None stands for a scan.
    pub(super) seeds: Option<Vec<Seed>>,
    pub work: f64,
}

/// A guess at the text: random, over as many symbols as gives it the entropy of real text.
struct Model {
    symbols: f64,
    /// The codes that a mismatch may be.
    codes: f64,
    len: f64,
}

/// Every code that a document may hold.
pub(super) fn codes_in_use(alphabet: &Alphabet) -> Box<dyn Iterator<Item = u32> + '_> {
    if alphabet.kind() != SymbolKind::Byte {
        let ids = 0..=u32::MAX >> (u32::BITS - alphabet.width());
        return Box::new(ids.filter_map(|id| alphabet.code(id)));
    }
    let bytes = (0..=u8::MAX).filter(|byte| !alphabet.ignores_case() || !byte.is_ascii_lowercase());
    Box::new(bytes.filter_map(|byte| alphabet.code(byte.into())))
}

impl Searcher {
    /// The cheapest way to the near matches of `motif`. It counts one spelling of each seed.
    pub fn plan_near(&self, motif: &Motif) -> Result<NearPlan> {
        let text = &self.segment.text;
        let (alphabet, motif) = (text.alphabet(), motif.encode(text.alphabet()));
        let (symbols, codes) = match alphabet.kind() {
            SymbolKind::Byte => (4.0, codes_in_use(alphabet).count() as f64),
            _ => (32.0, f64::from(alphabet.width()).exp2()),
        };
        let model =
            Model { symbols: codes.clamp(2.0, symbols), codes, len: text.shape().len as f64 };
        // A scan leaves a place at its first mismatch too many.
        let mut best = NearPlan { seeds: None, work: model.len * (motif.mismatches + 2) as f64 };

        let allowances = 0..=motif.mismatches.min(MAX_SEED_MISMATCHES);
        let mut plans: Vec<_> = allowances.filter_map(|most| model.seeds(&motif, most)).collect();
        plans.sort_by(|a, b| a.1.total_cmp(&b.1));
        for (seeds, mut work) in plans {
            if work >= best.work {
                break;
            }
            // Real text repeats itself, so a seed can be far more frequent than the model says.
            for Seed { span, .. } in &seeds {
                let codes = motif.positions[span.clone()].iter().map_while(|codes| codes.first());
                let spelling = Packed::new(alphabet.width(), codes.copied());
                if spelling.len() == span.len() {
                    work += HIT_WORK * self.raw_matches(&spelling)?.total() as f64;
                }
            }
            if work < best.work {
                best = NearPlan { seeds: Some(seeds), work };
            }
        }
        Ok(best)
    }
}

impl Model {
    /// How many symbols' worth of rarity a position adds: one if it allows a single symbol.
    fn rarity(&self, allowed: &[u32]) -> f64 {
        1.0 - (allowed.len() as f64).clamp(1.0, self.symbols).log(self.symbols)
    }

    /// The fewest seeds of up to `most` mismatches that find every match, and their work.
    fn seeds(&self, motif: &CodedMotif, most: usize) -> Option<(Vec<Seed>, f64)> {
        let pieces = (motif.mismatches + 1).div_ceil(most + 1);
        let spare = motif.mismatches + 1 - pieces;
        let rarity: f64 = motif.positions.iter().map(|allowed| self.rarity(allowed)).sum();
        let share = (rarity - SYMBOLS_PER_MISMATCH * spare as f64) / pieces as f64;
        let (mut seeds, mut work, mut end, mut missing) = (Vec::new(), 0.0, 0, 0.0);
        for piece in 0..pieces {
            let (start, mismatches) = (end, (spare + piece) / pieces);
            missing += share + SYMBOLS_PER_MISMATCH * mismatches as f64;
            while end < motif.len() && (missing >= 0.5 || piece + 1 == pieces) {
                missing -= self.rarity(&motif.positions[end]);
                end += 1;
            }
            let (span, own) = self.cheapest_part(motif, start..end, mismatches)?;
            seeds.push(Seed { span, mismatches });
            work += own;
        }
        Some((seeds, work))
    }

    /// The part of `piece` that is the least work as a seed. It leaves out runs of N, for one.
    fn cheapest_part(
        &self,
        motif: &CodedMotif,
        piece: Range<usize>,
        mismatches: usize,
    ) -> Option<(Range<usize>, f64)> {
        let mut best: Option<(Range<usize>, f64)> = None;
        for start in piece.clone() {
            // For each number of mismatches: the spellings, and the share of places that hold one.
            let mut spellings = [0.0; MAX_SEED_MISMATCHES + 1];
            spellings[0] = 1.0;
            let mut shares = spellings;
            for at in start..piece.end.min(start + MAX_SEED_LEN) {
                let allowed = motif.positions[at].len() as f64;
                let chance = (allowed / self.symbols).min(1.0);
                extend(&mut spellings[..=mismatches], allowed, self.codes - allowed);
                extend(&mut shares[..=mismatches], chance, 1.0 - chance);
                let work = SEARCH_WORK * spellings.iter().sum::<f64>()
                    + HIT_WORK * self.len * shares.iter().sum::<f64>();
                if best.as_ref().is_none_or(|best| work < best.1) {
                    best = Some((start..at + 1, work));
                }
            }
        }
        best
    }
}

/// Adds a position to weights that are listed by their number of mismatches.
fn extend(weights: &mut [f64], matching: f64, differing: f64) {
    for mismatches in (0..weights.len()).rev() {
        let one_fewer = mismatches.checked_sub(1).map_or(0.0, |fewer| weights[fewer]);
        weights[mismatches] = weights[mismatches] * matching + one_fewer * differing;
    }
}
