//! A frame's Huffman code, with the codewords that a wavelet matrix needs (Claude, Navarro and
//! Ordóñez).
//!
//! The nodes of a depth are numbered in the order in which the matrix holds their rows. If a depth
//! has `k` inner nodes, the children of node `x` are `x` and `k + x`. The leaves of a depth come
//! after its inner nodes, by ascending symbol, so the rows that go on are always the first.

/// The values of the widest digit, and the mark of a row that drops out.
pub(super) const SYMBOLS: usize = 257;
/// The longest codeword, so that a length fits four bits.
pub(super) const MAX_DEPTH: usize = 15;

/// How many rows of a frame hold each symbol.
pub(super) type Histogram = [u16; SYMBOLS];

#[derive(Clone)]
pub(super) struct Code {
    /// The symbols that occur, ascending, each with the length of its codeword.
    pub lengths: Vec<(u16, u8)>,
    /// Bit `d` of a symbol's codeword is its turn at depth `d`.
    pub words: [u16; SYMBOLS],
    /// The inner nodes of each depth.
    pub inner: [u8; MAX_DEPTH + 1],
    /// The length of the longest codeword: zero if only one symbol occurs.
    pub depths: usize,
}

/// The codeword of the leaf `node` at depth `len`, given the `inner` nodes of each depth.
#[inline(always)]
pub(super) fn codeword(mut node: usize, len: usize, inner: impl Fn(usize) -> u8) -> u16 {
    let mut word = 0;
    for depth in (0..len).rev() {
        let inner = usize::from(inner(depth));
        let turn = node >= inner;
        (node, word) = (node - inner * usize::from(turn), word << 1 | u16::from(turn));
    }
    word
}

impl Code {
    /// The code with these `lengths`, unless they are not those of a full binary tree.
    pub fn with_lengths(lengths: Vec<(u16, u8)>) -> Option<Self> {
        let mut leaves = [0usize; MAX_DEPTH + 1];
        lengths.iter().for_each(|&(_, len)| leaves[usize::from(len)] += 1);
        let (mut inner, mut nodes) = ([0; MAX_DEPTH + 1], 1usize);
        for (inner, &leaves) in inner.iter_mut().zip(&leaves) {
            *inner = u8::try_from(nodes.checked_sub(leaves)?).ok()?;
            nodes = 2 * usize::from(*inner);
        }
        let depths = inner.iter().position(|&inner| inner == 0)?;
        let (mut words, mut next_leaf) = ([0; SYMBOLS], inner.map(usize::from));
        for &(symbol, len) in &lengths {
            let (symbol, len) = (usize::from(symbol), usize::from(len));
            words[symbol] = codeword(next_leaf[len], len, |depth| inner[depth]);
            next_leaf[len] += 1;
        }
        Some(Self { lengths, words, inner, depths })
    }

    /// Huffman's code for a histogram that is not empty. If that is too deep, rare symbols count
    /// as ever more frequent until it is not.
    pub fn huffman(histogram: &Histogram) -> Self {
        let occurring = (0..).zip(histogram).filter(|&(_, &count)| count > 0);
        let mut lengths: Vec<(u16, u8)> = occurring.map(|(symbol, _)| (symbol, 0)).collect();
        // Each key is a count, and then a place in `lengths`.
        let key = |(place, &(symbol, _)): (u32, &(u16, u8))| {
            u32::from(histogram[usize::from(symbol)]) << 16 | place
        };
        let mut keys: Vec<u32> = (0..).zip(&lengths).map(key).collect();
        keys.sort_unstable();
        let mut least_count = 1;
        loop {
            let depths = leaf_depths(keys.iter().map(|key| (key >> 16).max(least_count)));
            if usize::from(depths[0]) <= MAX_DEPTH {
                keys.iter()
                    .zip(depths)
                    .for_each(|(&key, len)| lengths[key as u16 as usize].1 = len);
                return Self::with_lengths(lengths).expect("Huffman's tree is full");
            }
            least_count *= 2;
        }
    }
}

/// The depth in Huffman's tree of each of the ascending `weights`. The first is the deepest.
fn leaf_depths(weights: impl ExactSizeIterator<Item = u32>) -> [u8; 2 * SYMBOLS] {
    // The leaves and then the inner nodes, which are made in ascending order too.
    let (leaves, mut nodes, mut parents) =
        (weights.len(), [u32::MAX; 2 * SYMBOLS], [0; 2 * SYMBOLS]);
    nodes.iter_mut().zip(weights).for_each(|(node, weight)| *node = weight);
    let (mut leaf, mut inner, end) = (0, leaves + 1, 2 * leaves);
    for parent in leaves + 1..end {
        let mut weight = 0;
        for _ in 0..2 {
            let takes_leaf = nodes[leaf] <= nodes[inner];
            let child = if takes_leaf { leaf } else { inner };
            (weight, parents[child]) = (weight + nodes[child], parent as u16);
            (leaf, inner) = (leaf + usize::from(takes_leaf), inner + usize::from(!takes_leaf));
        }
        nodes[parent] = weight;
    }
    let mut depths = [0; 2 * SYMBOLS];
    for node in (0..end - 1).rev().filter(|&node| node != leaves && leaves > 1) {
        depths[node] = depths[usize::from(parents[node])] + 1;
    }
    depths
}
