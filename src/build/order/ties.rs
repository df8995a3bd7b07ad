//! Puts the samples with equal strings in suffix order, and gives them exact LCPs.
//!
//! A tied sample's order is that of the names one period, two periods and so on after it. So the
//! samples are laid out in *slots*, residue by residue, where each is followed by the sample one
//! period later, and the suffixes of that text of names are sorted.
//!
//! If two neighbours in suffix order are followed by two neighbours, both pairs end at the same
//! mismatch: the first pair's LCP is *reducible*. Only the irreducible one, which ends each such
//! chain of pairs, is found by comparing the text.

use std::sync::Mutex;

use super::compare::Questions;
use super::dc3::{self, Placed};
use super::layout::StringLayout;
use super::part::{Part, PartFormat, Patch};
use super::reduced::{Reducer, name_word};
use super::successors::Successors;
use crate::Result;
use crate::build::Workspace;
use crate::ids::Sample;
use crate::lock::{into_inner, lock};
use crate::sort::{Sorted, Word, parallel};
use crate::storage::{Spool, Stream};
use crate::structures::rows::Row;
use crate::text::Text;

const LABEL: &str = "ties";
/// The bits of a record's last field, when an LCP is spread over two.
const LOW_BITS: u32 = 31;

pub(super) struct Ties<'a> {
    layout: &'a StringLayout,
    /// Slots for each residue, with an empty one at the end.
    stride: u64,
    /// `2^64 / stride`, rounded down, which turns a division into a product.
    reciprocal: u64,
}

/// `[slot, rank, slot of the row before]`, with `W::MAX` last in a row that leads its group.
type Member<W> = [W; 3];

/// Whether the pair `before` has its LCP from this one.
fn is_reducible<W: Word>(before: Option<Member<W>>, [slot, _, partner]: Member<W>) -> bool {
    before.is_some_and(|[last_slot, _, last_partner]| {
        slot.get() == last_slot.get() + 1 && partner.get() == last_partner.get() + 1
    })
}

impl<'a> Ties<'a> {
    pub fn new(layout: &'a StringLayout) -> Self {
        let stride = layout.samples.div_ceil(layout.residues()) + 1;
        Self { layout, stride, reciprocal: u64::MAX / stride }
    }

    #[inline]
    fn slot(&self, sample: Sample) -> u64 {
        let (period, residue) = self.layout.cover.split(sample);
        residue as u64 * self.stride + period
    }

    #[inline]
    fn sample<W: Word>(&self, slot: W) -> Sample {
        // The product falls short of the quotient by one at most.
        let estimate = ((u128::from(slot.get()) * u128::from(self.reciprocal)) >> 64) as u64;
        let residue = estimate + u64::from(slot.get() - estimate * self.stride >= self.stride);
        Sample((slot.get() - residue * self.stride) * self.layout.residues() + residue)
    }

    /// Where the two suffixes of a member start, the earlier first.
    #[inline]
    fn pair<W: Word>(&self, [slot, _, partner]: Member<W>) -> (u64, u64) {
        let [a, b] = [slot, partner].map(|slot| self.layout.bit_of(self.sample(slot)));
        (a.min(b), a.max(b))
    }

    /// Sorts the tied samples. Returns them as members, by slot.
    pub fn order<W: Word>(
        &self,
        work: &Workspace,
        parts: &[Part<Stream>],
        successors: Option<Successors>,
    ) -> Result<Sorted<W, 3>> {
        let successors = successors.map_or_else(|| self.find_successors(work, parts), Ok)?;
        let mut names = self.names_by_slot::<W>(&work.step(0.0, 0.2), parts, successors)?;
        let mut reducer = Reducer::new(work);
        while let Some([slot, name]) = names.next()? {
            reducer.push(slot, name, slot)?;
        }
        drop(names);
        let mut order =
            dc3::sort_suffixes::<W>(&work.step(0.2, 0.9), reducer.finish()?, self.layout.samples)?;
        let mut members = work.sorter(LABEL, order.memory(), 1).expecting(order.len);
        let (mut last, progress) = (W::MAX, work.step(0.9, 1.0));
        while let Some(Placed { tag, rank, leads }) = order.next()? {
            members.push([tag, rank, if leads { W::MAX } else { last }])?;
            last = tag;
            progress.tick(rank.get(), self.layout.samples)?;
        }
        drop(order);
        members.finish_within(work.memory - 2 * work.scratch.stream_cost())
    }

    /// Finds again what the sort of the strings noted in an earlier process.
    fn find_successors(&self, work: &Workspace, parts: &[Part<Stream>]) -> Result<Successors> {
        let mut successors = Successors::new(self.layout, work.memory);
        let (format, mut before) = (PartFormat::new(self.layout), Sample(0));
        for part in parts.iter().filter(|part| part.tied > 0) {
            part.scan(&format, &mut |rows| {
                for row in rows {
                    if row.lcp_bits == self.layout.depth() {
                        successors.add_after(&[before, row.sample]);
                    }
                    before = row.sample;
                }
                work.advance(0, 1)
            })?;
        }
        Ok(successors)
    }

