//! The screen: a Bloom filter of the *windows*, the symbols that start at each sample. They are
//! 32 bytes or 16 tokens. A compressed sequence also has a *short screen*, for short patterns. Its
//! windows have just so many bases that few occur by chance.
//!
//! Most shifts of a long pattern start no sampled suffix, and the screen shows it without a
//! descent. A window's block is picked by its *anchor*, a part of it that neighbouring windows
//! tend to share (a minimizer), so all shifts together meet only a few blocks.
//!
//! - **Blocks:** words of 64 bits. A window sets three bits of one word.
//! - **Reads:** one round, of about `1 + g / 8` blocks, or `1 + g / 4` with a short window.
//! - **Size:** four to six bits per sample, and two more with a short window.

mod windows;

pub(crate) use self::windows::{Trace, WINDOW, Windows, sequence_entropy};
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::storage::{Folder, PLAIN, Section, SectionWriter, fetch};
use crate::text::{Packed, Shape, Text};

const SECTION: &str = "screen";
const SHORT_SECTION: &str = "short-screen";

/// The encoding of the short screen, whose header gives the window's length.
const SHORT_WINDOWS: u32 = 1;

/// The most windows that are hashed together.
const ROUND: usize = 64;
/// About how many windows a check looks for.
const SPOT_CHECKS: u64 = 1024;

pub(crate) struct Screen {
    section: Section,
    windows: Windows,
}

impl Windows {
    pub fn create(&self, folder: &Folder) -> Result<SectionWriter> {
        folder.create(if self.bytes == WINDOW { SECTION } else { SHORT_SECTION })
    }

    /// Ends the screen of a text of this shape, once all its blocks are written.
    pub fn finish(&self, section: SectionWriter, shape: Shape) -> Result<()> {
        match self.bytes {
            WINDOW => section.finish(&[shape.len]),
            bytes => section.finish_encoded(SHORT_WINDOWS, &[shape.len, bytes as u64]),
        }
    }
}

impl Screen {
    pub fn open(folder: &Folder, shape: Shape) -> Result<Self> {
        Self::of(folder.open(SECTION)?, folder, shape)
    }

    pub fn open_short(folder: &Folder, shape: Shape) -> Result<Option<Self>> {
        let open = || Self::of(folder.open_encoded(SHORT_SECTION, SHORT_WINDOWS)?, folder, shape);
        folder.has(SHORT_SECTION).then(open).transpose()
    }

    fn of(section: Section, folder: &Folder, shape: Shape) -> Result<Self> {
        let bytes = match (section.encoding(), section.parameters()) {
            (PLAIN, &[len]) if len == shape.len => Some(WINDOW),
            (SHORT_WINDOWS, &[len, bytes]) if len == shape.len => usize::try_from(bytes).ok(),
            _ => None,
        };
        let windows = |bytes| Windows::new(shape.width, bytes, folder.payload(), section.blocks());
        match bytes.and_then(windows).filter(|windows| windows.blocks > 0) {
            Some(windows) => Ok(Self { section, windows }),
            None => Err(section.corrupt("the windows belong to another text")),
        }
    }

    /// The symbols in a window. The screen knows nothing of shorter strings.
    pub fn window(&self) -> usize {
        self.windows.len()
    }

    /// How many of the first `shifts` shifts of `pattern` hold a whole window.
    pub fn testable(&self, pattern: &Packed, shifts: usize) -> usize {
        shifts.min((pattern.len() + 1).saturating_sub(self.window()))
    }

    /// Appends the traces of the first `shifts` windows of `pattern`, as far as they lie inside
    /// it, and has the processor load their words.
    pub fn trace(&self, pattern: &Packed, shifts: usize, traces: &mut Vec<Trace>) {
        const ROOM: usize = 2 * ROUND + WINDOW;
        let tested = self.testable(pattern, shifts);
        if tested == 0 {
            return;
        }
        let (mut spelt, mut fours, mut hashes) = ([0; ROOM], [0; ROOM], [0; ROOM]);
        let (windows, step, known) = (self.windows, self.windows.symbol_bytes, traces.len());
        for first in (0..tested).step_by(ROUND) {
            let len = ROUND.min(tested - first);
            let inside = ((len - 1) * step + windows.bytes).next_multiple_of(8);
            windows.spell(pattern.bytes(), first * pattern.width() as usize, &mut spelt[..inside]);
            // What follows a short window is hashed too, and not used.
            let hashed = ((len - 1) * step + WINDOW).next_multiple_of(8);
            windows.hash_grams(&spelt[..hashed], &mut fours, &mut hashes);
            traces.extend((0..len).map(|shift| windows.trace(&hashes[shift * step..])));
        }
        for trace in &traces[known..] {
            self.section.prefetch_line(trace.block, 8 * trace.word as usize);
        }
    }

    /// Says of each trace whether it passes, in one round of reads. It fails only if no sampled
    /// suffix starts with its window.
    pub fn test(&self, traces: &[Trace]) -> Result<Vec<bool>> {
        let runs = || traces.chunk_by(|a, b| a.block == b.block);
        fetch(runs().map(|run| (&self.section, run[0].block)))?;
        let mut passing = Vec::with_capacity(traces.len());
        for run in runs() {
            let block = self.section.block(run[0].block)?;
            let word = |trace: &Trace| u64::from_le_bytes(block.as_chunks().0[trace.word as usize]);
            passing.extend(run.iter().map(|trace| Trace::mask(trace.bits) & !word(trace) == 0));
        }
        Ok(passing)
    }

    /// Says of each of the first `shifts` shifts of `pattern` whether a sampled suffix may start
    /// with the pattern from there on.
    pub fn passing(&self, pattern: &Packed, shifts: usize) -> Result<Vec<bool>> {
        let mut traces = Vec::new();
        self.trace(pattern, shifts, &mut traces);
        let mut passing = self.test(&traces)?;
        passing.resize(shifts, true);
        Ok(passing)
    }

    /// Checks that windows from all over the text pass.
    pub fn check(&self, cover: &Cover, text: &Text) -> Result<()> {
        let samples = cover.next_sample(Position(text.shape().len)).0;
        for sample in (0..samples).step_by(samples.div_ceil(SPOT_CHECKS) as usize) {
            let Position(start) = cover.position(Sample(sample));
            if !self.passing(&text.packed(start..start + self.window() as u64)?, 1)?[0] {
                return Err(self.section.corrupt(format!("it lacks the window at {start}")));
            }
            self.section.release();
            text.release();
        }
        Ok(())
    }
}
