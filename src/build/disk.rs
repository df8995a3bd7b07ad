//! The disk that a build takes, phase by phase, and the batches that keep it within a limit.
//!
//! Sizes that follow from the text's length are worked out. Those that depend on its content come
//! from a [`Content`]: an assumption before the text is stored, and partly a measurement after.

use super::order::{Batching, CUT_STRING_BYTES};
use super::plan::Plan;
use crate::cover::Cover;
use crate::ids::bits_for;
use crate::structures::layers::Schedule;
use crate::structures::screen::sequence_entropy;

/// What a row of the order, and one of a leaf, take for the LCP. A leaf's includes the guides.
const ORDER_LCP_BYTES: f64 = 1.5;
const LEAF_LCP_BYTES: f64 = 2.4;
const COMPRESSED_LEAF_LCP_BYTES: f64 = 1.7;
/// A compressed index keeps the ranks of one sample in this many.
const SAMPLES_PER_RANK: f64 = 6.0;
/// The tries, the screen and the shortcuts, and a sequence's short screen, for each sample.
const SMALL_STRUCTURES_BYTES: f64 = 0.85;
const SHORT_SCREEN_BYTES: f64 = 1.0;
/// The layers over the stored text, whether both are compressed or neither.
const LAYERS_PER_TEXT: f64 = 1.15;
/// What a cell of a column takes in scratch. Plain, it is a byte, or two at some levels.
const PLAIN_CELL_BYTES: f64 = 1.35;
/// Compressed, it is a bit and, unless it repeats the cell before, a byte. That is so about this
/// often for each unit of the text's compressed share, and for nearly every base.
const CHANGES_PER_SHARE: f64 = 1.8;
const MAX_CELL_BYTES: f64 = 0.95;
/// The sorts that break ties hold this many numbers at once for each tied sample.
const NUMBERS_PER_TIE: f64 = 12.0;
/// A patch of the order has a sample number, a step in rank and an LCP.
const NUMBERS_PER_PATCH: f64 = 2.4;
/// Unless there is a limit, the runs of a batch take this for each sample, or a fixed least.
const RUN_BYTES_PER_SAMPLE: f64 = 15.0;
const MIN_DEFAULT_RUN_BYTES: f64 = (32 << 20) as f64;
/// Under a limit they may take as little as this: about seven batches for source code.
const MIN_RUN_BYTES_PER_SAMPLE: f64 = 4.0;
/// From this many samples on, a build takes minutes. It then has checkpoints inside the sort,
/// with batches that are each about a tenth of its time.
const LONG_BUILD: f64 = (1u64 << 29) as f64;
const LONG_BUILD_STEP_PER_SAMPLE: f64 = 7.5;
/// From this many on, the batches that it has anyway are checkpoints.
const CHECKPOINTS_FROM: f64 = (1u64 << 26) as f64;
/// Each section has a header and a last block that is not full.
const FIXED_BLOCKS: usize = 40;

/// What sizes depend on, beside a text's length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Content {
    /// The compressed text over the packed text.
    pub compressed_share: f64,
    /// The share of the samples whose next period of text comes again at another sample.
    pub tied_share: f64,
}

impl Content {
    /// A text that takes no build less disk.
    pub const LIGHTEST: Self = Self { compressed_share: 0.0, tied_share: 0.0 };

    /// What a plan assumes of codes of `width` bits: prose, or a set of genomes.
    pub fn assumed(width: u32) -> Self {
        let compressed_share = match width {
            ..=4 => 2.0 / f64::from(width.max(2)),
            5..=8 => 3.2 / f64::from(width),
            _ => 0.9,
        };
        Self { compressed_share, tied_share: 1.0 / 7.0 }
    }
}

/// A segment to be built.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blueprint {
    pub symbols: u64,
    /// The bits of a code.
    pub width: u32,
    /// The cover's parameter.
    pub r: u32,
    pub block_size: usize,
    pub fast_locate: bool,
    pub compress: bool,
}

impl Blueprint {
    pub fn packed_bytes(&self) -> f64 {
        self.symbols as f64 * f64::from(self.width) / 8.0
    }

    pub fn samples(&self) -> f64 {
        self.symbols as f64 / f64::from(2 * self.r + 2)
    }
}

/// The disk that one segment takes, in bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DiskUse {
    samples: f64,
    pub index: f64,
    /// The stored text, and the order before its patches.
    text: f64,
    rows: f64,
    /// The scratch data that stays in RAM.
    resident: f64,
    /// The runs of the first round, if one batch made them all.
    all_runs: f64,
    /// The scratch files at their largest after the strings are sorted, and with the index.
    later_scratch: f64,
    later_peak: f64,
}

