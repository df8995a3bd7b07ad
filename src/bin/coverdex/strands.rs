//! Searches on both strands of DNA or RNA.

use std::cmp::Ordering;
use std::fmt;

use coverdex::{Hit, Index, SymbolKind};

use crate::failure::{Failure, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strand {
    Forward,
    Reverse,
}

impl fmt::Display for Strand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Forward { "+" } else { "-" })
    }
}

/// The partner of each IUPAC nucleotide code and gap sign, or 0 for a byte that is neither.
#[derive(Clone, Copy)]
pub struct Complements([u8; 256]);

impl Complements {
    /// A pairs with U in an index that holds U and no T.
    pub fn for_index(index: &Index) -> Result<Self> {
        if index.kind() != SymbolKind::Byte {
            return Err(Failure::new("tokens have no strands; leave out --both-strands"));
        }
        let holds = |upper: &str, lower: &str| -> Result<bool> {
            Ok(index.count(upper)? > 0 || index.count(lower)? > 0)
        };
        Ok(Self::new(!holds("T", "t")? && holds("U", "u")?))
    }

    fn new(rna: bool) -> Self {
        let mut partners = [0; 256];
        let partner_of_a = if rna { b"AU" } else { b"AT" };
        let pairs = [b"AT", b"AU", partner_of_a, b"CG", b"RY", b"KM", b"BV", b"DH"];
        for [a, b] in pairs.into_iter().copied().chain(b"SWN-.".map(|code| [code; 2])) {
            for (code, partner) in [(a, b), (b, a)] {
                partners[code as usize] = partner;
                partners[code.to_ascii_lowercase() as usize] = partner.to_ascii_lowercase();
            }
        }
        Self(partners)
    }

    /// The reverse complement of `bases`.
    pub fn reverse(&self, bases: &[u8]) -> Result<Vec<u8>> {
        let partner = |&base: &u8| match self.0[base as usize] {
            0 => Err(Failure::new(format!(
                "'{}' is no nucleotide code, so it has no complement; leave out --both-strands",
                base.escape_ascii()
            ))),
            partner => Ok(partner),
        };
        bases.iter().rev().map(partner).collect()
    }
}

/// Merges the hits of the two strands. If each is in order then so is the result.
pub fn merge(
    forward: impl Iterator<Item = coverdex::Result<Hit>>,
    reverse: impl Iterator<Item = coverdex::Result<Hit>>,
) -> impl Iterator<Item = coverdex::Result<(Hit, Strand)>> {
    let (mut forward, mut reverse) = (forward.peekable(), reverse.fuse().peekable());
    std::iter::from_fn(move || {
        let order = match (forward.peek(), reverse.peek()) {
            (Some(Ok(a)), Some(Ok(b))) => (a.document, a.start).cmp(&(b.document, b.start)),
            (None, _) | (_, Some(Err(_))) => Ordering::Greater,
            _ => Ordering::Less,
        };
        Some(match order {
            Ordering::Greater => reverse.next()?.map(|hit| (hit, Strand::Reverse)),
            _ => forward.next()?.map(|hit| (hit, Strand::Forward)),
        })
    })
}

#[test]
fn complements_follow_iupac_and_keep_case() {
    let dna = Complements::new(false);
    assert_eq!(dna.reverse(b"ACGTURYKMBVDHSWN-").unwrap(), b"-NWSDHBVKMRYAACGT");
    assert_eq!(dna.reverse(b"aaCg").unwrap(), b"cGtt");
    assert_eq!(Complements::new(true).reverse(b"AUG").unwrap(), b"CAU");
    assert!(dna.reverse(b"ACE").is_err());
}
