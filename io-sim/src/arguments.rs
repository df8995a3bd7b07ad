//! The command line.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use coverdex::Sampling;
use datasets::{Recipe, parse_size};
use io_sim::{Axis, Measure, Setting, Source, measures};

/// Runs coverdex on a simulated disk, and sets the blocks it moves beside the paper's bounds.
///
/// Without a command it runs the standard experiments and writes a report.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Run only these standard experiments
    #[arg(long, value_delimiter = ',', value_name = "NAME")]
    pub only: Vec<String>,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Subcommand)]
pub enum Command {
    /// Vary one parameter: sweep n 64K,256K,1M --measure build,sort
    Sweep {
        /// What varies
        axis: Axis,
        /// Its values, parted by commas
        #[arg(required = true, value_delimiter = ',', value_parser = parse_size)]
        values: Vec<u64>,
        /// What to measure, parted by commas
        #[arg(long, required = true, value_delimiter = ',', value_parser = measure_parser())]
        measure: Vec<Measure>,
        #[command(flatten)]
        setting: SettingArguments,
        #[command(flatten)]
        output: Output,
    },
    /// Take one measure, and show its blocks by phase and structure
    Run {
        #[arg(value_parser = measure_parser())]
        measure: Measure,
        /// Write every request to the disk to this file, as CSV
        #[arg(long, value_name = "FILE")]
        trace: Option<PathBuf>,
        #[command(flatten)]
        setting: SettingArguments,
    },
    /// Hold each ratio of blocks to bound level and under a limit; exit 1 if one is not
    Check,
    /// Run the standard experiments, and renew the plots and tables of a Markdown page
    Docs {
        #[arg(default_value = "docs/io-bounds.md")]
        page: PathBuf,
    },
}

#[derive(Args)]
pub struct Output {
    /// What goes to standard output
    #[arg(long, default_value = "table")]
    pub format: Format,
    /// The folder for report.html, results.csv and results.json
    #[arg(long, default_value = "target/io-sim", value_name = "FOLDER")]
    pub report: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

#[derive(Args)]
pub struct SettingArguments {
    #[arg(long, default_value = "dna", help = format!("A generated text: {}", Recipe::FORMS))]
    text: Recipe,
    /// A file of your own, read as bytes
    #[arg(long, conflicts_with = "text")]
    pub file: Option<PathBuf>,
    /// The text's length [default: 1M, or the whole file]
    #[arg(short, value_parser = parse_size)]
    n: Option<u64>,
    /// A number, or the paper's choice: fastest-build or fastest-query
    #[arg(short, default_value = "3")]
    r: Sampling,
    /// Store the index in the plain encoding
    #[arg(long)]
    no_compress: bool,
    /// The block size in bytes
    #[arg(short = 'B', long, default_value = "512", value_parser = parse_size)]
    block: u64,
    /// The memory in bytes [default: 64 blocks]
    #[arg(short = 'M', long, value_parser = parse_size)]
    memory: Option<u64>,
    /// The pattern's length [default: 64, or a shorter text's]
    #[arg(short, value_parser = parse_size)]
    q: Option<u64>,
    /// Plant one pattern this often, instead of drawing patterns from the text
    #[arg(long, value_parser = parse_size)]
    occ: Option<u64>,
    /// Keep the cache between queries, and fill it with other queries first
    #[arg(long)]
    warm: bool,
    /// How many queries a mean is taken over
    #[arg(long, default_value_t = 40)]
    queries: usize,
    /// Decides the text and the queries
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl SettingArguments {
    /// `largest_block` is that of a sweep over block sizes, which the default memory must suit.
    pub fn setting(&self, largest_block: Option<u64>) -> Result<Setting> {
        let Self { text, file, n, r, no_compress, block, memory, q, occ, warm, queries, seed } =
            self;
        let source = file.as_deref().map_or(Ok(Source::Generated(*text)), Source::file)?;
        let usual = Setting::default();
        let symbols = n.unwrap_or(match &source {
            Source::File(_, bytes) => bytes.len() as u64,
            Source::Generated(_) => usual.symbols,
        });
        Ok(Setting {
            source,
            symbols,
            sampling: *r,
            compress: !no_compress,
            block: *block,
            memory: memory.unwrap_or(largest_block.unwrap_or(*block).saturating_mul(64)),
            pattern: q.unwrap_or(usual.pattern.min(symbols)),
            planted: *occ,
            warm: *warm,
            queries: *queries,
            seed: *seed,
        })
    }
}

fn measure_parser() -> impl TypedValueParser<Value = Measure> {
    let names =
        measures::ALL.iter().map(|measure| PossibleValue::new(measure.name).help(measure.about));
    PossibleValuesParser::new(names).try_map(|name| {
        measures::ALL.iter().find(|measure| measure.name == name).copied().ok_or("no such measure")
    })
}
