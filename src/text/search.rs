//! Search in a sorted array on disk, for a caller who knows about where to look.

use crate::Result;

/// The first index below `len` at which `is_before` is false, or `len`. It asks
/// `2 log d` times if the answer is `d` away from `guess`.
pub(super) fn gallop(
    len: u64,
    guess: u64,
    mut is_before: impl FnMut(u64) -> Result<bool>,
) -> Result<u64> {
    let (mut low, mut high) = (0, len);
    let (mut probe, mut step) = (guess.min(len.saturating_sub(1)), 1);
    while low < high {
        if is_before(probe)? {
            low = probe + 1;
        } else {
            high = probe;
        }
        // Steps double until the answer is hemmed in, and then halve what is left.
        probe = match (low, high) {
            (_, high) if high == len && step <= high - low => low + step - 1,
            (0, high) if step <= high => high - step,
            (low, high) => low + (high - low) / 2,
        };
        step = step.saturating_mul(2);
    }
    Ok(low)
}

/// Where `value` would be among `len` values that spread evenly up to `max`.
pub(super) fn interpolate(len: u64, value: u64, max: u64) -> u64 {
    (u128::from(value.min(max)) * u128::from(len) / (u128::from(max) + 1)) as u64
}
