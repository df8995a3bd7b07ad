//! All layers of one part of the text, built in memory.
//!
//! The result is one stream of the part's columns, level after level. For fast locating, each
//! layer starts with its rows' sample numbers. A sparse inverse array does not break into blocks
//! where the parts do, so its ranks go first in the stream, after their number.

use std::ops::Range;

use super::chains::{Chains, MAX_SEGMENT};
use super::distribute::{PartRows, read_part_rows};
use super::items::{Cut, Items};
use super::plan::Parts;
use super::{Number, Stage};
use crate::Result;
use crate::ids::Sample;
use crate::lock::lock;
use crate::sort::parallel;
use crate::storage::{Buffer, Stream, StreamWriter, prefetch};
use crate::structures::layers::Cell;

/// One thread's memory, which serves chunk after chunk.
struct Chunk<'a, N> {
    stage: &'a Stage<'a>,
    items: Items<'a>,
    rows: Chains,
    ranks: Buffer<N>,
}

/// Returns each part's stream of columns, and writes its slice of the inverse array.
pub(super) fn build_all<N: Number>(
    stage: &Stage,
    parts: &Parts,
    by_part: Vec<PartRows>,
) -> Result<Vec<Stream>> {
    let new = || Chunk::<N>::new(stage, parts.samples(0).count());
    parallel(
        stage.plan.chunk_threads,
        by_part.into_iter().enumerate(),
        new,
        |chunk, (part, part_rows)| {
            let mut out = stage.spool.writer();
            chunk.load(parts.samples(part), part_rows)?;
            chunk.write_ranks(parts.samples(part), &mut out)?;
            chunk.columns(out)
        },
    )
}

impl<'a, N: Number> Chunk<'a, N> {
    fn new(stage: &'a Stage<'a>, capacity: usize) -> Self {
        let Stage { cover, text, plan, schedule, .. } = stage;
        Self {
            stage,
            items: Items::new(cover, text.shape().width, capacity, plan.use_vectors),
            rows: Chains::new(capacity, plan.segment, schedule.most_values()),
            ranks: Buffer::zeroed(capacity),
        }
    }

    /// Reads the rows of layer 0 and their text, and puts the ranks in text order.
    fn load(&mut self, samples: Range<u64>, part_rows: PartRows) -> Result<()> {
        self.items.load(self.stage.text, samples.clone())?;
        let mut rows = self.rows.reset(samples.clone().count());
        let ranks = &mut self.ranks[..rows.len()];
        let index = |sample: N| (sample.into() - samples.start) as usize;
        read_part_rows::<N>(part_rows, |records| {
            let rows = rows.split_off_mut(..records.len()).unwrap_or_default();
            for (row, &[sample, _]) in rows.iter_mut().zip(records) {
                prefetch(ranks, index(sample));
                *row = self.items.item(sample.into());
            }
            records.iter().for_each(|&[sample, rank]| ranks[index(sample)] = rank);
            Ok(())
        })
    }

    fn write_ranks(&self, samples: Range<u64>, out: &mut StreamWriter) -> Result<()> {
        let Stage { inverse, plan, .. } = self.stage;
        let ranks = |run: Range<u64>| {
            &self.ranks[(run.start - samples.start) as usize..(run.end - samples.start) as usize]
        };
        if inverse.keeps_all() {
            let mut appender = inverse.appender(Sample(samples.start), plan.inverse_buffer);
            appender.write(ranks(samples.clone()))?;
            return appender.finish();
        }
        out.push(&inverse.kept(samples.clone()).map(|run| run.end - run.start).sum::<u64>())?;
        inverse
            .kept(samples.clone())
            .try_for_each(|run| out.write(bytemuck::cast_slice(ranks(run))))
    }

    fn columns(&mut self, mut out: StreamWriter) -> Result<Stream> {
        let (stage, mut counts, mut first_total) = (self.stage, Vec::new(), 0);
        for cut in self.items.cuts(&stage.schedule.digits) {
            if stage.fast_locate && cut.digit.shift == 0 {
                self.write_samples(&mut out)?;
            }
            counts.clear();
            counts.resize(cut.digit.values(), 0);
            match cut.digit.planes() {
                ..=8 => self.level::<u8>(cut, &mut counts, &mut out)?,
                _ => self.level::<u16>(cut, &mut counts, &mut out)?,
            }
            for (total, count) in lock(&stage.totals)[first_total..].iter_mut().zip(&counts) {
                *total += count;
            }
            first_total += counts.len();
            stage.advance(counts.iter().sum())?;
        }
        if stage.fast_locate {
            self.write_samples(&mut out)?;
        }
        out.finish()
    }

    /// Writes one level's column, and partitions the rows by it.
    fn level<C: Cell>(
        &mut self,
        cut: Cut,
        counts: &mut [u64],
        out: &mut StreamWriter,
    ) -> Result<()> {
        self.rows.partition(counts, |items, cells: &mut [C]| {
            self.items.classify(cut, items, cells);
            out.write(bytemuck::cast_slice(cells))
        })
    }

    fn write_samples(&self, out: &mut StreamWriter) -> Result<()> {
        let mut samples = [N::zeroed(); MAX_SEGMENT];
        self.rows.segments().try_for_each(|items| {
            for (sample, &item) in samples.iter_mut().zip(items) {
                *sample = N::new(self.items.sample(item));
            }
            out.write(bytemuck::cast_slice(&samples[..items.len()]))
        })
    }
}
