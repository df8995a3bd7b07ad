//! Finding the next small value in an array of little-endian LCPs, sixteen at a time.

const LANES: usize = 16;

/// An LCP as it is stored.
pub(super) trait Stored: bytemuck::Pod {
    fn get(self) -> u64;

    /// A bit for each of `lanes` that is below `threshold`, which fits the type.
    fn below(lanes: &[Self; LANES], threshold: u64) -> u32 {
        portable_below(lanes, threshold)
    }
}

fn portable_below<T: Stored>(lanes: &[T], threshold: u64) -> u32 {
    lanes.iter().rev().fold(0, |mask, lane| mask << 1 | u32::from(lane.get() < threshold))
}

impl Stored for u8 {
    #[inline]
    fn get(self) -> u64 {
        self.into()
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn below(lanes: &[Self; LANES], threshold: u64) -> u32 {
        use std::arch::x86_64::*;
        // SAFETY: SSE2 is part of x86-64, and no pointer is involved.
        unsafe {
            let short_by = _mm_subs_epu8(_mm_set1_epi8(threshold as i8), bytemuck::cast(*lanes));
            _mm_movemask_epi8(_mm_cmpeq_epi8(short_by, _mm_setzero_si128())) as u32 ^ 0xFFFF
        }
    }
}

impl Stored for [u8; 2] {
    #[inline]
    fn get(self) -> u64 {
        u64::from(u16::from_le_bytes(self))
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn below(lanes: &[Self; LANES], threshold: u64) -> u32 {
        use std::arch::x86_64::*;
        let halves: [__m128i; 2] = bytemuck::cast(*lanes);
        // SAFETY: SSE2 is part of x86-64, and no pointer is involved.
        unsafe {
            let threshold = _mm_set1_epi16(threshold as i16);
            let reaches =
                |half| _mm_cmpeq_epi16(_mm_subs_epu16(threshold, half), _mm_setzero_si128());
            _mm_movemask_epi8(_mm_packs_epi16(reaches(halves[0]), reaches(halves[1]))) as u32
                ^ 0xFFFF
        }
    }
}

impl Stored for [u8; 4] {
    #[inline]
    fn get(self) -> u64 {
        u64::from(u32::from_le_bytes(self))
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn below(lanes: &[Self; LANES], threshold: u64) -> u32 {
        use std::arch::x86_64::*;
        let [a, b, c, d]: [__m128i; 4] = bytemuck::cast(*lanes);
        // SAFETY: SSE2 is part of x86-64, and no pointer is involved.
        unsafe {
            // It compares with a sign only, so both sides have their top bit flipped.
            let signed = |lanes| _mm_xor_si128(lanes, _mm_set1_epi32(i32::MIN));
            let below =
                |lanes| _mm_cmplt_epi32(signed(lanes), signed(_mm_set1_epi32(threshold as i32)));
            let pair = |a, b| _mm_packs_epi32(below(a), below(b));
            _mm_movemask_epi8(_mm_packs_epi16(pair(a, b), pair(c, d))) as u32
        }
    }
}

/// The index of the first value below `threshold`, or the length.
#[inline]
pub(super) fn first_below<T: Stored>(values: &[T], threshold: u64) -> usize {
    let (chunks, rest) = values.as_chunks();
    for (number, chunk) in chunks.iter().enumerate() {
        if let mask @ 1.. = T::below(chunk, threshold) {
            return number * LANES + mask.trailing_zeros() as usize;
        }
    }
    let mask = match values.last_chunk() {
        Some(last) => T::below(last, threshold) >> (LANES - rest.len()),
        None => portable_below(rest, threshold),
    };
    chunks.len() * LANES + rest.len().min(mask.trailing_zeros() as usize)
}

/// The index of the last value below `threshold`.
#[inline]
pub(super) fn last_below<T: Stored>(values: &[T], threshold: u64) -> Option<usize> {
    let (rest, chunks) = values.as_rchunks();
    for (number, chunk) in chunks.iter().enumerate().rev() {
        if let Some(lane) = T::below(chunk, threshold).checked_ilog2() {
            return Some(rest.len() + number * LANES + lane as usize);
        }
    }
    portable_below(rest, threshold).checked_ilog2().map(|lane| lane as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees_with_a_plain_scan<T: Stored>(random: impl Fn() -> T) {
        for len in (0..70).cycle().take(3000) {
            let values: Vec<T> = (0..len).map(|_| random()).collect();
            let threshold = values.first().map_or(0, |first| first.get()) >> (len % 6);
            let below = |value: &T| value.get() < threshold;
            assert_eq!(
                first_below(&values, threshold),
                values.iter().position(below).unwrap_or(len)
            );
            assert_eq!(last_below(&values, threshold), values.iter().rposition(below));
            if let Some(lanes) = values.first_chunk() {
                assert_eq!(T::below(lanes, threshold), portable_below(lanes, threshold));
            }
        }
    }

    #[test]
    fn vector_scans_agree_with_plain_ones() {
        fastrand::seed(1);
        agrees_with_a_plain_scan(|| fastrand::u8(..));
        agrees_with_a_plain_scan(|| fastrand::u16(..).to_le_bytes());
        agrees_with_a_plain_scan(|| fastrand::u32(..).to_le_bytes());
    }
}
