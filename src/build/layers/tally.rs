//! Counting cells without vector instructions.

use crate::structures::layers::Cell;

/// Room for every value of a [`Cell`], as a power of two so that a mask stands for a bounds check.
pub(super) const SLOTS: usize = 512;

/// Neighbours are often equal. Counting them in different tables keeps the additions independent.
const TABLES: usize = 4;

pub(super) struct Tally {
    tables: [[u32; SLOTS]; TABLES],
    values: usize,
}

impl Tally {
    /// Counts the cells below `values`. Those equal to it drop out.
    pub fn of<C: Cell>(cells: &[C], values: usize) -> Self {
        let mut tables = [[0; SLOTS]; TABLES];
        let (rounds, rest) = cells.as_chunks::<TABLES>();
        rest.iter().for_each(|&cell| tables[0][cell.into()] += 1);
        for round in rounds {
            for (table, &cell) in tables.iter_mut().zip(round) {
                table[cell.into() % SLOTS] += 1;
            }
        }
        Self { tables, values }
    }

    pub fn counts(&self) -> impl Iterator<Item = u32> {
        (0..self.values).map(|value| self.tables.iter().map(|table| table[value]).sum())
    }

    /// The start of each value's rows after a partition. Those that drop out come last.
    pub fn starts(&self) -> [u32; SLOTS] {
        let mut starts = [0; SLOTS];
        for (value, count) in self.counts().enumerate() {
            starts[value + 1] = starts[value] + count;
        }
        starts
    }
}
