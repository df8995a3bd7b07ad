//! Bit strings packed most significant bit first, read and compared a word at a time.

/// The bytes that must follow the last one that holds wanted bits.
pub(crate) const SLACK: usize = 16;

/// The 64 bits from `bit` on. It reads nine bytes.
#[inline(always)]
pub(crate) fn word(bytes: &[u8], bit: u64) -> u64 {
    let (nine, shift) = (&bytes[(bit / 8) as usize..][..9], (bit % 8) as u32);
    let head = u64::from_be_bytes(bytemuck::pod_read_unaligned(&nine[..8]));
    head << shift | u64::from(nine[8]) << shift >> 8
}

/// How many bits agree from `a_bit` of `a` and `b_bit` of `b`, up to `max_bits`.
#[inline]
pub(crate) fn common_bits(a: &[u8], a_bit: u64, b: &[u8], b_bit: u64, max_bits: u64) -> u64 {
    let mut done = 0;
    while done < max_bits {
        let difference = word(a, a_bit + done) ^ word(b, b_bit + done);
        if difference != 0 {
            return max_bits.min(done + u64::from(difference.leading_zeros()));
        }
        done += 64;
    }
    max_bits
}
