//! The screen: a Bloom filter of the *windows*, the 32 bytes or 16 tokens that start at each sample.
//!
//! Most shifts of a long pattern start no sampled suffix, and the screen shows it without a
//! descent. A window's block is picked by its *anchor*, a part of it that neighbouring windows
//! tend to share (a minimizer), so all shifts together meet only a few blocks.
//!
//! - **Blocks:** words of 64 bits. A window sets three bits of one word.
//! - **Reads:** one round, of about `1 + g / 8` blocks.
//! - **Size:** four to six bits per sample.

mod windows;

pub(crate) use self::windows::{Trace, WINDOW, Windows, hash_grams};
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::storage::{Folder, Section, fetch};
use crate::text::{Packed, Shape, Text};

pub(crate) const SECTION: &str = "screen";

/// The bits of a word, which exceed any cover's longest gap.
const MAX_SHIFTS: usize = 64;
/// About how many windows a check looks for.
const SPOT_CHECKS: u64 = 1024;

pub(crate) struct Screen {
    section: Section,
    windows: Windows,
}

impl Screen {
    pub fn open(folder: &Folder, shape: Shape) -> Result<Self> {
        let section = folder.open(SECTION)?;
        if section.parameters() != [shape.len] || section.blocks() == 0 {
            return Err(section.corrupt("the windows belong to another text"));
        }
        Ok(Self { windows: Windows::new(shape.width, folder.payload(), section.blocks()), section })
    }

    /// A bit for each of the first `shifts` shifts of `pattern`, at most 64. It is clear only if no
    /// sampled suffix starts with the pattern from there on.
    pub fn passing(&self, pattern: &Packed, shifts: usize) -> Result<u64> {
        let tested = shifts.min((pattern.len() + 1).saturating_sub(self.windows.len()));
        let mut passing = !u64::MAX.unbounded_shl(shifts as u32);
        if tested == 0 {
            return Ok(passing);
        }
        let mut traces = [Trace::default(); MAX_SHIFTS];
        let traces = &mut traces[..tested];
        self.trace_all(pattern, traces);
        for trace in &*traces {
            self.section.prefetch_line(trace.block, 8 * trace.word as usize);
        }
        let runs = || traces.chunk_by(|a, b| a.block == b.block);
        fetch(runs().map(|run| (&self.section, run[0].block)))?;
        let mut shift = 0;
        for run in runs() {
            let block = self.section.block(run[0].block)?;
            for trace in run {
                let word = u64::from_le_bytes(block.as_chunks().0[trace.word as usize]);
                passing &= !(u64::from(Trace::mask(trace.bits) & !word != 0) << shift);
                shift += 1;
            }
        }
        Ok(passing)
    }

    /// The traces of the pattern's first windows, which lie inside it.
    fn trace_all(&self, pattern: &Packed, traces: &mut [Trace]) {
        const ROOM: usize = 2 * MAX_SHIFTS + WINDOW;
        let (mut spelt, mut fours, mut hashes) = ([0; ROOM], [0; ROOM], [0; ROOM]);
        let step = self.windows.symbol_bytes;
        let spelt = &mut spelt[..((traces.len() - 1) * step + WINDOW).next_multiple_of(8)];
        self.windows.spell(pattern.bytes(), 0, spelt);
        hash_grams(spelt, &mut fours, &mut hashes);
        for (shift, trace) in traces.iter_mut().enumerate() {
            *trace = self.windows.trace(&hashes[shift * step..]);
        }
    }

    /// Checks that windows from all over the text pass.
    pub fn check(&self, cover: &Cover, text: &Text) -> Result<()> {
        let samples = cover.next_sample(Position(text.shape().len)).0;
        for sample in (0..samples).step_by(samples.div_ceil(SPOT_CHECKS) as usize) {
            let Position(start) = cover.position(Sample(sample));
            if self.passing(&text.packed(start..start + self.windows.len() as u64)?, 1)? == 0 {
                return Err(self.section.corrupt(format!("it lacks the window at {start}")));
            }
            self.section.release();
            text.release();
        }
        Ok(())
    }
}
