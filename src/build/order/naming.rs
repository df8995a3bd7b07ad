//! Sorts the samples by their strings, in two rounds.
//!
//! Whole strings would fill many times the text's size, and most are told apart early. So the
//! first round cuts each string a little past the byte that sets it apart within its run. The
//! second sorts, at full length, only the *unresolved groups* that this leaves.

use std::ops::Range;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::layout::StringLayout;
use super::part::{Draft, Part, PartFormat};
use super::plan::RoundPlan;
use super::rounds::{Finished, Round};
use super::runs::Reach;
use super::splitters::Splitters;
use super::successors::Successors;
use super::{Batching, Order, Stage};
use crate::Result;
use crate::build::Workspace;
use crate::ids::Sample;
use crate::lock::into_inner;
use crate::sort::Word;
use crate::storage::{Spool, Stream};
use crate::text::Text;

/// The share of the progress that the first round makes up, if the text has more than one chunk.
const FIRST_SHARE: f64 = 0.75;
/// What a run takes for a string that is cut short, until a batch has measured it. That is the
/// figure of source code; prose and DNA take less.
pub(crate) const CUT_STRING_BYTES: f64 = 26.0;
/// The same for a whole string, as a share of its length.
const WHOLE_STRING_SHARE: f64 = 0.6;
/// After a batch in which this share stayed unresolved, the first round takes whole strings.
const MOSTLY_UNRESOLVED: f64 = 0.6;

/// How far the first round has come.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct FirstRound {
    splitters: Splitters,
    /// The first of the splitters' parts that has no rows yet.
    next_part: usize,
    /// The first word of the last string so far.
    last_word: Option<u64>,
}

impl FirstRound {
    pub fn progress(&self) -> f64 {
        FIRST_SHARE * self.next_part as f64 / self.splitters.parts() as f64
    }
}

pub(super) struct Naming<'a> {
    pub work: &'a Workspace,
    pub layout: &'a StringLayout,
    pub text: &'a Text,
    pub batching: Batching,
    /// Told of the order after each batch but the last.
    pub checkpoint: &'a mut dyn FnMut(&Order) -> Result<()>,
}

/// The state that the batches of both rounds share.
struct Sort<'a, 'b> {
    naming: Naming<'a>,
    order: &'b mut Order,
    work: Workspace,
    splitters: Splitters,
    successors: Mutex<Successors>,
    runs: Spool,
    /// What a run takes for a cut string, and for a whole one.
    cut_bytes: f64,
    whole_bytes: f64,
}

impl Naming<'_> {
    /// Brings all parts of `order` into the order of their strings. Gives the successors of the
    /// tied samples, unless an earlier process found some of those.
    pub fn sort<W: Word>(self, order: &mut Order) -> Result<Option<Successors>> {
        let Self { work, layout, text, .. } = self;
        let successors = Successors::new(layout, work.memory);
        let work = work.share(work.memory - successors.memory(), work.threads);
        let is_resumed = order.stage != Stage::Start;
        let first = match &order.stage {
            Stage::Strings(first) => first.clone(),
            _ => {
                let parts = RoundPlan::new(&work, layout, None).parts;
                let splitters = Splitters::choose(layout, text, parts)?;
                FirstRound { splitters, next_part: 0, last_word: None }
            }
        };
        let mut sort = Sort {
            naming: self,
            order,
            splitters: first.splitters.clone(),
            successors: Mutex::new(successors),
            runs: work.scratch.spool("string runs"),
            work,
            cut_bytes: CUT_STRING_BYTES,
            whole_bytes: WHOLE_STRING_SHARE * (layout.depth() / 8) as f64,
        };
        let share = sort.first_round(first)?;
        sort.second_round::<W>(share)?;
        Ok((!is_resumed).then(|| into_inner(sort.successors)))
    }
}

