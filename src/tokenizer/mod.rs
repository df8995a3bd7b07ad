//! A model's `tokenizer.json`: stored with an index, and applied to texts of any length.

mod file;
#[cfg(feature = "tokenizer")]
mod model;
#[cfg(not(feature = "tokenizer"))]
#[path = "no_model.rs"]
mod model;
mod pieces;

pub(crate) use self::file::{StoredTokenizer, TokenizerFile};
pub(crate) use self::model::Tokenizer;
pub(crate) use self::pieces::{Cutter, PIECE_BYTES, Piece, Splicer};

/// A token's id, and the byte of the encoded text at which it starts.
type Token = (u32, usize);
