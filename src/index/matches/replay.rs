//! Repeating spans where the query repeats itself, without a look at the index.
//!
//! A run that is longer than the text's has a long maximal span at each of its offsets. But a span
//! depends only on the symbols from the start of the span before it to just past its own end. So
//! once a span has come twice, those between the two come again for as long as the query keeps
//! that period.

use std::collections::VecDeque;

use super::places::Span;
use super::views::Query;
use crate::Result;

/// The most spans in a period, and the most places that they may have together.
const MAX_SPANS: usize = 256;
const MAX_PLACES: usize = 1 << 12;
/// The search for periods compares at most this many symbols for each that the spans have passed.
const COMPARISONS_PER_SYMBOL: u64 = 4;

#[derive(Default)]
pub(super) struct Replay {
    /// The last spans, without a gap.
    history: VecDeque<Span>,
    places: usize,
    period: Option<Period>,
    compared: u64,
}

struct Period {
    symbols: u64,
    spans: usize,
    /// The query is known to keep the period up to this offset.
    until: u64,
    /// Whether it stops there.
    ends: bool,
}

impl Replay {
    /// Hears of the next span, with all the places that are listed for it.
    pub fn record(&mut self, span: &Span) {
        if self.period.is_none() && self.compared <= COMPARISONS_PER_SYMBOL * span.span.end {
            let is_twin = |other: &Span| {
                other.span.end - other.span.start == span.span.end - span.span.start
                    && other.places.first() == span.places.first()
            };
            self.period = self.history.iter().rposition(is_twin).map(|twin| Period {
                symbols: span.span.start - self.history[twin].span.start,
                spans: self.history.len() - twin,
                until: span.span.start,
                ends: false,
            });
        }
        self.places += span.places.len();
        self.history.push_back(span.clone());
        while self.history.len() > MAX_SPANS || self.places > MAX_PLACES {
            self.places -= self.history.pop_front().map_or(0, |span| span.places.len());
        }
    }

    /// Hears of a span whose places are too many to keep.
    pub fn interrupt(&mut self) {
        *self = Self { compared: self.compared, ..Self::default() };
    }

    /// The next span, if it repeats an earlier one.
    pub fn next(&mut self, query: &Query) -> Result<Option<Span>> {
        let Some(mut period) = self.period.take() else { return Ok(None) };
        let Some(model) = self.history.len().checked_sub(period.spans) else { return Ok(None) };
        let model = &self.history[model];
        let span = model.span.start + period.symbols..model.span.end + period.symbols;
        while period.until <= span.end && !period.ends {
            let known = period.until;
            (period.until, period.ends) = query.repeats_until(known, period.symbols)?;
            self.compared += period.until - known;
        }
        self.period = Some(period).filter(|period| period.until > span.end);
        Ok(self.period.is_some().then(|| Span { span, ..model.clone() }))
    }
}
