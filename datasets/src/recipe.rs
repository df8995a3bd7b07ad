//! The kinds of text, and their names on a command line.

use std::fmt;
use std::str::FromStr;

use crate::generators;
use crate::size::{format_size, parse_size};

/// A kind of text. A parameter of zero counts as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipe {
    /// `random:SIGMA`: independent, uniform symbols.
    Random {
        /// The alphabet's size. Up to 26 the symbols are letters from `a`, and then they are
        /// numbers from 0.
        sigma: u32,
    },
    /// `dna`: skewed bases, with diverged repeat families and tandem repeats.
    Dna,
    /// `fibonacci`: the Fibonacci word over `a` and `b`, which is all repeats and has no period.
    Fibonacci,
    /// `runs:MEAN`: runs of one of four letters. A mean far above the length gives one run.
    Runs {
        /// The mean length of a run.
        mean: u64,
    },
    /// `periodic:PERIOD`: one random word, over and over.
    Periodic {
        /// The word's length.
        period: u64,
    },
    /// `near-copies:LENGTH:SPACING`: copies of one random word, each with substitutions of its own.
    NearCopies {
        /// The word's length.
        length: u64,
        /// The mean distance between substitutions.
        spacing: u64,
    },
}

impl Recipe {
    /// The forms that [`FromStr`] reads, for help texts.
    pub const FORMS: &str =
        "random:SIGMA, dna, fibonacci, runs:MEAN, periodic:PERIOD, near-copies:LENGTH:SPACING";

    /// The endless text.
    pub fn symbols(self, seed: u64) -> Box<dyn Iterator<Item = u32> + Send> {
        match self {
            Self::Random { sigma } => Box::new(generators::random(sigma.max(1), seed)),
            Self::Dna => Box::new(generators::dna(seed)),
            Self::Fibonacci => Box::new(generators::fibonacci()),
            Self::Runs { mean } => Box::new(generators::runs(mean.max(1), seed)),
            Self::Periodic { period } => Box::new(generators::periodic(period.max(1), seed)),
            Self::NearCopies { length, spacing } => {
                Box::new(generators::near_copies(length.max(1), spacing.max(1), seed))
            }
        }
    }

    /// The bytes that a symbol takes in a file: 1, 2 or 4.
    pub fn symbol_bytes(self) -> usize {
        match self {
            Self::Random { sigma } if sigma > 1 << 16 => 4,
            Self::Random { sigma } if sigma > 1 << 8 => 2,
            _ => 1,
        }
    }

    /// The first `len` symbols, each as [`Self::symbol_bytes`] little-endian bytes.
    pub fn stream(self, len: usize, seed: u64) -> impl Iterator<Item = u8> + Send {
        let width = self.symbol_bytes();
        self.symbols(seed).take(len).flat_map(move |s| s.to_le_bytes().into_iter().take(width))
    }

    /// [`Self::stream`], collected.
    pub fn bytes(self, len: usize, seed: u64) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(len * self.symbol_bytes());
        self.stream(len, seed).for_each(|byte| bytes.push(byte));
        bytes
    }
}

impl FromStr for Recipe {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.split(':');
        let name = parts.next().unwrap_or_default();
        let numbers = parts.map(parse_size).collect::<Result<Vec<_>, _>>();
        let numbers = numbers.map_err(|error| error.to_string())?;
        if numbers.contains(&0) {
            return Err(format!("the numbers in `{text}` must be at least 1"));
        }
        match (name, &numbers[..]) {
            ("random", &[sigma]) => u32::try_from(sigma)
                .map(|sigma| Self::Random { sigma })
                .map_err(|_| format!("the alphabet of `{text}` must be below 2^32")),
            ("dna", []) => Ok(Self::Dna),
            ("fibonacci", []) => Ok(Self::Fibonacci),
            ("runs", &[mean]) => Ok(Self::Runs { mean }),
            ("periodic", &[period]) => Ok(Self::Periodic { period }),
            ("near-copies", &[length, spacing]) => Ok(Self::NearCopies { length, spacing }),
            _ => Err(format!("`{text}` is not one of {}", Self::FORMS)),
        }
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Random { sigma } => write!(out, "random:{sigma}"),
            Self::Dna => write!(out, "dna"),
            Self::Fibonacci => write!(out, "fibonacci"),
            Self::Runs { mean } => write!(out, "runs:{}", format_size(mean)),
            Self::Periodic { period } => write!(out, "periodic:{}", format_size(period)),
            Self::NearCopies { length, spacing } => {
                write!(out, "near-copies:{}:{}", format_size(length), format_size(spacing))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_read_back_and_seeds_decide_the_text() {
        for name in ["random:300", "dna", "runs:20", "periodic:1K", "near-copies:1K:50"] {
            let recipe: Recipe = name.parse().unwrap();
            assert_eq!(recipe.to_string(), name);
            assert_eq!(recipe.bytes(5000, 1).len(), 5000 * recipe.symbol_bytes());
            assert!(recipe.bytes(5000, 1).starts_with(&recipe.bytes(777, 1)), "{name}");
            assert_ne!(recipe.bytes(5000, 1), recipe.bytes(5000, 2), "{name}");
        }
    }

    #[test]
    fn bad_names_are_refused() {
        for name in ["", "prose", "random", "random:0", "random:4G", "dna:1", "near-copies:5"] {
            assert!(name.parse::<Recipe>().is_err(), "{name}");
        }
    }
}
