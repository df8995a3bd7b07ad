//! The two strands of DNA and RNA.

use std::fmt;

use super::open::Index;
use super::options::QueryOptions;
use super::pattern::Pattern;
use crate::query::CheckedPattern;
use crate::text::{SymbolKind, Symbols};
use crate::{Error, Result};

/// The strand on which a pattern was found. It prints as `+` or `-`.
///
/// ```
/// use coverdex::{Builder, Index, Input, QueryOptions, Strand};
///
/// # let folder = tempfile::tempdir()?;
/// Builder::new().build(Input::documents(["CCGTTA"]), folder.path())?;
/// let mut options = QueryOptions::default();
/// options.both_strands = true;
/// let hit = Index::open(folder.path())?.locate_with("AAC", &options)?.next().unwrap()?;
/// assert_eq!((hit.start..hit.end, hit.strand), (2..5, Strand::Reverse));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The pattern itself is in the text.
    #[default]
    Forward,
    /// Its reverse complement is.
    Reverse,
}

impl fmt::Display for Strand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Forward { "+" } else { "-" })
    }
}

/// The partner in DNA of an IUPAC nucleotide code or gap sign, in the same case.
pub(crate) const fn complement(base: u8) -> Option<u8> {
    let partner = match base.to_ascii_uppercase() {
        b'A' => b'T',
        b'T' | b'U' => b'A',
        b'C' => b'G',
        b'G' => b'C',
        b'R' => b'Y',
        b'Y' => b'R',
        b'K' => b'M',
        b'M' => b'K',
        b'B' => b'V',
        b'V' => b'B',
        b'D' => b'H',
        b'H' => b'D',
        same @ (b'S' | b'W' | b'N' | b'-' | b'.') => same,
        _ => return None,
    };
    Some(if base.is_ascii_lowercase() { partner.to_ascii_lowercase() } else { partner })
}

/// The reverse complement, spelt with T.
pub(crate) fn reverse_complement(bases: &[u8]) -> Result<Vec<u8>> {
    /// Each byte's partner, or zero.
    const PARTNERS: [u8; 256] = {
        let (mut partners, mut byte) = ([0; 256], 0);
        while byte < 256 {
            if let Some(partner) = complement(byte as u8) {
                partners[byte] = partner;
            }
            byte += 1;
        }
        partners
    };
    let reverse: Vec<u8> = bases.iter().rev().map(|&base| PARTNERS[usize::from(base)]).collect();
    match memchr::memchr(0, &reverse) {
        Some(at) => Err(no_complement(bases[bases.len() - 1 - at])),
        None => Ok(reverse),
    }
}

fn no_complement(byte: u8) -> Error {
    let (subject, advice) = match byte {
        b' ' => ("a space".to_owned(), "take the space out of the pattern"),
        b'\t' => ("a tab".to_owned(), "give the bases alone, without further columns"),
        _ => (format!("'{}'", byte.escape_ascii()), "correct it, or leave out --both-strands"),
    };
    Error::argument(format!("{subject} is no nucleotide code, so it has no complement"))
        .advise(advice)
}

/// The same bases with U for T, unless there is no T.
pub(super) fn as_rna(dna: &[u8]) -> Option<Vec<u8>> {
    let respelt = |&base: &u8| match base {
        b'T' => b'U',
        b't' => b'u',
        other => other,
    };
    Some(dna.iter().map(respelt).collect::<Vec<u8>>()).filter(|rna| rna != dna)
}

impl Index {
    /// Whether a reverse complement may occur in the spelling of RNA.
    pub(super) fn may_hold_rna(&self) -> bool {
        b"Uu".iter().any(|&base| self.segments().may_hold(base.into()))
    }

    /// What a search looks for: the pattern and, on both strands, each spelling of its reverse
    /// complement. No place holds two of the spellings.
    pub(super) fn strands<'a>(
        &self,
        pattern: Pattern<'a>,
        options: &QueryOptions,
    ) -> Result<impl Iterator<Item = (Strand, CheckedPattern<'a>)> + use<'a>> {
        let forward = self.check_pattern(pattern.clone(), options.strategy)?;
        let (mut dna, mut rna) = (None, None);
        if options.both_strands {
            let reverse = match pattern {
                Pattern::Bytes(bases) if self.kind() == SymbolKind::Byte => {
                    reverse_complement(bases)?
                }
                Pattern::Passage { document, span } if self.kind() == SymbolKind::Byte => {
                    let Symbols::Bytes(bases) = self.extract(document, span)? else {
                        return Err(no_strands());
                    };
                    reverse_complement(&bases)?
                }
                _ => return Err(no_strands()),
            };
            rna = self.may_hold_rna().then(|| as_rna(&reverse)).flatten();
            dna = Some(reverse);
        }
        let reverse = dna.into_iter().chain(rna);
        let reverse = reverse.map(|bases| (Strand::Reverse, CheckedPattern::Bytes(bases.into())));
        Ok([(Strand::Forward, forward)].into_iter().chain(reverse))
    }
}

pub(super) fn no_strands() -> Error {
    Error::argument("tokens have no strands").advise("leave out --both-strands")
}

#[test]
fn complements_follow_iupac_and_keep_case() {
    assert_eq!(reverse_complement(b"ACGTURYKMBVDHSWN-").unwrap(), b"-NWSDHBVKMRYAACGT");
    assert_eq!(reverse_complement(b"aaCg").unwrap(), b"cGtt");
    assert_eq!(as_rna(b"CAt").unwrap(), b"CAu");
    assert_eq!(as_rna(b"CAG"), None);
    assert!(reverse_complement(b"ACE").is_err());
}
