//! Choosing the seeds of a near search, or a scan, by the work that each would take.
//!
//! Work is counted in comparisons of one symbol during a scan.

use std::ops::Range;
use std::sync::Arc;

use super::motif::{CodedMotif, Motif};
use crate::Result;
use crate::query::searcher::Searcher;
use crate::query::strategy::Strategy;
use crate::structures::segment::{Segment, Strays};
use crate::text::{Alphabet, Packed, SymbolKind};

/// A search that would take more work than this, over all segments, is refused.
pub(crate) const MAX_WORK: f64 = 5e10;

/// The work of searching for one spelling.
const SEARCH_WORK: f64 = 3000.0;
/// The work of finding and comparing one of its hits: by selects, and where positions are stored.
const HIT_WORK: f64 = 10_000.0;
const STORED_HIT_WORK: f64 = 1000.0;

/// The rarest codes are strays as long as they have no more occurrences than this together.
const MAX_STRAYS: u64 = 64;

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
    /// The part of it in which they may lie.
    pub loose: Range<usize>,
}

/// How one segment is searched.
#[derive(Clone, Debug)]
pub(crate) struct NearPlan {
    /// None stands for a scan.
    pub(super) seeds: Option<Vec<Seed>>,
    /// The text around each is compared. No spelling of a seed holds one.
    pub(super) strays: Arc<Strays>,
    pub work: f64,
    /// The start and the mismatches of each raw match, if a shared scan has found them.
    pub(super) found: Option<Vec<(u64, u32)>>,
}

/// A guess at the text: random, over as many symbols as gives it the entropy of real text.
struct Model {
    symbols: f64,
    /// The codes that a mismatch may be.
    codes: f64,
    len: f64,
    hit_work: f64,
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
    /// The cheapest way to the near matches of `motif`. It counts one spelling of each seed. Only
    /// the automatic strategy chooses a scan where seeds would do.
    pub fn plan_near(&self, motif: &Motif) -> Result<NearPlan> {
        let Segment { text, layers, .. } = &*self.segment;
        let (alphabet, motif) = (text.alphabet(), motif.encode(text.alphabet()));
        let strays = if motif.mismatches > 0 { self.strays()? } else { Arc::default() };
        let (symbols, codes) = match alphabet.kind() {
            SymbolKind::Byte => (4.0, (codes_in_use(alphabet).count() - strays.codes.len()) as f64),
            _ => (32.0, f64::from(alphabet.width()).exp2()),
        };
        let hit_work = if layers.stored_samples().is_some() { STORED_HIT_WORK } else { HIT_WORK };
        let len = text.shape().len as f64;
        let model = Model { symbols: codes.clamp(2.0, symbols), codes, len, hit_work };
        // A scan leaves a place at its first mismatch too many.
        let scan = NearPlan {
            seeds: None,
            strays: Arc::default(),
            found: None,
            work: len * (motif.mismatches + 2) as f64,
        };
        let may_scan = self.settings.strategy == Strategy::Auto;
        let mut best =
            NearPlan { work: if may_scan { scan.work } else { MAX_WORK }, ..scan.clone() };

        let allowances = 0..=motif.mismatches.min(MAX_SEED_MISMATCHES);
        let mut plans: Vec<_> =
            allowances.filter_map(|most| model.disjoint_seeds(&motif, most)).collect();
        plans.extend(model.overlapping_seeds(&motif));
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
                    work += hit_work * self.raw_matches(&spelling)?.total() as f64;
                }
            }
            if work < best.work {
                best = NearPlan { seeds: Some(seeds), strays: strays.clone(), work, found: None };
            }
        }
        Ok(if best.seeds.is_some() { best } else { scan })
    }

    fn strays(&self) -> Result<Arc<Strays>> {
        if let Some(known) = &*self.segment.strays.lock() {
            return Ok(Arc::clone(known));
        }
        let (codes, mut positions) = (self.rarest_codes()?, Vec::new());
        for &code in &codes {
            let matches =
                self.raw_matches(&Packed::new(self.segment.text.shape().width, [code]))?;
            self.visit_starts(matches, &mut |at| {
                positions.push(at);
                Ok(true)
            })?;
        }
        Ok(Arc::clone(self.segment.strays.lock().insert(Arc::new(Strays { codes, positions }))))
    }

    /// Only a small alphabet is worth a count of each code.
    fn rarest_codes(&self) -> Result<Vec<u32>> {
        let alphabet = self.segment.text.alphabet();
        if alphabet.width() >= u8::BITS {
            return Ok(Vec::new());
        }
        let count =
            |code| Ok((self.raw_matches(&Packed::new(alphabet.width(), [code]))?.total(), code));
        let (mut counts, mut total) =
            (codes_in_use(alphabet).map(count).collect::<Result<Vec<_>>>()?, 0);
        counts.sort_unstable();
        let rarest = counts.into_iter().take_while(|(count, _)| {
            total += count;
            total <= MAX_STRAYS
        });
        Ok(rarest.map(|(_, code)| code).collect())
    }
}

