//! Runs coverdex beside its peers, checks that all answers agree, and prints tables.

mod contender;
mod corpus;
mod files;
mod latency;
mod name;
mod parts;
mod patterns;
mod process;
mod report;
mod results;
mod searcher;
mod session;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use datasets::parse_size;

use self::contender::Contender;
use self::name::Name;
use self::parts::Part;
use self::session::Session;

/// Runs coverdex beside its peers, checks that all answers agree, and prints Markdown tables.
///
/// Results are saved as they come and indexes are kept, so a run can be made in pieces. It needs
/// Linux, GNU time, ripgrep, a C compiler with OpenMP, and Python 3.11. Exit 1: a part failed, or
/// answers differ.
#[derive(Parser)]
struct Options {
    /// The parts to run, parted by commas [default: all]
    #[arg(value_delimiter = ',')]
    parts: Vec<Part>,
    /// The corpora [default: all]
    #[arg(long, value_delimiter = ',')]
    corpus: Vec<Name>,
    /// The contenders [default: all]
    #[arg(long, value_delimiter = ',')]
    contender: Vec<Contender>,
    /// Where datasets/prepare.sh put the corpora; it is run for any that is missing
    #[arg(long, default_value = "target/corpora", value_name = "FOLDER")]
    data: PathBuf,
    /// Where indexes, results, tables.md and chart.svg go. A whole run needs 20 GB
    #[arg(long, default_value = "target/benches", value_name = "FOLDER")]
    work: PathBuf,
    /// Threads for every contender
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    threads: u16,
    /// How often the contenders take turns at each build; the fastest run counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The seconds after which a peer's build is stopped
    #[arg(long, default_value_t = 600, value_name = "SECONDS")]
    time_limit: u32,
    /// The seconds that a contender gets for one kind of pattern, warm or cold
    #[arg(long, default_value_t = 0.6, value_name = "SECONDS")]
    query_time: f64,
    /// How many copies of the tar the part `copies` builds. 19 make 26 GB, and need 67 GB of disk
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=26))]
    copies: u64,
    /// The budget of that build
    #[arg(long, default_value = "256M", value_name = "SIZE")]
    copies_memory: String,
    /// Cut every corpus to this size, for a trial; use it with a --work folder of its own
    #[arg(long, value_parser = parse_size, value_name = "SIZE")]
    cut: Option<u64>,
    /// The coverdex command [default: built from this tree]
    #[arg(long, value_name = "FILE")]
    coverdex: Option<PathBuf>,
}

fn main() -> ExitCode {
    run(Options::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn run(options: Options) -> Result<ExitCode> {
    let session = Session::open(options)?;
    for part in session::chosen(&session.options.parts) {
        part.run(&session);
    }
    print!("{}", report::write(&session)?);
    let failures = session.failures.take();
    failures.iter().for_each(|failure| eprintln!("failed: {failure}"));
    Ok(ExitCode::from(u8::from(!failures.is_empty())))
}
