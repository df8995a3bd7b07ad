//! The arguments of `repeats` and `dedup`.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use coverdex::Format;

use super::build::ReportArgs;
use super::{format, thread_count};

/// What to search for repeats, and with what means.
#[derive(Debug, Args)]
pub struct FinderArgs {
    /// The folder of the index
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,

    /// The length of a window, in symbols: 8 or more
    #[arg(long, value_name = "L")]
    pub min_len: u64,

    /// Take the windows that occur in this other index, in place of those that recur
    #[arg(long, value_name = "OTHER", value_hint = ValueHint::DirPath)]
    pub against: Option<PathBuf>,

    /// The most resident memory to use, such as 256M or 2G [default: half of what is there]
    #[arg(long, value_name = "SIZE", value_parser = coverdex::parse_size, help_heading = "Resources")]
    pub memory: Option<u64>,

    /// The most scratch space to use; less takes more passes [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = coverdex::parse_size, help_heading = "Resources")]
    pub disk: Option<u64>,

    /// Threads to work on [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count(), help_heading = "Resources")]
    pub threads: Option<usize>,

    /// Where to keep scratch files [default: in the index, or else the temporary folder]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Resources")]
    pub tmp: Option<PathBuf>,

    /// Read and write past the page cache of the operating system
    #[arg(long, help_heading = "Resources")]
    pub direct_io: bool,

    #[command(flatten)]
    pub report: ReportArgs,
}

#[derive(Debug, Args)]
#[command(mut_arg("json", |json| json.help("Print JSON Lines")))]
pub struct RepeatsArgs {
    #[command(flatten)]
    pub finder: FinderArgs,

    /// Leave out each window's first occurrence
    #[arg(long, conflicts_with = "against")]
    pub keep_first: bool,

    /// Print the totals and the most repeated passages in place of the spans
    #[arg(long, help_heading = "Output")]
    pub summary: bool,
}

#[derive(Debug, Args)]
#[command(mut_arg("json", |json| json.help("Print a JSON line that says what was written")))]
pub struct DedupArgs {
    #[command(flatten)]
    pub finder: FinderArgs,

    /// The file to write
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: PathBuf,

    /// Replace a file that is there already
    #[arg(long)]
    pub force: bool,

    /// The format to write. auto goes by the ending of FILE, and else by the kind of text
    #[arg(long, default_value = "auto", help_heading = "Output")]
    #[arg(value_parser = format(&["auto", "jsonl", "fasta", "u16", "u32"]))]
    pub format: Format,

    /// Leave out the documents that have fewer than N symbols after the cuts
    #[arg(long, value_name = "N", default_value = "0", help_heading = "Output")]
    pub drop_shorter: u64,

    /// The token that follows each document in an array of tokens
    #[arg(long, value_name = "ID", help_heading = "Output")]
    pub separator_token: Option<u32>,
}
