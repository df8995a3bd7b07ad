//! Which rows each layer has, and how its column is cut into levels of narrow digits.

use crate::cover::Cover;
use crate::ids::Sample;

/// One digit of one layer's column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digit {
    pub layer: usize,
    /// The digit's lowest bit within the symbol.
    pub shift: u32,
    /// From 1 to 8.
    pub bits: u32,
    /// Whether some rows end here, because the position before theirs is a sample.
    pub drops: bool,
}

impl Digit {
    /// The number of digit values. A row that drops out holds this number in place of a digit.
    pub fn values(self) -> usize {
        1 << self.bits
    }

    pub fn planes(self) -> usize {
        self.bits as usize + usize::from(self.drops)
    }

    pub fn of(self, code: u32) -> usize {
        (code >> self.shift) as usize & (self.values() - 1)
    }
}

/// All that follows from the cover, the symbol width and the block size.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// The levels in order: layer by layer, and the low digit first. The last layer has none.
    pub digits: Vec<Digit>,
    pub levels_per_layer: usize,
    /// The rows of each layer.
    pub sizes: Vec<u64>,
}

impl Schedule {
    pub fn new(cover: &Cover, samples: u64, width: u32, payload: usize) -> Self {
        // Counts of up to 48 bits for every digit value then fill at most 3/8 of a block.
        let widest = (payload.next_power_of_two().ilog2() - 4).min(8);
        let levels = width.div_ceil(widest);
        let gaps = gaps(cover);
        let digits = (0..cover.max_gap() - 1).flat_map(|layer| {
            let drops = gaps.contains(&(layer + 1));
            (0..levels).map(move |level| {
                let (shift, end) = (width * level / levels, width * (level + 1) / levels);
                Digit { layer, shift, bits: end - shift, drops: drops && level == 0 }
            })
        });
        let (periods, rest) = cover.split(Sample(samples));
        let size = |layer: usize| {
            let reaching = |gaps: &[usize]| gaps.iter().filter(|&&gap| gap > layer).count() as u64;
            // No position lies before the first sample, whatever gap its residue has.
            let cut_short = samples > 0 && layer > 0 && gaps[0] > layer;
            periods * reaching(&gaps) + reaching(&gaps[..rest]) - u64::from(cut_short)
        };
        let sizes = (0..cover.max_gap()).map(size).collect();
        Self { digits: digits.collect(), levels_per_layer: levels as usize, sizes }
    }

    /// The most values that a digit has.
    pub fn most_values(&self) -> usize {
        self.digits.iter().map(|digit| digit.values()).max().unwrap_or(2)
    }

    /// The rows in the column of `digit`. Those that drop out are only in a layer's first level.
    pub fn rows(&self, digit: Digit) -> u64 {
        self.sizes[digit.layer + usize::from(digit.shift > 0)]
    }
}

/// The gap before each residue, in any period but the first.
pub(crate) fn gaps(cover: &Cover) -> Vec<usize> {
    let residues = cover.residues().len() as u64;
    (residues..2 * residues).map(|sample| cover.gap_before(Sample(sample))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layers_hold_the_samples_with_longer_gaps() {
        for (r, samples) in (0..6).flat_map(|r| [0, 1, 2, 17, 100].map(|samples| (r, samples))) {
            let cover = Cover::new(r);
            for (layer, &size) in Schedule::new(&cover, samples, 8, 508).sizes.iter().enumerate() {
                let reaching = (0..samples).filter(|&x| cover.gap_before(Sample(x)) > layer);
                assert_eq!(size, reaching.count() as u64, "r = {r}, layer {layer}");
            }
        }
    }

    #[test]
    fn digits_narrow_with_the_block() {
        let bits = |width, payload| -> Vec<u32> {
            let schedule = Schedule::new(&Cover::new(1), 9, width, payload);
            schedule.digits[..schedule.levels_per_layer].iter().map(|digit| digit.bits).collect()
        };
        assert_eq!(bits(8, 4092), [8]);
        assert_eq!(bits(8, 508), [4, 4]);
        assert_eq!(bits(17, 65532), [5, 6, 6]);
    }
}
