//! The contenders' queries behind one interface. Each times its own calls, so that no pipe is on
//! the clock; only ripgrep, which is a command, is timed with its start.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use coverdex::{Index, OpenOptions, Symbols};

use crate::corpus::Corpus;

/// A count, and the microseconds that it took.
pub type Answer = (u64, f64);

pub trait Searcher {
    /// Opens the index in its best mode for a `warm` or cold cache. Gives the microseconds.
    fn open(&mut self, warm: bool) -> Result<f64>;

    /// Lets go of the index's files and memory.
    fn close(&mut self) -> Result<()>;

    fn count(&mut self, patterns: &[Symbols]) -> Result<Vec<Answer>>;

    /// What it should answer for a pattern with `count` occurrences.
    fn expected(&self, _pattern: &Symbols, count: u64) -> Result<u64> {
        Ok(count)
    }
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64() * 1e6))
}

fn bytes_of(pattern: &Symbols) -> Result<&[u8]> {
    match pattern {
        Symbols::Bytes(bytes) => Ok(bytes),
        Symbols::Tokens(_) => bail!("the peers are run on bytes"),
    }
}

pub struct Ours {
    path: PathBuf,
    options: OpenOptions,
    index: Option<Index>,
}

impl Ours {
    pub fn new(path: &Path, direct_io: bool) -> Self {
        let mut options = OpenOptions::default();
        options.direct_io = direct_io;
        Self { path: path.to_owned(), options, index: None }
    }
}

impl Searcher for Ours {
    fn open(&mut self, _warm: bool) -> Result<f64> {
        let (index, micros) = timed(|| Ok(Index::open_with(&self.path, &self.options)?))?;
        self.index = Some(index);
        Ok(micros)
    }

    fn close(&mut self) -> Result<()> {
        self.index = None;
        Ok(())
    }

    fn count(&mut self, patterns: &[Symbols]) -> Result<Vec<Answer>> {
        let index = self.index.as_ref().context("the index is not open")?;
        patterns.iter().map(|pattern| timed(|| Ok(index.count(pattern)?))).collect()
    }
}

/// A process that speaks the protocol of `benches/peers`.
pub struct Peer {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Peer {
    pub fn start(mut command: Command, index: &Path) -> Result<Self> {
        command.arg("serve").arg(index).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().with_context(|| format!("cannot run {command:?}"))?;
        let replies = BufReader::new(child.stdout.take().context("the peer has no output")?);
        Ok(Self { child, replies })
    }

    fn ask(&mut self, request: &str, numbers: usize) -> Result<Vec<u64>> {
        writeln!(self.child.stdin.as_ref().context("the peer has no input")?, "{request}")?;
        let mut line = String::new();
        self.replies.read_line(&mut line)?;
        let reply: Option<Vec<u64>> =
            line.split_whitespace().map(|word| word.parse().ok()).collect();
        reply
            .filter(|reply| reply.len() == numbers)
            .with_context(|| format!("the peer said {line:?}"))
    }
}

impl Drop for Peer {
    /// Waiting closes its input, at whose end it stops.
    fn drop(&mut self) {
        self.child.wait().ok();
    }
}

impl Searcher for Peer {
    fn open(&mut self, warm: bool) -> Result<f64> {
        Ok(self.ask(if warm { "open warm" } else { "open cold" }, 1)?[0] as f64 / 1e3)
    }

    fn close(&mut self) -> Result<()> {
        self.ask("close", 1).map(drop)
    }

    fn count(&mut self, patterns: &[Symbols]) -> Result<Vec<Answer>> {
        let digit = |value: u8| char::from(b"0123456789abcdef"[usize::from(value)]);
        let mut request = "count".to_owned();
        for pattern in patterns {
            request.push(' ');
            request.extend(
                bytes_of(pattern)?.iter().flat_map(|byte| [byte >> 4, byte & 15].map(digit)),
            );
        }
        let reply = self.ask(&request, 2 * patterns.len())?;
        Ok(reply.chunks_exact(2).map(|pair| (pair[0], pair[1] as f64 / 1e3)).collect())
    }
}

pub struct Ripgrep<'a>(pub &'a Corpus);

impl Ripgrep<'_> {
    fn run(&self, pattern: &[u8]) -> Result<Answer> {
        let mut command = Command::new("rg");
        command.args(["--no-config", "--text", "--encoding=none", "--count-matches"]);
        if pattern.contains(&b'\n') {
            command.arg("--multiline");
        }
        match str::from_utf8(pattern) {
            Ok(literal) if !literal.contains('\0') => {
                command.args(["--fixed-strings", "-e", literal])
            }
            _ => {
                let escaped: String = pattern.iter().map(|byte| format!("\\x{byte:02x}")).collect();
                command.args(["--no-unicode", "-e", &escaped])
            }
        };
        let (output, micros) =
            timed(|| command.arg(&self.0.flat).output().context("cannot run rg"))?;
        ensure!(output.stderr.is_empty(), "rg: {}", String::from_utf8_lossy(&output.stderr));
        let count = str::from_utf8(&output.stdout)?.trim();
        Ok((if count.is_empty() { 0 } else { count.parse()? }, micros))
    }
}

impl Searcher for Ripgrep<'_> {
    fn open(&mut self, _warm: bool) -> Result<f64> {
        Ok(0.0)
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }

    fn count(&mut self, patterns: &[Symbols]) -> Result<Vec<Answer>> {
        patterns.iter().map(|pattern| self.run(bytes_of(pattern)?)).collect()
    }

    /// It skips overlaps, which only a pattern that ends as it begins can have.
    fn expected(&self, pattern: &Symbols, count: u64) -> Result<u64> {
        let pattern = bytes_of(pattern)?;
        if count < 2 || !(1..pattern.len()).any(|shift| pattern.starts_with(&pattern[shift..])) {
            return Ok(count);
        }
        Ok(memchr::memmem::find_iter(&self.0.text, pattern).count() as u64)
    }
}
