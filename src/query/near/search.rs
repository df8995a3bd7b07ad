//! Carrying out a [`NearPlan`] in one segment.

use std::sync::Arc;

use super::motif::{CodedMotif, Motif};
use super::plan::{NearPlan, Seed, codes_in_use};
use crate::Result;
use crate::ids::Position;
use crate::query::found::RawMatches;
use crate::query::searcher::Searcher;
use crate::sort::{Sorted, Sorter};
use crate::storage::{Scratch, ScratchPlan};
use crate::structures::segment::{Segment, Strays};
use crate::text::Packed;

/// The starts that a scan tries with one read.
const WINDOW: u64 = 1 << 14;
/// The most candidates whose text is asked for together.
const ROUND: usize = 32;
/// The sort's memory holds this many pages of its runs, unless they are single blocks.
const SORTING_PAGES: usize = 128;
const MAX_PAGE_BYTES: usize = 256 << 10;

/// An index-wide document, an offset in it, and the mismatches there.
pub(crate) type NearPlace = (u64, u64, u32);

/// Hears of a match inside a document, and says whether more are wanted.
type Sink<'a> = dyn FnMut(NearPlace) -> Result<bool> + 'a;

/// The near matches in one segment, in ascending order.
pub(crate) struct NearPlaces(Box<Sorted<u64, 3>>);

impl NearPlaces {
    pub fn next(&mut self) -> Result<Option<NearPlace>> {
        Ok(self.0.next()?.map(|[document, start, mismatches]| (document, start, mismatches as u32)))
    }
}

impl Searcher {
    pub fn count_near(&self, motif: &Motif, plan: &NearPlan) -> Result<u64> {
        let mut count = 0;
        self.search_near(motif, plan, &mut |_| {
            count += 1;
            Ok(true)
        })?;
        Ok(count)
    }

    /// Any `limit` of the near matches, which is at least one.
    pub fn near_places(
        &self,
        (motif, plan): (&Motif, &NearPlan),
        mut limit: u64,
        scratch: impl FnOnce(ScratchPlan) -> Scratch,
    ) -> Result<NearPlaces> {
        let (memory, block) = (self.settings.memory / 4, self.segment.folder.block_size());
        let page_size = (memory / SORTING_PAGES / block).clamp(1, MAX_PAGE_BYTES / block) * block;
        let scratch = scratch(ScratchPlan { page_size, resident_bytes: 0, spare_bytes: page_size });
        let mut sorter = Sorter::new(&scratch, "hits", memory, 1, 2);
        self.search_near(motif, plan, &mut |(document, start, mismatches)| {
            sorter.push([document, start, mismatches.into()])?;
            limit -= 1;
            Ok(limit > 0)
        })?;
        Ok(NearPlaces(Box::new(sorter.finish()?)))
    }

    pub(super) fn raw_matches(&self, pattern: &Packed) -> Result<RawMatches> {
        Ok(RawMatches::new(self.find_packed(pattern)?, pattern, pattern.len() as u64))
    }

    /// Gives `sink` each near match once, in no order.
    fn search_near(&self, motif: &Motif, plan: &NearPlan, sink: &mut Sink) -> Result<()> {
        let Segment { text, documents, first_document, .. } = &*self.segment;
        let (motif, mut cursor) = (motif.encode(text.alphabet()), documents.cursor());
        let mut report = |start: u64, mismatches: usize| {
            let Some((document, offset)) = cursor.place(Position(start), motif.len() as u64)?
            else {
                return Ok(true);
            };
            sink((first_document + document, offset, mismatches as u32))
        };
        if let Some(found) = &plan.found {
            for &(start, mismatches) in found {
                if !report(start, mismatches as usize)? {
                    break;
                }
            }
            return Ok(());
        }
        let Some(seeds) = &plan.seeds else { return self.scan_near(&motif, &mut report) };
        // The sort of the matches has the other half.
        let mut settings = self.settings.clone();
        settings.memory /= 2;
        let lister = Self::new(Arc::clone(&self.segment), &settings)?;
        let strays = &plan.strays.codes[..];
        if !lister.search_strays(&motif, &plan.strays, &mut report)? {
            return Ok(());
        }
        for (number, seed) in seeds.iter().enumerate() {
            let earlier = &seeds[..number];
            let mut search = SeedSearch {
                searcher: &lister,
                motif: &motif,
                seed,
                earlier,
                strays,
                spellings: Vec::new(),
                report: &mut report,
            };
            if !(search.spell(&mut Vec::new(), seed.mismatches)? && search.search_all()?) {
                break;
            }
        }
        Ok(())
    }

