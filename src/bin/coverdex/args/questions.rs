//! The arguments of `next` and `docs`.

use std::path::PathBuf;

use clap::Args;

use super::{OpenArgs, PatternArgs};

#[derive(Debug, Args)]
#[command(mut_arg("both_strands", |flag| flag.hide(true)))]
pub struct NextArgs {
    #[command(flatten)]
    pub open: OpenArgs,

    #[command(flatten)]
    pub search: PatternArgs,

    /// Print only the K most frequent symbols
    #[arg(long, value_name = "K", help_heading = "Output")]
    pub top: Option<usize>,

    /// Use the longest suffix of the pattern that some symbol follows
    #[arg(long, help_heading = "Patterns")]
    pub backoff: bool,
}

#[derive(Debug, Args)]
pub struct DocsArgs {
    #[command(flatten)]
    pub open: OpenArgs,

    #[command(flatten)]
    pub search: PatternArgs,

    /// Take the documents that hold any of the patterns, instead of all
    #[arg(long, conflicts_with = "within", help_heading = "Patterns")]
    pub any: bool,

    /// Ask for a hit of each pattern with at most N symbols between any two of them
    #[arg(long, value_name = "N", help_heading = "Patterns")]
    pub within: Option<u64>,

    /// Take the records of one input file together, and print the file's path
    #[arg(long, help_heading = "Output")]
    pub by_file: bool,

    /// Stop after the first N documents
    #[arg(long, value_name = "N", help_heading = "Output")]
    pub limit: Option<u64>,

    /// Where to sort hits that do not fit in memory [default: the temporary folder]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    pub tmp: Option<PathBuf>,
}
