//! A stretch of text in memory, with its samples grouped by part.
//!
//! Samples are listed in slabs of 2^16, so each takes two bytes.

use std::ops::Range;

use super::layout::Layout;
use super::splitters::Splitters;
use super::stretch::Stretch;
use super::strings::{Item, Strings};
use crate::Result;
use crate::ids::Sample;
use crate::sort::parallel;
use crate::storage::{Buffer, prefetch};
use crate::text::{Text, bits};

pub(super) const SLAB: usize = 1 << 16;
/// Bytes after the last string, since words are read several at a time.
const SLACK: usize = 80;

#[derive(Default)]
pub(super) struct Chunk {
    text: Stretch,
    first_sample: u64,
    /// Each slab's chosen samples, counted from the slab's first.
    members: Buffer<u16>,
    /// How many each slab has.
    chosen: Vec<usize>,
    /// For each slab, where each part's members start, and where the last part's end.
    starts: Buffer<u32>,
    parts: usize,
}

impl Chunk {
    /// The bytes that a chunk of `samples` takes, with the threads that group it.
    pub fn memory(layout: &Layout, samples: usize, parts: usize, threads: usize) -> usize {
        let text = layout.bit_of(Sample(samples as u64 + layout.residues())) / 8;
        let grouping = if parts > 1 { threads * 4 * samples.min(SLAB) } else { 0 };
        let starts = 4 * (parts + 1) * samples.div_ceil(SLAB);
        text as usize + 8 * layout.words + 2 * samples + starts + grouping
    }

    /// Starts over on `samples`, with none of them chosen.
    pub fn reset(&mut self, samples: &Range<u64>, parts: usize) {
        let len = (samples.end - samples.start) as usize;
        if self.members.len() < len {
            self.members = Buffer::zeroed(len);
            self.starts = Buffer::zeroed((parts + 1) * len.div_ceil(SLAB));
        }
        (self.first_sample, self.parts) = (samples.start, parts);
        self.chosen.clear();
        self.chosen.resize(len.div_ceil(SLAB), 0);
    }

    #[inline]
    pub fn choose(&mut self, sample: Sample) {
        let at = (sample.0 - self.first_sample) as usize;
        let chosen = &mut self.chosen[at / SLAB];
        self.members[at / SLAB * SLAB + *chosen] = at as u16;
        *chosen += 1;
    }

    pub fn choose_first(&mut self, len: usize) {
        for (slab, chosen) in self.members[..len].chunks_mut(SLAB).zip(&mut self.chosen) {
            slab.iter_mut().enumerate().for_each(|(at, member)| *member = at as u16);
            *chosen = slab.len();
        }
    }

    /// Reads the text up to the sample `end`, and groups the chosen samples by part.
    pub fn load(
        &mut self,
        layout: &Layout,
        text: &Text,
        end: Sample,
        splitters: &Splitters,
        threads: usize,
    ) -> Result<()> {
        let start = (layout.bit_of(Sample(self.first_sample)) / 8).saturating_sub(1);
        let len = (layout.bit_of(end) / 8 - start) as usize + 8 * layout.words + SLACK;
        self.text.load(text, start, len, threads)?;
        let (bytes, origin) = (self.text.bytes(), 8 * start);
        let slabs = self.members.chunks_mut(SLAB).zip(self.starts.chunks_mut(self.parts + 1));
        let slabs = slabs.zip(&self.chosen).zip((self.first_sample..).step_by(SLAB));
        parallel(threads, slabs, <(Vec<u16>, Vec<u16>)>::default, |(parts, copy), slab| {
            let (((members, starts), &chosen), first) = slab;
            let members = &mut members[..chosen];
            starts.fill(0);
            if splitters.parts() == 1 {
                starts[1] = chosen as u32;
                return Ok(());
            }
            parts.resize(chosen, 0);
            splitters.classify(parts, |at| {
                bits::word(bytes, layout.bit_of(Sample(first + u64::from(members[at]))) - origin)
            });
            group(members, parts, copy, starts);
            Ok(())
        })
        .map(drop)
    }

    /// How many chosen samples each part has.
    pub fn part_lens(&self) -> Vec<usize> {
        let mut lens = vec![0; self.parts];
        for starts in self.starts.chunks(self.parts + 1).take(self.chosen.len()) {
            for (len, pair) in lens.iter_mut().zip(starts.windows(2)) {
                *len += (pair[1] - pair[0]) as usize;
            }
        }
        lens
    }

    /// Fills `items` with members of `part`, after the first `skip`.
    pub fn gather(&self, layout: &Layout, part: usize, mut skip: usize, items: &mut [Item]) {
        let (members, starts) = (&self.members[..], &self.starts[..]);
        let first_position = layout.cover.position(Sample(self.first_sample)).0;
        let mut places = items.iter_mut();
        for slab in 0..self.chosen.len() {
            let cell = slab * (self.parts + 1) + part;
            prefetch(starts, cell + 8 * (self.parts + 1));
            if let Some(&start) = starts.get(cell + 2 * (self.parts + 1)) {
                prefetch(members, (slab + 2) * SLAB + start as usize);
            }
            let all = &members[slab * SLAB..][starts[cell] as usize..starts[cell + 1] as usize];
            let wanted = &all[skip.min(all.len())..];
            skip = skip.saturating_sub(all.len());
            for (&member, place) in wanted.iter().zip(&mut places) {
                let sample = (slab * SLAB) as u32 + u32::from(member);
                let position = layout.cover.position(Sample(self.first_sample + u64::from(sample)));
                *place = Item { key: 0, offset: (position.0 - first_position) as u32, sample };
            }
        }
    }

    pub fn strings<const BYTES: bool>(&self, layout: &Layout) -> Strings<'_, BYTES> {
        let origin = layout.bit_of(Sample(self.first_sample)) - 8 * self.text.start;
        Strings { bytes: self.text.bytes(), origin, width: layout.width, words: layout.words }
    }

    #[inline]
    pub fn sample(&self, item: &Item) -> Sample {
        Sample(self.first_sample + u64::from(item.sample))
    }
}

/// Orders `members` by their `parts`, stably, and turns the zeroed `starts` into their bounds.
fn group(members: &mut [u16], parts: &[u16], copy: &mut Vec<u16>, starts: &mut [u32]) {
    // Entry `p + 1` first counts part `p`, then runs from its start to its end.
    let cursors = &mut starts[1..];
    parts.iter().for_each(|&part| cursors[usize::from(part)] += 1);
    cursors.iter_mut().fold(0, |total, cursor| total + std::mem::replace(cursor, total));
    copy.clear();
    copy.extend_from_slice(members);
    for (&member, &part) in copy.iter().zip(parts) {
        let cursor = &mut cursors[usize::from(part)];
        members[*cursor as usize] = member;
        *cursor += 1;
    }
}
