//! The vector kernels. A value of either type is proof that its instructions were detected.

use std::arch::is_x86_feature_detected as has;
use std::arch::x86_64::*;

use bytemuck::{Pod, cast};

use super::code::SYMBOLS;
use super::kernel::{Codes, Kernel, LANES, Line, Portable};

#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        (has!("avx2") && has!("bmi2") && has!("popcnt")).then_some(Self(()))
    }

    #[inline(always)]
    pub fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi2,popcnt")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` exists, so the instructions were detected.
        unsafe { run(work) }
    }
}

/// For each set of eight 16-bit lanes, the byte shuffle that moves them to the front.
static TO_FRONT: [[u8; 16]; 256] = {
    let mut table = [[0; 16]; 256];
    let mut set = 0;
    while set < 256 {
        let (mut lane, mut front) = (0, 0);
        while lane < 8 {
            if set >> lane & 1 == 1 {
                (table[set][2 * front], table[set][2 * front + 1]) = (2 * lane, 2 * lane + 1);
                front += 1;
            }
            lane += 1;
        }
        set += 1;
    }
    table
};

impl Kernel for Avx2 {
    #[inline(always)]
    fn split(self, depth: u32, rows: &mut [u16], ones: &mut [u16], bits: &mut [u16]) -> usize {
        let (mut zeros, bytes) = (0, bytemuck::cast_slice_mut::<u16, u8>(bits));
        for (byte, row) in bytes.iter_mut().zip((0..rows.len()).step_by(8)) {
            let codes: __m128i =
                bytemuck::pod_read_unaligned(bytemuck::cast_slice(&rows[row..row + 8]));
            // SAFETY: `self` exists, so the instructions were detected. No pointer is involved.
            let (set, parts) = unsafe {
                let signs = _mm_sll_epi16(codes, _mm_cvtsi32_si128(15 - depth as i32));
                let set = _mm_movemask_epi8(_mm_packs_epi16(signs, signs)) as u8;
                let low = _mm_shuffle_epi8(codes, cast(TO_FRONT[usize::from(!set)]));
                (set, [low, _mm_shuffle_epi8(codes, cast(TO_FRONT[usize::from(set)]))])
            };
            let [low, high]: [[u16; 8]; 2] = cast(parts);
            rows[zeros..zeros + 8].copy_from_slice(&low);
            ones[row - zeros..][..8].copy_from_slice(&high);
            (*byte, zeros) = (set, zeros + set.count_zeros() as usize);
        }
        zeros
    }
}

#[derive(Clone, Copy)]
pub(super) struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let wide = has!("avx512bw") && has!("avx512vbmi2") && has!("avx512vpopcntdq");
        Avx2::detect().filter(|_| wide).map(|_| Self(()))
    }

    #[inline(always)]
    pub fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512bw,avx512vbmi2,avx512vpopcntdq,bmi2,popcnt")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` exists, so the instructions were detected.
        unsafe { run(work) }
    }
}

/// The first 64 bytes of `items`.
#[inline(always)]
fn to_vector<T: Pod>(items: &[T]) -> __m512i {
    assert!(size_of_val(items) >= size_of::<__m512i>());
    // SAFETY: the bytes are there, and any are valid.
    unsafe { items.as_ptr().cast::<__m512i>().read_unaligned() }
}

#[inline(always)]
fn to_codes(vector: __m512i) -> Codes {
    // SAFETY: both types are 64 bytes, of which any are valid.
    unsafe { std::mem::transmute::<__m512i, Codes>(vector) }
}

