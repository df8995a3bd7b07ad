//! Digits stored as bit planes: the kernels that split them, and that count one value.
//!
//! Plane `p` holds bit `p` of every digit, a row to a bit, in little-endian 64-bit words. The rows
//! that hold a value are the AND of the planes, each inverted where the value has a zero.

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

/// Planes of `stride` bytes each, one after another. The stride is a multiple of eight.
#[derive(Clone, Copy)]
pub(super) struct Planes<'a> {
    pub bytes: &'a [u8],
    pub stride: usize,
    pub count: usize,
}

/// All ones where `plane` must be inverted to match `value`.
#[inline(always)]
fn inversion(value: usize, plane: usize) -> u64 {
    ((value >> plane) as u64 & 1).wrapping_sub(1)
}

impl Planes<'_> {
    /// One bit for each of the 64 rows of `word` that holds `value`.
    #[inline]
    pub fn matches(self, value: usize, word: usize) -> u64 {
        (0..self.count).fold(u64::MAX, |rows, plane| {
            let bits = LittleEndian::read_u64(&self.bytes[plane * self.stride + 8 * word..]);
            rows & (bits ^ inversion(value, plane))
        })
    }

    /// The digits of the first `cells.len()` rows.
    pub fn join(self, cells: &mut [u16]) {
        cells.fill(0);
        for (plane, bytes) in self.bytes.chunks(self.stride).take(self.count).enumerate() {
            for (eight, &byte) in cells.chunks_mut(8).zip(bytes) {
                for (row, cell) in eight.iter_mut().enumerate() {
                    *cell |= u16::from(byte >> row & 1) << plane;
                }
            }
        }
    }
}

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kernel(Instructions);

#[derive(Clone, Copy, Debug)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Kernel {
    /// Every kernel that can run here, the fastest last.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vector = {
            use std::arch::is_x86_feature_detected as has;
            let wide = has!("avx512f") && has!("avx512bw") && has!("avx512vpopcntdq");
            let narrow = has!("avx2") && has!("popcnt");
            [narrow.then_some(Instructions::Avx2), wide.then_some(Instructions::Avx512)]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let vector = [None];
        [Instructions::Portable].into_iter().chain(vector.into_iter().flatten()).map(Self)
    }

    pub fn fastest() -> Self {
        Self::available().last().unwrap_or(Self(Instructions::Portable))
    }

    /// How many of `rows` hold `value`.
    #[inline]
    pub(super) fn count(self, planes: Planes, value: usize, rows: Range<usize>) -> u64 {
        assert!(rows.end.div_ceil(64) * 8 <= planes.stride);
        assert!(planes.count * planes.stride <= planes.bytes.len());
        match self.0 {
            Instructions::Portable => count_portable(planes, value, rows),
            // SAFETY: a `Kernel` names only instructions that were detected, and the assertions
            // above keep every word of `rows` inside every plane.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::count_avx2(planes, value, rows) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::count_avx512(planes, value, rows) },
        }
    }

    /// Writes the low `count` bits of `digits` to planes of `stride` bytes. The last word is
    /// filled up with zeros.
    pub(super) fn split(self, digits: &[u8], count: usize, out: &mut [u8], stride: usize) {
        let (words, rest) = digits.as_chunks::<64>();
        self.split_words(words, count, out, stride);
        if !rest.is_empty() {
            let mut last = [0; 64];
            last[..rest.len()].copy_from_slice(rest);
            self.split_words(&[last], count, &mut out[8 * words.len()..], stride);
        }
    }

    fn split_words(self, words: &[[u8; 64]], count: usize, out: &mut [u8], stride: usize) {
        match self.0 {
            Instructions::Portable => split_with(words, count, out, stride, plane_portable),
            // SAFETY: a `Kernel` names only instructions that were detected.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::split_avx2(words, count, out, stride) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::split_avx512(words, count, out, stride) },
        }
    }
}

fn count_portable(planes: Planes, value: usize, rows: Range<usize>) -> u64 {
    let from =
        |row: usize, word: usize| u64::MAX.unbounded_shl(row.saturating_sub(64 * word) as u32);
    (rows.start / 64..rows.end.div_ceil(64))
        .map(|word| planes.matches(value, word) & from(rows.start, word) & !from(rows.end, word))
        .map(|matches| u64::from(matches.count_ones()))
        .sum()
}

#[inline(always)]
fn split_with(
    words: &[[u8; 64]],
    count: usize,
    out: &mut [u8],
    stride: usize,
    plane_of: impl Fn(&[u8; 64], usize) -> u64,
) {
    for plane in 0..count {
        let (slots, _) = out[plane * stride..][..8 * words.len()].as_chunks_mut::<8>();
        for (slot, digits) in slots.iter_mut().zip(words) {
            *slot = plane_of(digits, plane).to_le_bytes();
        }
    }
}

