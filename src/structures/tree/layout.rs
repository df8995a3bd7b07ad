//! Every size and offset in the tree's four sections, worked out from the block and the text.

use crate::cover::Cover;
use crate::ids::{Position, bits_for};
use crate::storage::{Folder, PLAIN};
use crate::text::Shape;

/// The words of key that an entry of the lowest inner level carries. Higher levels carry twice
/// as many, since their neighbouring keys have less in common.
pub(crate) const SNIPPET_WORDS: usize = 3;
/// A leaf's guide has one node for this many bytes of block.
const BYTES_PER_GUIDE_NODE: usize = 128;
/// Row numbers and the codes of long LCPs must fit 16 bits, and leave most codes to short LCPs.
const MAX_LEAF_ROWS: usize = 1 << 14;

/// The encoding of `leaves` and `long-lcps` in which an LCP is its rank among the leaf's.
pub(super) const RANKED: u32 = 1;
/// The leaves of larger blocks have far more distinct LCPs than a byte can number.
const MAX_RANKED_BLOCK: usize = 8 << 10;
pub(super) const TABLE_HEADER_BYTES: usize = 8;
/// A ranked leaf's table takes an eighth of a small block. This much fills four cache lines with
/// the header and the guide, in a block of 4 KiB.
const MAX_TABLE_BYTES: usize = 152;

#[derive(Clone, Debug)]
pub(crate) struct TreeLayout {
    /// That of `leaves` and `long-lcps`.
    pub encoding: u32,
    /// The number of samples, `m`.
    pub rows: u64,
    pub leaves: u64,
    pub leaf_rows: usize,
    pub guide_nodes: usize,
    /// Where a leaf's LCP codes begin, after the guide and any table, and where its samples do.
    pub codes_offset: usize,
    pub samples_offset: usize,
    /// Plain codes below this are LCPs.
    pub first_long_code: u16,
    pub sample_bits: u32,
    pub lcp_bits: u32,
    /// The width of a place in the list of long LCPs.
    pub long_start_bits: u32,
    /// The entries in a block of plain long LCPs.
    pub longs_per_block: u64,
    /// Room for the minima beside a group's path to the root.
    pub sibling_slots: usize,
    pub group_leaves: u64,
    /// The inner levels, lowest first. The last is the root.
    pub levels: Vec<InnerLevel>,
}

/// One level of inner nodes. Node `i` has the children from `i * fanout` on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InnerLevel {
    pub first_block: u64,
    pub children: u64,
    pub fanout: usize,
    pub snippet_words: usize,
    pub sample_bytes: usize,
}

impl InnerLevel {
    pub fn nodes(&self) -> u64 {
        self.children.div_ceil(self.fanout as u64)
    }

    /// The keys in `node`, one for each child.
    pub fn keys_in(&self, node: u64) -> usize {
        (self.children - node * self.fanout as u64).min(self.fanout as u64) as usize
    }
}

impl TreeLayout {
    /// The layout of a new tree in `folder`.
    pub fn for_folder(folder: &Folder, cover: &Cover, shape: Shape) -> Self {
        let is_ranked = folder.compresses() && folder.block_size() <= MAX_RANKED_BLOCK;
        Self::new(folder.payload(), cover, shape, if is_ranked { RANKED } else { PLAIN })
    }

    pub fn new(payload: usize, cover: &Cover, shape: Shape, encoding: u32) -> Self {
        let rows = cover.next_sample(Position(shape.len)).0;
        let sample_bits = bits_for(rows.saturating_sub(1));
        let guide_nodes = payload.div_ceil(BYTES_PER_GUIDE_NODE);
        let table_bytes = TABLE_HEADER_BYTES + (payload / 64 * 8).min(MAX_TABLE_BYTES);
        let (code_bytes, table_bytes) = if encoding == RANKED { (1, table_bytes) } else { (2, 0) };
        let codes_offset = (code_bytes + 2) * guide_nodes + table_bytes;
        let room = 8 * (payload - codes_offset - code_bytes);
        let leaf_rows = (room / (sample_bits as usize + 8 * code_bytes)).min(MAX_LEAF_ROWS);
        let leaves = rows.div_ceil(leaf_rows as u64);
        let lcp_bits = bits_for(shape.len * u64::from(shape.width));
        let long_start_bits = bits_for(rows + leaves);
        let sibling_slots = bits_for(leaves) as usize;
        let group_room = 8 * payload - sibling_slots * lcp_bits as usize;
        Self {
            encoding,
            codes_offset,
            samples_offset: codes_offset + code_bytes * (leaf_rows + 1),
            rows,
            leaves,
            leaf_rows,
            guide_nodes,
            first_long_code: u16::MAX - (leaf_rows as u16 + 1),
            sample_bits,
            lcp_bits,
            long_start_bits,
            longs_per_block: 8 * payload as u64 / u64::from(lcp_bits),
            sibling_slots,
            group_leaves: group_room as u64 / u64::from(sample_bits + lcp_bits + long_start_bits),
            levels: levels(payload, leaves, sample_bits.div_ceil(8) as usize),
        }
    }

    /// The rows in `leaf`. Only the last leaf is short.
    pub fn rows_in(&self, leaf: u64) -> usize {
        (self.rows - leaf * self.leaf_rows as u64).min(self.leaf_rows as u64) as usize
    }

    #[inline]
    pub fn is_ranked(&self) -> bool {
        self.encoding == RANKED
    }

    /// Where a ranked leaf's table begins: after the guide's codes and rows.
    #[inline]
    pub fn table_offset(&self) -> usize {
        3 * self.guide_nodes
    }

    /// The blocks that so many entries of long LCPs fill.
    pub fn long_blocks(&self, entries: u64, payload: usize) -> u64 {
        match self.is_ranked() {
            true => (8 * entries).div_ceil(payload as u64),
            false => entries.div_ceil(self.longs_per_block),
        }
    }

    /// What the header of each section stores.
    pub fn parameters(&self) -> [u64; 1] {
        [self.rows]
    }

    pub fn groups(&self) -> u64 {
        self.leaves.div_ceil(self.group_leaves)
    }

    pub fn inner_blocks(&self) -> u64 {
        self.levels.last().map_or(0, |root| root.first_block + 1)
    }
}

fn levels(payload: usize, leaves: u64, sample_bytes: usize) -> Vec<InnerLevel> {
    let mut levels: Vec<InnerLevel> = Vec::new();
    let (mut first_block, mut children) = (0, leaves);
    while children > u64::from(!levels.is_empty()) {
        let snippet_words = if levels.is_empty() { SNIPPET_WORDS } else { 2 * SNIPPET_WORDS };
        let fanout = (payload - 4) / (4 + sample_bytes + 8 * snippet_words);
        let level = InnerLevel { first_block, children, fanout, snippet_words, sample_bytes };
        (first_block, children) = (first_block + level.nodes(), level.nodes());
        levels.push(level);
    }
    levels
}
