//! Maximal matching spans against brute force, and what they cost.

use coverdex::{
    Builder, ErrorKind, Index, Input, InputOptions, Match, OpenOptions, Pattern, QueryOptions,
    Sampling, Strand, Strategy,
};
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

fn reverse_complement(bases: &[u8], partners: &[u8; 5]) -> Vec<u8> {
    let partner = |base| partners[b"ACGTN".iter().position(|it| it == base).unwrap()];
    bases.iter().rev().map(partner).collect()
}

/// The spans and all their places, in the text and in each spelling of its reverse complement.
fn stranded(documents: &[Vec<u8>], query: &[u8], min_len: usize) -> Vec<StrandedSpan> {
    let views =
        [query.to_vec(), reverse_complement(query, b"TGCAN"), reverse_complement(query, b"UGCAN")];
    let (len, mut ends) = (query.len(), vec![0; query.len()]);
    for (number, view) in views.iter().enumerate() {
        for (start, longest) in longest_matches(documents, view).into_iter().enumerate() {
            let span = if number == 0 {
                start..start + longest
            } else {
                len - start - longest..len - start
            };
            span.clone().for_each(|inside| ends[inside] = ends[inside].max(span.end));
        }
    }
    let is_maximal = |&start: &usize| start == 0 || ends[start - 1] < ends[start];
    let starts = (0..len).filter(is_maximal).filter(|&start| ends[start] >= start + min_len);
    let with_places = |start: usize| {
        let on = |strand, pattern: &[u8]| {
            brute_force(documents, pattern)
                .into_iter()
                .map(move |(number, at)| (number, at, strand))
        };
        let mut places: Vec<_> = on(Strand::Forward, &query[start..ends[start]]).collect();
        for view in &views[1..] {
            places.extend(on(Strand::Reverse, &view[len - ends[start]..len - start]));
        }
        places.sort();
        places.dedup();
        (start as u64, ends[start] as u64, places)
    };
    starts.map(with_places).collect()
}

type StrandedSpan = (u64, u64, Vec<(u64, u64, Strand)>);

#[test]
fn both_strands_and_all_places_agree_with_brute_force() {
    let mut rng = Rng::with_seed(3);
    let recipes = ["random:4", "random:4", "random:3", "periodic:7", "runs:30", "fibonacci"];
    for (round, recipe) in (0..).zip(recipes.iter().cycle().take(9)) {
        let source: Vec<u32> = recipe.parse::<Recipe>().unwrap().symbols(round).take(900).collect();
        let mut bases = |most, letters: &[u8]| -> Vec<u8> {
            let symbols = patchwork(&source, rng.usize(..most), 4, &mut rng).into_iter();
            symbols.map(|symbol| letters[symbol as usize % 4]).collect()
        };
        let mut segments = vec![vec![bases(1500, b"ACGT")]];
        if round % 3 > 0 {
            segments[0].push(reverse_complement(&bases(900, b"ACGT"), b"TGCAN"));
            let partners = if round % 2 == 0 { b"TGCAN" } else { b"UGCAN" };
            segments.push(vec![reverse_complement(&bases(900, b"ACGT"), partners); 2]);
        }
        let builder = Builder::new().block_size(512).sampling(Sampling::Fixed(round as u32 % 5));
        let index = build_apart(builder.compress(round % 4 < 3), &segments);
        for (min_len, places) in [(3, 2), (12, 1), (19, 20), (31, u64::MAX), (70, 3)] {
            let reverse = reverse_complement(&bases(150, b"ACGT"), b"TGCAN");
            let query = [bases(250, b"ACGT"), b"N".to_vec(), reverse, bases(90, b"ACGT")].concat();
            let mut options = QueryOptions::default();
            (options.both_strands, options.places) = (true, places);
            options.strategy = if round == 7 { Strategy::Descend } else { Strategy::Auto };
            let found = index.matches_many([&query], min_len, &options).unwrap().remove(0);
            let found: Vec<_> = found.chunk_by(|a, b| a.start == b.start).collect();
            let expected = stranded(&segments.concat(), &query, min_len as usize);
            assert_eq!(found.len(), expected.len(), "round {round}, length {min_len}");
            for (lines, (start, end, all)) in found.into_iter().zip(expected) {
                let count = all.len() as u64;
                assert!(lines.iter().all(|it| (it.start, it.end, it.count) == (start, end, count)));
                let named: Vec<_> =
                    lines.iter().map(|it| (it.document, it.offset, it.strand)).collect();
                assert_eq!(named.len() as u64, count.min(places));
                assert!(
                    named.is_sorted_by(|a, b| a < b) && named.iter().all(|it| all.contains(it))
                );
                assert!(count > 16 || all.starts_with(&named));
            }
        }
    }
}

