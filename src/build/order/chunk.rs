//! A stretch of text in memory, with its samples grouped by part.
//!
//! Samples are listed in slabs of 2^16, so each takes two bytes.

use std::ops::{Range, RangeInclusive};

use super::keysort::Item;
use super::layout::StringLayout;
use super::splitters::Splitters;
use super::stretch::Stretch;
use super::strings::Strings;
use crate::Result;
use crate::ids::Sample;
use crate::machine::tuned;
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
    /// Whether all samples count as chosen, though `members` does not list them.
    has_all: bool,
}

impl Chunk {
    /// The bytes that a chunk of `samples` takes, with the threads that group it.
    pub fn memory(layout: &StringLayout, samples: usize, parts: usize, threads: usize) -> usize {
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
        (self.first_sample, self.parts, self.has_all) = (samples.start, parts, false);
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

    pub fn choose_all(&mut self, len: usize) {
        self.has_all = true;
        (0..len).step_by(SLAB).for_each(|first| self.chosen[first / SLAB] = SLAB.min(len - first));
    }

    /// Reads the text up to the sample `end`, and groups by part those of the chosen samples
    /// whose first words are among `keys`. The reading has `readers` in place of the `threads`.
    pub fn load(
        &mut self,
        layout: &StringLayout,
        text: &Text,
        end: Sample,
        (splitters, keys): (&Splitters, &RangeInclusive<u64>),
        (threads, readers): (usize, usize),
    ) -> Result<()> {
        let start = (layout.bit_of(Sample(self.first_sample)) / 8).saturating_sub(1);
        let len = (layout.bit_of(end) / 8 - start) as usize + 8 * layout.words + SLACK;
        self.text.load(text, start, len, readers)?;
        let (bytes, origin, has_all) = (self.text.bytes(), 8 * start, self.has_all);
        let slabs = self.members.chunks_mut(SLAB).zip(self.starts.chunks_mut(self.parts + 1));
        let slabs = slabs.zip(&self.chosen).zip((self.first_sample..).step_by(SLAB));
        parallel(threads, slabs, <(Vec<u16>, Vec<u16>)>::default, |(parts, copy), slab| {
            let (((members, starts), &chosen), first) = slab;
            let members = &mut members[..chosen];
            let key_at = |bit: u64| bits::word(bytes, bit - origin);
            let key_of = |member: u16| key_at(layout.bit_of(Sample(first + u64::from(member))));
            let kept = tuned(
                #[inline(always)]
                || match has_all {
                    true if *keys == (0..=u64::MAX) => keep(members, keys, |at, _| (at as u16, 0)),
                    true => {
                        let mut positions = layout.cover.positions(Sample(first));
                        let mut next_bit = || positions.next().unwrap_or_default().0 * layout.width;
                        keep(members, keys, |at, _| (at as u16, key_at(next_bit())))
                    }
                    false => keep(members, keys, |_, member| (member, key_of(member))),
                },
            );
            let members = &mut members[..kept];
            starts.fill(0);
            if splitters.parts() == 1 {
                starts[1] = kept as u32;
                return Ok(());
            }
            parts.resize(kept, 0);
            splitters.classify(parts, |at| key_of(members[at]));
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
    pub fn gather(&self, layout: &StringLayout, part: usize, mut skip: usize, items: &mut [Item]) {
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

    pub fn strings<const BYTES: bool>(&self, layout: &StringLayout) -> Strings<'_, BYTES> {
        let origin = layout.bit_of(Sample(self.first_sample)) - 8 * self.text.start;
        Strings { bytes: self.text.bytes(), origin, width: layout.width, words: layout.words }
    }

    #[inline]
    pub fn sample(&self, item: &Item) -> Sample {
        Sample(self.first_sample + u64::from(item.sample))
    }
}

/// Moves the members whose keys are among `keys` to the front, and says how many they are.
/// `candidate` turns each place and its content into a member and its key.
#[inline(always)]
fn keep(
    members: &mut [u16],
    keys: &RangeInclusive<u64>,
    mut candidate: impl FnMut(usize, u16) -> (u16, u64),
) -> usize {
    let (low, span, mut kept) = (*keys.start(), keys.end() - keys.start(), 0);
    for at in 0..members.len() {
        let (member, key) = candidate(at, members[at]);
        members[kept] = member;
        kept += usize::from(key.wrapping_sub(low) <= span);
    }
    kept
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
