//! Sorts the samples by their strings, in two rounds.
//!
//! Whole strings would fill many times the text's size, and most are told apart early. So the
//! first round cuts each string a little past the word that sets it apart within its run. The
//! second sorts, at full length, only the samples that this left in doubt.

use std::sync::Mutex;

use super::layout::Layout;
use super::part::{Draft, Part, PartFormat};
use super::rounds::{Round, RoundPlan};
use super::runs::RunFormat;
use super::splitters::Splitters;
use super::successors::Successors;
use crate::Result;
use crate::build::Workspace;
use crate::ids::Sample;
use crate::lock::into_inner;
use crate::sort::Word;
use crate::storage::{Spool, Stream};
use crate::text::Text;

const SPARE_WORDS: usize = 1;
/// The second round takes a few parts at a time, so that its runs stay within this many bytes
/// for each sample of the text: about what the first round's took.
const RUN_BYTES_PER_SAMPLE: u64 = 28;
/// The share of the progress that the first round makes up.
const FIRST_SHARE: f64 = 0.8;

/// The samples in the order of their strings.
pub(super) struct Named {
    pub parts: Vec<Part<Stream>>,
    /// `None` if all strings differ.
    pub successors: Option<Successors>,
}

pub(super) fn sort_strings<W: Word>(
    work: &Workspace,
    layout: &Layout,
    text: &Text,
    kept: &Spool,
) -> Result<Named> {
    let successors = Successors::new(layout, work.memory / 10);
    let work = work.share(work.memory - successors.memory(), work.threads);
    let (plan, successors) = (RoundPlan::new(&work, layout, None), Mutex::new(successors));
    let first = Round {
        work: work.step(0.0, FIRST_SHARE),
        plan,
        layout,
        text,
        splitters: &Splitters::choose(layout, text, plan.parts)?,
        successors: &successors,
        kept,
        passing: &work.scratch.spool("string runs"),
        spare_words: SPARE_WORDS,
    };
    let mut parts = Vec::new();
    let mut doubts = Vec::new();
    let (mut first_rank, mut word_before, mut has_ties) = (0, None, false);
    for (number, draft) in first.run(None)?.into_iter().enumerate() {
        let Some(Draft { rows, doubtful, len, has_ties: tied, first_word, last_word }) = draft
        else {
            continue;
        };
        let shared = |word: u64| u64::from((word ^ first_word).leading_zeros());
        let first_lcp = word_before.replace(last_word).map_or(0, shared);
        if !doubtful.is_empty() {
            doubts.push(Doubt { number, part: parts.len(), samples: doubtful });
        }
        parts.push(Part { first_rank, len, first_lcp, rows, fillings: None, patches: None });
        first_rank += len;
        has_ties |= tied;
    }
    let second = Round { work: work.step(FIRST_SHARE, 1.0), spare_words: layout.words, ..first };
    has_ties |= fill_holes::<W>(&second, doubts, &mut parts)?;
    let successors = into_inner(successors);
    Ok(Named { parts, successors: has_ties.then_some(successors) })
}

/// The samples in the holes of one part.
struct Doubt {
    /// The part's number among the splitters' parts.
    number: usize,
    /// Its number among those that have rows.
    part: usize,
    samples: Stream,
}

/// Runs the second round, and says whether it found ties.
fn fill_holes<W: Word>(
    round: &Round,
    doubts: Vec<Doubt>,
    parts: &mut [Part<Stream>],
) -> Result<bool> {
    let (work, layout) = (&round.work, round.layout);
    let field = PartFormat::new(layout).sample;
    let total: u64 = doubts.iter().map(|doubt| doubt.samples.len()).sum();
    let at_once = layout.samples * RUN_BYTES_PER_SAMPLE / RunFormat::new(layout).longest() as u64;
    let share = total.div_ceil(total.div_ceil(at_once.max(1) * field.size as u64).max(1));
    let (mut doubts, mut done, mut has_ties) = (doubts.into_iter().peekable(), 0, false);
    while doubts.peek().is_some() {
        let mut sorter = work
            .sorter::<W, 1>("doubtful samples", work.scratch.stream_cost(), 1)
            .expecting(share / field.size as u64);
        let (mut taken, from) = (Vec::new(), done);
        while let Some(doubt) = doubts.next_if(|_| done - from < share) {
            done += doubt.samples.len();
            taken.push((doubt.number, doubt.part));
            let mut samples = doubt.samples.drain();
            while let Some([sample]) = field.read(&mut samples)? {
                sorter.push([W::of(sample)])?;
            }
        }
        let mut sorted = sorter.finish_within(work.memory / 8)?;
        let step = work.step(from as f64 / total as f64, done as f64 / total as f64);
        let work = step.share(work.memory - sorted.memory(), work.threads);
        let plan = RoundPlan::new(&work, layout, Some(round.plan.parts));
        let mut drafts = Round { work, plan, ..*round }.run(Some(&mut |end: Sample| {
            let next = sorted.next_if(|[sample]| sample.get() < end.0)?;
            Ok(next.map(|[sample]| Sample(sample.get())))
        }))?;
        for (number, part) in taken {
            let draft = drafts[number].take();
            has_ties |= draft.as_ref().is_some_and(|draft| draft.has_ties);
            parts[part].fillings = draft.map(|draft| draft.rows);
        }
    }
    Ok(has_ties)
}
