//! Sorts the suffixes of a text of names with DC3 (Kärkkäinen, Sanders and Burkhardt), in
//! `O(Sort(n))` I/Os however repetitive the text is.
//!
//! Each level keeps only what is still undecided: the tied names, and one name after each stretch
//! of them, which ends every comparison that gets that far. The first text that fits in memory is
//! sorted there.

use super::resident::Suffixes;
use super::triples;
use crate::Result;
use crate::build::Workspace;
use crate::sort::{Sorted, Sorter, Word};
use crate::storage::{Stream, StreamReader, StreamWriter};

/// Stands after a tied name that has no successor. Zero is the padding past a text's end.
const TERMINATOR: u64 = 1;
/// A name is the rank of the first string of its group, plus this.
pub(super) const FIRST_NAME: u64 = 2;
pub(super) const LABEL: &str = "names";

/// A name, and whether another string has it too, in one word.
#[inline]
pub(crate) fn name_word<W: Word>(first_rank: u64, tied: bool) -> W {
    W::of(first_rank << 1 | u64::from(tied))
}

#[inline]
pub(super) fn is_tied<W: Word>(name_word: W) -> bool {
    name_word.get() & 1 == 1
}

/// Writes a text of `[name, tag]` from the names of strings, which come in ascending slots.
/// The string in slot `i + 1` continues the one in slot `i`.
pub(crate) struct Reducer<W> {
    text: StreamWriter,
    /// The slot that continues the last name, if that was tied.
    awaited: Option<W>,
}

impl<W: Word> Reducer<W> {
    pub fn new(work: &Workspace) -> Self {
        Self { text: work.records::<W>(LABEL, 2), awaited: None }
    }

