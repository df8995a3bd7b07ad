//! A part of the suffix order on disk, as up to three streams that a scan splices together.
//!
//! The first round writes the rows, with a single entry for each unresolved group. The second
//! round writes the rows of those groups.
//! Patches then put the tied rows in their final order, with exact LCPs.

use std::sync::Mutex;

use super::layout::{Fields, StringLayout};
use super::successors::Successors;
use crate::Result;
use crate::ids::{Sample, bits_for};
use crate::lock::lock;
use crate::storage::{Spool, Stream, StreamReader, StreamWriter};
use crate::structures::rows::{Row, RowSink};

const BATCH: usize = 256;

/// A rank, the sample that belongs there, and its LCP or else zero.
pub(super) type Patch = [u64; 3];

#[derive(Clone, Copy)]
pub(super) struct PartFormat {
    /// A sample or an unresolved group's length, shifted up past a bit that says which; then an LCP.
    row: Fields<2>,
    pub sample: Fields<1>,
}

impl PartFormat {
    pub fn new(layout: &StringLayout) -> Self {
        let sample = bits_for(layout.samples);
        Self {
            row: Fields::new([sample + 1, bits_for(layout.depth())]),
            sample: Fields::new([sample]),
        }
    }
}

/// What one round made of a part.
pub(super) struct Draft {
    pub rows: Stream,
    /// The samples in the unresolved groups, and their number.
    pub unresolved: Stream,
    pub unresolved_len: u64,
    pub len: u64,
    /// How many samples are known to be tied.
    pub tied: u64,
    pub first_word: u64,
    pub last_word: u64,
}

pub(super) struct PartWriter<'a> {
    format: PartFormat,
    depth: u16,
    rows: StreamWriter,
    unresolved: StreamWriter,
    /// The newest row. It is held back, since the next one may show it to be unresolved.
    held: Option<(Sample, u16)>,
    /// The rows in the group that `held` opened, less one.
    followers: u64,
    len: u64,
    first_word: u64,
    last_word: u64,
    /// The tied samples that `successors` has not heard of, and the number of the others.
    tied: Vec<Sample>,
    reported: u64,
    successors: &'a Mutex<Successors>,
}

impl<'a> PartWriter<'a> {
    pub fn new(
        layout: &StringLayout,
        rows: &Spool,
        unresolved: &Spool,
        successors: &'a Mutex<Successors>,
    ) -> Self {
        Self {
            format: PartFormat::new(layout),
            depth: layout.depth() as u16,
            rows: rows.writer(),
            unresolved: unresolved.writer(),
            held: None,
            followers: 0,
            len: 0,
            first_word: 0,
            last_word: 0,
            tied: Vec::new(),
            reported: 0,
            successors,
        }
    }

    /// Adds a row. Only the first and the last row's `first_word` matter.
    #[inline(always)]
    pub fn push(&mut self, sample: Sample, lcp: u16, first_word: u64) -> Result<()> {
        self.last_word = first_word;
        match self.held.replace((sample, lcp)) {
            Some(held) => {
                if lcp == self.depth {
                    self.note_tie(held, sample);
                }
                self.write(held)
            }
            None => {
                self.first_word = first_word;
                Ok(())
            }
        }
    }

    /// Adds a row whose order against the newest plain row is unknown.
    #[inline]
    pub fn push_unresolved(&mut self, sample: Sample) -> Result<()> {
        if let (0, Some((opener, _))) = (self.followers, self.held) {
            self.format.sample.write(&mut self.unresolved, [opener.0])?;
        }
        self.followers += 1;
        self.format.sample.write(&mut self.unresolved, [sample.0])
    }

    #[inline]
    fn note_tie(&mut self, (before, lcp): (Sample, u16), sample: Sample) {
        if lcp != self.depth {
            self.tied.push(before);
        }
        self.tied.push(sample);
        if self.tied.len() >= BATCH {
            self.report_ties();
        }
    }

    fn report_ties(&mut self) {
        lock(self.successors).add_after(&self.tied);
        self.reported += self.tied.len() as u64;
        self.tied.clear();
    }

    #[inline(always)]
    fn write(&mut self, (sample, lcp): (Sample, u16)) -> Result<()> {
        let len = std::mem::take(&mut self.followers) + 1;
        self.len += len;
        let entry = if len > 1 { len << 1 | 1 } else { sample.0 << 1 };
        self.format.row.write(&mut self.rows, [entry, u64::from(lcp)])
    }

    pub fn finish(mut self) -> Result<Draft> {
        self.held.map_or(Ok(()), |held| self.write(held))?;
        self.report_ties();
        let unresolved = self.unresolved.finish()?;
        Ok(Draft {
            rows: self.rows.finish()?,
            unresolved_len: unresolved.len() / self.format.sample.size as u64,
            unresolved,
            len: self.len,
            tied: self.reported,
            first_word: self.first_word,
            last_word: self.last_word,
        })
    }
}

