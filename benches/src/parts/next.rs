//! Next tokens beside infini-gram. A script does the work, since both references are Python's.

use std::process::Stdio;

use anyhow::{Result, ensure};

use crate::corpus::Corpus;
use crate::files;
use crate::session::{Session, in_tree};

pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    let (mut script, folder) = (session.python()?, session.path("next"));
    script.arg(in_tree("benches/peers/next_tokens.py")).arg(session.coverdex()?.get_program());
    let output = script.arg(&corpus.input).arg(&folder).stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "the script ended with {}", output.status);
    let rows: Vec<(String, f64, f64)> = serde_json::from_slice(&output.stdout)?;
    let rows = rows.into_iter().map(|(job, ours, theirs)| (job, [ours, theirs]));
    session.record(|results| results.questions.extend(rows))?;
    files::remove_folder(&folder)
}