    /// Reports the matches that hold one of `strays`, each from the first that it holds.
    fn search_strays(
        &self,
        motif: &CodedMotif,
        Strays { codes: strays, positions }: &Strays,
        report: &mut Report,
    ) -> Result<bool> {
        let (text, len, mut codes) = (&self.segment.text, motif.len(), Vec::new());
        for &at in positions {
            let first = (at + 1).saturating_sub(len as u64);
            text.codes(first..at + len as u64, &mut codes)?;
            let earlier =
                codes[..(at - first) as usize].iter().rposition(|code| strays.contains(code));
            for (start, window) in
                (first..).zip(codes.windows(len)).skip(earlier.map_or(0, |at| at + 1))
            {
                if let Some(mismatches) = motif.compare(0, window, motif.mismatches)
                    && !report(start, mismatches)?
                {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    fn scan_near(&self, motif: &CodedMotif, report: &mut Report) -> Result<()> {
        let (text, mut codes) = (&self.segment.text, Vec::new());
        for first in (0..text.shape().len).step_by(WINDOW as usize) {
            self.settings.stop.check()?;
            let end = text.shape().len.min(first + WINDOW + motif.len() as u64 - 1);
            text.codes(first..end, &mut codes)?;
            for (start, window) in (first..).zip(codes.windows(motif.len())) {
                if let Some(mismatches) = motif.compare(0, window, motif.mismatches)
                    && !report(start, mismatches)?
                {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

/// Hears the start and the mismatches of a raw match, and says whether more are wanted.
type Report<'a> = dyn FnMut(u64, usize) -> Result<bool> + 'a;

/// The search for the matches that one seed finds. Each method says whether more are wanted.
struct SeedSearch<'a, 'r> {
    searcher: &'a Searcher,
    motif: &'a CodedMotif,
    seed: &'a Seed,
    /// A match that one of these finds too has been reported already.
    earlier: &'a [Seed],
    /// So has one that holds one of these codes.
    strays: &'a [u32],
    /// Those that wait for a batch to fill.
    spellings: Vec<Packed>,
    report: &'a mut Report<'r>,
}

impl SeedSearch<'_, '_> {
    /// Searches for each spelling that starts with `prefix` and has up to `spare` more mismatches.
    fn spell(&mut self, prefix: &mut Vec<u32>, spare: usize) -> Result<bool> {
        let alphabet = self.searcher.segment.text.alphabet();
        if prefix.len() == self.seed.span.len() {
            self.spellings.push(Packed::new(alphabet.width(), prefix.iter().copied()));
            return Ok(self.spellings.len() < self.searcher.batch_len() || self.search_all()?);
        }
        let (at, strays) = (self.seed.span.start + prefix.len(), self.strays);
        let (allowed, may_differ) =
            (&self.motif.positions[at], spare > 0 && self.seed.loose.contains(&at));
        let others = may_differ.then(|| codes_in_use(alphabet)).into_iter().flatten();
        let others = others.filter(|code| !allowed.contains(code)).map(|code| (code, spare - 1));
        let choices = allowed.iter().map(|&code| (code, spare)).chain(others);
        for (code, spare) in choices.filter(|(code, _)| !strays.contains(code)) {
            prefix.push(code);
            if !self.spell(prefix, spare)? {
                return Ok(false);
            }
            prefix.pop();
        }
        Ok(true)
    }

    /// Most spellings do not occur, which a batch shows sooner than single searches do.
    fn search_all(&mut self) -> Result<bool> {
        self.searcher.settings.stop.check()?;
        let spellings = std::mem::take(&mut self.spellings);
        let occur = if spellings.len() > 1 { self.searcher.occur(&spellings)? } else { vec![true] };
        for (spelling, _) in spellings.iter().zip(occur).filter(|(_, occurs)| *occurs) {
            if !self.search(spelling)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn search(&mut self, spelling: &Packed) -> Result<bool> {
        let searcher = self.searcher;
        let matches = searcher.raw_matches(spelling)?;
        let (total, mut starts) = (matches.total(), Vec::new());
        if total == 0 {
            return Ok(true);
        }
        let mut positions = searcher.positions(matches, total)?;
        while positions.next_batch(&searcher.segment, total, &mut starts)? {
            starts.sort_unstable();
            for round in starts.chunks(ROUND) {
                if !self.verify(round)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Compares the whole pattern around some hits of the seed.
    fn verify(&mut self, hits: &[u64]) -> Result<bool> {
        let (text, motif, mut codes) = (&self.searcher.segment.text, self.motif, Vec::new());
        let before = self.seed.span.start as u64;
        let starts = hits.iter().filter_map(|hit| hit.checked_sub(before));
        text.fetch(starts.clone().map(Position), [])?;
        for start in starts {
            text.codes(start..start + motif.len() as u64, &mut codes)?;
            let finds = |Seed { span, mismatches, .. }: &Seed| {
                motif.compare(span.start, &codes[span.clone()], *mismatches).is_some()
            };
            if let Some(mismatches) = motif.compare(0, &codes, motif.mismatches)
                && !codes.iter().any(|code| self.strays.contains(code))
                && !self.earlier.iter().any(finds)
                && !(self.report)(start, mismatches)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
