//! The yardsticks of `lab` give right answers, so that their costs mean something.

use std::path::Path;
use std::sync::Arc;

use coverdex::lab::{FullArray, Workbench};
use coverdex::{MemoryStorage, Symbols};

fn smallest_workbench() -> Workbench {
    Workbench::new(Arc::new(MemoryStorage::new()), Path::new(""), 512, 16 << 10, 1).unwrap()
}

#[test]
fn the_sort_of_words_sorts() {
    let (bench, mut rng) = (smallest_workbench(), fastrand::Rng::with_seed(1));
    let mut words: Vec<u32> = (0..100_000).map(|_| rng.u32(..)).collect();
    let sorted = bench.sort(bench.store(words.iter().copied()).unwrap()).unwrap();
    words.sort_unstable();
    assert!(sorted.into_vec().unwrap() == words);
}

#[test]
fn the_full_array_lists_every_hit_in_suffix_order() {
    let recipes =
        ["random:1", "random:4", "random:256", "fibonacci", "runs:40", "near-copies:500:300"];
    for (seed, recipe) in (1..).zip(recipes) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let text = recipe.parse::<datasets::Recipe>().unwrap().bytes(rng.usize(5000..9000), seed);
        let array = FullArray::build(&smallest_workbench(), text.clone().into()).unwrap();
        for len in [1, 2, 3, 9, 33, 70, 400] {
            for start in [rng.usize(..text.len() - len), text.len() - len] {
                let part = &text[start..][..len];
                let mut hits: Vec<_> = (0..text.len() as u64)
                    .filter(|&at| text[at as usize..].starts_with(part))
                    .collect();
                hits.sort_by_key(|&at| &text[at as usize..]);
                let pattern = Symbols::from(part);
                assert_eq!(array.count(&pattern).unwrap(), hits.len() as u64, "{recipe} {len}");
                assert_eq!(array.scan(&pattern).unwrap(), hits.len() as u64, "{recipe} {len}");
                assert!(array.locate(&pattern).unwrap() == hits, "{recipe} {len}");
            }
        }
    }
}
