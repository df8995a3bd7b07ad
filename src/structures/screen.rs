//! The screen: a Bloom filter of the *windows*, the few dozen symbols that start at each sample.
//!
//! Most shifts of a long pattern start no sampled suffix, and the screen shows it without a
//! descent. A window's block is picked by its *anchor*, a part of it that neighbouring windows
//! tend to share (a minimizer), so all shifts together meet only a few blocks.
//!
//! - **Blocks:** words of 64 bits. A window sets three bits of one word.
//! - **Reads:** one round, of about `1 + g / 8` blocks.
//! - **Size:** four to six bits per sample.

use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample, bits_for};
use crate::storage::{Folder, Section, fetch};
use crate::text::{Packed, Shape, Text, bits};

pub(crate) const SECTION: &str = "screen";

/// The most places in a window at which its anchor may start.
pub(crate) const MAX_CHOICES: usize = 16;
/// About how many windows a check looks for.
const SPOT_CHECKS: u64 = 1024;

/// Where a window leaves its trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Trace {
    pub block: u64,
    pub word: u32,
    /// Three bit numbers of six bits each.
    pub bits: u32,
}

impl Trace {
    /// The width of [`Self::bits`].
    pub const BITS: u32 = 18;

    #[inline(always)]
    pub fn mask(bits: u32) -> u64 {
        1 << (bits % 64) | 1 << ((bits >> 6) % 64) | 1 << ((bits >> 12) % 64)
    }
}

/// How windows are cut and hashed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Windows {
    /// Symbols in a window.
    pub len: usize,
    pub blocks: u64,
    width: u64,
    choices: usize,
    words_per_block: u64,
    /// The bits of each word that belong to a window, and to an anchor.
    window_masks: [u64; 4],
    anchor_masks: [u64; 2],
}

impl Windows {
    pub fn new(width: u32, payload: usize, blocks: u64) -> Self {
        let width = u64::from(width);
        let len = (256 / width).min(32).max(64 / width) as usize;
        let choices = MAX_CHOICES.min(len / 2);
        let mask = |symbols: usize, word: usize| {
            let bits = (symbols as u64 * width).saturating_sub(64 * word as u64);
            !u64::MAX.unbounded_shr(bits as u32)
        };
        Self {
            len,
            blocks,
            width,
            choices,
            words_per_block: payload as u64 / 8,
            window_masks: std::array::from_fn(|word| mask(len, word)),
            anchor_masks: std::array::from_fn(|word| mask(len - choices, word)),
        }
    }

    /// The size that a build chooses. It spends less on a text whose sample numbers are wide.
    pub fn for_samples(width: u32, payload: usize, samples: u64) -> Self {
        let bits = u64::from(32u32.saturating_sub(bits_for(samples)).clamp(4, 6));
        Self::new(width, payload, (samples * bits).div_ceil(64 * (payload as u64 / 8)))
    }

    /// The bytes that must follow the one in which a window starts.
    pub fn reach(&self) -> usize {
        (MAX_CHOICES * self.width as usize).div_ceil(8) + 32 + bits::SLACK
    }

    /// Gives each symbol from bit `first` of `bytes` on its *ticket*: a hash of the 32 bits that
    /// start there. The least ticket in a window's first half marks its anchor.
    #[inline(always)]
    pub fn draw_tickets(&self, bytes: &[u8], first: u64, tickets: &mut [u32]) {
        let ticket = |bits: u32| (bits ^ 0x5BD1_E995).wrapping_mul(0x9E37_79B1) & !15;
        if self.width == 8 {
            let bytes = &bytes[first as usize / 8..][..tickets.len() + 3];
            for (at, slot) in tickets.iter_mut().enumerate() {
                *slot = ticket(u32::from_be_bytes([0, 1, 2, 3].map(|byte| bytes[at + byte])));
            }
            return;
        }
        for (at, slot) in tickets.iter_mut().enumerate() {
            let bit = first + at as u64 * self.width;
            let eight = bytemuck::pod_read_unaligned(&bytes[bit as usize / 8..][..8]);
            *slot = ticket((u64::from_be_bytes(eight) << (bit % 8) >> 32) as u32);
        }
    }

