//! Why a pattern may have found nothing because of how it was written.

use super::open::Index;
use super::pattern::Pattern;
use crate::Result;
use crate::text::SymbolKind;

/// The letters of which nucleotide sequences mostly consist, the commonest first.
const BASES: &[u8] = b"ATCGNUatcgnu";
/// The IUPAC codes that stand for several bases.
const AMBIGUITY_CODES: &[u8] = b"RYSWKMBDHVN";
/// A text of which this share is bases counts as nucleotides. In proteins it is about a quarter.
const NUCLEOTIDE_SHARE: f64 = 0.7;

impl Index {
    /// Whether the text is DNA or RNA, so that it has two strands. The first call may count a few
    /// single letters.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["GATTACA"]), folder.path())?;
    /// let index = Index::open(folder.path())?;
    /// assert!(index.holds_nucleotides()?);
    /// assert!(index.hint("GATTAC")?.is_none());
    /// assert!(index.hint("GAYTAC")?.unwrap().contains("'Y'"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn holds_nucleotides(&self) -> Result<bool> {
        if let Some(known) = *self.0.holds_nucleotides.lock() {
            return Ok(known);
        }
        let answer = self.kind() == SymbolKind::Byte && self.is_mostly_bases()?;
        Ok(*self.0.holds_nucleotides.lock().insert(answer))
    }

    fn is_mostly_bases(&self) -> Result<bool> {
        let holds = |byte: &u8| self.segments().may_hold((*byte).into());
        if (0..=u8::MAX).filter(holds).all(|byte| BASES.contains(&byte)) {
            return Ok(true);
        }
        let (needed, mut bases) = (NUCLEOTIDE_SHARE * self.segments().symbol_count() as f64, 0);
        let letters = BASES.iter().filter(|base| base.is_ascii_uppercase() || !self.ignores_case());
        for &base in letters {
            bases += self.count(&[base])?;
            if bases as f64 >= needed {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// For a pattern that was not found, a sentence on what in its spelling is the likely cause:
    /// a tab or an IUPAC code in a search of DNA, a space that changes its tokens, or a token id beyond all in the index.
    pub fn hint<'a>(&self, pattern: impl Into<Pattern<'a>>) -> Result<Option<String>> {
        match pattern.into() {
            Pattern::Bytes(text) if self.has_tokenizer() => self.hint_for_text(text),
            Pattern::Tokens(ids) if self.has_tokenizer() => match self.decode(ids) {
                Ok(text) => self.hint_for_text(&text),
                Err(_) => Ok(self.hint_for_tokens(ids)),
            },
            Pattern::Bytes(bytes) => self.hint_for_bytes(bytes),
            Pattern::Tokens(tokens) => Ok(self.hint_for_tokens(tokens)),
            Pattern::Passage { .. } => Ok(None),
        }
    }

    fn hint_for_bytes(&self, pattern: &[u8]) -> Result<Option<String>> {
        let holds = |byte: u8| self.segments().may_hold(byte.into());
        let is_odd = |&&byte: &&u8| !BASES.contains(&byte) || !holds(byte);
        let Some(&first_odd) = pattern.iter().find(is_odd) else { return Ok(None) };
        // Ordinary text holds spaces or has few bases, and is told from sequences without a read.
        if holds(b' ') && !self.ignores_case() || !self.holds_nucleotides()? {
            return Ok(None);
        }
        let sign = pattern.iter().filter(is_odd).find(|byte| !byte.is_ascii_alphabetic());
        let odd = sign.copied().unwrap_or(first_odd);
        let (shown, upper) = (odd.escape_ascii(), odd.to_ascii_uppercase());
        Ok(Some(match upper {
            b'\t' => "it holds a tab, and the index holds bases; give the bases alone, without \
                      further columns"
                .to_owned(),
            b' ' => "it holds a space, and the index holds bases; take the space out".to_owned(),
            _ if holds(odd ^ (b'a' ^ b'A')) && BASES.contains(&odd) => {
                format!("it holds '{shown}', and the index has that base in the other case only")
            }
            b'U' if holds(b'T') => "it is written with U, and the index with T".to_owned(),
            b'T' if holds(b'U') => "it is written with T, and the index with U".to_owned(),
            _ if AMBIGUITY_CODES.contains(&upper) => {
                format!(
                    "it holds the IUPAC code '{shown}', which matches only that very letter unless --iupac is given"
                )
            }
            _ if BASES.contains(&odd) => return Ok(None),
            _ => format!("it holds '{shown}', and the index holds bases; give the bases alone"),
        }))
    }

    /// A tokenizer mostly joins a space to the word after it.
    fn hint_for_text(&self, text: &[u8]) -> Result<Option<String>> {
        let trimmed = text.trim_ascii_end();
        let respellings = [
            (trimmed.to_vec(), "without the blank at its end"),
            ([b" ", trimmed].concat(), "with a space before it"),
        ];
        for (respelt, how) in respellings {
            if !trimmed.is_empty()
                && str::from_utf8(text).is_ok()
                && respelt != text
                && self.count(&respelt)? > 0
            {
                return Ok(Some(format!("it has other tokens {how}, and those do occur")));
            }
        }
        Ok(None)
    }

    fn hint_for_tokens(&self, pattern: &[u32]) -> Option<String> {
        let absent = pattern.iter().find(|&&token| !self.segments().may_hold(token))?;
        Some(if *absent > self.kind().max() {
            let bits = 8 * self.kind().bytes();
            format!("the id {absent} is too wide for the index's tokens, which have {bits} bits")
        } else {
            format!("the id {absent} is outside the range of the index's tokens")
        })
    }
}
