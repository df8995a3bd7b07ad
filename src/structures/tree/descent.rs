//! Searching for several keys at once, a level at a time, so that their reads go out together.
//!
//! The same order serves memory: each search takes one step and asks for the cache line of its
//! next, which arrives while the others take theirs.

use std::collections::VecDeque;
use std::ops::Range;

use super::node::{Node, Turn};
use super::{Key, Tree};
use crate::Result;
use crate::ids::{Position, Rank};
use crate::storage::{Block, Section, fetch, prefetch};
use crate::text::Text;

/// The most bytes of a block that are loaded ahead of their use.
const MAX_PREFETCH: usize = 256;
/// The searches by which a load from a leaf comes before its use.
const AHEAD: usize = 8;

/// The rows that start with a key, if any do.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Located {
    pub ranks: Range<u64>,
    /// If not, the rows are a blind search's: all of them start with the key, or no row does.
    pub verified: bool,
}

/// One path down the tree. A key has two once it is found to be a prefix of a node's key.
#[derive(Clone, Copy)]
struct Path {
    key: usize,
    /// The number of the node, or at last of the leaf, within its level.
    node: u64,
    goal: Goal,
}

#[derive(Clone, Copy)]
enum Goal {
    /// The key sorts strictly inside the node, and shares this much with its first row.
    Inside { matched: u64 },
    /// The next node's first row starts with the key, and this node's does not.
    Start,
    /// This node's first row starts with the key, and the next node's does not.
    End,
}

/// A search inside one node.
struct Visit<'a> {
    path: Path,
    block: Block<'a>,
    turn: Turn,
}

impl Tree {
    /// Finds each of `keys`, none of them empty. It reads one node a level for each, or two when
    /// the rows span leaves, and at most one stretch of text a level.
    pub fn search(&self, text: &Text, keys: &[Key]) -> Result<Vec<Located>> {
        let mut located = vec![Located { ranks: 0..0, verified: true }; keys.len()];
        if keys.is_empty() {
            return Ok(located);
        }
        let mut paths = Vec::with_capacity(2 * keys.len());
        let mut next = Vec::with_capacity(2 * keys.len());
        paths.extend((0..keys.len()).map(|key| Path {
            key,
            node: 0,
            goal: Goal::Inside { matched: 0 },
        }));
        for height in (0..self.layout.levels.len()).rev() {
            self.descend(height, text, keys, &paths, &mut next)?;
            std::mem::swap(&mut paths, &mut next);
            next.clear();
        }
        self.search_leaves(keys, &paths, &mut located)?;
        Ok(located)
    }

    /// The rows that start with each of `keys`, with blind results checked against the text.
    pub fn ranks(&self, text: &Text, keys: &[Key]) -> Result<Vec<Range<u64>>> {
        let verify = |(key, Located { ranks, verified }): (&Key, Located)| {
            if verified {
                return Ok(ranks);
            }
            let at = self.cover.position(self.sample(Rank(ranks.start))?);
            Ok(if key.common_bits(text, at, 0)? == key.bits() { ranks } else { 0..0 })
        };
        keys.iter().zip(self.search(text, keys)?).map(verify).collect()
    }

