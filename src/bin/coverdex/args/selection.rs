//! The arguments that widen or thin the hits of a pattern.

use clap::Args;

/// How a hit may differ from its pattern.
#[derive(Debug, Args)]
pub struct NearArgs {
    /// Allow up to K substitutions; locate appends their number
    #[arg(long, value_name = "K", help_heading = "Patterns")]
    pub mismatches: Option<u32>,

    /// Let a code such as R or N in the pattern match each base that it stands for
    #[arg(long, help_heading = "Patterns")]
    pub iupac: bool,
}

#[derive(Debug, Args)]
pub struct SampleArgs {
    /// Print N hits of each pattern, drawn uniformly and without replacement
    #[arg(long, value_name = "N", conflicts_with = "limit", help_heading = "Output")]
    pub sample: Option<u64>,

    /// Draw the same sample each time
    #[arg(long, value_name = "S", requires = "sample", help_heading = "Output")]
    pub seed: Option<u64>,
}