impl Kernel for Avx512 {
    #[inline(always)]
    fn ones(self, line: &Line, bit: usize, before: bool) -> u32 {
        // SAFETY: `self` exists, so the instructions were detected. No pointer is involved.
        unsafe {
            let firsts = _mm512_setr_epi64(0, 64, 128, 192, 256, 320, 384, 448);
            let shifts = _mm512_subs_epu16(_mm512_set1_epi64(bit as i64), firsts);
            let from_bit = _mm512_sllv_epi64(_mm512_set1_epi64(-1), shifts);
            let wanted = _mm512_xor_si512(from_bit, _mm512_set1_epi64(-i64::from(before)));
            let counts = _mm512_popcnt_epi64(_mm512_and_si512(to_vector(line), wanted));
            _mm_cvtsi128_si32(_mm_sad_epu8(_mm512_cvtepi64_epi8(counts), _mm_setzero_si128()))
                as u32
        }
    }

    #[inline(always)]
    fn equal_nibbles(self, bytes: &[u8], count: usize, wanted: u8) -> u32 {
        // A vector would reach into the next block, which costs a walk of the page table.
        if bytes.len() < 2 * size_of::<Line>() && count <= 16 {
            return Portable.equal_nibbles(bytes, count, wanted);
        }
        let (mut equal, mut left) = (0, count.min(2 * bytes.len()));
        for part in bytes.chunks(64) {
            let first = |lanes: usize| !u64::MAX.unbounded_shl(lanes as u32);
            let (low, high) = (first(left.div_ceil(2)), first(left / 2));
            // SAFETY: `self` exists, and the mask has no byte past `part`.
            unsafe {
                let part = _mm512_maskz_loadu_epi8(low, part.as_ptr().cast());
                let differs = _mm512_xor_si512(part, _mm512_set1_epi8((wanted * 0x11) as i8));
                equal +=
                    _mm512_mask_testn_epi8_mask(low, differs, _mm512_set1_epi8(15)).count_ones();
                equal +=
                    _mm512_mask_testn_epi8_mask(high, differs, _mm512_set1_epi8(!15)).count_ones();
            }
            let Some(more @ 1..) = left.checked_sub(128) else { break };
            left = more;
        }
        equal
    }

    #[inline(always)]
    fn translate(self, table: &[u16; SYMBOLS], symbols: &mut [Codes]) {
        let (bytes, last) = table.split_at(SYMBOLS - 1);
        let parts: [_; 8] = std::array::from_fn(|part| to_vector(&bytes[LANES * part..][..LANES]));
        for symbols in symbols {
            // SAFETY: `self` exists, so the instructions were detected. No pointer is involved.
            unsafe {
                let index = to_vector(symbols);
                let mut codes = _mm512_set1_epi16(last[0] as i16);
                for quarter in (0..4).rev() {
                    let (low, high) = (parts[2 * quarter], parts[2 * quarter + 1]);
                    let end = _mm512_set1_epi16(64 * (quarter as i16 + 1));
                    let found = _mm512_permutex2var_epi16(low, index, high);
                    codes =
                        _mm512_mask_mov_epi16(codes, _mm512_cmplt_epu16_mask(index, end), found);
                }
                *symbols = to_codes(codes);
            }
        }
    }

    #[inline(always)]
    fn split(self, depth: u32, rows: &mut [u16], ones: &mut [u16], bits: &mut [u16]) -> usize {
        let mut zeros = 0;
        for (units, row) in bits.as_chunks_mut().0.iter_mut().zip((0..rows.len()).step_by(LANES)) {
            let codes = to_vector(&rows[row..row + LANES]);
            // SAFETY: `self` exists, so the instructions were detected. No pointer is involved.
            let (set, low, high): (u32, Codes, Codes) = unsafe {
                let set = _mm512_test_epi16_mask(codes, _mm512_set1_epi16(1 << depth));
                let low = _mm512_mask_compress_epi16(codes, !set, codes);
                (set, to_codes(low), to_codes(_mm512_mask_compress_epi16(codes, set, codes)))
            };
            rows[zeros..zeros + LANES].copy_from_slice(&low);
            ones[row - zeros..][..LANES].copy_from_slice(&high);
            *units = [set as u16, (set >> 16) as u16];
            zeros += set.count_zeros() as usize;
        }
        zeros
    }
}