    /// Moves all `paths` through one inner level.
    fn descend(
        &self,
        height: usize,
        text: &Text,
        keys: &[Key],
        paths: &[Path],
        next: &mut Vec<Path>,
    ) -> Result<()> {
        let level = &self.layout.levels[height];
        // Below the root, a pattern is known to sort after the node's first key.
        let passed = usize::from(height + 1 < self.layout.levels.len());
        let lcp_bytes = if height == 0 { 4 * level.fanout } else { 0 };
        bring_in(&self.inner, paths.iter().map(|path| level.first_block + path.node), lcp_bytes)?;
        let mut enter = |path: Path, child: usize, goal| {
            next.push(Path { node: path.node * level.fanout as u64 + child as u64, goal, ..path });
        };
        let mut visits = Vec::with_capacity(paths.len());
        for &path in paths {
            let block = self.inner.block(level.first_block + path.node)?;
            let (node, bits) = (Node::new(level, path.node, &block), keys[path.key].bits());
            match path.goal {
                Goal::Start => enter(path, node.last_child_apart(bits), Goal::Start),
                Goal::End => enter(path, node.next_below(1, bits) - 1, Goal::End),
                Goal::Inside { matched } => {
                    visits.push(Visit { turn: node.skip(passed, matched), path, block });
                }
            }
        }
        // A word lists the searches that go on.
        for visits in visits.chunks_mut(64) {
            let mut busy = u64::MAX >> (64 - visits.len());
            while busy != 0 {
                let mut round = std::mem::take(&mut busy);
                while round != 0 {
                    let number = round.trailing_zeros();
                    let Visit { path, block, turn } = &mut visits[number as usize];
                    if let Turn::Compare { key, matched } = *turn {
                        *turn = Node::new(level, path.node, block).compare(
                            &keys[path.key],
                            key,
                            matched,
                        );
                    }
                    busy |= u64::from(matches!(turn, Turn::Compare { .. })) << number;
                    round &= round - 1;
                }
            }
        }

        // The suffix that an unsure search must read, and how much of it is known.
        let doubt = |Visit { path, block, turn }: &Visit| {
            let Turn::Unsure { key, known } = *turn else { return None };
            Some((key, self.cover.position(Node::new(level, path.node, block).sample(key)), known))
        };
        let width = u64::from(text.shape().width);
        let unread = visits.iter().filter_map(doubt).map(|(_, at, known)| at.0 + known / width);
        text.fetch(unread.map(Position), [])?;
        for visit in visits {
            let (path, pattern) = (visit.path, &keys[visit.path.key]);
            let turn = match doubt(&visit) {
                Some((key, at, known)) => {
                    let shared = pattern.common_bits(text, at, known)?;
                    Node::new(level, path.node, &visit.block).settle(pattern, key, shared)
                }
                None => visit.turn,
            };
            match turn {
                Turn::After { keys: keys @ 1.., matched } => {
                    enter(path, keys - 1, Goal::Inside { matched })
                }
                Turn::Prefix(keys) => {
                    if keys.start > 0 {
                        enter(path, keys.start - 1, Goal::Start);
                    }
                    enter(path, keys.end - 1, Goal::End);
                }
                // It sorts before the first key of all.
                _ => {}
            }
        }
        Ok(())
    }

    fn search_leaves(&self, keys: &[Key], paths: &[Path], located: &mut [Located]) -> Result<()> {
        fetch(paths.iter().map(|path| (&self.leaves, path.node)))?;
        // A leaf's front is asked for some steps before its guide is followed, and its codes as
        // many before they are searched. Asking for all at once would overflow the cache's sets,
        // since every block starts on the same one.
        let open = |path: &Path| {
            self.leaf(path.node).inspect(|leaf| {
                let front = 0..self.layout.codes_offset.min(MAX_PREFETCH);
                front.step_by(64).for_each(|at| prefetch(&leaf.block, at));
            })
        };
        let (mut opened, mut guided) =
            (VecDeque::with_capacity(AHEAD), VecDeque::with_capacity(AHEAD + 1));
        let mut unopened = paths.iter();
        for (number, path) in paths.iter().enumerate() {
            for later in unopened.by_ref().take(AHEAD - opened.len()) {
                opened.push_back(open(later)?);
            }
            let Some(leaf) = opened.pop_front() else { break };
            let (key, found) = (&keys[path.key], &mut located[path.key]);
            let Range { start, end } = leaf.ranks();
            match path.goal {
                Goal::Start => {
                    found.ranks.start =
                        leaf.range_start(Rank(end), key.bits())?.map_or(start, |r| r.0);
                }
                Goal::End => {
                    found.ranks.end = leaf.range_end(Rank(start), key.bits())?.map_or(end, |r| r.0);
                }
                Goal::Inside { .. } => {
                    let subtree = leaf.follow_guide(key);
                    guided.push_back((path.key, leaf, subtree));
                }
            }
            let due = if number + 1 == paths.len() { 0 } else { AHEAD };
            while guided.len() > due
                && let Some((key, leaf, subtree)) = guided.pop_front()
            {
                located[key] =
                    Located { ranks: leaf.blind_search(subtree, &keys[key])?, verified: false };
            }
        }
        Ok(())
    }
}

/// Fetches blocks, and has the processor load the first `bytes` of each.
#[inline]
fn bring_in(
    section: &Section,
    numbers: impl Iterator<Item = u64> + Clone,
    bytes: usize,
) -> Result<()> {
    for number in numbers.clone() {
        (0..bytes.min(MAX_PREFETCH)).step_by(64).for_each(section.prefetcher(number));
    }
    fetch(numbers.map(|number| (section, number)))
}
