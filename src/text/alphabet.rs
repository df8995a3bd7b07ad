//! The map between the user's symbols and the codes of the packed text.
//!
//! Bytes get dense codes, in their own order, if those fit six bits, and otherwise stand for
//! themselves. Token ids always stand for themselves, in as many bits as the largest needs. The
//! separator's code is never zero. It is also a symbol's code if there is no other, or if that
//! saves a bit or a pass in a text of one document; see [`super::borders`] for what that costs.

use super::bits::SLACK;
use super::packed::{Packed, Packer};
use super::symbols::SymbolKind;
use crate::ids::bits_for;

/// The widest dense code. Seven bits would save an eighth and lose byte alignment.
const MAX_DENSE_WIDTH: u32 = 6;

/// What a table holds for a byte that does not occur.
const NO_CODE: u16 = 1 << 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alphabet {
    kind: SymbolKind,
    ignores_case: bool,
    width: u32,
    separator: u32,
    separator_is_symbol: bool,
    /// One more than the largest token id.
    token_limit: u64,
    /// A bit for each byte value that occurs.
    present: [u64; 4],
    /// The code of each byte, or [`NO_CODE`]; and the byte of each code.
    codes: Box<[u16; 256]>,
    bytes: Box<[u8; 256]>,
}

impl Alphabet {
    /// The number of values in [`Self::parameters`].
    pub const PARAMETERS: usize = 10;

    /// The alphabet of `documents` documents in which each byte occurs `counts` times. If case is
    /// ignored, the counts are those of the text in upper case.
    pub fn of_bytes(counts: &[u64; 256], documents: u64, ignores_case: bool) -> Self {
        let used: Vec<u64> = counts.iter().copied().filter(|&count| count > 0).collect();
        let size = used.len() as u32;
        // The last of the rarest, so that ties go to the separator that drafts are written with.
        let rarest = |counts: &[u64]| (1..counts.len()).rev().min_by_key(|&code| counts[code]);
        let (width, separator, separator_is_symbol) = match rarest(&used) {
            Some(code)
                if documents == 1 && size.is_power_of_two() && size <= 1 << MAX_DENSE_WIDTH =>
            {
                (size.ilog2(), code, true)
            }
            _ if size < 1 << MAX_DENSE_WIDTH => (bits_for(size.into()), used.len().max(1), false),
            _ => {
                let byte = rarest(counts).filter(|_| documents > 1).unwrap_or(0xFF);
                (8, byte, counts[byte] > 0)
            }
        };
        let mut alphabet = Self::bare(SymbolKind::Byte, width, separator as u32);
        alphabet.ignores_case = ignores_case;
        alphabet.separator_is_symbol = separator_is_symbol;
        for byte in (0..256).filter(|&byte| counts[byte] > 0) {
            alphabet.present[byte / 64] |= 1 << (byte % 64);
        }
        alphabet.with_tables()
    }

    /// The alphabet of token ids below `limit`, among which `unused` does not occur.
    pub fn of_tokens(kind: SymbolKind, limit: u64, documents: u64, unused: Option<u32>) -> Self {
        let full = limit > 1 && limit.is_power_of_two();
        let gap = unused.filter(|&token| token > 0 && u64::from(token) < limit);
        let mut alphabet = match gap {
            Some(token) if full => Self::bare(kind, limit.ilog2(), token),
            _ if full && (documents == 1 || limit > u32::MAX.into()) => Self {
                separator_is_symbol: true,
                ..Self::bare(kind, limit.ilog2(), (limit - 1) as u32)
            },
            _ => Self::bare(kind, bits_for(limit), u32::MAX >> (32 - bits_for(limit))),
        };
        alphabet.token_limit = limit;
        alphabet
    }

    fn bare(kind: SymbolKind, width: u32, separator: u32) -> Self {
        Self {
            kind,
            ignores_case: false,
            width,
            separator,
            separator_is_symbol: false,
            token_limit: 0,
            present: [0; 4],
            codes: Box::new([NO_CODE; 256]),
            bytes: Box::new([0; 256]),
        }
    }

    fn with_tables(mut self) -> Self {
        let used: Vec<u8> = (0..=u8::MAX).filter(|&byte| self.holds(byte)).collect();
        for (rank, byte) in used.into_iter().enumerate() {
            let code = if self.width == 8 { byte } else { rank as u8 };
            self.codes[usize::from(byte)] = code.into();
            self.bytes[usize::from(code)] = byte;
        }
        if self.ignores_case {
            self.codes.copy_within(usize::from(b'A')..=usize::from(b'Z'), usize::from(b'a'));
        }
        self
    }

