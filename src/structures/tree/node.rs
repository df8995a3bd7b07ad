//! An inner node: the first row of each child, front-coded and cut short.
//!
//! Each key has its LCP with the key before, and a *snippet*: its next few words from there on. A
//! search that knows how much it shares with one key can pass all keys that share more with that
//! one, and so compares each bit of the pattern about once. Only when it matches a whole snippet
//! must it look at the text, once, at a key that a blind search picks.

use std::ops::Range;

use super::scan::{Stored, first_below, last_below};
use super::{InnerLevel, Key, blind};
use crate::ids::Sample;
use crate::storage::prefetch;
use crate::structures::fields;

pub(super) struct Node<'a> {
    level: &'a InnerLevel,
    keys: usize,
    block: &'a [u8],
}

/// Where a search goes from a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    /// The pattern sorts after this many keys, and shares `matched` bits with the last of them.
    /// It is a prefix of none.
    After { keys: usize, matched: u64 },
    /// It is a prefix of these keys.
    Prefix(Range<usize>),
    /// The next to compare it with is this key, with which it shares `matched` bits or more.
    Compare { key: usize, matched: u64 },
    /// It shares `known` bits or more with this key, and no more than that key with any other.
    Unsure { key: usize, known: u64 },
}

fn snippets_offset(level: &InnerLevel) -> usize {
    4 * (level.fanout + 1)
}

fn snippet_offset(level: &InnerLevel, key: usize) -> usize {
    snippets_offset(level) + 8 * level.snippet_words * key
}

fn sample_bit(level: &InnerLevel, key: usize) -> usize {
    8 * (snippet_offset(level, level.fanout) + level.sample_bytes * key)
}

/// Writes the LCP before `key`, which may be one past the last. No pattern is long enough to
/// notice that it stops at 32 bits.
pub(crate) fn put_lcp(block: &mut [u8], key: usize, lcp_bits: u64) {
    fields::put(block, 32 * key, lcp_bits.min(u64::from(u32::MAX)));
}

pub(crate) fn put_key(
    level: &InnerLevel,
    block: &mut [u8],
    key: usize,
    sample: Sample,
    snippet: &[u64],
) {
    let words = block[snippet_offset(level, key)..].as_chunks_mut().0;
    words.iter_mut().zip(snippet).for_each(|(slot, word)| *slot = word.to_le_bytes());
    fields::put(block, sample_bit(level, key), sample.0);
}

impl<'a> Node<'a> {
    #[inline]
    pub fn new(level: &'a InnerLevel, number: u64, block: &'a [u8]) -> Self {
        Self { level, keys: level.keys_in(number), block }
    }

    /// One LCP for each key, and then that of the last key with the next node's first.
    #[inline]
    fn lcps(&self) -> &'a [[u8; 4]] {
        &self.block.as_chunks().0[..=self.keys]
    }

    #[inline]
    pub fn lcp_bits(&self, key: usize) -> u64 {
        self.lcps()[key].get()
    }

    #[inline]
    pub fn snippet(&self, key: usize) -> impl Iterator<Item = u64> {
        let words = self.block[snippet_offset(self.level, key)..].as_chunks().0;
        words[..self.level.snippet_words].iter().map(|word| u64::from_le_bytes(*word))
    }

    pub fn sample(&self, key: usize) -> Sample {
        let width = 8 * self.level.sample_bytes as u32;
        Sample(fields::get(self.block, sample_bit(self.level, key), width))
    }

    /// The first key from `from` on that shares less than `bits` with the one before it, or the
    /// number of keys.
    #[inline]
    pub fn next_below(&self, from: usize, bits: u64) -> usize {
        // Looking past the keys spares most scans a short last step.
        let rest = self.block.as_chunks::<4>().0.get(from..self.keys + 16).unwrap_or_default();
        self.keys.min(from + first_below(rest, bits))
    }

    /// The last key up to `from` that shares less than `bits` with the one before it, or zero.
    #[inline]
    pub fn previous_below(&self, from: usize, bits: u64) -> usize {
        last_below(&self.lcps()[..=from], bits).unwrap_or(0)
    }

    /// The child that holds the last row not to share `bits` with the next node's first key.
    pub fn last_child_apart(&self, bits: u64) -> usize {
        self.previous_below(self.keys, bits).saturating_sub(1)
    }

    /// Starts to place a pattern that sorts after the first `passed` keys, and shares `matched`
    /// bits with the last of them. It has the processor load the snippet that is next.
    #[inline]
    pub fn skip(&self, passed: usize, matched: u64) -> Turn {
        let key = self.next_below(passed, matched + 1);
        if key == self.keys || self.lcp_bits(key) < matched {
            return Turn::After { keys: key, matched };
        }
        prefetch(self.block, snippet_offset(self.level, key));
        Turn::Compare { key, matched }
    }

    /// Goes on from [`Turn::Compare`].
    #[inline]
    pub fn compare(&self, pattern: &Key, key: usize, matched: u64) -> Turn {
        let mut shared = matched;
        for word in self.snippet(key) {
            let own = pattern.word(shared);
            shared += u64::from((own ^ word).leading_zeros());
            if shared >= pattern.bits() {
                return Turn::Prefix(key..self.next_below(key + 1, pattern.bits()));
            } else if own > word {
                return self.skip(key + 1, shared);
            } else if own < word {
                return Turn::After { keys: key, matched };
            }
        }
        let splits = self.lcps()[key + 1..self.next_below(key + 1, shared)].iter();
        let choice = blind::choose(pattern.prefix(u64::MAX), splits.map(|lcp| lcp.get()));
        Turn::Unsure { key: key + choice, known: shared }
    }

    /// Ends a search that was unsure, once the text has shown how much `key` shares.
    pub fn settle(&self, pattern: &Key, key: usize, shared: u64) -> Turn {
        if shared >= pattern.bits() {
            Turn::Prefix(key..self.next_below(key + 1, pattern.bits()))
        } else if pattern.bit(shared) {
            Turn::After { keys: self.next_below(key + 1, shared + 1), matched: shared }
        } else {
            let keys = self.previous_below(key, shared + 1);
            Turn::After { keys, matched: self.lcp_bits(keys).min(shared) }
        }
    }
}
