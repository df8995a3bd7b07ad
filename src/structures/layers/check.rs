//! The invariants of the layers.

use super::level::Level;
use super::{Layers, StoredSamples, gaps};
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::storage::Section;
use crate::structures::inverse::{Balance, Inverse};
use crate::text::Text;

/// The bytes that are read at a time.
const CHECK_BYTES: usize = 1 << 20;

/// About how many samples are followed through the layers.
const FOLLOWED: u64 = 256;

impl Layers {
    /// Checks every count against the digits before it, and every stored sample number against its
    /// layer. Then it follows samples from all over the text through the layers by their symbols.
    pub fn check(&self, cover: &Cover, text: &Text, inverse: &Inverse) -> Result<()> {
        self.levels.iter().try_for_each(|level| self.check_counts(level))?;
        if let Some(stored) = &self.stored {
            self.check_stored(cover, stored)?;
        }
        // A step of whole periods and one sample meets every residue.
        let step = self.len(0) / FOLLOWED / cover.residues().len() as u64;
        let step = step * cover.residues().len() as u64 + 1;
        for sample in (0..self.len(0)).step_by(step as usize).map(Sample) {
            self.follow(cover, text, inverse, sample)?;
            // Scattered reads would leave much of the index resident.
            let stored = self.stored.as_ref().map(StoredSamples::section);
            let sections = [&self.section, inverse.block(sample).0];
            sections.into_iter().chain(stored).for_each(Section::release);
            text.release();
        }
        Ok(())
    }

    fn check_counts(&self, level: &Level) -> Result<()> {
        let (payload, values) = (self.section.payload(), level.digit.values());
        let damaged =
            |block| self.section.corrupt(format!("the counts of block {block} are wrong"));
        let mut counts = vec![0; 2 * values];
        let (mut bytes, mut cells) = (Vec::new(), vec![0; level.rows_per_frame]);
        let mut held = level.first_block..level.first_block;
        for frame in 0..level.rows.div_ceil(level.rows_per_frame as u64) {
            let place = level.place(frame);
            if place.block == held.end {
                held = held.end
                    ..level.end_block().min(held.end + CHECK_BYTES.div_ceil(payload) as u64);
                bytes.resize((held.end - held.start) as usize * payload, 0);
                self.section.read_bulk(held.start * payload as u64, &mut bytes)?;
            }
            let frame = &bytes[(place.block - held.start) as usize * payload + place.offset..];
            cells.truncate((level.rows - place.first_row) as usize);
            level.planes(frame).join(&mut cells);
            let (before, after) = cells.split_at(place.anchor);
            before.iter().for_each(|&cell| counts[usize::from(cell)] += 1);
            if (0..values).any(|value| level.count_at_anchor(frame, value) != counts[value]) {
                return Err(damaged(place.block));
            }
            after.iter().for_each(|&cell| counts[usize::from(cell)] += 1);
        }
        if (0..values)
            .map(|value| level.bucket(value))
            .zip(counts)
            .any(|(x, n)| x.end - x.start != n)
        {
            return Err(damaged(level.end_block().saturating_sub(1)));
        }
        Ok(())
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
