//! The command `remove`, and the names that it is given.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use coverdex::{Error, ErrorKind, Index, OpenOptions};

use crate::args::RemoveArgs;
use crate::build::{builder, run};
use crate::failure::Result;
use crate::output::Output;
use crate::output::escape::unescape;

/// Longer than any name in its escaped form. It bounds what a file without line ends takes.
const MAX_LINE: u64 = 1 << 20;

pub fn remove(args: &RemoveArgs, output: &mut Output) -> Result<()> {
    let given = args.names.iter().map(|name| Ok(name.as_encoded_bytes().to_vec()));
    let listed = args.file.as_deref().map(lines).transpose()?.into_iter().flatten();
    let mut opened = None;
    let names = given.chain(listed).map(move |name| as_stored(name?, args, &mut opened));
    let builder = builder(&args.resources, None);
    run(builder, &args.index, &args.report, output, |it| it.try_remove(names, &args.index))
}

/// The name itself, or what it is the escaped form of. The index is opened only to tell which.
fn as_stored(
    name: Vec<u8>,
    args: &RemoveArgs,
    opened: &mut Option<Index>,
) -> coverdex::Result<Vec<u8>> {
    let Some(plain) = unescape(&name).filter(|plain| *plain != name) else { return Ok(name) };
    let mut options = OpenOptions::default();
    options.memory = args.resources.memory.map(|memory| memory / 4);
    let index = opened.take().map_or_else(|| Index::open_with(&args.index, &options), Ok)?;
    Ok(match opened.insert(index).find_document(&name) {
        Err(error) if error.kind() == ErrorKind::NotFound => plain,
        _ => name,
    })
}

/// The lines of a file that are not empty, without their line ends.
fn lines(path: &Path) -> coverdex::Result<impl Iterator<Item = coverdex::Result<Vec<u8>>>> {
    let failed = move |cause: io::Error| {
        Error::new(ErrorKind::Io, format!("{}: cannot read: {cause}", path.display()))
    };
    let mut file: Box<dyn BufRead> = match path.to_str() {
        Some("-") => Box::new(io::stdin().lock()),
        _ => Box::new(BufReader::new(File::open(path).map_err(failed)?)),
    };
    let next_line = move || {
        let mut line = Vec::new();
        match file.by_ref().take(MAX_LINE).read_until(b'\n', &mut line) {
            Ok(0) => None,
            Ok(len) if len as u64 == MAX_LINE => {
                Some(Err(failed(io::Error::other("a line is too long to be a name"))))
            }
            Ok(_) => {
                let name = line.strip_suffix(b"\n").unwrap_or(&line);
                Some(Ok(name.strip_suffix(b"\r").unwrap_or(name).to_vec()))
            }
            Err(cause) => Some(Err(failed(cause))),
        }
    };
    Ok(std::iter::from_fn(next_line).filter(|line| !line.as_ref().is_ok_and(Vec::is_empty)))
}
