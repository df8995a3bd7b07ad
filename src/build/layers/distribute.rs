//! Distributes rows in suffix order to the parts of the text that their samples lie in.

use std::ops::Range;

use super::plan::Parts;
use super::{Number, Stage};
use crate::Result;
use crate::sort::parallel;
use crate::storage::{Stream, StreamWriter, prefetch};
use crate::structures::rows::SortedSamples;

/// The records that are handled at a time.
const ROUND: usize = 256;

/// The `[sample, rank]` records of one part, by ascending rank, in streams that follow each other.
pub(super) type PartRows = Vec<Stream>;

/// The part of each row of a level, a byte each, in streams that follow each other.
pub(super) type Route = Vec<Stream>;

pub(super) enum Source<'a> {
    Order(&'a dyn SortedSamples),
    PartRows(PartRows),
}

struct Distributor {
    first: u64,
    span: u64,
    /// `2^64 / span`, rounded down.
    reciprocal: u64,
    route: StreamWriter,
    by_part: Vec<StreamWriter>,
}

impl Distributor {
    fn new<N: Number>(stage: &Stage, parts: &Parts) -> Self {
        let scratch = &stage.workspace.scratch;
        let route = scratch.spool("layer-routes").of_columns();
        let by_part = scratch.spool("layer-ranks").of_records::<N>(2);
        Self {
            first: parts.all.start,
            span: parts.span,
            reciprocal: u64::MAX / parts.span,
            route: route.writer(),
            by_part: (0..parts.count()).map(|_| by_part.writer()).collect(),
        }
    }

    /// Distributes up to [`ROUND`] records.
    fn distribute<N: Number>(&mut self, records: &[[N; 2]]) -> Result<()> {
        let mut route = [0; ROUND];
        for (step, record) in route.iter_mut().zip(records) {
            let offset = record[0].into() - self.first;
            let at_least = ((u128::from(offset) * u128::from(self.reciprocal)) >> 64) as u64;
            *step = (at_least + u64::from(offset - at_least * self.span >= self.span)) as u8;
            let part_rows = &mut self.by_part[usize::from(*step)];
            let room = part_rows.room();
            // There are more streams than the processor follows by itself.
            prefetch(room, 64);
            match room.get_mut(..size_of_val(record)) {
                Some(slot) => {
                    slot.copy_from_slice(bytemuck::bytes_of(record));
                    part_rows.advance(size_of_val(record));
                }
                None => part_rows.push(record)?,
            }
        }
        self.route.write(&route[..records.len()])
    }

    fn finish(self) -> Result<(Stream, Vec<Stream>)> {
        let by_part = self.by_part.into_iter().map(StreamWriter::finish).collect::<Result<_>>()?;
        Ok((self.route.finish()?, by_part))
    }
}

/// Each distributor takes a run of the rows, and has streams of its own.
pub(super) fn distribute<N: Number>(
    stage: &Stage,
    parts: &Parts,
    source: Source,
) -> Result<(Route, Vec<PartRows>)> {
    let dealers = stage.plan.dealers;
    let distributed = match source {
        Source::Order(order) => {
            let pieces = order.pieces();
            parallel(
                dealers,
                runs(&pieces, dealers),
                || (),
                |(), run| {
                    let mut distributor = Distributor::new::<N>(stage, parts);
                    for piece in run {
                        let mut ranks = pieces[piece].clone();
                        order.scan(piece, &mut |rows| {
                            for rows in rows.chunks(ROUND) {
                                let mut records = [[N::zeroed(); 2]; ROUND];
                                for ((record, row), rank) in
                                    records.iter_mut().zip(rows).zip(&mut ranks)
                                {
                                    *record = [N::new(row.sample.0), N::new(rank)];
                                }
                                distributor.distribute(&records[..rows.len()])?;
                            }
                            stage.advance(rows.len() as u64)
                        })?;
                    }
                    distributor.finish()
                },
            )?
        }
        Source::PartRows(part_rows) => parallel(
            dealers,
            part_rows,
            || (),
            |(), run| {
                let mut distributor = Distributor::new::<N>(stage, parts);
                read_part_rows(vec![run], |records| distributor.distribute::<N>(records))?;
                stage.advance(0)?;
                distributor.finish()
            },
        )?,
    };
    let mut by_part: Vec<PartRows> = (0..parts.count()).map(|_| PartRows::new()).collect();
    let mut route = Route::new();
    for (run, streams) in distributed {
        route.push(run);
        for (part_rows, stream) in by_part.iter_mut().zip(streams).filter(|(_, x)| !x.is_empty()) {
            part_rows.push(stream);
        }
    }
    Ok((route, by_part))
}

/// Reads the records of a part for the last time, up to [`ROUND`] at a time.
pub(super) fn read_part_rows<N: Number>(
    part_rows: PartRows,
    mut take: impl FnMut(&[[N; 2]]) -> Result<()>,
) -> Result<()> {
    let mut records = [[N::zeroed(); 2]; ROUND];
    for stream in part_rows {
        let (len, mut reader) = (stream.len() / size_of::<[N; 2]>() as u64, stream.drain());
        for first in (0..len).step_by(ROUND) {
            let records = &mut records[..(len - first).min(ROUND as u64) as usize];
            reader.read_exact(bytemuck::cast_slice_mut(records))?;
            take(records)?;
        }
    }
    Ok(())
}

/// Groups the pieces into at most `count` runs of about equally many rows.
fn runs(pieces: &[Range<u64>], count: usize) -> Vec<Range<usize>> {
    let share = pieces.last().map_or(0, |last| last.end).div_ceil(count as u64);
    let cut = |run| pieces.partition_point(|x| x.start.midpoint(x.end) < run as u64 * share);
    (0..count).map(|run| cut(run)..cut(run + 1)).filter(|run| !run.is_empty()).collect()
}
