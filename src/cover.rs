//! The difference cover that picks the sampled positions (Lemmas 1 and 2 of the paper).
//!
//! With parameter `r` it samples `6r + 3` residues of a period of `12r² + 18r + 6`: one position
//! in `2r + 2`. Its tables take a few words per position of the period.

use std::iter::repeat_n;

use crate::ids::{Position, Sample};

/// The largest parameter `r`. It keeps a period's bits, at 32 a symbol, below 2^16.
pub(crate) const MAX_PARAMETER: u32 = 12;

#[derive(Clone, Debug)]
pub(crate) struct Cover {
    parameter: u32,
    residues: Vec<u32>,
    /// For each offset in the period, how many residues lie below it.
    below: Vec<u32>,
    /// For each difference `d`, a residue `x` such that `x + d` is a residue too.
    anchors: Vec<u32>,
    /// `2^64 / residues`, rounded up, which turns the division in `split` into a product.
    reciprocal: u64,
}

impl Cover {
    /// The cover for the paper's `r`, which is at most [`MAX_PARAMETER`].
    pub fn new(parameter: u32) -> Self {
        debug_assert!(parameter <= MAX_PARAMETER);
        let r = parameter;
        let gaps = [
            (1, r),
            (r + 1, 1),
            (2 * r + 1, r),
            (4 * r + 3, 2 * r + 1),
            (2 * r + 2, r + 1),
            (1, r),
        ];
        let mut residues = Vec::new();
        let mut period = 0;
        for gap in gaps.into_iter().flat_map(|(gap, times)| repeat_n(gap, times as usize)) {
            residues.push(period);
            period += gap;
        }
        let below = (0..period).map(|at| residues.partition_point(|&x| x < at) as u32).collect();
        let mut anchors = vec![0; period as usize];
        for &x in &residues {
            for &y in &residues {
                anchors[((y + period - x) % period) as usize] = x;
            }
        }
        let reciprocal = u64::MAX / residues.len() as u64 + 1;
        Self { parameter, residues, below, anchors, reciprocal }
    }

    /// The paper's `r`.
    pub fn parameter(&self) -> u32 {
        self.parameter
    }

    /// The paper's `s`.
    pub fn period(&self) -> u64 {
        self.below.len() as u64
    }

    /// The longest step from one sample to the next, `g = 4r + 3`.
    pub fn max_gap(&self) -> usize {
        4 * self.parameter as usize + 3
    }

    /// The sampled offsets of a period, ascending. The first is zero.
    pub fn residues(&self) -> &[u32] {
        &self.residues
    }

    /// The period that holds `sample`, and its index in [`Self::residues`].
    #[inline]
    pub fn split(&self, sample: Sample) -> (u64, usize) {
        // Exact below 2^57, since the divisor is below 2^7.
        let period = ((u128::from(sample.0) * u128::from(self.reciprocal)) >> 64) as u64;
        (period, (sample.0 - period * self.residues.len() as u64) as usize)
    }

    #[inline]
    pub fn position(&self, sample: Sample) -> Position {
        let (period, residue) = self.split(sample);
        Position(period * self.period() + u64::from(self.residues[residue]))
    }

    /// The positions of `first` and of all samples after it.
    #[inline(always)]
    pub fn positions(&self, first: Sample) -> impl Iterator<Item = Position> {
        let (period, mut residue) = self.split(first);
        let mut base = period * self.period();
        std::iter::repeat_with(move || {
            let position = Position(base + u64::from(self.residues[residue]));
            residue += 1;
            if residue == self.residues.len() {
                (base, residue) = (base + self.period(), 0);
            }
            position
        })
    }

    /// The first sample at or after `position`. Its number is that of the samples before it.
    #[inline]
    pub fn next_sample(&self, position: Position) -> Sample {
        let (period, offset) = (position.0 / self.period(), position.0 % self.period());
        Sample(period * self.residues.len() as u64 + u64::from(self.below[offset as usize]))
    }

    /// The step from the previous sample to `sample`; one for the first, which has none.
    #[inline]
    pub fn gap_before(&self, sample: Sample) -> usize {
        match sample.0.checked_sub(1) {
            Some(previous) => {
                (self.position(sample).0 - self.position(Sample(previous)).0) as usize
            }
            None => 1,
        }
    }

    /// The paper's `h(a, b)`: a shift below the period that puts both positions on samples.
    pub fn meeting_shift(&self, a: Position, b: Position) -> u64 {
        let period = self.period();
        let (a, b) = (a.0 % period, b.0 % period);
        let anchor = u64::from(self.anchors[((b + period - a) % period) as usize]);
        (anchor + period - a) % period
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pair_of_positions_meets_on_samples() {
        for r in 0..=MAX_PARAMETER {
            let cover = Cover::new(r);
            assert_eq!(cover.period(), u64::from(12 * r * r + 18 * r + 6));
            assert_eq!(cover.residues().len() as u32, 6 * r + 3);
            let sampled = |p| cover.position(cover.next_sample(Position(p))).0 == p;
            for a in [0, 5, 1 << 40] {
                for b in 0..cover.period() {
                    let shift = cover.meeting_shift(Position(a), Position(b));
                    assert!(shift < cover.period() && sampled(a + shift) && sampled(b + shift));
                }
            }
        }
    }

    #[test]
    fn samples_and_positions_convert_both_ways() {
        for r in 0..=MAX_PARAMETER {
            let cover = Cover::new(r);
            for sample in (0..200).chain((1 << 47)..(1 << 47) + 200).map(Sample) {
                assert_eq!(cover.next_sample(cover.position(sample)), sample);
            }
            let longest = (0..200).map(|sample| cover.gap_before(Sample(sample))).max();
            assert_eq!(longest, Some(cover.max_gap()));
        }
    }
}
