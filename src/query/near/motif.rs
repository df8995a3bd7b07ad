//! A pattern whose positions may each allow several symbols.

use crate::text::Alphabet;

/// What a near search looks for, in bytes or token ids.
#[derive(Clone, Debug)]
pub(crate) struct Motif {
    /// The symbols that each position allows.
    pub positions: Vec<Vec<u32>>,
    /// How many positions may hold another symbol.
    pub mismatches: usize,
}

/// The same in the codes of one segment. A position whose symbols never occur allows none.
pub(super) struct CodedMotif {
    pub positions: Vec<Vec<u32>>,
    pub mismatches: usize,
    /// A bit for each code that a position allows, if no code is wider than this type.
    masks: Option<Vec<u64>>,
}

impl Motif {
    pub(super) fn encode(&self, alphabet: &Alphabet) -> CodedMotif {
        let encode = |symbols: &Vec<u32>| -> Vec<u32> {
            symbols.iter().filter_map(|&symbol| alphabet.code(symbol)).collect()
        };
        let positions: Vec<_> = self.positions.iter().map(encode).collect();
        let mask = |codes: &Vec<u32>| codes.iter().fold(0, |mask, code| mask | 1 << code);
        let is_narrow = alphabet.width() <= u64::BITS.ilog2();
        let masks = is_narrow.then(|| positions.iter().map(mask).collect());
        CodedMotif { positions, mismatches: self.mismatches, masks }
    }
}

impl CodedMotif {
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// The mismatches of `codes` against the positions from `first` on, unless they exceed `most`.
    #[inline]
    pub fn compare(&self, first: usize, codes: &[u32], most: usize) -> Option<usize> {
        let add =
            |sum: usize, differs: bool| Some(sum + usize::from(differs)).filter(|&sum| sum <= most);
        match &self.masks {
            Some(masks) => (codes.iter().zip(&masks[first..]))
                .try_fold(0, |sum, (code, mask)| add(sum, mask >> code & 1 == 0)),
            None => (codes.iter().zip(&self.positions[first..]))
                .try_fold(0, |sum, (code, allowed)| add(sum, !allowed.contains(code))),
        }
    }
}
