//! Sorts the strings of samples whose text is in memory, a word at a time, and finds their LCPs.

use bytemuck::{Pod, Zeroable};

use crate::storage::prefetch;
use crate::text::bits;

const LOOK_AHEAD: usize = 16;

/// A string being sorted.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Item {
    /// The word at the depth being sorted.
    pub key: u64,
    /// Symbols from the chunk's first sample.
    pub offset: u32,
    /// Samples from the chunk's first.
    pub sample: u32,
}

/// The text that items point into.
#[derive(Clone, Copy)]
pub(super) struct Strings<'a> {
    pub bytes: &'a [u8],
    /// The bit at which offset zero lies.
    pub origin: u64,
    pub width: u64,
    pub words: usize,
}

impl Strings<'_> {
    /// Readable bytes that must follow the last string.
    pub const SLACK: usize = 80;

    #[inline(always)]
    fn bit(&self, item: &Item, word: usize) -> u64 {
        self.origin + u64::from(item.offset) * self.width + 64 * word as u64
    }

    #[inline(always)]
    pub fn word(&self, item: &Item, word: usize) -> u64 {
        bits::word(self.bytes, self.bit(item, word))
    }

    #[inline(always)]
    pub fn prefetch(&self, item: &Item, word: usize) {
        prefetch(self.bytes, (self.bit(item, word) / 8) as usize);
    }

    /// The low eight bits of the symbol before the string.
    #[inline(always)]
    pub fn before(&self, item: &Item) -> u8 {
        let width = self.width.min(8);
        let bit = self.bit(item, 0).checked_sub(width);
        bit.map_or(0, |bit| (bits::word(self.bytes, bit) >> (64 - width)) as u8)
    }

    /// Sorts `items`, whose keys are their first words. `lcps[i]` becomes the bits that item `i`
    /// shares with the one before; `lcps[0]` stays as it is.
    pub fn sort(&self, items: &mut [Item], lcps: &mut [u16]) {
        self.sort_keyed(items, lcps, 0);
    }

    fn sort_keyed(&self, items: &mut [Item], lcps: &mut [u16], word: usize) {
        items.sort_unstable_by_key(|item| item.key);
        let (mut start, mut fetched) = (0, 0);
        while start < items.len() {
            let key = items[start].key;
            let end = start + items[start..].iter().take_while(|item| item.key == key).count();
            if let Some(next) = items.get(end) {
                lcps[end] = (64 * word as u32 + (key ^ next.key).leading_zeros()) as u16;
            }
            if end - start > 1 {
                if items.len() > 8 * LOOK_AHEAD {
                    let horizon = items.len().min(end + LOOK_AHEAD);
                    items[fetched.max(end)..horizon]
                        .iter()
                        .for_each(|item| self.prefetch(item, word + 1));
                    fetched = horizon;
                }
                self.sort_from(&mut items[start..end], &mut lcps[start..end], word + 1);
            }
            start = end;
        }
    }

    /// Sorts items that agree before `word`.
    fn sort_from(&self, items: &mut [Item], lcps: &mut [u16], word: usize) {
        for word in word..self.words {
            let first = self.word(&items[0], word);
            let mut differences = 0;
            for at in 0..items.len() {
                if let Some(ahead) = items.get(at + LOOK_AHEAD) {
                    self.prefetch(ahead, word);
                }
                items[at].key = self.word(&items[at], word);
                differences |= items[at].key ^ first;
            }
            if differences == 0 {
                continue;
            }
            if let [a, b] = items {
                (*a, *b) = if a.key < b.key { (*a, *b) } else { (*b, *a) };
                lcps[1] = (64 * word as u32 + differences.leading_zeros()) as u16;
                return;
            }
            return self.sort_keyed(items, lcps, word);
        }
        lcps[1..].fill(64 * self.words as u16);
    }
}
