//! Finding the next small value in an array of little-endian LCPs.

/// The index of the first code below `threshold`, or the length.
#[inline]
pub(super) fn first_below(codes: &[[u8; 2]], threshold: u16) -> usize {
    let below = |code: &[u8; 2]| u16::from_le_bytes(*code) < threshold;
    codes.iter().position(below).unwrap_or(codes.len())
}

#[inline]
pub(super) fn last_below(codes: &[[u8; 2]], threshold: u16) -> Option<usize> {
    codes.iter().rposition(|code| u16::from_le_bytes(*code) < threshold)
}
