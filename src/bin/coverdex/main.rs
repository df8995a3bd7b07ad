//! The `coverdex` command. It uses the library's public API alone.

mod args;
mod batch;
mod build;
mod docs;
mod failure;
mod hints;
mod inspect;
mod manual;
mod matching;
mod next;
mod opened;
mod output;
mod patterns;
mod progress;
mod regions;
mod remove;
mod repeats;
mod resident;
mod search;
#[cfg(feature = "serve")]
mod serve;
mod signals;
mod summary;
mod units;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::Command;
use failure::{Failure, Outcome, Result};
use output::Output;

fn main() -> ExitCode {
    // A worker that panicked must not leave a gap in the results while the others go on.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report_panic(panic);
        std::process::exit(101);
    }));

    signals::survive_file_size_limit();

    let command = Command::parse();
    resident::release_program_pages();
    let mut output = Output::new();
    let outcome = run(command, &mut output);
    let flushed = output.results.flush().map_err(Failure::from);
    let code = match outcome.and_then(|outcome| flushed.map(|()| outcome)) {
        Ok(Outcome::Done) | Err(Failure::ClosedPipe) => 0,
        Ok(Outcome::NothingFound) => 1,
        Err(Failure::Message(message)) => {
            output::tell(message);
            2
        }
    };
    if let Some(stats) = output.io_stats {
        let _ = output::write_json(&mut io::stderr(), &stats);
    }
    ExitCode::from(code)
}

fn run(command: Command, output: &mut Output) -> Result<Outcome> {
    match command {
        Command::Build(args) => build::build(&args, output)?,
        Command::Add(args) => build::add(&args, output)?,
        Command::Remove(args) => remove::remove(&args, output)?,
        Command::Join(args) => build::join(&args, output)?,
        Command::Compact(args) => build::compact(&args, output)?,
        Command::Count(args) => search::count(&args, output)?,
        Command::Locate(args) => return search::locate(&args, output),
        Command::Next(args) => return next::next(&args, output),
        Command::Docs(args) => return docs::docs(&args, output),
        Command::Match(args) if args.summary => return summary::summarize(&args, output),
        Command::Match(args) => return matching::matches(&args, output),
        Command::Repeats(args) => repeats::repeats(&args, output)?,
        Command::Dedup(args) => repeats::dedup(&args, output)?,
        Command::Extract(args) => inspect::extract(&args, output)?,
        Command::Lce(args) => inspect::lce(&args, output)?,
        Command::Info(args) => inspect::info(&args, output)?,
        Command::Verify(args) => inspect::verify(&args, output)?,
        Command::Man { command, output: folder } => {
            manual::man(command.as_deref(), folder.as_deref(), output)?;
        }

        #[cfg(feature = "serve")]
        Command::Serve(args) => serve::serve(&args, output)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "coverdex", &mut script);
            output.results.write_all(&script)?;
        }
    }
    Ok(Outcome::Done)
}
