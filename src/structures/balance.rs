//! A fingerprint of a multiset, for checks that must not hold their data.

/// Tells in constant memory, and all but surely, whether two multisets are the same.
#[derive(Default)]
pub(crate) struct Balance(u64);

impl Balance {
    pub fn scramble(number: u64) -> u64 {
        let product = u128::from(!number) * 0x9e37_79b9_7f4a_7c15;
        let folded = (product >> 64) as u64 ^ product as u64;
        folded.wrapping_mul(folded | 1).rotate_left(32)
    }

    pub fn add(&mut self, number: u64) {
        self.0 = self.0.wrapping_add(Self::scramble(number));
    }

    pub fn remove(&mut self, number: u64) {
        self.0 = self.0.wrapping_sub(Self::scramble(number));
    }

    pub fn is_even(&self) -> bool {
        self.0 == 0
    }
}