impl Sort<'_, '_> {
    fn round(&self, work: Workspace, reach: Reach) -> Round<'_> {
        let Naming { layout, text, batching, .. } = self.naming;
        Round {
            plan: RoundPlan::new(&work, layout, Some(self.splitters.parts())),
            work,
            layout,
            text,
            batching,
            reach,
            splitters: &self.splitters,
            successors: &self.successors,
            rows: &self.order.spool,
            unresolved: if batching.checkpoints { &self.order.spool } else { &self.runs },
            runs: &self.runs,
        }
    }

    /// Makes the rows of all parts. Returns its share of the progress.
    fn first_round(&mut self, mut state: FirstRound) -> Result<f64> {
        let (layout, parts) = (self.naming.layout, self.splitters.parts());
        let has_runs = RoundPlan::new(&self.work, layout, Some(parts)).chunks(layout) > 1;
        let share = if has_runs { FIRST_SHARE } else { 1.0 };
        let mut reach = Reach::Cut;
        while state.next_part < parts {
            let each = if reach == Reach::Cut { self.cut_bytes } else { self.whole_bytes };
            let size = each * layout.samples as f64 / parts as f64;
            let left = state.next_part..parts;
            let len = match has_runs || self.naming.batching.checkpoints {
                true => self.naming.batching.next_len(left.map(|_| size)),
                false => left.len(),
            };
            let batch = state.next_part..state.next_part + len;
            let along = |part: usize| share * part as f64 / parts as f64;
            let work = self.work.step(along(batch.start), along(batch.end));
            let finished = self.round(work, reach).run(batch, None)?;
            self.measure(reach, &finished);
            let (rows, unresolved) = finished.rows_and_unresolved();
            if unresolved as f64 > MOSTLY_UNRESOLVED * rows as f64 {
                reach = Reach::Whole;
            }
            finished.drafts.into_iter().for_each(|draft| self.append(&mut state, draft));
            self.order.stage = Stage::Strings(state.clone());
            self.checkpoint(state.next_part < parts)?;
        }
        Ok(share)
    }

    /// Takes what the first round made of the next part, which is nothing if that is empty.
    fn append(&mut self, state: &mut FirstRound, draft: Option<Draft>) {
        state.next_part += 1;
        let Some(Draft { rows, unresolved, len, tied, first_word, last_word, .. }) = draft else {
            return;
        };
        let shared = |word: u64| u64::from((word ^ first_word).leading_zeros());
        self.order.parts.push(Part {
            number: state.next_part - 1,
            first_rank: self.order.parts.last().map_or(0, |last| last.first_rank + last.len),
            len,
            tied,
            first_lcp: state.last_word.replace(last_word).map_or(0, shared),
            rows,
            unresolved: (!unresolved.is_empty()).then_some(unresolved),
            resolved: None,
            patches: None,
        });
    }

    /// Learns from a batch what a string takes in a run.
    fn measure(&mut self, reach: Reach, finished: &Finished) {
        let (rows, _) = finished.rows_and_unresolved();
        if rows > 0 && finished.run_bytes > 0 {
            let each =
                if reach == Reach::Cut { &mut self.cut_bytes } else { &mut self.whole_bytes };
            *each = finished.run_bytes as f64 / rows as f64;
        }
    }

    fn checkpoint(&mut self, has_parts_left: bool) -> Result<()> {
        let goes_on = has_parts_left || self.order.parts.iter().any(|it| it.unresolved.is_some());
        if goes_on { (self.naming.checkpoint)(self.order) } else { Ok(()) }
    }

    /// Sorts the unresolved groups. The progress stands at `from`.
    fn second_round<W: Word>(&mut self, from: f64) -> Result<()> {
        let size = PartFormat::new(self.naming.layout).sample.size as u64;
        let count = |part: &Part<Stream>| part.unresolved.as_ref().map_or(0, Stream::len) / size;
        let total = |parts: &[Part<Stream>]| parts.iter().map(count).sum::<u64>();
        let all = total(&self.order.parts) as f64;
        let along = |parts: &[_]| 1.0 - (1.0 - from) * total(parts) as f64 / all;
        while let Some(start) = self.order.parts.iter().position(|part| count(part) > 0) {
            let left = &self.order.parts[start..];
            let sizes = left.iter().map(|part| self.whole_bytes * count(part) as f64);
            let (batch, later) = left.split_at(self.naming.batching.next_len(sizes));
            let numbers = batch[0].number..batch[batch.len() - 1].number + 1;
            let work = self.work.step(along(left), along(later));
            let mut finished = self.resolve::<W>(work, batch, total(batch), numbers.clone())?;
            self.measure(Reach::Whole, &finished);
            for part in &mut self.order.parts[start..] {
                let Some(draft) = finished.drafts.get_mut(part.number - numbers.start) else {
                    break;
                };
                if let Some(Draft { rows, tied, .. }) = draft.take() {
                    (part.unresolved, part.resolved) = (None, Some(rows));
                    part.tied += tied;
                }
            }
            self.checkpoint(false)?;
        }
        Ok(())
    }

    /// One batch of the second round, with `count` samples.
    fn resolve<W: Word>(
        &self,
        work: Workspace,
        batch: &[Part<Stream>],
        count: u64,
        numbers: Range<usize>,
    ) -> Result<Finished> {
        let field = PartFormat::new(self.naming.layout).sample;
        let reserved = work.scratch.stream_cost();
        let mut sorter = work.sorter::<W, 1>("unresolved samples", reserved, 1).expecting(count);
        // They are not drained: a checkpoint may name them, and their part may be put off.
        for mut samples in batch.iter().flat_map(|part| &part.unresolved).map(Stream::read) {
            while let Some([sample]) = field.read(&mut samples)? {
                sorter.push([W::of(sample)])?;
            }
            work.advance(0, 1)?;
        }
        let mut sorted = sorter.finish_within(work.memory / 8)?;
        let work = work.share(work.memory - sorted.memory(), work.threads);
        let mut next_below = |end: Sample| {
            let next = sorted.next_if(|[sample]| sample.get() < end.0)?;
            Ok(next.map(|[sample]| Sample(sample.get())))
        };
        self.round(work, Reach::Whole).run(numbers, Some(&mut next_below))
    }
}
