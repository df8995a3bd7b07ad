//! Merges runs of strings with a tournament on offset-value codes.
//!
//! A contender's code holds how many words it shares with the string that last beat it, and its
//! next word. Most matches are settled by comparing two codes, and no word is compared twice.

use std::hint::select_unpredictable;

use bytemuck::{cast_slice, cast_slice_mut};

use super::part::PartWriter;
use super::runs::{Record, RunFormat, RunReader, RunWriter, copy_loosely};
use crate::Result;
use crate::machine::tuned;
use crate::storage::{Spool, Stream};

/// From the top: the words not shared, whether the string goes on, its next word, its run.
/// A string that is a prefix of another comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Code(u128);

impl Code {
    const RUN_BITS: u32 = 32;
    const MOST_WORDS: usize = 0xFFFF;

    #[inline(always)]
    fn new(run: usize, reader: &RunReader, shared: usize) -> Self {
        let goes_on = shared < reader.head.end;
        let rank = ((Self::MOST_WORDS - shared) << 1 | usize::from(goes_on)) as u128;
        let word = u128::from(select_unpredictable(goes_on, u64::from_be(reader.words[shared]), 0));
        Self((rank << 64 | word) << Self::RUN_BITS | run as u128)
    }

    /// The code of a run that has ended. It ties with no other.
    fn last(run: usize) -> Self {
        Self(1 << 127 | (run as u128) << Self::RUN_BITS | run as u128)
    }

    /// Moves the run on. Its new head is coded against the old one, which has just won.
    #[inline(always)]
    fn of_next(format: &RunFormat, run: usize, reader: &mut RunReader) -> Result<Self> {
        let more = reader.advance(format)?;
        Ok(if more { Self::new(run, reader, reader.head.start) } else { Self::last(run) })
    }

    fn is_last(self) -> bool {
        self.0 >> 127 == 1
    }

    fn run(self) -> usize {
        self.0 as u32 as usize
    }

    fn shared(self) -> usize {
        Self::MOST_WORDS.wrapping_sub((self.0 >> (65 + Self::RUN_BITS)) as usize)
    }

    /// Picks half by half, since a choice between two `u128`s is compiled to a branch.
    #[inline(always)]
    fn pick(first: bool, a: Self, b: Self) -> Self {
        let half = |shift: u32| {
            u128::from(select_unpredictable(first, (a.0 >> shift) as u64, (b.0 >> shift) as u64))
        };
        Self(half(64) << 64 | half(0))
    }

    #[inline(always)]
    fn ties_with(self, other: Self) -> bool {
        (self.0 ^ other.0) >> Self::RUN_BITS == 0
    }
}

/// The winner and the loser, whose code is then relative to the winner.
#[inline(always)]
fn play(readers: &[RunReader], a: Code, b: Code) -> (Code, Code) {
    if a.ties_with(b) {
        return break_tie(readers, a, b);
    }
    let a_wins = a < b;
    (Code::pick(a_wins, a, b), Code::pick(a_wins, b, a))
}

#[inline(always)]
fn break_tie(readers: &[RunReader], a: Code, b: Code) -> (Code, Code) {
    let (x, y) = (&readers[a.run()], &readers[b.run()]);
    let limit = x.head.end.min(y.head.end);
    let shared = (a.shared() + 1..limit).find(|&at| x.words[at] != y.words[at]).unwrap_or(limit);
    let (deeper_a, deeper_b) = (Code::new(a.run(), x, shared), Code::new(b.run(), y, shared));
    let a_wins = deeper_a < deeper_b;
    (Code::pick(a_wins, a, b), Code::pick(a_wins, deeper_b, deeper_a))
}

/// Hands `emit` every string in order, front-coded against the one before, with its words,
/// which are big-endian.
#[inline(always)]
fn merge(
    format: &RunFormat,
    runs: Vec<Stream>,
    mut emit: impl FnMut(Record, &[u64]) -> Result<()>,
) -> Result<()> {
    let mut readers: Vec<_> = runs.into_iter().map(|run| RunReader::new(format, run)).collect();
    // With a full tree, every string plays as many matches, and that loop is predictable.
    let count = readers.len().next_power_of_two();
    let mut losers = vec![Code::last(0); count];
    let mut winners = losers.clone();
    for (run, reader) in readers.iter_mut().enumerate() {
        winners.push(Code::of_next(format, run, reader)?);
    }
    winners.extend((readers.len()..count).map(Code::last));
    for node in (1..count).rev() {
        (winners[node], losers[node]) = play(&readers, winners[2 * node], winners[2 * node + 1]);
    }
    let mut winner = winners.get(1).copied().unwrap_or(Code::last(0));
    while !winner.is_last() {
        let (run, reader) = (winner.run(), &mut readers[winner.run()]);
        emit(Record { start: winner.shared(), ..reader.head }, &reader.words)?;
        winner = Code::of_next(format, run, reader)?;
        if winner.shared() == format.words {
            // It repeats the string that has just won, so it wins against the same losers.
            continue;
        }
        let mut node = (run + count) / 2;
        while node > 0 {
            (winner, losers[node]) = play(&readers, winner, losers[node]);
            node /= 2;
        }
    }
    Ok(())
}

/// Makes one run of several.
pub(super) fn into_run(format: &RunFormat, runs: Vec<Stream>, spool: &Spool) -> Result<Stream> {
    let mut merged = RunWriter::new(*format, spool);
    merge(format, runs, |record, words| {
        let words = |first| std::array::from_fn(|at| u64::from_be(words[first + at]));
        merged.write(record, 0, words)
    })?;
    merged.finish()
}

/// Makes the rows of a part from all its runs.
///
/// A string that was cut short cannot be placed among the strings that it is a prefix of. They
/// follow it directly, and together they are an unresolved group for the second round.
pub(super) fn into_part(
    format: &RunFormat,
    runs: Vec<Stream>,
    part: &mut PartWriter,
) -> Result<()> {
    let mut rows =
        Rows { words: format.words, last: format.string(), unresolved_from: usize::MAX, part };
    tuned(
        #[inline(always)]
        || {
            merge(
                format,
                runs,
                #[inline(always)]
                |record, words| rows.push(record, words),
            )
        },
    )
}

/// Turns merged strings into rows.
struct Rows<'a, 'b> {
    words: usize,
    last: Box<[u64]>,
    /// The length of the last string, or of the one that opened the group; never met if it is whole.
    unresolved_from: usize,
    part: &'a mut PartWriter<'b>,
}

impl Rows<'_, '_> {
    #[inline(always)]
    fn push(&mut self, Record { sample, start, end }: Record, words: &[u64]) -> Result<()> {
        if start >= self.unresolved_from {
            return self.part.push_unresolved(sample);
        }
        let (last, words) = (&mut self.last[start..], &words[start..]);
        let within = u64::from_be(last[0] ^ words[0]).leading_zeros() as usize;
        let lcp = 64 * start + select_unpredictable(start < self.words, within, 0);
        copy_loosely(cast_slice_mut(last), cast_slice(words), 8 * (end - start));
        self.unresolved_from = select_unpredictable(end < self.words, end, usize::MAX);
        self.part.push(sample, lcp as u16, u64::from_be(self.last[0]))
    }
}
