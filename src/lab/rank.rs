//! The layers' rank operation by itself, for microbenchmarks.

use std::hint::black_box;

use crate::ids::Sample;
use crate::text::Packed;
use crate::{Index, Result};

/// Ranks at rows all over layer 0 of an index's first segment, each of the row's own symbol.
pub struct RankBench {
    index: Index,
    probes: Vec<(u64, Packed)>,
}

impl RankBench {
    /// Prepares `count` ranks, at the rows of evenly spaced samples.
    pub fn new(index: &Index, count: u64) -> Result<Self> {
        let segment = &index.segments().get(0)?;
        let samples = segment.layers.len(0) - 1;
        let probe = |number: u64| {
            let sample =
                Sample(1 + (u128::from(number) * u128::from(samples) / u128::from(count)) as u64);
            let sample = segment.inverse.next_kept(&segment.cover, sample).unwrap_or(Sample(1));
            let end = segment.cover.position(sample).0;
            Ok((segment.inverse.rank(sample)?.0, segment.text.packed(end - 1..end)?))
        };
        let probes = (0..count).filter(|_| samples > 0).map(probe).collect::<Result<_>>()?;
        Ok(Self { index: index.clone(), probes })
    }

    /// Answers them all, `together` in a round as a count does, and returns their number.
    pub fn run(&self, together: usize) -> Result<usize> {
        let layers = &self.index.segments().get(0)?.layers;
        let mut walks = Vec::with_capacity(together);
        for round in self.probes.chunks(together.max(1)) {
            walks.clear();
            walks.extend(round.iter().map(|(row, _)| layers.start(0, 0..*row, 1)));
            layers.extend(&mut walks, |number| &round[number].1)?;
            black_box(&walks);
        }
        Ok(self.probes.len())
    }
}
