//! Prints a span of a document, however long.

use std::io::Write;
use std::ops::Range;

use coverdex::{Index, SymbolKind, Symbols};

use super::escape::{Escape, Escaper};
use super::write_number;
use crate::failure::Result;

/// The most symbols that are extracted at once.
pub const CHUNK: u64 = 64 << 10;

/// Extracts `span` a chunk at a time.
pub fn chunks(
    index: &Index,
    document: u64,
    span: Range<u64>,
) -> impl Iterator<Item = coverdex::Result<Symbols>> {
    let end = span.end;
    span.step_by(CHUNK as usize).map(move |at| index.extract(document, at..end.min(at + CHUNK)))
}

/// Writes escaped text, or decimal token ids. As JSON, that is a string or an array.
pub fn write(
    out: &mut impl Write,
    index: &Index,
    document: u64,
    span: Range<u64>,
    escape: Escape,
) -> Result<()> {
    let is_text = index.kind() == SymbolKind::Byte || index.has_tokenizer();
    let (open, between, close) = match (escape, is_text) {
        (Escape::Json, true) => ("\"", "", "\""),
        (Escape::Json, _) => ("[", ",", "]"),
        _ => ("", " ", ""),
    };
    out.write_all(open.as_bytes())?;
    let mut escaper = Escaper::new(escape);
    let mut before = "";
    for chunk in chunks(index, document, span) {
        match chunk? {
            Symbols::Bytes(bytes) => escaper.write(out, &bytes)?,
            Symbols::Tokens(ids) if is_text => escaper.write(out, &index.decode(&ids)?)?,
            Symbols::Tokens(tokens) => {
                for token in tokens {
                    out.write_all(std::mem::replace(&mut before, between).as_bytes())?;
                    write_number(out, token.into())?;
                }
            }
        }
    }
    escaper.finish(out)?;
    Ok(out.write_all(close.as_bytes())?)
}
