//! The arguments of `count`, `locate` and `match`.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, ValueEnum};
use coverdex::{Format, Strategy};

use super::values::{self, Within};
use super::{InputArgs, NearArgs, OpenArgs, SampleArgs, format, thread_count};

/// The patterns to search for, and how.
#[derive(Debug, Args)]
#[command(group = ArgGroup::new("sources").required(true).multiple(true))]
pub struct PatternArgs {
    /// Text to find; for an index of tokens, decimal ids split by spaces or commas. Put -- before
    /// a pattern that starts with a dash
    #[arg(value_name = "PATTERN", group = "sources")]
    pub patterns: Vec<OsString>,

    /// Read patterns from a file, one a line or as FASTA; - is standard input
    #[arg(short, long, value_name = "FILE", group = "sources", help_heading = "Patterns")]
    pub file: Vec<PathBuf>,

    /// Take the exact bytes of a file as one pattern
    #[arg(long, value_name = "FILE", group = "sources", help_heading = "Patterns")]
    pub whole_file: Vec<PathBuf>,

    /// Take a passage of the index as the pattern
    #[arg(long, value_name = "NAME:START-END", group = "sources", help_heading = "Patterns")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| values::span(&text)))]
    pub at: Vec<Within<Range<u64>>>,

    /// Read each PATTERN and each line of --file as hexadecimal bytes
    #[arg(long, help_heading = "Patterns")]
    pub hex: bool,

    /// The format of --file. text makes each line a pattern, even if it looks like FASTA
    #[arg(long, default_value = "auto", requires = "file", help_heading = "Patterns")]
    #[arg(value_parser = format(&[
        "auto", "text", "fasta", "fastq", "genbank", "jsonl", "parquet", "arrow", "csv", "tsv",
        "u16", "u32",
    ]))]
    pub format: Format,

    /// A field or column of --file that holds patterns; may be repeated
    #[arg(long, value_name = "PATH", requires = "file", help_heading = "Patterns")]
    pub field: Vec<String>,

    /// The field or column of --file that names its patterns [default: id]
    #[arg(long, value_name = "PATH", requires = "file", help_heading = "Patterns")]
    pub id_field: Option<String>,

    /// Read the members of a tar or zip --file as files of patterns
    #[arg(long, requires = "file", help_heading = "Patterns")]
    pub unpack: bool,

    /// Go on past malformed records of --file, and report them
    #[arg(long, requires = "file", help_heading = "Patterns")]
    pub skip_bad: bool,

    /// The encoding of --file, such as latin1 or shift_jis
    #[arg(long, value_name = "NAME", requires = "file", help_heading = "Patterns")]
    pub encoding: Option<String>,

    /// Search for the reverse complement too; locate then prints BED6
    #[arg(long, help_heading = "Patterns")]
    pub both_strands: bool,

    /// How to search. All give the same answers
    #[arg(long, default_value = "auto", value_parser = strategy(), help_heading = "Resources")]
    pub strategy: Strategy,

    /// Patterns to search for at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count(), help_heading = "Resources")]
    pub threads: Option<usize>,
}

fn strategy() -> impl TypedValueParser<Value = Strategy> {
    PossibleValuesParser::new(["auto", "descend", "jump"]).try_map(|name| name.parse::<Strategy>())
}

#[derive(Debug, Args)]
pub struct CountArgs {
    #[command(flatten)]
    pub open: OpenArgs,

    #[command(flatten)]
    pub search: PatternArgs,

    #[command(flatten)]
    pub near: NearArgs,
}

#[derive(Debug, Args)]
pub struct LocateArgs {
    #[command(flatten)]
    pub open: OpenArgs,

    #[command(flatten)]
    pub search: PatternArgs,

    #[command(flatten)]
    pub near: NearArgs,

    /// Stop after any N hits of each pattern
    #[arg(long, value_name = "N", help_heading = "Output")]
    pub limit: Option<u64>,

    #[command(flatten)]
    pub draw: SampleArgs,

    /// Print hits as they are found, which spares sorting them
    #[arg(long, help_heading = "Output")]
    pub unsorted: bool,

    /// Add three columns: N symbols before the hit, the hit, and N symbols after it
    #[arg(long, value_name = "N", help_heading = "Output")]
    pub context: Option<u64>,

    /// Print the lines that hold hits, as NAME:LINE:text
    #[arg(long, conflicts_with_all = ["context", "unsorted", "both_strands"])]
    #[arg(help_heading = "Output")]
    pub lines: bool,

    /// When to colour names and hits; auto means on a terminal, unless NO_COLOR is set
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto")]
    #[arg(help_heading = "Output")]
    pub color: Color,

    /// Where to sort hits that do not fit in memory [default: the temporary folder]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    pub tmp: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Color {
    Auto,
    Always,
    Never,
}

#[derive(Debug, Args)]
#[command(mut_arg("keep", |it| it.hide(true)), mut_arg("tokenizer", |it| it.hide(true)))]
pub struct MatchArgs {
    #[command(flatten)]
    pub open: OpenArgs,

    /// The queries, in any format that build reads; - is standard input
    pub query_file: PathBuf,

    /// The shortest span to print, in symbols
    #[arg(long, value_name = "L", value_parser = clap::value_parser!(u64).range(1..))]
    pub min_len: u64,

    /// Print QUERY, LENGTH, COVERED and LONGEST for every query, in place of its spans
    #[arg(long, help_heading = "Output")]
    pub summary: bool,

    /// Match against the reverse complement too, and append the strand of each place
    #[arg(long)]
    pub both_strands: bool,

    /// Print a line for each of up to N places of a span
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        conflicts_with = "summary",
        help_heading = "Output"
    )]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    pub places: u64,

    #[command(flatten)]
    pub input: InputArgs,

    /// Where to keep queries that do not fit in memory [default: the temporary folder]
    #[arg(long, value_name = "DIR", help_heading = "Resources")]
    pub tmp: Option<PathBuf>,

    /// Queries to match at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count(), help_heading = "Resources")]
    pub threads: Option<usize>,
}