fn plane_portable(digits: &[u8; 64], plane: usize) -> u64 {
    digits.as_chunks::<8>().0.iter().rev().fold(0, |word, &eight| {
        // The product moves the low bit of byte `i` to bit `56 + i`.
        let low_bits = u64::from_le_bytes(eight) >> plane & 0x0101_0101_0101_0101;
        word << 8 | low_bits.wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::ops::Range;

    use super::{Planes, inversion, split_with};

    /// # Safety
    /// Every word that holds one of `rows` lies inside every plane.
    #[target_feature(enable = "avx512f,avx512vpopcntdq")]
    pub unsafe fn count_avx512(planes: Planes, value: usize, rows: Range<usize>) -> u64 {
        let (zero, ones) = (_mm512_setzero_si512(), _mm512_set1_epi64(-1));
        let lanes = _mm512_setr_epi64(0, 64, 128, 192, 256, 320, 384, 448);
        let (end, mut total) = (rows.end.div_ceil(64), zero);
        for word in (rows.start / 64..end).step_by(8) {
            let from = |row: usize| {
                let row = _mm512_set1_epi64(row as i64 - 64 * word as i64);
                _mm512_sllv_epi64(ones, _mm512_max_epi64(_mm512_sub_epi64(row, lanes), zero))
            };
            let mut matches = _mm512_andnot_si512(from(rows.end), from(rows.start));
            let present = u8::MAX >> 8usize.saturating_sub(end - word);
            for plane in 0..planes.count {
                let at = planes.bytes.as_ptr().wrapping_add(plane * planes.stride + 8 * word);
                // SAFETY: the mask leaves out the words from `end` on.
                let bits = unsafe { _mm512_maskz_loadu_epi64(present, at.cast()) };
                let inversion = _mm512_set1_epi64(inversion(value, plane) as i64);
                matches = _mm512_and_si512(matches, _mm512_xor_si512(bits, inversion));
            }
            total = _mm512_add_epi64(total, _mm512_popcnt_epi64(matches));
        }
        _mm512_reduce_add_epi64(total) as u64
    }

    /// # Safety
    /// Every word that holds one of `rows` lies inside every plane.
    #[target_feature(enable = "avx2,popcnt")]
    pub unsafe fn count_avx2(planes: Planes, value: usize, rows: Range<usize>) -> u64 {
        let (zero, ones) = (_mm256_setzero_si256(), _mm256_set1_epi64x(-1));
        let lanes = _mm256_setr_epi64x(0, 64, 128, 192);
        let mut total = 0;
        for word in (rows.start / 64..rows.end.div_ceil(64)).step_by(4) {
            let ahead = |row: usize| {
                let rows = _mm256_set1_epi64x(row as i64 - 64 * word as i64);
                // Both halves of a small negative number are negative.
                _mm256_max_epi32(_mm256_sub_epi64(rows, lanes), zero)
            };
            let from = |row| _mm256_sllv_epi64(ones, ahead(row));
            let mut matches = _mm256_andnot_si256(from(rows.end), from(rows.start));
            let present = _mm256_cmpgt_epi64(ahead(rows.end), zero);
            for plane in 0..planes.count {
                let at = planes.bytes.as_ptr().wrapping_add(plane * planes.stride + 8 * word);
                // SAFETY: the mask leaves out the words that start at or after the end of `rows`.
                let bits = unsafe { _mm256_maskload_epi64(at.cast(), present) };
                let inversion = _mm256_set1_epi64x(inversion(value, plane) as i64);
                matches = _mm256_and_si256(matches, _mm256_xor_si256(bits, inversion));
            }
            let words: [u64; 4] = bytemuck::cast(matches);
            total += words.iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
        }
        total
    }

    #[target_feature(enable = "avx512f,avx512bw")]
    pub fn split_avx512(words: &[[u8; 64]], count: usize, out: &mut [u8], stride: usize) {
        split_with(words, count, out, stride, |digits, plane| {
            // SAFETY: `digits` is 64 bytes long, and the load needs no alignment.
            let digits = unsafe { _mm512_loadu_si512(digits.as_ptr().cast()) };
            _mm512_test_epi8_mask(digits, _mm512_set1_epi8(1 << plane))
        });
    }

    #[target_feature(enable = "avx2")]
    pub fn split_avx2(words: &[[u8; 64]], count: usize, out: &mut [u8], stride: usize) {
        split_with(words, count, out, stride, |digits, plane| {
            let to_sign = _mm_cvtsi32_si128(7 - plane as i32);
            let [low, high] = bytemuck::cast::<_, [__m256i; 2]>(*digits)
                .map(|half| _mm256_movemask_epi8(_mm256_sll_epi64(half, to_sign)) as u32);
            u64::from(high) << 32 | u64::from(low)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_agrees_with_counting_one_by_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..200 {
            let (count, words) = (round % 8 + 1, random.usize(1..60));
            let values = [0, 1, 2, 3].map(|_| random.u8(..) >> (8 - count));
            let len = random.usize(..=64 * words);
            let digits: Vec<u8> = (0..len).map(|_| values[random.usize(..4)]).collect();
            for kernel in Kernel::available() {
                let mut bytes = vec![0; 8 * words * count];
                kernel.split(&digits, count, &mut bytes, 8 * words);
                let planes = Planes { bytes: &bytes, stride: 8 * words, count };
                let mut joined = vec![0; len];
                planes.join(&mut joined);
                assert!(joined.iter().zip(&digits).all(|(&cell, &digit)| cell == u16::from(digit)));
                for value in values {
                    let end = random.usize(..=len);
                    let rows = random.usize(..=end)..end;
                    let expected = digits[rows.clone()].iter().filter(|&&x| x == value).count();
                    assert_eq!(kernel.count(planes, value.into(), rows), expected as u64);
                }
            }
        }
    }
}
