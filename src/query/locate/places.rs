//! From raw matches to places in documents: filtered, cut at a limit, and sorted if asked.

use std::sync::Arc;

use super::positions::{FEW, Positions};
use crate::Result;
use crate::ids::Position;
use crate::query::found::RawMatches;
use crate::query::stop::Stop;
use crate::sort::{Sorted, Sorter};
use crate::storage::{Footprint, Scratch, ScratchPlan, catch_out_of_memory};
use crate::structures::segment::Segment;

/// The first batch of a stream. Later ones grow, so a caller who stops early has paid for little.
const FIRST_BATCH: usize = 256;

/// The budget is divided into this many shares. Those not named below are left to the caller.
const SHARES: usize = 16;
/// For finding the starts and sorting them, together.
const LISTING_SHARES: usize = 9;
/// The most of those that the sort takes.
const SORTING_SHARES: usize = 5;
/// For the mapped pages of the document table.
const TABLE_SHARES: usize = 1;
/// With this much for each hit, the sort needs no disk.
const SORTING_BYTES_PER_HIT: u64 = 32;
/// The sort's memory holds at least this many pages of its runs, unless they are single blocks.
const SORTING_PAGES: usize = 128;
const MAX_PAGE_BYTES: usize = 256 << 10;

/// A document of the segment, and an offset in it.
pub(crate) type Place = (u64, u64);

/// What the caller wants of one segment's occurrences.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub limit: u64,
    pub sorted: bool,
}

/// The occurrences of a pattern in one segment, a batch at a time.
pub(crate) struct Places {
    segment: Arc<Segment>,
    stop: Stop,
    supply: Supply,
    len: u64,
    /// How many more are wanted.
    limit: u64,
    is_many: bool,
    batch: usize,
    starts: Vec<u64>,
    table: Footprint,
}

enum Supply {
    Direct(Positions),
    Sorted(Box<Sorted<u64, 1>>),
    /// A list that is short enough to be the one batch.
    Listed(Vec<u64>),
}

impl Places {
    /// Lists all that must be sorted. It asks for `scratch` only if that is more than a batch.
    pub(in crate::query) fn new(
        segment: Arc<Segment>,
        matches: RawMatches,
        Request { limit, sorted }: Request,
        (memory, stop): (usize, &Stop),
        scratch: impl FnOnce(ScratchPlan) -> Scratch,
    ) -> Result<Self> {
        let (len, total) = (matches.len, matches.total());
        let wanted = total.min(limit);
        let share = memory / SHARES;
        let sorter_bytes = if sorted { wanted.saturating_mul(SORTING_BYTES_PER_HIT) } else { 0 };
        let sorter_bytes = sorter_bytes.min((SORTING_SHARES * share) as u64) as usize;
        let search_bytes = LISTING_SHARES * share - sorter_bytes;
        let mut positions = Positions::new(&segment, matches, limit, search_bytes, stop)?;
        let block = segment.folder.block_size();
        let mut places = Self {
            segment,
            stop: stop.clone(),
            supply: Supply::Listed(Vec::new()),
            len,
            limit,
            is_many: wanted > FEW,
            batch: FIRST_BATCH,
            starts: Vec::new(),
            table: Footprint::new(TABLE_SHARES * share),
        };
        places.supply = if !sorted || positions.is_ascending() {
            Supply::Direct(positions)
        } else if wanted <= positions.batch() as u64 {
            let mut all = Vec::new();
            places.gather(&mut positions, wanted < total, |starts| {
                all.extend_from_slice(starts);
                Ok(())
            })?;
            Supply::Listed(all)
        } else {
            let page_blocks =
                (sorter_bytes / SORTING_PAGES / block).clamp(1, MAX_PAGE_BYTES / block);
            let page_size = page_blocks * block;
            let scratch =
                scratch(ScratchPlan { page_size, resident_bytes: 0, spare_bytes: page_size });
            let mut sorter = Sorter::new(&scratch, "hits", sorter_bytes, 1, 1);
            let push = |starts: &[u64]| sorter.extend(bytemuck::cast_slice(starts));
            catch_out_of_memory(|| places.gather(&mut positions, wanted < total, push))?;
            Supply::Sorted(Box::new(catch_out_of_memory(|| sorter.finish())?))
        };
        Ok(places)
    }

    /// Gives `sink` all starts or, if `limited`, as many as are wanted of those inside documents.
    fn gather(
        &mut self,
        positions: &mut Positions,
        limited: bool,
        mut sink: impl FnMut(&[u64]) -> Result<()>,
    ) -> Result<()> {
        let (mut missing, mut least, mut kept) = (self.limit, 1, Vec::new());
        while missing > 0
            && positions.next_batch(&self.segment, missing.max(least), &mut self.starts)?
        {
            if limited {
                kept.clear();
                self.place_batch(missing, |start, _| kept.push(start))?;
                // Batches grow while matches turn out to cross borders.
                (missing, least) = (missing - kept.len() as u64, least.saturating_mul(2));
            }
            sink(if limited { &kept } else { &self.starts })?;
        }
        Ok(())
    }

    /// Gives `sink` the first `most` starts of the batch that lie inside a document, in order.
    fn place_batch(&mut self, mut most: u64, mut sink: impl FnMut(u64, Place)) -> Result<()> {
        self.starts.sort_unstable();
        let (mut cursor, mut last) = (self.segment.documents.cursor(), None);
        for &start in &self.starts {
            if most == 0 {
                break;
            }
            let Some(place) = cursor.place(Position(start), self.len)? else { continue };
            if last.replace(place.0) != Some(place.0) {
                let (section, block) = self.segment.documents.span_block(place.0);
                self.table.touch(section, block);
            }
            sink(start, place);
            most -= 1;
        }
        Ok(())
    }

    /// Gives back the mapped pages that a long listing has left, so that the next has the budget.
    pub fn make_room(self) {
        if self.is_many {
            self.segment.folder.release();
        }
    }

    /// Replaces the content of `out` with the next places. Returns whether there were any.
    pub fn next_batch(&mut self, out: &mut Vec<Place>) -> Result<bool> {
        out.clear();
        while out.is_empty() && self.limit > 0 {
            self.stop.check()?;
            self.starts.clear();
            match &mut self.supply {
                Supply::Direct(positions) => {
                    // The last few may all cross borders, so those batches grow as well.
                    let wanted =
                        self.limit.clamp((self.batch / FIRST_BATCH) as u64, self.batch as u64);
                    positions.next_batch(&self.segment, wanted, &mut self.starts)?;
                    self.batch = positions.batch().min(4 * self.batch);
                }
                Supply::Sorted(sorted) => {
                    while self.starts.len() < 4 * FIRST_BATCH
                        && let Some([start]) = sorted.next()?
                    {
                        self.starts.push(start);
                    }
                }
                Supply::Listed(all) => std::mem::swap(&mut self.starts, all),
            }
            if self.starts.is_empty() {
                break;
            }
            self.place_batch(self.limit, |_, place| out.push(place))?;
            self.limit -= out.len() as u64;
        }
        Ok(!out.is_empty())
    }
}
