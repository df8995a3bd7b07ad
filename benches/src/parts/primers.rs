//! Primers with mismatches and IUPAC codes, beside `seqkit locate`.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use super::our_index;
use crate::corpus::Corpus;
use crate::files;
use crate::patterns::part;
use crate::session::Session;

const PRIMER_LEN: usize = 20;
/// The primers and the mismatches of each job. With none, the primers are degenerate instead.
const JOBS: [(usize, u32); 4] = [(50, 0), (50, 1), (1000, 2), (50, 3)];
/// How many positions of a degenerate primer get a code.
const CODES: usize = 3;

pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    let (index, file) = (our_index(session, corpus)?, session.path("texts/primers.fa"));
    files::warm(&[files::list(index.path())?, vec![corpus.input.clone()]].concat())?;
    let threads = session.options.threads.to_string();
    for (count, mismatches) in JOBS {
        write_primers(corpus, count, mismatches == 0, &file)?;
        let (mut ours, mut theirs) = (session.coverdex()?, Command::new("seqkit"));
        ours.arg("locate").arg(index.path()).args(["--both-strands", "--threads", &threads]);
        theirs.arg("locate").arg(&corpus.input).args(["--ignore-case", "--bed", "-j", &threads]);
        let job = if mismatches == 0 {
            ours.arg("--iupac");
            theirs.arg("--degenerate");
            format!("{count} degenerate primers, against seqkit")
        } else {
            ours.args(["--mismatches", &mismatches.to_string()]);
            theirs.args(["--max-mismatch", &mismatches.to_string()]);
            format!("{count} primers, mismatches up to {mismatches}, against seqkit")
        };
        // seqkit takes minutes, so it has one turn, between two of ours.
        let (first, hits) = timed_hits(ours.arg("-f").arg(&file))?;
        let (seqkit, expected) = timed_hits(theirs.arg("-f").arg(&file))?;
        ensure!(hits == expected, "{job}: {} hits are not seqkit's {}", hits.len(), expected.len());
        let seconds = [first.min(timed_hits(&mut ours)?.0), seqkit];
        session.record(|results| results.questions.insert(job, seconds))?;
    }
    Ok(())
}

/// Parts of the genomes, as FASTA.
fn write_primers(corpus: &Corpus, count: usize, are_degenerate: bool, file: &Path) -> Result<()> {
    let (mut rng, mut fasta) = (Rng::with_seed(1), Vec::new());
    for number in 0..count {
        let mut primer = loop {
            let bases = part(corpus, PRIMER_LEN, &mut rng);
            if bases.iter().all(|base| b"ACGT".contains(base)) {
                break bases.to_vec();
            }
        };
        for _ in 0..if are_degenerate { CODES } else { 0 } {
            let base = &mut primer[rng.usize(..PRIMER_LEN)];
            let codes = match *base {
                b'A' => b"RWMDHVN",
                b'C' => b"YSMBHVN",
                b'G' => b"RSKBDVN",
                b'T' => b"YWKBDHN",
                _ => continue,
            };
            *base = codes[rng.usize(..codes.len())];
        }
        fasta.extend([format!(">p{number}\n").as_bytes(), &primer, b"\n"].concat());
    }
    files::keep(file, &fasta)
}

/// The seconds that a command takes, and the BED6 lines that it prints, sorted.
fn timed_hits(command: &mut Command) -> Result<(f64, Vec<String>)> {
    let start = Instant::now();
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    let bed6 = |line: &str| line.split('\t').take(6).collect::<Vec<_>>().join("\t");
    let mut hits: Vec<String> = String::from_utf8(output.stdout)?.lines().map(bed6).collect();
    hits.sort_unstable();
    Ok((seconds, hits))
}
