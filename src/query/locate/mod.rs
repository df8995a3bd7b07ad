//! Reporting: from a search's ranges of rows to places in documents, within a memory budget.
//!
//! An index for fast locating reads each range as it is stored, in `occ / B` blocks. The compact
//! one walks batches of rows back to the leaves. Either scans the text when that is cheaper.

mod places;
mod rows;
mod scan;

pub(crate) use self::places::{Place, Places, Request};
use self::rows::Rows;
use self::scan::Scan;
use super::count::Found;
use crate::Result;
use crate::ids::Position;
use crate::structures::layers::Selector;
use crate::structures::segment::Segment;
use crate::text::Packed;

/// Neighbouring rows stay close on their way back, so larger batches would save few reads.
const MAX_BATCH: usize = 1 << 14;

/// Fewer matches are listed without a thought of scanning.
const FEW: u64 = 64;

/// What a search found in one segment, with as much of its pattern as listing needs.
#[derive(Clone)]
pub(crate) struct Matches {
    found: Vec<Found>,
    head: Packed,
    len: u64,
}

impl Matches {
    /// `head` is the whole pattern of `len` symbols, or at least as long as the cover's longest gap.
    pub fn new(found: Vec<Found>, head: &Packed, len: u64) -> Self {
        // What a scan can take is longer than any gap.
        let most = scan::MAX_PATTERN_BITS / head.width() as usize;
        let head = if head.len() <= most { head.clone() } else { head.slice(0..most) };
        Self { found, head, len }
    }

    pub fn found(&self) -> &[Found] {
        &self.found
    }

    /// How many there are, those that cross a border included.
    pub fn total(&self) -> u64 {
        self.found.iter().map(Found::len).sum()
    }

    /// Shows `visit` every match that lies inside a document.
    fn each_inside(
        self,
        segment: &Segment,
        memory: usize,
        visit: &mut dyn FnMut(Place),
    ) -> Result<()> {
        let (len, total) = (self.len, self.total());
        let mut positions = Positions::new(segment, self, total, memory)?;
        let (mut starts, mut documents) = (Vec::new(), segment.documents.cursor());
        while positions.next_batch(segment, total, &mut starts)? {
            starts.sort_unstable();
            for &start in &starts {
                documents.place(Position(start), len)?.into_iter().for_each(&mut *visit);
            }
        }
        Ok(())
    }

    /// How many lie inside a document, by listing them all.
    pub fn count_inside(self, segment: &Segment, memory: usize) -> Result<u64> {
        let mut inside = 0;
        self.each_inside(segment, memory, &mut |_| inside += 1)?;
        Ok(inside)
    }

    /// The first occurrence, by listing them all.
    pub fn first(self, segment: &Segment, memory: usize) -> Result<Option<Place>> {
        let mut first = None;
        self.each_inside(segment, memory, &mut |place| {
            first = first.into_iter().chain([place]).min()
        })?;
        Ok(first)
    }

    /// The occurrence that is cheapest to reach, if any lies inside a document.
    pub fn one(self, segment: &Segment, memory: usize) -> Result<Option<Place>> {
        let (len, mut positions) = (self.len, Positions::new(segment, self, 1, memory)?);
        let (mut starts, mut documents) = (Vec::new(), segment.documents.cursor());
        // Batches grow only while every match crosses a border.
        while positions.next_batch(segment, 2 * starts.len() as u64, &mut starts)? {
            for &start in &starts {
                if let Some(place) = documents.place(Position(start), len)? {
                    return Ok(Some(place));
                }
            }
        }
        Ok(None)
    }
}

/// The starts of a pattern's raw matches, which may cross document borders, a batch at a time.
pub(crate) struct Positions {
    source: Source,
    batch: usize,
}

enum Source {
    Rows(Box<Rows>),
    Scan(Scan),
}

impl Positions {
    /// Takes the cheapest way to the first `wanted` matches, in `memory` bytes, resident mapped
    /// pages included.
    pub fn new(segment: &Segment, matches: Matches, wanted: u64, memory: usize) -> Result<Self> {
        let wanted = wanted.min(matches.total());
        let Matches { found, head, len } = matches;
        let scan_cost = match segment.layers.stored_samples() {
            // Stored samples promise a bound on the blocks read, which a scan must keep too.
            Some(_) => segment.text.shape().bytes(),
            None => Scan::cost(&segment.text),
        };
        let may_scan = wanted > FEW && head.len() as u64 == len;
        let rows = Rows::new(found, head, memory - memory / 4);
        let source = if may_scan && scan_cost < rows.cost(segment, wanted)? {
            Source::Scan(Scan::new(rows.head().clone(), memory / 2))
        } else {
            Source::Rows(Box::new(rows))
        };
        let batch = memory / 4 / (Selector::BYTES_PER_ROW + size_of::<u64>());
        Ok(Self { source, batch: batch.clamp(FEW as usize, MAX_BATCH) })
    }

    /// Whether each batch follows the one before it in the text.
    pub fn is_ascending(&self) -> bool {
        matches!(self.source, Source::Scan(_))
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
        out.clear();
        match &mut self.source {
            Source::Rows(rows) => rows.fill(segment, wanted, out)?,
            Source::Scan(scan) => scan.fill(&segment.text, wanted, out)?,
        }
        Ok(!out.is_empty())
    }
}
