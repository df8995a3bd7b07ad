//! Settling the matcher's next window from seeds, a batch of probes at a time.
//!
//! Once all occurrences of a probe are known, so is the maximal span that holds it, with its count
//! and its places: every occurrence of the span is one of the probe. The work for each probe is
//! bounded, and a probe that would take more is left to the matcher's tests.

use std::ops::Range;

use super::corpus::AllSegments;
use super::places::{Occurrence, Span};
use super::views::View;
use crate::Result;
use crate::query::matching::{MAX_LEFT_COMPARISON, Matcher};
use crate::query::{ExactMatch, ProbeLengths};

/// The most probes in a batch.
const MAX_PROBES: u64 = 256;
/// A batch with more matches, over all segments, settles nothing.
const MAX_MATCHES: usize = 1 << 12;

/// What the seeds show of a window.
pub(super) enum Survey {
    Unknown,
    /// No span that is still to come starts before this offset.
    NoneBefore(u64),
    /// The next maximal span.
    Found(Span),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Probe {
    Absent,
    /// All its occurrences are among the batch's matches.
    Listed,
    Crowded,
}

/// A match, with its span in the query's own offsets.
struct Seen {
    segment: usize,
    view: View,
    found: ExactMatch,
}

pub(super) struct Surveyor {
    lengths: ProbeLengths,
    /// Its probes are the ends of windows. There is none if those are shorter than a gap.
    batch: Option<Batch>,
}

/// Probes of one length, at consecutive offsets.
struct Batch {
    probe_len: u64,
    /// Where the first probe starts.
    first: u64,
    probes: Vec<Probe>,
    matches: Vec<Seen>,
}

impl Surveyor {
    pub fn new(lengths: ProbeLengths, min_len: u64) -> Self {
        let batch = (min_len >= lengths.seeds).then(|| Batch::new(min_len.min(lengths.most)));
        Self { lengths, batch }
    }

    /// Looks at `window`, the matcher's next.
    pub fn survey(
        &mut self,
        corpus: &AllSegments,
        matcher: &Matcher,
        window: Range<u64>,
    ) -> Result<Survey> {
        let (min_len, ProbeLengths { seeds, least, .. }) =
            (window.end - window.start, self.lengths);
        // A short probe that occurs has crowded seeds. So where a long span is likely to start, and
        // none can start earlier, a longer one is tried first.
        let is_short = min_len < least;
        if is_short && matcher.is_after_mismatch() && window.start + least <= corpus.query.len() {
            let mut long = Batch::new(least);
            long.seed(corpus, window.start, 1)?;
            if long.probes[0] == Probe::Listed {
                return long.longest(corpus, window.start, window.start, window);
            }
        }
        let Some(batch) = &mut self.batch else { return Ok(Survey::Unknown) };
        let (probe, last_len) = (window.end - batch.probe_len, batch.probes.len() as u64);
        if probe >= batch.first + last_len {
            // Neighbouring probes share all but one of their seeds, but a long match makes all
            // that follow it idle. So a batch just gets past a mismatch, unless none has helped.
            let (stride, past_mismatch) =
                (min_len - batch.probe_len + 1, min_len + u64::from(!is_short));
            let len = if stride > seeds || last_len == 0 && matcher.start() == 0 && !is_short {
                1
            } else if probe < batch.first + last_len + seeds && !is_short {
                past_mismatch.max(2 * last_len)
            } else {
                past_mismatch
            };
            batch.seed(corpus, probe, len.min(MAX_PROBES))?;
        }
        let rest = &batch.probes[(probe - batch.first) as usize..];
        match rest[0] {
            Probe::Crowded => Ok(Survey::Unknown),
            Probe::Listed => batch.longest(corpus, probe, matcher.start(), window),
            Probe::Absent => {
                let absent = rest.iter().take_while(|&&probe| probe == Probe::Absent).count();
                Ok(Survey::NoneBefore(probe + absent as u64))
            }
        }
    }
}

impl Batch {
    fn new(probe_len: u64) -> Self {
        Self { probe_len, first: 0, probes: Vec::new(), matches: Vec::new() }
    }

