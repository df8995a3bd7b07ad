//! The blind walk down a binary Patricia trie that is stored as the LCPs of its sorted strings.
//!
//! One pass over the LCPs does it (Ferguson's bit-tree search). A split is tested with the key's
//! bit at its depth: a set bit moves the choice to its right, and a clear one hides all deeper
//! splits up to the next shallower one. The choice is a string that shares the most with the key.

use std::hint::select_unpredictable;

use super::scan::Stored;

/// The first `len` bits of a key, from bit `skip` of `bytes` on, which is below eight.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    pub bytes: &'a [u8],
    pub skip: u64,
    pub len: u64,
}

/// The index of the chosen string, among those whose neighbours part at `depths`. Of those that
/// agree with it for the key's length, it is the first.
#[inline]
pub(super) fn choose(key: Bits, depths: impl Iterator<Item = u64>) -> usize {
    let (mut choice, mut hidden_from) = (0, key.len);
    for (split, depth) in depths.enumerate() {
        let bit = key.skip + depth.min(key.len);
        let (set, seen) = (key.bytes[bit as usize / 8] << (bit % 8) >= 0x80, depth < hidden_from);
        choice = select_unpredictable(seen & set, split + 1, choice);
        let after = select_unpredictable(set, key.len, depth);
        hidden_from = select_unpredictable(seen, after, hidden_from);
    }
    choice
}

/// The same over 16-bit codes, for a key shorter than `2^16 - 8` bits, or over bytes, for one
/// shorter than 256.
#[inline]
pub(super) fn choose_among_codes(key: Bits, codes: &[impl Stored]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512bw") {
        // SAFETY: the processor has AVX-512 BW.
        return unsafe { avx512(key, codes) };
    }
    choose(key, codes.iter().map(|code| code.get()))
}

/// Takes 32 splits at a time. A stretch of splits leaves the depth from which they are hidden as
/// it is, if that is no more than the stretch's least depth, and otherwise sets it to a value of
/// its own. Such steps compose, so five doublings give the state after every split.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512bw")]
fn avx512<T: Stored>(key: Bits, codes: &[T]) -> usize {
    use std::arch::x86_64::*;

    const LANE_NUMBERS: [u16; 32] = [
        0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24,
        25, 26, 27, 28, 29, 30, 31,
    ];
    let all = |value: u64| _mm512_set1_epi16(value as i16);
    let endless = all(0xFFFF);
    // Up to 64 bytes from `start` on, and then bytes of all ones.
    let load = |bytes: &[u8], start: usize| {
        // Even an empty slice has to point at mapped memory, or the load takes a slow path.
        let rest = &bytes[start.min(bytes.len())..];
        let present = u64::MAX.unbounded_shr(64 - rest.len().min(64) as u32);
        // SAFETY: only the bytes in the mask are read, and the slice holds them.
        unsafe { _mm512_mask_loadu_epi8(endless, present, rest.as_ptr().cast()) }
    };

    let lanes = load(bytemuck::bytes_of(&LANE_NUMBERS), 0);
    let (mut choice, mut hidden_from) = (0, endless);
    for first in (0..codes.len()).step_by(32) {
        let depths = load(bytemuck::cast_slice(codes), size_of::<T>() * first);
        let depths = match size_of::<T>() {
            1 => _mm512_cvtepu8_epi16(_mm512_castsi512_si256(depths)),
            _ => depths,
        };
        let within = _mm512_cmplt_epu16_mask(depths, all(key.len));
        let bits = _mm512_add_epi16(depths, all(key.skip));
        let (places, windows) = (_mm512_srli_epi16::<4>(bits), _mm512_srli_epi16::<10>(bits));
        let mut words = endless;
        for window in 0..=(key.skip + key.len) / 1024 {
            let start = 128 * window as usize;
            let (low, high) = (load(key.bytes, start), load(key.bytes, start + 64));
            let here = _mm512_cmpeq_epi16_mask(windows, all(window));
            words =
                _mm512_mask_mov_epi16(words, here, _mm512_permutex2var_epi16(low, places, high));
            if window >= 2 && _mm512_mask_cmpgt_epu16_mask(within, windows, all(window)) == 0 {
                break;
            }
        }
        let shifts = _mm512_xor_si512(_mm512_and_si512(bits, all(15)), all(7));
        let set = _mm512_mask_test_epi16_mask(within, _mm512_srlv_epi16(words, shifts), all(1));

        let mut least = _mm512_mask_mov_epi16(endless, within, depths);
        let mut after = _mm512_mask_mov_epi16(least, set, endless);
        let through = |before, least, after| {
            _mm512_mask_mov_epi16(after, _mm512_cmple_epu16_mask(before, least), before)
        };
        for distance in [1, 2, 4, 8, 16] {
            let sources = _mm512_sub_epi16(lanes, all(distance));
            let earlier = |values| {
                _mm512_mask_permutexvar_epi16(endless, u32::MAX << distance, sources, values)
            };
            after = through(earlier(after), least, after);
            least = _mm512_min_epu16(least, earlier(least));
        }
        after = through(hidden_from, least, after);
        let taken = _mm512_mask_cmpeq_epi16_mask(set, after, endless);
        choice = taken.checked_ilog2().map_or(choice, |lane| first + lane as usize + 1);
        hidden_from = _mm512_permutexvar_epi16(all(31), after);
    }
    choice
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_kernels_make_the_same_choice() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (0..8200).map(|_| rng.u8(..)).collect();
        for _ in 0..5000 {
            let deepest = 65_500 >> rng.u32(..12);
            let (skip, len) = (rng.u64(..8), rng.u64(..deepest));
            let key =
                Bits { bytes: &bytes[rng.usize(..8)..][..=(skip + len) as usize / 8], skip, len };
            let depths: Vec<u64> = (0..rng.usize(..100)).map(|_| rng.u64(..deepest)).collect();
            let codes: Vec<_> = depths.iter().map(|&depth| (depth as u16).to_le_bytes()).collect();
            assert_eq!(choose_among_codes(key, &codes), choose(key, depths.iter().copied()));
            let (key, bytes) =
                (Bits { len: len.min(255), ..key }, depths.iter().map(|&depth| depth as u8));
            let codes: Vec<u8> = bytes.clone().collect();
            assert_eq!(choose_among_codes(key, &codes), choose(key, bytes.map(u64::from)));
        }
    }
}
