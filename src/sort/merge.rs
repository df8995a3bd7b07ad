//! Merging sorted runs of records, in as many passes as the memory calls for.

use std::cmp::Reverse;
use std::hint::select_unpredictable;

use super::{Word, precedes};
use crate::Result;
use crate::storage::{Stream, StreamReader, prefetch};

/// Merges the shortest runs, at most `fan_in` at a time, until only `keep` are left.
pub(crate) fn reduce_runs(
    runs: &mut Vec<Stream>,
    fan_in: usize,
    keep: usize,
    merge: &mut dyn FnMut(Vec<Stream>) -> Result<Stream>,
) -> Result<()> {
    let (fan_in, keep) = (fan_in.max(2), keep.max(1));
    while runs.len() > keep {
        // The one merge that is not full comes first, while the runs are at their shortest.
        let inputs = (runs.len() - keep - 1) % (fan_in - 1) + 2;
        runs.sort_unstable_by_key(|run| Reverse(run.len()));
        let merged = merge(runs.split_off(runs.len() - inputs))?;
        runs.push(merged);
    }
    Ok(())
}

/// A run's head in the tournament: the first 64 bits of its key, which settle most matches.
#[derive(Clone, Copy)]
struct Contender {
    prefix: u64,
    run: usize,
}

/// A tournament over the heads of runs, which frees each run as it is read.
pub(super) struct Merger<W, const K: usize> {
    readers: Vec<StreamReader>,
    heads: Vec<Option<[W; K]>>,
    /// Node 0 holds the winner; every other node, the loser of the match played there.
    losers: Vec<Contender>,
    key_words: usize,
}

impl<W: Word, const K: usize> Merger<W, K> {
    /// There is at least one run.
    pub fn new(runs: Vec<Stream>, key_words: usize) -> Result<Self> {
        let count = runs.len();
        let mut readers: Vec<_> = runs.into_iter().map(Stream::drain).collect();
        readers.iter_mut().for_each(StreamReader::read_ahead);
        let heads = vec![None; count];
        let mut winners = vec![Contender { prefix: 0, run: 0 }; count];
        let mut merger = Self { readers, heads, losers: winners.clone(), key_words };
        for run in 0..count {
            winners.push(merger.advance(run)?);
        }
        for node in (1..count).rev() {
            (winners[node], merger.losers[node]) =
                merger.play(winners[2 * node], winners[2 * node + 1]);
        }
        merger.losers[0] = winners[1];
        Ok(merger)
    }

    #[inline(always)]
    fn advance(&mut self, run: usize) -> Result<Contender> {
        prefetch(self.readers[run].buffered(), 256);
        let head = self.readers[run].next::<[W; K]>()?;
        self.heads[run] = head;
        let prefix = head.map_or(u64::MAX, |head| match head.get(1) {
            Some(second) if size_of::<W>() == 4 && self.key_words > 1 => {
                head[0].get() << 32 | second.get()
            }
            _ => head[0].get() << (64 - 8 * size_of::<W>()),
        });
        Ok(Contender { prefix, run })
    }

    /// The winner and the loser.
    #[inline(always)]
    fn play(&self, a: Contender, b: Contender) -> (Contender, Contender) {
        // A tie returns by itself. If both ways met before the picks, those would become a branch.
        if a.prefix == b.prefix {
            let a_wins = match (&self.heads[a.run], &self.heads[b.run]) {
                (Some(a), Some(b)) => !precedes(b, a, self.key_words),
                (a, _) => a.is_some(),
            };
            return if a_wins { (a, b) } else { (b, a) };
        }
        let a_wins = a.prefix < b.prefix;
        let pick = |a: Contender, b: Contender| Contender {
            prefix: select_unpredictable(a_wins, a.prefix, b.prefix),
            run: select_unpredictable(a_wins, a.run, b.run),
        };
        (pick(a, b), pick(b, a))
    }

    /// Fills `out` as far as the runs last, and says how far that is.
    pub fn fill(&mut self, out: &mut [[W; K]]) -> Result<usize> {
        let mut winner = self.losers[0];
        let mut filled = 0;
        while let (Some(place), Some(head)) = (out.get_mut(filled), self.heads[winner.run]) {
            *place = head;
            filled += 1;
            winner = self.advance(winner.run)?;
            let mut node = (winner.run + self.heads.len()) / 2;
            while node > 0 {
                (winner, self.losers[node]) = self.play(winner, self.losers[node]);
                node /= 2;
            }
        }
        self.losers[0] = winner;
        Ok(filled)
    }
}
