//! From symbols to the bits of the screen, in steps that the compiler turns into vector code.
//!
//! Symbols are *spelt* in whole bytes. The bytes from a sample on are its *window*, and shorter
//! stretches within it its *grams*. The window's anchor is the least hash among its grams.

use byteorder::{BigEndian, ByteOrder};

use crate::ids::bits_for;
use crate::storage::Folder;

/// The bytes of the longest window, which every text of a wide alphabet has.
pub(crate) const WINDOW: usize = 32;
/// The shortest window. Its first gram and its last still cover it.
const MIN_WINDOW: usize = 10;
/// The bytes of the longest gram, and the most grams that an anchor is chosen among.
const MAX_GRAM: usize = WINDOW / 2;
/// A short window's grams are this much shorter than it. With shorter ones there would be too few
/// anchors to fill the blocks evenly.
const GRAM_MARGIN: usize = 5;

/// Codes of up to this many bits are taken for a sequence: bases, or amino acids.
const MAX_SEQUENCE_WIDTH: u32 = 5;
/// What a base tells, however many stray letters widen its code.
const BITS_PER_BASE: u32 = 2;
/// A sequence's window tells this many bits more than a sample's number does, so that at most one
/// random window in eight is some sample's.
const SPARE_BITS: u32 = 3;
/// A short window gets this many more bits of the screen, which make up for those chance matches.
const SHORT_WINDOW_BITS: u32 = 2;

/// How many bits a symbol is sure to tell, if codes of `width` bits are those of a sequence.
pub(crate) fn sequence_entropy(width: u32) -> Option<u32> {
    (width <= MAX_SEQUENCE_WIDTH).then_some(width.min(BITS_PER_BASE))
}

/// Where a window leaves its trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Trace {
    pub block: u64,
    pub word: u32,
    /// Three bit numbers of six bits each.
    pub bits: u32,
}

impl Trace {
    /// The width of [`Self::bits`].
    pub const BITS: u32 = 18;

    #[inline(always)]
    pub fn mask(bits: u32) -> u64 {
        1 << (bits % 64) | 1 << ((bits >> 6) % 64) | 1 << ((bits >> 12) % 64)
    }
}

/// The windows of one text, and the shape of its screen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Windows {
    pub blocks: u64,
    /// The bytes that spell a symbol.
    pub symbol_bytes: usize,
    /// The bytes of a window, and of a gram.
    pub(super) bytes: usize,
    gram: usize,
    /// All ones for each gram that does not lie within the window.
    outside: [u32; MAX_GRAM],
    width: u32,
    words_per_block: u64,
}

impl Windows {
    /// Windows of `bytes` bytes, unless codes of `width` bits cannot have such.
    pub fn new(width: u32, bytes: usize, payload: usize, blocks: u64) -> Option<Self> {
        let is_short = sequence_entropy(width).is_some() && (MIN_WINDOW..WINDOW).contains(&bytes);
        (is_short || bytes == WINDOW).then(|| Self::of_length(width, bytes, payload, blocks))
    }

    fn of_length(width: u32, bytes: usize, payload: usize, blocks: u64) -> Self {
        let symbol_bytes = if width <= 8 { 1 } else { 2 };
        let gram = MAX_GRAM.min(bytes - GRAM_MARGIN);
        let outside = std::array::from_fn(|at| if at + gram <= bytes { 0 } else { u32::MAX });
        Self {
            blocks,
            symbol_bytes,
            bytes,
            gram,
            outside,
            width,
            words_per_block: payload as u64 / 8,
        }
    }

    /// The screens that a build makes. It spends less on a text whose sample numbers are wide.
    ///
    /// Unless sections are to be plain, a sequence also gets the shortest window that is rare by
    /// chance, which serves the most shifts. In prose and code no short window is rare.
    pub fn for_samples(width: u32, folder: &Folder, samples: u64) -> Vec<Self> {
        let rare = |entropy| (bits_for(samples) + SPARE_BITS).div_ceil(entropy) as usize;
        let short = sequence_entropy(width).filter(|_| folder.compresses()).map(rare);
        let of_length = |bytes: usize| {
            let extra = if bytes < WINDOW { SHORT_WINDOW_BITS } else { 0 };
            let bits = u64::from(32u32.saturating_sub(bits_for(samples)).clamp(4, 6) + extra);
            let blocks = (samples * bits).div_ceil(64 * (folder.payload() as u64 / 8));
            Self::of_length(width, bytes.max(MIN_WINDOW), folder.payload(), blocks)
        };
        [WINDOW].into_iter().chain(short.filter(|&bytes| bytes < WINDOW)).map(of_length).collect()
    }

    /// The symbols in a window.
    pub fn len(&self) -> usize {
        self.bytes / self.symbol_bytes
    }

