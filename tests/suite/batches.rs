//! Batches of counts, whose searches advance together.

use coverdex::{Builder, Pattern, QueryOptions, Sampling, lab};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{brute_force, build, build_apart};

#[test]
fn a_batch_agrees_with_brute_force() {
    let mut rng = Rng::with_seed(1);
    // With all 256 bytes in use, one doubles as the separator, so raw matches cross borders.
    for (sigma, r, compress) in [(4, 4, true), (2, 0, true), (256, 3, true), (20, 1, false)] {
        let text = Recipe::Random { sigma }.bytes(6000, sigma.into());
        let parts = [text[..2500].to_vec(), text[2000..2600].repeat(2), text[2600..].to_vec()];
        let segments = [vec![parts[0].clone(), parts[2].clone()], parts[1..].to_vec()];
        let builder =
            Builder::new().block_size(512).sampling(Sampling::Fixed(r)).compress(compress);
        let (index, documents) = (build_apart(builder, &segments), segments.concat());
        let mut draw = |len: usize| {
            let mut pattern = text[rng.usize(..text.len() - len)..][..len].to_vec();
            pattern[rng.usize(..len)] ^= u8::from(rng.u32(..4) == 0);
            pattern
        };
        let mut patterns: Vec<_> = (1..70).chain(1..30).chain([1500, 5]).map(&mut draw).collect();
        patterns.extend((0..=255).map(|byte| vec![text[2499], byte, text[2600]]));
        let mut batch: Vec<Pattern> = patterns.iter().map(Into::into).collect();
        batch.push(Pattern::Passage { document: 0, span: 2100..2140 });
        let all = patterns.iter().map(Vec::as_slice).chain([&text[2100..2140]]);
        let expected: Vec<_> = all.map(|it| brute_force(&documents, it).len() as u64).collect();
        let mut options = QueryOptions::default();
        options.threads = Some(1 + r as usize % 2);
        assert_eq!(index.count_many_with(batch, &options).unwrap(), expected, "sigma {sigma}");
    }
}

#[test]
fn a_batch_waits_for_the_disk_far_less_often_than_its_patterns_would() {
    let text = Recipe::Random { sigma: 4 }.bytes(400_000, 2);
    let index = build(Builder::new().block_size(512), &[&text[..]]);
    let patterns: Vec<_> = text.chunks(31).step_by(300).collect();
    let rounds = |count: &dyn Fn()| {
        lab::drop_cache(&index);
        let before = index.io_stats().read_rounds;
        count();
        index.io_stats().read_rounds - before
    };
    let mut options = QueryOptions::default();
    options.threads = Some(1);
    let together = rounds(&|| drop(index.count_many_with(patterns.clone(), &options).unwrap()));
    let apart = rounds(&|| patterns.iter().for_each(|&it| assert!(index.count(it).unwrap() > 0)));
    assert!(3 * together < apart, "{together} against {apart}");
}
