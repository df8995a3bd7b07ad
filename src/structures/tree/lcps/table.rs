//! A leaf's table of its short LCPs: the smallest of its distinct ones, as many as fit.
//!
//! The small ones lie close together, and take a bit each in a bitmap. A few more are listed. The
//! table is never decoded for a search. Instead the key's bits at the table's depths are gathered,
//! and the search runs on the codes as if they were the depths.

use crate::structures::tree::blind::Bits;
use crate::structures::tree::key::Key;
use crate::structures::tree::layout::TABLE_HEADER_BYTES;
use crate::structures::tree::scan::Stored;

/// A code is a byte, and one is left for the long LCPs.
const MAX_SHORT: usize = u8::MAX as usize;
/// No short LCP has this many bits.
const LONG_LIMIT: u64 = u16::MAX as u64;
/// The encoder finds the distinct LCPs by a bitmap of this many words, and sorts those beyond.
const WINDOW_WORDS: usize = 64;

/// Bit `i` of a bitmap's word, counted from the top as the bits of a key are.
#[inline(always)]
fn bit(i: u64) -> u64 {
    1 << (63 - i % 64)
}

/// The top `bits` bits of a word, or all.
#[inline(always)]
fn top(bits: u64) -> u64 {
    !u64::MAX.unbounded_shr(bits.min(64) as u32)
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    /// The LCP of the bitmap's first bit.
    base: u64,
    bitmap: &'a [[u8; 8]],
    /// It goes on with zeros after the last LCP.
    list: &'a [[u8; 2]],
    /// How many LCPs are short, which is also the code of every long one.
    pub len: u8,
    pub long_from: u64,
    /// The bits in which each long LCP is stored, less `long_from`.
    pub long_width: u32,
}

/// The bits of a key at the depths of a table.
pub(super) struct GatheredKey {
    bytes: [[u8; 8]; MAX_SHORT.div_ceil(64) + 1],
    /// How many of the depths lie within the key.
    pub len: u64,
}

impl GatheredKey {
    #[inline(always)]
    pub fn bits(&self) -> Bits<'_> {
        Bits { bytes: self.bytes.as_flattened(), skip: 0, len: self.len }
    }
}