    /// If the name is tied, `tag` comes back from [`SuffixOrder::next`].
    #[inline]
    pub fn push(&mut self, slot: W, name_word: W, tag: W) -> Result<()> {
        let name = W::of((name_word.get() >> 1) + FIRST_NAME);
        let awaited = self.awaited.take();
        if awaited.is_some_and(|awaited| awaited != slot) {
            self.text.push(&[W::of(TERMINATOR), W::MAX])?;
        }
        if is_tied(name_word) {
            self.awaited = Some(W::of(slot.get() + 1));
            self.text.push(&[name, tag])?;
        } else if awaited == Some(slot) {
            self.text.push(&[name, W::MAX])?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Stream> {
        if self.awaited.is_some() {
            self.text.push(&[W::of(TERMINATOR), W::MAX])?;
        }
        self.text.finish()
    }
}

/// A tied string at its final place.
pub(crate) struct Placed<W> {
    pub tag: W,
    pub rank: W,
    /// Whether it leads its group of equal strings.
    pub leads: bool,
}

/// The tied strings of a [`Reducer`]'s text in suffix order.
pub(crate) struct SuffixOrder<W: Word> {
    source: Source<W>,
    /// How many strings it has, at most.
    pub len: u64,
    name: W,
    rank: u64,
}

enum Source<W: Word> {
    /// `[name, tag]` in order.
    Listed(Box<StreamReader>, usize),
    /// `[name, next rank, next name, rank after that, tag]` at positions divisible by three, and
    /// `[rank and class, name, next name, next sampled rank, tag]` at the others.
    Merged { zeros: Box<Sorted<W, 5>>, others: Box<Sorted<W, 5>> },
}

impl<W: Word> SuffixOrder<W> {
    /// The bytes that it holds: at most half the workspace's.
    pub fn memory(&self) -> usize {
        match &self.source {
            Source::Listed(_, page) => *page,
            Source::Merged { zeros, others } => zeros.memory() + others.memory(),
        }
    }

    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<Placed<W>>> {
        while let Some([name, tag]) = self.source.next()? {
            if tag != W::MAX {
                let leads = name != std::mem::replace(&mut self.name, name);
                self.rank = if leads { name.get() - FIRST_NAME } else { self.rank + 1 };
                return Ok(Some(Placed { tag, rank: W::of(self.rank), leads }));
            }
        }
        Ok(None)
    }
}

impl<W: Word> Source<W> {
    #[inline(always)]
    fn next(&mut self) -> Result<Option<[W; 2]>> {
        let (zeros, others) = match self {
            Self::Listed(sorted, _) => return sorted.next(),
            Self::Merged { zeros, others } => (zeros, others),
        };
        let zero_first = match (zeros.peek()?, others.peek()?) {
            (Some(zero), Some(other)) if other[0].get() & 1 == 0 => {
                (zero[0], zero[1]) < (other[1], other[3])
            }
            (Some(zero), Some(other)) => {
                (zero[0], zero[2], zero[3]) < (other[1], other[2], other[3])
            }
            (zero, _) => zero.is_some(),
        };
        Ok(if zero_first {
            zeros.next()?.map(|zero| [zero[0], zero[4]])
        } else {
            others.next()?.map(|other| [other[1], other[4]])
        })
    }
}

/// The names in `text` come from ranks below `ranks`.
pub(crate) fn sort_suffixes<W: Word>(
    work: &Workspace,
    text: Stream,
    ranks: u64,
) -> Result<SuffixOrder<W>> {
    let len = text.len() / size_of::<[W; 2]>() as u64;
    let source = if let Some(suffixes) = Suffixes::sort::<W>(work, &text, len, ranks)? {
        work.advance(3, 4)?;
        let listed = suffixes.list::<W>(work, text)?;
        Source::Listed(Box::new(listed.drain()), work.scratch.stream_cost())
    } else {
        let (names, reduced) = triples::name::<W>(&work.step(0.0, 0.2), &text, len)?;
        let mut deeper = sort_suffixes::<W>(&work.step(0.2, 0.75), reduced, len)?;
        let mut ranks = work.sorter::<W, 2>(LABEL, deeper.memory(), 1).expecting(deeper.len);
        while let Some(Placed { tag, rank, .. }) = deeper.next()? {
            ranks.push([tag, rank])?;
        }
        drop(deeper);
        let tied = ranks.finish_within(work.memory / 4)?;
        let ranks = Ranks { names: names.map(Stream::drain), tied };
        sort_all(&work.step(0.8, 1.0), text, len, ranks)?
    };
    Ok(SuffixOrder { source, len, name: W::default(), rank: 0 })
}

/// The next entry of a text, or padding.
#[inline(always)]
pub(super) fn entry<W: Word>(text: &mut StreamReader) -> Result<[W; 2]> {
    Ok(text.next()?.unwrap_or([W::default(); 2]))
}

/// The ranks of the suffixes of class 1 and 2, in text order.
struct Ranks<W: Word> {
    names: [StreamReader; 2],
    tied: Sorted<W, 2>,
}

impl<W: Word> Ranks<W> {
    /// One more than the rank of the class's next suffix; zero past the end.
    #[inline(always)]
    fn next(&mut self, class: usize) -> Result<W> {
        let Some(name) = self.names[class].next::<W>()? else { return Ok(W::default()) };
        let settled = if is_tied(name) { self.tied.next()? } else { None };
        Ok(W::of(settled.map_or(name.get() >> 1, |[_, rank]| rank.get()) + 1))
    }
}

fn sort_all<W: Word>(
    work: &Workspace,
    text: Stream,
    len: u64,
    mut ranks: Ranks<W>,
) -> Result<Source<W>> {
    let room = work.memory.saturating_sub(ranks.tied.memory() + 3 * work.scratch.stream_cost());
    let mut zeros = Sorter::new(&work.scratch, LABEL, room / 3, work.threads, 2).expecting(len / 3);
    let mut others = Sorter::new(&work.scratch, LABEL, room - room / 3, work.threads, 1)
        .expecting(len - len / 3);
    let mut text = text.drain();
    let (mut a, mut b_rank) = (entry::<W>(&mut text)?, ranks.next(0)?);
    for position in (0..len).step_by(3) {
        let [b, c, d] = [entry::<W>(&mut text)?, entry(&mut text)?, entry(&mut text)?];
        let (c_rank, e_rank) = (ranks.next(1)?, ranks.next(0)?);
        // A suffix that starts with an untied name is placed by that name, and is not asked for.
        if a[1] != W::MAX {
            zeros.push([a[0], b_rank, b[0], c_rank, a[1]])?;
        }
        if position + 1 < len && b[1] != W::MAX {
            others.push([W::of(b_rank.get() << 1), b[0], c[0], c_rank, b[1]])?;
        }
        if position + 2 < len && c[1] != W::MAX {
            others.push([W::of(c_rank.get() << 1 | 1), c[0], d[0], e_rank, c[1]])?;
        }
        (a, b_rank) = (d, e_rank);
        work.tick(position / 3, len / 3)?;
    }
    drop((text, ranks));
    let zeros = Box::new(zeros.finish_within(work.memory / 6)?);
    Ok(Source::Merged { zeros, others: Box::new(others.finish_within(work.memory / 3)?) })
}
