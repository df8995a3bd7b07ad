//! From raw matches to places in documents: filtered, cut at a limit, and sorted if asked.

use super::{FEW, Matches, Positions};
use crate::Result;
use crate::ids::Position;
use crate::sort::{Sorted, Sorter};
use crate::storage::{Footprint, Scratch, ScratchPlan};
use crate::structures::segment::Segment;

/// The first batch of a stream. Later ones grow, so a caller who stops early has paid for little.
const FIRST_BATCH: usize = 256;

/// A document of the segment, and an offset in it.
pub(crate) type Place = (u64, u64);

/// What the caller wants of one segment's occurrences.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub limit: u64,
    pub sorted: bool,
    /// The budget of the whole process, of which three eighths are left to the caller.
    pub memory: usize,
}

/// The occurrences of a pattern in one segment, a batch at a time.
pub(crate) struct Places {
    source: Source,
    len: u64,
    /// How many more are wanted.
    limit: u64,
    is_many: bool,
    batch: usize,
    starts: Vec<u64>,
    table: Footprint,
}

enum Source {
    Direct(Positions),
    Sorted(Box<Sorted<u64, 1>>),
    /// A list that is short enough to be the one batch.
    Listed(Vec<u64>),
}

impl Places {
    /// Lists all that must be sorted. It asks for `scratch` only if that is more than a batch.
    pub fn new(
        segment: &Segment,
        matches: Matches,
        Request { limit, sorted, memory }: Request,
        scratch: impl FnOnce(ScratchPlan) -> Scratch,
    ) -> Result<Self> {
        let (len, total) = (matches.len, matches.total());
        let wanted = total.min(limit);
        let sorter_bytes =
            if sorted { wanted.saturating_mul(32).min(memory as u64 * 5 / 16) } else { 0 };
        let sorter_bytes = sorter_bytes as usize;
        let mut positions =
            Positions::new(segment, matches, limit, memory / 16 * 9 - sorter_bytes)?;
        let (starts, table) = (Vec::new(), Footprint::new(memory / 16));
        let source = Source::Listed(Vec::new());
        let mut places =
            Self { source, len, limit, is_many: wanted > FEW, batch: FIRST_BATCH, starts, table };
        places.source = if !sorted || positions.is_ascending() {
            Source::Direct(positions)
        } else if wanted <= positions.batch() as u64 {
            let mut all = Vec::new();
            places.gather(segment, &mut positions, wanted < total, |starts| {
                all.extend_from_slice(starts);
                Ok(())
            })?;
            Source::Listed(all)
        } else {
            let block = segment.folder.block_size();
            let page_size = block * (sorter_bytes / 128 / block).clamp(1, (256 << 10) / block);
            let scratch =
                scratch(ScratchPlan { page_size, resident_bytes: 0, spare_bytes: page_size });
            let mut sorter = Sorter::new(&scratch, "hits", sorter_bytes, 1, 1);
            let push = |starts: &[u64]| sorter.extend(bytemuck::cast_slice(starts));
            places.gather(segment, &mut positions, wanted < total, push)?;
            Source::Sorted(Box::new(sorter.finish()?))
        };
        Ok(places)
    }

    /// Gives `sink` all starts or, if `limited`, as many as are wanted of those inside documents.
    fn gather(
        &mut self,
        segment: &Segment,
        positions: &mut Positions,
        limited: bool,
        mut sink: impl FnMut(&[u64]) -> Result<()>,
    ) -> Result<()> {
        let (mut missing, mut least, mut kept) = (self.limit, 1, Vec::new());
        while missing > 0 && positions.next_batch(segment, missing.max(least), &mut self.starts)? {
            if limited {
                kept.clear();
                self.place_batch(segment, missing, |start, _| kept.push(start))?;
                // Batches grow while matches turn out to cross borders.
                (missing, least) = (missing - kept.len() as u64, least.saturating_mul(2));
            }
            sink(if limited { &kept } else { &self.starts })?;
        }
        Ok(())
    }

    /// Gives `sink` the first `most` starts of the batch that lie inside a document, in order.
    fn place_batch(
        &mut self,
        segment: &Segment,
        mut most: u64,
        mut sink: impl FnMut(u64, Place),
    ) -> Result<()> {
        self.starts.sort_unstable();
        let (mut cursor, mut last) = (segment.documents.cursor(), None);
        for &start in &self.starts {
            if most == 0 {
                break;
            }
            let Some(place) = cursor.place(Position(start), self.len)? else { continue };
            if last.replace(place.0) != Some(place.0) {
                let (section, block) = segment.documents.span_block(place.0);
                self.table.touch(section, block);
            }
            sink(start, place);
            most -= 1;
        }
        Ok(())
    }

    /// Gives back the mapped pages that a long listing has left, so that the next has the budget.
    pub fn make_room(self, segment: &Segment) {
        if self.is_many {
            segment.folder.release();
        }
    }

    /// Replaces the content of `out` with the next places. Returns whether there were any.
    pub fn next_batch(&mut self, segment: &Segment, out: &mut Vec<Place>) -> Result<bool> {
        out.clear();
        while out.is_empty() && self.limit > 0 {
            self.starts.clear();
            match &mut self.source {
                Source::Direct(positions) => {
                    // The last few may all cross borders, so those batches grow as well.
                    let wanted =
                        self.limit.clamp((self.batch / FIRST_BATCH) as u64, self.batch as u64);
                    positions.next_batch(segment, wanted, &mut self.starts)?;
                    self.batch = positions.batch().min(4 * self.batch);
                }
                Source::Sorted(sorted) => {
                    while self.starts.len() < 4 * FIRST_BATCH
                        && let Some([start]) = sorted.next()?
                    {
                        self.starts.push(start);
                    }
                }
                Source::Listed(all) => std::mem::swap(&mut self.starts, all),
            }
            if self.starts.is_empty() {
                break;
            }
            self.place_batch(segment, self.limit, |_, place| out.push(place))?;
            self.limit -= out.len() as u64;
        }
        Ok(!out.is_empty())
    }
}
