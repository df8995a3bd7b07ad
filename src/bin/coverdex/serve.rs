//! The `serve` command.

use std::io::Write;

use coverdex::{ServeOptions, Server};

use crate::args::ServeArgs;
use crate::failure::Result;
use crate::output::Output;
use crate::signals::flag_of_signals;

const TOKEN_VARIABLE: &str = "COVERDEX_TOKEN";

pub fn serve(args: &ServeArgs, output: &mut Output) -> Result<()> {
    let from_variable = || Some(std::env::var_os(TOKEN_VARIABLE)?.to_string_lossy().into_owned());
    let mut options = ServeOptions::default();
    options.listen = args.listen;
    options.token = args.token.clone().or_else(from_variable);
    options.public = args.public;
    options.memory = args.memory;
    options.threads = args.threads;
    options.time_limit = args.time_limit;
    options.tmp = args.tmp.clone();
    options.direct_io = args.direct_io;

    let stop = flag_of_signals()?.into();
    let server = Server::bind(&args.index, &options)?;
    writeln!(output.results, "http://{}/", server.address())?;
    output.results.flush()?;
    Ok(server.run(&stop)?)
}
