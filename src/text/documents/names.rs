//! Finding a document by its name.

use super::{Documents, Label};
use crate::Result;
use crate::text::search::{gallop, interpolate};

/// FNV-1a, and a last mix that spreads it over the high bits. It is part of the format.
pub(super) fn hash(name: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    let hash = name.iter().fold(0xCBF2_9CE4_8422_2325, step);
    (hash ^ hash >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Documents {
    /// The first `limit` documents called `name`.
    pub fn named(&self, name: &[u8], limit: usize) -> Result<Vec<(u64, Label)>> {
        let (count, mask) = (self.count(), self.layout.number_mask());
        let wanted = hash(name) & !mask;
        let guess = interpolate(count, wanted, u64::MAX);
        let mut found = Vec::new();
        for rank in gallop(count, guess, |rank| Ok(self.key(rank)? < wanted))?..count {
            let key = self.key(rank)?;
            if key & !mask != wanted || found.len() == limit {
                break;
            }
            let label = self.label(key & mask)?;
            if label.name == name {
                found.push((key & mask, label));
            }
        }
        Ok(found)
    }
}
