//! The arguments of `build`, `add`, `join` and `compact`.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use coverdex::{Format, InputOptions, Sampling};

use super::{format, thread_count, values};

/// How files turn into documents.
#[derive(Debug, Args)]
pub struct InputArgs {
    /// How to read the files. auto goes by name and first bytes; raw alone does not decompress
    #[arg(long, default_value = "auto", help_heading = "Input")]
    #[arg(value_parser = format(&[
        "auto", "text", "raw", "fasta", "fastq", "genbank", "jsonl", "parquet", "arrow", "csv",
        "tsv", "warc", "u16", "u32", "megatron", "ids",
    ]))]
    pub format: Format,

    /// A field or column to read, such as body or messages.*.content; may be repeated
    /// [default: text]
    #[arg(long, value_name = "PATH", help_heading = "Input")]
    pub field: Vec<String>,

    /// The field or column that names a record [default: id]
    #[arg(long, value_name = "PATH", help_heading = "Input")]
    pub id_field: Option<String>,

    /// Store this field or column too, and print it with the record's hits. May be repeated
    #[arg(long, value_name = "PATH", help_heading = "Input")]
    pub keep: Vec<String>,

    /// Index text as the ids of this tokenizer.json, and store it, so that patterns can be text
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub tokenizer: Option<PathBuf>,

    /// The token that ends a document in an array of tokens
    #[arg(long, value_name = "ID", help_heading = "Input")]
    pub separator_token: Option<u32>,

    /// The encoding of files that have no byte-order mark, such as latin1 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    pub encoding: Option<String>,

    /// Go on past malformed records, and report them
    #[arg(long, help_heading = "Input")]
    pub skip_bad: bool,

    /// Read the members of tar and zip files as files, named ARCHIVE/MEMBER
    #[arg(long, help_heading = "Files")]
    pub unpack: bool,

    /// Read only the files that match a glob, such as '*.parquet'; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = "Files")]
    pub include: Vec<String>,

    /// Leave out the files and folders that match a glob; may be repeated
    #[arg(long, value_name = "GLOB", help_heading = "Files")]
    pub exclude: Vec<String>,

    /// Leave out .git, and what Git ignores
    #[arg(long, help_heading = "Files")]
    pub gitignore: bool,

    /// Follow symbolic links inside folders
    #[arg(long, help_heading = "Files")]
    pub follow_links: bool,

    /// Also read the paths in a file, parted by line ends or zero bytes; - is standard input
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub files_from: Option<PathBuf>,
}

impl InputArgs {
    pub fn options(&self) -> InputOptions {
        let mut options = InputOptions::default();
        options.format = self.format;
        options.fields = self.field.clone();
        options.id_field = self.id_field.clone();
        options.keep = self.keep.clone();
        options.tokenizer = self.tokenizer.clone();
        options.separator_token = self.separator_token;
        options.encoding = self.encoding.clone();
        options.skip_bad = self.skip_bad;
        options.unpack = self.unpack;
        options.include = self.include.clone();
        options.exclude = self.exclude.clone();
        options.gitignore = self.gitignore;
        options.follow_links = self.follow_links;
        options.files_from = self.files_from.clone();
        options
    }
}

/// Whether a new segment is compressed.
#[derive(Debug, Args)]
pub struct CompressionArgs {
    /// Store the text and the structures uncompressed: over twice the size, and the quickest warm
    /// queries. add and compact keep this choice
    #[arg(long, help_heading = "Index")]
    no_compress: bool,

    /// Compress, as a build does by default, even if the index was built with --no-compress
    #[arg(long, conflicts_with = "no_compress", help_heading = "Index")]
    compress: bool,
}

impl CompressionArgs {
    pub fn choice(&self) -> Option<bool> {
        (self.compress || self.no_compress).then_some(self.compress)
    }
}

/// What a build may use.
#[derive(Debug, Args)]
pub struct ResourceArgs {
    /// The most resident memory to use, such as 256M or 2G [default: half of what is there]
    #[arg(long, value_name = "SIZE", value_parser = coverdex::parse_size, help_heading = "Resources")]
    pub memory: Option<u64>,

    /// The most disk for the new segment and the scratch files together; less means more scans
    #[arg(long, value_name = "SIZE", value_parser = coverdex::parse_size, help_heading = "Resources")]
    pub disk: Option<u64>,

