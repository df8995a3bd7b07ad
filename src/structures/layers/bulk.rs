//! Taking many rows through a level in one forward pass over its blocks.

use super::encoding::{Encoding, Frame, RankQuery};
use super::level::Level;
use super::{Layers, with_encoding};
use crate::Result;
use crate::storage::Sweep;

/// Rows that lie further apart than this many blocks, on average, are read without a look ahead.
const DENSE_FROM: u64 = 4;

/// An end of a range of rows, and the symbol that the range is being extended by.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    pub row: u64,
    pub symbol: u32,
    /// What the caller knows it by.
    pub tag: u32,
}

impl Layers {
    /// The levels that lead from one layer to the next.
    pub fn levels_per_layer(&self) -> usize {
        self.schedule.levels_per_layer
    }

    /// Moves `bounds`, whose rows ascend, through level `digit` of `layer`. It reads up to
    /// `buffer_bytes` at a time, past the cache.
    pub fn step_all(
        &self,
        (layer, digit): (usize, usize),
        bounds: &mut [Bound],
        buffer_bytes: usize,
    ) -> Result<()> {
        let level = &self.levels[layer * self.schedule.levels_per_layer + digit];
        with_encoding!(self, encoding => self.sweep(encoding, level, bounds, buffer_bytes))
    }

    fn sweep(
        &self,
        encoding: &impl Encoding,
        level: &Level,
        bounds: &mut [Bound],
        buffer_bytes: usize,
    ) -> Result<()> {
        let [Some(first), Some(last)] = [bounds.first(), bounds.last()] else { return Ok(()) };
        let blocks = (last.row - first.row) / encoding.rows_per_block(level);
        let is_dense = blocks <= DENSE_FROM * bounds.len() as u64;
        let ahead = buffer_bytes.min((blocks as usize + 1) * self.section.payload());
        let mut sweep = Sweep::new(&self.section, if is_dense { ahead } else { 0 });
        let mut last_frame: Option<Frame> = None;
        for Bound { row, symbol, .. } in bounds {
            let value = level.digit.of(*symbol);
            let bucket = level.bucket(value);
            *row = match *row {
                0 => bucket.start,
                row if row >= level.rows || bucket.is_empty() => bucket.end,
                row => {
                    let frame = match last_frame {
                        Some(frame) if row < frame.end_row() => frame,
                        _ => *last_frame.insert(encoding.frame_of(level, row)?),
                    };
                    let rows = [(row - frame.first_row) as usize; 2];
                    let query = RankQuery { level, value, frame, rows, ranks: [0; 2] };
                    bucket.start.wrapping_add(encoding.rank(&query, sweep.block(frame.block)?)[0])
                }
            };
        }
        Ok(())
    }
}
