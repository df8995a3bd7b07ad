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

    /// Of the sorted strings whose neighbours part at `depths`, the index of one that shares the
    /// most with it. It looks only at the bits on which the walk turns.
    fn blind_choice(&self, depths: &[u64]) -> Result<usize> {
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

/// A record is a position, and the LCP with the record before.
pub(super) struct ShiftedTrie(pub Table<2>);

impl ShiftedTrie {
    /// Where `probe` falls among the suffixes. It sorts before those that it is a prefix of.
    pub fn locus(&self, probe: &mut dyn Probe) -> Result<Locus> {
        let (mut locus, mut node) = (Locus::default(), 0);
        for level in (0..self.0.layout.height()).rev() {
            let keys = self.0.node(level, node)?;
            let lcps: Vec<u64> = keys.iter().map(|&[_, lcp]| lcp).collect();
            let choice = probe.blind_choice(&lcps[1..])?;
            let shared = probe.common_bits(Position(keys[choice][0]))?;
            // The probe passes on one side of all the keys that stay with the choice where it
            // turns off. If it never does, the choice is the first key that starts with it.
            let smaller = if shared < probe.bits() && probe.bit(shared)? {
                choice + 1 + lcps[choice + 1..].iter().take_while(|&&lcp| lcp > shared).count()
            } else {
                let kept = (shared + 1).min(probe.bits());
                choice - lcps[1..=choice].iter().rev().take_while(|&&lcp| lcp >= kept).count()
            };
            let across = lcps.get(smaller).map(|&lcp| lcp.min(shared));
            if smaller > choice {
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
