//! The choice of the difference cover's parameter.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::build::plan::default_cover;
use crate::cover::MAX_PARAMETER;
use crate::{Error, Result};

/// How a build chooses `r`. It samples one suffix in `2r + 2`, so a larger `r` builds a smaller
/// index sooner, and a query then makes more searches.
///
/// ```
/// use coverdex::{Builder, Input, Sampling};
///
/// let folder = tempfile::tempdir()?;
/// let builder = Builder::new().sampling(Sampling::Fixed(1));
/// let report = builder.build(Input::documents(["red fox"]), folder.path())?;
/// assert_eq!(report.info.segments[0].cover, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Sampling {
    /// By the size of the alphabet; for an index that exists, as it has it.
    #[default]
    Auto,
    /// This `r`.
    Fixed(u32),
    /// The paper's choice for the cheapest build: `√(log_σ n)`.
    FastestBuild,
    /// The paper's choice for optimal queries: `min(log_B n / log log n, √(log_σ n))`.
    FastestQuery,
}

/// Reads a number, `auto`, `fastest-build` or `fastest-query`.
impl FromStr for Sampling {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "auto" => Ok(Self::Auto),
            "fastest-build" => Ok(Self::FastestBuild),
            "fastest-query" => Ok(Self::FastestQuery),
            _ => text.parse().map(Self::Fixed).map_err(|_| {
                Error::argument("expected a number, auto, fastest-build or fastest-query")
            }),
        }
    }
}

impl Sampling {
    pub(super) fn validate(self) -> Result<Self> {
        match self {
            Self::Fixed(r) if r > MAX_PARAMETER => Err(Error::argument(format!(
                "a cover of {r} is too large; choose one from 0 to {MAX_PARAMETER}"
            ))),
            _ => Ok(self),
        }
    }

    /// The `r` for `symbols` codes of `width` bits. `B` counts words of eight bytes.
    pub(crate) fn parameter(self, symbols: u64, width: u32, block_size: usize) -> u32 {
        let log_n = (symbols.max(4) as f64).log2();
        let for_build = (log_n / f64::from(width)).sqrt();
        let for_queries = log_n / (block_size as f64 / 8.0).log2() / log_n.log2();
        let rounded = |r: f64| (r.round() as u32).clamp(1, MAX_PARAMETER);
        match self {
            Self::Auto => default_cover(width),
            Self::Fixed(r) => r,
            Self::FastestBuild => rounded(for_build),
            Self::FastestQuery => rounded(for_queries.min(for_build)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_choices_follow_its_formulas() {
        assert_eq!(Sampling::FastestBuild.parameter(1 << 32, 2, 4096), 4);
        assert_eq!(Sampling::FastestBuild.parameter(1 << 32, 8, 4096), 2);
        assert_eq!(Sampling::FastestQuery.parameter(1 << 32, 2, 4096), 1);
        assert_eq!(Sampling::FastestBuild.parameter(0, 32, 512), 1);
    }
}
