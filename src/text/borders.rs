//! Raw matches that are no occurrences, because they hold a separator that ends a document.
//!
//! They exist only for patterns that [`super::Alphabet::may_cross`]. A query either filters the
//! raw matches with a [`Documents::cursor`], or subtracts [`count_crossing`], which
//! reads about one block of text for each document.

use super::{Documents, Packed, Text};
use crate::Result;
use crate::ids::Position;

/// How many raw matches of `pattern` start in the text and do not lie inside one document.
pub(crate) fn count_crossing(text: &Text, documents: &Documents, pattern: &Packed) -> Result<u64> {
    let shape = text.shape();
    let separators = || (0..pattern.len()).filter(|&at| pattern.code(at) == shape.separator);
    let matches = |at: u64, symbols: std::ops::Range<usize>| -> Result<bool> {
        let bits = symbols.len() as u64 * u64::from(shape.width);
        Ok(text.common_bits(Position(at), pattern, symbols)? == bits)
    };
    let (mut crossing, mut padding) = (0, 0);
    for document in 0..documents.count() {
        // Each match is counted at the first border that it holds.
        let span = documents.span(document)?;
        for at in separators().take_while(|&at| at as u64 <= span.end - span.start) {
            // The part from the border on comes first: it nearly always fails in that block.
            let found =
                matches(span.end, at..pattern.len())? && matches(span.end - at as u64, 0..at)?;
            crossing += u64::from(found);
        }
        padding = span.end + 1;
    }
    for start in padding..shape.len {
        crossing += u64::from(matches(start, 0..pattern.len())?);
    }
    Ok(crossing)
}
