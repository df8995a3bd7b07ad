//! The next sample of every row of every layer, which an index for fast locating stores.
//!
//! - **Blocks:** one byte stream. Each layer starts on a byte, and packs its sample numbers.
//! - **Reads:** those that a range's numbers fill, and one more: the paper's `occ / B`.
//! - **Size:** `log m` bits per symbol.

use std::ops::Range;

use crate::Result;
use crate::ids::bits_for;
use crate::storage::{Folder, Section, SectionWriter};
use crate::structures::fields;

const SECTION: &str = "positions";

/// Longer reads go past the cache.
const CACHED_BYTES: usize = 16 << 10;

pub(crate) struct StoredSamples {
    section: Section,
    samples: u64,
    /// Each layer's first byte, and its rows.
    layers: Vec<(u64, u64)>,
}

/// Packs rows' sample numbers for a text of `samples` samples, and returns the bytes filled. Runs
/// of a multiple of eight rows can be joined.
pub(crate) fn pack_samples(samples: u64, rows: impl Iterator<Item = u64>, out: &mut [u8]) -> usize {
    let width = bits_for(samples);
    fields::pack(out, rows.map(|sample| (sample, width)))
}

impl StoredSamples {
    pub fn create(folder: &Folder) -> Result<SectionWriter> {
        folder.create(SECTION)
    }

    pub(super) fn open(folder: &Folder, sizes: &[u64]) -> Result<Self> {
        let (section, samples, mut end) = (folder.open(SECTION)?, sizes[0], 0);
        let layer = |&rows: &u64| {
            let start = end;
            end += (rows * u64::from(bits_for(samples))).div_ceil(8);
            (start, rows)
        };
        let layers = sizes.iter().map(layer).collect();
        if end.div_ceil(folder.payload() as u64) != section.blocks() {
            return Err(section.corrupt("its length does not fit the layers"));
        }
        Ok(Self { section, samples, layers })
    }

    pub fn section(&self) -> &Section {
        &self.section
    }

    /// The bytes that the numbers of `rows` rows fill.
    pub fn bytes(&self, rows: u64) -> u64 {
        (rows * u64::from(bits_for(self.samples))).div_ceil(8)
    }

    /// Appends the next samples of `rows` of `layer` to `out`.
    pub fn read(&self, layer: usize, rows: Range<u64>, out: &mut Vec<u64>) -> Result<()> {
        let ((start, len), width) = (self.layers[layer], bits_for(self.samples));
        if rows.end > len {
            return Err(self.section.corrupt("a range ends past its layer"));
        }
        let first_bit = rows.start * u64::from(width);
        let mut bytes = vec![0; (self.bytes(rows.end) - first_bit / 8) as usize];
        if bytes.len() <= CACHED_BYTES {
            self.section.read(start + first_bit / 8, &mut bytes)?;
        } else {
            self.section.read_bulk(start + first_bit / 8, &mut bytes)?;
        }
        let bits = (first_bit as usize % 8..).step_by(width as usize);
        let before = out.len();
        out.extend(rows.zip(bits).map(|(_, bit)| fields::get(&bytes, bit, width)));
        if out[before..].iter().any(|&sample| sample >= self.samples) {
            return Err(self.section.corrupt("it names a sample past the text"));
        }
        Ok(())
    }
}
