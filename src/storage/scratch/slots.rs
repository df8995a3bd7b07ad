//! Which slots of a scratch file are free.

/// The slots that were freed last are used first, since the page cache still holds them.
const RECENT: usize = 1 << 12;
/// Earlier ones have a bit each, as far as this many words reach: 2^22 slots.
const MAX_WORDS: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Slots {
    recent: Vec<u64>,
    free: Vec<u64>,
    /// No word before this one has a bit set.
    first_word: usize,
    end: u64,
}

impl Slots {
    /// A free slot, or else a new one at the end of the file.
    pub fn take(&mut self) -> u64 {
        if let Some(slot) = self.recent.pop() {
            return slot;
        }
        while let Some(word) = self.free.get_mut(self.first_word) {
            if *word != 0 {
                let bit = word.trailing_zeros();
                *word &= *word - 1;
                return 64 * self.first_word as u64 + u64::from(bit);
            }
            self.first_word += 1;
        }
        self.end += 1;
        self.end - 1
    }

    /// Says whether there was room to remember `slot`. If not, it is never used again.
    pub fn give_back(&mut self, slot: u64) -> bool {
        let word = (slot / 64) as usize;
        if self.recent.len() < RECENT {
            self.recent.push(slot);
        } else if word < MAX_WORDS {
            self.free.resize(self.free.len().max(word + 1), 0);
            self.free[word] |= 1 << (slot % 64);
            self.first_word = self.first_word.min(word);
        } else {
            return false;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_grows_only_when_no_slot_is_free() {
        let (mut slots, mut rng) = (Slots::default(), fastrand::Rng::with_seed(1));
        let mut used: Vec<u64> = (0..200_000).map(|_| slots.take()).collect();
        for count in [200_000, 3, 70_000, RECENT + 1] {
            rng.shuffle(&mut used);
            assert!(used.drain(..count).all(|slot| slots.give_back(slot)));
            used.extend((0..count).map(|_| slots.take()));
            used.sort_unstable();
            assert!(used.iter().copied().eq(0..200_000));
        }
        assert_eq!(slots.take(), 200_000);
    }
}
