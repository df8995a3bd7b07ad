//! Dividing memory and disk for a search for repeats.

use super::minimizers::{MIN_LONGEST_PIECE, Scheme};
use super::piece::HEADER_BYTES;
use crate::size::Size;
use crate::storage::ScratchPlan;
use crate::{Error, Result};

/// A thread needs this many bytes for each symbol of a window, to hold a few pieces.
const BYTES_PER_WINDOW_SYMBOL: usize = 768;
/// More is of no use to a thread, unless buckets would otherwise have to be split.
const AMPLE_THREAD_BYTES: usize = 128 << 20;
/// The sort of the marks takes one part of the memory in this many.
const MARKS_SHARE: usize = 8;
/// A page is small enough for a thread to hold this many, within the limit below.
const PAGES_PER_THREAD: usize = 1024;
const MAX_PAGE_BYTES: usize = 256 << 10;
/// The positions that are scanned at once take at most a 64th of a thread's memory, and this.
const CHUNK_SHARE: usize = 64;
const MAX_CHUNK: usize = 1 << 20;
/// Buckets are planned to take this share of a thread's memory. That allows for uneven ones.
const BUCKET_SHARE: u64 = 6;
/// Real text has shorter pieces than random text. This allows for it, and for part-filled pages.
const DISK_MARGIN: f64 = 1.3;
/// Each pass scans the whole text.
const MAX_PASSES: u64 = 64;

/// What there is to work with, and to do.
pub(super) struct Means {
    pub scheme: Scheme,
    /// The windows to distribute.
    pub windows: u64,
    pub memory: usize,
    pub threads: usize,
    pub block_size: usize,
    pub disk: u64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub threads: usize,
    /// The bytes of each thread.
    pub thread_memory: usize,
    pub marks_memory: usize,
    pub scratch: ScratchPlan,
    /// The positions that a thread scans at once.
    pub chunk: u64,
    /// Each takes its own range of minimizers, so that only its pieces are on disk.
    pub passes: u64,
    /// The buckets of one pass, if there is memory for so many streams.
    pub buckets: usize,
    /// The most bytes that the pieces of one pass may take.
    pub disk_for_pieces: u64,
}

impl Plan {
    pub fn new(means: &Means) -> Result<Self> {
        let Means { scheme, windows, memory, block_size, .. } = *means;
        let pieces = windows as f64 / scheme.mean_piece() * DISK_MARGIN;
        let piece_bytes = HEADER_BYTES + scheme.window.bytes(scheme.mean_piece() as usize);
        let (all_pieces, all_marks) =
            ((pieces * piece_bytes as f64) as u64, pieces as u64 * size_of::<u64>() as u64);

        let least =
            scheme.window.len.max(MIN_LONGEST_PIECE).saturating_mul(BYTES_PER_WINDOW_SYMBOL);
        let marks_memory = memory / MARKS_SHARE;
        let threads = means.threads.min((memory - marks_memory) / least);
        if threads == 0 {
            let needed = Size((least as u64).saturating_mul(2).next_multiple_of(1 << 20));
            let message = format!("windows of {} symbols do not fit the budget", scheme.window.len);
            return Err(Error::argument(message).advise(format!("add {needed} to --memory")));
        }
        // Where all pieces fit beside ample working memory, they never reach the disk.
        let ample = threads * AMPLE_THREAD_BYTES.max(least);
        let spare = (memory - marks_memory).saturating_sub(ample);
        let resident_bytes = if spare as u64 >= all_pieces / 2 { spare } else { 0 };
        let thread_memory = (memory - marks_memory - resident_bytes) / threads;
        let page_blocks = (thread_memory / PAGES_PER_THREAD).min(MAX_PAGE_BYTES) / block_size;
        let page_size = block_size << page_blocks.max(1).ilog2();

        let on_disk = all_pieces.saturating_sub(resident_bytes as u64);
        let disk_for_pieces = means.disk.saturating_sub(all_marks);
        let passes = if on_disk <= disk_for_pieces {
            1
        } else {
            all_pieces.div_ceil(disk_for_pieces.max(1))
        };
        if passes > MAX_PASSES || on_disk > disk_for_pieces && disk_for_pieces < page_size as u64 {
            let needed = Size(all_marks + all_pieces.div_ceil(MAX_PASSES).max(page_size as u64));
            let message =
                format!("finding repeats needs {needed} of disk, and has {}", Size(means.disk));
            return Err(
                Error::argument(message).advise("raise --disk, or put --tmp on a larger disk")
            );
        }
        let buckets = (all_pieces / passes).div_ceil(thread_memory as u64 / BUCKET_SHARE);
        Ok(Self {
            threads,
            thread_memory,
            marks_memory,
            scratch: ScratchPlan {
                page_size,
                resident_bytes,
                spare_bytes: 4 * threads * page_size,
            },
            chunk: (thread_memory / CHUNK_SHARE).min(MAX_CHUNK).max(4 * scheme.window.len) as u64,
            passes,
            buckets: (buckets as usize).max(threads),
            disk_for_pieces: disk_for_pieces.saturating_add(resident_bytes as u64),
        })
    }
}
