//! Comparing a pattern with many places of the text while reading its length only once.
//!
//! A *witness* is a place that is known to match a long span of the pattern. Within that span,
//! comparing another place with the pattern is one LCE query against the witness (Lemma 3 of the
//! paper). The text is read only where no witness reaches.

use std::ops::Range;

use super::needle::Needle;
use crate::Result;
use crate::ids::Position;
use crate::structures::segment::Segment;

/// Reading this many blocks of text costs about as much as an LCE query between near copies.
const LCE_BLOCKS: u64 = 4;
/// Most places differ from the pattern early, so this share of a block is always compared first.
const OPENING_PER_BLOCK: u64 = 8;
const MAX_WITNESSES: usize = 8;

struct Witness {
    span: Range<u64>,
    /// Where the span's first symbol is in the text.
    at: u64,
}

/// The witnesses for one needle in one segment.
#[derive(Default)]
pub(crate) struct Witnesses(Vec<Witness>);

/// The symbols that fill a block of the segment's text.
fn block_symbols(segment: &Segment) -> u64 {
    segment.text.block_symbols()
}

/// The least span that a witness saves reads on.
pub(super) fn useful_len(segment: &Segment) -> u64 {
    LCE_BLOCKS * block_symbols(segment)
}

impl Witnesses {
    /// Notes that `span` of the needle occurs at `at`.
    pub fn record(&mut self, segment: &Segment, span: Range<u64>, at: Position) {
        let holds = |outer: &Range<u64>, inner: &Range<u64>| {
            outer.start <= inner.start && inner.end <= outer.end
        };
        let len = |span: &Range<u64>| span.end - span.start;
        if len(&span) < useful_len(segment) || self.0.iter().any(|known| holds(&known.span, &span))
        {
            return;
        }
        self.0.retain(|known| !holds(&span, &known.span));
        if self.0.len() == MAX_WITNESSES {
            let shortest = (0..MAX_WITNESSES).min_by_key(|&index| len(&self.0[index].span));
            self.0.remove(shortest.unwrap_or(0));
        }
        self.0.push(Witness { span, at: at.0 });
    }

    /// Makes room, once nothing outside `span` will be compared again.
    pub fn forget_outside(&mut self, span: Range<u64>) {
        self.0.retain(|known| known.span.end > span.start && known.span.start < span.end);
    }

    /// The bits that `span` of the needle shares with the text from `at` on.
    pub fn common_bits(
        &mut self,
        segment: &Segment,
        needle: Needle,
        at: Position,
        span: Range<u64>,
    ) -> Result<u64> {
        let (shape, useful) = (segment.text.shape(), useful_len(segment));
        let width = u64::from(shape.width);
        let opening_end = span.start + block_symbols(segment) / OPENING_PER_BLOCK;
        let (mut done, mut spare_bits) = (span.start, 0);
        while done < span.end {
            let here = at.0 + (done - span.start);
            // Each witness that would help, with the part of the span that it stands for.
            let helpers = self.0.iter().filter_map(|known| {
                let part =
                    done.max(opening_end).max(known.span.start)..span.end.min(known.span.end);
                (part.start + useful <= part.end).then_some((part, known))
            });
            let next = helpers.min_by_key(|(part, _)| (part.start, span.end - part.end));
            let (stop, shared, exact) = match next {
                Some((part, known)) if part.start == done => {
                    let there = known.at + (done - known.span.start);
                    let shared = segment.lce().bits(Position(here), Position(there))?;
                    // An answer that reaches the end of the text says nothing of the zeros beyond.
                    (part.end, shared, here.max(there).saturating_add(shared / width) < shape.len)
                }
                _ => {
                    let stop = next.map_or(span.end, |(part, _)| part.start);
                    (stop, needle.common_bits(&segment.text, Position(here), done..stop)?, true)
                }
            };
            if shared / width >= stop - done {
                done = stop;
                continue;
            }
            (done, spare_bits) = (done + shared / width, shared % width);
            if !exact {
                let here = Position(here + shared / width);
                let rest = needle.common_bits(&segment.text, here, done..span.end)?;
                (done, spare_bits) = (done + rest / width, rest % width);
            }
            break;
        }
        self.record(segment, span.start..done, at);
        Ok((done - span.start) * width + spare_bits)
    }
}
