//! Near matches: mismatches and IUPAC codes.

use coverdex::{Builder, Index, Pattern, QueryOptions, Sampling, Strand, Strategy};
use fastrand::Rng;

use crate::corpus::Corpus;
use crate::support::{build, build_apart, cold_reads};

/// A document, a start, the strand and the mismatches.
type Found = (u64, u64, Strand, u32);

fn options(mismatches: u32, iupac: bool, both_strands: bool) -> QueryOptions {
    let mut options = QueryOptions::default();
    (options.mismatches, options.iupac, options.both_strands) = (mismatches, iupac, both_strands);
    options.memory = Some(1 << 20);
    options
}

/// The hits, once the count, a search that never scans and a limited one have agreed with them.
fn hits(index: &Index, pattern: Pattern, options: &QueryOptions) -> Vec<Found> {
    let locate = |options: &QueryOptions| -> Vec<Found> {
        let hits = index.locate_with(&pattern, options).unwrap().map(Result::unwrap);
        hits.map(|hit| (hit.document, hit.start, hit.strand, hit.mismatches)).collect()
    };
    let (all, mut limited) = (locate(options), options.clone());
    assert_eq!(index.count_with(&pattern, options).unwrap(), all.len() as u64);
    limited.strategy = Strategy::Descend;
    assert_eq!(locate(&limited), all);
    limited.limit = Some(3);
    let some = locate(&limited);
    assert!(some.len() == all.len().min(3) && some.iter().all(|hit| all.contains(hit)));
    all
}

fn brute_force<S>(
    documents: &[Vec<S>],
    (pattern, strand): (&[S], Strand),
    most: u32,
    agree: impl Fn(&S, &S) -> bool,
) -> Vec<Found> {
    let mut found = Vec::new();
    for (number, document) in (0..).zip(documents) {
        for (start, window) in (0..).zip(document.windows(pattern.len())) {
            let differing =
                pattern.iter().zip(window).filter(|(wanted, held)| !agree(wanted, held));
            let mismatches = differing.take(most as usize + 1).count() as u32;
            found.extend((mismatches <= most).then_some((number, start, strand, mismatches)));
        }
    }
    found
}

#[test]
fn mismatches_agree_with_brute_force() {
    let mut random = Rng::with_seed(20);
    for round in 0..7 {
        let corpus = Corpus::new(round, &mut random);
        for (len, most) in [(5, 1), (9, 2), (16, 1), (40, 1), (40, 3)] {
            let mut pattern = corpus.cut(&mut random, len);
            pattern.resize(len, 0);
            pattern[random.usize(..len)] = random.u32(..corpus.sigma);
            let found = hits(
                &corpus.index,
                (&corpus.symbols(&pattern)).into(),
                &options(most, false, false),
            );
            let expected =
                brute_force(&corpus.documents, (&pattern, Strand::Forward), most, u32::eq);
            assert_eq!(found, expected, "{round} {pattern:?}");
        }
    }
}

/// Each code at the place whose bits are its bases: A, C, G and T from the lowest. So the code of
/// the complement is at the place with those bits reversed.
const CODES: &[u8] = b"-ACMGRSVTWYHKDBN";

fn bases(code: u8) -> u8 {
    CODES.iter().position(|&it| it == code.to_ascii_uppercase()).unwrap() as u8
}

#[test]
fn primers_agree_with_brute_force_and_are_found_without_a_scan() {
    let mut random = Rng::with_seed(21);
    let mut genome: Vec<u8> = (0..240_000).map(|_| b"ACGT"[random.usize(..4)]).collect();
    // Copies of one site on both strands, with a few changes each.
    let complement = |&code: &u8| CODES[usize::from(bases(code).reverse_bits() >> 4)];
    let site = genome[..24].to_vec();
    let reverse: Vec<u8> = site.iter().rev().map(complement).collect();
    for copy in 1..60 {
        let place = &mut genome[copy * 3990..][..24];
        place.copy_from_slice(if copy % 3 == 0 { &reverse } else { &site });
        (0..copy % 5).for_each(|_| place[random.usize(..24)] = b"ACGTN"[random.usize(..5)]);
    }
    let documents: Vec<Vec<u8>> = genome.chunks(3995).map(<[u8]>::to_vec).collect();
    let builder = Builder::new().block_size(512).sampling(Sampling::Fixed(1));
    let index = build_apart(builder, &[documents[..55].to_vec(), documents[55..].to_vec()]);
    for (len, most, codes) in [(24, 0, 4), (12, 1, 0), (24, 1, 2), (17, 2, 0)] {
        let mut primer = site[..len].to_vec();
        for _ in 0..codes {
            let code = &mut primer[random.usize(..len)];
            *code = CODES[usize::from(bases(*code) | random.u8(..16))];
        }
        let agree = |&wanted: &u8, &held: &u8| held != b'N' && bases(wanted) & bases(held) != 0;
        let mut expected = brute_force(&documents, (&primer, Strand::Forward), most, agree);
        let reverse: Vec<u8> = primer.iter().rev().map(complement).collect();
        expected.extend(brute_force(&documents, (&reverse, Strand::Reverse), most, agree));
        expected.sort();
        assert!(expected.len() >= 10);
        assert_eq!(hits(&index, (&primer).into(), &options(most, codes > 0, true)), expected);
    }
    let (_, of_text) = cold_reads(&index, "text", || {
        assert_eq!(index.count_with(&genome[500..524], &options(1, false, false)).unwrap(), 1);
    });
    // The text fills over 118 blocks.
    assert!(of_text <= 50, "{of_text}");
}

