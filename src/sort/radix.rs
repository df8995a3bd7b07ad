//! An in-memory radix sort of records, most significant digit first.
//!
//! Each pass spreads the range that a field really spans over up to 2^11 buckets, so dense keys
//! need two or three passes whatever their type. It takes a second array as large as the first.

use std::mem;

use super::{Word, parallel, precedes};
use crate::Result;

const MAX_DIGIT_BITS: u32 = 11;
/// Up to here, insertion is quicker than another pass.
const SMALL: usize = 20;
/// Below this, threads cost more than they save.
const PARALLEL_FROM: usize = 1 << 15;

/// Maps a record to its bucket.
#[derive(Clone, Copy)]
struct Digit {
    field: usize,
    min: u64,
    shift: u32,
    buckets: usize,
}

impl Digit {
    /// `None` if the field is the same in all `len` records.
    fn spanning(field: usize, (min, max): (u64, u64), len: usize) -> Option<Self> {
        let span_bits = max.checked_sub(min)?.checked_ilog2()? + 1;
        let len_bits = len.ilog2() + 1;
        // Leave the last pass about one record a bucket, and the passes before it equal shares.
        let passes = len_bits.min(span_bits).div_ceil(MAX_DIGIT_BITS);
        let shift = span_bits.saturating_sub(len_bits.min(span_bits).div_ceil(passes));
        Some(Self { field, min, shift, buckets: ((max - min) >> shift) as usize + 1 })
    }

    #[inline(always)]
    fn of<W: Word, const K: usize>(self, record: &[W; K]) -> usize {
        ((record[self.field].get() - self.min) >> self.shift) as usize
    }

    /// The first field in which the records of one bucket may still differ.
    fn next_field(self) -> usize {
        self.field + usize::from(self.shift == 0)
    }

    fn histogram<W: Word, const K: usize>(self, records: &[[W; K]], counts: &mut [usize]) {
        records.iter().for_each(|record| counts[self.of(record)] += 1);
    }
}

fn bounds<W: Word, const K: usize>(records: &[[W; K]], field: usize) -> (u64, u64) {
    let widen =
        |(min, max): (W, W), record: &[W; K]| (min.min(record[field]), max.max(record[field]));
    let (min, max) = records.iter().fold((W::MAX, W::default()), widen);
    (min.get(), max.get())
}

/// Records to be sorted from `field` on, and as much room beside them.
struct Task<'a, W, const K: usize> {
    records: &'a mut [[W; K]],
    spare: &'a mut [[W; K]],
    field: usize,
    /// Whether the result belongs in `spare`.
    crosses: bool,
}

/// Sorts `records` by their first `key_words` fields. `spare` has the same length.
pub(super) fn sort<W: Word, const K: usize>(
    records: &mut [[W; K]],
    spare: &mut [[W; K]],
    key_words: usize,
    threads: usize,
) -> Result<()> {
    if records.is_sorted_by(|a, b| !precedes(b, a, key_words)) {
        return Ok(());
    }
    let fair_share = if threads > 1 { records.len() / (2 * threads) } else { records.len() };
    let mut pending = vec![Task { records, spare, field: 0, crosses: false }];
    while !pending.is_empty() {
        let is_large = |task: &Task<W, K>| {
            task.field < key_words && task.records.len() > fair_share.max(PARALLEL_FROM)
        };
        let (large, small): (Vec<_>, Vec<_>) = pending.drain(..).partition(is_large);
        parallel(threads, small, Vec::new, |counts, task| {
            sort_alone(task, key_words, counts);
            Ok(())
        })?;
        for task in large {
            split_together(task, threads, &mut pending)?;
        }
    }
    Ok(())
}

