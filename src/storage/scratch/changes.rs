//! A quick code for bytes that mostly equal others, which both sides know.
//!
//! It has a bit for each byte, which says whether that differs. Then follows the exclusive or of
//! each pair that does. Lengths are whole words.

const WORD: usize = size_of::<u64>();
/// The encoder may write this far past the end of its code.
const SLACK: usize = 64;

/// The most bytes that [`encode`] touches for `len` bytes.
pub(crate) fn bound(len: usize) -> usize {
    len / WORD + len + SLACK
}

/// How many bytes follow these `masks`, which have a byte for each word.
pub(crate) fn count(masks: &[u8]) -> usize {
    masks.iter().map(|mask| mask.count_ones() as usize).sum()
}

/// Codes how `new` differs from `old`, which is as long, and returns the code's length.
#[inline]
pub(crate) fn encode(new: &[u8], old: &[u8], out: &mut [u8]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(len) = x86::encode(new, old, out) {
        return len;
    }
    encode_with(shuffled, new, old, out)
}

/// Turns the old `bytes` into the new ones, and returns the length of the code. `coded` goes on
/// for at least a word after it.
#[inline]
pub(crate) fn apply(coded: &[u8], bytes: &mut [u8]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if let Some(len) = x86::apply(coded, bytes) {
        return len;
    }
    apply_with(shuffled, coded, bytes)
}

/// For each byte of a word, where it comes from.
type Sources = [u8; WORD];

/// Among sources: the byte becomes zero.
const NO_SOURCE: u8 = 0x80;
/// For each mask, the move of the bytes that it names to the low end of a word, and back.
static COMPRESSING: [Sources; 256] = sources(true);
static EXPANDING: [Sources; 256] = sources(false);

