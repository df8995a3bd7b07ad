//! One point in the space of texts, machines and queries, and the axes through it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use coverdex::Sampling;
use datasets::{Recipe, format_size};

/// The least memory, in blocks, in which the product builds.
const MIN_BLOCKS: u64 = 32;
/// The simulated disk is in RAM, and the baselines keep positions in 32 bits.
const MAX_SYMBOLS: u64 = 1 << 30;

/// Where a text comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// A generator.
    Generated(Recipe),
    /// A file's name and bytes. The text is their first `n`.
    File(String, Arc<Vec<u8>>),
}

impl Source {
    /// Reads a file.
    pub fn file(path: &Path) -> Result<Self> {
        let cannot = || format!("cannot read {}", path.display());
        let len = path.metadata().with_context(cannot)?.len();
        ensure!(len <= MAX_SYMBOLS, "{} is larger than 1G; give a part of it", path.display());
        let bytes = std::fs::read(path).with_context(cannot)?;
        Ok(Self::File(path.display().to_string(), Arc::new(bytes)))
    }
}

/// Everything that a measurement depends on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    /// The text.
    pub source: Source,
    /// `n`.
    pub symbols: u64,
    /// The choice of `r`.
    pub sampling: Sampling,
    /// Whether the index is compressed.
    pub compress: bool,
    /// `B`, in bytes.
    pub block: u64,
    /// `M`, in bytes: the build's budget, and the queries' cache.
    pub memory: u64,
    /// `q`.
    pub pattern: u64,
    /// `occ`: how often one pattern is planted in the text. Without it, patterns are drawn from
    /// random places.
    pub planted: Option<u64>,
    /// Whether a query finds the cache as other queries left it, or empty.
    pub warm: bool,
    /// How many queries a mean is taken over.
    pub queries: usize,
    /// Decides the text and the queries.
    pub seed: u64,
}

impl Default for Setting {
    fn default() -> Self {
        Self {
            source: Source::Generated(Recipe::Dna),
            symbols: 1 << 20,
            sampling: Sampling::Fixed(3),
            compress: true,
            block: 512,
            memory: 32 << 10,
            pattern: 64,
            planted: None,
            warm: false,
            queries: 40,
            seed: 1,
        }
    }
}

impl Setting {
    /// Refuses what cannot be run.
    pub fn validate(&self) -> Result<()> {
        let [n, block, memory] = [self.symbols, self.block, self.memory].map(format_size);
        ensure!(
            self.block.is_power_of_two() && (512..=64 << 10).contains(&self.block),
            "B = {block} cannot be used; choose a power of two from 512 to 64K bytes"
        );
        ensure!(
            self.memory >= MIN_BLOCKS * self.block,
            "M = {memory} is too small; the minimum is {MIN_BLOCKS} blocks, {} at B = {block}",
            format_size(MIN_BLOCKS * self.block)
        );
        ensure!((2..=MAX_SYMBOLS).contains(&self.symbols), "n = {n} must be from 2 to 1G");
        if let Source::File(name, bytes) = &self.source {
            let len = bytes.len() as u64;
            ensure!(self.symbols <= len, "n = {n} is more than the {len} bytes of {name}");
        }
        let q = self.pattern;
        ensure!((1..=self.symbols).contains(&q), "q = {q} must be from 1 to n = {n}");
        if let Some(occ) = self.planted {
            ensure!(
                (1..=self.symbols / q).contains(&occ),
                "occ = {occ} must be from 1 to n/q = {}, for the copies to fit in the text",
                self.symbols / q
            );
        }
        ensure!(self.queries > 0, "a mean needs at least one query");
        Ok(())
    }

    /// The same with a generated text.
    pub fn on(self, recipe: Recipe) -> Self {
        Self { source: Source::Generated(recipe), ..self }
    }

    /// Its text and machine in words, and its patterns too if `with_queries`.
    pub fn describe(&self, with_queries: bool) -> Vec<String> {
        let r = match self.sampling {
            Sampling::Fixed(r) => r.to_string(),
            Sampling::FastestBuild => "√(log_σ n)".to_owned(),
            Sampling::FastestQuery => "min(log_B n / log log n, √(log_σ n))".to_owned(),
            _ => "the default".to_owned(),
        };
        let mut parts = vec![
            format!("text {}", self.source),
            format!("n = {}", format_size(self.symbols)),
            format!("r = {r}"),
            format!("B = {} bytes", format_size(self.block)),
            format!("M = {} bytes", format_size(self.memory)),
        ];
        if !self.compress {
            parts.push("not compressed".to_owned());
        }
        if with_queries {
            parts.push(format!("q = {}", self.pattern));
            parts.push(if self.warm { "warm" } else { "cold" }.to_owned());
        }
        parts
    }
}

impl fmt::Display for Source {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Generated(recipe) => recipe.fmt(out),
            Self::File(name, _) => name.fmt(out),
        }
    }
}

/// A parameter that a sweep varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Axis {
    /// The text's length
    N,
    /// The alphabet of a random text
    Sigma,
    /// The cover's parameter
    R,
    /// The block size in bytes
    #[value(alias = "B")]
    Block,
    /// The memory in bytes
    #[value(alias = "M")]
    Memory,
    /// The pattern's length
    Q,
    /// The copies of the pattern that are planted in the text
    Occ,
}

impl Axis {
    /// Its letter in the formulas.
    pub fn letter(self) -> &'static str {
        ["n", "σ", "r", "B", "M", "q", "occ"][self as usize]
    }

    /// Its meaning and unit.
    pub fn label(self) -> &'static str {
        match self {
            Self::N => "text length n (symbols)",
            Self::Sigma => "alphabet size σ (symbols)",
            Self::R => "cover parameter r",
            Self::Block => "block size B (bytes)",
            Self::Memory => "memory M (bytes)",
            Self::Q => "pattern length q (symbols)",
            Self::Occ => "occurrences occ (planted copies)",
        }
    }

    /// `setting`, moved to `value` on this axis.
    pub fn set(self, setting: Setting, value: u64) -> Setting {
        let narrow = u32::try_from(value).unwrap_or(u32::MAX);
        match self {
            Self::N => Setting { symbols: value, ..setting },
            Self::Sigma => setting.on(Recipe::Random { sigma: narrow }),
            Self::R => Setting { sampling: Sampling::Fixed(narrow), ..setting },
            Self::Block => Setting { block: value, ..setting },
            Self::Memory => Setting { memory: value, ..setting },
            Self::Q => Setting { pattern: value, ..setting },
            Self::Occ => Setting { planted: Some(value), ..setting },
        }
    }
}
