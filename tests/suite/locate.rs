//! Locating: the same hits by every route, at the promised cost.

use coverdex::{Builder, Index, Pattern, QueryOptions, Sampling};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{brute_force, build, cold_reads, places};

fn options(sorted: bool, limit: Option<u64>) -> QueryOptions {
    let mut options = QueryOptions::default();
    (options.sorted, options.limit, options.memory) = (sorted, limit, Some(1 << 20));
    options
}

/// Checks patterns cut from the joined documents, so that some cross a border.
fn check_patterns<S: Copy + PartialEq>(
    random: &mut Rng,
    index: &Index,
    documents: &[Vec<S>],
    glue: S,
) where
    for<'a> &'a [S]: Into<Pattern<'a>>,
{
    let joined = documents.join(&glue);
    for len in [1, 1, 2, 2, 3, 4, 6, 9, 14, 20, 45, 300] {
        let start = random.usize(..joined.len());
        let pattern = &joined[start..joined.len().min(start + len)];
        let expected = brute_force(documents, pattern);
        assert_eq!(places(index, pattern, &options(true, None)), expected);
        let mut unsorted = places(index, pattern, &options(false, None));
        unsorted.sort_unstable();
        assert_eq!(unsorted, expected);
        for sorted in [true, false] {
            let most = 1 << random.u32(..14);
            let limit = random.usize(..=most);
            let mut some = places(index, pattern, &options(sorted, Some(limit as u64)));
            assert!(!sorted || some.is_sorted());
            some.sort_unstable();
            some.dedup();
            assert_eq!(some.len(), limit.min(expected.len()));
            assert!(some.iter().all(|place| expected.binary_search(place).is_ok()));
        }
    }
}

#[test]
fn hits_agree_with_brute_force() {
    let mut random = Rng::with_seed(7);
    for round in 0..32 {
        let sigma = [1, 2, 4, 7, 30, 256, 1000, 90_000][round % 8];
        let unit: Vec<u32> = (0..random.usize(1..600)).map(|_| random.u32(..sigma)).collect();
        let longest = if round % 3 == 0 { 12 } else { 9000 };
        let mut documents: Vec<Vec<u32>> = (0..30_000 / longest)
            .map(|_| {
                let copy = unit
                    .iter()
                    .cycle()
                    .skip(random.usize(..unit.len()))
                    .take(random.usize(..longest));
                copy.map(|&symbol| if random.u8(..) < 4 { random.u32(..sigma) } else { symbol })
                    .collect()
            })
            .collect();
        documents.push((0..sigma.min(256)).collect());
        let builder = Builder::new()
            .sampling(Sampling::Fixed(random.u32(..8)))
            .block_size(512 << random.usize(..4))
            .fast_locate(round / 8 % 2 == 1);
        if sigma > 256 {
            check_patterns(&mut random, &build(builder, &documents), &documents, 0);
        } else {
            let bytes = |document: &Vec<u32>| document.iter().map(|&symbol| symbol as u8).collect();
            let documents: Vec<Vec<u8>> = documents.iter().map(bytes).collect();
            check_patterns(&mut random, &build(builder, &documents), &documents, 0);
        }
    }
}

#[test]
fn matches_of_the_separator_never_cross_a_border() {
    // Every byte occurs, and the rarest, which doubles as the separator, is 7.
    let mut documents = vec![vec![1_u8, 1]; 2000];
    documents.insert(
        900,
        (0..=255).chain((0..=255).filter(|&byte| byte != 7)).cycle().take(5000).collect(),
    );
    documents.insert(1500, vec![1, 7, 1]);
    let index = build(Builder::new().block_size(512), &documents);
    for pattern in (0..=255).map(|byte| [1, byte, 1]) {
        let expected = brute_force(&documents, &pattern);
        for limit in [None, Some(1)] {
            let wanted = expected.len().min(limit.map_or(usize::MAX, |limit| limit as usize));
            assert_eq!(places(&index, &pattern, &options(true, limit)).len(), wanted);
            assert_eq!(places(&index, &pattern, &options(false, limit)).len(), wanted);
        }
    }
}

