//! A quick code for frames in which most cells repeat the one before, as in a BWT column.
//!
//! Each byte is replaced by its exclusive or with the byte one cell before, and the zeros are left
//! out. A coded frame holds the cell's size, a bit for each byte that says whether it was kept,
//! the bytes past the last whole word as they are, and the kept bytes.

const WORD: usize = size_of::<u64>();
/// One word in this many is looked at to choose between cells of one byte and of two.
const SURVEY_STEP: usize = 16;

/// Moves the bytes of a word that the bits of a mask name.
trait Shuffle: Copy {
    /// To its low end, in order. The others may hold anything.
    fn compress(self, word: u64, mask: u8) -> u64;

    /// From its low end to those places. The others are zero.
    fn expand(self, word: u64, mask: u8) -> u64;
}

#[derive(Clone, Copy)]
struct Portable;

impl Shuffle for Portable {
    #[inline(always)]
    fn compress(self, word: u64, mask: u8) -> u64 {
        shuffled(word, COMPRESSING[usize::from(mask)])
    }

    #[inline(always)]
    fn expand(self, word: u64, mask: u8) -> u64 {
        shuffled(word, EXPANDING[usize::from(mask)])
    }
}

/// In a table of sources: the byte becomes zero.
const NO_SOURCE: u8 = 0x80;
/// For each mask, where each byte of the result comes from.
static COMPRESSING: [[u8; WORD]; 256] = sources(true);
static EXPANDING: [[u8; WORD]; 256] = sources(false);

const fn sources(compressing: bool) -> [[u8; WORD]; 256] {
    let (mut table, mut at) = ([[NO_SOURCE; WORD]; 256], 0);
    while at < 256 * WORD {
        let (mask, place) = (at / WORD, at % WORD);
        let rank = (mask & ((1 << place) - 1)).count_ones() as usize;
        if mask >> place & 1 == 1 {
            let (to, from) = if compressing { (rank, place) } else { (place, rank) };
            table[mask][to] = from as u8;
        }
        at += 1;
    }
    table
}

#[inline(always)]
fn shuffled(word: u64, sources: [u8; WORD]) -> u64 {
    let bytes = word.to_le_bytes();
    u64::from_le_bytes(sources.map(|from| bytes.get(usize::from(from)).copied().unwrap_or(0)))
}

#[cfg(target_arch = "x86_64")]
mod ssse3 {
    use std::arch::x86_64::*;

    use super::{COMPRESSING, EXPANDING, Shuffle, WORD};

    /// It exists only where the processor has the instructions.
    #[derive(Clone, Copy)]
    pub struct Vector(());

    impl Vector {
        pub fn new() -> Option<Self> {
            let has_all = is_x86_feature_detected!("ssse3") && is_x86_feature_detected!("popcnt");
            has_all.then_some(Self(()))
        }

        /// Runs `work`, compiled with the instructions as far as it is inlined.
        pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
            #[target_feature(enable = "ssse3,popcnt")]
            fn enabled<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            // SAFETY: `new` has found the instructions.
            unsafe { enabled(work) }
        }

        #[inline(always)]
        fn shuffled(self, word: u64, sources: [u8; WORD]) -> u64 {
            // SAFETY: `new` has found the instructions.
            unsafe {
                let sources = _mm_cvtsi64_si128(i64::from_le_bytes(sources));
                _mm_cvtsi128_si64(_mm_shuffle_epi8(_mm_cvtsi64_si128(word as i64), sources)) as u64
            }
        }
    }

    impl Shuffle for Vector {
        #[inline(always)]
        fn compress(self, word: u64, mask: u8) -> u64 {
            self.shuffled(word, COMPRESSING[usize::from(mask)])
        }

        #[inline(always)]
        fn expand(self, word: u64, mask: u8) -> u64 {
            self.shuffled(word, EXPANDING[usize::from(mask)])
        }
    }
}

/// The most bytes that [`encode`] touches for a frame of `len` bytes.
pub(super) fn bound(len: usize) -> usize {
    1 + len / WORD + len + WORD
}

/// Returns the length.
pub(super) fn encode(frame: &[u8], out: &mut [u8]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(vector) = ssse3::Vector::new() {
        return vector.run(
            #[inline(always)]
            || encode_with(vector, frame, out),
        );
    }
    encode_with(Portable, frame, out)
}