    /// Fills `out`, a multiple of eight bytes, with the symbols from bit `first` of `packed` on.
    /// It reads up to eight bytes past the last of them.
    #[inline(always)]
    pub fn spell(&self, packed: &[u8], first: usize, out: &mut [u8]) {
        let width = self.width as usize;
        let read = |bit: usize| BigEndian::read_u64(&packed[bit / 8..]) << (bit % 8);
        match width {
            8 => out.copy_from_slice(&packed[first / 8..][..out.len()]),
            ..8 => {
                // Each step halves the fields, and moves the upper halves up to their places.
                let ones = |symbols: usize, times: u64| ((1 << (symbols * width)) - 1) * times;
                let masks = [ones(4, 1), ones(2, 1 << 32 | 1), ones(1, 0x0001_0001_0001_0001)];
                for (at, eight) in out.as_chunks_mut().0.iter_mut().enumerate() {
                    let mut word = read(first + 8 * at * width) >> (64 - 8 * width);
                    for (symbols, mask) in [(4, masks[0]), (2, masks[1]), (1, masks[2])] {
                        word = word & mask | (word >> (symbols * width) & mask) << (8 * symbols);
                    }
                    *eight = word.to_be_bytes();
                }
            }
            _ => {
                for (at, pair) in out.as_chunks_mut().0.iter_mut().enumerate() {
                    let code = read(first + at * width) >> (64 - width);
                    *pair = ((code ^ code >> 16) as u16).to_be_bytes();
                }
            }
        }
    }

    /// The trace of the window whose first gram has the first of `hashes`. They reach as far as
    /// the grams of the longest window do.
    #[inline(always)]
    pub fn trace(&self, hashes: &[u32]) -> Trace {
        let spread = |value: u64| {
            let product = u128::from(value) * 0x9E37_79B9_7F4A_7C15;
            (product >> 64) as u64 ^ product as u64
        };
        let (hashes, last, mut anchor) = (&hashes[..=MAX_GRAM], self.bytes - self.gram, u32::MAX);
        for (hash, outside) in hashes[..MAX_GRAM].iter().zip(&self.outside) {
            anchor = anchor.min(hash | outside);
        }
        let window = spread(u64::from(hashes[0]) << 32 | u64::from(hashes[last]));
        Trace {
            block: ((u128::from(spread(anchor.into())) * u128::from(self.blocks)) >> 64) as u64,
            word: (((window >> 32) * self.words_per_block) >> 32) as u32,
            bits: window as u32 % (1 << Trace::BITS),
        }
    }

    /// Hashes the gram at each offset of `spelt` that has room for the longest. Both `fours`, which
    /// is working space, and `hashes` are at least as long as `spelt`.
    #[inline(always)]
    pub fn hash_grams(&self, spelt: &[u8], fours: &mut [u32], hashes: &mut [u32]) {
        // Four slices side by side make a loop without bounds checks or unaligned scalar loads.
        let len = spelt.len() - 3;
        let from = |offset: usize| &spelt[offset..][..len];
        let (a, b, c, d) = (from(0), from(1), from(2), from(3));
        for (at, four) in fours[..len].iter_mut().enumerate() {
            let pair = |low: u8, high: u8| u32::from(low) | u32::from(high) << 8;
            *four = pair(a[at], b[at]) | pair(c[at], d[at]) << 16;
        }
        // The four parts of a short gram overlap.
        let len = spelt.len() + 1 - MAX_GRAM;
        let from = |offset: usize| &fours[offset.min(self.gram - 4)..][..len];
        let (a, b, c, d) = (from(0), from(4), from(8), from(12));
        for (at, hash) in hashes[..len].iter_mut().enumerate() {
            let early =
                a[at].wrapping_mul(0x9E37_79B1).wrapping_add(b[at].wrapping_mul(0x85EB_CA77));
            let late =
                c[at].wrapping_mul(0xC2B2_AE3D).wrapping_add(d[at].wrapping_mul(0x27D4_EB2F));
            *hash = early.wrapping_add(late) ^ 0xB566_5670;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::Packed;

    #[test]
    fn symbols_of_every_width_are_spelt_from_any_start() {
        let mut rng = fastrand::Rng::with_seed(1);
        for width in 1..=32 {
            let codes: Vec<u32> = (0..60).map(|_| rng.u32(..) >> (32 - width)).collect();
            let (packed, windows) =
                (Packed::new(width, codes.clone()), Windows::of_length(width, WINDOW, 508, 1));
            let spell = |&code: &u32| {
                ((code ^ code >> 16) as u16).to_be_bytes()[2 - windows.symbol_bytes..].to_vec()
            };
            for start in 0..16 {
                let mut spelt = [0; 40];
                windows.spell(packed.bytes(), start * width as usize, &mut spelt);
                assert!(codes[start..].iter().flat_map(spell).take(40).eq(spelt), "width {width}");
            }
        }
    }
}
