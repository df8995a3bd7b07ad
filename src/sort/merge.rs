//! Merging sorted runs of records, in as many passes as the memory calls for.

use std::cmp::Reverse;

use super::{Word, precedes};
use crate::Result;
use crate::storage::{Stream, StreamReader};

/// Merges the shortest runs, at most `fan_in` at a time, until only `keep` are left.
pub(crate) fn reduce_runs(
    runs: &mut Vec<Stream>,
    fan_in: usize,
    keep: usize,
    mut merge: impl FnMut(Vec<Stream>) -> Result<Stream>,
) -> Result<()> {
    let (fan_in, keep) = (fan_in.max(2), keep.max(1));
    while runs.len() > keep {
        // The one merge that is not full comes first, while the runs are at their shortest.
        let inputs = (runs.len() - keep - 1) % (fan_in - 1) + 2;
        runs.sort_by_key(|run| Reverse(run.len()));
        let merged = merge(runs.split_off(runs.len() - inputs))?;
        runs.push(merged);
    }
    Ok(())
}

/// A tournament over the heads of runs, which frees each run as it is read.
pub(super) struct Merger<W, const K: usize> {
    readers: Vec<StreamReader>,
    heads: Vec<Option<[W; K]>>,
    /// Node 0 holds the winner; every other node, the loser of the match played there.
    losers: Vec<usize>,
    key_words: usize,
}

impl<W: Word, const K: usize> Merger<W, K> {
    /// There is at least one run.
    pub fn new(runs: Vec<Stream>, key_words: usize) -> Result<Self> {
        let mut readers: Vec<_> = runs.into_iter().map(Stream::drain).collect();
        let heads = readers.iter_mut().map(StreamReader::next).collect::<Result<Vec<_>>>()?;
        let count = heads.len();
        let mut merger = Self { readers, heads, losers: vec![0; count], key_words };
        let mut winners: Vec<usize> = (0..count).chain(0..count).collect();
        for node in (1..count).rev() {
            let (left, right) = (winners[2 * node], winners[2 * node + 1]);
            (winners[node], merger.losers[node]) =
                if merger.beats(right, left) { (right, left) } else { (left, right) };
        }
        merger.losers[0] = winners[1];
        Ok(merger)
    }

    #[inline(always)]
    fn beats(&self, a: usize, b: usize) -> bool {
        match (&self.heads[a], &self.heads[b]) {
            (Some(a), Some(b)) => precedes(a, b, self.key_words),
            (a, _) => a.is_some(),
        }
    }

    /// Fills `out` as far as the runs last, and says how far that is.
    pub fn fill(&mut self, out: &mut [[W; K]]) -> Result<usize> {
        let mut winner = self.losers[0];
        let mut filled = 0;
        while let (Some(place), Some(head)) = (out.get_mut(filled), self.heads[winner]) {
            *place = head;
            filled += 1;
            self.heads[winner] = self.readers[winner].next()?;
            let mut node = (winner + self.heads.len()) / 2;
            while node > 0 {
                let rival = self.losers[node];
                let upset = self.beats(rival, winner);
                self.losers[node] = std::hint::select_unpredictable(upset, winner, rival);
                winner = std::hint::select_unpredictable(upset, rival, winner);
                node /= 2;
            }
        }
        self.losers[0] = winner;
        Ok(filled)
    }
}
