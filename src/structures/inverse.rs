//! The sampled inverse suffix array: each sample's rank, in text order.
//!
//! - **Blocks:** as many whole ranks of `log m` bits as fit.
//! - **Reads:** one.
//! - **Size:** `log m` bits per sample.

use super::fields;
use crate::Result;
use crate::ids::{Rank, Sample, bits_for};
use crate::storage::{Folder, Section, SectionWriter};

const SECTION: &str = "inverse";

/// About how many ranks a check reads at a time.
const CHECK_RANKS: u64 = 1 << 16;

#[derive(Clone, Copy)]
struct Layout {
    samples: u64,
    width: u32,
    per_block: u64,
    payload: usize,
}

impl Layout {
    fn new(samples: u64, payload: usize) -> Self {
        let width = bits_for(samples);
        Self { samples, width, per_block: 8 * payload as u64 / u64::from(width), payload }
    }
}

pub(crate) struct Inverse {
    section: Section,
    layout: Layout,
}

impl Inverse {
    pub fn open(folder: &Folder, samples: u64) -> Result<Self> {
        let (section, layout) = (folder.open(SECTION)?, Layout::new(samples, folder.payload()));
        if section.parameters().first() != Some(&samples)
            || section.blocks() != samples.div_ceil(layout.per_block)
        {
            return Err(section.corrupt("the ranks belong to another text"));
        }
        Ok(Self { section, layout })
    }

    /// The block that [`Self::rank`] reads.
    pub fn block(&self, sample: Sample) -> (&Section, u64) {
        (&self.section, sample.0 / self.layout.per_block)
    }

    pub fn rank(&self, sample: Sample) -> Result<Rank> {
        self.rank_in(&self.section.block(self.block(sample).1)?, sample)
    }

    /// The same from the payload of [`Self::block`], which the caller has read.
    pub fn rank_in(&self, block: &[u8], sample: Sample) -> Result<Rank> {
        let Layout { samples, width, per_block, .. } = self.layout;
        let rank = fields::get(block, (sample.0 % per_block) as usize * width as usize, width);
        if sample.0 >= samples || rank >= samples {
            return Err(self.section.corrupt(format!("sample {} has no rank", sample.0)));
        }
        Ok(Rank(rank))
    }

    /// Fills `out` with the ranks of the samples from `first` on, past the cache.
    pub fn read_bulk(&self, first: Sample, out: &mut [u64]) -> Result<()> {
        let Layout { width, per_block, payload, .. } = self.layout;
        let blocks = first.0 / per_block..(first.0 + out.len() as u64).div_ceil(per_block);
        let mut bytes = vec![0; (blocks.end - blocks.start) as usize * payload];
        self.section.read_bulk(blocks.start * payload as u64, &mut bytes)?;
        let ranks = bytes.chunks(payload).flat_map(|block| {
            (0..per_block as usize)
                .map(move |slot| fields::get(block, slot * width as usize, width))
        });
        let ranks = ranks.skip((first.0 % per_block) as usize);
        out.iter_mut().zip(ranks).for_each(|(slot, rank)| *slot = rank);
        Ok(())
    }

    /// Checks, in one scan, that every rank occurs once.
    pub fn check(&self) -> Result<()> {
        let Layout { samples, per_block, .. } = self.layout;
        let step = CHECK_RANKS.next_multiple_of(per_block);
        let (mut ranks, mut balance) = (Vec::new(), Balance::default());
        for first in (0..samples).step_by(step as usize) {
            ranks.resize(step.min(samples - first) as usize, 0);
            self.read_bulk(Sample(first), &mut ranks)?;
            for (sample, &rank) in (first..).zip(&ranks) {
                balance.add(rank);
                balance.remove(sample);
            }
        }
        if !balance.is_even() {
            return Err(self.section.corrupt("the ranks are not a permutation"));
        }
        Ok(())
    }
}

/// Tells in constant memory, and all but surely, whether two multisets are the same.
#[derive(Default)]
pub(crate) struct Balance(u64);

impl Balance {
    fn scramble(number: u64) -> u64 {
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

/// Takes the ranks a slice at a time, in any order and from any thread.
pub(crate) struct InverseWriter {
    section: SectionWriter,
    layout: Layout,
}

impl InverseWriter {
    pub fn create(folder: &Folder, samples: u64) -> Result<Self> {
        Ok(Self {
            section: folder.create(SECTION)?,
            layout: Layout::new(samples, folder.payload()),
        })
    }

    /// Slices start at multiples of this.
    pub fn ranks_per_block(&self) -> u64 {
        self.layout.per_block
    }

    /// Writes the `ranks` of the samples from `first` on.
    pub fn write(
        &self,
        first: Sample,
        ranks: &[impl Copy + Into<u64>],
        buffer_bytes: usize,
    ) -> Result<()> {
        let Layout { width, per_block, .. } = self.layout;
        let mut appender = self.section.appender(first.0 / per_block, buffer_bytes);
        for ranks in ranks.chunks(per_block as usize) {
            fields::pack(appender.block()?, ranks.iter().map(|&rank| (rank.into(), width)));
        }
        appender.finish()
    }

    pub fn finish(self) -> Result<()> {
        self.section.finish(&[self.layout.samples])
    }
}
