//! The peers from crates.io, as a command that the benchmark starts and measures.
//!
//! `peers NAME build TEXT FOLDER THREADS` writes an index. `peers NAME serve FOLDER` answers each
//! line of standard input with one line:
//!
//! | request | reply |
//! |---|---|
//! | `open warm`, `open cold` | nanoseconds; the word lets a peer pick its best mode |
//! | `count HEX...` | `COUNT NANOSECONDS` for each pattern |
//! | `close` | `0` |

mod fm_index;
mod suffix_array;
mod sufr;

use std::io::stdin;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};

/// An open index: a function from a pattern to its count.
type Counter = Box<dyn FnMut(&[u8]) -> Result<usize>>;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [name, "build", text, folder, threads] => {
            let (text, folder) = (Path::new(text), Path::new(folder));
            match name {
                "libsais" => suffix_array::build(text, folder, threads.parse()?),
                "genedex" => fm_index::build(text, folder),
                "sufr" => sufr::build(text, folder),
                _ => bail!("no peer is called {name}"),
            }
        }
        [name, "serve", folder] => serve(name, Path::new(folder)),
        _ => bail!("usage: peers NAME build TEXT FOLDER THREADS | peers NAME serve FOLDER"),
    }
}

fn open(name: &str, folder: &Path, warm: bool) -> Result<Counter> {
    match name {
        "libsais" => suffix_array::map(folder),
        "libsais-ram" => suffix_array::load(folder),
        "genedex" => fm_index::load(folder),
        "sufr" => sufr::open(folder, warm),
        _ => bail!("no peer is called {name}"),
    }
}

fn serve(name: &str, folder: &Path) -> Result<()> {
    let mut index = None;
    for line in stdin().lines() {
        let line = line?;
        let mut words = line.split(' ');
        match words.next() {
            Some("open") => {
                let start = Instant::now();
                index = Some(open(name, folder, words.next() == Some("warm"))?);
                println!("{}", start.elapsed().as_nanos());
            }
            Some("count") => {
                let count = index.as_mut().context("count before open")?;
                let patterns = words.map(hex::decode).collect::<Result<Vec<_>, _>>()?;
                let mut reply = Vec::with_capacity(patterns.len());
                for pattern in &patterns {
                    let start = Instant::now();
                    reply.push((count(pattern)?, start.elapsed().as_nanos()));
                }
                let reply: Vec<_> = reply.iter().map(|(n, time)| format!("{n} {time}")).collect();
                println!("{}", reply.join(" "));
            }
            Some("close") => {
                index = None;
                println!("0");
            }
            _ => bail!("unknown request: {line}"),
        }
    }
    Ok(())
}
