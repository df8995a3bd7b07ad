//! Sorts the suffixes of a text of numbers in memory by prefix doubling, on all threads.
//!
//! A round sorts each group of suffixes that agree so far by the ranks twice as far on, and drops
//! those that are then alone. That beats SA-IS, which keeps to one thread, unless ties
//! run on for very long.

use std::mem;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::Result;
use crate::build::Workspace;
use crate::ids::bits_for;
use crate::sort::parallel;
use crate::storage::{Buffer, prefetch, release_free_memory};

/// SA-IS takes as long for each suffix as about this many rounds do.
const ROUNDS_PER_INDUCTION: u64 = 5;
/// More threads than this are not counted on, since all wait for the same memory.
const MAX_SPEEDUP: usize = 4;
/// The order is cut into pieces of about this many suffixes, which threads take one at a time.
const PIECE: usize = 1 << 16;
/// The suffixes whose ranks are fetched together, unless one group has more.
const BATCH: usize = 512;
const LOOK_AHEAD: usize = 32;
/// Marks an entry of the order that a round has found to start a group.
const LEADS: u32 = 1 << 31;

/// Whether doubling is the quicker way for `text`, whose symbols occur `counts` times, and fits in
/// `room` bytes beside the text, the counts and the order.
pub(super) fn pays(text: &[u32], counts: &[u32], threads: usize, room: u64) -> bool {
    let largest = counts.iter().copied().max().unwrap_or(0) as usize;
    let desks = 8 * threads * (largest + BATCH + PIECE.min(text.len()));
    let allowed = ROUNDS_PER_INDUCTION * text.len() as u64;
    // A group stays with one thread, and a run of one symbol only halves in each round.
    let alone = largest as u64 * u64::from(bits_for(largest as u64));
    if alone > allowed || (4 * counts.len() + 5 * text.len() + desks) as u64 > room {
        return false;
    }
    // A suffix is settled at the latest when it is compared as far as a symbol that is unique.
    let (mut rounds, mut distance) = (0, 0u32);
    for (at, &symbol) in text.iter().enumerate().rev() {
        prefetch(counts, text[at.saturating_sub(LOOK_AHEAD)] as usize);
        distance = (distance + 1) * u32::from(counts[symbol as usize] > 1);
        rounds += u64::from(u32::BITS - distance.leading_zeros());
    }
    rounds <= allowed * threads.min(MAX_SPEEDUP) as u64
}

/// A part of the order that holds whole groups.
struct Piece<'a> {
    first_rank: u32,
    order: &'a mut [u32],
    /// Where each group of two or more starts in the piece, and where it ends.
    groups: Vec<[u32; 2]>,
}

/// Fills `order` with the suffixes of `text`, which is shorter than 2^31 and ends up as their ranks.
pub(super) fn sort_suffixes(
    work: &Workspace,
    text: &mut Buffer<u32>,
    counts: &[u32],
    order: &mut [u32],
) -> Result<()> {
    group_by_symbol(text, counts, order);
    let (ranks, mut pieces) = (text.as_atomics(), cut(counts, order));
    let mut distance = 1;
    while !pieces.is_empty() {
        work.advance(0, 1)?;
        parallel(work.threads, &mut pieces, Vec::new, |keyed, piece| {
            piece.sort(ranks, distance, keyed);
            Ok(())
        })?;
        parallel(work.threads, &mut pieces, Vec::new, |changes, piece| {
            piece.regroup(ranks, changes);
            Ok(())
        })?;
        pieces.retain(|piece| !piece.groups.is_empty());
        distance *= 2;
    }
    // The lists of groups came from the allocator.
    release_free_memory();
    Ok(())
}

/// Sorts by the first symbol, and replaces each with the rank at which its group starts.
fn group_by_symbol(text: &mut [u32], counts: &[u32], order: &mut [u32]) {
    let mut cursors = Buffer::<u32>::zeroed(counts.len());
    cursors.iter_mut().zip(counts).fold(0, |start, (cursor, count)| {
        *cursor = start + count;
        *cursor
    });
    let ahead = |text: &[u32], at: usize| text.get(at).map_or(0, |&symbol| symbol as usize);
    for at in 0..text.len() {
        prefetch(&cursors, ahead(text, at + 2 * LOOK_AHEAD));
        prefetch(order, (cursors[ahead(text, at + LOOK_AHEAD)] as usize).wrapping_sub(1));
        let cursor = &mut cursors[text[at] as usize];
        *cursor -= 1;
        order[*cursor as usize] = at as u32;
    }
    for at in 0..text.len() {
        prefetch(&cursors, ahead(text, at + LOOK_AHEAD));
        text[at] = cursors[text[at] as usize];
    }
}

fn cut<'a>(counts: &[u32], mut order: &'a mut [u32]) -> Vec<Piece<'a>> {
    let (mut pieces, mut groups, mut first_rank, mut len) = (Vec::new(), Vec::new(), 0, 0);
    for &count in counts {
        if count > 1 {
            groups.push([len, len + count]);
        }
        len += count;
        if len as usize >= PIECE.min(order.len()) {
            let own;
            (own, order) = mem::take(&mut order).split_at_mut(len as usize);
            pieces.push(Piece { first_rank, order: own, groups: groups.clone() });
            groups.clear();
            first_rank += mem::take(&mut len);
        }
    }
    pieces
}

