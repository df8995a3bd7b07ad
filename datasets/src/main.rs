//! Writes a generated text to standard output.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;
use datasets::{Recipe, parse_size};

/// Writes a seeded text to standard output.
///
/// Alphabets above 256 come out as little-endian u16, and above 65,536 as u32.
#[derive(Parser)]
struct Arguments {
    #[arg(help = Recipe::FORMS)]
    recipe: Recipe,
    /// How many symbols, such as 5000 or 64M
    #[arg(value_parser = parse_size)]
    length: u64,
    /// The same seed gives the same text
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn main() -> ExitCode {
    let Arguments { recipe, length, seed } = Arguments::parse();
    let mut out = BufWriter::with_capacity(1 << 20, io::stdout().lock());
    let written = recipe.stream(length as usize, seed).try_for_each(|byte| out.write_all(&[byte]));
    match written.and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            eprintln!("error: cannot write to standard output: {error}");
            ExitCode::from(2)
        }
        _ => ExitCode::SUCCESS,
    }
}
