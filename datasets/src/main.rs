//! Writes a generated text to standard output.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};
use datasets::{Recipe, RotatedCopies, parse_size};

/// Writes a seeded text to standard output.
///
/// Alphabets above 256 come out as little-endian u16, and above 65,536 as u32.
#[derive(Parser)]
#[command(args_conflicts_with_subcommands = true, arg_required_else_help = true)]
struct Arguments {
    #[command(flatten)]
    seeded: Option<Seeded>,
    #[command(subcommand)]
    derived: Option<Derived>,
}

#[derive(Args)]
struct Seeded {
    #[arg(help = Recipe::FORMS)]
    recipe: Recipe,
    /// How many symbols, such as 5000 or 64M
    #[arg(value_parser = parse_size)]
    length: u64,
    /// The same seed gives the same text
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(Subcommand)]
enum Derived {
    /// Writes copies of a file, copy k with its letters rotated k places
    Copies { file: PathBuf, copies: u64 },
}

fn write(arguments: Arguments) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 20, io::stdout().lock());
    if let Some(Seeded { recipe, length, seed }) = arguments.seeded {
        recipe.stream(length as usize, seed).try_for_each(|byte| out.write_all(&[byte]))?;
    }
    if let Some(Derived::Copies { file, copies }) = arguments.derived {
        File::open(&file)
            .and_then(|source| io::copy(&mut RotatedCopies::new(source, copies), &mut out))
            .map_err(|cause| {
                io::Error::new(cause.kind(), format!("{}: {cause}", file.display()))
            })?;
    }
    out.flush()
}

fn main() -> ExitCode {
    match write(Arguments::parse()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            eprintln!("error: cannot write the text: {error}");
            ExitCode::from(2)
        }
        _ => ExitCode::SUCCESS,
    }
}
