//! Sorts the strings of samples whose text is in memory, a word at a time, and finds their LCPs.
//!
//! Cache misses are most of the cost. So a string is fetched once for its first word, and once
//! more, ahead of time, to be sorted within its group and handed on while it is still at hand.

use std::ops::Range;

use super::keysort::{Item, sort_by_key};
use super::runs::STRIDE;
use crate::Result;
use crate::storage::prefetch_far;
use crate::text::bits;

/// How many items ahead their text is asked for.
const LOOK_AHEAD: usize = 16;
/// The strings of a group up to this size stay in the processor's cache while it is sorted.
const CACHED_GROUP: usize = 1024;
/// Sorted items are handed on in stretches of about this many.
const STRETCH: usize = 32;
const LINE: usize = 64;
/// At most this many lines of a string are asked for ahead.
const MAX_LINES: usize = 4;

/// The text that items point into. With `BYTES`, symbols are whole bytes, which spares shifts.
#[derive(Clone, Copy)]
pub(super) struct Strings<'a, const BYTES: bool> {
    pub bytes: &'a [u8],
    /// The bit at which offset zero lies.
    pub origin: u64,
    pub width: u64,
    pub words: usize,
}

/// Takes sorted items, and the LCP before each and after the last.
pub(super) type Sink<'a> = dyn FnMut(&[Item], &[u16]) -> Result<()> + 'a;

impl<const BYTES: bool> Strings<'_, BYTES> {
    #[inline(always)]
    fn bit(&self, item: &Item, word: usize) -> u64 {
        self.origin + u64::from(item.offset) * self.width + 64 * word as u64
    }

    #[inline(always)]
    fn byte(&self, item: &Item, word: usize) -> usize {
        let start = match BYTES {
            true => self.origin / 8 + u64::from(item.offset) * (self.width / 8),
            false => self.bit(item, 0) / 8,
        };
        start as usize + 8 * word
    }

    /// `N` words of the string, from `first` on.
    #[inline(always)]
    pub fn words<const N: usize>(&self, item: &Item, first: usize) -> [u64; N] {
        let bytes = &self.bytes[self.byte(item, first)..][..8 * N + 1];
        let shift = self.bit(item, 0) % 8;
        std::array::from_fn(|at| match BYTES {
            true => u64::from_be_bytes(bytemuck::pod_read_unaligned(&bytes[8 * at..][..8])),
            false => bits::word(&bytes[8 * at..], shift),
        })
    }

    #[inline(always)]
    pub fn word(&self, item: &Item, word: usize) -> u64 {
        self.words::<1>(item, word)[0]
    }

    /// Sorts `items` into `sink`. `lcps`, one longer than `items`, and `room` are working space.
    pub fn sort(
        self,
        items: &mut [Item],
        lcps: &mut [u16],
        room: &mut [Item],
        sink: &mut Sink,
    ) -> Result<()> {
        let len = items.len();
        (lcps[0], lcps[len]) = (0, 0);
        let mut sorting = Sorting { strings: self, items, lcps, room, sink, handed: 0 };
        sorting.sort_large(0..len, 0)?;
        sorting.hand_on(len)
    }

    /// Sets each key to the string's `word`, and says whether any two differ.
    #[inline(always)]
    fn load_keys(&self, items: &mut [Item], word: usize, look_ahead: bool) -> bool {
        let (first, mut differences) = (self.word(&items[0], word), 0);
        for at in 0..items.len() {
            if let Some(ahead) = items.get(at + 2 * LOOK_AHEAD).filter(|_| look_ahead) {
                prefetch_far(self.bytes, self.byte(ahead, word));
                prefetch_far(self.bytes, self.byte(ahead, word + 1));
            }
            items[at].key = self.word(&items[at], word);
            differences |= items[at].key ^ first;
        }
        differences != 0
    }

    /// Sets the keys to the first word from `word` on in which any two strings differ, and says
    /// which that is. A long common stretch is passed over in one visit to each string.
    #[inline(always)]
    fn load_telling_keys(
        &self,
        items: &mut [Item],
        word: usize,
        look_ahead: bool,
    ) -> Option<usize> {
        if word == self.words {
            return None;
        }
        if self.load_keys(items, word, look_ahead) {
            return Some(word);
        }
        let (first, mut telling) = (items[0], self.words);
        for (at, item) in items.iter().enumerate().skip(1) {
            if let Some(ahead) = items.get(at + LOOK_AHEAD).filter(|_| look_ahead) {
                self.fetch(ahead, word, true);
            }
            let differs = |&word: &usize| self.word(item, word) != self.word(&first, word);
            telling = (word + 1..telling).find(differs).unwrap_or(telling);
            if telling == word + 1 {
                break;
            }
        }
        (telling < self.words && self.load_keys(items, telling, look_ahead)).then_some(telling)
    }

    /// Asks for what sorting and handing on will read of a string that has `word` as its key.
    #[inline(always)]
    fn fetch(&self, item: &Item, word: usize, is_tied: bool) {
        let start = self.byte(item, 0);
        let reach = STRIDE + if is_tied { self.words - 1 } else { word };
        let last = start + 8 * reach;
        let first = (start + 8 * word).saturating_sub(LINE / 2).max(start);
        for line in 0..MAX_LINES {
            prefetch_far(self.bytes, last.min(first + line * LINE));
        }
    }

    /// Sorts two or more cached strings that agree before `word`. `lcps[0]` stays as it is.
    fn sort_small(&self, items: &mut [Item], lcps: &mut [u16], room: &mut [Item], word: usize) {
        if let [a, b] = items {
            return lcps[1] = self.sort_pair(a, b, word);
        }
        let Some(word) = self.load_telling_keys(items, word, false) else {
            return lcps[1..].fill(64 * self.words as u16);
        };
        sort_by_key(items, room);
        let mut start = 0;
        while start < items.len() {
            let end = end_of_group(items, lcps, start, word);
            if end - start > 1 {
                self.sort_small(&mut items[start..end], &mut lcps[start..end], room, word + 1);
            }
            start = end;
        }
    }

    /// Returns their LCP.
    #[inline(always)]
    fn sort_pair(&self, a: &mut Item, b: &mut Item, word: usize) -> u16 {
        for word in word..self.words {
            let (x, y) = (self.word(a, word), self.word(b, word));
            if x != y {
                (*a, *b) = std::hint::select_unpredictable(x < y, (*a, *b), (*b, *a));
                return lcp(word, x, y);
            }
        }
        64 * self.words as u16
    }
}

