//! The leaves and the list of long LCPs.
//!
//! Each piece of the order encodes the leaves that it holds whole. The rows at its two ends go to
//! scratch, and one pass stitches them together, so no byte depends on where the pieces are cut.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{SCRATCH, Summary, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::ids::Sample;
use crate::machine::tuned;
use crate::sort::parallel;
use crate::storage::{Appender, Folder, SectionWriter, Stream, StreamReader, StreamWriter};
use crate::structures::fields;
use crate::structures::rows::{Row, SortedSamples};
use crate::structures::tree::{EncodedLeaf, LEAVES, LONG_LCPS, LeafEncoder, TreeLayout};

/// Leaves between two reports of progress.
const REPORT_EVERY: u64 = 256;

/// How a piece of the order lies across the leaves. A leaf needs the first row of the next, so
/// the three parts overlap by a row.
struct Cuts {
    /// The rows that complete a leaf begun earlier, or that only add to it.
    head: Range<u64>,
    whole_leaves: Range<u64>,
    /// The rows that begin a leaf.
    tail: Range<u64>,
}

impl Cuts {
    fn new(piece: &Range<u64>, leaf_rows: u64) -> Self {
        let (first, last) = (piece.start.div_ceil(leaf_rows), (piece.end - 1) / leaf_rows);
        if first > last {
            return Self { head: piece.clone(), whole_leaves: 0..0, tail: 0..0 };
        }
        let head = piece.start..first * leaf_rows + 1;
        Self { head, whole_leaves: first..last, tail: last * leaf_rows..piece.end }
    }
}

/// Returns a [`Summary`] of each leaf.
pub(super) fn write(
    workspace: &Workspace,
    folder: &Folder,
    layout: &TreeLayout,
    rows: &dyn SortedSamples,
) -> Result<Stream> {
    let section = folder.create(LEAVES)?;
    let pieces: Vec<Cuts> =
        rows.pieces().iter().map(|piece| Cuts::new(piece, layout.leaf_rows as u64)).collect();
    let fixed =
        4 * workspace.scratch.stream_cost() + LeafEncoder::memory(layout) + folder.payload();
    let threads = workspace.threads.min(workspace.memory * 7 / 8 / fixed).max(1);
    let job = Job {
        workspace,
        section: &section,
        layout,
        threads,
        block_size: folder.block_size(),
        done: AtomicU64::new(0),
    };
    let parts = parallel(
        threads,
        pieces.iter().enumerate(),
        || LeafEncoder::new(layout),
        |encoder, (piece, cuts)| job.encode_piece(rows, piece, cuts, encoder),
    )?;

    let long = folder.create(LONG_LCPS)?;
    let mut stitcher = Stitcher {
        layout,
        section: &section,
        encoder: LeafEncoder::new(layout),
        leaves: 0,
        summaries: workspace.scratch.spool(SCRATCH).writer(),
        long: long.appender(0, buffer_bytes(workspace.memory)),
        pending: Vec::new(),
    };
    for (cuts, part) in pieces.iter().zip(parts) {
        stitcher.add_piece(cuts, &mut part.drain())?;
    }
    let summaries = stitcher.finish()?;
    long.finish_encoded(layout.encoding, &layout.parameters())?;
    section.finish_encoded(layout.encoding, &layout.parameters())?;
    Ok(summaries)
}

struct Job<'a> {
    workspace: &'a Workspace,
    section: &'a SectionWriter,
    layout: &'a TreeLayout,
    threads: usize,
    block_size: usize,
    done: AtomicU64,
}

