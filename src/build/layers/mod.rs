//! Builds the layers and the inverse array from the sorted sample, by scans and distribution.
//!
//! Carrying each sample's preceding symbols through every layer would move them `g / 2` times.
//! But the rows of one stretch of text keep their order among themselves in every layer. So:
//!
//! 1. [`distribute`] sends the rows, in suffix order, to up to 256 parts of the text. It keeps the
//!    *route*: one byte for each row, which names its part.
//! 2. [`chunk`] builds all layers of a part in memory, and its slice of the inverse array. A part
//!    too large for that is distributed and merged in the same way.
//! 3. [`merge`] interleaves the parts' columns along the route, a level at a time, and partitions
//!    the route by the digits, which gives that of the next level.
//!
//! Each of the `log(n / M)` rounds of this, usually one, moves about seven bytes per symbol.

mod buckets;
mod chains;
mod chunk;
mod distribute;
mod interleave;
mod items;
mod merge;
mod plan;
mod shuffle;
#[cfg(target_arch = "x86_64")]
mod sieve;
mod tally;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::Pod;

use self::distribute::Source;
use self::merge::Merge;
use self::plan::Plan;
use super::workspace::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::ids::Position;
use crate::storage::{Folder, Spool};
use crate::structures::inverse::InverseWriter;
use crate::structures::layers::{LayersWriter, Schedule};
use crate::structures::rows::SortedSamples;
use crate::text::Text;

/// A sample number or rank in scratch streams.
trait Number: Pod + Send + Sync + Into<u64> {
    fn new(number: u64) -> Self;
}

impl Number for u32 {
    fn new(number: u64) -> Self {
        number as u32
    }
}

impl Number for u64 {
    fn new(number: u64) -> Self {
        number
    }
}

/// What all steps share.
struct Stage<'a> {
    workspace: &'a Workspace,
    cover: &'a Cover,
    text: &'a Text,
    schedule: Schedule,
    plan: Plan,
    fast_locate: bool,
    spool: Spool,
    inverse: InverseWriter,
    /// Level by level, how many rows of the finished chunks hold each digit value.
    totals: Mutex<Vec<u64>>,
    rows_done: AtomicU64,
    rows_to_do: u64,
}

/// Writes the sections of the layers and the inverse array, and with `fast_locate` every row's
/// sample number.
pub(crate) fn write(
    workspace: &Workspace,
    folder: &Folder,
    cover: &Cover,
    text: &Text,
    order: &dyn SortedSamples,
    fast_locate: bool,
) -> Result<()> {
    Stage::new(workspace, folder, cover, text, fast_locate)?.run(folder, order)
}

impl<'a> Stage<'a> {
    fn new(
        workspace: &'a Workspace,
        folder: &Folder,
        cover: &'a Cover,
        text: &'a Text,
        fast_locate: bool,
    ) -> Result<Self> {
        let samples = cover.next_sample(Position(text.shape().len)).0;
        let schedule = Schedule::new(cover, samples, text.shape().width, folder.payload());
        let inverse = InverseWriter::create(folder, cover, text.shape())?;
        let sample_bits = text.shape().width as usize * (2 * cover.parameter() as usize + 2);
        let plan = Plan::new(
            workspace,
            &schedule,
            sample_bits,
            inverse.ranks_per_block(),
            LayersWriter::memory(folder),
        );
        Ok(Self {
            workspace,
            cover,
            text,
            totals: Mutex::new(vec![0; schedule.digits.iter().map(|digit| digit.values()).sum()]),
            rows_to_do: samples
                + 2 * schedule.levels_per_layer as u64 * (text.shape().len - samples),
            schedule,
            plan,
            fast_locate,
            spool: workspace.scratch.spool("layer-columns").of_columns(),
            inverse,
            rows_done: AtomicU64::new(0),
        })
    }

    fn run(self, folder: &Folder, order: &dyn SortedSamples) -> Result<()> {
        let (samples, source) = (0..self.schedule.sizes[0], Source::Order(order));
        if self.plan.wide_numbers {
            self.split::<u64>(samples, source)?.into_index::<u64>(folder)?;
        } else {
            self.split::<u32>(samples, source)?.into_index::<u32>(folder)?;
        }
        self.inverse.finish()
    }

    /// Builds the layers of each part of `samples`, whose rows `source` has in suffix order.
    fn split<N: Number>(&self, samples: Range<u64>, source: Source) -> Result<Merge<'_>> {
        let parts = self.plan.parts(samples);
        let (route, by_part) = distribute::distribute::<N>(self, &parts, source)?;
        let columns = if parts.span <= self.plan.chunk_samples {
            chunk::build_all::<N>(self, &parts, by_part)?
        } else {
            let build = |(part, part_rows)| {
                self.split::<N>(parts.samples(part), Source::PartRows(part_rows))?
                    .into_stream::<N>()
            };
            by_part.into_iter().enumerate().map(build).collect::<Result<_>>()?
        };
        Ok(Merge::new(self, route, columns))
    }

    /// Reports work: each row counts in its chunk and in the last merge, and each sample when it
    /// is first distributed.
    fn advance(&self, rows: u64) -> Result<()> {
        let done = self.rows_done.fetch_add(rows, Relaxed) + rows;
        self.workspace.advance(done, self.rows_to_do)
    }
}
