//! The shifted trie, the paper's `T_Y`: every summary suffix without its first 1 to `g` symbols.
//!
//! It is a string B-tree whose nodes are bare Patricia tries: a position and an LCP for each key.
//!
//! - **Blocks:** one fenced table in the section `shifted`, a node in each block.
//! - **Reads:** a node a level, and one comparison with the text for each.
//! - **Size:** about 7 bytes for each shifted suffix.

use super::marked::Locus;
use super::table::Table;
use crate::Result;
use crate::ids::Position;

/// A string that is searched for, which may be too long to hold.
pub(crate) trait Probe {
    /// Its length in bits.
    fn bits(&self) -> u64;

    /// The bit at `depth`, which is below [`Self::bits`].
    fn bit(&self, depth: u64) -> Result<bool>;

    /// The bits that it shares with the suffix `at`.
    fn common_bits(&mut self, at: Position) -> Result<u64>;

    /// The blind search of a Patricia trie, given as the LCPs of its neighbouring strings. It looks
    /// only at the bits on which the trie branches, and returns a string that shares the most with
    /// the probe.
    fn blind_choice(&self, depths: &[u64]) -> Result<usize> {
        // A branch at `hidden_from` or deeper lies in a right subtree that the search turned away from.
        let (mut choice, mut hidden_from) = (0, self.bits());
        for (split, &depth) in depths.iter().enumerate() {
            if depth < hidden_from {
                (choice, hidden_from) =
                    if self.bit(depth)? { (split + 1, self.bits()) } else { (choice, depth) };
            }
        }
        Ok(choice)
    }
}

/// Where a probe falls among the keys of one Patricia trie.
pub(super) struct BlindSearch {
    /// A key that shares the most with it, and the bits that they share.
    pub nearest: usize,
    pub shared: u64,
    /// The keys that are smaller. It sorts before those that it is a prefix of.
    pub smaller: usize,
}

impl BlindSearch {
    /// Takes one comparison with the text. `depths` are the LCPs of neighbouring keys.
    pub fn find(
        probe: &mut dyn Probe,
        depths: &[u64],
        position: impl Fn(usize) -> Position,
    ) -> Result<Self> {
        let nearest = probe.blind_choice(depths)?;
        let shared = probe.common_bits(position(nearest))?;
        // Keys that agree with the nearest beyond `shared` bits all sort on the same side of the
        // probe. If the probe is a prefix of the nearest, that is the first key that it starts.
        let stays = |&&depth: &&u64| depth > shared;
        let smaller = if shared == probe.bits() {
            nearest
        } else if probe.bit(shared)? {
            nearest + 1 + depths[nearest..].iter().take_while(stays).count()
        } else {
            nearest - depths[..nearest].iter().rev().take_while(stays).count()
        };
        Ok(Self { nearest, shared, smaller })
    }
}

/// A record is the position of a suffix, and its LCP with the suffix before.
pub(super) struct ShiftedTrie(pub Table<2>);

impl ShiftedTrie {
    /// Where `probe` falls among the suffixes. It sorts before those that it is a prefix of.
    pub fn locus(&self, probe: &mut dyn Probe) -> Result<Locus> {
        let (mut locus, mut node) = (Locus::default(), 0);
        for level in (0..self.0.layout.height()).rev() {
            let keys = self.0.node(level, node)?;
            let lcps: Vec<u64> = keys.iter().map(|&[_, lcp]| lcp).collect();
            let BlindSearch { nearest, shared, smaller } =
                BlindSearch::find(probe, &lcps[1..], |key| Position(keys[key][0]))?;
            let across = lcps.get(smaller).map(|&lcp| lcp.min(shared));
            if smaller > nearest {
                (locus.left_bits, locus.right_bits) = (Some(shared), across.or(locus.right_bits));
            } else {
                (locus.left_bits, locus.right_bits) =
                    (across.filter(|_| smaller > 0), Some(shared));
            }
            if smaller == 0 {
                return Ok(locus);
            }
            locus.boundary = node * self.0.layout.per_block() + smaller as u64;
            node = locus.boundary - 1;
        }
        Ok(locus)
    }
}