/// `S` is a stream, or what a checkpoint keeps of one.
#[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Part<S> {
    /// Its number among the splitters' parts, some of which are empty.
    pub number: usize,
    pub first_rank: u64,
    pub len: u64,
    /// How many of its samples are known to be tied.
    pub tied: u64,
    /// The first row's LCP with the part before.
    pub first_lcp: u64,
    pub rows: S,
    /// The samples of the unresolved groups, until the second round has made their rows.
    pub unresolved: Option<S>,
    pub resolved: Option<S>,
    pub patches: Option<S>,
}

impl<S> Part<S> {
    pub fn convert<T>(&self, mut convert: impl FnMut(&S) -> Option<T>) -> Option<Part<T>> {
        let rows = convert(&self.rows)?;
        let mut optional = |stream: &Option<S>| match stream {
            Some(stream) => convert(stream).map(Some),
            None => Some(None),
        };
        let [unresolved, resolved, patches] =
            [&self.unresolved, &self.resolved, &self.patches].map(&mut optional);
        let (unresolved, resolved, patches) = (unresolved?, resolved?, patches?);
        let Self { number, first_rank, len, tied, first_lcp, .. } = *self;
        Some(Part { number, first_rank, len, tied, first_lcp, rows, unresolved, resolved, patches })
    }

    pub fn streams(&self) -> impl Iterator<Item = &S> {
        let optional = [&self.unresolved, &self.resolved, &self.patches];
        optional.into_iter().flatten().chain([&self.rows])
    }
}

impl Part<Stream> {
    pub fn scan(&self, format: &PartFormat, sink: &mut RowSink) -> Result<()> {
        let mut splice = Splice {
            format: format.row,
            rows: self.rows.read(),
            resolved: self.resolved.as_ref().map(Stream::read),
            group_rows: 0,
            group_lcp: None,
        };
        let mut patches = self.patches.as_ref().map(Stream::read);
        let readers = [&mut splice.resolved, &mut patches].into_iter().flatten();
        readers.for_each(StreamReader::read_ahead);
        let mut next_patch = || patches.as_mut().map_or(Ok(None), StreamReader::next::<Patch>);
        let mut patch = next_patch()?;
        let mut batch = [Row::default(); BATCH];
        let end = self.first_rank + self.len;
        for first in (self.first_rank..end).step_by(BATCH) {
            let batch = &mut batch[..BATCH.min((end - first) as usize)];
            splice.fill(batch)?;
            if first == self.first_rank {
                batch[0].lcp_bits = self.first_lcp;
            }
            while let Some([rank, sample, lcp]) = patch {
                let Some(place) = batch.get_mut((rank - first) as usize) else { break };
                let lcp_bits = if lcp == 0 { place.lcp_bits } else { lcp };
                *place = Row { sample: Sample(sample), lcp_bits };
                patch = next_patch()?;
            }
            sink(batch)?;
        }
        Ok(())
    }
}

struct Splice {
    format: Fields<2>,
    rows: StreamReader,
    resolved: Option<StreamReader>,
    /// Rows left in the unresolved group at hand.
    group_rows: u64,
    /// The LCP of its first row, which the second round, seeing only such groups, cannot know.
    group_lcp: Option<u64>,
}

impl Splice {
    fn fill(&mut self, mut batch: &mut [Row]) -> Result<()> {
        while !batch.is_empty() {
            let filled = if self.group_rows > 0 {
                self.fill_group(batch)?
            } else {
                self.fill_to_group(batch)?
            };
            batch = &mut batch[filled..];
        }
        Ok(())
    }

    /// Stops before an unresolved group, which it notes. Returns how many rows it made.
    #[inline]
    fn fill_to_group(&mut self, batch: &mut [Row]) -> Result<usize> {
        let mut filled = 0;
        self.format.read_some(&mut self.rows, batch.len(), |[entry, lcp_bits]| {
            if entry & 1 == 1 {
                (self.group_rows, self.group_lcp) = (entry >> 1, Some(lcp_bits));
                return false;
            }
            batch[filled] = Row { sample: Sample(entry >> 1), lcp_bits };
            filled += 1;
            true
        })?;
        Ok(filled)
    }

    #[inline]
    fn fill_group(&mut self, batch: &mut [Row]) -> Result<usize> {
        let resolved = self.resolved.as_mut().ok_or_else(|| self.rows.ended_early())?;
        let (wanted, mut filled) = (self.group_rows.min(batch.len() as u64) as usize, 0);
        self.format.read_some(resolved, wanted, |[entry, lcp_bits]| {
            batch[filled] = Row { sample: Sample(entry >> 1), lcp_bits };
            filled += 1;
            true
        })?;
        batch[0].lcp_bits = self.group_lcp.take().unwrap_or(batch[0].lcp_bits);
        self.group_rows -= filled as u64;
        Ok(filled)
    }
}