impl Model {
    /// How many symbols' worth of rarity a position adds: one if it allows a single symbol.
    fn rarity(&self, allowed: &[u32]) -> f64 {
        1.0 - (allowed.len() as f64).clamp(1.0, self.symbols).log(self.symbols)
    }

    /// The fewest seeds of up to `most` mismatches that find every match, and their work.
    fn disjoint_seeds(&self, motif: &CodedMotif, most: usize) -> Option<(Vec<Seed>, f64)> {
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
            seeds.push(Seed { loose: span.clone(), span, mismatches });
            work += own;
        }
        Some((seeds, work))
    }

    /// Seeds for a pattern so short that its halves are frequent. Either end is allowed one
    /// mismatch less than the pattern, and a match that neither finds has all in their overlap.
    fn overlapping_seeds(&self, motif: &CodedMotif) -> Option<(Vec<Seed>, f64)> {
        let (len, most) = (motif.len(), motif.mismatches);
        if !(1..=MAX_SEED_MISMATCHES).contains(&most) || len > MAX_SEED_LEN {
            return None;
        }
        let plan = |end_len: usize| {
            let end = |span: Range<usize>| Seed { loose: span.clone(), span, mismatches: most - 1 };
            let whole = Seed { span: 0..len, mismatches: most, loose: len - end_len..end_len };
            let seeds = vec![end(0..end_len), end(len - end_len..len), whole];
            let work =
                seeds.iter().filter_map(|seed| self.works(motif, seed.clone()).last()).sum::<f64>();
            (seeds, work)
        };
        (len / 2 + 1..len).map(plan).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The part of `piece` that is the least work as a seed. It leaves out runs of N, for one.
    fn cheapest_part(
        &self,
        motif: &CodedMotif,
        piece: Range<usize>,
        mismatches: usize,
    ) -> Option<(Range<usize>, f64)> {
        let parts = piece.clone().flat_map(|start| {
            let span = start..piece.end.min(start + MAX_SEED_LEN);
            let works = self.works(motif, Seed { loose: span.clone(), span, mismatches });
            (start + 1..).zip(works).map(move |(end, work)| (start..end, work))
        });
        parts.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The work of each prefix of a seed, the shortest first.
    fn works(&self, motif: &CodedMotif, seed: Seed) -> impl Iterator<Item = f64> {
        // For each number of mismatches: the spellings, and the share of places that hold one.
        let mut spellings = [0.0; MAX_SEED_MISMATCHES + 1];
        spellings[0] = 1.0;
        let (mut shares, Seed { span, mismatches, loose }) = (spellings, seed);
        span.map(move |at| {
            let allowed = motif.positions[at].len() as f64;
            let (chance, may_differ) =
                ((allowed / self.symbols).min(1.0), f64::from(loose.contains(&at)));
            extend(
                &mut spellings[..=mismatches],
                allowed,
                may_differ * (self.codes - allowed).max(0.0),
            );
            extend(&mut shares[..=mismatches], chance, may_differ * (1.0 - chance));
            SEARCH_WORK * spellings.iter().sum::<f64>()
                + self.hit_work * self.len * shares.iter().sum::<f64>()
        })
    }
}

/// Adds a position to weights that are listed by their number of mismatches.
fn extend(weights: &mut [f64], matching: f64, differing: f64) {
    for mismatches in (0..weights.len()).rev() {
        let one_fewer = mismatches.checked_sub(1).map_or(0.0, |fewer| weights[fewer]);
        weights[mismatches] = weights[mismatches] * matching + one_fewer * differing;
    }
}