    /// `[slot, name]` of the tied samples and their successors.
    fn names_by_slot<W: Word>(
        &self,
        work: &Workspace,
        parts: &[Part<Stream>],
        successors: Successors,
    ) -> Result<Sorted<W, 2>> {
        let threads = work.threads.min(work.streams() / 16).max(1);
        let page = work.scratch.stream_cost();
        let sorter = work.sorter(LABEL, successors.memory() + 3 * threads * page, 1);
        let sorter = Mutex::new(sorter.expecting(parts.iter().map(|part| part.tied).sum()));
        let (format, depth) = (PartFormat::new(self.layout), self.layout.depth());
        let batch_len = (page / size_of::<[W; 2]>() / 2).clamp(1, 4096);
        parallel(threads, parts, Vec::new, |batch, part| {
            let (mut held, mut rank, mut first_rank) =
                (None::<Row>, part.first_rank, part.first_rank);
            // A row is named when the next one shows whether its group goes on.
            let mut name = |rows: &[Row], last: bool| {
                for next in rows {
                    let Some(row) = held.replace(*next) else { continue };
                    let goes_on = next.lcp_bits == depth;
                    let tied = goes_on | (rank > first_rank);
                    if tied | successors.contains(row.sample) {
                        batch.push([W::of(self.slot(row.sample)), name_word(first_rank, tied)]);
                    }
                    rank += 1;
                    first_rank = if goes_on { first_rank } else { rank };
                }
                if last || batch.len() >= batch_len {
                    lock(&sorter).extend(batch)?;
                    batch.clear();
                }
                Ok(())
            };
            part.scan(&format, &mut |rows| {
                rows.iter().for_each(|row| successors.prefetch(row.sample));
                name(rows, false)
            })?;
            name(&[Row::default()], true)?;
            work.advance(part.first_rank, self.layout.samples)
        })?;
        drop(successors);
        let sorter = into_inner(sorter);
        sorter.finish_within(work.memory - 2 * page)
    }

    /// Finds the LCPs of the members, and writes them to their parts as patches.
    pub fn patch<W: Word>(
        &self,
        work: &Workspace,
        text: &Text,
        members: Sorted<W, 3>,
        parts: &mut [Part<Stream>],
        kept: &Spool,
    ) -> Result<()> {
        let (members, questions) = self.find_irreducible(work, members)?;
        let mut answers = questions.answer(&work.step(0.1, 0.6), self.layout, text)?;
        let page = work.scratch.stream_cost();
        let count = members.len() / size_of::<Member<W>>() as u64;
        let mut by_rank =
            work.sorter::<W, 4>(LABEL, answers.memory() + 2 * page, 1).expecting(count);
        let mut members = members.drain();
        let (mut last, mut mismatch, progress) = (None, 0, work.step(0.6, 0.9));
        while let Some(member @ [slot, rank, partner]) = members.next::<Member<W>>()? {
            let mut lcp = 0;
            if partner != W::MAX {
                if !is_reducible(last, member) {
                    mismatch = answers.next()?.ok_or_else(|| members.ended_early())?[1];
                }
                lcp = mismatch - self.pair(member).0;
                last = Some(member);
            }
            let [high, low] = [lcp >> LOW_BITS, lcp % (1 << LOW_BITS)].map(W::of);
            by_rank.push([rank, W::of(self.sample(slot).0), high, low])?;
            progress.tick(slot.get(), self.layout.samples)?;
        }
        drop((members, answers));
        let (mut by_rank, kept) =
            (by_rank.finish_within(work.memory - page)?, kept.of_records::<u64>(3));
        for part in parts {
            let (mut patches, end) = (kept.writer(), part.first_rank + part.len);
            while let Some(record) = by_rank.next_if(|record| record[0].get() < end)? {
                let [rank, sample, high, low] = record.map(W::get);
                patches.push::<Patch>(&[rank, sample, high << LOW_BITS | low])?;
            }
            part.patches = Some(patches.finish()?);
        }
        Ok(())
    }

    /// Copies the members to a stream, and asks where each chain's last pair differs.
    fn find_irreducible<W: Word>(
        &self,
        work: &Workspace,
        mut members: Sorted<W, 3>,
    ) -> Result<(Stream, Questions)> {
        let (mut copy, mut questions) = (work.records::<W>(LABEL, 3), Questions::new(work));
        let mut ask = |last: Member<W>| {
            let ((a, b), known) = (self.pair(last), self.layout.depth());
            questions.ask(a + known, b + known)
        };
        let mut last = None;
        while let Some(member) = members.next()? {
            copy.push(&member)?;
            if member[2] != W::MAX {
                last.filter(|_| !is_reducible(last, member)).map_or(Ok(()), &mut ask)?;
                last = Some(member);
            }
        }
        last.map_or(Ok(()), ask)?;
        Ok((copy.finish()?, questions))
    }
}
