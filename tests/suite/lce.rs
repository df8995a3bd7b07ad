//! Longest common extensions: their answers, and a ceiling on their reads.

use std::sync::Arc;

use coverdex::{Builder, ErrorKind, Input, InputOptions, MemoryStorage, Sampling};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{build, cold_reads, open};

fn common_len(a: &[u8], b: &[u8]) -> u64 {
    a.iter().zip(b).take_while(|(a, b)| a == b).count() as u64
}

#[test]
fn extensions_agree_with_brute_force() {
    let mut rng = Rng::with_seed(21);
    for round in 0..24 {
        let (recipe, period) = match round % 6 {
            0 => (Recipe::Random { sigma: 1 }, 1),
            1 => (Recipe::Random { sigma: 256 }, 1),
            2 => (Recipe::Fibonacci, 987),
            3 => (Recipe::Periodic { period: 37 }, 37),
            4 => (Recipe::Runs { mean: 200 }, 1),
            _ => (Recipe::NearCopies { length: 3000, spacing: 2000 }, 3000),
        };
        let text = recipe.bytes(if round < 6 { 50 } else { 40_000 }, round);
        let documents = [&text[..], &[], &text[..text.len() / 2]];
        let builder = Builder::new().block_size(512).sampling(Sampling::Fixed(rng.u32(..8)));
        let index = build(builder.compress(round % 4 < 3), &documents);
        for _ in 0..300 {
            let [a, b] = [(); 2].map(|()| [0, 0, 0, 1, 2, 2, 2][rng.usize(..7)]);
            let a_at = rng.usize(..=documents[a].len());
            let b_at = (a_at % period + period * rng.usize(..=documents[b].len() / period))
                .min(documents[b].len());
            let found = index.lce((a as u64, a_at as u64), (b as u64, b_at as u64)).unwrap();
            assert_eq!(found, common_len(&documents[a][a_at..], &documents[b][b_at..]));
        }
    }
}

#[test]
fn a_fixed_number_of_reads_is_enough_at_any_size() {
    let mut rng = Rng::with_seed(22);
    // A sparse inverse array adds up to eight blocks of text on each side, and a leaf's packed long
    // LCPs can lie in two blocks.
    let plain = [(4096, 40_000), (4096, 4_000_000), (512, 400_000)].map(|case| (case, false, 12));
    let compressed = [(4096, 1_000_000), (512, 400_000)].map(|case| (case, true, 30));
    for ((block, len), compress, ceiling) in plain.into_iter().chain(compressed) {
        // A run gives long LCPs between rows that are many leaves apart.
        let copy = Recipe::Random { sigma: 200 }.bytes(len / 4, 1);
        let text = [&copy[..], &vec![7; len / 2], &copy].concat();
        let index = build(Builder::new().block_size(block).compress(compress), &[&text[..]]);
        let mut most = 0;
        for query in 0..600 {
            let (a, b, expected) = if query % 2 == 0 {
                let a = rng.usize(..len / 4);
                (a, a + 3 * len / 4, len / 4 - a)
            } else {
                let a = rng.usize(len / 4..3 * len / 4 - 1);
                let b = rng.usize(a + 1..3 * len / 4);
                (a, b, 3 * len / 4 - b + usize::from(copy[0] == 7))
            };
            let lce =
                || assert_eq!(index.lce((0, a as u64), (0, b as u64)).unwrap(), expected as u64);
            let (all, documents) = cold_reads(&index, "documents", lce);
            most = most.max(all - documents);
        }
        assert!((8..=ceiling).contains(&most), "{most} reads in {len} bytes");
    }
}

#[test]
fn extensions_reach_across_segments_and_ignore_case() {
    let storage = Arc::new(MemoryStorage::new());
    let mut options = InputOptions::default();
    options.ignore_case = true;
    let builder = Builder::new().storage(storage.clone()).input_options(options);
    let shared = "Red Fox ".repeat(100);
    builder
        .build(Input::documents([format!("{shared}!"), shared.to_uppercase()]), "index")
        .unwrap();
    builder.add(Input::documents([format!("a {}?", shared.to_lowercase())]), "index").unwrap();
    let index = open(storage);
    assert_eq!(index.lce((0, 0), (1, 0)).unwrap(), 800);
    assert_eq!(index.lce((0, 0), (2, 2)).unwrap(), 800);
    assert_eq!(index.lce((2, 2), (1, 8)).unwrap(), 792);
    assert_eq!(index.lce((0, 0), (2, 0)).unwrap(), 0);
    for (place, cause) in [((1, 801), "past the end"), ((3, 0), "no document 3")] {
        let error = index.lce((0, 0), place).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(error.to_string().contains(cause), "{error}");
    }
}
