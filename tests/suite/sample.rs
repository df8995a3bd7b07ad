//! Uniform samples of hits.

use coverdex::{Builder, Index, Pattern, QueryOptions};
use datasets::Recipe;
use fastrand::Rng;

use crate::corpus::Corpus;
use crate::support::{brute_force, build, build_apart, cold_reads, places};

fn options(size: u64, seed: u64) -> QueryOptions {
    let mut options = QueryOptions::default();
    (options.sample, options.seed, options.memory) = (Some(size), Some(seed), Some(1 << 20));
    options
}

#[test]
fn a_sample_holds_distinct_hits_in_order() {
    let mut random = Rng::with_seed(22);
    for round in 0..14 {
        let corpus = Corpus::new(round, &mut random);
        let mut patterns = [1, 2, 5, 20].map(|len| corpus.cut(&mut random, len)).to_vec();
        patterns.push(vec![corpus.sigma - 1]);
        for (pattern, size) in patterns.iter().flat_map(|it| [0, 1, 7, 5000].map(|size| (it, size)))
        {
            let all = brute_force(&corpus.documents, pattern);
            let sample = places(&corpus.index, &corpus.symbols(pattern), &options(size, 1));
            assert_eq!(sample.len(), all.len().min(size as usize));
            assert!(sample.is_sorted_by(|a, b| a < b));
            assert!(sample.iter().all(|place| all.binary_search(place).is_ok()));
        }
    }
}

/// Pearson's statistic of how often each hit is drawn, over its degrees of freedom.
fn unevenness(index: &Index, pattern: Pattern, mut options: QueryOptions, trials: u64) -> f64 {
    let size = options.sample.take().unwrap();
    let all = places(index, &pattern, &options);
    let mut drawn = vec![0.0; all.len()];
    for seed in 0..trials {
        (options.sample, options.seed) = (Some(size), Some(seed));
        for place in places(index, &pattern, &options) {
            drawn[all.binary_search(&place).unwrap()] += 1.0;
        }
    }
    let chance = size as f64 / all.len() as f64;
    let (mean, variance) = (trials as f64 * chance, trials as f64 * chance * (1.0 - chance));
    drawn.iter().map(|count| (count - mean).powi(2) / variance).sum::<f64>() / all.len() as f64
}

#[test]
fn every_hit_is_as_likely_as_any_other() {
    let text = |len, seed| vec![Recipe::Random { sigma: 4 }.bytes(len, seed)];
    let (first, second) = (text(3000, 1), text(500, 2));
    let index = build_apart(Builder::new().block_size(512), &[first.clone(), second]);
    // With about 200 hits the statistic has a mean of 1 and a deviation of 0.1.
    let exact = unevenness(&index, first[0][..2].into(), options(20, 0), 200);
    let mut near = options(20, 0);
    near.mismatches = 1;
    let near = unevenness(&index, first[0][..4].into(), near, 100);
    assert!([exact, near].iter().all(|it| (0.65..1.35).contains(it)), "{exact} {near}");
    let sample = |seed| places(&index, &first[0][..2], &options(20, seed));
    assert!(sample(1) == sample(1) && sample(1) != sample(2));
}

#[test]
fn a_small_sample_of_a_million_hits_reads_few_blocks() {
    let text = Recipe::Random { sigma: 2 }.bytes(2 << 20, 1);
    let index = build(Builder::new().block_size(512), std::slice::from_ref(&text));
    assert!(index.count(&text[..1]).unwrap() > 1_000_000);
    let (reads, _) = cold_reads(&index, "", || {
        assert_eq!(places(&index, &text[..1], &options(10, 1)).len(), 10);
    });
    // Even the text, at a bit a symbol, fills 516 blocks.
    assert!(reads <= 400, "{reads}");
}
