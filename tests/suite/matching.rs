//! Maximal matching spans against brute force, and what they cost.

use coverdex::{Builder, ErrorKind, Index, Match, Pattern, Sampling};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{brute_force, build, build_apart, cold_reads};

fn spans<'a>(index: &Index, query: impl Into<Pattern<'a>>, min_len: u64) -> Vec<Match> {
    index.matches(query, min_len).unwrap().map(Result::unwrap).collect()
}

/// For each start, the longest prefix of the query from there that is in a document.
fn longest_matches<S: PartialEq>(documents: &[Vec<S>], query: &[S]) -> Vec<usize> {
    let mut longest = vec![0; query.len()];
    for document in documents {
        let mut shared = vec![0; document.len() + 1];
        for start in (0..query.len()).rev() {
            for at in 0..document.len() {
                shared[at] = if document[at] == query[start] { shared[at + 1] + 1 } else { 0 };
                longest[start] = longest[start].max(shared[at]);
            }
        }
    }
    longest
}

fn assert_right<S: PartialEq>(documents: &[Vec<S>], query: &[S], min_len: usize, found: &[Match]) {
    let longest = longest_matches(documents, query);
    let is_maximal = |start: usize| start == 0 || longest[start - 1] <= longest[start];
    let starts = (0..query.len()).filter(|&start| longest[start] >= min_len && is_maximal(start));
    let expected: Vec<_> =
        starts.map(|start| (start as u64, (start + longest[start]) as u64)).collect();
    assert_eq!(found.iter().map(|span| (span.start, span.end)).collect::<Vec<_>>(), expected);
    for span in found {
        let places = brute_force(documents, &query[span.start as usize..span.end as usize]);
        let named = if places.len() <= 16 { &places[..1] } else { &places[..] };
        assert_eq!(span.count, places.len() as u64);
        assert!(named.contains(&(span.document, span.offset)), "{span:?}");
    }
}

/// Pieces of `source`, with a few symbols changed to anything below `sigma`.
fn patchwork(source: &[u32], len: usize, sigma: u32, rng: &mut Rng) -> Vec<u32> {
    let mut symbols = Vec::new();
    while symbols.len() < len {
        let longest = 1 << rng.u32(1..11);
        symbols.extend(source[rng.usize(..source.len())..].iter().take(rng.usize(..longest)));
        symbols.extend(rng.bool().then(|| rng.u32(..sigma)));
    }
    symbols.truncate(len);
    symbols
}

#[test]
fn spans_agree_with_brute_force_in_one_segment_or_several() {
    let mut rng = Rng::with_seed(1);
    let recipes = ["random:2", "random:4", "random:256", "periodic:3", "fibonacci", "runs:40"];
    for (round, recipe) in (0..).zip(recipes.iter().cycle().take(18)) {
        let source: Vec<u32> =
            recipe.parse::<Recipe>().unwrap().symbols(round).take(1500).collect();
        let sigma = source.iter().max().unwrap() + 1;
        let mut document = || patchwork(&source, rng.usize(..1200), sigma, &mut rng);
        let segments: Vec<Vec<_>> =
            (0..=round / 6).map(|_| (0..=round % 4).map(|_| document()).collect()).collect();
        let builder = Builder::new().block_size(512).sampling(Sampling::Fixed(rng.u32(..4)));
        let as_bytes =
            |symbols: &Vec<u32>| symbols.iter().map(|&symbol| symbol as u8).collect::<Vec<_>>();
        let in_bytes: Vec<Vec<_>> =
            segments.iter().map(|part| part.iter().map(as_bytes).collect()).collect();
        let is_tokens = round % 5 == 0;
        let index = if is_tokens {
            build_apart(builder, &segments)
        } else {
            build_apart(builder, &in_bytes)
        };
        for min_len in [1, 7, 20, 90] {
            let query = patchwork(&source, rng.usize(..600), 256.min(sigma + 1), &mut rng);
            let found = match is_tokens {
                true => spans(&index, &query, min_len),
                false => spans(&index, &as_bytes(&query), min_len),
            };
            assert_right(&segments.concat(), &query, min_len as usize, &found);
        }
    }
}

/// At 512 bytes a block and 32 bits a symbol, spans of 512 symbols take jumps and witnesses.
#[test]
fn long_overlapping_spans_agree_with_brute_force() {
    let mut rng = Rng::with_seed(2);
    for period in [1, 5, 900, 4000] {
        let unit: Vec<u32> = (0..period).map(|_| rng.u32(1 << 31..)).collect();
        let mut copy = |len: usize, changes: usize| {
            let mut copy: Vec<u32> = unit.iter().copied().cycle().take(len).collect();
            (0..changes).for_each(|_| copy[rng.usize(..len)] = rng.u32(..3));
            copy
        };
        let segments = [vec![copy(4000, 1), copy(4000, 2), copy(3000, 0)], vec![copy(4000, 1)]];
        let index =
            build_apart(Builder::new().block_size(512).sampling(Sampling::Fixed(0)), &segments);
        let (documents, query) = (segments.concat(), copy(3300, 0));
        let found = spans(&index, &query, 700);
        // Brute force takes a while on each of a run's many spans, so only their ends are checked.
        if found.len() < 30 {
            assert_right(&documents, &query, 700, &found);
        } else {
            let longest = longest_matches(&documents, &query);
            assert!(
                found
                    .iter()
                    .all(|span| span.end - span.start == longest[span.start as usize] as u64)
            );
            assert_eq!(found[found.len() - 1].end, 3300);
        }
        let whole = spans(&index, Pattern::Passage { document: 3, span: 0..4000 }, 1);
        assert_eq!(
            whole.iter().map(|span| (span.start, span.end)).collect::<Vec<_>>(),
            [(0, 4000)]
        );
    }
}

#[test]
fn a_bad_query_is_refused_and_an_empty_one_has_no_span() {
    let index = build(Builder::new(), &["red fox"]);
    assert_eq!(index.matches("red", 0).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(index.matches(&[1_u32, 2], 1).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert!(spans(&index, "", 1).is_empty() && spans(&index, "red", u64::MAX).is_empty());
}

#[test]
fn ten_times_the_query_costs_at_most_twelve_times_the_reads() {
    let text = |recipe: &str, len, seed| recipe.parse::<Recipe>().unwrap().bytes(len, seed);
    let (random, other) = (text("random:20", 300_000, 1), text("random:20", 30_000, 2));
    let mut changed = random[..100_000].to_vec();
    changed.iter_mut().step_by(1000).for_each(|symbol| *symbol = random[0]);
    let run = vec![b'#'; 9000];
    let documents = [random.clone(), run[..6000].to_vec()];
    let storage = crate::support::store(Builder::new().block_size(512), &documents);
    // So small a cache keeps no block from one test of a span to the next.
    let index = coverdex::lab::open_cached("index", storage, 24).unwrap();
    let reads = |query: &[u8]| cold_reads(&index, "", || drop(spans(&index, query, 50))).0;
    for (query, per_hundred_symbols) in [(&random[..], 1), (&changed, 20), (&other, 150)] {
        let (short, long) = (reads(&query[..query.len() / 10]), reads(query));
        assert!(long <= 12 * short, "{short} and {long}");
        assert!(100 * long <= per_hundred_symbols * query.len() as u64, "{long}");
    }
    // Each further symbol of a run that is longer than the text's adds a span of 6000 symbols.
    let (few, many) = (reads(&run[..6020]), reads(&run[..6200]));
    assert!(many <= 12 * few, "{few} and {many}");
}
