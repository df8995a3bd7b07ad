//! The passages that are repeated most often.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::Serialize;

use super::corpus::Corpus;
use crate::Result;

/// The passages that a summary lists.
const LISTED: usize = 10;
/// The fragments that are kept to put them together from.
const KEPT: usize = 4096;

/// The first occurrence of a passage, each of whose windows occurs `count` times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RepeatedPassage {
    /// The number of the document.
    pub document: u64,
    /// The offset of the first symbol.
    pub start: u64,
    /// The offset past the last symbol.
    pub end: u64,
    /// How often each of its windows occurs.
    pub count: u64,
}

/// Consecutive windows, each the first of `count` equal ones. The most repeated is the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fragment {
    count: Reverse<u64>,
    position: u64,
    windows: u64,
}

/// The most repeated fragments so far.
#[derive(Default)]
pub(super) struct Ranking(BinaryHeap<Fragment>);

impl Ranking {
    /// Whether windows that occur `count` times may be among the most repeated.
    pub fn may_take(&self, count: u64) -> bool {
        count > 1
            && (self.0.len() < KEPT || self.0.peek().is_some_and(|last| count >= last.count.0))
    }

    pub fn offer(&mut self, count: u64, position: u64, windows: u64) {
        let fragment = Fragment { count: Reverse(count), position, windows };
        if self.0.len() < KEPT {
            self.0.push(fragment);
        } else if let Some(mut last) = self.0.peek_mut()
            && fragment < *last
        {
            *last = fragment;
        }
    }

    /// Takes over all fragments of `other`.
    pub fn absorb(&mut self, other: &mut Self) {
        other.0.drain().for_each(|it| self.offer(it.count.0, it.position, it.windows));
    }

    /// Joins the fragments into passages, and gives the most repeated that do not overlap.
    pub fn passages(self, corpus: &Corpus, window: u64) -> Result<Vec<RepeatedPassage>> {
        let mut joined = self.0.into_sorted_vec();
        joined.dedup_by(|next, last| {
            let follows = next.count == last.count && next.position == last.position + last.windows;
            last.windows += if follows { next.windows } else { 0 };
            follows
        });
        let mut passages: Vec<RepeatedPassage> = Vec::new();
        for Fragment { count: Reverse(count), position, windows } in joined {
            let (document, span) = corpus.document_at(position)?;
            let start = position - span.start;
            let end = start + windows + window - 1;
            if !passages
                .iter()
                .any(|it| it.document == document && it.start < end && start < it.end)
            {
                passages.push(RepeatedPassage { document, start, end, count });
            }
            if passages.len() == LISTED {
                break;
            }
        }
        Ok(passages)
    }
}