    /// Replaces the batch by up to `len` probes from `first` on.
    fn seed(&mut self, corpus: &AllSegments, first: u64, len: u64) -> Result<()> {
        let (query, probe_len) = (&corpus.query, self.probe_len);
        let piece = first..query.len().min(first + len - 1 + probe_len);
        let inside = |span: &Range<u64>| {
            (span.start - first) as usize..(span.end + 1 - probe_len - first) as usize
        };
        self.first = first;
        self.matches.clear();
        self.probes.clear();
        self.probes.resize(inside(&piece).end, Probe::Absent);
        let mut crowded = Vec::new();
        for segment in 0..corpus.index.segments().len() {
            let searcher = corpus.searcher(segment)?;
            for &view in corpus.views {
                let mirror = |span| query.mirror(view, span);
                let seeded = query.with_needle(view, |needle| {
                    searcher.seed(needle, mirror(piece.clone()), probe_len)
                })?;
                crowded.extend(seeded.crowded.into_iter().map(mirror));
                for ExactMatch { span, at } in seeded.matches {
                    let found = ExactMatch { span: mirror(span), at };
                    self.probes[inside(&found.span)].fill(Probe::Listed);
                    self.matches.push(Seen { segment, view, found });
                }
            }
            if self.matches.len() + crowded.len() > MAX_MATCHES {
                crowded = vec![piece];
                break;
            }
        }
        crowded.iter().for_each(|span| self.probes[inside(span)].fill(Probe::Crowded));
        Ok(())
    }

    /// Of the matches that hold the probe at `probe`, takes those that start first, which is at
    /// `least` or later, and of those the longest.
    fn longest(
        &mut self,
        corpus: &AllSegments,
        probe: u64,
        least: u64,
        window: Range<u64>,
    ) -> Result<Survey> {
        let probe = probe..probe + self.probe_len;
        let piece = self.first..self.first + self.probes.len() as u64 - 1 + self.probe_len;
        let holds_probe = |seen: &&mut Seen| {
            seen.found.span.start <= probe.start && probe.end <= seen.found.span.end
        };
        let mut best: Vec<&mut Seen> = self.matches.iter_mut().filter(holds_probe).collect();

        let reach = least.max(window.start.saturating_sub(MAX_LEFT_COMPARISON));
        for seen in best.iter_mut().filter(|seen| seen.found.span.start <= piece.start) {
            seen.extend(corpus, reach.min(seen.found.span.start)..seen.found.span.end)?;
        }
        let start = best.iter().map(|seen| seen.found.span.start).fold(probe.start, u64::min);
        if start > window.start {
            return Ok(Survey::NoneBefore(start));
        } else if start <= reach && reach > least {
            return Ok(Survey::Unknown);
        }
        best.retain(|seen| seen.found.span.start == start);

        for seen in best.iter_mut().filter(|seen| seen.found.span.end >= piece.end) {
            seen.extend(corpus, start..corpus.query.len())?;
        }
        let end = best.iter().map(|seen| seen.found.span.end).fold(probe.end, u64::max);
        best.retain(|seen| seen.found.span.end == end);

        // The two spellings of a reverse complement may be the same.
        best.sort_unstable_by_key(|seen| seen.order());
        best.dedup_by_key(|seen| seen.order());
        let wanted = best.iter().take(corpus.places.try_into().unwrap_or(usize::MAX));
        let places = wanted.map(|seen| seen.occurrence(corpus)).collect::<Result<_>>()?;
        Ok(Survey::Found(Span { span: start..end, count: best.len() as u64, places }))
    }
}

impl Seen {
    /// Sorts as its place does.
    fn order(&self) -> impl Ord + use<> {
        (self.segment, self.found.at, self.view.strand())
    }

    fn extend(&mut self, corpus: &AllSegments, bounds: Range<u64>) -> Result<()> {
        if bounds == self.found.span {
            return Ok(());
        }
        let (searcher, mirror) =
            (corpus.searcher(self.segment)?, |span| corpus.query.mirror(self.view, span));
        let mut found = ExactMatch { span: mirror(self.found.span.clone()), at: self.found.at };
        corpus.query.with_needle(self.view, |needle| {
            searcher.extend_match(needle, &mut found, mirror(bounds))
        })?;
        self.found = ExactMatch { span: mirror(found.span), at: found.at };
        Ok(())
    }

    fn occurrence(&self, corpus: &AllSegments) -> Result<Occurrence> {
        let (searcher, ExactMatch { span, at }) = (corpus.searcher(self.segment)?, &self.found);
        let (document, offset) = searcher.place_of(*at, span.end - span.start)?;
        let document = searcher.first_document() + document;
        Ok(Occurrence { document, offset, strand: self.view.strand() })
    }
}