/// Fills `frame` from what [`encode`] wrote, which at least a word of any bytes follows.
pub(super) fn decode(coded: &[u8], frame: &mut [u8]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(vector) = ssse3::Vector::new() {
        return vector.run(
            #[inline(always)]
            || decode_with(vector, coded, frame),
        );
    }
    decode_with(Portable, coded, frame);
}

/// A bit for each byte that is not zero.
#[inline(always)]
fn nonzero_bytes(word: u64) -> u8 {
    const LOW_SEVEN: u64 = u64::from_le_bytes([0x7f; WORD]);
    /// Multiplying by it gathers the high bits of all bytes in the highest byte.
    const GATHER: u64 = 0x0002_0408_1020_4081;
    let high_bits = (((word & LOW_SEVEN) + LOW_SEVEN) | word) & !LOW_SEVEN;
    (high_bits.wrapping_mul(GATHER) >> 56) as u8
}

#[inline(always)]
fn encode_with(shuffle: impl Shuffle, frame: &[u8], out: &mut [u8]) -> usize {
    let (words, rest) = frame.as_chunks::<WORD>();
    let changes = |cell_bits: u32| -> u32 {
        let surveyed = words.iter().step_by(SURVEY_STEP).map(|&word| u64::from_le_bytes(word));
        surveyed.map(|word| nonzero_bytes((word ^ word << cell_bits) >> 16).count_ones()).sum()
    };
    let cell_bits = if changes(16) < changes(8) { 16 } else { 8 };
    let (head, kept) = out.split_at_mut(1 + words.len() + rest.len());
    head[0] = cell_bits as u8;
    head[1 + words.len()..].copy_from_slice(rest);
    let (mut last_cell, mut len) = (0, 0);
    for (&word, mask) in words.iter().zip(&mut head[1..]) {
        let word = u64::from_le_bytes(word);
        let change = word ^ (word << cell_bits | last_cell);
        (*mask, last_cell) = (nonzero_bytes(change), word >> (u64::BITS - cell_bits));
        kept[len..][..WORD].copy_from_slice(&shuffle.compress(change, *mask).to_le_bytes());
        len += mask.count_ones() as usize;
    }
    head.len() + len
}

#[inline(always)]
fn decode_with(shuffle: impl Shuffle, coded: &[u8], frame: &mut [u8]) {
    let (words, rest) = frame.as_chunks_mut::<WORD>();
    let (head, kept) = coded.split_at(1 + words.len() + rest.len());
    rest.copy_from_slice(&head[1 + words.len()..]);
    let cell_bits = u32::from(head[0]);
    let in_every_cell = u64::MAX / ((1 << cell_bits) - 1);
    let if_bytes = if cell_bits == 8 { u64::MAX } else { 0 };
    let (mut last_cell, mut at) = (0, 0);
    for (place, &mask) in words.iter_mut().zip(&head[1..]) {
        let next = u64::from_le_bytes(bytemuck::pod_read_unaligned(&kept[at..][..WORD]));
        // Each cell takes the exclusive or of all changes up to its own.
        let mut word = shuffle.expand(next, mask);
        word ^= word << 8 & if_bytes;
        word ^= word << 16;
        word ^= word << 32;
        *place = (word ^ (last_cell * in_every_cell)).to_le_bytes();
        last_cell ^= word >> (u64::BITS - cell_bits);
        at += mask.count_ones() as usize;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_of_either_size_shrink_and_read_back_with_and_without_vectors() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (len, cell_bytes) = (rng.usize(..5000) >> rng.u32(..8), rng.usize(1..=2));
            let mut frame: Vec<u8> = Vec::new();
            while frame.len() < len {
                frame.extend(rng.u16(..).to_le_bytes()[..cell_bytes].repeat(rng.usize(1..8)));
            }
            let [mut coded, mut twin] = [(); 2].map(|()| vec![0; bound(frame.len())]);
            let coded_len = encode(&frame, &mut coded);
            assert_eq!(encode_with(Portable, &frame, &mut twin), coded_len);
            assert!(coded[..coded_len] == twin[..coded_len]);
            assert!(len < 2000 || coded_len < len / 2, "{coded_len} of {len}");
            let [mut read, mut twin] = [(); 2].map(|()| vec![7; frame.len()]);
            decode(&coded, &mut read);
            decode_with(Portable, &coded, &mut twin);
            assert!(read == frame && twin == frame, "seed {seed}");
        }
    }
}
