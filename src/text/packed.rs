//! Strings of codes in memory, packed as the text is.

use std::ops::Range;

use super::bits::{self, SLACK};

/// The most symbols in a pattern. Inner nodes keep LCPs in 32 bits, and a symbol takes up to 32.
pub(crate) const MAX_PATTERN: u64 = 100_000_000;

/// Packs codes into bytes, most significant bit first.
#[derive(Default)]
pub(crate) struct Packer {
    /// The bytes that are complete. The caller may take them away at any time.
    pub bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl Packer {
    /// Appends `value`, which fits `bits` bits, at most 32.
    #[inline]
    pub fn push(&mut self, value: u32, bits: u32) {
        self.pending = self.pending << bits | u64::from(value);
        self.pending_bits += bits;
        if self.pending_bits >= 32 {
            self.pending_bits -= 32;
            let word = (self.pending >> self.pending_bits) as u32;
            self.bytes.extend_from_slice(&word.to_be_bytes());
        }
    }

    /// Appends words of eight codes each, which have `width` bits, at most seven.
    #[inline]
    pub fn push_eights(&mut self, width: u32, words: impl ExactSizeIterator<Item = u64>) {
        while self.pending_bits >= 8 {
            self.pending_bits -= 8;
            self.bytes.push((self.pending >> self.pending_bits) as u8);
        }
        // Each word fills `width` bytes, and leaves as many bits over as there were before it.
        let (start, step) = (self.bytes.len(), width as usize);
        let end = start + words.len() * step;
        self.bytes.resize(end + 8, 0);
        let (bytes, mut pending, over) = (&mut self.bytes[..], self.pending, self.pending_bits);
        for (number, word) in words.enumerate() {
            pending = pending << (8 * width) | word;
            let full = pending << (64 - 8 * width - over);
            bytes[start + number * step..][..8].copy_from_slice(&full.to_be_bytes());
        }
        self.pending = pending;
        self.bytes.truncate(end);
    }

    /// Appends codes of eight bits, after others of that width.
    pub fn push_bytes(&mut self, codes: &[u8]) {
        let pending = self.pending.to_be_bytes();
        self.bytes.extend_from_slice(&pending[8 - self.pending_bits as usize / 8..]);
        self.pending_bits = 0;
        self.bytes.extend_from_slice(codes);
    }

    /// The bytes not taken yet, with zeros to fill the last.
    pub fn finish(mut self) -> Vec<u8> {
        let rest = self.pending.unbounded_shl(64 - self.pending_bits).to_be_bytes();
        self.bytes.extend_from_slice(&rest[..self.pending_bits.div_ceil(8) as usize]);
        self.bytes
    }
}

/// A pattern in codes. Past its end it reads as zeros.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Packed {
    bytes: Vec<u8>,
    len: usize,
    width: u32,
}

impl Packed {
    pub fn new(width: u32, codes: impl IntoIterator<Item = u32>) -> Self {
        let (codes, mut packer, mut len) = (codes.into_iter(), Packer::default(), 0);
        let expected = codes.size_hint().1.unwrap_or(0);
        packer.bytes.reserve(expected * width as usize / 8 + SLACK + 1);
        for code in codes {
            packer.push(code, width);
            len += 1;
        }
        Self::from_bytes(width, packer.finish(), len)
    }

    /// Takes `len` codes that are packed already, with zeros to fill the last byte.
    pub fn from_bytes(width: u32, mut bytes: Vec<u8>, len: usize) -> Self {
        bytes.extend_from_slice(&[0; SLACK]);
        Self { bytes, len, width }
    }

    /// The number of codes.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Bits in a code.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The packed codes, followed by [`SLACK`] zero bytes.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[inline]
    pub fn code(&self, index: usize) -> u32 {
        (self.word(index as u64 * u64::from(self.width)) >> (64 - self.width)) as u32
    }

    pub fn codes(&self) -> impl Iterator<Item = u32> {
        (0..self.len).map(|index| self.code(index))
    }

    pub fn contains(&self, code: u32) -> bool {
        match (self.width, u8::try_from(code)) {
            (8, Ok(byte)) => memchr::memchr(byte, &self.bytes[..self.len]).is_some(),
            _ => self.codes().any(|own| own == code),
        }
    }

    #[inline]
    pub fn bit(&self, bit: u64) -> bool {
        self.bytes.get((bit / 8) as usize).is_some_and(|byte| byte << (bit % 8) >= 0x80)
    }

    /// The 64 bits from `bit` on.
    #[inline]
    pub fn word(&self, bit: u64) -> u64 {
        if bit / 8 + 9 <= self.bytes.len() as u64 { bits::word(&self.bytes, bit) } else { 0 }
    }

    /// A copy of some of the codes.
    pub fn slice(&self, symbols: Range<usize>) -> Self {
        let first_bit = symbols.start as u64 * u64::from(self.width);
        Self::from_words(self.width, symbols.len(), |bit| self.word(first_bit + bit))
    }

    /// `len` codes, of which `word` gives the 64 bits from any bit on.
    pub(super) fn from_words(width: u32, len: usize, word: impl Fn(u64) -> u64) -> Self {
        let bits = len as u64 * u64::from(width);
        let mut bytes = Vec::with_capacity(bits as usize / 8 + 8 + SLACK);
        for bit in (0..bits).step_by(64) {
            let beyond = u64::MAX.unbounded_shr((bits - bit).min(64) as u32);
            bytes.extend_from_slice(&(word(bit) & !beyond).to_be_bytes());
        }
        bytes.truncate(bits.div_ceil(8) as usize);
        Self::from_bytes(width, bytes, len)
    }
}
