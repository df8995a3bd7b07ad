//! Hands rows in suffix order to the parts of the text that their samples lie in.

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
pub(super) type Hand = Vec<Stream>;

/// The part of each row of a level, a byte each, in streams that follow each other.
pub(super) type Route = Vec<Stream>;

pub(super) enum Source<'a> {
    Order(&'a dyn SortedSamples),
    Hand(Hand),
}

struct Dealer {
    first: u64,
    span: u64,
    /// `2^64 / span`, rounded down.
    reciprocal: u64,
    route: StreamWriter,
    hands: Vec<StreamWriter>,
}

impl Dealer {
    fn new<N: Number>(stage: &Stage, parts: &Parts) -> Self {
        let scratch = &stage.workspace.scratch;
        let route = scratch.spool("layer-routes").of_columns();
        let hands = scratch.spool("layer-ranks").of_records::<N>(2);
        Self {
            first: parts.all.start,
            span: parts.span,
            reciprocal: u64::MAX / parts.span,
            route: route.writer(),
            hands: (0..parts.count()).map(|_| hands.writer()).collect(),
        }
    }

    /// Deals up to [`ROUND`] records.
    fn deal<N: Number>(&mut self, records: &[[N; 2]]) -> Result<()> {
        let mut route = [0; ROUND];
        for (step, record) in route.iter_mut().zip(records) {
            let offset = record[0].into() - self.first;
            let at_least = ((u128::from(offset) * u128::from(self.reciprocal)) >> 64) as u64;
            *step = (at_least + u64::from(offset - at_least * self.span >= self.span)) as u8;
            let hand = &mut self.hands[usize::from(*step)];
            let room = hand.room();
            // There are more streams than the processor follows by itself.
            prefetch(room, 64);
            match room.get_mut(..size_of_val(record)) {
                Some(slot) => {
                    slot.copy_from_slice(bytemuck::bytes_of(record));
                    hand.advance(size_of_val(record));
                }
                None => hand.push(record)?,
            }
        }
        self.route.write(&route[..records.len()])
    }

    fn finish(self) -> Result<(Stream, Vec<Stream>)> {
        let hands = self.hands.into_iter().map(StreamWriter::finish).collect::<Result<_>>()?;
        Ok((self.route.finish()?, hands))
    }
}

/// Each dealer takes a run of the rows, and has streams of its own.
pub(super) fn deal<N: Number>(
    stage: &Stage,
    parts: &Parts,
    source: Source,
) -> Result<(Route, Vec<Hand>)> {
    let dealers = stage.plan.dealers;
    let dealt = match source {
        Source::Order(order) => {
            let pieces = order.pieces();
            parallel(
                dealers,
                runs(&pieces, dealers),
                || (),
                |(), run| {
                    let mut dealer = Dealer::new::<N>(stage, parts);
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
                                dealer.deal(&records[..rows.len()])?;
                            }
                            stage.advance(rows.len() as u64)
                        })?;
                    }
                    dealer.finish()
                },
            )?
        }
        Source::Hand(hand) => parallel(
            dealers,
            hand,
            || (),
            |(), run| {
                let mut dealer = Dealer::new::<N>(stage, parts);
                read_hand(vec![run], |records| dealer.deal::<N>(records))?;
                stage.advance(0)?;
                dealer.finish()
            },
        )?,
    };
    let mut hands: Vec<Hand> = (0..parts.count()).map(|_| Hand::new()).collect();
    let mut route = Route::new();
    for (run, streams) in dealt {
        route.push(run);
        for (hand, stream) in hands.iter_mut().zip(streams).filter(|(_, x)| !x.is_empty()) {
            hand.push(stream);
        }
    }
    Ok((route, hands))
}

/// Reads the records of a hand for the last time, up to [`ROUND`] at a time.
pub(super) fn read_hand<N: Number>(
    hand: Hand,
    mut take: impl FnMut(&[[N; 2]]) -> Result<()>,
) -> Result<()> {
    let mut records = [[N::zeroed(); 2]; ROUND];
    for stream in hand {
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