impl<'a> Table<'a> {
    /// `bytes` holds the header and the room after it.
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        let (header, room) = bytes.split_at(TABLE_HEADER_BYTES);
        let number = |at: usize| u64::from(u16::from_le_bytes([header[at], header[at + 1]]));
        let (bitmap, list) = room.split_at(room.len().min(8 * usize::from(header[5])));
        Self {
            base: number(0),
            long_from: number(2),
            len: header[4],
            bitmap: bitmap.as_chunks().0,
            list: list.as_chunks().0,
            long_width: u32::from(header[6]).min(56),
        }
    }

    /// The words of the bitmap that start below `bits`, cut there, each after its first depth.
    #[inline(always)]
    fn words_below(&self, bits: u64) -> impl Iterator<Item = (u64, u64)> {
        let words = (self.base..bits).step_by(64).zip(self.bitmap);
        words.map(move |(depth, word)| (depth, u64::from_le_bytes(*word) & top(bits - depth)))
    }

    /// The listed LCPs below `bits`, given how many of the bitmap's are.
    #[inline(always)]
    fn listed_below(&self, bits: u64, mapped: usize) -> &'a [[u8; 2]] {
        if bits <= self.base + 64 * self.bitmap.len() as u64 {
            return &[];
        }
        let list = &self.list[..self.list.len().min(usize::from(self.len).saturating_sub(mapped))];
        &list[..list.partition_point(|lcp| lcp.get() < bits)]
    }

    /// How many short LCPs are below `bits`.
    #[inline]
    pub fn below(&self, bits: u64) -> u64 {
        let mapped: usize =
            self.words_below(bits).map(|(_, word)| word.count_ones() as usize).sum();
        (mapped + self.listed_below(bits, mapped).len()).min(self.len.into()) as u64
    }

    /// The LCP of each code, and `long_from` for the long ones.
    pub fn decode(&self) -> [u16; MAX_SHORT + 1] {
        let mapped = self.words_below(u64::MAX).flat_map(|(depth, word)| {
            let rest =
                std::iter::successors(Some(word.reverse_bits()), |x| Some(x & x.wrapping_sub(1)));
            rest.take_while(|&x| x != 0).map(move |x| depth + u64::from(x.trailing_zeros()))
        });
        let mut lcps = [self.long_from as u16; MAX_SHORT + 1];
        let all = mapped.chain(self.list.iter().map(|lcp| lcp.get())).take(self.len.into());
        all.enumerate().for_each(|(code, lcp)| lcps[code] = lcp as u16);
        lcps
    }

    #[inline]
    pub fn gather(&self, key: &Key) -> GatheredKey {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("popcnt") {
            #[target_feature(enable = "bmi2,popcnt")]
            fn gather(table: &Table, key: &Key) -> GatheredKey {
                table.gather_with(key, |word, mask| std::arch::x86_64::_pext_u64(word, mask))
            }
            // SAFETY: the processor has both.
            return unsafe { gather(self, key) };
        }
        self.gather_with(key, extract_portable)
    }

    /// `extract` packs the bits of a word that a mask picks into its low end.
    #[inline(always)]
    fn gather_with(&self, key: &Key, extract: impl Fn(u64, u64) -> u64) -> GatheredKey {
        let (mut words, mut len) = ([0u64; MAX_SHORT.div_ceil(64) + 1], 0);
        // The new bits are the low `count` of `bits`.
        let mut push = |len: &mut usize, bits: u64, count: u32| {
            let bits = bits.unbounded_shl(64 - count);
            words[*len / 64] |= bits >> (*len % 64);
            words[*len / 64 + 1] |= bits.unbounded_shl(64 - *len as u32 % 64);
            *len = (*len + count as usize).min(self.len.into());
        };
        for (depth, mask) in self.words_below(key.bits()) {
            push(&mut len, extract(key.word(depth), mask), mask.count_ones());
        }
        for depths in self.listed_below(key.bits(), len).chunks(64) {
            let bit = |depth: &[u8; 2]| u64::from(key.bit(depth.get()));
            push(
                &mut len,
                depths.iter().fold(0, |bits, depth| bits << 1 | bit(depth)),
                depths.len() as u32,
            );
        }
        GatheredKey { bytes: words.map(u64::to_be_bytes), len: len as u64 }
    }
}

fn extract_portable(word: u64, mut mask: u64) -> u64 {
    let mut bits = 0;
    for place in 0..mask.count_ones() {
        bits |= (word >> mask.trailing_zeros() & 1) << place;
        mask &= mask - 1;
    }
    bits
}

/// Writes the table of `lcps` to zeroed `bytes`, and adds their `codes`.
#[inline(always)]
pub(super) fn encode(lcps: &[u64], bytes: &mut [u8], codes: &mut Vec<u16>) {
    let (header, room) = bytes.split_at_mut(TABLE_HEADER_BYTES);
    codes.extend(lcps.iter().map(|&lcp| lcp.min(LONG_LIMIT) as u16));
    let base = codes.iter().copied().min().unwrap_or(0);
    // One more than can be short, since that one bounds the long ones.
    let distinct = smallest_distinct(codes, base, MAX_SHORT + 1);
    let candidates = &distinct[..distinct.partition_point(|&x| x < u16::MAX).min(MAX_SHORT)];
    let mapped = |words: usize| candidates.partition_point(|&x| usize::from(x - base) < 64 * words);
    let fitting = |words: usize| candidates.len().min(mapped(words) + (room.len() - 8 * words) / 2);
    let best = (0..=room.len() / 8).max_by_key(|&words| (fitting(words), mapped(words), !words));
    let words = best.unwrap_or(0);
    let (short, mapped) = (&candidates[..fitting(words)], mapped(words));

    let (bitmap, list) = room.split_at_mut(8 * words);
    for offset in short[..mapped].iter().map(|&lcp| u64::from(lcp - base)) {
        let word: &mut [u8; 8] = &mut bitmap.as_chunks_mut().0[offset as usize / 64];
        *word = (u64::from_le_bytes(*word) | bit(offset)).to_le_bytes();
    }
    let slots = list.as_chunks_mut().0.iter_mut();
    slots.zip(&short[mapped..]).for_each(|(slot, lcp)| *slot = lcp.to_le_bytes());
    let long_from = distinct.get(short.len()).map_or(u16::MAX, |&lcp| lcp);
    let spread = lcps.iter().max().map_or(0, |most| most.saturating_sub(long_from.into()));
    header[..4].copy_from_slice([base, long_from].map(u16::to_le_bytes).as_flattened());
    header[4..7].copy_from_slice(&[
        short.len() as u8,
        words as u8,
        64 - spread.leading_zeros() as u8,
    ]);

    let mut near = [short.len() as u8; 64 * WINDOW_WORDS];
    for (code, &lcp) in short.iter().enumerate() {
        near.get_mut(usize::from(lcp - base)).into_iter().for_each(|slot| *slot = code as u8);
    }
    for code in codes {
        let far = || short.partition_point(|lcp| lcp < code) as u16;
        *code = near.get(usize::from(*code - base)).map_or_else(far, |&code| code.into());
    }
}