    fn holds(&self, byte: u8) -> bool {
        self.present[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    /// What the text's header stores.
    pub fn parameters(&self) -> [u64; Self::PARAMETERS] {
        let [a, b, c, d] = self.present;
        let (kind, width) = (self.kind.bytes() as u64, self.width.into());
        let (folded, doubled) = (self.ignores_case.into(), self.separator_is_symbol.into());
        [kind, width, self.separator.into(), doubled, folded, self.token_limit, a, b, c, d]
    }

    /// The inverse of [`Self::parameters`], unless they contradict each other.
    pub fn from_parameters(parameters: &[u64]) -> Option<Self> {
        let &[kind, width, separator, doubled, folded, token_limit, a, b, c, d] = parameters else {
            return None;
        };
        let kinds = [SymbolKind::Byte, SymbolKind::U16, SymbolKind::U32];
        let kind = kinds.into_iter().find(|known| known.bytes() as u64 == kind)?;
        let (size, max_width) = match kind {
            SymbolKind::Byte => ([a, b, c, d].map(u64::count_ones).iter().sum::<u32>().into(), 8),
            _ => (token_limit, 32),
        };
        let valid = (1..=max_width).contains(&width)
            && (1..1 << width).contains(&separator)
            && size <= 1 << width;
        let alphabet = Self {
            ignores_case: folded != 0,
            separator_is_symbol: doubled != 0,
            token_limit,
            present: [a, b, c, d],
            ..Self::bare(kind, width as u32, separator as u32)
        };
        valid.then(|| alphabet.with_tables())
    }

    pub fn kind(&self) -> SymbolKind {
        self.kind
    }

    /// Whether `a` to `z` have the codes of `A` to `Z`.
    pub fn ignores_case(&self) -> bool {
        self.ignores_case
    }

    /// Bits in a code.
    pub fn width(&self) -> u32 {
        self.width
    }

    pub fn separator(&self) -> u32 {
        self.separator
    }

    /// Whether the separator's code also occurs inside documents.
    pub fn separator_is_symbol(&self) -> bool {
        self.separator_is_symbol
    }

    /// Whether a raw match of `pattern` can lie partly outside a document.
    pub fn may_cross(&self, pattern: &Packed) -> bool {
        self.separator_is_symbol && pattern.contains(self.separator)
    }

    /// The code of a byte or token id, unless it cannot occur in the text.
    #[inline]
    pub fn code(&self, symbol: u32) -> Option<u32> {
        if self.kind != SymbolKind::Byte {
            let reserved = symbol == self.separator && !self.separator_is_symbol;
            return (u64::from(symbol) < self.token_limit && !reserved).then_some(symbol);
        }
        self.codes.get(symbol as usize).filter(|&&code| code != NO_CODE).map(|&code| code.into())
    }

    /// A pattern of bytes or token ids in codes, unless it cannot occur in the text.
    pub fn encode<S: Copy + Into<u32>>(&self, symbols: &[S]) -> Option<Packed> {
        let codes = symbols.iter().map_while(|&symbol| self.code(symbol.into()));
        Some(Packed::new(self.width, codes)).filter(|packed| packed.len() == symbols.len())
    }

    /// [`Self::encode`] for an alphabet of bytes, in bulk.
    pub fn encode_bytes(&self, symbols: &[u8]) -> Option<Packed> {
        let mut packer = Packer::default();
        packer.bytes.reserve(symbols.len() * self.width as usize / 8 + 2 * SLACK);
        let all_occur = if self.width == 8 {
            packer.push_bytes(symbols);
            if self.ignores_case {
                packer.bytes.make_ascii_uppercase();
            }
            let codes = symbols.iter().map(|&byte| self.codes[usize::from(byte)]);
            self.present == [u64::MAX; 4] || codes.fold(0, |all, code| all | code) < NO_CODE
        } else {
            self.pack_dense(symbols, &mut packer)
        };
        all_occur.then(|| Packed::from_bytes(self.width, packer.finish(), symbols.len()))
    }

    /// Appends the codes of bytes, in an alphabet of dense codes. Says whether all have one.
    pub fn pack_dense(&self, symbols: &[u8], packer: &mut Packer) -> bool {
        let (codes, width, mut all) = (&*self.codes, self.width, 0);
        let mut code = |byte: u8| {
            all |= codes[usize::from(byte)];
            codes[usize::from(byte)] as u8
        };
        let (eights, rest) = symbols.as_chunks::<8>();
        packer.push_eights(
            width,
            eights.iter().map(|eight| {
                eight.iter().fold(0, |word, &byte| word << width | u64::from(code(byte)))
            }),
        );
        rest.iter().for_each(|&byte| packer.push(code(byte).into(), width));
        all < NO_CODE
    }

    /// The byte that a code stands for: in upper case, if case is ignored.
    #[inline]
    pub fn byte(&self, code: u32) -> u8 {
        self.bytes[code as usize % 256]
    }
}
