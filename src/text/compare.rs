//! The first byte at which the text differs from a pattern that need not start on a byte.

/// How many bytes of `text` equal those of `pattern` without its first `shift` bits, under eight.
/// `pattern` is at least a byte longer than `text`.
#[inline]
pub(super) fn equal_bytes(text: &[u8], pattern: &[u8], shift: u32) -> usize {
    let pattern = &pattern[..=text.len()];
    #[cfg(target_arch = "x86_64")]
    if text.len() >= 32 && is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        return unsafe { avx2(text, pattern, shift) };
    }
    portable(text, pattern, shift)
}

fn portable(text: &[u8], pattern: &[u8], shift: u32) -> usize {
    let mut done = 0;
    for word in text.as_chunks::<8>().0 {
        let wanted = super::bits::word(pattern, 8 * done as u64 + u64::from(shift));
        let difference = u64::from_be_bytes(*word) ^ wanted;
        if difference != 0 {
            return done + difference.leading_zeros() as usize / 8;
        }
        done += 8;
    }
    let wanted = |at: usize| (u16::from_be_bytes([pattern[at], pattern[at + 1]]) << shift) >> 8;
    (done..text.len()).find(|&at| u16::from(text[at]) != wanted(at)).unwrap_or(text.len())
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn avx2(text: &[u8], pattern: &[u8], shift: u32) -> usize {
    use std::arch::x86_64::*;

    // SAFETY: the slice is checked to hold the 32 bytes, and the load needs no alignment.
    let load = |bytes: &[u8]| unsafe { _mm256_loadu_si256(bytes[..32].as_ptr().cast()) };
    let (left, right) = (_mm_cvtsi32_si128(shift as i32), _mm_cvtsi32_si128(8 - shift as i32));
    // Shifts work on pairs of bytes, so a mask drops the bits that spill into a neighbour.
    let high = _mm256_set1_epi8((0xFF_u8 << shift) as i8);
    let mut done = 0;
    while done + 32 <= text.len() {
        let head = _mm256_and_si256(high, _mm256_sll_epi16(load(&pattern[done..]), left));
        let tail = _mm256_andnot_si256(high, _mm256_srl_epi16(load(&pattern[done + 1..]), right));
        let equal = _mm256_cmpeq_epi8(load(&text[done..]), _mm256_or_si256(head, tail));
        let equal = _mm256_movemask_epi8(equal);
        if equal != -1 {
            return done + equal.trailing_ones() as usize;
        }
        done += 32;
    }
    done + portable(&text[done..], &pattern[done..], shift)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kernels_find_a_planted_difference() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let (len, shift) = (rng.usize(..200), rng.u32(..8));
            let pattern: Vec<u8> = (0..=len).map(|_| rng.u8(..)).collect();
            let shifted = |pair: &[u8]| pair[0] << shift | pair[1].unbounded_shr(8 - shift);
            let mut text: Vec<u8> = pattern.windows(2).map(shifted).collect();
            let place = rng.usize(..=len);
            if let Some(byte) = text.get_mut(place) {
                *byte ^= 1 << rng.u32(..8);
            }
            assert_eq!(equal_bytes(&text, &pattern, shift), place);
            assert_eq!(portable(&text, &pattern, shift), place);
        }
    }
}
