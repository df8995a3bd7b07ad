//! A build of rotated copies of the Linux tar from a pipe, checked against a streaming scan.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use coverdex::Index;
use datasets::RotatedCopies;
use fastrand::Rng;
use memchr::memmem::Finder;

use crate::corpus::Corpus;
use crate::files;
use crate::patterns::{changed, part};
use crate::process::measure_fed;
use crate::results::{Build, Copies, Spread};
use crate::session::Session;

const PATTERNS: usize = 100;
const LENGTHS: [usize; 5] = [8, 12, 20, 50, 200];
/// One pattern in this many has a byte changed, and is most likely absent.
const CHANGED_EVERY: usize = 9;
/// A pattern with more hits is only counted.
const MAX_HITS: u64 = 200_000;
/// The text that all patterns are sought in before the next is made. It stays in a core's cache.
const SCAN_BYTES: u64 = 256 << 10;

/// What the scan found of one pattern.
#[derive(Clone, Default)]
struct Found {
    count: u64,
    /// Its first [`MAX_HITS`] starts.
    starts: Vec<u64>,
}

pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    let (options, index) = (&session.options, session.path("indexes/copies"));
    let (copies, memory) = (options.copies, &options.copies_memory);
    files::empty_folder(&index)?;
    let mut command = session.coverdex()?;
    command.args(["build", "-", "--format", "raw", "--memory", memory, "--io-stats", "-o"]);
    command.arg(&index).args(["--threads", &options.threads.to_string()]);
    let mut text = RotatedCopies::new(File::open(&corpus.input)?, copies);
    let (usage, errors) = measure_fed(&command, &mut text)?;
    let (phases, counted) = errors.trim_end().rsplit_once('\n').context("it printed no phases")?;
    eprintln!("{phases}");
    let counted = serde_json::from_str(counted).context("--io-stats gave no JSON line")?;
    let build = Build { usage, index_bytes: files::size(&index)?, counted };

    let patterns = choose(corpus, copies)?;
    let written = files::list(&index)?;
    let count_cold = |pattern: &Vec<u8>| {
        let opened = Index::open(&index)?;
        files::evict(&written)?;
        let start = Instant::now();
        opened.count(pattern)?;
        Ok(start.elapsed().as_secs_f64() * 1e6)
    };
    let cold = Spread::of(patterns.iter().map(count_cold).collect::<Result<_>>()?);
    let symbols = corpus.symbols() * copies;
    let mut outcome =
        Copies { copies, memory: memory.clone(), symbols, build, cold, checked: None };
    let save = |outcome: &Copies| {
        session.record(|results| {
            results.copies.retain(|other| (other.copies, &other.memory) != (copies, memory));
            results.copies.push(outcome.clone());
        })
    };
    save(&outcome)?;
    let found = scan_on_threads(&corpus.text, copies, &patterns, options.threads.into())?;
    outcome.checked = Some(check(&Index::open(&index)?, &patterns, &found)?);
    save(&outcome)?;
    files::remove_folder(&index)
}

/// Parts of each copy in turn.
fn choose(corpus: &Corpus, copies: u64) -> Result<Vec<Vec<u8>>> {
    let mut rng = Rng::with_seed(1);
    let pattern = |number: usize| {
        let (len, copy) = (LENGTHS[number % LENGTHS.len()], rng.u64(..copies));
        let mut rotations = Vec::new();
        RotatedCopies::new(Cursor::new(part(corpus, len, &mut rng)), copy + 1)
            .read_to_end(&mut rotations)?;
        let pattern = &rotations[rotations.len() - len..];
        let is_changed = number.is_multiple_of(CHANGED_EVERY);
        Ok(if is_changed { changed(pattern, b'~', &mut rng) } else { pattern.to_vec() })
    };
    (0..PATTERNS).map(pattern).collect()
}

fn scan_on_threads(
    source: &[u8],
    copies: u64,
    patterns: &[Vec<u8>],
    threads: usize,
) -> Result<Vec<Found>> {
    thread::scope(|scope| {
        let text = || RotatedCopies::new(Cursor::new(source), copies);
        let shares = patterns.chunks(patterns.len().div_ceil(threads));
        let workers: Vec<_> =
            shares.map(|share| scope.spawn(move || scan(text(), share))).collect();
        let mut found = Vec::new();
        for worker in workers {
            found.extend(worker.join().map_err(|_| anyhow!("a scan panicked"))??);
        }
        Ok(found)
    })
}

/// Finds all occurrences, overlapping ones too, with a window of the text in memory.
fn scan(mut text: impl Read, patterns: &[Vec<u8>]) -> io::Result<Vec<Found>> {
    let finders: Vec<_> = patterns.iter().map(Finder::new).collect();
    let overlap = patterns.iter().map(Vec::len).max().unwrap_or(0);
    let (mut found, mut window, mut first) =
        (vec![Found::default(); patterns.len()], Vec::new(), 0);
    loop {
        let old = window.len();
        if text.by_ref().take(SCAN_BYTES).read_to_end(&mut window)? == 0 {
            return Ok(found);
        }
        for (finder, found) in finders.iter().zip(&mut found) {
            // Those that end in the old bytes were found before.
            let mut from = (old + 1).saturating_sub(finder.needle().len());
            while let Some(skipped) = finder.find(&window[from..]) {
                found.count += 1;
                if found.count <= MAX_HITS {
                    found.starts.push(first + (from + skipped) as u64);
                }
                from += skipped + 1;
            }
        }
        first += window.drain(..window.len().saturating_sub(overlap)).len() as u64;
    }
}

/// Gives the number of positions that agreed, and the greatest.
fn check(index: &Index, patterns: &[Vec<u8>], found: &[Found]) -> Result<(u64, u64)> {
    let (mut positions, mut greatest) = (0, 0);
    for (pattern, found) in patterns.iter().zip(found) {
        let (count, shown) = (index.count(pattern)?, pattern.escape_ascii());
        ensure!(count == found.count, "`{shown}` is counted {count} times, not {}", found.count);
        if count <= MAX_HITS {
            let hits = index.locate(pattern)?.map(|hit| Ok(hit?.start));
            ensure!(hits.collect::<Result<Vec<_>>>()? == found.starts, "`{shown}` has other hits");
            positions += count;
            greatest = greatest.max(found.starts.last().copied().unwrap_or(0));
        }
    }
    Ok((positions, greatest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scan_finds_each_occurrence_once_across_its_windows() {
        let len = 2 * SCAN_BYTES + 5;
        let found = scan(io::repeat(b'a').take(len), &[b"aaa".to_vec(), b"ab".to_vec()]).unwrap();
        assert_eq!([found[0].count, found[1].count], [len - 2, 0]);
        assert!(found[0].starts.iter().copied().eq(0..MAX_HITS));
    }
}