#[test]
fn fast_locating_reads_at_most_twice_what_the_positions_fill() {
    let mut text = Recipe::Random { sigma: 90 }.bytes(1 << 20, 1);
    text.extend(b"\xf0\xf1\xf2".repeat(1_000_009));
    let position_bits = u64::from(text.len().ilog2() + 1);
    let index = build(Builder::new().fast_locate(true), std::slice::from_ref(&text));
    for pattern in [1, 10].map(|times| b"\xf0\xf1\xf2".repeat(times)) {
        let mut hits = 0;
        let (counting, _) = cold_reads(&index, "", || hits = index.count(&pattern).unwrap());
        let (locating, stored) = cold_reads(&index, "positions", || {
            let starts = index.locate(&pattern).unwrap().map(|hit| hit.unwrap().start);
            assert!(starts.eq((0..hits).map(|hit| (1 << 20) + 3 * hit)));
        });
        let filled = (hits * position_bits).div_ceil(8 * 4096);
        assert!(hits >= 1_000_000 && stored > filled / 2);
        assert!(locating <= counting + 2 * filled, "{locating} for {counting} and {filled}");
    }
}

#[test]
fn the_compact_layout_takes_the_cheapest_way() {
    let mut text = Recipe::Random { sigma: 90 }.bytes(2 << 20, 2);
    let common = [text[0]];
    (0..40).for_each(|copy| text[copy * 50_001..][1..31].fill(b'\xfe'));
    text.extend([b'\xff'; 150_000]);
    let index = build(Builder::new(), std::slice::from_ref(&text));
    let text_blocks = text.len() as u64 / 4092;
    let beyond_counting = |pattern: &[u8], structure: &str, limit: Option<u64>| {
        let (counting, _) = cold_reads(&index, "", || drop(index.count(pattern)));
        let mut expected = brute_force(std::slice::from_ref(&text), pattern);
        let (all, own) = cold_reads(&index, structure, || {
            let found = places(&index, pattern, &options(true, limit));
            if limit.is_some() {
                expected.retain(|place| found.binary_search(place).is_ok());
            }
            assert!(found == expected && !found.is_empty());
        });
        (all - counting, own)
    };

    // Hits all over the text are found by a scan.
    let (all, of_text) = beyond_counting(&common, "text", None);
    assert!(of_text >= text_blocks && all <= text_blocks + text_blocks / 16 + 4, "{all}");
    // A few of them are not, and neither are a few hits of a long pattern.
    assert!(beyond_counting(&common, "", Some(10)).0 <= 3);
    assert!(beyond_counting(&[b'\xfe'; 30], "", None).0 <= 15);
    // Neighbouring rows go back together, and these are too many to sort in memory.
    let (all, spilled) = beyond_counting(&[b'\xff'; 300], "hits", None);
    assert!(spilled > 0 && all <= 150_000 / 100, "{all}");
}

#[test]
fn hits_in_like_contexts_are_not_worth_a_scan() {
    let mut text = Recipe::Random { sigma: 90 }.bytes(2 << 20, 2);
    let passage: Vec<u8> = (160..220).collect();
    (0..80).for_each(|copy| text[copy * 25_001..][..60].copy_from_slice(&passage));
    let index = build(Builder::new(), std::slice::from_ref(&text));
    let (reads, _) = cold_reads(&index, "", || {
        assert_eq!(places(&index, &passage[20..32], &options(true, None)).len(), 80);
    });
    assert!(reads <= 150, "{reads}");
}

#[test]
fn a_budget_below_the_minimum_is_refused() {
    let index = build(Builder::new(), &[b"red".to_vec()]);
    let mut options = QueryOptions::default();
    options.memory = Some(1000);
    assert!(index.locate_with("e", &options).unwrap_err().to_string().contains("minimum"));
}
