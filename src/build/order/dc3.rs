//! Sorts the suffixes of a text of names with DC3 (Kärkkäinen, Sanders and Burkhardt), in
//! `O(Sort(n))` I/Os however repetitive the text is.
//!
//! Each level keeps only what is still undecided: the tied names, and one name after each stretch
//! of them, which ends every comparison that gets that far. The first text that fits in memory is
//! sorted there.

use super::reduced::{FIRST_NAME, LABEL, entry, is_tied};
use super::resident::Suffixes;
use super::triples;
use crate::Result;
use crate::build::Workspace;
use crate::sort::{Sorted, Sorter, Word};
use crate::storage::{Stream, StreamReader};

/// A tied string at its final place.
pub(crate) struct Placed<W> {
    pub tag: W,
    pub rank: W,
    /// Whether it leads its group of equal strings.
    pub leads: bool,
}

/// The tied strings of a reduced text in suffix order.
pub(crate) struct SuffixOrder<W: Word> {
    source: SortedSuffixes<W>,
    /// How many strings it has, at most.
    pub len: u64,
    name: W,
    rank: u64,
}

enum SortedSuffixes<W: Word> {
    /// `[name, tag]` in order.
    Listed(Box<StreamReader>, usize),
    /// Records of [`Unsampled`] and of [`Sampled`], each in order.
    Merged { unsampled: Box<Sorted<W, 5>>, sampled: Box<Sorted<W, 5>> },
}

/// A suffix at a position that three divides. The first two fields are its sort key.
struct Unsampled<W> {
    name: W,
    next_rank: W,
    next_name: W,
    /// The rank of the suffix two further on.
    second_rank: W,
    tag: W,
}

impl<W> Unsampled<W> {
    #[inline(always)]
    fn of([name, next_rank, next_name, second_rank, tag]: [W; 5]) -> Self {
        Self { name, next_rank, next_name, second_rank, tag }
    }
}

/// A suffix at any other position. Its record starts with its rank, shifted up past `is_class_two`.
struct Sampled<W> {
    is_class_two: bool,
    name: W,
    next_name: W,
    /// The rank of the next sampled suffix: one further on in class one, and two in class two.
    later_rank: W,
    tag: W,
}

impl<W: Word> Sampled<W> {
    #[inline(always)]
    fn of([key, name, next_name, later_rank, tag]: [W; 5]) -> Self {
        Self { is_class_two: key.get() & 1 == 1, name, next_name, later_rank, tag }
    }
}

impl<W: Word> SuffixOrder<W> {
    /// The bytes that it holds: at most half the workspace's.
    pub fn memory(&self) -> usize {
        match &self.source {
            SortedSuffixes::Listed(_, page) => *page,
            SortedSuffixes::Merged { unsampled, sampled } => unsampled.memory() + sampled.memory(),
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

impl<W: Word> SortedSuffixes<W> {
    #[inline(always)]
    fn next(&mut self) -> Result<Option<[W; 2]>> {
        let (unsampled, sampled) = match self {
            Self::Listed(sorted, _) => return sorted.next(),
            Self::Merged { unsampled, sampled } => (unsampled, sampled),
        };
        let heads = (unsampled.peek()?.map(Unsampled::of), sampled.peek()?.map(Sampled::of));
        let unsampled_first = match heads {
            (Some(a), Some(b)) if b.is_class_two => {
                (a.name, a.next_name, a.second_rank) < (b.name, b.next_name, b.later_rank)
            }
            (Some(a), Some(b)) => (a.name, a.next_rank) < (b.name, b.later_rank),
            (a, _) => a.is_some(),
        };
        Ok(if unsampled_first {
            unsampled.next()?.map(Unsampled::of).map(|suffix| [suffix.name, suffix.tag])
        } else {
            sampled.next()?.map(Sampled::of).map(|suffix| [suffix.name, suffix.tag])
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
        SortedSuffixes::Listed(Box::new(listed.drain()), work.scratch.stream_cost())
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
) -> Result<SortedSuffixes<W>> {
    let room = work.memory.saturating_sub(ranks.tied.memory() + 3 * work.scratch.stream_cost());
    let mut unsampled =
        Sorter::new(&work.scratch, LABEL, room / 3, work.threads, 2).expecting(len / 3);
    let mut sampled = Sorter::new(&work.scratch, LABEL, room - room / 3, work.threads, 1)
        .expecting(len - len / 3);
    let mut text = text.drain();
    let ([mut a, mut a_tag], mut b_rank) = (entry::<W>(&mut text)?, ranks.next(0)?);
    for position in (0..len).step_by(3) {
        // The names from `position` on are a, b, c, d and e.
        let [[b, b_tag], [c, c_tag], [d, d_tag]] =
            [entry::<W>(&mut text)?, entry(&mut text)?, entry(&mut text)?];
        let (c_rank, e_rank) = (ranks.next(1)?, ranks.next(0)?);
        // A suffix that starts with an untied name is placed by that name, and is not asked for.
        if a_tag != W::MAX {
            unsampled.push([a, b_rank, b, c_rank, a_tag])?;
        }
        if position + 1 < len && b_tag != W::MAX {
            sampled.push([W::of(b_rank.get() << 1), b, c, c_rank, b_tag])?;
        }
        if position + 2 < len && c_tag != W::MAX {
            sampled.push([W::of(c_rank.get() << 1 | 1), c, d, e_rank, c_tag])?;
        }
        (a, a_tag, b_rank) = (d, d_tag, e_rank);
        work.tick(position / 3, len / 3)?;
    }
    drop((text, ranks));
    let unsampled = Box::new(unsampled.finish_within(work.memory / 6)?);
    Ok(SortedSuffixes::Merged {
        unsampled,
        sampled: Box::new(sampled.finish_within(work.memory / 3)?),
    })
}
