//! Symbols as users know them: bytes or token ids.

use serde::Serialize;

/// What the symbols of an index are. Offsets and lengths count them.
///
/// ```
/// assert_eq!(coverdex::SymbolKind::U16.bytes(), 2);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SymbolKind {
    /// Bytes, which includes bases and amino acids.
    #[default]
    Byte,
    /// Token ids of 16 bits.
    U16,
    /// Token ids of 32 bits.
    U32,
}

impl SymbolKind {
    /// The bytes that one symbol takes in a file.
    pub fn bytes(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::U16 => 2,
            Self::U32 => 4,
        }
    }

    /// The largest symbol of this kind.
    pub(crate) fn max(self) -> u32 {
        u32::MAX >> (32 - 8 * self.bytes())
    }
}

/// A piece of text.
///
/// ```
/// use coverdex::Symbols;
///
/// assert_eq!(Symbols::from("né").len(), 3);
/// assert_eq!(Symbols::from(vec![464_u32, 3290]).len(), 2);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbols {
    /// Bytes, bases or amino acids.
    Bytes(Vec<u8>),
    /// Token ids.
    Tokens(Vec<u32>),
}

impl Symbols {
    /// The number of symbols.
    pub fn len(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Tokens(tokens) => tokens.len(),
        }
    }

    /// Whether there is no symbol.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl From<Vec<u8>> for Symbols {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Bytes(bytes)
    }
}

impl From<&[u8]> for Symbols {
    fn from(bytes: &[u8]) -> Self {
        Self::Bytes(bytes.to_vec())
    }
}

impl From<String> for Symbols {
    fn from(text: String) -> Self {
        Self::Bytes(text.into_bytes())
    }
}

impl From<&str> for Symbols {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

impl From<Vec<u32>> for Symbols {
    fn from(tokens: Vec<u32>) -> Self {
        Self::Tokens(tokens)
    }
}
