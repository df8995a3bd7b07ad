//! A second difference cover, of the periods of the first. The inverse array keeps the ranks of
//! these periods only.
//!
//! Once two positions are on samples, a shift by whole periods leaves them there. So some such
//! shift, below the second cover's modulus, takes both to periods that are kept.

use std::ops::Range;

use crate::cover::Cover;
use crate::ids::Sample;

/// Singer's perfect difference sets, each after its modulus. The first keeps every period.
const SETS: [(u64, &[u64]); 9] = [
    (1, &[0]),
    (3, &[0, 1]),
    (7, &[0, 1, 3]),
    (13, &[0, 1, 3, 9]),
    (21, &[0, 1, 4, 14, 16]),
    (31, &[0, 1, 3, 8, 12, 18]),
    (57, &[0, 1, 3, 13, 32, 36, 43, 52]),
    (73, &[0, 1, 3, 7, 15, 31, 36, 54, 63]),
    (91, &[0, 1, 3, 9, 27, 49, 56, 61, 77, 81]),
];

#[derive(Clone, Copy)]
pub(super) struct PeriodCover {
    pub modulus: u64,
    /// A bit for each period below the modulus that is kept.
    kept: u128,
    samples_per_period: u64,
}

impl PeriodCover {
    /// The sparsest cover whose modulus is at most `limit`, or else the one that keeps all.
    pub fn within(limit: u64, cover: &Cover) -> Self {
        let (modulus, set) = SETS.into_iter().rfind(|set| set.0 <= limit).unwrap_or(SETS[0]);
        let kept = set.iter().map(|period| 1 << period).sum();
        Self { modulus, kept, samples_per_period: cover.residues().len() as u64 }
    }

    fn keeps_period(&self, period: u64) -> bool {
        self.kept >> (period % self.modulus) & 1 == 1
    }

    pub fn keeps(&self, sample: Sample) -> bool {
        self.keeps_period(sample.0 / self.samples_per_period)
    }

    /// How many samples before this one are kept.
    #[inline]
    pub fn kept_before(&self, Sample(sample): Sample) -> u64 {
        let (period, residue) =
            (sample / self.samples_per_period, sample % self.samples_per_period);
        let earlier = (self.kept & ((1 << (period % self.modulus)) - 1)).count_ones();
        let periods =
            period / self.modulus * u64::from(self.kept.count_ones()) + u64::from(earlier);
        periods * self.samples_per_period + if self.keeps_period(period) { residue } else { 0 }
    }

    /// The kept runs of `samples`, ascending.
    pub fn runs(self, samples: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let (Range { start, end }, len) = (samples, self.samples_per_period);
        let kept =
            (start / len..end.div_ceil(len)).filter(move |&period| self.keeps_period(period));
        kept.map(move |period| start.max(period * len)..end.min((period + 1) * len))
    }

    /// The fewest periods by which both samples must move on to be kept.
    pub fn periods_to_meet(&self, samples: [Sample; 2]) -> u64 {
        let [a, b] = samples.map(|Sample(sample)| {
            let offset = sample / self.samples_per_period % self.modulus;
            self.kept >> offset | self.kept << (self.modulus - offset)
        });
        (a & b).trailing_zeros().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_two_samples_meet_in_kept_periods() {
        for (modulus, _) in SETS {
            let periods = PeriodCover::within(modulus, &Cover::new(0));
            for (a, b) in (0..modulus).flat_map(|a| (0..modulus).map(move |b| (3 * a, 3 * b + 902)))
            {
                let meets =
                    |shift: &u64| [a, b].iter().all(|x| periods.keeps(Sample(x + 3 * shift)));
                let shift = periods.periods_to_meet([a, b].map(Sample));
                assert_eq!(Some(shift), (0..modulus).find(meets));
            }
            let kept: Vec<u64> = (0..700).filter(|&x| periods.keeps(Sample(x))).collect();
            assert!(periods.runs(1..700).flatten().eq(kept[1..].iter().copied()));
            let before = |x| kept.partition_point(|&kept| kept < x) as u64;
            assert!((0..700).all(|x| periods.kept_before(Sample(x)) == before(x)));
        }
    }
}
