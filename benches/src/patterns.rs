//! Seeded patterns, and their hits by brute force.

use anyhow::Result;
use coverdex::{Index, Symbols};
use fastrand::Rng;
use memchr::memmem::Finder;

use crate::corpus::Corpus;
use crate::results::Kind;

pub const LENGTHS: [usize; 6] = [3, 10, 20, 50, 200, 10_000];
/// Draws of a changed symbol that follow the text's frequencies. As many again are uniform.
const ATTEMPTS: usize = 20;

/// Patterns of one kind, with coverdex's counts, which every other contender must give too.
pub struct Group {
    pub kind: Kind,
    pub patterns: Vec<Symbols>,
    pub counts: Vec<u64>,
}

/// A part of the text from a random place.
pub fn part<'a>(corpus: &'a Corpus, len: usize, rng: &mut Rng) -> &'a [u8] {
    let width = corpus.symbol_bytes();
    loop {
        let start = width * rng.usize(..=corpus.text.len() / width - len);
        let part = &corpus.text[start..][..width * len];
        if corpus.is_unbroken(part) {
            return part;
        }
    }
}

fn symbols(corpus: &Corpus, bytes: &[u8]) -> Symbols {
    let token = |pair: &[u8]| u32::from(u16::from_le_bytes([pair[0], pair[1]]));
    match corpus.symbol_bytes() {
        1 => bytes.into(),
        _ => Symbols::Tokens(bytes.chunks_exact(2).map(token).collect()),
    }
}

/// `pattern` with the byte at a random place replaced.
pub fn changed(pattern: &[u8], byte: u8, rng: &mut Rng) -> Vec<u8> {
    let mut changed = pattern.to_vec();
    changed[rng.usize(..pattern.len())] = byte;
    changed
}

impl Group {
    /// Up to `size` patterns. An absent one is a part of the text with one symbol changed to
    /// another of the text's, so that no index can refuse it at a glance.
    pub fn draw(corpus: &Corpus, index: &Index, kind: Kind, size: usize) -> Result<Self> {
        let mut rng = Rng::with_seed(2 * kind.len as u64 + u64::from(kind.present));
        let mut group = Self { kind, patterns: Vec::new(), counts: Vec::new() };
        for _ in 0..size {
            let source = part(corpus, kind.len, &mut rng);
            for attempt in 0..2 * ATTEMPTS {
                let byte = match attempt {
                    ..ATTEMPTS => part(corpus, 1, &mut rng)[0],
                    _ => corpus.alphabet[rng.usize(..corpus.alphabet.len())],
                };
                let bytes = if kind.present { source } else { &changed(source, byte, &mut rng) };
                let pattern = symbols(corpus, bytes);
                let count = index.count(&pattern)?;
                if kind.present || count == 0 {
                    group.patterns.push(pattern);
                    group.counts.push(count);
                    break;
                }
            }
        }
        Ok(group)
    }

    /// Present and absent patterns of every length in [`LENGTHS`].
    pub fn draw_all(corpus: &Corpus, index: &Index, size: usize) -> Result<Vec<Self>> {
        let kinds =
            [true, false].into_iter().flat_map(|present| LENGTHS.map(|len| Kind { len, present }));
        kinds.map(|kind| Self::draw(corpus, index, kind, size)).collect()
    }
}

/// Every start of `pattern`, overlapping ones included.
pub fn brute_force<'a>(text: &'a [u8], pattern: &'a [u8]) -> impl Iterator<Item = u64> + 'a {
    let (finder, mut from) = (Finder::new(pattern), 0);
    std::iter::from_fn(move || {
        from += finder.find(&text[from..])? + 1;
        Some(from as u64 - 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brute_force_finds_overlaps() {
        assert!(brute_force(b"TATATAT", b"TAT").eq([0, 2, 4]));
    }
}