    /// The trace of the window at bit `first` of `bytes`, given the tickets from there on.
    #[inline(always)]
    pub fn trace(&self, bytes: &[u8], first: u64, tickets: &[u32; MAX_CHOICES]) -> Trace {
        let entry = |at: usize| if at < self.choices { tickets[at] | at as u32 } else { u32::MAX };
        let anchor = (0..MAX_CHOICES).map(entry).fold(u32::MAX, u32::min) % 16;
        let anchor = self.hash(bytes, first + u64::from(anchor) * self.width, self.anchor_masks);
        let window = self.hash(bytes, first, self.window_masks);
        Trace {
            block: ((u128::from(anchor) * u128::from(self.blocks)) >> 64) as u64,
            word: (((window >> 32) * self.words_per_block) >> 32) as u32,
            bits: window as u32 % (1 << Trace::BITS),
        }
    }

    #[inline(always)]
    fn hash<const N: usize>(&self, bytes: &[u8], first: u64, masks: [u64; N]) -> u64 {
        const FACTORS: [u64; 4] = [
            0x9E37_79B9_7F4A_7C15,
            0xC2B2_AE3D_27D4_EB4F,
            0x1656_67B1_9E37_79F9,
            0xD6E8_FEB8_6659_FD93,
        ];
        let fold = |word: u64, factor: u64| {
            let product = u128::from(word) * u128::from(factor);
            (product >> 64) as u64 ^ product as u64
        };
        let (bytes, shift) = (&bytes[first as usize / 8..][..8 * N + 1], first % 8);
        let word = |at: usize| match self.width {
            8 => u64::from_be_bytes(bytemuck::pod_read_unaligned(&bytes[8 * at..][..8])),
            _ => bits::word(&bytes[8 * at..], shift),
        };
        let sum = (0..N).fold(0, |sum, at| sum ^ fold(word(at) & masks[at], FACTORS[at]));
        fold(sum, FACTORS[0])
    }
}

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
        let tested = shifts.min((pattern.len() + 1).saturating_sub(self.windows.len));
        let mut passing = !u64::MAX.unbounded_shl(shifts as u32);
        if tested == 0 {
            return Ok(passing);
        }
        let mut traces = [Trace::default(); 64];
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

    /// The traces of the pattern's first windows.
    fn trace_all(&self, pattern: &Packed, traces: &mut [Trace]) {
        // Room for 64 symbols of 32 bits, and for the reach of the last.
        let mut bytes = [0; 384];
        let held = bytes.len().min(pattern.bytes().len());
        bytes[..held].copy_from_slice(&pattern.bytes()[..held]);
        let mut tickets = [0; 64 + MAX_CHOICES];
        self.windows.draw_tickets(&bytes, 0, &mut tickets[..traces.len() + MAX_CHOICES]);
        for (shift, trace) in traces.iter_mut().enumerate() {
            let tickets = std::array::from_fn(|at| tickets[shift + at]);
            *trace = self.windows.trace(&bytes, shift as u64 * self.windows.width, &tickets);
        }
    }

    /// Checks that windows from all over the text pass.
    pub fn check(&self, cover: &Cover, text: &Text) -> Result<()> {
        let samples = cover.next_sample(Position(text.shape().len)).0;
        for sample in (0..samples).step_by(samples.div_ceil(SPOT_CHECKS) as usize) {
            let Position(start) = cover.position(Sample(sample));
            if self.passing(&text.packed(start..start + self.windows.len as u64)?, 1)? == 0 {
                return Err(self.section.corrupt(format!("it lacks the window at {start}")));
            }
            [&self.section, text.section()].into_iter().for_each(Section::release);
        }
        Ok(())
    }
}
