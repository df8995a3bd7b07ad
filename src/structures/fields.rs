//! Numbers of up to 56 bits packed side by side, least significant bit first.

/// The `width` bits from `bit` on.
#[inline]
pub(crate) fn get(bytes: &[u8], bit: usize, width: u32) -> u64 {
    let rest = &bytes[bit / 8..];
    let word = match rest.first_chunk() {
        Some(&eight) => u64::from_le_bytes(eight),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    word >> (bit % 8) & ((1 << width) - 1)
}

/// Sets the field from `bit` on, which is still zero.
pub(crate) fn put(bytes: &mut [u8], bit: usize, number: u64) {
    let word = (number << (bit % 8)).to_le_bytes();
    bytes[bit / 8..].iter_mut().zip(word).for_each(|(byte, more)| *byte |= more);
}

/// Writes each number in its width from the start of `out`, and returns the bytes filled.
#[inline]
pub(crate) fn pack(out: &mut [u8], fields: impl Iterator<Item = (u64, u32)>) -> usize {
    let (mut word, mut filled, mut at) = (0, 0, 0);
    for (number, width) in fields {
        word |= number << filled;
        filled += width;
        if filled >= 64 {
            out[at..at + 8].copy_from_slice(&word.to_le_bytes());
            (filled, at) = (filled - 64, at + 8);
            word = number >> (width - filled);
        }
    }
    let last = filled.div_ceil(8) as usize;
    out[at..at + last].copy_from_slice(&word.to_le_bytes()[..last]);
    at + last
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_of_any_width_read_back() {
        let mut random = fastrand::Rng::with_seed(2);
        for len in 0..100 {
            let widths: Vec<u32> = (0..len).map(|_| random.u32(..=56)).collect();
            let fields: Vec<_> = widths.iter().map(|&x| (random.u64(..1 << x), x)).collect();
            let mut bytes = vec![0; widths.iter().sum::<u32>().div_ceil(8) as usize];
            assert_eq!(pack(&mut bytes, fields.iter().copied()), bytes.len());
            let mut bit = 0;
            for (number, width) in fields {
                assert_eq!(get(&bytes, bit, width), number);
                bit += width as usize;
            }
        }
    }
}
