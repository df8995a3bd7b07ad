//! Choosing a kernel for the processor at run time.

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

/// Evaluates `$work` with `$kernel` bound to the kernel of `$instructions`. All that is inlined
/// into it is compiled for them.
macro_rules! with_kernel {
    ($instructions:expr, $kernel:ident => $work:expr) => {{
        use $crate::structures::layers::wavelet::instructions::Instructions;
        use $crate::structures::layers::wavelet::kernel::Portable;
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
    use crate::structures::layers::wavelet::code::SYMBOLS;
    use crate::structures::layers::wavelet::kernel::{Kernel, LANES, Line};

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
