//! The inverse of the sampled suffix array: each sample's rank, in text order. A compressed index
//! keeps only the ranks in the periods of a [`PeriodCover`].
//!
//! - **Blocks:** as many whole ranks of `log m` bits as fit.
//! - **Reads:** one.
//! - **Size:** `log m` bits per sample, or as little as a ninth of that.

use std::ops::Range;

use super::balance::Balance;
use super::fields;
use super::period_cover::PeriodCover;
use super::tree::Tree;
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Rank, Sample, bits_for};
use crate::storage::{Appender, Folder, PLAIN, Section, SectionWriter, Sweep};
use crate::text::Shape;

const SECTION: &str = "inverse";
/// The encoding that keeps only some periods.
const SPARSE: u32 = 1;

/// The second cover is as sparse as leaves the text of one round of it within this many blocks. An
/// LCE query may have to compare that much.
const COMPARED_BLOCKS: u64 = 8;
/// The bytes that a check reads at a time.
const CHECK_BYTES: usize = 256 << 10;

#[derive(Clone, Copy)]
struct InverseLayout {
    samples: u64,
    periods: PeriodCover,
    width: u32,
    per_block: u64,
}

impl InverseLayout {
    /// The second cover's modulus is at most `modulus`.
    fn new(cover: &Cover, shape: Shape, payload: usize, modulus: u64) -> Self {
        let samples = cover.next_sample(Position(shape.len)).0;
        let (periods, width) = (PeriodCover::within(modulus, cover), bits_for(samples));
        Self { samples, periods, width, per_block: 8 * payload as u64 / u64::from(width) }
    }

    fn encoding(&self) -> u32 {
        if self.periods.modulus == 1 { PLAIN } else { SPARSE }
    }

    fn parameters(&self) -> Vec<u64> {
        let modulus = (self.encoding() == SPARSE).then_some(self.periods.modulus);
        [self.samples].into_iter().chain(modulus).collect()
    }

    /// The rank in a slot of the whole array, from the payload of its block.
    fn rank_in(&self, block: &[u8], slot: u64) -> u64 {
        fields::get(block, (slot % self.per_block) as usize * self.width as usize, self.width)
    }
}

pub(crate) struct Inverse {
    section: Section,
    layout: InverseLayout,
}

impl Inverse {
    pub fn open(folder: &Folder, cover: &Cover, shape: Shape) -> Result<Self> {
        let section = folder.open_encoded(SECTION, SPARSE)?;
        let modulus = section.parameters().get(1).map_or(1, |&modulus| modulus);
        let layout = InverseLayout::new(cover, shape, folder.payload(), modulus);
        let kept = layout.periods.kept_before(Sample(layout.samples));
        if (section.encoding(), section.parameters())
            != (layout.encoding(), &layout.parameters()[..])
            || section.blocks() != kept.div_ceil(layout.per_block)
        {
            return Err(section.corrupt("the ranks belong to another text"));
        }
        Ok(Self { section, layout })
    }

    /// The fewest whole periods by which both samples must move on for their ranks to be kept.
    pub fn periods_to_meet(&self, samples: [Sample; 2]) -> u64 {
        self.layout.periods.periods_to_meet(samples)
    }

    /// The first sample with a rank here that lies whole periods after `sample`, or is that one.
    pub fn next_kept(&self, cover: &Cover, sample: Sample) -> Option<Sample> {
        let kept = sample.0 + self.periods_to_meet([sample; 2]) * cover.residues().len() as u64;
        (kept < self.layout.samples).then_some(Sample(kept))
    }

    /// The block that [`Self::rank`] reads.
    pub fn block(&self, sample: Sample) -> (&Section, u64) {
        (&self.section, self.layout.periods.kept_before(sample) / self.layout.per_block)
    }