    /// Threads to sort on [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count(), help_heading = "Resources")]
    pub threads: Option<usize>,

    /// Where to keep scratch files [default: in the index]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Resources")]
    pub tmp: Option<PathBuf>,

    /// Read and write past the page cache of the operating system
    #[arg(long, help_heading = "Resources")]
    pub direct_io: bool,

    /// Go on from the last checkpoint of an interrupted run, if there is one
    #[arg(long, help_heading = "Resources")]
    pub resume: bool,
}

/// What a build tells of itself.
#[derive(Debug, Args)]
pub struct ReportArgs {
    /// Print a JSON line that describes the index, or the plan
    #[arg(long, help_heading = "Output")]
    pub json: bool,

    /// Print no progress or summary, only warnings and errors
    #[arg(short, long, help_heading = "Output")]
    pub quiet: bool,

    /// End standard error with a JSON line that counts the blocks moved
    #[arg(long, help_heading = "Output")]
    pub io_stats: bool,
}

#[derive(Debug, Args)]
pub struct BuildArgs {
    /// Files and folders to index; - is standard input
    #[arg(value_name = "INPUT", required_unless_present = "files_from")]
    pub inputs: Vec<PathBuf>,

    /// The folder to make the index in
    #[arg(short, long, value_name = "INDEX", value_hint = ValueHint::DirPath)]
    pub output: PathBuf,

    /// Replace an index that is there already
    #[arg(long)]
    pub force: bool,

    /// Print the planned memory, disk use and index size, and build nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Index share I of N of the files, counting from 0, for join to put together
    #[arg(long, value_name = "I/N", value_parser = values::shard)]
    pub shard: Option<(u32, u32)>,

    #[command(flatten)]
    pub input: InputArgs,

    /// Let searches ignore the case of letters; the text keeps it
    #[arg(long, help_heading = "Index")]
    pub ignore_case: bool,

    /// Sample one suffix in 2R+2: a larger R builds a smaller index that answers more slowly.
    /// Also auto, or the paper's choices fastest-build and fastest-query
    #[arg(long, value_name = "R", default_value = "auto")]
    #[arg(help_heading = "Index")]
    pub cover: Sampling,

    /// The unit of reading and writing, a power of two [default: 4K]
    #[arg(long, value_name = "SIZE", value_parser = coverdex::parse_size, help_heading = "Index")]
    pub block_size: Option<u64>,

    /// fast stores every position, for a larger index that lists many hits sooner
    #[arg(long, value_name = "LAYOUT", value_parser = ["compact", "fast"])]
    #[arg(default_value = "compact", help_heading = "Index")]
    pub locate: String,

    #[command(flatten)]
    pub compression: CompressionArgs,

    #[command(flatten)]
    pub resources: ResourceArgs,

    #[command(flatten)]
    pub report: ReportArgs,
}

#[derive(Debug, Args)]
pub struct AddArgs {
    /// The folder of the index
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,

    /// Files and folders to add; - is standard input
    #[arg(value_name = "INPUT", required_unless_present = "files_from")]
    pub inputs: Vec<PathBuf>,

    #[command(flatten)]
    pub input: InputArgs,

    /// Take no input option from the index's build
    #[arg(long, help_heading = "Input")]
    pub no_inherit: bool,

    #[command(flatten)]
    pub compression: CompressionArgs,

    #[command(flatten)]
    pub resources: ResourceArgs,

    #[command(flatten)]
    pub report: ReportArgs,
}

#[derive(Debug, Args)]
pub struct JoinArgs {
    /// Every shard of one build, in any order; or whole indexes, in the order wanted
    #[arg(value_name = "SHARD", required = true, value_hint = ValueHint::DirPath)]
    pub shards: Vec<PathBuf>,

    /// The folder to make the index in
    #[arg(short, long, value_name = "INDEX", value_hint = ValueHint::DirPath)]
    pub output: PathBuf,

    /// Replace an index that is there already
    #[arg(long)]
    pub force: bool,

    #[command(flatten)]
    pub report: ReportArgs,
}

#[derive(Debug, Args)]
pub struct CompactArgs {
    /// The folder of the index
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,

    #[command(flatten)]
    pub compression: CompressionArgs,

    #[command(flatten)]
    pub resources: ResourceArgs,

    #[command(flatten)]
    pub report: ReportArgs,
}
