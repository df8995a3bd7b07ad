//! Finding the longest phrase at a place in the text, without a branch.
//!
//! Phrases have one of a few lengths. The text's prefix of each of those lengths is looked up in a
//! hash table, all at once, and the longest that is there wins.

use std::hint::select_unpredictable;

use crate::text::MAX_PHRASE;

/// The lengths of the phrases in the hash table. Those of two bytes have a table of their own,
/// and each byte is a phrase whose code is its value.
const HASHED_LENS: [usize; 6] = [3, 4, 6, 8, 12, 16];
const SLOT_BITS: u32 = 17;
const CODE_BITS: u32 = u16::BITS;

/// Odd constants with well-mixed bits.
const MIX: [u64; 2] = [0x9E37_79B9_7F4A_7C15, 0xD6E8_FEB8_6659_FD93];

/// Up to [`MAX_PHRASE`] bytes, the first in the lowest bits, and zeros after them.
#[derive(Clone, Copy)]
pub(super) struct Phrase {
    pub bytes: u128,
    pub len: usize,
}

impl Phrase {
    /// The longest prefix of at most `most` of `bytes` that has the length of a phrase.
    pub fn prefix(bytes: u128, most: usize) -> Self {
        let len = HASHED_LENS.into_iter().rev().find(|&len| len <= most).unwrap_or(most);
        Self { bytes: first_bytes(bytes, len), len }
    }
}

#[inline(always)]
fn first_bytes(bytes: u128, len: usize) -> u128 {
    bytes & u128::MAX >> (8 * (MAX_PHRASE - len))
}

/// A code, and the bytes that it stands for.
#[derive(Clone, Copy)]
pub(super) struct Match(u32);

impl Match {
    #[inline(always)]
    pub fn new(code: u16, len: usize) -> Self {
        Self((len as u32) << CODE_BITS | u32::from(code))
    }

    #[inline(always)]
    pub fn code(self) -> u16 {
        self.0 as u16
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        (self.0 >> CODE_BITS) as usize
    }
}

pub(super) struct Finder {
    /// For each two bytes, the code of that phrase, or else of the first byte.
    pairs: Vec<u16>,
    /// A tag from a phrase's hash, above its code. A slot holds one phrase, or zero.
    slots: Vec<u32>,
}

impl Finder {
    /// It knows the single bytes.
    pub fn new() -> Self {
        let bytes: Vec<u16> = (0..=u8::MAX.into()).collect();
        Self { pairs: bytes.repeat(bytes.len()), slots: vec![0; 1 << SLOT_BITS] }
    }

    /// Adds a phrase of several bytes, unless its place is taken. Says whether it did.
    pub fn insert(&mut self, Phrase { bytes, len }: Phrase, code: u16) -> bool {
        let (slot, tag) = hash(bytes, len);
        let pair = &mut self.pairs[usize::from(bytes as u16)];
        match len {
            2 if *pair <= u8::MAX.into() => *pair = code,
            3.. if self.slots[slot] == 0 => self.slots[slot] = tag | u32::from(code),
            _ => return false,
        }
        true
    }

    /// The longest phrase that `ahead` seems to start with. A tag can deceive, rarely.
    #[inline(always)]
    pub fn longest(&self, ahead: u128) -> Match {
        let (pairs, slots) = (&self.pairs[..1 << u16::BITS], &self.slots[..1 << SLOT_BITS]);
        let code = pairs[usize::from(ahead as u16)];
        let mut best = Match::new(code, 1 + usize::from(code > u8::MAX.into()));
        for len in HASHED_LENS {
            let (slot, tag) = hash(first_bytes(ahead, len), len);
            let untagged = slots[slot] ^ tag;
            let found = Match(untagged | (len as u32) << CODE_BITS);
            best = select_unpredictable(untagged >> CODE_BITS == 0, found, best);
        }
        best
    }
}

/// The slot and the tag, never zero, of a phrase.
#[inline(always)]
fn hash(bytes: u128, len: usize) -> (usize, u32) {
    let low = (bytes as u64).wrapping_mul(MIX[0].wrapping_mul(2 * len as u64 + 1));
    let mixed = low.wrapping_add(((bytes >> 64) as u64).wrapping_mul(MIX[1]));
    let tag = ((mixed >> (32 - SLOT_BITS)) as u32 | 1 << CODE_BITS) & u32::MAX << CODE_BITS;
    ((mixed >> (64 - SLOT_BITS)) as usize, tag)
}
