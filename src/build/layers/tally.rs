//! Counting digits, and the stable partition by them.

use crate::structures::layers::Cell;

/// Room for every value of a [`Cell`], as a power of two so that a mask stands for a bounds check.
const SLOTS: usize = 512;

/// Neighbours are often equal. Counting them in different tables keeps the additions independent.
const TABLES: usize = 4;

pub(super) struct Tally {
    tables: [[u32; SLOTS + 16]; TABLES],
    values: usize,
}

/// Where the next row of each value goes.
pub(super) struct Cursors([u32; SLOTS]);

impl Tally {
    /// It counts cells below `values`, and those equal to it, which drop out.
    pub fn new(values: usize) -> Self {
        Self { tables: [[0; _]; _], values }
    }

    pub fn add<C: Cell>(&mut self, cells: &[C]) {
        let (rounds, rest) = cells.as_chunks::<TABLES>();
        for round in rounds {
            for (table, &cell) in self.tables.iter_mut().zip(round) {
                table[cell.into() % SLOTS] += 1;
            }
        }
        rest.iter().for_each(|&cell| self.tables[0][cell.into() % SLOTS] += 1);
    }

    /// The count of each value so far.
    pub fn counts(&self) -> impl Iterator<Item = u32> {
        let [a, b, c, d] = self.tables.each_ref().map(|table| &table[..self.values]);
        (0..self.values).map(move |value| a[value] + b[value] + c[value] + d[value])
    }

    /// The start of each value's rows after a partition. Those that drop out come last.
    pub fn cursors(&self) -> Cursors {
        let mut starts = [0; SLOTS];
        for (value, count) in self.counts().enumerate() {
            starts[value + 1] = starts[value] + count;
        }
        Cursors(starts)
    }
}

impl Cursors {
    #[inline(always)]
    pub fn next(&mut self, value: usize) -> usize {
        let cursor = &mut self.0[value % SLOTS];
        *cursor += 1;
        *cursor as usize - 1
    }

    pub fn peek(&self, value: usize) -> usize {
        self.0[value] as usize
    }
}
