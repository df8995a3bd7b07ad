//! Reading a few bytes out of a frame of [phrases](super::phrases), without decoding what lies
//! before them.

use std::ops::Range;

use super::frame::BODY;
use super::phrases::{CODES, Groups, MAX_PHRASE, is_copy};
use crate::Result;
use crate::storage::Table;

/// Where each code of a frame starts, and then where the last ends. The places after that hold
/// no less.
#[repr(align(64))]
struct Starts([u16; 256]);

pub(super) struct Extractor<'a> {
    groups: &'a Groups,
    dictionary: &'a Table,
    body: &'a [u8; BODY],
    starts: Starts,
}

impl<'a> Extractor<'a> {
    #[inline(always)]
    pub fn new(groups: &'a Groups, dictionary: &'a Table, body: &'a [u8; BODY]) -> Self {
        Self { groups, dictionary, body, starts: starts(&groups.lens, body) }
    }

    /// Writes the bytes `wanted` to `out`, which has [`MAX_PHRASE`] bytes to spare. Says whether
    /// the frame is whole.
    #[inline]
    pub fn extract(&self, wanted: Range<usize>, out: &mut [u8]) -> Result<bool> {
        let starts = &self.starts.0;
        if wanted.is_empty() || wanted.end > starts[CODES].into() {
            return Ok(wanted.is_empty());
        }
        // Two rounds of counting have shorter waits than a bisection.
        let has_begun = |start: &u16| usize::from(*start <= wanted.start as u16);
        let row = starts.iter().step_by(16).skip(1).map(has_begun).sum::<usize>();
        let first = 16 * row + starts.as_chunks::<16>().0[row].iter().map(has_begun).sum::<usize>();
        self.copy(first - 1, wanted, out)
    }

    /// Writes the bytes `wanted`, which start in code `number` or later. A copy's source ends
    /// before the copy starts, so the recursion ends.
    fn copy(
        &self,
        mut number: usize,
        mut wanted: Range<usize>,
        mut out: &mut [u8],
    ) -> Result<bool> {
        while !wanted.is_empty() {
            let (group, index) = (self.body[number], self.body[CODES + number]);
            let (start, len) = (usize::from(self.starts.0[number]), self.groups.len(group));
            number += 1;
            if start + len <= wanted.start {
                continue;
            }
            let (skip, taken) = (wanted.start - start, wanted.end.min(start + len) - wanted.start);
            if is_copy(group) {
                let source = usize::from(self.starts.0[usize::from(index)]);
                let part = source + skip..source + skip + taken;
                if usize::from(index) >= CODES
                    || source + len > start
                    || !self.copy(index.into(), part, out)?
                {
                    return Ok(false);
                }
            } else {
                let offset = self.groups.offset(group, index) + skip;
                let phrase: [u8; MAX_PHRASE] = self.dictionary.get(offset as u64)?;
                out[..MAX_PHRASE].copy_from_slice(&phrase);
            }
            (wanted.start, out) = (wanted.start + taken, &mut out[taken..]);
        }
        Ok(true)
    }
}

#[inline(always)]
fn starts(lens: &[u8; 256], body: &[u8; BODY]) -> Starts {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512vbmi") && is_x86_feature_detected!("avx512bw") {
        // SAFETY: the processor has both.
        return unsafe { starts_avx512(lens, body) };
    }
    starts_portable(lens, body)
}

fn starts_portable(lens: &[u8; 256], body: &[u8; BODY]) -> Starts {
    let (mut starts, mut at) = (Starts([0; 256]), 0);
    for (start, &group) in starts.0.iter_mut().zip(body) {
        *start = at;
        at += u16::from(lens[usize::from(group)]);
    }
    starts
}

/// Looks 64 lengths up at a time, and adds them up by doubling.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512vbmi,avx512bw")]
fn starts_avx512(lens: &[u8; 256], body: &[u8; BODY]) -> Starts {
    use std::arch::x86_64::*;

    // SAFETY: the slice is a vector long, and the load needs no alignment.
    let load =
        |bytes: &[u8], at: usize| unsafe { _mm512_loadu_si512(bytes[at..at + 64].as_ptr().cast()) };
    let (zero, mut starts) = (_mm512_setzero_si512(), Starts([0; 256]));
    let (last_of_four, mut before) = (
        _mm512_set4_epi64(
            0x0F0E_0F0E_0F0E_0F0E,
            0x0706_0706_0706_0706,
            0x0F0E_0F0E_0F0E_0F0E,
            0x0706_0706_0706_0706,
        ),
        zero,
    );
    for at in [0, 64, 128, 192] {
        let groups = load(body, at);
        let low = _mm512_permutex2var_epi8(load(lens, 0), groups, load(lens, 64));
        let high = _mm512_permutex2var_epi8(load(lens, 128), groups, load(lens, 192));
        let own = _mm512_mask_blend_epi8(_mm512_movepi8_mask(groups), low, high);
        let halves = [_mm512_castsi512_si256(own), _mm512_extracti64x4_epi64::<1>(own)];
        for (half, first) in halves.into_iter().zip([at, at + 32]) {
            let own = _mm512_cvtepu8_epi16(half);
            let pairs = _mm512_add_epi16(own, _mm512_slli_epi64::<16>(own));
            let ends = _mm512_add_epi16(pairs, _mm512_slli_epi64::<32>(pairs));
            let fours = _mm512_shuffle_epi8(ends, last_of_four);
            let mut totals = _mm512_add_epi16(fours, _mm512_alignr_epi64::<7>(fours, zero));
            totals = _mm512_add_epi16(totals, _mm512_alignr_epi64::<6>(totals, zero));
            totals = _mm512_add_epi16(totals, _mm512_alignr_epi64::<4>(totals, zero));
            let within =
                _mm512_sub_epi16(_mm512_add_epi16(ends, totals), _mm512_add_epi16(own, fours));
            let place = starts.0[first..first + 32].as_mut_ptr();
            // SAFETY: the slice is a vector long, and the store needs no alignment.
            unsafe { _mm512_storeu_si512(place.cast(), _mm512_add_epi16(before, within)) };
            before =
                _mm512_add_epi16(before, _mm512_permutexvar_epi64(_mm512_set1_epi64(7), totals));
        }
    }
    starts
}

#[cfg(test)]
mod tests {
    use super::super::phrases::MAX_COPY;
    use super::*;

    #[test]
    fn both_kernels_add_up_the_same_starts() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let lens = std::array::from_fn(|_| rng.u8(..=MAX_COPY as u8));
            let body = std::array::from_fn(|_| rng.u8(..));
            assert_eq!(starts(&lens, &body).0, starts_portable(&lens, &body).0);
        }
    }
}
