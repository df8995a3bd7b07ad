//! A part of the suffix order on disk, as up to three streams that a scan splices together.
//!
//! The first round writes rows and holes. The second round writes the rows that fill the holes.
//! Patches then put the tied rows in their final order, with exact LCPs.

use std::sync::Mutex;

use super::layout::{Fields, Layout};
use super::successors::Successors;
use crate::Result;
use crate::ids::{Sample, bits_for};
use crate::lock::lock;
use crate::storage::{Spool, Stream, StreamReader, StreamWriter};
use crate::structures::rows::{Row, RowSink};

const BATCH: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct PartFormat {
    /// A sample or a hole's length, shifted up past a bit that says which; then an LCP.
    row: Fields<2>,
    /// A rank, the sample that belongs there, and its LCP or else zero.
    pub patch: Fields<3>,
    pub sample: Fields<1>,
}

impl PartFormat {
    pub fn new(layout: &Layout) -> Self {
        let sample = bits_for(layout.samples);
        Self {
            row: Fields::new([sample + 1, 16]),
            patch: Fields::new([sample, sample, bits_for(layout.len * layout.width)]),
            sample: Fields::new([sample]),
        }
    }
}

/// What one round made of a part.
pub(super) struct Draft {
    pub rows: Stream,
    /// The samples in the holes.
    pub doubtful: Stream,
    pub len: u64,
    pub has_ties: bool,
    pub first_word: u64,
    pub last_word: u64,
}

pub(super) struct PartWriter<'a> {
    format: PartFormat,
    depth: u16,
    rows: StreamWriter,
    doubtful: StreamWriter,
    /// The newest row. It is held back, since the next one may turn it into a hole.
    held: Option<(Sample, u16)>,
    /// The rows in the hole that `held` opened, less one.
    followers: u64,
    len: u64,
    words: (u64, u64),
    tied: Vec<Sample>,
    has_ties: bool,
    successors: &'a Mutex<Successors>,
}

impl<'a> PartWriter<'a> {
    pub fn new(
        layout: &Layout,
        rows: &Spool,
        doubts: &Spool,
        successors: &'a Mutex<Successors>,
    ) -> Self {
        Self {
            format: PartFormat::new(layout),
            depth: layout.depth() as u16,
            rows: rows.writer(),
            doubtful: doubts.writer(),
            held: None,
            followers: 0,
            len: 0,
            words: (0, 0),
            tied: Vec::new(),
            has_ties: false,
            successors,
        }
    }

    /// Adds a row. Only the first and the last row's `first_word` matter.
    #[inline(always)]
    pub fn push(&mut self, sample: Sample, lcp: u16, first_word: u64) -> Result<()> {
        self.words.1 = first_word;
        match self.held.replace((sample, lcp)) {
            Some(held) => {
                if lcp == self.depth {
                    self.note_tie(held, sample);
                }
                self.write(held)
            }
            None => {
                self.words.0 = first_word;
                Ok(())
            }
        }
    }

    /// Adds a row whose order against the newest plain row is unknown.
    #[inline]
    pub fn push_doubtful(&mut self, sample: Sample) -> Result<()> {
        if let (0, Some((opener, _))) = (self.followers, self.held) {
            self.format.sample.write(&mut self.doubtful, [opener.0])?;
        }
        self.followers += 1;
        self.format.sample.write(&mut self.doubtful, [sample.0])
    }

    #[inline]
    fn note_tie(&mut self, (before, lcp): (Sample, u16), sample: Sample) {
        if lcp != self.depth {
            self.tied.push(before);
        }
        self.tied.push(sample);
        self.has_ties = true;
        if self.tied.len() >= BATCH {
            self.report_ties();
        }
    }

    fn report_ties(&mut self) {
        lock(self.successors).add_after(&self.tied);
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
        Ok(Draft {
            rows: self.rows.finish()?,
            doubtful: self.doubtful.finish()?,
            len: self.len,
            has_ties: self.has_ties,
            first_word: self.words.0,
            last_word: self.words.1,
        })
    }
}

/// `S` is a stream, or what a checkpoint keeps of one.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(super) struct Part<S> {
    pub first_rank: u64,
    pub len: u64,
    /// The first row's LCP with the part before.
    pub first_lcp: u64,
    pub rows: S,
    pub fillings: Option<S>,
    pub patches: Option<S>,
}

impl<S> Part<S> {
    pub fn convert<T>(&self, mut convert: impl FnMut(&S) -> Option<T>) -> Option<Part<T>> {
        let rows = convert(&self.rows)?;
        let mut optional = |stream: &Option<S>| match stream {
            Some(stream) => convert(stream).map(Some),
            None => Some(None),
        };
        let (fillings, patches) = (optional(&self.fillings)?, optional(&self.patches)?);
        let Self { first_rank, len, first_lcp, .. } = *self;
        Some(Part { first_rank, len, first_lcp, rows, fillings, patches })
    }
}

impl Part<Stream> {
    pub fn scan(&self, format: &PartFormat, sink: &mut RowSink) -> Result<()> {
        let mut splice = Splice {
            format: format.row,
            rows: self.rows.read(),
            fillings: self.fillings.as_ref().map(Stream::read),
            hole: 0,
            hole_lcp: None,
        };
        let mut patches = self.patches.as_ref().map(Stream::read);
        let mut next_patch = || patches.as_mut().map_or(Ok(None), |from| format.patch.read(from));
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
    fillings: Option<StreamReader>,
    /// Rows left in the hole at hand.
    hole: u64,
    /// The LCP of its first row, which the second round, seeing only holes, cannot know.
    hole_lcp: Option<u64>,
}

impl Splice {
    fn fill(&mut self, mut batch: &mut [Row]) -> Result<()> {
        while !batch.is_empty() {
            let filled =
                if self.hole > 0 { self.fill_hole(batch)? } else { self.fill_to_hole(batch)? };
            batch = &mut batch[filled..];
        }
        Ok(())
    }

    /// Stops before a hole, which it notes. Returns how many rows it made.
    #[inline]
    fn fill_to_hole(&mut self, batch: &mut [Row]) -> Result<usize> {
        let mut filled = 0;
        self.format.read_some(&mut self.rows, batch.len(), |[entry, lcp_bits]| {
            if entry & 1 == 1 {
                (self.hole, self.hole_lcp) = (entry >> 1, Some(lcp_bits));
                return false;
            }
            batch[filled] = Row { sample: Sample(entry >> 1), lcp_bits };
            filled += 1;
            true
        })?;
        Ok(filled)
    }

    #[inline]
    fn fill_hole(&mut self, batch: &mut [Row]) -> Result<usize> {
        let fillings = self.fillings.as_mut().ok_or_else(|| self.rows.ended_early())?;
        let (wanted, mut filled) = (self.hole.min(batch.len() as u64) as usize, 0);
        self.format.read_some(fillings, wanted, |[entry, lcp_bits]| {
            batch[filled] = Row { sample: Sample(entry >> 1), lcp_bits };
            filled += 1;
            true
        })?;
        batch[0].lcp_bits = self.hole_lcp.take().unwrap_or(batch[0].lcp_bits);
        self.hole -= filled as u64;
        Ok(filled)
    }
}
