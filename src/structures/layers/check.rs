//! The invariants of the layers.

use super::encoding::Encoding;
use super::level::Level;
use super::{Layers, StoredSamples, gaps, with_encoding};
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::storage::{Section, Sweep};
use crate::structures::balance::Balance;
use crate::structures::inverse::Inverse;
use crate::text::Text;

/// The bytes that are read at a time.
const CHECK_BYTES: usize = 1 << 20;

/// About how many samples are followed through the layers.
const FOLLOWED: u64 = 256;

impl Layers {
    /// Checks every count against the digits before it, and every stored sample number against its
    /// layer. Then it follows samples from all over the text through the layers by their symbols.
    pub fn check(&self, cover: &Cover, text: &Text, inverse: &Inverse) -> Result<()> {
        with_encoding!(self, encoding => self.check_frames(encoding))?;
        if let Some(stored) = &self.stored {
            self.check_stored(cover, stored)?;
        }
        // A step of whole periods and one sample meets every residue.
        let step = self.len(0) / FOLLOWED / cover.residues().len() as u64;
        let step = step * cover.residues().len() as u64 + 1;
        let spread = (0..self.len(0)).step_by(step as usize).map(Sample);
        for sample in spread.filter_map(|sample| inverse.next_kept(cover, sample)) {
            self.follow(cover, text, inverse, sample)?;
            // Scattered reads would leave much of the index resident.
            let stored = self.stored.as_ref().map(StoredSamples::section);
            let sections = [&self.section, inverse.block(sample).0];
            sections.into_iter().chain(stored).for_each(Section::release);
            text.release();
        }
        Ok(())
    }

    fn check_frames(&self, encoding: &impl Encoding) -> Result<()> {
        encoding.check_directory()?;
        let mut sweep = Sweep::new(&self.section, CHECK_BYTES);
        self.levels.iter().try_for_each(|level| self.check_level(encoding, level, &mut sweep))
    }

    fn check_level(
        &self,
        encoding: &impl Encoding,
        level: &Level,
        sweep: &mut Sweep,
    ) -> Result<()> {
        let damaged = |block| self.section.corrupt(format!("block {block} contradicts the counts"));
        let (mut counts, mut row, mut block) = (vec![0; level.digit.values()], 0, 0);
        while row < level.rows {
            let frame = encoding.frame_of(level, row)?;
            block = frame.block;
            if frame.first_row != row
                || !encoding.check_frame(level, frame, sweep.block(block)?, &mut counts)
            {
                return Err(damaged(block));
            }
            row = frame.end_row();
        }
        let totals = (0..counts.len()).map(|value| level.bucket(value));
        if totals.map(|rows| rows.end - rows.start).eq(counts) {
            Ok(())
        } else {
            Err(damaged(block))
        }
    }

    fn check_stored(&self, cover: &Cover, stored: &StoredSamples) -> Result<()> {
        let (gaps, step, mut samples) = (gaps(cover), CHECK_BYTES as u64 / 8, Vec::new());
        for (layer, &rows) in self.schedule.sizes.iter().enumerate() {
            let mut balance = Balance::default();
            for first in (0..rows).step_by(step as usize) {
                samples.clear();
                stored.read(layer, first..rows.min(first + step), &mut samples)?;
                samples.iter().for_each(|&sample| balance.add(sample));
            }
            for (sample, &gap) in (0..self.len(0)).zip(gaps.iter().cycle()) {
                if layer == 0 || (gap > layer && sample > 0) {
                    balance.remove(sample);
                }
            }
            if !balance.is_even() {
                return Err(stored
                    .section()
                    .corrupt(format!("layer {layer} has the wrong samples")));
            }
        }
        Ok(())
    }

    /// Checks that the sample's row survives each symbol before it, as far as the last sample.
    fn follow(&self, cover: &Cover, text: &Text, inverse: &Inverse, sample: Sample) -> Result<()> {
        let (Position(end), depth) = (cover.position(sample), cover.gap_before(sample) - 1);
        let symbols = text.packed(end - depth as u64..end)?;
        let rank = inverse.rank(sample)?.0;
        let mut walks = [self.start(0, rank..rank + 1, depth)];
        self.extend(&mut walks, |_| &symbols)?;
        let [walk] = walks;
        let mut stored = Vec::new();
        if let Some(samples) = &self.stored {
            samples.read(walk.layer(), walk.rows(), &mut stored)?;
        }
        if walk.len() != 1 || stored.iter().any(|&stored| stored != sample.0) {
            return Err(self
                .section
                .corrupt(format!("the symbols before position {end} are wrong")));
        }
        Ok(())
    }
}