/// One pass on all threads, which leaves a task for each bucket.
fn split_together<'a, W: Word, const K: usize>(
    task: Task<'a, W, K>,
    threads: usize,
    tasks: &mut Vec<Task<'a, W, K>>,
) -> Result<()> {
    let Task { mut records, mut spare, field, crosses } = task;
    let shares = records.chunks(records.len().div_ceil(threads));
    let spans = parallel(threads, shares.clone(), || (), |(), share| Ok(bounds(share, field)))?;
    let span = spans.into_iter().fold((u64::MAX, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
    let Some(digit) = Digit::spanning(field, span, records.len()) else {
        tasks.push(Task { records, spare, field: field + 1, crosses });
        return Ok(());
    };
    let count = |(): &mut (), share| {
        let mut counts = vec![0; digit.buckets];
        digit.histogram(share, &mut counts);
        Ok(counts)
    };
    let counts = parallel(threads, shares.clone(), || (), count)?;
    let mut targets: Vec<Vec<_>> = counts.iter().map(|_| Vec::new()).collect();
    let mut rest = &mut *spare;
    for bucket in 0..digit.buckets {
        for (counts, targets) in counts.iter().zip(&mut targets) {
            targets.push(cut(&mut rest, counts[bucket]).iter_mut());
        }
    }
    let scatter = |(): &mut (), (share, mut targets): (&[[W; K]], Vec<std::slice::IterMut<_>>)| {
        for record in share {
            if let Some(place) = targets[digit.of(record)].next() {
                *place = *record;
            }
        }
        Ok(())
    };
    parallel(threads, shares.zip(targets), || (), scatter)?;
    for bucket in 0..digit.buckets {
        let len = counts.iter().map(|counts| counts[bucket]).sum();
        let (moved, vacated) = (cut(&mut spare, len), cut(&mut records, len));
        let field = digit.next_field();
        tasks.push(Task { records: moved, spare: vacated, field, crosses: !crosses });
    }
    Ok(())
}

fn cut<'a, T>(rest: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    let (head, tail) = mem::take(rest).split_at_mut(len);
    *rest = tail;
    head
}

/// `stack` holds the bucket ends of every pass under way.
fn sort_alone<W: Word, const K: usize>(task: Task<W, K>, key_words: usize, stack: &mut Vec<usize>) {
    let Task { records, spare, field, crosses } = task;
    let len = records.len();
    let fields = if len > SMALL { field..key_words } else { 0..0 };
    let digit = fields.into_iter().find_map(|at| Digit::spanning(at, bounds(records, at), len));
    let Some(digit) = digit else {
        if len <= SMALL {
            insert_each(records, key_words);
        }
        if crosses {
            spare.copy_from_slice(records);
        }
        return;
    };
    let base = stack.len();
    stack.resize(base + digit.buckets, 0);
    let cursors = &mut stack[base..];
    digit.histogram(records, cursors);
    let (mut total, mut largest) = (0, 0);
    for cursor in cursors.iter_mut() {
        largest = largest.max(*cursor);
        total += mem::replace(cursor, total);
    }
    for record in records.iter() {
        let cursor = &mut cursors[digit.of(record)];
        spare[*cursor] = *record;
        *cursor += 1;
    }
    let field = digit.next_field();
    if field < key_words && largest > 1 {
        // Large buckets are sorted where they lie; insertion then sees to all the small ones.
        let mut start = 0;
        for bucket in base..if largest > SMALL { base + digit.buckets } else { base } {
            let end = stack[bucket];
            if end - start > SMALL {
                let (moved, vacated) = (&mut spare[start..end], &mut records[start..end]);
                let task = Task { records: moved, spare: vacated, field, crosses: false };
                sort_alone(task, key_words, stack);
            }
            start = end;
        }
        insert_each(spare, key_words);
    }
    stack.truncate(base);
    if !crosses {
        records.copy_from_slice(spare);
    }
}

fn insert_each<W: Word, const K: usize>(records: &mut [[W; K]], key_words: usize) {
    for next in 1..records.len() {
        let (record, mut at) = (records[next], next);
        while at > 0 && precedes(&record, &records[at - 1], key_words) {
            records[at] = records[at - 1];
            at -= 1;
        }
        records[at] = record;
    }
}
