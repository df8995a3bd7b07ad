//! Builds, each as a process of its own, with the input in the page cache.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use super::entered;
use crate::contender::Contender;
use crate::corpus::Corpus;
use crate::files;
use crate::name::Name;
use crate::process::measure;
use crate::results::Build;
use crate::session::{Session, name_of};

/// A turn has up to three runs, while they have taken less than this.
const REPEAT_SECONDS: f64 = 3.0;
/// A build that takes this many times as long as coverdex's gets no second turn. Nor does one that
/// comes near the time limit, where a slow turn would lose it its index.
const FAR_BEHIND: f64 = 8.0;

/// The contenders take turns, so that a slow spell of the machine does not fall on one alone.
pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    let seconds = |contender| {
        let build = session.results.borrow_mut().of(corpus.name).build(contender);
        build.map(|build| build.usage.seconds)
    };
    for round in 0..session.options.rounds {
        for contender in entered(session, corpus).filter(|contender| contender.builds()) {
            let best = seconds(contender).filter(|_| round > 0);
            let ours = seconds(Contender::Coverdex).unwrap_or(f64::INFINITY);
            let hopeless = (FAR_BEHIND * ours).min(f64::from(session.options.time_limit) / 3.0);
            if round == 0 || best.is_some_and(|best| best < hopeless) {
                let what = format!("build {} {}", name_of(corpus.name), name_of(contender));
                session.step(&what, || take_turn(session, corpus, contender, best));
            }
        }
    }
    Ok(())
}

/// Builds, and records the outcome unless it is slower than the `best` so far.
fn take_turn(session: &Session, corpus: &Corpus, who: Contender, best: Option<f64>) -> Result<()> {
    let index = corpus.name.index(session, who);
    if best.is_none() {
        session.record(|results| results.of(corpus.name).builds.remove(&who))?;
    }
    let outcome = build(session, corpus, who, &index)?;
    if outcome.is_err() || who.index() != Some(who) {
        files::remove_folder(&index)?;
    }
    if outcome.as_ref().is_ok_and(|build| best.is_some_and(|best| best <= build.usage.seconds)) {
        return Ok(());
    }
    session.record(|results| results.of(corpus.name).builds.insert(who, outcome))
}

/// The build, or why there is none.
fn build(
    session: &Session,
    corpus: &Corpus,
    contender: Contender,
    index: &Path,
) -> Result<Result<Build, String>> {
    let (threads, limit) = (session.options.threads, session.options.time_limit);
    if contender.is_ours() {
        let (memory, threads) = match contender {
            Contender::CoverdexRoomy => ("8G", threads),
            Contender::CoverdexOneThread => ("8G", 1),
            _ => (corpus.name.memory(), threads),
        };
        let job = Job { input: &corpus.input, format: corpus.name.format(), memory, threads };
        let direct = (contender == Contender::CoverdexDirect).then_some("--direct-io");
        return job.run(session, index, direct.as_slice(), REPEAT_SECONDS).map(Ok);
    }
    if let Some(obstacle) = corpus.obstacle(contender) {
        return Ok(Err(obstacle.to_owned()));
    }
    if projected_seconds(session, corpus, contender).is_some_and(|time| time > limit.into()) {
        return Ok(Err(format!("its time on the prefix puts it past the limit of {limit} s")));
    }
    let mut command = session.peer(contender)?;
    command.arg("build").args([&corpus.flat, index]).arg(threads.to_string());
    let fastest = fastest(&command, &corpus.flat, index, Some(limit), REPEAT_SECONDS)?;
    Ok(fastest.map(|(build, _)| build).ok_or(format!("stopped at the limit of {limit} s")))
}

/// A peer's time on the whole tar, if it grows only linearly from that on the prefix.
fn projected_seconds(session: &Session, corpus: &Corpus, contender: Contender) -> Option<f64> {
    let results = session.results.borrow();
    let prefix = results.corpora.get(&Name::LinuxPrefix).filter(|_| corpus.name == Name::Linux)?;
    let seconds = match prefix.builds.get(&contender)? {
        Ok(build) => build.usage.seconds,
        Err(_) => session.options.time_limit.into(),
    };
    Some(seconds * corpus.symbols() as f64 / prefix.symbols as f64)
}

/// A run of `coverdex build`.
pub struct Job<'a> {
    pub input: &'a Path,
    pub format: &'a str,
    pub memory: &'a str,
    pub threads: u16,
}

impl Job<'_> {
    /// Gives the fastest of the runs that start within `seconds`.
    pub fn run(
        &self,
        session: &Session,
        index: &Path,
        more: &[&str],
        seconds: f64,
    ) -> Result<Build> {
        let mut command = session.coverdex()?;
        command.arg("build").arg(self.input).arg("-o").arg(index).args(more);
        command.args(["--format", self.format, "--memory", self.memory, "--quiet", "--io-stats"]);
        command.args(["--threads", &self.threads.to_string()]);
        let (build, errors) = fastest(&command, self.input, index, None, seconds)?
            .context("the build was stopped")?;
        let counted = serde_json::from_str(errors.lines().last().unwrap_or_default());
        Ok(Build { counted: counted.context("--io-stats gave no JSON line")?, ..build })
    }
}

/// The fastest run with its standard error, or nothing if one reached `limit`.
fn fastest(
    command: &Command,
    input: &Path,
    index: &Path,
    limit: Option<u32>,
    seconds: f64,
) -> Result<Option<(Build, String)>> {
    let (mut runs, mut spent) = (Vec::new(), 0.0);
    while runs.len() < 3 && spent <= seconds {
        files::empty_folder(index)?;
        files::warm(&files::list(input)?)?;
        let Some((usage, errors)) = measure(command, limit)? else { return Ok(None) };
        spent += usage.seconds;
        runs.push((Build { usage, index_bytes: files::size(index)?, counted: None }, errors));
    }
    // The next contender inherits neither dirty pages nor a page cache that it must reclaim.
    let written = files::list(index)?;
    files::sync(&written)?;
    files::evict(&written)?;
    Ok(runs.into_iter().min_by(|a, b| a.0.usage.seconds.total_cmp(&b.0.usage.seconds)))
}