struct Sorting<'a, 'b, const BYTES: bool> {
    strings: Strings<'a, BYTES>,
    items: &'a mut [Item],
    lcps: &'a mut [u16],
    room: &'a mut [Item],
    sink: &'a mut Sink<'b>,
    handed: usize,
}

impl<const BYTES: bool> Sorting<'_, '_, BYTES> {
    /// Sorts strings that agree before `word`, and are too many to stay in the cache.
    fn sort_large(&mut self, range: Range<usize>, word: usize) -> Result<()> {
        let strings = self.strings;
        let items = &mut self.items[range.clone()];
        let Some(word) = strings.load_telling_keys(items, word, true) else {
            self.lcps[range.start + 1..range.end].fill(64 * strings.words as u16);
            return Ok(());
        };
        sort_by_key(items, self.room);
        let (mut start, mut fetched) = (range.start, range.start);
        while start < range.end {
            let items = &mut self.items[..range.end];
            let end = end_of_group(items, self.lcps, start, word);
            if end - start > CACHED_GROUP {
                self.sort_large(start..end, word + 1)?;
                fetched = end;
            } else {
                while fetched < range.end.min(end + LOOK_AHEAD) {
                    let key = items[fetched].key;
                    let same = |at: usize| items.get(at).is_some_and(|item| item.key == key);
                    strings.fetch(
                        &items[fetched],
                        word,
                        same(fetched + 1) | same(fetched.wrapping_sub(1)),
                    );
                    fetched += 1;
                }
                if end - start > 1 {
                    strings.sort_small(
                        &mut items[start..end],
                        &mut self.lcps[start..end],
                        self.room,
                        word + 1,
                    );
                }
            }
            if end - self.handed >= STRETCH {
                self.hand_on(end)?;
            }
            start = end;
        }
        Ok(())
    }

    fn hand_on(&mut self, end: usize) -> Result<()> {
        let start = std::mem::replace(&mut self.handed, end);
        (self.sink)(&self.items[start..end], &self.lcps[start..=end])
    }
}

/// Finds where the keys equal to `items[start]`'s end, and notes the LCP across that border.
#[inline(always)]
fn end_of_group(items: &[Item], lcps: &mut [u16], start: usize, word: usize) -> usize {
    let key = items[start].key;
    for (end, item) in items.iter().enumerate().skip(start + 1) {
        if item.key != key {
            lcps[end] = lcp(word, key, item.key);
            return end;
        }
    }
    items.len()
}

/// The LCP of two strings that first differ in `word`, where they have `x` and `y`.
#[inline(always)]
fn lcp(word: usize, x: u64, y: u64) -> u16 {
    (64 * word as u32 + (x ^ y).leading_zeros()) as u16
}