const fn sources(compressing: bool) -> [Sources; 256] {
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
fn shuffled(word: u64, sources: Sources) -> u64 {
    let bytes = word.to_le_bytes();
    u64::from_le_bytes(sources.map(|from| bytes.get(usize::from(from)).copied().unwrap_or(0)))
}

/// A bit for each byte that is not zero.
#[inline(always)]
pub(super) fn nonzero_bytes(word: u64) -> u8 {
    const LOW_SEVEN: u64 = u64::from_le_bytes([0x7f; WORD]);
    /// Multiplying by it gathers the high bits of all bytes in the highest byte.
    const GATHER: u64 = 0x0002_0408_1020_4081;
    let high_bits = (((word & LOW_SEVEN) + LOW_SEVEN) | word) & !LOW_SEVEN;
    (high_bits.wrapping_mul(GATHER) >> 56) as u8
}

#[inline(always)]
fn encode_with(
    shuffle: impl Fn(u64, Sources) -> u64,
    new: &[u8],
    old: &[u8],
    out: &mut [u8],
) -> usize {
    let ((masks, kept), mut len) = (out.split_at_mut(new.len() / WORD), 0);
    for ((&new, &old), mask) in new.as_chunks().0.iter().zip(old.as_chunks().0).zip(&mut *masks) {
        let change = u64::from_le_bytes(new) ^ u64::from_le_bytes(old);
        *mask = nonzero_bytes(change);
        let front = shuffle(change, COMPRESSING[usize::from(*mask)]);
        kept[len..][..WORD].copy_from_slice(&front.to_le_bytes());
        len += mask.count_ones() as usize;
    }
    masks.len() + len
}

#[inline(always)]
fn apply_with(shuffle: impl Fn(u64, Sources) -> u64, coded: &[u8], bytes: &mut [u8]) -> usize {
    let mut at = bytes.len() / WORD;
    for (word, &mask) in bytes.as_chunks_mut().0.iter_mut().zip(coded) {
        let front = u64::from_le_bytes(bytemuck::pod_read_unaligned(&coded[at..][..WORD]));
        let change = shuffle(front, EXPANDING[usize::from(mask)]);
        *word = (u64::from_le_bytes(*word) ^ change).to_le_bytes();
        at += mask.count_ones() as usize;
    }
    at
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::is_x86_feature_detected as has;
    use std::arch::x86_64::*;

    use super::{Sources, WORD, apply_with, encode_with};

    const LANES: usize = 64;

    pub fn has_ssse3() -> bool {
        has!("ssse3") && has!("popcnt")
    }

    fn has_avx512() -> bool {
        has!("avx512vbmi2") && has!("avx512bw") && has!("popcnt")
    }

    #[inline]
    pub fn encode(new: &[u8], old: &[u8], out: &mut [u8]) -> Option<usize> {
        // SAFETY: each kernel runs only if the processor has its instructions.
        unsafe {
            match has_avx512() {
                true => Some(encode_avx512(new, old, out)),
                false => has_ssse3().then(|| encode_ssse3(new, old, out)),
            }
        }
    }

    #[inline]
    pub fn apply(coded: &[u8], bytes: &mut [u8]) -> Option<usize> {
        // SAFETY: each kernel runs only if the processor has its instructions.
        unsafe {
            match has_avx512() {
                true => Some(apply_avx512(coded, bytes)),
                false => has_ssse3().then(|| apply_ssse3(coded, bytes)),
            }
        }
    }

    #[inline]
    #[target_feature(enable = "ssse3")]
    fn shuffled(word: u64, sources: Sources) -> u64 {
        let sources = _mm_cvtsi64_si128(i64::from_le_bytes(sources));
        _mm_cvtsi128_si64(_mm_shuffle_epi8(_mm_cvtsi64_si128(word as i64), sources)) as u64
    }

    #[target_feature(enable = "ssse3,popcnt")]
    pub fn encode_ssse3(new: &[u8], old: &[u8], out: &mut [u8]) -> usize {
        encode_with(|word, sources| shuffled(word, sources), new, old, out)
    }

    #[target_feature(enable = "ssse3,popcnt")]
    pub fn apply_ssse3(coded: &[u8], bytes: &mut [u8]) -> usize {
        apply_with(|word, sources| shuffled(word, sources), coded, bytes)
    }

    /// A bit for each of the first 64 of `bytes`.
    #[inline]
    fn present(bytes: &[u8]) -> u64 {
        !u64::MAX.unbounded_shl(bytes.len().min(LANES) as u32)
    }

    /// The first 64 of `bytes`, or all and then zeros.
    #[inline]
    #[target_feature(enable = "avx512bw")]
    fn load(bytes: &[u8]) -> __m512i {
        // SAFETY: only the bytes in the mask are read, and the slice holds them.
        unsafe { _mm512_maskz_loadu_epi8(present(bytes), bytes.as_ptr().cast()) }
    }

    #[target_feature(enable = "avx512bw,avx512vbmi2,popcnt")]
    fn encode_avx512(new: &[u8], old: &[u8], out: &mut [u8]) -> usize {
        let ((masks, kept), mut len) = (out.split_at_mut(new.len() / WORD), 0);
        for ((new, old), masks) in
            new.chunks(LANES).zip(old.chunks(LANES)).zip(masks.chunks_mut(WORD))
        {
            let change = _mm512_xor_si512(load(new), load(old));
            let mask = _mm512_test_epi8_mask(change, change);
            let (front, room) = (_mm512_mask_compress_epi8(change, mask, change), &mut kept[len..]);
            // SAFETY: the first store is limited to `masks`, and the second's room is checked.
            unsafe {
                let (places, bits) = (present(masks), _mm512_set1_epi64(mask as i64));
                _mm512_mask_storeu_epi8(masks.as_mut_ptr().cast(), places, bits);
                _mm512_storeu_si512(room[..LANES].as_mut_ptr().cast(), front);
            }
            len += mask.count_ones() as usize;
        }
        new.len() / WORD + len
    }

    #[target_feature(enable = "avx512bw,avx512vbmi2,popcnt")]
    fn apply_avx512(coded: &[u8], bytes: &mut [u8]) -> usize {
        let mut at = bytes.len() / WORD;
        for (bytes, masks) in bytes.chunks_mut(LANES).zip((0..).step_by(WORD)) {
            let masks = bytemuck::pod_read_unaligned::<u64>(&coded[masks..][..WORD]);
            let (mask, front) = (masks & present(bytes), load(&coded[at..]));
            let new = _mm512_xor_si512(load(bytes), _mm512_maskz_expand_epi8(mask, front));
            // SAFETY: only the bytes in the mask are written, and the slice holds them.
            unsafe { _mm512_mask_storeu_epi8(bytes.as_mut_ptr().cast(), present(bytes), new) };
            at += mask.count_ones() as usize;
        }
        at
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Kernels = (fn(&[u8], &[u8], &mut [u8]) -> usize, fn(&[u8], &mut [u8]) -> usize);

    fn kernels() -> Vec<Kernels> {
        let portable: Kernels = (
            |new, old, out| encode_with(shuffled, new, old, out),
            |coded, bytes| apply_with(shuffled, coded, bytes),
        );
        let mut all = vec![portable, (encode, apply)];
        #[cfg(target_arch = "x86_64")]
        if x86::has_ssse3() {
            // SAFETY: the processor has the instructions.
            all.push((
                |new, old, out| unsafe { x86::encode_ssse3(new, old, out) },
                |coded, bytes| unsafe { x86::apply_ssse3(coded, bytes) },
            ));
        }
        all
    }

    #[test]
    fn all_kernels_write_the_same_code_and_read_it_back() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (len, rarity) = (WORD * rng.usize(..40), rng.u8(1..9));
            let old: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
            let change = |&byte: &u8| if rng.u8(..rarity) == 0 { !byte } else { byte };
            let new: Vec<u8> = old.iter().map(change).collect();
            let changed = old.iter().zip(&new).filter(|(a, b)| a != b).count();
            let mut codes = Vec::new();
            for (encode, apply) in kernels() {
                let (mut coded, mut bytes) = (vec![0xAA; bound(len)], old.clone());
                let coded_len = encode(&new, &old, &mut coded);
                assert_eq!(
                    (coded_len, count(&coded[..len / WORD])),
                    (len / WORD + changed, changed)
                );
                assert_eq!(apply(&coded[..coded_len + WORD], &mut bytes), coded_len);
                assert_eq!(bytes, new);
                codes.push(coded[..coded_len].to_vec());
            }
            assert!(codes.iter().all(|code| *code == codes[0]), "seed {seed}");
        }
    }
}
