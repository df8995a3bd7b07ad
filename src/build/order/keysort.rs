//! Sorts items by their keys: with AVX-512 where the processor has it, else with the standard sort.

use bytemuck::{Pod, Zeroable};

/// A string being sorted.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Item {
    /// The word at the depth being sorted.
    pub key: u64,
    /// Symbols from the chunk's first sample.
    pub offset: u32,
    /// Samples from the chunk's first.
    pub sample: u32,
}

/// The most room that the vector sort is given. Longer slices take the standard sort.
pub(super) const MAX_ROOM: usize = 1 << 17;

/// Equal keys end up in any order. `room` holds anything before and after.
#[inline]
pub(super) fn sort_by_key(items: &mut [Item], room: &mut [Item]) {
    #[cfg(target_arch = "x86_64")]
    if items.len() + avx512::LANES <= room.len() && avx512::is_available() {
        // SAFETY: the processor has the features that the function is compiled for.
        return unsafe { avx512::sort(items, room, 0, 2 * (items.len() | 1).ilog2()) };
    }
    portable(items);
}

fn portable(items: &mut [Item]) {
    items.sort_unstable_by_key(|item| item.key);
}

/// A quicksort that partitions a vector at a time, and places the items of a short slice by
/// counting the smaller keys. Neither step has a branch that depends on a key.
#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use super::Item;

    /// Items in a vector. Their keys are its even words.
    pub const LANES: usize = 4;
    const KEY_LANES: u8 = 0b0101_0101;
    const SHORT: usize = 32;

    pub fn is_available() -> bool {
        is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("popcnt")
    }

    /// No key is below `floor`. `room` is a vector longer than `items`. After `depth` partitions
    /// the standard sort takes over, so that no input takes quadratic time.
    #[target_feature(enable = "avx512f,popcnt")]
    pub fn sort(mut items: &mut [Item], room: &mut [Item], mut floor: u64, mut depth: u32) {
        while items.len() > SHORT {
            let Some(left) = depth.checked_sub(1) else { return super::portable(items) };
            depth = left;
            let pivot = pivot(items);
            if pivot == floor {
                // All that is not above the pivot equals it, and is done.
                let Some(above) = pivot.checked_add(1) else { return };
                let equal = partition(items, room, above);
                items = &mut items[equal..];
            } else {
                let below = partition(items, room, pivot);
                let (low, high) = items.split_at_mut(below);
                sort(low, room, floor, depth);
                (items, floor) = (high, pivot);
            }
        }
        match items.len() {
            ..=8 => place_by_rank::<1>(items, room),
            9..=16 => place_by_rank::<2>(items, room),
            _ => place_by_rank::<4>(items, room),
        }
    }

    #[inline]
    fn pivot(items: &[Item]) -> u64 {
        let median = |[a, b, c]: [u64; 3]| a.max(b).min(c).max(a.min(b));
        let step = items.len() / 9;
        median([0, 3, 6].map(|first| median([0, 1, 2].map(|at| items[(first + at) * step].key))))
    }

    /// Up to four items from `at` on, with `filler` for the rest.
    #[inline]
    #[target_feature(enable = "avx512f")]
    fn load(items: &[Item], at: usize, filler: __m512i) -> __m512i {
        let present = words_of(items.len().saturating_sub(at).min(LANES));
        // SAFETY: the mask leaves out every word past the slice's end, and those are not touched.
        unsafe { _mm512_mask_loadu_epi64(filler, present, items.as_ptr().wrapping_add(at).cast()) }
    }

    #[inline]
    fn words_of(items: usize) -> u8 {
        ((1u32 << (2 * items)) - 1) as u8
    }

    /// Moves the items with keys below `pivot` to the front, and says how many they are.
    #[inline]
    #[target_feature(enable = "avx512f,popcnt")]
    fn partition(items: &mut [Item], room: &mut [Item], pivot: u64) -> usize {
        let (pivots, whole) = (_mm512_set1_epi64(pivot as i64), items.len() / LANES * LANES);
        let (room, mut low) = (&mut room[..items.len() + LANES], 0);
        for at in (0..whole).step_by(LANES) {
            // SAFETY: `low <= at` and `at + LANES <= items.len()`, so every access lies inside
            // `items` or the longer `room`. The store to `items` ends where the load did, at most.
            unsafe {
                let vector = _mm512_loadu_si512(items.as_ptr().add(at).cast());
                let keys_below = _mm512_mask_cmplt_epu64_mask(KEY_LANES, vector, pivots);
                let below = keys_below * 3;
                let (front, back) = (items.as_mut_ptr().add(low), room.as_mut_ptr().add(at - low));
                _mm512_storeu_si512(front.cast(), _mm512_maskz_compress_epi64(below, vector));
                _mm512_storeu_si512(back.cast(), _mm512_maskz_compress_epi64(!below, vector));
                low += keys_below.count_ones() as usize;
            }
        }
        for at in whole..items.len() {
            let item = items[at];
            (items[low], room[at - low]) = (item, item);
            low += usize::from(item.key < pivot);
        }
        let high = &mut items[low..];
        high.copy_from_slice(&room[..high.len()]);
        low
    }

    /// Sorts at most `8 * N` items.
    #[inline]
    #[target_feature(enable = "avx512f,popcnt")]
    fn place_by_rank<const N: usize>(items: &mut [Item], room: &mut [Item]) {
        let (highest, evens) =
            (_mm512_set1_epi64(-1), _mm512_setr_epi64(0, 2, 4, 6, 8, 10, 12, 14));
        let mut keys = [highest; N];
        for (group, keys) in keys.iter_mut().enumerate() {
            let (a, b) = (load(items, 8 * group, highest), load(items, 8 * group + LANES, highest));
            *keys = _mm512_permutex2var_epi64(a, evens, b);
        }
        // Equal keys count the same smaller ones, and then take the next places in turn.
        let mut taken = [0u8; SHORT];
        for item in items.iter() {
            let key = _mm512_set1_epi64(item.key as i64);
            let mut smaller = 0;
            for &keys in &keys {
                smaller += _mm512_cmplt_epu64_mask(keys, key).count_ones() as usize;
            }
            let taken = &mut taken[smaller % SHORT];
            room[smaller + usize::from(*taken)] = *item;
            *taken += 1;
        }
        items.copy_from_slice(&room[..items.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_sort_agrees_with_the_portable_one() {
        for seed in 0..600 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (len, mask) = (rng.u32(..3000) >> rng.u32(..10), u64::MAX >> rng.u32(..64));
            let (flip, skew) = (rng.u64(..2) * u64::MAX, rng.u32(..2) * 63);
            let item = |sample: u32| Item {
                key: ((rng.u64(..) & mask) >> (rng.u32(..64) & skew)) ^ flip,
                offset: !sample,
                sample,
            };
            let original: Vec<Item> = (0..len).map(item).collect();
            let (mut items, mut expected) = (original.clone(), original.clone());
            sort_by_key(&mut items, &mut vec![bytemuck::Zeroable::zeroed(); len as usize + 4]);
            portable(&mut expected);
            assert!(items.iter().map(|item| item.key).eq(expected.iter().map(|item| item.key)));
            items.sort_unstable_by_key(|item| item.sample);
            assert_eq!(
                bytemuck::cast_slice::<_, u64>(&items),
                bytemuck::cast_slice::<_, u64>(&original)
            );
        }
    }
}
