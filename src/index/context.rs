//! The text around a hit.

use std::ops::Range;

use super::open::Index;
use crate::Result;
use crate::text::{SymbolKind, Symbols};

/// The most bytes of a UTF-8 character that lie on one side of a cut through it.
const MAX_CUT_BYTES: u64 = 3;

impl Index {
    /// A span of a document with `reach` more symbols on each side, as far as the document goes.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["日本語 cat"]), folder.path())?;
    /// let index = Index::open(folder.path())?;
    /// let hit = index.locate("cat")?.next().unwrap()?;
    /// let span = index.context(hit.document, hit.start..hit.end, 3)?;
    /// assert_eq!(span, 7..13);
    /// let span = index.whole_characters(hit.document, span)?;
    /// assert_eq!(index.extract(hit.document, span)?, "語 cat".into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn context(&self, document: u64, span: Range<u64>, reach: u64) -> Result<Range<u64>> {
        self.positions_of(document, span.clone())?;
        let len = self.document_len(document)?;
        Ok(span.start.saturating_sub(reach)..span.end.saturating_add(reach).min(len))
    }

    /// Widens a span of a document, so that neither end cuts a UTF-8 character, be it of bytes or
    /// of a tokenizer's tokens. An end among bare ids, or among bytes that are not UTF-8, stays
    /// where it is.
    pub fn whole_characters(&self, document: u64, span: Range<u64>) -> Result<Range<u64>> {
        self.positions_of(document, span.clone())?;
        if self.kind() != SymbolKind::Byte && !self.has_tokenizer() {
            return Ok(span);
        }
        let len = self.document_len(document)?;
        let cut_at = |offset: u64| -> Result<Range<u64>> {
            let near = offset.saturating_sub(MAX_CUT_BYTES)..len.min(offset + MAX_CUT_BYTES);
            let at = (offset - near.start) as usize;
            let cut = match self.extract(document, near.clone())? {
                Symbols::Bytes(bytes) => character_around(&bytes, at),
                Symbols::Tokens(ids) => {
                    let continues = |id: &&u32| self.continues_character(**id);
                    let before = ids.iter().take(at + 1).rev().take_while(continues).count();
                    let after = ids[at..].iter().take_while(continues).count();
                    if after == 0 { at..at } else { at.saturating_sub(before)..at + after }
                }
            };
            Ok(near.start + cut.start as u64..near.start + cut.end as u64)
        };
        Ok(cut_at(span.start)?.start..cut_at(span.end)?.end)
    }

    /// Whether the text of this token starts in the middle of a character.
    pub(crate) fn continues_character(&self, id: u32) -> bool {
        let text = self.has_tokenizer().then(|| self.decode(&[id]).ok()).flatten();
        text.is_some_and(|text| text.first().copied().is_some_and(continues_character))
    }
}

/// The valid character that a cut before `bytes[cut]` divides, or else the empty span there.
fn character_around(bytes: &[u8], cut: usize) -> Range<usize> {
    let character_at = |start: usize| {
        let letter = bytes[start..].utf8_chunks().next()?.valid().chars().next()?;
        Some(start..start + letter.len_utf8())
    };
    (0..cut).filter_map(character_at).find(|character| character.end > cut).unwrap_or(cut..cut)
}

/// Whether this byte of UTF-8 is not the first of its character.
pub(crate) fn continues_character(byte: u8) -> bool {
    byte & 0b1100_0000 == 0b1000_0000
}