#[test]
fn many_patterns_agree_with_brute_force_and_share_their_scans() {
    let mut random = Rng::with_seed(22);
    // Bases with strays and a run, and letters of which several fall into one class.
    for (letters, iupac) in
        [(&b"ACGTACGTACGTACGTN"[..], false), (b"ACGT", true), (b"abijqrs", false)]
    {
        let mut text: Vec<u8> =
            (0..40_000).map(|_| letters[random.usize(..letters.len())]).collect();
        text[9000..9040].fill(letters[0]);
        let documents: Vec<Vec<u8>> = text.chunks(17_001).map(<[u8]>::to_vec).collect();
        let builder = Builder::new().block_size(512).sampling(Sampling::Fixed(1));
        let index = build_apart(builder, &[documents[..2].to_vec(), documents[2..].to_vec()]);
        for most in 0..=3 {
            let draw = |number: usize| {
                // Some lie at the ends of the text, across a border, or across two reads of a scan.
                let len = [12, 17, 20, 33][number % 4] + 2 * most as usize;
                let start = [0, 40_000 - len, 16_995, 16_375, 9000].get(number).copied();
                let mut pattern = text[start.unwrap_or(random.usize(..39_900))..][..len].to_vec();
                for _ in 0..random.u32(..=most + 1) {
                    let pool = if iupac { &CODES[1..] } else { letters };
                    pattern[random.usize(..len)] = pool[random.usize(..pool.len())];
                }
                pattern
            };
            let patterns: Vec<Vec<u8>> = (0..60).map(draw).collect();
            let agree = |&a: &u8, &b: &u8| if iupac { bases(a) & bases(b) != 0 } else { a == b };
            let expect = |it: &Vec<u8>| brute_force(&documents, (it, Strand::Forward), most, agree);
            let expected: Vec<_> = patterns.iter().map(expect).collect();
            let mut options = options(most, iupac, false);
            options.threads = Some(1);
            let found = |hits: coverdex::Result<coverdex::Hits>| -> Vec<Found> {
                let hits = hits.unwrap().map(Result::unwrap);
                hits.map(|hit| (hit.document, hit.start, hit.strand, hit.mismatches)).collect()
            };
            let all = index.locate_many_with(&patterns, &options);
            assert_eq!(all.map(found).collect::<Vec<_>>(), expected, "{most}");
            let counts = index.count_many_with(&patterns, &options).unwrap();
            assert!(counts.into_iter().eq(expected.iter().map(|hits| hits.len() as u64)));
        }
    }
}

#[test]
fn a_shared_scan_spares_the_searches_and_gives_way_to_them_for_too_many_hits() {
    let mut random = Rng::with_seed(23);
    let mut genome: Vec<u8> = (0..200_000).map(|_| b"ACGT"[random.usize(..4)]).collect();
    genome[100_000..120_000].fill(b'A');
    let index = build(Builder::new().block_size(512).sampling(Sampling::Fixed(1)), &[&genome[..]]);
    let mut options = options(2, false, false);
    options.threads = Some(1);
    let mut primers: Vec<&[u8]> = genome.chunks(20).take(40).collect();
    let count =
        |primers: &[&[u8]]| index.count_many_with(primers.iter().copied(), &options).unwrap();
    let alone = |primers: &[&[u8]]| primers.iter().flat_map(|it| count(&[it])).collect::<Vec<_>>();
    let expected = alone(&primers);
    let (_, shared) = cold_reads(&index, "leaves", || assert_eq!(count(&primers), expected));
    let (_, apart) = cold_reads(&index, "leaves", || drop(alone(&primers)));
    assert!(shared < apart, "{shared} against {apart}");
    primers.push(&genome[100_000..100_020]);
    assert_eq!(count(&primers), alone(&primers));
    assert!(count(&primers)[40] > 19_000);
}

#[test]
fn a_refused_pattern_among_many_fails_in_its_own_place() {
    let index = build(Builder::new(), &["GATTACA"]);
    let all =
        index.locate_many_with(["GATT", "NNNN", "", "TAYA", "CCCC"], &options(0, true, false));
    let counts: Vec<_> = all.map(|hits| hits.ok().map(Iterator::count)).collect();
    assert_eq!(counts, [Some(1), None, None, Some(1), Some(0)]);
    assert!(index.locate_many(["T", "TA"]).map(|hits| hits.unwrap().count()).eq([2, 1]));
}

#[test]
fn t_and_u_are_one_base_and_a_code_in_the_text_is_none() {
    let index = build(Builder::new(), &["GAUC", "GANC", "GATC", "gatc"]);
    let documents = |pattern: &str, options| -> Vec<u64> {
        hits(&index, pattern.into(), &options).iter().map(|hit| hit.0).collect()
    };
    assert_eq!(documents("GANC", options(0, true, false)), [0, 2]);
    assert_eq!(documents("gayc", options(0, true, false)), [3]);
    assert_eq!(documents("GANC", options(1, false, false)), [0, 1, 2]);
}

#[test]
fn hopeless_searches_are_refused_with_the_reason() {
    let index = build(Builder::new(), &["GATTACA"]);
    for (pattern, options, words) in [
        ("NNNN", options(0, true, false), "nothing but N"),
        ("ANNC", options(2, true, false), "2 symbols other than N"),
        ("ACG", options(u32::MAX, false, false), "too many mismatches"),
        ("ACE", options(0, true, false), "'E' is no IUPAC"),
        (&"A".repeat(5000), options(1, false, false), "limit is 4096"),
    ] {
        let error = index.count_with(pattern, &options).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
        assert!(index.locate_with(pattern, &options).is_err());
    }
    assert!(index.matches_with("GATT", 2, &options(1, false, false)).is_err());
}
