//! How the stage divides its memory. Its steps run one after another, so each may use all of it.

use std::ops::Range;

use super::chains::{Chains, MAX_SEGMENT};
use crate::build::workspace::Workspace;
use crate::structures::layers::Schedule;

/// A byte of the route names a part.
const MAX_PARTS: usize = 256;

/// Chunks of this many samples stay in a core's own cache, so smaller ones gain nothing.
const CACHED_CHUNK: u64 = 1 << 15;

/// It leaves a chunk's items room for a whole symbol of 32 bits.
const MAX_CHUNK: u64 = 1 << 28;

/// A batch of this many rows stays in a core's own cache.
const CACHED_BATCH: usize = 1 << 17;

/// What a merge holds for each row of a batch of digits.
const BATCH_BYTES_PER_ROW: usize = 12;

/// The streams that a distributor holds beside those of the parts: the route, and the order's pages.
const DEALER_STREAMS: usize = 4;

pub(super) struct Plan {
    /// Whether sample numbers take 64 bits in scratch.
    pub wide_numbers: bool,
    /// Whether chunks use vector instructions, where there are any.
    pub use_vectors: bool,
    pub max_parts: usize,
    pub dealers: usize,
    /// The most samples whose layers one thread builds in memory.
    pub chunk_samples: u64,
    pub chunk_threads: usize,
    /// The items in a segment of a chunk's [`Chains`].
    pub segment: usize,
    /// A chunk's buffer for its slice of the inverse array.
    pub inverse_buffer: usize,
    pub batch_rows: usize,
    pub merge_threads: usize,
    /// The bits of a digit that one pass partitions by.
    pub bucket_bits: u32,
    /// The memory that a merge has no other use for.
    pub idle_in_merge: usize,
    /// Parts start at multiples of this, on blocks of the inverse array.
    alignment: u64,
}

/// A range of samples, cut into parts of `span` samples and a last one that may be shorter.
pub(super) struct Parts {
    pub all: Range<u64>,
    pub span: u64,
}

impl Parts {
    pub fn count(&self) -> usize {
        (self.all.end - self.all.start).div_ceil(self.span) as usize
    }

    pub fn samples(&self, part: usize) -> Range<u64> {
        let first = self.all.start + part as u64 * self.span;
        first..self.all.end.min(first + self.span)
    }
}

impl Plan {
    /// `sample_bits` is the packed text per sample, and `writer_bytes` what the index's writer holds.
    pub fn new(
        workspace: &Workspace,
        schedule: &Schedule,
        sample_bits: usize,
        alignment: u64,
        writer_bytes: usize,
    ) -> Self {
        let (memory, samples) = (workspace.memory, schedule.sizes[0]);
        let (stream, block) =
            (workspace.scratch.stream_cost(), workspace.scratch.device().block_size());
        let threads_with = |each: usize| (memory / each).clamp(1, workspace.threads);

        let (values, wide_numbers) = (schedule.most_values(), samples > u32::MAX.into());

        // A sample has an item, a rank and its text. Partly empty segments get an eighth.
        let sample_bytes = if wide_numbers { 16 } else { 12 } + sample_bits.div_ceil(8);
        let chunks_for = |threads: usize| {
            let share = memory / threads;
            let segment = share / 8 / (Chains::spare_segments(values) * size_of::<u64>());
            let segment = 1 << segment.clamp(8, MAX_SEGMENT).ilog2();
            let inverse_buffer = (share / 32).clamp(block, block.max(1 << 18));
            let room = (share - share / 8).saturating_sub(2 * stream + inverse_buffer);
            let fitting = room / (sample_bytes + Chains::SEGMENT_OVERHEAD.div_ceil(segment));
            let samples = ((fitting as u64).min(MAX_CHUNK) / alignment).max(1) * alignment;
            (samples, segment, inverse_buffer)
        };
        // Up to half the threads give way to larger chunks, if that spares a second round.
        let most_threads = threads_with(8 * stream + 4 * alignment as usize * sample_bytes);
        let takes_one_round =
            |&threads: &usize| chunks_for(threads).0 * MAX_PARTS as u64 >= samples;
        let chunk_threads = (most_threads.div_ceil(2)..=most_threads).rfind(takes_one_round);
        let chunk_threads = chunk_threads.unwrap_or(most_threads);
        let (chunk_samples, segment, inverse_buffer) = chunks_for(chunk_threads);

        // A quarter of the memory goes to batches, each of a block of one-bit digits at least.
        let merge_threads = threads_with(4 * BATCH_BYTES_PER_ROW * 8 * block);
        let batch_rows = (memory / 4 / merge_threads / BATCH_BYTES_PER_ROW).min(CACHED_BATCH);
        let batches = merge_threads * batch_rows * BATCH_BYTES_PER_ROW;
        // The route and the output take a stream each, and the parts and buckets share the rest.
        // Buckets get all they want unless that leaves too few parts.
        let streams =
            ((memory - batches - writer_bytes.min(memory / 4)) / stream).saturating_sub(2).max(4);
        let needed = samples.div_ceil(chunk_samples).min(streams as u64 / 4).max(2) as usize;
        let bucket_bits = if values + needed <= streams { values } else { streams / 2 }.ilog2();
        let mut max_parts = (streams - (1 << bucket_bits)).min(MAX_PARTS);

        // Every distributor has a stream for each part. Parts give way, if that costs no further round.
        let shared = (memory / stream / workspace.threads).saturating_sub(DEALER_STREAMS);
        if shared as u64 * chunk_samples >= samples {
            max_parts = max_parts.min(shared.max(2));
        }
        Self {
            wide_numbers,
            use_vectors: true,
            max_parts,
            dealers: threads_with((max_parts + DEALER_STREAMS) * stream),
            chunk_samples,
            chunk_threads,
            segment,
            inverse_buffer,
            batch_rows,
            merge_threads,
            bucket_bits,
            idle_in_merge: (streams - max_parts).saturating_sub(values) * stream / 8 * 7,
            alignment,
        }
    }

    pub fn parts(&self, all: Range<u64>) -> Parts {
        let even = (all.end - all.start).div_ceil(self.max_parts as u64);
        let span = even.max(CACHED_CHUNK.min(self.chunk_samples)).next_multiple_of(self.alignment);
        Parts { all, span }
    }
}
