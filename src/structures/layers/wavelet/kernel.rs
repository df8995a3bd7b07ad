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