impl Job<'_> {
    /// Returns the head's rows, each whole leaf's summary and long LCPs, and the tail's rows.
    fn encode_piece(
        &self,
        order: &dyn SortedSamples,
        piece: usize,
        cuts: &Cuts,
        encoder: &mut LeafEncoder,
    ) -> Result<Stream> {
        let leaf_rows = self.layout.leaf_rows as u64;
        let whole = cuts.whole_leaves.start * leaf_rows..cuts.whole_leaves.end * leaf_rows + 1;
        let buffer = buffer_bytes(self.workspace.memory / self.threads);
        let buffer = buffer.min(cuts.whole_leaves.clone().count() * self.block_size);
        let mut blocks = self.section.appender(cuts.whole_leaves.start, buffer);
        let mut part = self.workspace.scratch.spool(SCRATCH).writer();
        let mut rank = cuts.head.start;
        encoder.clear();
        order.scan(piece, &mut |batch| {
            let within = |ranks: &Range<u64>| {
                let row = |at: u64| at.saturating_sub(rank).min(batch.len() as u64) as usize;
                &batch[row(ranks.start)..row(ranks.end)]
            };
            within(&cuts.head).iter().try_for_each(|row| push_row(&mut part, row))?;
            let mut rows = within(&whole);
            while !rows.is_empty() {
                rows = encoder.fill(rows);
                if encoder.is_full() {
                    let (encoder, payload) = (&mut *encoder, blocks.block()?);
                    let leaf = tuned(
                        #[inline(always)]
                        move || encoder.encode(payload),
                    );
                    part.push(&summary(&leaf))?;
                    part.write(bytemuck::cast_slice(leaf.long))?;
                    self.report()?;
                }
            }
            within(&cuts.tail).iter().try_for_each(|row| push_row(&mut part, row))?;
            rank += batch.len() as u64;
            Ok(())
        })?;
        blocks.finish()?;
        part.finish()
    }

    fn report(&self) -> Result<()> {
        match self.done.fetch_add(1, Relaxed) {
            done if done % REPORT_EVERY == 0 => self.workspace.advance(done, self.layout.leaves),
            _ => Ok(()),
        }
    }
}

fn summary(leaf: &EncodedLeaf) -> Summary {
    [leaf.first.0, leaf.lcp_bits, leaf.long.len() as u64]
}

fn push_row(part: &mut StreamWriter, row: &Row) -> Result<()> {
    part.push(&[row.sample.0, row.lcp_bits])
}

struct Stitcher<'a> {
    layout: &'a TreeLayout,
    section: &'a SectionWriter,
    encoder: LeafEncoder<'a>,
    leaves: u64,
    summaries: StreamWriter,
    long: Appender,
    /// Plain long LCPs that do not fill a block yet.
    pending: Vec<u64>,
}

impl Stitcher<'_> {
    fn add_piece(&mut self, cuts: &Cuts, part: &mut StreamReader) -> Result<()> {
        self.add_rows(&cuts.head, part)?;
        if cuts.tail.is_empty() {
            return Ok(());
        }
        if self.encoder.is_full() {
            self.encode()?;
        }
        for _ in cuts.whole_leaves.clone() {
            let leaf: Summary = part.take()?;
            self.summaries.push(&leaf)?;
            (0..leaf[2]).try_for_each(|_| self.add_long(part.take()?))?;
        }
        self.leaves = cuts.whole_leaves.end;
        self.encoder.clear();
        self.add_rows(&cuts.tail, part)
    }

    fn add_rows(&mut self, ranks: &Range<u64>, part: &mut StreamReader) -> Result<()> {
        for _ in ranks.clone() {
            let [sample, lcp_bits]: [u64; 2] = part.take()?;
            self.encoder.fill(&[Row { sample: Sample(sample), lcp_bits }]);
        }
        Ok(())
    }

    fn encode(&mut self) -> Result<()> {
        let mut block = self.section.appender(self.leaves, 0);
        let leaf = self.encoder.encode(block.block()?);
        block.finish()?;
        self.summaries.push(&summary(&leaf))?;
        Vec::from(leaf.long).into_iter().try_for_each(|entry| self.add_long(entry))
    }

    fn add_long(&mut self, entry: u64) -> Result<()> {
        if self.layout.is_ranked() {
            return self.long.write(&entry.to_le_bytes());
        }
        self.pending.push(entry);
        if self.pending.len() as u64 == self.layout.longs_per_block {
            self.flush_long()?;
        }
        Ok(())
    }

    fn flush_long(&mut self) -> Result<()> {
        let width = self.layout.lcp_bits;
        fields::pack(self.long.block()?, self.pending.drain(..).map(|lcp| (lcp, width)));
        Ok(())
    }

    fn finish(mut self) -> Result<Stream> {
        // Nothing follows the last row, so nothing is shared with it.
        self.encoder.fill(&[Row::default()]);
        self.encode()?;
        if !self.pending.is_empty() {
            self.flush_long()?;
        }
        self.long.finish()?;
        self.summaries.finish()
    }
}
