//! Cutting a text into pieces by minimizer.
//!
//! A window's *minimizer* is the least hash of the k-mers in it. It depends on the window's
//! symbols alone, and neighbouring windows mostly share it.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::piece::{Piece, Window};
use crate::Result;

/// With k-mers of this length, few windows of DNA share a minimizer by chance.
const GOOD_K: usize = 16;
/// A run of one symbol has one minimizer throughout. It is cut after as many windows as a window
/// has symbols, or after this many if that is more.
pub(super) const MIN_LONGEST_PIECE: usize = 64;
/// The windows whose hashes are held at once, unless windows are so long that it takes more.
const BLOCK_WINDOWS: usize = 4096;

/// A hash of `value` under `seed`, the same on every machine.
pub(super) fn mix(value: u64, seed: u64) -> u64 {
    xxh3_64_with_seed(&value.to_le_bytes(), seed)
}

/// The Karp-Rabin hash of every `len` consecutive symbols.
#[derive(Clone, Copy)]
pub(super) struct RollingHash {
    len: usize,
    unit: usize,
    base: u64,
    /// The weight of the symbol that leaves: `base` to the power of `len`.
    leaving: u64,
}

impl RollingHash {
    pub fn new(len: usize, unit: usize, seed: u64) -> Self {
        // A base of 5 modulo 8 has the longest period modulo 2^64.
        let base = mix(len as u64, seed) & !7 | 5;
        Self { len, unit, base, leaving: base.wrapping_pow(len as u32) }
    }

    /// Appends the hashes of `symbols`, which are at least `len`.
    pub fn extend(&self, symbols: &[u8], out: &mut Vec<u64>) {
        match self.unit {
            1 => self.roll(symbols, |&byte| byte.into(), out),
            2 => self.roll(symbols.as_chunks().0, |&id| u16::from_le_bytes(id).into(), out),
            _ => self.roll(symbols.as_chunks().0, |&id| u32::from_le_bytes(id).into(), out),
        }
    }

    fn roll<S>(&self, symbols: &[S], value: impl Fn(&S) -> u64, out: &mut Vec<u64>) {
        // Without the added one, zeros would hash to zero and always be the minimizer.
        let term = |symbol: &S| value(symbol) + 1;
        let step = |hash: u64, term: u64| hash.wrapping_add(term).wrapping_mul(self.base);
        let mut hash = symbols[..self.len].iter().map(term).fold(0, step);
        out.push(hash);
        out.extend(symbols.iter().zip(&symbols[self.len..]).map(|(old, new)| {
            hash = step(hash, term(new).wrapping_sub(term(old).wrapping_mul(self.leaving)));
            hash
        }));
    }
}

/// The choice of k and of the hash. All pieces that must meet are cut by one scheme.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scheme {
    pub window: Window,
    k: usize,
    seed: u64,
}

impl Scheme {
    /// The scheme of the scan. Shorter k-mers make longer pieces, and larger groups.
    pub fn first(window: Window) -> Self {
        Self { window, k: (window.len / 2).min(GOOD_K).max(window.len / 4), seed: 0 }
    }

    /// The scheme for a group that is too large under this one. In the end k-mers are whole
    /// windows, and a group is a single distinct window.
    pub fn finer(self) -> Self {
        Self { k: self.window.len.min(2 * self.k), seed: self.seed + 1, ..self }
    }

    /// The k-mers in a window.
    fn width(&self) -> usize {
        self.window.len - self.k + 1
    }

    /// The windows in a piece of random text, on average.
    pub fn mean_piece(&self) -> f64 {
        (self.width() + 1) as f64 / 2.0
    }

    /// The most windows in a piece.
    pub fn longest_piece(&self) -> usize {
        if self.k == self.window.len { 1 } else { self.window.len.max(MIN_LONGEST_PIECE) }
    }
}

pub(super) struct Cutter {
    scheme: Scheme,
    hash: RollingHash,
    hashes: Vec<u64>,
    suffix_minima: Vec<u64>,
}

impl Cutter {
    pub fn new(scheme: Scheme) -> Self {
        let hash = RollingHash::new(scheme.k, scheme.window.unit, scheme.seed);
        Self { scheme, hash, hashes: Vec::new(), suffix_minima: Vec::new() }
    }

    /// Gives `emit` each piece of `symbols`, with the full hash of its minimizer and its own
    /// symbols. `symbols` start at `position`, lie in one document and hold a window or more.
    pub fn cut(
        &mut self,
        symbols: &[u8],
        (position, copies): (u64, u64),
        emit: &mut impl FnMut(u64, Piece, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let Scheme { window, seed, .. } = self.scheme;
        let windows = symbols.len() / window.unit + 1 - window.len;
        let block_windows = BLOCK_WINDOWS.max(4 * window.len);
        for first in (0..windows).step_by(block_windows) {
            let part = |start: usize, count| &symbols[start * window.unit..][..window.bytes(count)];
            self.hashes.clear();
            self.hash.extend(part(first, block_windows.min(windows - first)), &mut self.hashes);
            self.for_each_run(|run| {
                let (hash, start) = (mix(run.minimizer, seed), first + run.start);
                let piece = Piece {
                    position: position + start as u64,
                    copies,
                    key: hash as u32,
                    windows: run.windows as u32,
                    is_periodic: run.is_periodic,
                };
                emit(hash, piece, part(start, run.windows))
            })?;
        }
        Ok(())
    }

    /// Finds each window's minimizer among the hashes by the method of van Herk, Gil and Werman:
    /// a window is a suffix of one tile of `width` hashes, and a prefix of the next.
    fn for_each_run(&mut self, mut visit: impl FnMut(Run) -> Result<()>) -> Result<()> {
        let (width, longest) = (self.scheme.width(), self.scheme.longest_piece());
        let mut run = Run::default();
        self.suffix_minima.resize(width, 0);
        for tile in (0..=self.hashes.len() - width).step_by(width) {
            let mut least = u64::MAX;
            for (minimum, &hash) in self.suffix_minima.iter_mut().zip(&self.hashes[tile..]).rev() {
                least = least.min(hash);
                *minimum = least;
            }
            let mut prefix = u64::MAX;
            for (&suffix, &last) in self.suffix_minima.iter().zip(&self.hashes[tile + width - 1..])
            {
                prefix = prefix.min(last);
                let minimizer = suffix.min(prefix);
                if minimizer == run.minimizer && run.windows < longest {
                    run.is_periodic |= last == minimizer;
                    run.windows += 1;
                    continue;
                }
                if run.windows > 0 {
                    visit(run)?;
                }
                run = Run {
                    start: run.start + run.windows,
                    windows: 1,
                    minimizer,
                    is_periodic: false,
                };
            }
        }
        visit(run)
    }
}

/// The windows of one piece, counted from the start of a block.
#[derive(Clone, Copy, Default)]
struct Run {
    start: usize,
    windows: usize,
    minimizer: u64,
    is_periodic: bool,
}
