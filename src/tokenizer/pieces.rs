//! Tokenizing a long text in pieces, with the tokens that the whole would have.
//!
//! A tokenizer needs about a hundred bytes for each of its input, and only it knows where a text
//! may be cut. So pieces overlap. In the middle of an overlap the earlier piece has the true start
//! behind it, and the later one the true continuation ahead. Where both give the same tokens at the
//! same places, they are spliced. They can differ in a long run, whose tokens depend on where it
//! starts: the later piece is then encoded again from one of the earlier one's tokens, and failing
//! that the two are encoded as one.

use super::{Token, Tokenizer};
use crate::{Error, ErrorKind, Result};

/// The length of a piece, and of what it shares with the one before.
pub(crate) const PIECE_BYTES: usize = 16 << 10;
const OVERLAP_BYTES: usize = 1 << 10;
/// The longest text that is encoded as one.
const MAX_JOINED_BYTES: usize = 256 << 10;

/// A part of a text.
pub(crate) struct Piece {
    text: String,
    /// The bytes at its start that end the piece before it too.
    overlap: usize,
    /// Whether the text ends with it.
    pub is_last: bool,
    tokens: Vec<Token>,
}

impl Piece {
    pub fn len(&self) -> usize {
        self.text.len()
    }

    /// The slow step, which threads can take side by side.
    pub fn encode(&mut self, tokenizer: &Tokenizer) -> Result<()> {
        let is_whole = self.is_last && self.overlap == 0;
        self.tokens = tokenizer.tokens(&self.text, !is_whole)?;
        Ok(())
    }

    /// The number of the first token that starts at or after `byte`.
    fn token_at(&self, byte: usize) -> usize {
        self.tokens.partition_point(|&(_, start)| start < byte)
    }

    /// The numbers, here and in `next`, of the first token in the middle half of their overlap, if
    /// all tokens that start there agree.
    fn junction(&self, next: &Self) -> Option<(usize, usize)> {
        let (shift, middle) = (self.len() - next.overlap, next.overlap / 4..next.overlap / 4 * 3);
        let own = self.token_at(shift + middle.start)..self.token_at(shift + middle.end);
        let other = next.token_at(middle.start)..next.token_at(middle.end);
        let shifted =
            next.tokens.get(other.clone())?.iter().map(|&(id, start)| (id, shift + start));
        // Where no token starts, the text may be blanks that have none, or inside a long one.
        let is_clear = !own.is_empty()
            || self.text.as_bytes()[shift..].trim_ascii().is_empty()
                && own.end == self.tokens.len()
                && other.start == 0;
        (is_clear && shifted.eq(self.tokens.get(own.clone())?.iter().copied()))
            .then_some((own.start, other.start))
    }
}

/// Cuts texts into pieces as they arrive.
#[derive(Default)]
pub(crate) struct Cutter {
    text: String,
    overlap: usize,
}

impl Cutter {
    pub fn push(
        &mut self,
        mut text: &str,
        pieces: &mut impl FnMut(Piece) -> Result<()>,
    ) -> Result<()> {
        while self.text.len() + text.len() > PIECE_BYTES {
            let (head, rest) = text.split_at(boundary_before(text, PIECE_BYTES - self.text.len()));
            self.text.push_str(head);
            text = rest;
            let shared = self.text[boundary_before(&self.text, self.text.len() - OVERLAP_BYTES)..]
                .to_owned();
            let full = std::mem::replace(self, Self { overlap: shared.len(), text: shared });
            pieces(full.into_piece(false))?;
        }
        self.text.push_str(text);
        Ok(())
    }

    /// The last piece of a text. The next push starts another.
    pub fn finish(&mut self) -> Piece {
        std::mem::take(self).into_piece(true)
    }

    fn into_piece(self, is_last: bool) -> Piece {
        Piece { text: self.text, overlap: self.overlap, is_last, tokens: Vec::new() }
    }
}

/// The last start of a character at or before `byte`.
fn boundary_before(text: &str, byte: usize) -> usize {
    (0..=byte).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// Joins the tokens of encoded pieces, which come in order.
#[derive(Default)]
pub(crate) struct Splicer {
    /// The last piece, and how many of its tokens are out or belong to the piece before.
    held: Option<(Piece, usize)>,
}

impl Splicer {
    /// Appends the ids that are settled to `ids`. After a text's last piece, all are.
    pub fn push(&mut self, tokenizer: &Tokenizer, piece: Piece, ids: &mut Vec<u32>) -> Result<()> {
        let (piece, first) = match self.held.take() {
            Some((held, first)) => splice(tokenizer, (held, first), piece, ids)?,
            None => (piece, 0),
        };
        if piece.is_last {
            ids.extend(piece.tokens[first..].iter().map(|token| token.0));
        } else {
            self.held = Some((piece, first));
        }
        Ok(())
    }
}

/// Gives out the tokens of `held` from `first` up to a junction. Returns the piece that goes on
/// from there, and its first token that is not out.
fn splice(
    tokenizer: &Tokenizer,
    (mut held, first): (Piece, usize),
    mut next: Piece,
    ids: &mut Vec<u32>,
) -> Result<(Piece, usize)> {
    let shift = held.len() - next.overlap;
    if held.junction(&next).is_none()
        && let Some(&(_, start)) = held.tokens.get(held.token_at(shift))
        && let Some(text) =
            next.text.get(start - shift..).filter(|_| start - shift < next.overlap / 2)
    {
        next = Piece { text: text.to_owned(), overlap: next.overlap - (start - shift), ..next };
        next.encode(tokenizer)?;
    }
    if let Some((own, other)) = held.junction(&next).filter(|&(own, _)| own >= first) {
        ids.extend(held.tokens[first..own].iter().map(|token| token.0));
        return Ok((next, other));
    }
    let passed = held.tokens[..first].to_vec();
    held.text.push_str(&next.text[next.overlap..]);
    held.is_last = next.is_last;
    if held.len() <= MAX_JOINED_BYTES {
        held.encode(tokenizer)?;
        if held.tokens.starts_with(&passed) {
            return Ok((held, first));
        }
    }
    let fault = format!("the tokenizer leaves no place to cut it within {MAX_JOINED_BYTES} bytes");
    Err(Error::new(ErrorKind::InvalidInput, fault)
        .advise("tokenize it beforehand, and give its ids"))
}

impl Tokenizer {
    /// The ids of a text of any length, with no special tokens added.
    pub fn encode(&self, text: &str) -> Result<Vec<u32>> {
        let (mut cutter, mut splicer, mut ids) =
            (Cutter::default(), Splicer::default(), Vec::new());
        let mut take = |mut piece: Piece| {
            piece.encode(self)?;
            splicer.push(self, piece, &mut ids)
        };
        cutter.push(text, &mut take)?;
        take(cutter.finish())?;
        Ok(ids)
    }
}
