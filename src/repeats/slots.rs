//! A hash table of the numbers of items that are stored elsewhere.

/// Linear probing at a load of at most a half. It is emptied and resized for each use, and keeps
/// its memory, which a growing table would need twice.
#[derive(Default)]
pub(super) struct Slots(Vec<u32>);

/// The bytes that it takes for each item.
pub(super) const BYTES_PER_ITEM: usize = 2 * size_of::<u32>();
const EMPTY: u32 = u32::MAX;

impl Slots {
    pub fn with_capacity(items: usize) -> Self {
        Self(Vec::with_capacity(2 * items + 1))
    }

    /// Empties it, for at most `items` items.
    pub fn reset(&mut self, items: usize) {
        self.0.clear();
        self.0.resize(2 * items + 1, EMPTY);
    }

    /// The item of this hash that `is_it` accepts, or else the slot to [`Self::fill`] with it.
    #[inline]
    pub fn find(&self, hash: u64, mut is_it: impl FnMut(usize) -> bool) -> Result<usize, usize> {
        let mut slot = ((u128::from(hash) * self.0.len() as u128) >> u64::BITS) as usize;
        loop {
            match self.0[slot] {
                EMPTY => return Err(slot),
                item if is_it(item as usize) => return Ok(item as usize),
                _ => slot = if slot + 1 == self.0.len() { 0 } else { slot + 1 },
            }
        }
    }

    pub fn fill(&mut self, slot: usize, item: usize) {
        self.0[slot] = item as u32;
    }
}
