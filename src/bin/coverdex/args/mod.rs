//! The grammar of the command line, and its help.

mod build;
mod query;
mod questions;
mod remove;
mod repeats;
mod selection;

#[cfg(feature = "serve")]
mod serve;
pub mod values;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser};
use coverdex::Format;

pub use build::{AddArgs, BuildArgs, CompactArgs, InputArgs, JoinArgs, ReportArgs, ResourceArgs};
pub use query::{Color, CountArgs, LocateArgs, MatchArgs, PatternArgs};
pub use questions::{DocsArgs, NextArgs};
pub use remove::RemoveArgs;
pub use repeats::{DedupArgs, FinderArgs, RepeatsArgs};
pub use selection::{NearArgs, SampleArgs};

#[cfg(feature = "serve")]
pub use serve::ServeArgs;
use values::Within;

const OVERVIEW: &str = "\
Examples:
  coverdex build corpus/ -o idx --memory 2G
  coverdex count idx 'to be or not to be'
  coverdex locate idx spin_lock --lines
  coverdex match idx essay.txt --min-len 50

Offsets count from 0 within a document, and a span leaves out its end.
Exit status: 0 done, 1 locate, match, next or docs found nothing, 2 an error.";

/// An exact substring index for texts far larger than RAM.
#[derive(Debug, Parser)]
#[command(name = "coverdex", version, after_help = OVERVIEW, max_term_width = 100)]
pub enum Command {
    /// Index files, folders or standard input
    #[command(after_help = "\
Examples:
  coverdex build linux/ -o idx --memory 256M
  coverdex build genome.fa.gz -o idx
  coverdex build c4/*.json.gz -o idx --field text --tmp /scratch
  coverdex build tokens.npy -o idx --separator-token 50256
  coverdex build corpus/ -o part3 --shard 3/8 --resume")]
    Build(BuildArgs),

    /// Print how often each pattern occurs, a line each
    #[command(override_usage = "coverdex count [OPTIONS] <INDEX> [PATTERN]...")]
    #[command(after_help = "\
Examples:
  coverdex count idx cat dog
  coverdex count idx -f patterns.txt --threads 8
  coverdex count idx --hex 7f454c46
  coverdex count tokens-idx '464 3290 318'")]
    Count(CountArgs),

    /// Print where each pattern occurs, as NAME, START and END
    #[command(override_usage = "coverdex locate [OPTIONS] <INDEX> [PATTERN]...")]
    #[command(after_help = "\
Examples:
  coverdex locate idx 'exact phrase' --context 30 --limit 10
  coverdex locate idx spin_lock --lines
  coverdex locate idx -f primers.fa --both-strands --mismatches 2 > hits.bed
  coverdex locate idx the --sample 10 --context 30
  coverdex locate idx --at chr1:10000-10200")]
    Locate(LocateArgs),

    /// Print the longest spans of a query that occur in the index
    #[command(after_help = "\
The columns are QUERY, START, END, COUNT, NAME and OFFSET: the span, how often it occurs, and one \
place where it does.

Examples:
  coverdex match idx benchmark.jsonl --field question --min-len 50
  coverdex match idx reads.fq.gz --min-len 25")]
    Match(MatchArgs),

    /// Print the symbols that follow a pattern, as SYMBOL and COUNT, the most frequent first
    #[command(override_usage = "coverdex next [OPTIONS] <INDEX> [PATTERN]...")]
    #[command(after_help = "\
Examples:
  coverdex next idx ' the United States of' --top 5
  coverdex next idx ' a sentence that the corpus may lack' --backoff --json")]
    Next(NextArgs),

    /// Print the documents that hold all of some patterns, with the count of each
    #[command(override_usage = "coverdex docs [OPTIONS] <INDEX> [PATTERN]...")]
    #[command(after_help = "\
Examples:
  coverdex docs idx spin_lock kmalloc --within 200
  coverdex docs idx -f markers.fa --both-strands --any --by-file")]
    Docs(DocsArgs),

    /// Print the spans that are covered by a window of L symbols which occurs elsewhere too
    #[command(after_help = "\
The columns are NAME, START and END. A summary follows on standard error.

Examples:
  coverdex repeats idx --min-len 100 --memory 256M
  coverdex repeats idx --min-len 50 --against test-idx")]
    Repeats(RepeatsArgs),

    /// Write the documents without the later copies of each repeated window
    #[command(after_help = "\
Examples:
  coverdex dedup idx --min-len 100 -o clean.jsonl --drop-shorter 200
  coverdex dedup tokens-idx --min-len 50 -o clean.npy --separator-token 50256")]
    Dedup(DedupArgs),

    /// Print a document, or a span of it
    #[command(after_help = "\
Examples:
  coverdex extract idx src/main.c
  coverdex extract idx chr1 10000 10200
  coverdex extract idx chr1:10,000-10,200
  coverdex extract idx --bed hits.bed")]
    Extract(ExtractArgs),

    /// Print for how many symbols the text at two places is the same
    #[command(after_help = "Example:\n  coverdex lce idx chr1:10000 chr2:52000")]
    Lce(LceArgs),

    /// Describe an index, with the bytes that each structure takes
    #[command(after_help = "Example:\n  coverdex info idx --json")]
    Info(OpenArgs),

    /// Check every byte of an index, and the invariants of its structures
    #[command(after_help = "Example:\n  coverdex verify idx")]
    Verify(OpenArgs),

    /// Append documents to an index, as a new segment
    #[command(after_help = "Example:\n  coverdex add idx new/*.txt")]
    Add(AddArgs),

    /// Take documents out of an index, their bytes included
    #[command(after_help = "\
Examples:
  coverdex remove idx notes/draft.txt
  coverdex remove idx -f names.txt")]
    Remove(RemoveArgs),

    /// Make one index of shards, without rebuilding them
    #[command(after_help = "Example:\n  coverdex join part0 part1 part2 -o idx")]
    Join(JoinArgs),

    /// Rebuild the segments of an index into one, which answers faster
    #[command(after_help = "Example:\n  coverdex compact idx --memory 8G")]
    Compact(CompactArgs),

    /// Serve a search page and a JSON API, and print their address
    #[cfg(feature = "serve")]
    #[command(after_help = "\
Examples:
  coverdex serve idx
  COVERDEX_TOKEN=secret coverdex serve idx --listen 0.0.0.0:8080 --memory 2G")]
    Serve(ServeArgs),

    /// Print a script that completes coverdex commands in a shell
    #[command(after_help = "Example:\n  source <(coverdex completions bash)")]
    Completions {
        /// The shell to write for
        shell: clap_complete::Shell,
    },

    /// Print a man page, or write them all into a folder
    #[command(after_help = "Examples:
  coverdex man locate | man -l -
  coverdex man -o ~/.local/share/man/man1")]
    Man {
        /// The command to describe [default: coverdex itself]
        command: Option<String>,
        /// Write every page into this folder
        #[arg(short, long, value_name = "DIR", conflicts_with = "command")]
        output: Option<PathBuf>,
    },
}

/// What every command that reads an index takes.
#[derive(Debug, Args)]
pub struct OpenArgs {
    /// The folder of the index
    #[arg(value_hint = clap::ValueHint::DirPath)]
    pub index: PathBuf,

    /// Print JSON Lines
    #[arg(long, help_heading = "Output")]
    pub json: bool,

    /// Read and print token ids, even if the index stores a tokenizer
    #[arg(long, help_heading = "Output")]
    pub ids: bool,

    /// Print no progress, only results, warnings and errors
    #[arg(short, long, help_heading = "Output")]
    pub quiet: bool,

    /// End standard error with a JSON line that counts the blocks moved
    #[arg(long, help_heading = "Output")]
    pub io_stats: bool,

    /// The most resident memory to use, such as 64M [default: map the index, which is faster]
    #[arg(long, value_name = "SIZE", value_parser = coverdex::parse_size, help_heading = "Resources")]
    pub memory: Option<u64>,

    /// Read past the page cache of the operating system
    #[arg(long, help_heading = "Resources")]
    pub direct_io: bool,
}

#[derive(Debug, Args)]
pub struct ExtractArgs {
    #[command(flatten)]
    pub open: OpenArgs,

    /// The name of the document, #N for document number N, or NAME:START-END
    #[arg(required_unless_present = "bed")]
    pub name: Option<OsString>,

    /// The offset of the first symbol
    #[arg(requires = "end", value_parser = values::offset)]
    pub start: Option<u64>,

    /// The offset after the last symbol
    #[arg(value_parser = values::offset)]
    pub end: Option<u64>,

    /// Print each region of a BED file: as FASTA from sequences, and otherwise as JSON Lines
    #[arg(long, value_name = "FILE", conflicts_with_all = ["name", "raw"])]
    pub bed: Option<PathBuf>,

    /// Write tokens as little-endian integers instead of decimal ids
    #[arg(long, conflicts_with = "json", help_heading = "Output")]
    pub raw: bool,
}

#[derive(Debug, Args)]
pub struct LceArgs {
    #[command(flatten)]
    pub open: OpenArgs,

    /// The first place
    #[arg(value_name = "NAME:POS", value_parser = place())]
    pub first: Within<u64>,

    /// The second place
    #[arg(value_name = "NAME:POS", value_parser = place())]
    pub second: Within<u64>,
}

fn place() -> impl TypedValueParser<Value = Within<u64>> {
    OsStringValueParser::new().try_map(|text| values::place(&text))
}

/// Reads `--format`, which may be one of `names`.
fn format(names: &'static [&'static str]) -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Format>())
}

/// Reads `--threads`.
fn thread_count() -> impl TypedValueParser<Value = usize> {
    clap::value_parser!(u16).range(1..=1024).map(usize::from)
}

#[test]
fn the_grammar_is_consistent() {
    <Command as clap::CommandFactory>::command().debug_assert();
}
