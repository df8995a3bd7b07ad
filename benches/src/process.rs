//! Starts other programs, and measures them from outside.

use std::io::{self, Read};
use std::process::{Command, Output, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

/// A child inherits its parent's peak of resident memory, so a small program must start it. The
/// shell's counts of bytes take in those of all processes that it has waited for.
const MEASURE: &str = r#"/usr/bin/time -o /dev/stdout -f '\ncpu: %U %S\nresident: %M' timeout "$@"
status=$?; cat /proc/$$/io; exit $status"#;
/// The exit code of `timeout` when the time is up.
const TIMED_OUT: i32 = 124;

/// What a program and its children used.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Usage {
    pub seconds: f64,
    pub cpu_seconds: f64,
    /// The peak of the largest process, in bytes.
    pub resident: u64,
    /// Bytes through read and write calls. Those of a mapped file are not among them.
    pub moved: u64,
}

/// Runs a program whose output is only progress.
pub fn run_aside(command: &mut Command) -> Result<()> {
    let name = command.get_program().display().to_string();
    let status =
        command.stdout(io::stderr()).status().with_context(|| format!("cannot run {name}"))?;
    ensure!(status.success(), "{name} ended with {status}");
    Ok(())
}

/// Gives its usage and its standard error, or nothing if it was stopped at `limit` seconds.
pub fn measure(command: &Command, limit: Option<u32>) -> Result<Option<(Usage, String)>> {
    measure_with(command, limit, Command::output)
}

/// The same with no limit, and with `input` piped to the program.
pub fn measure_fed(command: &Command, input: &mut dyn Read) -> Result<(Usage, String)> {
    let feed = |shell: &mut Command| {
        let (from, to) = io::pipe()?;
        let child = shell.stdin(from).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        // The command holds the pipe's other end, which must close if the program ends early.
        shell.stdin(Stdio::null());
        let fed = io::copy(input, &mut io::BufWriter::with_capacity(1 << 20, to));
        let output = child.wait_with_output()?;
        if output.status.success() { fed.map(|_| output) } else { Ok(output) }
    };
    measure_with(command, None, feed)?.context("the program was stopped")
}

fn measure_with(
    command: &Command,
    limit: Option<u32>,
    run: impl FnOnce(&mut Command) -> io::Result<Output>,
) -> Result<Option<(Usage, String)>> {
    let mut shell = Command::new("sh");
    shell.args(["-c", MEASURE, "sh", &limit.unwrap_or(0).to_string()]);
    shell.arg(command.get_program()).args(command.get_args());
    shell.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let start = Instant::now();
    let output = run(&mut shell).context("cannot run sh")?;
    let seconds = start.elapsed().as_secs_f64();
    if output.status.code() == Some(TIMED_OUT) {
        return Ok(None);
    }
    let [report, errors] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    ensure!(output.status.success(), "{command:?} ended with {}:\n{errors}", output.status);
    let field = |name: &str| -> Result<f64> {
        let line = report.lines().rev().find_map(|line| line.strip_prefix(name));
        let numbers = line.with_context(|| format!("no `{name}` was reported"))?.split_whitespace();
        numbers.map(|number| Ok(number.parse::<f64>()?)).sum()
    };
    let (resident, moved) = (field("resident:")? * 1024.0, field("rchar:")? + field("wchar:")?);
    let usage = Usage {
        seconds,
        cpu_seconds: field("cpu:")?,
        resident: resident as u64,
        moved: moved as u64,
    };
    Ok(Some((usage, errors.into_owned())))
}
