//! The tree's invariants, checked in one pass over its blocks.
//!
//! All that the sections say of each other is compared. The text is compared with an even spread
//! of leaves and keys only, since each costs a read of its own.

use super::lcps::LcpEncoder;
use super::node::Node;
use super::{LeafSummary, Tree};
use crate::Result;
use crate::ids::{Position, Rank, Sample};
use crate::storage::Section;
use crate::structures::balance::Balance;
use crate::text::{Text, bits};

/// About this many leaves, and keys of each level, are compared with the text.
const SPOT_CHECKS: u64 = 1024;
/// The most of an LCP that is compared with the text.
const SPOT_BITS: u64 = 1 << 16;
/// The mapped blocks are let go after this many leaves.
const RELEASE_EVERY: u64 = 256;

struct Checker<'a> {
    tree: &'a Tree,
    text: &'a Text,
    samples: Balance,
    /// What the leaf before says that it shares with this one.
    lcp_before: u64,
    long_lcps: u64,
    encoder: LcpEncoder,
}

fn require(holds: bool, section: &Section, block: u64, fault: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(section.corrupt(format!("in block {block}, {fault}"))) }
}

fn is_spot(number: u64, count: u64) -> bool {
    number.is_multiple_of(count.div_ceil(SPOT_CHECKS))
}

impl Tree {
    pub fn check(&self, text: &Text) -> Result<()> {
        let mut checker = Checker {
            tree: self,
            text,
            samples: Balance::default(),
            lcp_before: 0,
            long_lcps: 0,
            encoder: LcpEncoder::default(),
        };
        checker.node(self.layout.levels.len() - 1, 0)?;
        if !checker.samples.is_even() || checker.lcp_before != 0 {
            return Err(self.leaves.corrupt("the rows are not a permutation of the samples"));
        }
        if self.layout.long_blocks(checker.long_lcps, self.long.payload()) != self.long.blocks() {
            return Err(self.long.corrupt("it has blocks that no leaf uses"));
        }
        (0..self.layout.groups().next_power_of_two().ilog2() as usize)
            .try_for_each(|height| self.check_siblings(height))
    }

    /// Each run of `2^height` groups must know the minimum of the run that it is paired with.
    fn check_siblings(&self, height: usize) -> Result<()> {
        let (section, group) = (&self.minima.section, &self.minima.group);
        for first in (0..section.blocks()).step_by(2 << height) {
            let (mut least, mut claimed) = ([u64::MAX; 2], [None; 2]);
            for number in first..section.blocks().min(first + (2 << height)) {
                let (block, side) = (section.block(number)?, (number >> height & 1) as usize);
                let slots = 0..group.leaves.min(self.leaves() - number * group.leaves);
                least[side] = least[side].min(group.least(&block, slots));
                let sibling = group.sibling(&block, height);
                let agrees = *claimed[1 - side].get_or_insert(sibling) == sibling;
                require(agrees, section, number, "a minimum differs from its neighbour's")?;
            }
            let right = claimed[0].is_none() || claimed == least.map(Some);
            require(right, section, first, "the minimum of a run of groups is wrong")?;
            section.release();
        }
        Ok(())
    }
}

impl Checker<'_> {
    /// Returns the node's first sample, and its LCP with the next node's.
    fn node(&mut self, height: usize, number: u64) -> Result<(Sample, u64)> {
        let (tree, level) = (self.tree, &self.tree.layout.levels[height]);
        let place = level.first_block + number;
        let block = tree.inner.block(place)?;
        let (node, mut least) = (Node::new(level, number, &block), u64::MAX);
        for key in 0..level.keys_in(number) {
            let child = number * level.fanout as u64 + key as u64;
            let (first, lcp_bits) = match height.checked_sub(1) {
                Some(below) => self.node(below, child)?,
                None => self.leaf(child)?,
            };
            least = least.min(lcp_bits);
            let agrees = node.sample(key) == first
                && node.lcp_bits(key + 1) == lcp_bits.min(u32::MAX.into());
            require(agrees, &tree.inner, place, "a key differs from its child's first row")?;
            if is_spot(child, level.children) && node.lcp_bits(key) < u32::MAX.into() {
                let words = self.words(first, node.lcp_bits(key), level.snippet_words)?;
                require(
                    node.snippet(key).eq(words),
                    &tree.inner,
                    place,
                    "a key is not in the text",
                )?;
            }
        }
        Ok((node.sample(0), least))
    }

    fn leaf(&mut self, number: u64) -> Result<(Sample, u64)> {
        let (tree, leaf) = (self.tree, self.tree.leaf(number)?);
        let holds = |holds, fault| require(holds, &tree.leaves, number, fault);
        let ranks = leaf.ranks();
        for rank in ranks.clone() {
            self.samples.add(leaf.sample(Rank(rank)).0);
            self.samples.remove(rank);
        }
        let (mut lcps, mut again) = (Vec::new(), vec![0; tree.layout.samples_offset]);
        leaf.lcps(ranks.start..ranks.end + 1, u64::MAX, &mut lcps)?;
        holds(
            lcps.iter().all(|lcp| lcp >> tree.layout.lcp_bits == 0),
            "an LCP is longer than the text",
        )?;
        self.encoder.encode(&tree.layout, &lcps, &mut again);
        holds(
            leaf.block.starts_with(&again),
            "the guide or the codes do not follow from the LCPs",
        )?;
        holds(lcps[0] == self.lcp_before, "the first LCP differs from the leaf before's last")?;
        self.lcp_before = lcps[lcps.len() - 1];

        let first = leaf.sample(Rank(ranks.start));
        let lcp_bits = lcps[1..].iter().copied().min().unwrap_or(0);
        let (section, block) = tree.minima.block_of(number);
        let summary = LeafSummary { first, lcp_bits, long_start: self.long_lcps };
        require(
            tree.minima.summary(number)? == summary,
            section,
            block,
            "a leaf's record is wrong",
        )?;
        self.long_lcps += self.encoder.long.len() as u64;

        if is_spot(number, tree.leaves()) && lcps.len() > 2 {
            let second = leaf.sample(Rank(ranks.start + 1));
            holds(self.part_at(first, second, lcps[1])?, "the text contradicts an LCP")?;
            self.text.release();
        }
        if number.is_multiple_of(RELEASE_EVERY) {
            [&tree.leaves, &tree.inner, section, &tree.long].into_iter().for_each(Section::release);
        }
        Ok((first, lcp_bits))
    }

    /// Whether the suffix `a` sorts before `b`, and they part after `lcp_bits`.
    fn part_at(&self, a: Sample, b: Sample, lcp_bits: u64) -> Result<bool> {
        let from = lcp_bits.saturating_sub(SPOT_BITS);
        let (whole, rest) = (((lcp_bits - from) / 64) as usize, (lcp_bits - from) % 64);
        let (a, b) = (self.words(a, from, whole + 1)?, self.words(b, from, whole + 1)?);
        let parting = u64::from((a[whole] ^ b[whole]).leading_zeros());
        Ok(a[..whole] == b[..whole] && parting == rest && a[whole] < b[whole])
    }

    /// `count` words of a sampled suffix, from `depth` bits in.
    fn words(&self, sample: Sample, depth: u64, count: usize) -> Result<Vec<u64>> {
        let Position(at) = self.tree.cover.position(sample);
        let bit = at * u64::from(self.text.shape().width) + depth;
        let mut bytes = vec![0; 8 * count + bits::SLACK];
        self.text.read_packed(bit / 8, &mut bytes)?;
        Ok((0..count as u64).map(|word| bits::word(&bytes, bit % 8 + 64 * word)).collect())
    }
}
