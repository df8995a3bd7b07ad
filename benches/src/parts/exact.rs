//! Counts and positions against a scan, at pattern lengths 1 to 40, 200 and 10,000.

use std::thread;

use anyhow::{Result, anyhow, ensure};
use coverdex::Index;
use fastrand::Rng;

use super::our_index;
use crate::corpus::Corpus;
use crate::files;
use crate::patterns::{brute_force, changed, part};
use crate::results::Exactness;
use crate::session::Session;

/// A pattern with more hits is only counted.
const MAX_HITS: u64 = 1_000_000;

pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    session.record(|results| results.of(corpus.name).exactness = None)?;
    let (index, starts) = (our_index(session, corpus)?, corpus.document_starts());
    files::warm(&files::list(index.path())?)?;
    let patterns = choose(corpus, &index)?;
    let threads = usize::from(session.options.threads);
    let share = |first: usize| -> Result<Vec<Option<u64>>> {
        let mine = patterns.iter().skip(first).step_by(threads);
        mine.map(|pattern| check(&corpus.text, &starts, &index, pattern)).collect()
    };
    let shares = thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|first| scope.spawn(move || share(first))).collect();
        let joined = workers.into_iter().map(|worker| worker.join());
        joined
            .map(|share| share.map_err(|_| anyhow!("a query panicked"))?)
            .collect::<Result<Vec<_>>>()
    })?;
    let located: Vec<u64> = shares.into_iter().flatten().flatten().collect();
    let exactness =
        Exactness { counted: patterns.len(), located: located.len(), hits: located.iter().sum() };
    session.record(|results| results.of(corpus.name).exactness = Some(exactness))
}

/// For each length a part of the text, and the same with a symbol changed. Where the part is too
/// common to locate, a rarer one joins them.
fn choose(corpus: &Corpus, index: &Index) -> Result<Vec<Vec<u8>>> {
    let (mut rng, mut patterns) = (Rng::with_seed(1), Vec::new());
    for len in (1..=40).chain([200, 10_000]) {
        let first = part(corpus, len, &mut rng);
        let byte = corpus.alphabet[rng.usize(..corpus.alphabet.len())];
        patterns.extend([first.to_vec(), changed(first, byte, &mut rng)]);
        if index.count(first)? > MAX_HITS {
            for _ in 0..10_000 {
                let other = part(corpus, len, &mut rng);
                if index.count(other)? <= MAX_HITS {
                    patterns.push(other.to_vec());
                    break;
                }
            }
        }
    }
    Ok(patterns)
}

/// Gives the number of hits, if their positions were compared too.
fn check(text: &[u8], starts: &[u64], index: &Index, pattern: &[u8]) -> Result<Option<u64>> {
    let name = format!(
        "\"{}\" ({} bytes)",
        pattern[..pattern.len().min(40)].escape_ascii(),
        pattern.len()
    );
    let mut scan = brute_force(text, pattern);
    let expected: Vec<u64> = scan.by_ref().take(MAX_HITS as usize + 1).collect();
    let beyond = if expected.len() as u64 > MAX_HITS { scan.count() } else { 0 };
    let (count, total) = (index.count(pattern)?, (expected.len() + beyond) as u64);
    ensure!(count == total, "{name} counts {count}, and a scan finds {total}");
    if count > MAX_HITS {
        return Ok(None);
    }
    let hits =
        index.locate(pattern)?.map(|hit| hit.map(|hit| starts[hit.document as usize] + hit.start));
    ensure!(
        hits.collect::<Result<Vec<_>, _>>()? == expected,
        "{name} is not where a scan finds it"
    );
    Ok(Some(count))
}
