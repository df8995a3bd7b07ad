//! The distribution of the next symbol.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use coverdex::{Builder, Next, NextOptions, Pattern};
use datasets::Recipe;
use fastrand::Rng;

use crate::corpus::Corpus;
use crate::support::{build, cold_reads};

/// The symbols, the occurrences that end a document, and the length used.
type Answer = (Vec<(u32, u64)>, u64, u64);

fn brute_force(documents: &[Vec<u32>], pattern: &[u32]) -> Answer {
    let mut tally = BTreeMap::new();
    for window in documents.iter().flat_map(|document| document.windows(pattern.len() + 1)) {
        if window.starts_with(pattern) {
            *tally.entry(window[pattern.len()]).or_insert(0) += 1;
        }
    }
    let mut symbols: Vec<_> = tally.into_iter().collect();
    symbols.sort_by_key(|&(_, count)| Reverse(count));
    let ends = documents.iter().filter(|document| document.ends_with(pattern)).count();
    (symbols, ends as u64, pattern.len() as u64)
}

fn answer(next: Next) -> Answer {
    assert_eq!(next.total, next.symbols.iter().map(|it| it.1).sum::<u64>());
    (next.symbols, next.ends, next.suffix_len)
}

fn backoff() -> NextOptions {
    let mut options = NextOptions::default();
    options.backoff = true;
    options
}

#[test]
fn distributions_agree_with_brute_force() {
    let mut random = Rng::with_seed(18);
    for round in 0..21 {
        let corpus = Corpus::new(round, &mut random);
        let mut patterns = [1, 1, 2, 3, 5, 9, 24].map(|len| corpus.cut(&mut random, len)).to_vec();
        // The last symbol is the likeliest to double as the separator, and the other never occurs.
        patterns.push(vec![corpus.sigma - 1]);
        patterns.push(vec![0, corpus.sigma % 256 + corpus.sigma / 257 * 257]);
        let last = corpus.documents.iter().rfind(|document| !document.is_empty()).unwrap();
        patterns.push(last[last.len().saturating_sub(12)..].to_vec());
        for pattern in patterns {
            let symbols = corpus.symbols(&pattern);
            let found = answer(corpus.index.next(&symbols).unwrap());
            assert_eq!(found, brute_force(&corpus.documents, &pattern), "{round} {pattern:?}");
            let mut suffixes =
                (0..=pattern.len()).map(|at| brute_force(&corpus.documents, &pattern[at..]));
            let expected = suffixes.find(|answer| !answer.0.is_empty()).unwrap();
            let found = answer(corpus.index.next_with(&symbols, &backoff()).unwrap());
            assert_eq!(found, expected, "{round} {pattern:?}");
        }
    }
}

#[test]
fn a_passage_too_long_to_hold_has_its_followers() {
    let long = Recipe::Random { sigma: 20 }.bytes(5000, 1);
    let documents = [&b"X"[..], b"Y", b"X", b""].map(|end| [&long, end].concat());
    let index = build(Builder::new(), &documents);
    let next = index.next(Pattern::Passage { document: 3, span: 0..5000 }).unwrap();
    assert_eq!(answer(next), (vec![('X'.into(), 2), ('Y'.into(), 1)], 1, 5000));
    let next = index.next_with(Pattern::Passage { document: 1, span: 0..5001 }, &backoff());
    assert_eq!(next.unwrap().suffix_len, 0);
}

#[test]
fn the_cost_follows_the_distinct_symbols() {
    let text = Recipe::Random { sigma: 4 }.bytes(2 << 20, 1);
    let index = build(Builder::new().block_size(512), std::slice::from_ref(&text));
    let mut options = NextOptions::default();
    options.top = Some(2);
    let (reads, _) = cold_reads(&index, "", || {
        let next = index.next_with(&text[..2], &options).unwrap();
        assert!(next.symbols.len() == 2 && next.total > 120_000);
    });
    // The text alone fills 1,032 blocks.
    assert!(reads <= 600, "{reads}");
}
