//! Searching for several keys at once, a level at a time, so that their reads go out together.

use std::ops::Range;

use super::node::{Node, Turn};
use super::{Key, Level, Tree};
use crate::Result;
use crate::ids::{Position, Rank};
use crate::storage::fetch;
use crate::text::Text;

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

/// A search that waits for the text.
struct Doubt {
    path: Path,
    key: usize,
    known: u64,
    at: Position,
}

impl Tree {
    /// Finds each of `keys`, none of them empty. It reads one node a level for each, or two when
    /// the rows span leaves, and at most one stretch of text a level.
    pub fn search(&self, text: &Text, keys: &[Key]) -> Result<Vec<Located>> {
        let mut located = vec![Located { ranks: 0..0, verified: true }; keys.len()];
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
        let mut doubts = Vec::new();
        fetch(paths.iter().map(|path| (&self.inner, level.first_block + path.node)))?;
        for &path in paths {
            let block = self.inner.block(level.first_block + path.node)?;
            let (node, pattern) = (Node::new(level, path.node, &block), &keys[path.key]);
            let mut enter = |child, goal| self.enter(height, path, child, goal, next);
            match path.goal {
                Goal::Start => enter(node.last_child_apart(pattern.bits()), Goal::Start),
                Goal::End => enter(node.next_below(1, pattern.bits()) - 1, Goal::End),
                Goal::Inside { matched } => match node.search(pattern, passed, matched) {
                    Turn::Unsure { key, known } => {
                        let at = self.cover.position(node.sample(key));
                        doubts.push(Doubt { path, key, known, at });
                    }
                    turn => take(turn, enter),
                },
            }
        }
        if doubts.is_empty() {
            return Ok(());
        }
        let width = u64::from(text.shape().width);
        let unread = |doubt: &Doubt| Position(doubt.at.0 + doubt.known / width);
        fetch(doubts.iter().map(|doubt| (text.section(), text.block_of(unread(doubt)))))?;
        for Doubt { path, key, known, at } in doubts {
            let pattern = &keys[path.key];
            let shared = pattern.common_bits(text, at, known)?;
            let block = self.inner.block(level.first_block + path.node)?;
            let turn = Node::new(level, path.node, &block).settle(pattern, key, shared);
            take(turn, |child, goal| self.enter(height, path, child, goal, next));
        }
        Ok(())
    }

    #[inline]
    fn enter(&self, height: usize, path: Path, child: usize, goal: Goal, next: &mut Vec<Path>) {
        let levels: &[Level] = &self.layout.levels;
        let node = path.node * levels[height].fanout as u64 + child as u64;
        match height.checked_sub(1) {
            Some(below) => (0..4 * levels[below].fanout).step_by(64).for_each(|offset| {
                self.inner.prefetch_line(levels[below].first_block + node, offset);
            }),
            None => [0, 64].into_iter().for_each(|offset| self.leaves.prefetch_line(node, offset)),
        }
        next.push(Path { key: path.key, node, goal });
    }

    fn search_leaves(&self, keys: &[Key], paths: &[Path], located: &mut [Located]) -> Result<()> {
        fetch(paths.iter().map(|path| (&self.leaves, path.node)))?;
        let mut guided = Vec::with_capacity(keys.len());
        for path in paths {
            let (leaf, key, found) =
                (self.leaf(path.node)?, &keys[path.key], &mut located[path.key]);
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
                    leaf.prefetch(&subtree);
                    guided.push((path.key, leaf, subtree));
                }
            }
        }
        for (key, leaf, subtree) in guided {
            located[key] =
                Located { ranks: leaf.blind_search_in(subtree, &keys[key])?, verified: false };
        }
        Ok(())
    }
}

/// Enters the children that a turn leads to. Before the first key of all there are none.
#[inline]
fn take(turn: Turn, mut enter: impl FnMut(usize, Goal)) {
    match turn {
        Turn::After { keys: 0, .. } | Turn::Unsure { .. } => {}
        Turn::After { keys, matched } => enter(keys - 1, Goal::Inside { matched }),
        Turn::Prefix(keys) => {
            if keys.start > 0 {
                enter(keys.start - 1, Goal::Start);
            }
            enter(keys.end - 1, Goal::End);
        }
    }
}
