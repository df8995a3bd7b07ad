//! Cutting the levels into frames, each with about as many granules as it can hold.
//!
//! Only making a matrix shows how large it is. So the writer guesses from the number of runs, tries,
//! and corrects the guess. Each cut depends on the one before, and on nothing but the rows.

use super::code::{Code, Histogram, SYMBOLS};
use super::directory::DirectoryWriter;
use super::instructions::{Instructions, with_kernel};
use super::kernel::Kernel;
use super::layout::{FrameShape, MAX_GRANULES};
use super::matrix::{Matrix, SplitBuffers};
use crate::Result;
use crate::storage::{Appender, Folder};
use crate::structures::layers::level::{Cell, Level};

/// A frame with less than this share of its room to spare is not tried longer.
const SPARE_SHARE: usize = 64;
/// After this many guesses the search for a cut halves its interval.
const GUESSES: usize = 4;
/// Beside one for each run, a granule weighs one for this many rows.
const ROWS_PER_WEIGHT: usize = 32;
/// Neighbours are often equal. Counting them in different tables keeps the additions independent.
const TABLES: usize = 4;

pub(in crate::structures::layers) struct WaveletWriter {
    shape: FrameShape,
    instructions: Instructions,
    blocks: Appender,
    directory: DirectoryWriter,
    frames: u64,
    /// The rows that wait for a frame are those from `start` on.
    waiting: Vec<u16>,
    start: usize,
    /// The weights of their first granules.
    weights: Vec<usize>,
    /// The weight that would fill a frame, by the last try.
    capacity: usize,
    /// The rows of the level that are written, and how many of them hold each value.
    written: u64,
    counts: Vec<u64>,
    buffers: SplitBuffers,
}

impl WaveletWriter {
    /// The most that a writer holds beside its appender: the waiting rows, two copies for a split,
    /// and two matrices.
    pub fn memory(payload: usize) -> usize {
        10 * FrameShape::new(payload).max_rows() + payload
    }

    pub fn new(folder: &Folder, blocks: Appender) -> Result<Self> {
        let shape = FrameShape::new(folder.payload());
        Ok(Self {
            shape,
            instructions: Instructions::fastest(),
            blocks,
            directory: DirectoryWriter::create(folder)?,
            frames: 0,
            waiting: Vec::new(),
            start: 0,
            weights: Vec::new(),
            capacity: shape.bytes,
            written: 0,
            counts: vec![0; SYMBOLS],
            buffers: SplitBuffers::default(),
        })
    }

    /// Takes the next rows of `level`. After its last come those of the next that has any.
    pub fn append<C: Cell>(&mut self, level: &Level, mut cells: &[C]) -> Result<()> {
        let (max_rows, most_waiting) = (self.shape.max_rows(), 3 * self.shape.max_rows() / 2);
        while !cells.is_empty() {
            if self.waiting.len() == most_waiting {
                self.waiting.drain(..std::mem::take(&mut self.start));
            }
            let now;
            (now, cells) = cells.split_at(cells.len().min(most_waiting - self.waiting.len()));
            self.waiting.reserve_exact(now.len());
            self.waiting.extend(now.iter().map(|&cell| cell.into() as u16));
            // A cut is made only with all rows in sight that the frame could hold.
            while let ahead @ 1.. = (level.rows - self.written).min(max_rows as u64) as usize
                && self.start + ahead <= self.waiting.len()
            {
                with_kernel!(self.instructions, kernel => self.write_frame(kernel, level, ahead))?;
            }
        }
        if self.written == level.rows {
            self.counts.fill(0);
            self.written = 0;
        }
        Ok(())
    }

    /// Returns the number of frames.
    pub fn finish(self) -> Result<u64> {
        self.blocks.finish()?;
        self.directory.finish()?;
        Ok(self.frames)
    }