/// The `count` smallest distinct `values`, or all. None is below `base`.
#[inline(always)]
fn smallest_distinct(values: &[u16], base: u16, count: usize) -> Vec<u16> {
    let (mut window, mut distinct) = ([0u64; WINDOW_WORDS + 1], Vec::with_capacity(count + 64));
    for offset in values.iter().map(|&value| usize::from(value - base)) {
        window[(offset / 64).min(WINDOW_WORDS)] |= 1 << (offset % 64);
    }
    for (number, mut word) in window.into_iter().enumerate().take(WINDOW_WORDS) {
        while word != 0 && distinct.len() < count {
            distinct.push(base + 64 * number as u16 + word.trailing_zeros() as u16);
            word &= word - 1;
        }
    }
    if distinct.len() < count && window[WINDOW_WORDS] != 0 {
        let near = distinct.len();
        distinct
            .extend(values.iter().filter(|&&value| usize::from(value - base) >= 64 * WINDOW_WORDS));
        distinct[near..].sort_unstable();
        distinct.dedup();
    }
    distinct.truncate(count);
    distinct
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::Packed;

    #[test]
    fn codes_name_the_smallest_lcps_and_both_kernels_gather_their_bits() {
        let mut random = fastrand::Rng::with_seed(1);
        let pattern = Packed::new(8, (0..9000).map(|_| random.u32(..256)));
        for _ in 0..300 {
            let (least, spread) = (random.u64(..1 << 17) >> random.u32(..17), random.u32(1..19));
            let lcps: Vec<u64> = (0..random.usize(1..900))
                .map(|_| least + (random.u64(..1 << spread) >> random.u32(..6)))
                .collect();
            let (mut bytes, mut codes) = ([0; 160], Vec::new());
            encode(&lcps, &mut bytes, &mut codes);
            let table = Table::new(&bytes);
            let decoded = table.decode();
            for (&lcp, &code) in lcps.iter().zip(&codes) {
                assert_eq!(u64::from(decoded[usize::from(code)]), lcp.min(table.long_from));
                assert_eq!(code == u16::from(table.len), lcp >= table.long_from);
            }
            let key = Key::new(&pattern, 1..2 + (random.usize(..8990) >> random.u32(..9)));
            let short = decoded[..table.len.into()].iter().map(|&depth| u64::from(depth));
            let expected: Vec<bool> =
                short.filter(|&x| x < key.bits()).map(|x| key.bit(x)).collect();
            assert_eq!(table.below(key.bits()), expected.len() as u64);
            for gathered in [table.gather(&key), table.gather_with(&key, extract_portable)] {
                let Bits { bytes, len, .. } = gathered.bits();
                let bits = (0..len as usize).map(|at| bytes[at / 8] << (at % 8) >= 0x80);
                assert!(bits.eq(expected.iter().copied()));
            }
        }
    }
}
