//! The inner loops of the wavelet matrices, for each instruction set, with their portable twins.

use super::code::SYMBOLS;

/// A cache line of a frame.
pub(super) type Line = [u8; 64];

/// The rows that [`Kernel::translate`] and [`Kernel::split`] take at a time.
pub(super) type Codes = [u16; LANES];
pub(super) const LANES: usize = 32;

/// The provided methods are the portable twins.
pub(super) trait Kernel: Copy {
    /// The ones of `line` before `bit`, or else from `bit` on.
    #[inline(always)]
    fn ones(self, line: &Line, bit: usize, before: bool) -> u32 {
        let (flip, mut ones) = (u64::from(before).wrapping_neg(), 0);
        for (first, word) in (0..).step_by(64).zip(line.as_chunks().0) {
            let from_bit = u64::MAX.unbounded_shl(bit.saturating_sub(first) as u32);
            ones += (u64::from_le_bytes(*word) & (from_bit ^ flip)).count_ones();
        }
        ones
    }

    /// How many of the first `count` numbers of four bits are `wanted`. The last lies in a whole
    /// word of `bytes`.
    #[inline(always)]
    fn equal_nibbles(self, bytes: &[u8], count: usize, wanted: u8) -> u32 {
        const LOW_BITS: u64 = 0x1111_1111_1111_1111;
        let equal = |(first, word): (usize, &[u8; 8])| {
            let differs = u64::from_le_bytes(*word) ^ (LOW_BITS * u64::from(wanted));
            let differs = differs | differs >> 1 | differs >> 2 | differs >> 3;
            (!differs & LOW_BITS & !u64::MAX.unbounded_shl(4 * (count - first) as u32)).count_ones()
        };
        (0..count).step_by(16).zip(bytes.as_chunks().0).map(equal).sum()
    }

    /// Replaces each symbol with its code.
    #[inline(always)]
    fn translate(self, table: &[u16; SYMBOLS], symbols: &mut [Codes]) {
        for symbol in symbols.as_flattened_mut() {
            *symbol = table[usize::from(*symbol).min(SYMBOLS - 1)];
        }
    }

    /// A stable partition by bit `depth` of the codes in `rows`, whose length is a multiple of
    /// [`LANES`]. Those with a zero move to the front, and their number is returned. The others go
    /// to `ones`, which is as long. `bits` gets the bit of every row.
    #[inline(always)]
    fn split(self, depth: u32, rows: &mut [u16], ones: &mut [u16], bits: &mut [u16]) -> usize {
        let mut zeros = 0;
        for (unit, first) in bits.iter_mut().zip((0..rows.len()).step_by(16)) {
            let mut word = 0;
            for row in first..first + 16 {
                let (code, bit) = (rows[row], rows[row] >> depth & 1);
                (rows[zeros], ones[row - zeros]) = (code, code);
                word |= bit << (row - first);
                zeros += usize::from(bit ^ 1);
            }
            *unit = word;
        }
        zeros
    }
}

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Kernel for Portable {}

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy)]
pub(super) enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(super::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(super::x86::Avx512),
}

impl Instructions {
    /// All that can run here, the fastest last.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vector = [
            super::x86::Avx2::detect().map(Self::Avx2),
            super::x86::Avx512::detect().map(Self::Avx512),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let vector = [None];
        [Self::Portable].into_iter().chain(vector.into_iter().flatten())
    }

    pub fn fastest() -> Self {
        Self::available().last().unwrap_or(Self::Portable)
    }
}

/// Evaluates `$work` with `$kernel` bound to the [`Kernel`] of `$instructions`. All that is inlined
/// into it is compiled for them.
macro_rules! with_kernel {
    ($instructions:expr, $kernel:ident => $work:expr) => {{
        use $crate::structures::layers::wavelet::kernel::{Instructions, Portable};
        match $instructions {
            Instructions::Portable => {
                let $kernel = Portable;
                $work
            }
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2($kernel) => $kernel.enter(
                #[inline(always)]
                || $work,
            ),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512($kernel) => $kernel.enter(
                #[inline(always)]
                || $work,
            ),
        }
    }};
}
pub(super) use with_kernel;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_agrees_with_the_definitions() {
        let mut random = fastrand::Rng::with_seed(1);
        for instructions in Instructions::available() {
            let line: Line = std::array::from_fn(|_| random.u8(..));
            let ones = |bits: std::ops::Range<usize>| {
                bits.map(|bit| u32::from(line[bit / 8] >> (bit % 8) & 1)).sum::<u32>()
            };
            for bit in 0..512 {
                let found = [true, false]
                    .map(|before| with_kernel!(instructions, k => k.ones(&line, bit, before)));
                assert_eq!(found, [ones(0..bit), ones(bit..512)]);
            }
            let nibbles: Vec<u8> = (0..136).map(|_| random.u8(..)).collect();
            for (count, wanted) in (0..=256).zip((0..16).cycle()) {
                let equal = (0..count).filter(|at| nibbles[at / 2] >> (at % 2 * 4) & 15 == wanted);
                let found =
                    with_kernel!(instructions, k => k.equal_nibbles(&nibbles, count, wanted));
                assert_eq!(found, equal.count() as u32);
            }
            for depth in 0..15 {
                let table = std::array::from_fn(|_| random.u16(..));
                let len = LANES * random.usize(..40);
                let mut rows: Vec<u16> = (0..len).map(|_| random.u16(..SYMBOLS as u16)).collect();
                let codes: Vec<u16> = rows.iter().map(|&row| table[usize::from(row)]).collect();
                with_kernel!(instructions, k => k.translate(&table, rows.as_chunks_mut().0));
                assert_eq!(rows, codes);

                let (mut ones, mut bits) = (vec![0; len], vec![0; len / 16]);
                let zeros = with_kernel!(instructions, k => k.split(depth, &mut rows, &mut ones, &mut bits));
                let parts: (Vec<u16>, Vec<u16>) = codes.iter().partition(|&&x| x >> depth & 1 == 0);
                assert_eq!((&rows[..zeros], &ones[..len - zeros]), (&parts.0[..], &parts.1[..]));
                assert!(
                    (0..len).all(|at| bits[at / 16] >> (at % 16) & 1 == codes[at] >> depth & 1)
                );
            }
        }
    }
}
