//! Takes the parts of the order a *batch* at a time, which trades scans of the text for disk.
//!
//! Only one batch's runs are on disk at once, and a finished batch is a checkpoint.

use crate::storage::Stream;

/// How the sort divides its work. It has no bearing on the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Batching {
    /// The disk that the runs of one batch may take. A single part may need more.
    pub run_bytes: u64,
    /// The runs of one batch are expected to take no more than this. It is the smaller of the
    /// two where checkpoints are to come more often than the disk calls for.
    pub step_bytes: u64,
    pub checkpoints: bool,
}

impl Batching {
    /// How many of the parts that are left make up the next batch, at least one, if their runs
    /// are expected to take `sizes`. The batches that are left come out about equal.
    pub(super) fn next_len(&self, sizes: impl Iterator<Item = f64> + Clone) -> usize {
        let total: f64 = sizes.clone().sum();
        let share = total / (total / self.step_bytes.max(1) as f64).ceil().max(1.0);
        let mut before = 0.0;
        let is_mostly_within = |size: &f64| {
            before += size;
            before - size / 2.0 <= share
        };
        sizes.take_while(is_mostly_within).count().max(1)
    }

    /// How many of a batch's parts can go on, at least one, when `done` of `chunks` chunks have
    /// made `runs`. That is all of them until the next chunk's runs may no longer fit.
    pub(super) fn affordable(&self, runs: &[Vec<Stream>], done: u64, chunks: u64) -> usize {
        let sizes = runs.iter().map(|runs| footprint(runs));
        let used: u64 = sizes.clone().sum();
        if done == chunks || used + used / done <= self.run_bytes {
            return runs.len();
        }
        let mut expected = 0;
        let fits = |size: &u64| {
            expected += size / done * chunks;
            expected <= self.run_bytes
        };
        sizes.take_while(fits).count().max(1)
    }
}

pub(super) fn footprint(runs: &[Stream]) -> u64 {
    runs.iter().map(Stream::footprint).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_are_few_and_about_equal() {
        let len = |step_bytes, sizes: &[f64]| {
            let batching = Batching { run_bytes: u64::MAX, step_bytes, checkpoints: false };
            batching.next_len(sizes.iter().copied())
        };
        assert_eq!([100, 99, 49, 1].map(|step| len(step, &[1.0; 100])), [100, 50, 33, 1]);
        assert_eq!([len(10, &[500.0, 1.0]), len(10, &[0.0; 7])], [1, 7]);
    }
}