impl Piece<'_> {
    /// Sorts each group by the ranks `distance` further on, and marks where those change.
    fn sort(&mut self, ranks: &[AtomicU32], distance: usize, keyed: &mut Vec<u64>) {
        let mut groups = &self.groups[..];
        while !groups.is_empty() {
            keyed.clear();
            let mut taken = 0;
            while let Some(&[start, end]) = groups.get(taken).filter(|_| keyed.len() < BATCH) {
                keyed.extend(self.order[start as usize..end as usize].iter().map(|&suffix| {
                    prefetch(ranks, suffix as usize + distance);
                    u64::from(suffix)
                }));
                taken += 1;
            }
            for entry in keyed.iter_mut() {
                let rank = ranks.get(*entry as usize + distance);
                *entry |= rank.map_or(0, |rank| u64::from(rank.load(Relaxed)) + 1) << 32;
            }
            let mut rest = &mut keyed[..];
            for &[start, end] in groups.split_off(..taken).unwrap_or_default() {
                let own = rest.split_off_mut(..(end - start) as usize).unwrap_or_default();
                match own {
                    [a, b] => (*a, *b) = (*a.min(b), *a.max(b)),
                    _ => own.sort_unstable_by_key(|entry| entry >> 32),
                }
                let mut key = own[0] >> 32;
                for (place, &entry) in self.order[start as usize..].iter_mut().zip(&*own) {
                    let leads = mem::replace(&mut key, entry >> 32) != key;
                    *place = entry as u32 | if leads { LEADS } else { 0 };
                }
            }
        }
    }

    /// Splits the groups at their marks. The first part of each keeps its rank.
    fn regroup(&mut self, ranks: &[AtomicU32], changes: &mut Vec<[u32; 2]>) {
        let apply = |changes: &mut Vec<[u32; 2]>| {
            changes
                .drain(..)
                .for_each(|[suffix, rank]| ranks[suffix as usize].store(rank, Relaxed));
        };
        let mut groups = Vec::with_capacity(self.groups.len());
        for &[start, end] in &self.groups {
            let mut from = start;
            for (at, entry) in (start..end).zip(&mut self.order[start as usize..]) {
                if *entry & LEADS != 0 {
                    if at - from > 1 {
                        groups.push([from, at]);
                    }
                    (from, *entry) = (at, *entry & !LEADS);
                }
                if from > start {
                    prefetch(ranks, *entry as usize);
                    changes.push([*entry, self.first_rank + from]);
                    if changes.len() == BATCH {
                        apply(changes);
                    }
                }
            }
            if end - from > 1 {
                groups.push([from, end]);
            }
        }
        apply(changes);
        groups.shrink_to_fit();
        self.groups = groups;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The symbols made dense, and how often each occurs.
    fn dense(text: &[u32]) -> (Buffer<u32>, Vec<u32>) {
        let mut sorted = text.to_vec();
        sorted.sort_unstable();
        let counts = sorted.chunk_by(|a, b| a == b).map(|run| run.len() as u32).collect();
        sorted.dedup();
        let mut symbols = Buffer::zeroed(text.len());
        for (place, symbol) in symbols.iter_mut().zip(text) {
            *place = sorted.partition_point(|less| less < symbol) as u32;
        }
        (symbols, counts)
    }

    #[test]
    fn agrees_with_comparing_suffixes() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (len, alphabet) = if seed < 2 { (3 * PIECE, 9) } else { (rng.usize(..900), 4) };
            let unit = if seed < 2 { len } else { rng.usize(1..400) };
            let unit: Vec<u32> = (0..unit).map(|_| rng.u32(..alphabet)).collect();
            let text: Vec<u32> = unit.into_iter().cycle().take(len).collect();
            let mut expected: Vec<u32> = (0..len as u32).collect();
            expected.sort_unstable_by_key(|&at| &text[at as usize..]);
            let ((mut symbols, counts), mut order) = (dense(&text), vec![7; len]);
            let work = Workspace::for_tests(512, 1 << 20, rng.usize(1..4));
            sort_suffixes(&work, &mut symbols, &counts, &mut order).unwrap();
            assert_eq!(order, expected, "seed {seed}");
        }
    }

    #[test]
    fn long_ties_and_short_memory_are_left_to_induced_sorting() {
        let pays = |name: fn(u32) -> u32, room| {
            let (text, counts) = dense(&(0..100_000).map(name).collect::<Vec<_>>());
            pays(&text, &counts, 3, room)
        };
        let short_ties = |at| if at % 10 == 0 { 1000 + at } else { at % 1000 };
        assert!(pays(short_ties, 8 << 20));
        assert!(!pays(short_ties, 1 << 19) && !pays(|at| at % 1000, 8 << 20));
        assert!(!pays(|at| at.saturating_sub(50_000), 8 << 20));
    }
}