    /// The rank of a sample that is kept.
    pub fn rank(&self, sample: Sample) -> Result<Rank> {
        let InverseLayout { samples, periods, per_block, .. } = self.layout;
        debug_assert!(periods.keeps(sample));
        let slot = periods.kept_before(sample);
        let rank = self.layout.rank_in(&self.section.block(slot / per_block)?, slot);
        if sample.0 >= samples || rank >= samples {
            return Err(self.section.corrupt(format!("sample {} has no rank", sample.0)));
        }
        Ok(Rank(rank))
    }

    /// Checks, in one scan of each, that the leaves hold every kept sample at its rank.
    pub fn check(&self, tree: &Tree) -> Result<()> {
        let InverseLayout { samples, periods, per_block, .. } = self.layout;
        let pair = |sample: u64, rank: u64| Balance::scramble(sample).wrapping_add(rank);
        let (mut balance, mut sweep) = (Balance::default(), Sweep::new(&self.section, CHECK_BYTES));
        for (slot, sample) in (0..).zip(periods.runs(0..samples).flatten()) {
            balance.add(pair(sample, self.layout.rank_in(sweep.block(slot / per_block)?, slot)));
        }
        tree.scan_samples(0..tree.leaves(), CHECK_BYTES, |Rank(first), samples| {
            let kept = (first..).zip(samples).filter(|&(_, &sample)| periods.keeps(sample));
            kept.for_each(|(rank, sample)| balance.remove(pair(sample.0, rank)));
            Ok(())
        })?;
        if !balance.is_even() {
            return Err(self.section.corrupt("the ranks are not those of the leaves"));
        }
        Ok(())
    }
}

pub(crate) struct InverseWriter {
    section: SectionWriter,
    layout: InverseLayout,
}

impl InverseWriter {
    pub fn create(folder: &Folder, cover: &Cover, shape: Shape) -> Result<Self> {
        let compared_bits = 8 * COMPARED_BLOCKS * folder.payload() as u64;
        let fitting = compared_bits / (cover.period() * u64::from(shape.width));
        let modulus = if folder.compresses() { fitting } else { 1 };
        let layout = InverseLayout::new(cover, shape, folder.payload(), modulus);
        Ok(Self { section: folder.create(SECTION)?, layout })
    }

    /// If so, a slice of samples that starts at a multiple of [`Self::ranks_per_block`] starts a
    /// block, and slices can be written in any order and from any thread.
    pub fn keeps_all(&self) -> bool {
        self.layout.periods.modulus == 1
    }

    pub fn ranks_per_block(&self) -> u64 {
        self.layout.per_block
    }

    /// The runs of `samples` whose ranks are kept, ascending.
    pub fn kept(&self, samples: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<> {
        self.layout.periods.runs(samples)
    }

    /// Takes the kept ranks from those of `first` on, which start a block.
    pub fn appender(&self, first: Sample, buffer_bytes: usize) -> RankAppender {
        let InverseLayout { periods, width, per_block, .. } = self.layout;
        let blocks = self.section.appender(periods.kept_before(first) / per_block, buffer_bytes);
        RankAppender { blocks, width, per_block: per_block as usize, filled: per_block as usize }
    }

    pub fn finish(self) -> Result<()> {
        self.section.finish_encoded(self.layout.encoding(), &self.layout.parameters())
    }
}

pub(crate) struct RankAppender {
    blocks: Appender,
    width: u32,
    per_block: usize,
    /// The ranks in the last block.
    filled: usize,
}

impl RankAppender {
    pub fn write(&mut self, ranks: &[impl Copy + Into<u64>]) -> Result<()> {
        let (first, rest) = ranks.split_at(ranks.len().min(self.per_block - self.filled));
        for &rank in first {
            fields::put(self.blocks.last_block(), self.filled * self.width as usize, rank.into());
            self.filled += 1;
        }
        for ranks in rest.chunks(self.per_block) {
            fields::pack(self.blocks.block()?, ranks.iter().map(|&rank| (rank.into(), self.width)));
            self.filled = ranks.len();
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.blocks.finish()
    }
}
