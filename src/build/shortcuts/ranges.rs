//! Finding each string's rows in every layer, for as many strings at a time as memory holds.
//!
//! Its rows in layer 0 come from the B-tree. Those in a later layer are one step from the rows of
//! its *parent*, the string without its first symbol, in the layer before.

use super::buffer_bytes;
use crate::Result;
use crate::build::Workspace;
use crate::sort::parallel;
use crate::storage::{Appender, Stream};
use crate::structures::fields;
use crate::structures::layers::{Bound, Layers};
use crate::structures::shortcuts::{Ending, Layout};
use crate::structures::tree::{Key, Tree};
use crate::text::Text;

/// What a string takes beside its rows: its entry, its two bounds, and its place among the searches.
const BYTES_PER_STRING: usize = size_of::<Entry>() + 2 * size_of::<Bound>() + 64;
/// Less work than this many strings or bounds is not worth a thread.
const MIN_SHARE: usize = 1 << 10;
/// The most searches whose reads go out together.
const MAX_ROUND: usize = 64;

pub(super) struct Job<'a> {
    pub work: &'a Workspace,
    pub text: &'a Text,
    pub tree: &'a Tree,
    pub layers: &'a Layers,
    pub layout: &'a Layout,
    pub cache_blocks: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    ending: Ending,
    parent: usize,
}

/// Consecutive strings, after the ancestors of the first.
struct Batch {
    entries: Vec<Entry>,
    /// For each entry and layer, the start and the end of its rows.
    rows: Vec<u64>,
    /// The leading entries whose rows are known.
    known: usize,
}

impl Job<'_> {
    /// Appends the record of each of `endings`, the first of which is empty.
    pub fn write(&self, endings: Stream, out: &mut Appender) -> Result<()> {
        let (mut endings, stride) = (endings.drain(), 2 * self.layers.count());
        let room = (self.work.memory / 2 / (BYTES_PER_STRING + 8 * stride)).max(1);
        let mut batch = Batch {
            entries: vec![Entry { ending: Ending(endings.take()?), parent: 0 }],
            rows: (0..self.layers.count()).flat_map(|layer| [0, self.layers.len(layer)]).collect(),
            known: 1,
        };
        self.write_records(&batch.rows, out)?;
        // The last entry and its ancestors, by length.
        let mut path = vec![0];
        for first in (1..self.layout.strings).step_by(room) {
            let len = room.min((self.layout.strings - first) as usize);
            batch.entries.reserve_exact(len);
            for _ in 0..len {
                let ending = Ending(endings.take()?);
                path.truncate(ending.len());
                batch.entries.push(Entry { ending, parent: path[path.len() - 1] });
                path.push(batch.entries.len() - 1);
            }
            batch.rows.reserve_exact(len * stride);
            batch.rows.resize(batch.entries.len() * stride, 0);
            let along = |done: u64| done as f64 / self.layout.strings as f64;
            self.fill(&mut batch, &self.work.step(along(first), along(first + len as u64)))?;
            self.write_records(&batch.rows[batch.known * stride..], out)?;

            for (place, at) in path.iter_mut().enumerate() {
                batch.entries[place] = batch.entries[*at];
                batch.rows.copy_within(*at * stride..(*at + 1) * stride, place * stride);
                *at = place;
            }
            batch.known = path.len();
            batch.entries.truncate(path.len());
            batch.rows.truncate(path.len() * stride);
        }
        Ok(())
    }

    fn write_records(&self, rows: &[u64], out: &mut Appender) -> Result<()> {
        let mut record = vec![0; self.layout.record_bytes];
        rows.chunks(2 * self.layers.count()).try_for_each(|rows| {
            fields::pack(&mut record, rows.iter().map(|&row| (row, self.layout.row_bits)));
            out.write(&record)
        })
    }

    fn fill(&self, batch: &mut Batch, progress: &Workspace) -> Result<()> {
        self.search_tree(batch)?;
        let (Batch { entries, rows, known }, width) = (batch, self.text.shape().width);
        let place = |entry: usize, layer: usize, side: usize| {
            2 * (entry * self.layers.count() + layer) + side
        };
        let mut bounds = Vec::with_capacity(2 * entries.len());
        for layer in 0..self.layers.count() - 1 {
            progress.advance(layer as u64 + 1, self.layers.count() as u64)?;
            for (at, &Entry { ending, parent }) in entries.iter().enumerate().skip(*known) {
                let symbol = ending.code(ending.len() - 1, width);
                let bound = |side| {
                    let (row, tag) = (rows[place(parent, layer, side)], (2 * at + side) as u32);
                    Bound { row, symbol, tag }
                };
                bounds.extend([0, 1].map(bound));
            }
            for digit in 0..self.layers.levels_per_layer() {
                self.step(&mut bounds, (layer, digit))?;
            }
            for Bound { row, tag, .. } in bounds.drain(..) {
                rows[place(tag as usize / 2, layer + 1, tag as usize % 2)] = row;
            }
        }
        Ok(())
    }

    /// How many of `len` items each thread takes.
    fn share(&self, len: usize) -> usize {
        len.div_ceil(self.work.threads).max(MIN_SHARE)
    }

    fn step(&self, bounds: &mut [Bound], level: (usize, usize)) -> Result<()> {
        let share = self.share(bounds.len());
        for cut in (share..bounds.len()).step_by(share) {
            bounds[cut - share..].select_nth_unstable_by_key(share, |bound| bound.row);
        }
        let step = |(): &mut (), bounds: &mut [Bound]| {
            bounds.sort_unstable_by_key(|bound| bound.row);
            self.layers.step_all(level, bounds, buffer_bytes(self.work))
        };
        parallel(self.work.threads, bounds.chunks_mut(share), || (), step).map(drop)
    }

    /// Finds the rows in layer 0. Taken in the tree's order, the strings read few blocks twice.
    fn search_tree(&self, Batch { entries, rows, known }: &mut Batch) -> Result<()> {
        let width = self.text.shape().width;
        let rows = rows.chunks_mut(2 * self.layers.count());
        let mut wanted: Vec<_> = entries.iter().zip(rows).skip(*known).collect();
        wanted.sort_by_cached_key(|(entry, _)| entry.ending.reversed(width));
        let round = (self.cache_blocks / 4 / self.work.threads).clamp(1, MAX_ROUND);
        let search = |(): &mut (), share: &mut [(&Entry, &mut [u64])]| {
            for round in share.chunks_mut(round) {
                let strings: Vec<_> = round.iter().map(|one| one.0.ending.packed(width)).collect();
                let keys: Vec<_> = strings.iter().map(|one| Key::new(one, 0..one.len())).collect();
                for ((_, rows), ranks) in round.iter_mut().zip(self.tree.ranks(self.text, &keys)?) {
                    rows[..2].copy_from_slice(&[ranks.start, ranks.end]);
                }
                self.work.advance(0, 1)?;
            }
            Ok(())
        };
        let share = self.share(wanted.len());
        parallel(self.work.threads, wanted.chunks_mut(share), || (), search).map(drop)
    }
}
