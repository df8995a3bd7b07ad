//! Choosing between selects and a scan, and taking the starts of raw matches from either.

use super::rows::Rows;
use super::scan::Scan;
use crate::Result;
use crate::query::found::RawMatches;
use crate::query::stop::Stop;
use crate::structures::layers::Selector;
use crate::structures::segment::Segment;

/// Neighbouring rows stay close on their way back, so larger batches would save few reads.
const MAX_BATCH: usize = 1 << 14;

/// However quick a scan is, listing is to cost by the hit.
const SCANNED_BLOCKS_PER_HIT: u64 = 2;

/// Fewer matches are listed without a thought of scanning.
pub(super) const FEW: u64 = 64;

/// The starts of a pattern's raw matches, which may cross document borders, a batch at a time.
pub(crate) struct Positions {
    method: Method,
    batch: usize,
    stop: Stop,
}

enum Method {
    Rows(Box<Rows>),
    Scan(Scan),
}

impl Positions {
    /// Takes the cheapest way to the first `wanted` matches, in `memory` bytes, resident mapped
    /// pages included.
    pub fn new(
        segment: &Segment,
        matches: RawMatches,
        wanted: u64,
        memory: usize,
        stop: &Stop,
    ) -> Result<Self> {
        let wanted = wanted.min(matches.total());
        let RawMatches { found, head, len } = matches;
        let (text, may_scan) = (&segment.text, wanted > FEW && head.len() as u64 == len);
        let rows = Rows::new(found, head, memory - memory / 4);
        let scans = may_scan
            && match segment.layers.stored_samples() {
                // Stored samples promise a bound on the blocks read, which a scan must keep too.
                Some(stored) => text.shape().bytes() < stored.bytes(wanted),
                None => {
                    Scan::blocks(text) <= SCANNED_BLOCKS_PER_HIT * wanted
                        && Scan::cost(text) < rows.cost(segment, wanted)?
                }
            };
        let method = if scans {
            Method::Scan(Scan::new(rows.head().clone(), memory / 2))
        } else {
            Method::Rows(Box::new(rows))
        };
        let batch = memory / 4 / (Selector::BYTES_PER_ROW + size_of::<u64>());
        Ok(Self { method, batch: batch.clamp(FEW as usize, MAX_BATCH), stop: stop.clone() })
    }

    /// Whether each batch follows the one before it in the text.
    pub fn is_ascending(&self) -> bool {
        matches!(self.method, Method::Scan(_))
    }

    /// The largest batch that fits the memory.
    pub fn batch(&self) -> usize {
        self.batch
    }

    /// Replaces the content of `out` with about `wanted` more starts, in no order unless
    /// [`Self::is_ascending`]. Returns whether there were any.
    pub fn next_batch(
        &mut self,
        segment: &Segment,
        wanted: u64,
        out: &mut Vec<u64>,
    ) -> Result<bool> {
        let wanted = wanted.clamp(1, self.batch as u64) as usize;
        self.stop.check()?;
        out.clear();
        match &mut self.method {
            Method::Rows(rows) => rows.fill(segment, wanted, out)?,
            Method::Scan(scan) => scan.fill(&segment.text, wanted, &self.stop, out)?,
        }
        Ok(!out.is_empty())
    }
}