impl DiskUse {
    pub fn new(plan: &Plan, segment: Blueprint, content: Content) -> Self {
        let Blueprint { symbols, width, compress, .. } = segment;
        let (n, m, packed) = (symbols as f64, segment.samples(), segment.packed_bytes());
        let (number, tied) = (f64::from(bits_for(m as u64)) / 8.0, m * content.tied_share);
        let positions = if segment.fast_locate { (n - m) * number } else { 0.0 };
        let fixed = (FIXED_BLOCKS * segment.block_size) as f64;
        let stored = if compress { packed * content.compressed_share } else { packed };
        let (inverse, tree) = match compress {
            true => (number / SAMPLES_PER_RANK, COMPRESSED_LEAF_LCP_BYTES),
            false => (number, LEAF_LCP_BYTES),
        };
        let (text, layers) = (stored + fixed, LAYERS_PER_TEXT * stored + positions);
        let (inverse, tree) = (m * inverse, m * (number + tree));
        let has_short_screen = compress && sequence_entropy(width).is_some();
        let small = SMALL_STRUCTURES_BYTES + f64::from(has_short_screen) * SHORT_SCREEN_BYTES;
        let index = text + layers + inverse + tree + small * m;

        let resident = plan.resident_bytes(packed as u64) as f64;
        let on_disk = |scratch: f64| (scratch - resident).max(0.0);
        let rows = m * (number + ORDER_LCP_BYTES).ceil() + tied * number;
        let order = rows + tied * number * NUMBERS_PER_PATCH;
        let ties = on_disk(order + tied * number * NUMBERS_PER_TIE);
        // A column has a cell for each row of each level, and the route a byte for each sample.
        let cell_bytes = match width {
            _ if !plan.compresses_scratch => PLAIN_CELL_BYTES,
            5.. if compress => 0.125 + CHANGES_PER_SHARE * content.compressed_share,
            _ => MAX_CELL_BYTES,
        };
        let cell_bytes = cell_bytes.min(if width < 8 { MAX_CELL_BYTES } else { PLAIN_CELL_BYTES });
        let schedule = Schedule::new(&Cover::new(segment.r), 0, width.max(1), segment.block_size);
        let cells = n * schedule.levels_per_layer as f64;
        // The columns take over the disk of the samples and ranks that they are made from.
        let ranks = m * if plan.compresses_scratch { number + 1.0 } else { 2.0 * number.max(4.0) };
        let columns = (cells * cell_bytes).max(ranks) + 1.2 * positions;
        let columns = on_disk(order + columns + m);
        // The text is first stored as it comes, and then packed or compressed beside that draft.
        let draft = n * f64::from(width.div_ceil(8).next_power_of_two());
        let ingest = draft + fixed + if width <= 4 { packed } else { stored };
        let peaks =
            [ingest, text + ties, text + inverse + layers + columns, index + on_disk(order)];
        let has_runs = packed + 4.0 * m > plan.memory as f64 - resident;
        Self {
            samples: m,
            index,
            text,
            rows,
            resident,
            all_runs: if has_runs { m * CUT_STRING_BYTES } else { 0.0 },
            later_scratch: ties.max(columns),
            later_peak: peaks.into_iter().fold(0.0, f64::max),
        }
    }

    /// The batches for a build that has `room` for its index and scratch files together, and
    /// that was given a `limit` on them. They use all that a limit allows, to spare scans.
    pub fn batching(&self, room: Option<u64>, limit: Option<u64>) -> Batching {
        let beside = |bytes: u64| bytes as f64 - self.text - self.rows;
        let default = (RUN_BYTES_PER_SAMPLE * self.samples).max(MIN_DEFAULT_RUN_BYTES);
        let wanted = limit.map_or(default, beside).min(room.map_or(f64::INFINITY, beside));
        let run_bytes = wanted.max(self.least_runs()) + self.resident;
        let is_long = self.samples >= LONG_BUILD;
        let step = if is_long { LONG_BUILD_STEP_PER_SAMPLE * self.samples } else { run_bytes };
        Batching {
            run_bytes: run_bytes as u64,
            step_bytes: step.min(run_bytes) as u64,
            checkpoints: self.samples >= CHECKPOINTS_FROM || limit.is_some(),
        }
    }

    fn least_runs(&self) -> f64 {
        MIN_RUN_BYTES_PER_SAMPLE * self.samples
    }

    /// The scratch files while the strings are sorted, if a batch's runs take `run_bytes`.
    fn sorting(&self, run_bytes: f64) -> f64 {
        (self.rows + self.all_runs.min(run_bytes) - self.resident).max(0.0)
    }

    /// The most that the scratch files and the index take together.
    pub fn peak(&self, batching: Batching) -> f64 {
        // A batch may outgrow its expected size, as far as it is allowed to.
        let runs = (batching.run_bytes as f64).min(1.25 * batching.step_bytes as f64);
        self.later_peak.max(self.text + self.sorting(runs))
    }

    /// The same with the smallest batches.
    pub fn least_peak(&self) -> f64 {
        self.later_peak.max(self.text + self.sorting(self.least_runs()))
    }

    /// The most that the scratch files alone take, with the smallest batches.
    pub fn least_scratch(&self) -> f64 {
        self.later_scratch.max(self.sorting(self.least_runs()))
    }
}
