//! An inner node: the first row of each child, front-coded and cut short.
//!
//! Each key has its LCP with the key before, and a *snippet*: its next few words from there on. A
//! search that knows how much it shares with one key can pass all keys that share more with that
//! one, and so compares each bit of the pattern about once. Only when it matches a whole snippet
//! must it look at the text, once, at a key that a blind search picks.

use std::ops::Range;

use super::{Key, Level};
use crate::ids::Sample;
use crate::structures::fields;

pub(super) struct Node<'a> {
    level: &'a Level,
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
    /// It shares `known` bits or more with this key, and no more than that key with any other.
    Unsure { key: usize, known: u64 },
}

fn snippets_offset(level: &Level) -> usize {
    4 * (level.fanout + 1)
}

fn snippet_offset(level: &Level, key: usize) -> usize {
    snippets_offset(level) + 8 * level.snippet_words * key
}

fn sample_bit(level: &Level, key: usize) -> usize {
    8 * (snippet_offset(level, level.fanout) + level.sample_bytes * key)
}

/// Writes the LCP before `key`, which may be one past the last. No pattern is long enough to
/// notice that it stops at 32 bits.
pub(crate) fn put_lcp(block: &mut [u8], key: usize, lcp_bits: u64) {
    fields::put(block, 32 * key, lcp_bits.min(u64::from(u32::MAX)));
}

pub(crate) fn put_key(
    level: &Level,
    block: &mut [u8],
    key: usize,
    sample: Sample,
    snippet: &[u64],
) {
    let words = block[snippet_offset(level, key)..].as_chunks_mut().0;
    words.iter_mut().zip(snippet).for_each(|(slot, word)| *slot = word.to_le_bytes());
    fields::put(block, sample_bit(level, key), sample.0);
}

fn value(lcp: &[u8; 4]) -> u64 {
    u64::from(u32::from_le_bytes(*lcp))
}

impl<'a> Node<'a> {
    #[inline]
    pub fn new(level: &'a Level, number: u64, block: &'a [u8]) -> Self {
        Self { level, keys: level.keys_in(number), block }
    }

    /// One LCP for each key, and then that of the last key with the next node's first.
    #[inline]
    fn lcps(&self) -> &'a [[u8; 4]] {
        &self.block.as_chunks().0[..=self.keys]
    }

    pub fn lcp_bits(&self, key: usize) -> u64 {
        value(&self.lcps()[key])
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
        let rest = self.lcps()[..self.keys].get(from..).unwrap_or_default();
        rest.iter().position(|lcp| value(lcp) < bits).map_or(self.keys, |at| from + at)
    }

    /// The last key up to `from` that shares less than `bits` with the one before it, or zero.
    #[inline]
    pub fn previous_below(&self, from: usize, bits: u64) -> usize {
        self.lcps()[..=from].iter().rposition(|lcp| value(lcp) < bits).unwrap_or(0)
    }

    /// The child that holds the last row not to share `bits` with the next node's first key.
    pub fn last_child_apart(&self, bits: u64) -> usize {
        self.previous_below(self.keys, bits).saturating_sub(1)
    }

    /// Places a pattern that sorts after the first `passed` keys, and shares `matched` bits with
    /// the last of them.
    #[inline]
    pub fn search(&self, pattern: &Key, mut passed: usize, mut matched: u64) -> Turn {
        loop {
            let key = self.next_below(passed, matched + 1);
            if key == self.keys || self.lcp_bits(key) < matched {
                return Turn::After { keys: key, matched };
            }
            let (mut shared, mut order) = (matched, None);
            for word in self.snippet(key) {
                let own = pattern.word(shared);
                shared += u64::from((own ^ word).leading_zeros());
                if shared >= pattern.bits() {
                    return Turn::Prefix(key..self.next_below(key + 1, pattern.bits()));
                }
                if own != word {
                    order = Some(own > word);
                    break;
                }
            }
            match order {
                Some(true) => (passed, matched) = (key + 1, shared),
                Some(false) => return Turn::After { keys: key, matched },
                None => return self.blind_search(pattern, key, shared),
            }
        }
    }

    fn blind_search(&self, pattern: &Key, first: usize, known: u64) -> Turn {
        let splits = &self.lcps()[first + 1..self.next_below(first + 1, known)];
        let key = first + pattern.blind_choice(pattern.bits(), splits.iter().map(value));
        Turn::Unsure { key, known }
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
