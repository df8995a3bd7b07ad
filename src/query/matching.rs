//! The super-maximal exact matches (SMEMs) of a query, from tests of whether a span occurs.
//!
//! A window slides over the query. Its last symbols are tested first: if they do not occur, no
//! span holds them, and the window skips past their start. A span that does occur grows along one
//! of its occurrences, which is a plain comparison, and is tested again only if it has others.
//! Tests gallop, so moving either end by `d` symbols takes `O(log d)` of them, and both ends only
//! ever move right: the tests are linear in the query. Witnesses keep a test's cost from growing
//! with the length of the span.

use std::ops::Range;

use crate::Result;

/// The shortest end of the window that is tested is half the window, or this if it is less.
const SHORTEST_TEST: u64 = 32;
/// A span grows left by comparison no further than this, since spans may overlap at any length.
pub(crate) const MAX_LEFT_COMPARISON: u64 = 1 << 12;

/// The text, as far as the search needs to know it.
pub(crate) trait Corpus {
    /// The occurrences of a span.
    type Found;

    /// The number of occurrences of `span` with the occurrences, unless there is none.
    fn find(&mut self, span: Range<u64>) -> Result<Option<(u64, Self::Found)>>;

    /// The longest span within `bounds` that holds `span` and occurs around one of its occurrences.
    fn grow(
        &mut self,
        span: Range<u64>,
        found: &Self::Found,
        bounds: Range<u64>,
    ) -> Result<Range<u64>>;
}

/// A span that occurs.
pub(crate) struct SpanHit<F> {
    pub span: Range<u64>,
    pub count: u64,
    pub found: F,
}

/// A span, with the last test that it passed. The test may be of a part of it, but has the same
/// occurrences.
type Grown<F> = (Range<u64>, SpanHit<F>);

fn test<C: Corpus>(corpus: &mut C, span: Range<u64>) -> Result<Option<SpanHit<C::Found>>> {
    Ok(corpus.find(span.clone())?.map(|(count, found)| SpanHit { span, count, found }))
}

/// The state between one maximal span and the next.
pub(crate) struct Matcher {
    query_len: u64,
    min_len: u64,
    /// No span that is still to come starts earlier.
    start: u64,
    /// Each of them ends later.
    passed: u64,
    /// How much of the window's end is tested first: just more than tends to occur by chance.
    test_len: u64,
    shortest_test: u64,
}

impl Matcher {
    /// `min_len` is at least one. A shorter string than `rare_len` is likely to occur by chance.
    pub fn new(query_len: u64, min_len: u64, rare_len: u64) -> Self {
        let shortest_test = min_len.div_ceil(2).min(SHORTEST_TEST).max(rare_len.min(min_len));
        Self { query_len, min_len, start: 0, passed: 0, test_len: shortest_test, shortest_test }
    }

    /// Nothing before this is looked at again.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The first `min_len` symbols that may be part of the next span and of none before it.
    pub fn window(&self) -> Option<Range<u64>> {
        let end = self.start.saturating_add(self.min_len).max(self.passed + 1);
        (end <= self.query_len).then(|| end - self.min_len..end)
    }

    /// Whether the window starts the query, or follows the symbol that ended the last span.
    pub fn is_after_mismatch(&self) -> bool {
        self.start == 0 || self.start == self.passed + 1
    }

    /// Hears that no span that is still to come starts before `start`.
    pub fn skip_to(&mut self, start: u64) {
        self.start = start;
    }

    /// Hears of the next maximal span.
    pub fn pass(&mut self, span: &Range<u64>) {
        (self.start, self.passed) = (span.start + 1, span.end);
    }

    /// The maximal span that holds the window and starts first. If there is none, the window moves.
    pub fn test<C: Corpus>(
        &mut self,
        corpus: &mut C,
        window: Range<u64>,
    ) -> Result<Option<Grown<C::Found>>> {
        let (end, mut from) = (window.end, window.end - self.test_len);
        // What follows a substitution occurs, so the test is better for holding it.
        if self.passed > 0 && window.contains(&self.passed) {
            from = from.min(self.passed);
        }
        let Some(first) = test(corpus, from..end)? else {
            self.start = from + 1;
            self.test_len -= (self.test_len - self.shortest_test).div_ceil(8);
            return Ok(None);
        };
        let (start, hit) = self.leftmost(corpus, first)?;
        if start > window.start {
            (self.start, self.test_len) = (start, end - start + 1);
            return Ok(None);
        }
        self.rightmost(corpus, start..end, hit).map(Some)
    }

    /// The least start from which the end of `hit` occurs, and the last test that passed.
    fn leftmost<C: Corpus>(
        &self,
        corpus: &mut C,
        mut hit: SpanHit<C::Found>,
    ) -> Result<(u64, SpanHit<C::Found>)> {
        let (end, mut least) = (hit.span.end, self.start);
        let (mut step, mut from_left) = (1, true);
        loop {
            let reach = least.max(hit.span.start.saturating_sub(MAX_LEFT_COMPARISON));
            let start = corpus.grow(hit.span.clone(), &hit.found, reach..end)?.start;
            if hit.count == 1 && start > reach {
                return Ok((start, hit));
            }
            // The answer is in `least..=start`, and often near one end: gallop in from both.
            hit = loop {
                if least == start {
                    return Ok((start, hit));
                }
                let stride = step.min((start - least).div_ceil(2));
                from_left = !from_left;
                let next = if from_left { least + stride - 1 } else { start - stride };
                step = if from_left { 2 * stride } else { step };
                match test(corpus, next..end)? {
                    Some(longer) => break longer,
                    None => least = next + 1,
                }
            };
        }
    }

    /// `span` made as long as it can be on the right. It occurs around one of `hit`.
    fn rightmost<C: Corpus>(
        &self,
        corpus: &mut C,
        Range { start, mut end }: Range<u64>,
        mut hit: SpanHit<C::Found>,
    ) -> Result<Grown<C::Found>> {
        let (mut most, mut step) = (self.query_len, 1u64);
        'growing: loop {
            end = end.max(corpus.grow(hit.span.clone(), &hit.found, start..most)?.end);
            while hit.count > 1 && end < most {
                let next = end + step.div_ceil(2).min((most - end).div_ceil(2));
                match test(corpus, start..next)? {
                    Some(longer) => {
                        (hit, step) = (longer, step.saturating_mul(2));
                        continue 'growing;
                    }
                    None => most = next - 1,
                }
            }
            if hit.count > 1 && hit.span != (start..end) {
                hit = test(corpus, start..end)?.unwrap_or(hit);
            }
            return Ok((start..end, hit));
        }
    }
}
