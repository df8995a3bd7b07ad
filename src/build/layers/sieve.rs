//! A stable sort of bytes, a bit at a time, with the compress and expand instructions of AVX-512.
//!
//! A pass takes 64 rows in a few cycles, so eight of them beat one pass of counting and moving.

use std::arch::is_x86_feature_detected as has;
use std::arch::x86_64::*;

use bytemuck::Pod;

use crate::structures::layers::Cell;

const LANES: usize = 64;

/// It exists only where the processor has the instructions.
pub(super) struct Sieve {
    len: usize,
    /// Each array has room for a whole vector past its end.
    keys: Vec<u8>,
    riders: Vec<u8>,
    /// The keys and riders that a pass sets aside.
    aside: [Vec<u8>; 2],
    /// For each pass of [`Self::sort`], which rows went to the back, and how many did not.
    passes: Vec<(Vec<u64>, usize)>,
}

impl Sieve {
    pub fn new() -> Option<Self> {
        let (keys, riders, aside, passes) = Default::default();
        (has!("avx512f") && has!("avx512bw") && has!("avx512vbmi2") && has!("popcnt"))
            .then_some(Self { len: 0, keys, riders, aside, passes })
    }

    /// Sorts `keys` of `bits` bits, and remembers the way back.
    pub fn sort(&mut self, keys: &[u8], bits: u32) {
        self.len = keys.len();
        make_room([&mut self.keys, &mut self.aside[0]], keys.len());
        self.keys[..keys.len()].copy_from_slice(keys);
        self.passes.resize_with(bits as usize, Default::default);
        // SAFETY: `new` has found the instructions.
        (0..bits).for_each(|bit| unsafe { self.pass::<false>(bit) });
    }

    /// Sorts `riders` by `cells` of `bits` bits, without those whose cell has the next bit set.
    pub fn sort_riders<C: Cell>(&mut self, cells: &[C], bits: u32, riders: &[u8]) -> &[u8] {
        let [keys_aside, riders_aside] = &mut self.aside;
        make_room([&mut self.keys, &mut self.riders, keys_aside, riders_aside], cells.len());
        // SAFETY: `new` has found the instructions.
        unsafe {
            self.admit(cells, bits, riders);
            (0..bits).for_each(|bit| self.pass::<true>(bit));
        }
        &self.riders[..self.len]
    }

    /// Gives `run` each key of the last sort, in ascending order, with the end of its rows.
    pub fn runs(&self, run: impl FnMut(u8, usize)) {
        // SAFETY: `new` has found the instructions.
        unsafe { self.find_runs(run) }
    }

