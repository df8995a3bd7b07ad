//! Names the triples of a text that start at positions of class 1 and 2, modulo three.
//!
//! Runs and periodic texts have few different triples, which a table in memory names in three
//! scans. Any other text takes two sorts.

use super::reduced::{LABEL, Reducer, entry, name_word};
use crate::Result;
use crate::build::Workspace;
use crate::sort::Word;
use crate::storage::{Buffer, Stream};

/// A larger table would miss the processor's cache, and gain little on sorting.
const MAX_TABLE: usize = 1 << 18;

struct Triples<'a> {
    work: &'a Workspace,
    text: &'a Stream,
    len: u64,
    /// Slots run through class 1, skip one, and run through class 2 from here.
    second_class: u64,
}

/// Returns each class's names, and the text of the next level.
pub(super) fn name<W: Word>(
    work: &Workspace,
    text: &Stream,
    len: u64,
) -> Result<([Stream; 2], Stream)> {
    let second_class = len / 3 + 2;
    let triples = Triples { work, text, len, second_class };
    let (mut names, mut reducer) =
        ([(); 2].map(|()| work.records::<W>(LABEL, 1)), Reducer::new(work));
    let mut emit = |slot: W, name: W| {
        let (class, position) = match slot.get().checked_sub(second_class) {
            Some(group) => (1, 3 * group + 2),
            None => (0, 3 * slot.get() + 1),
        };
        names[class].push(&name)?;
        reducer.push(slot, name, W::of(position))
    };
    match triples.tabulate::<W>()? {
        Some(table) => {
            for classes in [[true, false], [false, true]] {
                triples.scan(classes, |triple, slot| {
                    emit(slot, table.rows[table.find(triple)][3]).map(|()| true)
                })?;
            }
        }
        None => triples.name_by_sorting(emit)?,
    }
    let [first, second] = names;
    Ok(([first.finish()?, second.finish()?], reducer.finish()?))
}

impl Triples<'_> {
    /// Shows `visit` the triples of the chosen classes with their slots, while it asks for more.
    /// Says whether it got to the end.
    fn scan<W: Word>(
        &self,
        classes: [bool; 2],
        mut visit: impl FnMut([W; 3], W) -> Result<bool>,
    ) -> Result<bool> {
        let mut reader = self.text.read();
        let mut name = || entry::<W>(&mut reader).map(|entry| entry[0]);
        let [_, mut a, mut b] = [name()?, name()?, name()?];
        for group in 0..(self.len + 1) / 3 {
            let [c, d, e] = [name()?, name()?, name()?];
            let has_second = classes[1] && 3 * group + 2 < self.len;
            if classes[0] && !visit([a, b, c], W::of(group))?
                || has_second && !visit([b, c, d], W::of(self.second_class + group))?
            {
                return Ok(false);
            }
            (a, b) = (d, e);
            self.work.tick(group, u64::MAX)?;
        }
        Ok(true)
    }

    /// A table of all triples with their names, unless they are too many.
    fn tabulate<W: Word>(&self) -> Result<Option<Table<W>>> {
        let room = (self.work.memory / 2 / size_of::<[W; 4]>()).min(self.len as usize / 16);
        let mut table = Table::<W> { rows: Buffer::zeroed(1 << room.clamp(4, MAX_TABLE).ilog2()) };
        let mut used = Vec::new();
        let is_whole = self.scan([true; 2], |triple @ [a, b, c]: [W; 3], _| {
            let row = table.find(triple);
            let count = table.rows[row][3].get() + 1;
            table.rows[row] = [a, b, c, W::of(count)];
            if count == 1 {
                used.push(row as u32);
            }
            Ok(used.len() <= table.rows.len() / 2)
        })?;
        if !is_whole {
            return Ok(None);
        }
        used.sort_unstable_by_key(|&row| table.rows[row as usize]);
        let mut rank = 0;
        for row in used {
            let last = &mut table.rows[row as usize][3];
            let count = last.get();
            *last = name_word(rank, count > 1);
            rank += count;
        }
        Ok(Some(table))
    }

    fn name_by_sorting<W: Word>(&self, mut emit: impl FnMut(W, W) -> Result<()>) -> Result<()> {
        let (work, page) = (self.work, self.work.scratch.stream_cost());
        let mut triples = work.sorter::<W, 4>(LABEL, page, 3).expecting(self.len * 2 / 3);
        self.scan([true; 2], |[a, b, c], slot| triples.push([a, b, c, slot]).map(|()| true))?;
        let mut triples = triples.finish_within(work.memory / 2)?;
        let mut by_slot =
            work.sorter::<W, 2>(LABEL, triples.memory(), 1).expecting(self.len * 2 / 3);
        let (mut rank, mut first_rank) = (0, 0);
        while let Some([a, b, c, slot]) = triples.next()? {
            let goes_on =
                triples.peek()?.is_some_and(|[x, y, z, _]| (x == a) & (y == b) & (z == c));
            by_slot.push([slot, name_word(first_rank, goes_on || rank > first_rank)])?;
            rank += 1;
            first_rank = if goes_on { first_rank } else { rank };
            work.tick(rank, self.len)?;
        }
        drop(triples);
        let mut by_slot = by_slot.finish_within(work.memory - 3 * page)?;
        while let Some([slot, name]) = by_slot.next()? {
            emit(slot, name)?;
        }
        Ok(())
    }
}

/// An open-addressing table that is never full. A row is a triple and its count, later its name.
/// No triple starts with zero.
struct Table<W> {
    rows: Buffer<[W; 4]>,
}

impl<W: Word> Table<W> {
    /// The row that holds `triple`, or else the empty one that would.
    #[inline(always)]
    fn find(&self, triple @ [a, b, c]: [W; 3]) -> usize {
        let mix = |hash: u64, name: W| {
            (hash.rotate_left(23) ^ name.get()).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        let mut row = (triple.into_iter().fold(0, mix) >> (64 - self.rows.len().ilog2())) as usize;
        loop {
            let [x, y, z, _] = self.rows[row];
            if (x == a) & (y == b) & (z == c) | (x == W::default()) {
                return row;
            }
            row = (row + 1) & (self.rows.len() - 1);
        }
    }
}