    #[inline(always)]
    fn write_frame(&mut self, kernel: impl Kernel, level: &Level, ahead: usize) -> Result<()> {
        let (granules, matrix) = self.longest_fit(kernel, level, ahead);
        let offset = (self.frames % self.shape.per_block) as usize * self.shape.stride;
        let block = if offset == 0 { self.blocks.block()? } else { self.blocks.last_block() };
        let frame = &mut block[offset..][..self.shape.bytes];
        matrix.write(kernel, (&self.shape, level), &self.counts, frame);
        matrix.add_to(&mut self.counts);
        let rows = ahead.min(granules * self.shape.granule_rows);
        self.weights.drain(..granules.min(self.weights.len()));
        (self.start, self.written) = (self.start + rows, self.written + rows as u64);
        self.frames += 1;
        self.directory.push(granules as u8)
    }

    /// The granules of the next frame, among the rows `ahead`, and their matrix.
    #[inline(always)]
    fn longest_fit(&mut self, kernel: impl Kernel, level: &Level, ahead: usize) -> (usize, Matrix) {
        let (cells, granule) = (&self.waiting[self.start..][..ahead], self.shape.granule_rows);
        let (mut fitting, mut too_many) = (0, ahead.div_ceil(granule).min(MAX_GRANULES) + 1);
        let (mut best, mut tally) = (None, Tally::default());
        for tries in 0.. {
            let guess = match tries {
                ..GUESSES => granules_within(self.capacity, &mut self.weights, cells, granule),
                _ => (fitting + too_many).div_ceil(2),
            };
            if fitting + 1 == too_many || fitting > 0 && guess <= fitting {
                break;
            }
            let granules = guess.clamp(fitting + 1, too_many - 1);
            let rows = ahead.min(granules * granule);
            let histogram = tally.of_first(rows, cells);
            let input = (&cells[..rows], histogram, Code::huffman(&histogram));
            let matrix = Matrix::new(kernel, (level, self.written), input, &mut self.buffers);
            let (bytes, room) = (matrix.bit_bytes(), matrix.room(&self.shape, level));
            self.capacity = self.weights.iter().take(granules).sum::<usize>() * room / bytes.max(1);
            if bytes > room {
                too_many = granules;
                continue;
            }
            (fitting, best) = (granules, Some(matrix));
            if room - bytes < room / SPARE_SHARE {
                break;
            }
        }
        (fitting, best.expect("a frame has room for one granule of any digits"))
    }
}

/// How many granules of `cells` weigh `capacity` at most. It extends `weights` as need be.
#[inline(always)]
fn granules_within(capacity: usize, weights: &mut Vec<usize>, cells: &[u16], rows: usize) -> usize {
    let mut total = 0;
    for (number, granule) in cells.chunks(rows).enumerate() {
        if number == weights.len() {
            let runs: u16 = granule.iter().zip(&granule[1..]).map(|(a, b)| u16::from(a != b)).sum();
            weights.push(usize::from(runs) + rows / ROWS_PER_WEIGHT);
        }
        total += weights[number];
        if total > capacity {
            return number;
        }
    }
    cells.len().div_ceil(rows)
}

/// The histogram of a prefix whose end moves back and forth.
struct Tally {
    /// A power of two of counters each, so that a mask stands for a bounds check.
    tables: [[u16; SYMBOLS.next_power_of_two()]; TABLES],
    rows: usize,
}

impl Default for Tally {
    fn default() -> Self {
        Self { tables: [[0; _]; _], rows: 0 }
    }
}

impl Tally {
    #[inline(always)]
    fn of_first(&mut self, rows: usize, cells: &[u16]) -> Histogram {
        let change = if rows < self.rows { u16::MAX } else { 1 };
        let (rounds, rest) = cells[rows.min(self.rows)..rows.max(self.rows)].as_chunks::<TABLES>();
        let mut count = |table: usize, cell: u16| {
            let counter = &mut self.tables[table][usize::from(cell) % SYMBOLS.next_power_of_two()];
            *counter = counter.wrapping_add(change);
        };
        rest.iter().for_each(|&cell| count(0, cell));
        for round in rounds {
            (0..TABLES).for_each(|table| count(table, round[table]));
        }
        self.rows = rows;
        let mut histogram = [0u16; SYMBOLS];
        for table in &self.tables {
            histogram.iter_mut().zip(table).for_each(|(sum, &more)| *sum = sum.wrapping_add(more));
        }
        histogram
    }
}