    /// Takes cells in the order that [`Self::sort`] made back to the order that it was given. Both
    /// arrays are at least a vector longer than the rows. Returns the one that holds the result.
    pub fn unsort<'a, C: Pod>(&self, mut cells: &'a mut [C], mut spare: &'a mut [C]) -> &'a [C] {
        for (back, front) in self.passes.iter().rev() {
            let (from, to) = (bytemuck::cast_slice(cells), bytemuck::cast_slice_mut(spare));
            // SAFETY: `new` has found the instructions.
            unsafe { weave::<C>(from, back, *front, to) };
            (cells, spare) = (spare, cells);
        }
        &cells[..self.len]
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,popcnt")]
    fn admit<C: Cell>(&mut self, cells: &[C], bits: u32, riders: &[u8]) {
        let (keys_out, riders_out, mut len) = (&mut self.keys[..], &mut self.riders[..], 0);
        let mut admit = |cells: &[C; LANES], riders: &[u8], rows: u64| {
            let bytes: &[u8] = bytemuck::cast_slice(cells);
            let (keys, dropped) = if size_of::<C>() == 1 {
                let keys = load(bytes, 0);
                (keys, _mm512_test_epi8_mask(keys, _mm512_set1_epi8((1_u32 << bits) as i8)))
            } else {
                let (low, high) = (load(bytes, 0), load(bytes, LANES));
                let dropped =
                    |half| u64::from(_mm512_test_epi16_mask(half, _mm512_set1_epi16(1 << bits)));
                let keys = _mm512_castsi256_si512(_mm512_cvtepi16_epi8(low));
                let keys = _mm512_inserti64x4::<1>(keys, _mm512_cvtepi16_epi8(high));
                (keys, dropped(high) << 32 | dropped(low))
            };
            let kept = rows & !dropped;
            store(keys_out, len, _mm512_mask_compress_epi8(keys, kept, keys));
            let riders = load(riders, 0);
            store(riders_out, len, _mm512_mask_compress_epi8(riders, kept, riders));
            len += kept.count_ones() as usize;
        };
        let (whole, rest) = cells.as_chunks::<LANES>();
        for (cells, riders) in whole.iter().zip(riders.chunks(LANES)) {
            admit(cells, riders, u64::MAX);
        }
        if !rest.is_empty() {
            let (mut last_cells, mut last_riders) = ([C::zeroed(); LANES], [0; LANES]);
            last_cells[..rest.len()].copy_from_slice(rest);
            last_riders[..rest.len()].copy_from_slice(&riders[LANES * whole.len()..]);
            admit(&last_cells, &last_riders, first(rest.len()));
        }
        self.len = len;
    }

    /// Moves the rows whose key has `bit` set to the back. Those that stay in front are written
    /// over rows that were read already.
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,popcnt")]
    fn pass<const RIDERS: bool>(&mut self, bit: u32) {
        let (len, keys, riders) = (self.len, &mut self.keys[..], &mut self.riders[..]);
        let [keys_aside, riders_aside] = self.aside.each_mut().map(|aside| &mut aside[..]);
        let mut notes: &mut [u64] = &mut [];
        if !RIDERS {
            self.passes[bit as usize].0.resize(len.div_ceil(LANES), 0);
            notes = &mut self.passes[bit as usize].0;
        }
        let (test, mut back) = (_mm512_set1_epi8((1_u32 << bit) as i8), 0);
        for at in (0..len).step_by(LANES) {
            // Lanes past the end count as zeros, and so stay past the end.
            let moved = _mm512_test_epi8_mask(load(keys, at), test) & first(len - at);
            let sift = |array: &mut [u8], aside: &mut [u8]| {
                let rows = load(array, at);
                store(array, at - back, _mm512_mask_compress_epi8(rows, !moved, rows));
                store(aside, back, _mm512_mask_compress_epi8(rows, moved, rows));
            };
            sift(keys, keys_aside);
            if RIDERS {
                sift(riders, riders_aside)
            } else {
                notes[at / LANES] = moved
            }
            back += moved.count_ones() as usize;
        }
        keys[len - back..len].copy_from_slice(&keys_aside[..back]);
        if RIDERS {
            riders[len - back..len].copy_from_slice(&riders_aside[..back]);
        } else {
            self.passes[bit as usize].1 = len - back;
        }
    }

    #[target_feature(enable = "avx512f,avx512bw")]
    fn find_runs(&self, mut run: impl FnMut(u8, usize)) {
        let Some(last) = self.len.checked_sub(1) else { return };
        let keys = &self.keys[..];
        for at in (0..last).step_by(LANES) {
            let mut ends =
                _mm512_cmpneq_epi8_mask(load(keys, at), load(keys, at + 1)) & first(last - at);
            while ends != 0 {
                let row = at + ends.trailing_zeros() as usize;
                run(keys[row], row + 1);
                ends &= ends - 1;
            }
        }
        run(keys[last], self.len);
    }
}

/// Undoes a pass that left `front` cells in front, and moved those of the bits of `back`.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,popcnt")]
fn weave<C: Pod>(from: &[u8], back: &[u64], front: usize, to: &mut [u8]) {
    let (size, lanes) = (size_of::<C>(), LANES / size_of::<C>());
    let mut moved_bytes = 0;
    for (word, &moved) in back.iter().enumerate() {
        for part in 0..size {
            let (at, moved) =
                (LANES * (size * word + part), moved >> (part * lanes) & first(lanes));
            let (a, b) = (load(from, at - moved_bytes), load(from, size * front + moved_bytes));
            let woven = match size {
                1 => _mm512_mask_expand_epi8(_mm512_mask_expand_epi8(a, !moved, a), moved, b),
                2 => _mm512_mask_expand_epi16(
                    _mm512_mask_expand_epi16(a, !moved as _, a),
                    moved as _,
                    b,
                ),
                4 => _mm512_mask_expand_epi32(
                    _mm512_mask_expand_epi32(a, !moved as _, a),
                    moved as _,
                    b,
                ),
                _ => _mm512_mask_expand_epi64(
                    _mm512_mask_expand_epi64(a, !moved as _, a),
                    moved as _,
                    b,
                ),
            };
            store(to, at, woven);
            moved_bytes += size * moved.count_ones() as usize;
        }
    }
}

fn make_room<const N: usize>(arrays: [&mut Vec<u8>; N], len: usize) {
    for array in arrays.into_iter().filter(|array| array.len() < len + LANES) {
        array.resize(len + LANES, 0);
    }
}

/// A mask of the first `lanes` lanes, or of all.
#[inline(always)]
fn first(lanes: usize) -> u64 {
    if lanes < LANES { (1 << lanes) - 1 } else { u64::MAX }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load(bytes: &[u8], at: usize) -> __m512i {
    // SAFETY: the slice is a vector long, and the load needs no alignment.
    unsafe { _mm512_loadu_si512(bytes[at..at + LANES].as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn store(bytes: &mut [u8], at: usize, vector: __m512i) {
    // SAFETY: the slice is a vector long, and the store needs no alignment.
    unsafe { _mm512_storeu_si512(bytes[at..at + LANES].as_mut_ptr().cast(), vector) }
}