#[test]
fn every_place_of_a_frequent_span_is_listed_once() {
    let index = build_apart(Builder::new(), &[vec![b"ACC".repeat(1500)], vec![b"GGT".repeat(900)]]);
    let mut options = QueryOptions::default();
    for (places, lines) in [(2000, 2000), (9999, 2400)] {
        (options.both_strands, options.places) = (true, places);
        let mut found = index.matches_many(["TACCT"], 3, &options).unwrap().remove(0);
        found.sort();
        found.dedup();
        assert_eq!(found.len(), lines);
        assert!(
            found.iter().all(|it| (it.start, it.end, it.count, it.offset % 3) == (1, 4, 2400, 0))
        );
    }
}

#[test]
fn a_periodic_query_reads_nothing_more_once_its_spans_repeat() {
    let random = Recipe::Random { sigma: 20 }.bytes(20_000, 5);
    let documents = [random, vec![b'#'; 3000], b"%&".repeat(400), b"&%".repeat(400)];
    let storage = crate::support::store(Builder::new().block_size(512), &documents);
    let index = coverdex::lab::open_cached("index", storage, 8).unwrap();
    for (unit, longest) in [(&b"#"[..], 3000), (b"%&", 800)] {
        let reads = [4000, 40_000].map(|len| {
            let (query, mut found) = (unit.repeat(len / unit.len()), Vec::new());
            let reads = cold_reads(&index, "", || found = spans(&index, &query, 31)).0;
            let expected = (0..=len as u64 - longest).map(|start| (start, start + longest, 1));
            assert!(found.iter().map(|it| (it.start, it.end, it.count)).eq(expected));
            reads
        });
        assert_eq!(reads[0], reads[1]);
    }
}

#[test]
fn a_bad_query_is_refused_and_an_empty_one_has_no_span() {
    let index = build(Builder::new(), &["red fox"]);
    assert_eq!(index.matches("red", 0).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(index.matches(&[1_u32, 2], 1).unwrap_err().kind(), ErrorKind::InvalidArgument);
    let mut options = QueryOptions::default();
    options.both_strands = true;
    assert!(index.matches_with("ACE", 1, &options).unwrap_err().to_string().contains("'E'"));
    options.places = 0;
    assert_eq!(
        index.matches_with("A", 1, &options).unwrap_err().kind(),
        ErrorKind::InvalidArgument
    );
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

#[test]
fn a_long_query_waits_on_disk_and_gives_the_same_spans() {
    let folder = tempfile::tempdir().unwrap();
    let (path, file) = (folder.path().join("index"), folder.path().join("query.fa"));
    let symbols = Recipe::Random { sigma: 4 }.symbols(6).take(20_000);
    let text: Vec<u8> = symbols.map(|symbol| b"ACGT"[symbol as usize % 4]).collect();
    Builder::new().build(Input::documents([text.clone()]), &path).unwrap();
    let pair = [text.clone(), b"N".to_vec(), reverse_complement(&text[7..], b"TGCAN")].concat();
    let long = [&pair[..], b"N"].concat().repeat(4);
    std::fs::write(&file, [b">long\n", &long[..], b"\n>short\n", &text[..50]].concat()).unwrap();

    let (mut small, mut options) = (OpenOptions::default(), QueryOptions::default());
    (small.memory, options.both_strands) = (Some(4 << 20), true);
    let index = Index::open_with(path, &small).unwrap();
    let queries = index.stream_queries(&file, &InputOptions::default()).unwrap();
    let queries: Vec<_> = queries.map(|query| query.unwrap().1).collect();
    assert!(index.io_stats().blocks_written >= 30);
    for (streamed, (held, spans)) in queries.iter().zip([(&long[..], 8), (&text[..50], 1)]) {
        let found: Vec<_> = streamed.matches(31, &options).unwrap().map(Result::unwrap).collect();
        assert_eq!((streamed.size(), found.len()), (held.len() as u64, spans));
        assert_eq!(index.matches_many([held], 31, &options).unwrap(), [found]);
        let overlap = index.overlap_with(held, 31, &options).unwrap();
        assert_eq!(streamed.overlap(31, &options).unwrap(), overlap);
    }
}
