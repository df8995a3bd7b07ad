//! The longest common extension of any two positions, however long it is.
//!
//! The difference cover gives a shift `h`, below the period, that puts both positions on samples.
//! If the inverse array is sparse, whole periods are added until it has both their ranks. The text
//! is compared that far. The rest is the LCP of two sampled suffixes: a range minimum between
//! their ranks.
//!
//! - **Blocks:** none of its own.
//! - **Reads:** at most 12 while a period fits a block: four of text, two of the inverse array,
//!   two leaves, two groups of leaf minima, and two long LCPs. A compressed index may compare eight
//!   blocks' worth of text on each side, in as many fewer reads as the text compresses.

use super::inverse::Inverse;
use super::tree::Tree;
use crate::Result;
use crate::cover::Cover;
use crate::ids::Position;
use crate::storage::fetch;
use crate::text::Text;

/// Most places differ soon, so the text is compared in pieces that double from this many symbols.
const FIRST_PIECE: u64 = 256;

/// The structures of one segment that answer the query.
#[derive(Clone, Copy)]
pub(crate) struct Lce<'a> {
    pub cover: &'a Cover,
    pub text: &'a Text,
    pub inverse: &'a Inverse,
    pub tree: &'a Tree,
}

impl Lce<'_> {
    /// The bits that agree from `a` and from `b` on. If they agree to the end of the text, the
    /// answer is at least that far, and no further than they agree in the zeros beyond.
    pub fn bits(&self, a: Position, b: Position) -> Result<u64> {
        let Self { cover, text, inverse, tree } = *self;
        let (len, width) = (text.shape().len, u64::from(text.shape().width));
        let room = len.saturating_sub(a.0.max(b.0));
        if a == b {
            return Ok(room * width);
        }
        let samples_at = |shift: u64| [a, b].map(|at| cover.next_sample(Position(at.0 + shift)));
        let shift = cover.meeting_shift(a, b);
        let shift = room.min(shift + cover.period() * inverse.periods_to_meet(samples_at(shift)));
        let mut done = 0;
        while done < shift {
            let (end, from) = (shift.min(2 * done + FIRST_PIECE), Position(b.0 + done));
            fetch([Position(a.0 + done), from].into_iter().map(|at| text.block(at)))?;
            let piece = text.packed(a.0 + done..a.0 + end)?;
            let shared = done * width + text.common_bits(from, &piece, 0..piece.len())?;
            if shared < end * width {
                return Ok(shared);
            }
            done = end;
        }
        if shift == room {
            return Ok(shift * width);
        }
        let samples = samples_at(shift);
        fetch(samples.into_iter().map(|sample| inverse.block(sample)))?;
        let rest = tree.min_lcp_bits(inverse.rank(samples[0])?, inverse.rank(samples[1])?)?;
        Ok(rest.saturating_add(shift * width))
    }
}
