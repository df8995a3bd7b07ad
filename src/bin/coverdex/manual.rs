//! The man pages, which are made from the definitions that parse the command line.

use std::path::Path;

use clap::CommandFactory;
use clap_mangen::Man;

use crate::args::Command;
use crate::failure::{Failure, Result};
use crate::output::Output;

/// Prints the page of the command `name`, or else the main page. With a `folder`, it writes all
/// pages there instead.
pub fn man(name: Option<&str>, folder: Option<&Path>, output: &mut Output) -> Result<()> {
    let mut program = Command::command().disable_help_subcommand(true);
    if let Some(folder) = folder {
        return std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(program, folder))
            .map_err(|error| Failure::Message(format!("{}: {error}", folder.display())));
    }
    program.build();
    let command = name.map_or(Ok(&program), |name| {
        let unknown = || format!("there is no command {name:?}; coverdex --help lists them");
        program.find_subcommand(name).ok_or_else(|| Failure::Message(unknown()))
    })?;
    Ok(Man::new(command.clone()).render(&mut output.results)?)
}
