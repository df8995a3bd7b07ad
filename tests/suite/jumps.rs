//! Suffix jumps and stored passages: the same answers as a descent, for fewer reads.

use coverdex::{Builder, ErrorKind, Index, Pattern, QueryOptions, Sampling, Strategy};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{brute_force, build, build_apart, cold_reads, places};

const STRATEGIES: [Strategy; 3] = [Strategy::Descend, Strategy::Jump, Strategy::Auto];

fn with(strategy: Strategy) -> QueryOptions {
    let mut options = QueryOptions::default();
    options.strategy = strategy;
    options
}

fn text(recipe: &str, len: usize, seed: u64) -> Vec<u8> {
    recipe.parse::<Recipe>().unwrap().symbols(seed).take(len).map(|symbol| symbol as u8).collect()
}

fn small_blocks(r: u32) -> Builder {
    Builder::new().block_size(512).sampling(Sampling::Fixed(r))
}

/// The occurrences by Knuth, Morris and Pratt, since a naive scan is quadratic on these texts.
fn occurrences(documents: &[Vec<u8>], pattern: &[u8]) -> u64 {
    let extend = |borders: &[usize], mut len: usize, symbol: u8| {
        while len > 0 && pattern.get(len) != Some(&symbol) {
            len = borders[len - 1];
        }
        len + usize::from(pattern[len] == symbol)
    };
    let mut borders = vec![0];
    for &symbol in &pattern[1..] {
        borders.push(extend(&borders, borders[borders.len() - 1], symbol));
    }
    let in_document = |document: &Vec<u8>| {
        let mut len = 0;
        let ends = document.iter().filter(|&&symbol| {
            len = extend(&borders, len, symbol);
            len == pattern.len()
        });
        ends.count() as u64
    };
    documents.iter().map(in_document).sum()
}

#[test]
fn every_strategy_counts_right_on_repetitive_texts() {
    let mut rng = Rng::with_seed(1);
    let recipes = ["periodic:1", "periodic:7", "fibonacci", "runs:9000", "near-copies:40:20000"];
    for (round, recipe) in (0..).zip(recipes.iter().chain(&["near-copies:9000:30000", "random:2"]))
    {
        let whole = text(recipe, 90_000, rng.u64(..));
        let documents: Vec<Vec<u8>> = whole.chunks(90_000 >> (round % 2)).map(Vec::from).collect();
        let index = build(small_blocks(round % 4), &documents);
        for _ in 0..40 {
            let longest = 1 << rng.u32(1..16);
            let len = rng.usize(1..longest);
            let mut pattern = whole[rng.usize(..whole.len() - len)..][..len].to_vec();
            if rng.u8(..3) == 0 {
                pattern[rng.usize(..len)] = whole[rng.usize(..whole.len())];
            }
            let counts =
                STRATEGIES.map(|strategy| index.count_with(&pattern, &with(strategy)).unwrap());
            assert_eq!(counts, [occurrences(&documents, &pattern); 3], "{recipe}, length {len}");
        }
        // Only texts with thousands of copies of something have deep summary nodes.
        assert!(index.io_stats().structures["marks"].blocks_read > 1 || round > 4, "{recipe}");
    }
}

#[test]
fn a_passage_of_any_length_is_found_in_every_segment() {
    let mut rng = Rng::with_seed(2);
    // With all 256 values, the separator is also a symbol. The second segment lacks some.
    let unit: Vec<u8> = (0..=255).chain(text("random:256", 7000, 2)).collect();
    let narrow = text("near-copies:9000:7000", 40_000, 3);
    let segments = [
        vec![unit.repeat(3), unit.clone(), unit.repeat(2), narrow[..25_000].to_vec()],
        vec![narrow.clone(), vec![b'A'; 9000]],
        vec![[&unit.repeat(2)[..], &[b'A'; 30_000], &unit].concat()],
    ];
    let (index, documents) = (build_apart(small_blocks(1), &segments), segments.concat());
    for _ in 0..60 {
        let document = rng.usize(..documents.len());
        let len = rng.usize(1..=documents[document].len()).div_ceil(1 << rng.u32(..3).pow(2));
        let start = rng.usize(..=documents[document].len() - len);
        let symbols = &documents[document][start..start + len];
        let span = start as u64..(start + len) as u64;
        let passage = Pattern::Passage { document: document as u64, span };
        let expected = occurrences(&documents, symbols);
        for options in STRATEGIES.map(with) {
            assert_eq!(index.count_with(&passage, &options).unwrap(), expected, "{passage:?}");
        }
        if expected < 100 {
            assert_eq!(
                places(&index, &passage, &with(Strategy::Auto)),
                brute_force(&documents, symbols)
            );
        }
    }
}

#[test]
fn a_passage_out_of_range_is_refused() {
    let index = build(Builder::new(), &["red fox"]);
    let error = |document, span| index.count(Pattern::Passage { document, span }).unwrap_err();
    assert!(error(0, 3..1 << 40).to_string().contains("has 7 symbols"));
    assert_eq!(error(0, 3..3).kind(), ErrorKind::InvalidArgument);
    assert_eq!(error(1, 0..1).kind(), ErrorKind::InvalidArgument);
}

/// Copies of one text of prose-like bytes. Each has a change of its own near both ends, and a
/// length of its own, so that the copies meet the cover at all offsets.
fn near_copies(len: usize, copies: usize) -> (Vec<u8>, Vec<Vec<u8>>) {
    let original = text("random:90", len, 4);
    let copy = |number: usize| {
        let mut copy = original[number..].to_vec();
        (copy[500 + number], copy[len - 500 - 2 * number]) = (b'\xf0', b'\xf1');
        copy
    };
    (original.clone(), (0..copies).map(copy).collect())
}

#[test]
fn jumps_read_a_long_pattern_once_and_auto_keeps_up_with_both() {
    let (original, documents) = near_copies(320_000, 16);
    let (copies, single) =
        (build(Builder::new(), &documents), build(Builder::new(), &documents[..1]));
    let cost = |index: &Index, len: usize| {
        STRATEGIES.map(|strategy| {
            let count = || {
                assert!(index.count_with(&original[5000..][..len], &with(strategy)).unwrap() > 0)
            };
            cold_reads(index, "", count).0
        })
    };
    let [descend, jump, _] = cost(&copies, 300_000);
    assert!(2 * jump <= descend, "{jump} and {descend}");
    for len in [
        1, 3, 10, 15, 16, 50, 200, 1000, 4000, 10_000, 15_000, 20_000, 25_000, 40_000, 100_000,
        300_000,
    ] {
        for index in [&copies, &single] {
            let [descend, jump, auto] = cost(index, len);
            assert!(jump <= 2 * len as u64 / 4096 + 150, "length {len}: {jump}");
            assert!(5 * auto <= 6 * descend.min(jump), "length {len}: {descend}, {jump}, {auto}");
        }
    }
    // A stored passage is its own witness, so not even its length is read.
    let passage = Pattern::Passage { document: 0, span: 5000..305_000 };
    let passage = cold_reads(&copies, "", || assert_eq!(copies.count(passage).unwrap(), 16)).0;
    assert!(passage + 40 < cost(&copies, 300_000)[2], "{passage}");
}
