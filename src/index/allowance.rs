//! How an open index divides its memory between blocks, open segments and the list of segments.

use std::sync::Arc;

use crate::manifest::Manifest;
use crate::size::Size;
use crate::storage::{Cache, blocks_within};
use crate::{Error, Result};

/// The most segments that stay open. Their files take a quarter of Linux's usual limit on maps.
const MOST_KEPT: usize = 1024;
/// What an open segment holds: the headers and tables of its structures, with room to spare.
const OPEN_SEGMENT_BYTES: usize = 64 << 10;
/// What every segment holds: its entry in the manifest, and its summary.
const LISTED_SEGMENT_BYTES: usize = 400;

pub(super) struct Allowance {
    pub cache: Arc<Cache>,
    /// How many segments may stay open.
    pub most_kept: usize,
}

impl Allowance {
    /// For an index without a budget. It maps its files, and caches up to half of `memory` of
    /// those that cannot be mapped.
    pub fn mapping(memory: usize, manifest: &Manifest) -> Self {
        let cache = Cache::mapping(blocks_within(memory / 2, manifest.block_size));
        Self { cache, most_kept: MOST_KEPT }
    }

    /// Of the `share` of the budget that is not a query's, the list of segments may take up to a
    /// half and open segments up to a quarter, and the rest holds blocks.
    pub fn within(share: usize, manifest: &Manifest) -> Result<Self> {
        // One segment is part of what any process needs, as the program itself is.
        let further = manifest.segments.len() - 1;
        let list_bytes = further * LISTED_SEGMENT_BYTES;
        if 2 * list_bytes > share {
            let (count, lacking) =
                (further + 1, (4 * list_bytes - 2 * share).next_multiple_of(1 << 20));
            let message = format!("its {count} segments need {} more memory", Size(lacking as u64));
            return Err(Error::argument(message).advise("raise --memory, or run compact"));
        }
        let most_kept = (share / 4 / OPEN_SEGMENT_BYTES).clamp(1, MOST_KEPT);
        let cache_bytes = share - list_bytes - further.min(most_kept) * OPEN_SEGMENT_BYTES;
        let cache = Cache::bounded(blocks_within(cache_bytes, manifest.block_size));
        Ok(Self { cache, most_kept })
    }
}
