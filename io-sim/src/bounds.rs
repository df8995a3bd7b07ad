//! The paper's bounds, in blocks, with every hidden constant set to one.
//!
//! The paper counts `B` and `M` in words of `log n` bits, so its `log_σ n` is the symbols in a word.
//! A word here is four bytes at every `n`, and `log_σ n` therefore stands for `32 / log σ`.
//! Logarithms without a base are binary, and no logarithm counts as less than one.

/// The bytes of a word.
pub const WORD_BYTES: f64 = 4.0;

/// How `r` was chosen, which decides the form of a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// Any `r`: the bounds that the proof of the external-memory theorem arrives at.
    General,
    /// The theorem's first index, with `r = √(log_σ n)`.
    FastestBuild,
    /// Its second, with `r = min(log_B n / log log n, √(log_σ n))`.
    FastestQuery,
}

/// The letters of the formulas.
#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// The text's length, in symbols.
    pub n: f64,
    /// Its distinct symbols.
    pub sigma: f64,
    /// The cover's parameter.
    pub r: f64,
    /// `B`, in words.
    pub block: f64,
    /// `M`, in words.
    pub memory: f64,
    /// The pattern's length, in symbols.
    pub q: f64,
    /// The occurrences reported: none for a count.
    pub occ: f64,
    /// The form of the bounds.
    pub variant: Variant,
}

fn log(base: f64, value: f64) -> f64 {
    value.log(base.max(2.0)).max(1.0)
}

impl Parameters {
    fn symbols_per_word(&self) -> f64 {
        8.0 * WORD_BYTES / log(2.0, self.sigma)
    }

    fn log_log_n(&self) -> f64 {
        log(2.0, log(2.0, self.n))
    }

    /// The paper divides by `r`, and `r = 0` samples no more than twice what `r = 1` does.
    fn r(&self) -> f64 {
        self.r.max(1.0)
    }

    /// The cover's longest gap, `g = 4r + 3`.
    fn gap(&self) -> f64 {
        4.0 * self.r + 3.0
    }

    /// The sampled suffixes, `m = n/(2r + 2)`.
    fn samples(&self) -> f64 {
        self.n / (2.0 * self.r + 2.0)
    }

    /// `Sort(n) = (n/B) log_{M/B} (n/M)`, as the paper's section on external memory defines it. Its
    /// theorem has `log_{M/B} n`, which also charges for merging what fits in memory.
    pub fn sort(&self) -> f64 {
        self.n / self.block * log(self.memory / self.block, self.n / self.memory)
    }

    /// `n / (B log_σ n)`: one scan of the packed text.
    pub fn scan(&self) -> f64 {
        self.n / (self.block * self.symbols_per_word())
    }

    /// `(1/r + r/log_σ n) Sort(n)`. The theorem's first index has `1/√(log_σ n)` for the factor,
    /// and its second adds `log log n / log_B n` to that.
    pub fn sorting(&self) -> f64 {
        let balanced = self.symbols_per_word().sqrt().recip();
        let sorts = match self.variant {
            Variant::General => self.r().recip() + self.r() / self.symbols_per_word(),
            Variant::FastestBuild => balanced,
            Variant::FastestQuery => balanced + self.log_log_n() / self.search(),
        };
        sorts * self.sort()
    }

    /// [`Self::sorting`] `+ (n/B) log σ`.
    pub fn construction(&self) -> f64 {
        self.sorting() + self.n / self.block * log(2.0, self.sigma)
    }

    /// `log_B n`: one search of a B-tree.
    pub fn search(&self) -> f64 {
        log(self.block, self.n)
    }

    /// `g log_B (m/gB)`: `g` searches of a B-tree of `m/B` leaves. They share the levels that have
    /// fewer than `g` nodes. This term is the code's, and not the paper's.
    pub fn descents(&self) -> f64 {
        self.gap() * log(2.0, self.samples() / (self.gap() * self.block)) / self.block.log2()
    }

    /// `g²`: a backward search through up to `g` layers for each of `g` shifts. This term is the
    /// code's too.
    pub fn ranks(&self) -> f64 {
        self.gap().powi(2)
    }

    /// `q/(B log_σ n) + log_B n + r log log n + occ/B`. The first index has `√(log_σ n)` for `r`,
    /// and the second lacks that term. Below `4r + 3` symbols it is [`Self::small_pattern`].
    pub fn query(&self) -> f64 {
        if self.q < self.gap() {
            return self.small_pattern();
        }
        let jumps = match self.variant {
            Variant::General => self.r(),
            Variant::FastestBuild => self.symbols_per_word().sqrt(),
            Variant::FastestQuery => 0.0,
        };
        let search = self.q / (self.block * self.symbols_per_word()) + self.search();
        search + jumps * self.log_log_n() + self.occ / self.block
    }

    /// `r log log n + occ/B`: a successor search in each of `O(r)` arrays.
    pub fn small_pattern(&self) -> f64 {
        self.r() * self.log_log_n() + self.occ / self.block
    }

    /// `log log n + occ/B`: one range-reporting query.
    pub fn reporting(&self) -> f64 {
        self.log_log_n() + self.occ / self.block
    }

    /// One: a comparison of `O(1)` words, two ranks and a lowest common ancestor.
    pub fn lce(&self) -> f64 {
        1.0
    }

    /// `log log m`, for the tree of the sampled suffixes.
    pub fn weighted_ancestor(&self) -> f64 {
        log(2.0, log(2.0, self.samples()))
    }

    /// `log log n`, which the lemma's proof gives and the theorem uses. The lemma itself says one.
    pub fn marked_ancestor(&self) -> f64 {
        self.log_log_n()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `log_σ n = 4`, `log log n = 4`, `log_B n = 2`, `log_{M/B} (n/M) = 7` and `n/B = 256`.
    const ROUND: Parameters = Parameters {
        n: 65536.0,
        sigma: 256.0,
        r: 4.0,
        block: 256.0,
        memory: 512.0,
        q: 3072.0,
        occ: 2560.0,
        variant: Variant::General,
    };

    #[test]
    fn formulas_give_the_values_worked_by_hand() {
        let first = Parameters { variant: Variant::FastestBuild, ..ROUND };
        let second = Parameters { variant: Variant::FastestQuery, ..ROUND };
        let pairs = [
            (ROUND.sort(), 1792.0),
            (ROUND.scan(), 64.0),
            (ROUND.construction(), 1.25 * 1792.0 + 2048.0),
            (first.construction(), 0.5 * 1792.0 + 2048.0),
            (second.construction(), 2.5 * 1792.0 + 2048.0),
            (Parameters { r: 1.0, n: 7.0 * 16384.0, ..ROUND }.descents(), 7.0 * 4.0 / 8.0),
            (ROUND.ranks(), 361.0),
            (ROUND.query(), 3.0 + 2.0 + 16.0 + 10.0),
            (first.query(), 3.0 + 2.0 + 8.0 + 10.0),
            (second.query(), 3.0 + 2.0 + 10.0),
            (Parameters { q: 18.0, ..ROUND }.query(), 16.0 + 10.0),
            (ROUND.reporting(), 14.0),
        ];
        for (computed, expected) in pairs {
            assert!((computed - expected).abs() < 1e-9, "{computed} is not {expected}");
        }
    }
}
