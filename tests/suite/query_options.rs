//! What the command's options do, through the library: strands, context, lines, names, stopping.

use std::time::Instant;

use coverdex::{
    Builder, Cancellation, ErrorKind, Index, Input, LineFinder, OpenOptions, QueryOptions, Strand,
    Symbols,
};
use fastrand::Rng;

use crate::support::{brute_force, build, build_apart};

fn random_text(rng: &mut Rng, letters: &[u8], most: usize) -> Vec<u8> {
    (0..rng.usize(..=most)).map(|_| letters[rng.usize(..letters.len())]).collect()
}

#[test]
fn both_strands_agree_with_brute_force_on_dna_and_rna_together() {
    let mut rng = Rng::with_seed(1);
    let mut documents = |letters| (0..4).map(|_| random_text(&mut rng, letters, 400)).collect();
    let segments: [Vec<Vec<u8>>; 2] = [documents(b"ACGU"), documents(b"ACGT")];
    let (index, all) = (build_apart(Builder::new().block_size(512), &segments), segments.concat());
    let mut options = QueryOptions::default();
    options.both_strands = true;
    for _ in 0..200 {
        let pattern = [random_text(&mut rng, b"ACGT", 4), vec![b"ACGT"[rng.usize(..4)]]].concat();
        let on = |strand| move |(document, start)| (document, start, strand);
        let mut expected: Vec<_> =
            brute_force(&all, &pattern).into_iter().map(on(Strand::Forward)).collect();
        for partners in [b"TGCA", b"UGCA"] {
            let partner = |base| partners[b"ACGT".iter().position(|it| it == base).unwrap()];
            let reverse: Vec<u8> = pattern.iter().rev().map(partner).collect();
            expected.extend(brute_force(&all, &reverse).into_iter().map(on(Strand::Reverse)));
        }
        expected.sort();
        expected.dedup();
        let hits = index.locate_with(&pattern, &options).unwrap().map(Result::unwrap);
        let found: Vec<_> = hits.map(|hit| (hit.document, hit.start, hit.strand)).collect();
        assert_eq!(found, expected);
        assert_eq!(index.count_with(&pattern, &options).unwrap(), expected.len() as u64);
        let mut limited = options.clone();
        limited.limit = Some(3);
        assert_eq!(index.locate_with(&pattern, &limited).unwrap().count(), expected.len().min(3));
    }
}

#[test]
fn lines_agree_with_brute_force() {
    let mut rng = Rng::with_seed(2);
    let mut documents: Vec<_> = (0..6).map(|_| random_text(&mut rng, b"aabb\n", 600)).collect();
    documents.push([&b"ab".repeat(3000)[..], b"\n\nbab"].concat());
    let index = build(Builder::new().block_size(512), &documents);
    for _ in 0..40 {
        let pattern = [random_text(&mut rng, b"ab\n", 3), vec![b"ab\n"[rng.usize(..3)]]].concat();
        let mut expected = Vec::new();
        for (document, text) in (0..).zip(&documents) {
            let (hits, mut start) = (brute_force(std::slice::from_ref(text), &pattern), 0);
            for (number, line) in (1..).zip(text.split(|&byte| byte == b'\n')) {
                let end = start + line.len() as u64;
                if hits.iter().any(|&(_, at)| at <= end && start < at + pattern.len() as u64) {
                    expected.push((document, number, start, end));
                }
                start = end + 1;
            }
        }
        let lines = LineFinder::new(&index).unwrap().lines(index.locate(&pattern).unwrap());
        let lines = lines.map(Result::unwrap).map(|it| (it.document, it.number, it.start, it.end));
        assert_eq!(lines.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn whole_characters_are_the_least_widening_and_leave_other_bytes_alone() {
    let text = "aé語🦀🦀語éa";
    let index = build(Builder::new(), &[text.as_bytes(), b"\x80\x80\xe8\xaa\xff"]);
    for start in 0..=text.len() {
        for end in start..=text.len() {
            let before = (0..=start).rfind(|&at| text.is_char_boundary(at)).unwrap();
            let after = (end..).find(|&at| text.is_char_boundary(at)).unwrap();
            let widened = index.whole_characters(0, start as u64..end as u64).unwrap();
            assert_eq!(widened, before as u64..after as u64);
        }
    }
    assert_eq!(index.whole_characters(1, 1..3).unwrap(), 1..3);
}

#[test]
fn a_query_ends_when_it_is_cancelled_or_late() {
    let text = random_text(&mut Rng::with_seed(3), b"ab", 40_000);
    let index = build(Builder::new(), &[text.as_slice()]);
    let (mut cancelled, mut late) = (QueryOptions::default(), QueryOptions::default());
    let cancellation = Cancellation::new();
    cancelled.cancellation = Some(cancellation.clone());
    late.deadline = Some(Instant::now());

    let query = b"aaaaac".repeat(100);
    let mut hits = index.locate_with("a", &cancelled).unwrap();
    let mut spans = index.matches_with(&query, 5, &cancelled).unwrap();
    assert!(hits.next().unwrap().is_ok() && spans.next().unwrap().is_ok());
    cancellation.cancel();
    let rest: Vec<_> = hits.collect();
    assert!((rest.len() as u64) < index.count("a").unwrap() / 2);
    assert_eq!(rest.last().unwrap().as_ref().unwrap_err().kind(), ErrorKind::Interrupted);
    assert_eq!(spans.next().unwrap().unwrap_err().kind(), ErrorKind::Interrupted);
    assert!(spans.next().is_none());

    assert_eq!(index.count_many_with(["a", "b"], &late).unwrap_err().kind(), ErrorKind::TimedOut);
    let first = index.locate_with("a", &late).unwrap().next().unwrap();
    assert_eq!(first.unwrap_err().kind(), ErrorKind::TimedOut);
}

#[test]
fn names_are_found_in_any_segment_and_numbers_stand_in_for_them() {
    let empty = Symbols::from("");
    let index = build_apart(Builder::new(), &[vec![empty.clone(); 3], vec![empty; 2]]);
    assert_eq!(index.find_document(index.document(2).unwrap().name).unwrap(), 2);
    assert_eq!(index.find_document("#4").unwrap(), 4);
    assert_eq!(index.find_document("#5").unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_name_that_looks_like_a_number_hides_no_document() {
    let folder = tempfile::tempdir().unwrap();
    let (records, path) = (folder.path().join("a.fa"), folder.path().join("index"));
    std::fs::write(&records, ">x\nAA\n>x\nCC\n>#1\nGG\n").unwrap();
    Builder::new().build(Input::paths([records]), &path).unwrap();
    let index = Index::open(path).unwrap();
    let advice = index.find_document("x").unwrap_err().to_string();
    assert!(advice.contains("ambiguous: it fits #0 (") && advice.contains("#01 ("), "{advice}");
    let found = ["#0", "#01", "#1", "#2"].map(|name| index.find_document(name).unwrap());
    assert_eq!(found, [0, 1, 2, 2]);
}

#[test]
fn what_a_query_leaves_of_the_memory_caches_blocks() {
    let folder = tempfile::tempdir().unwrap();
    let text = datasets::Recipe::Random { sigma: 200 }.bytes(3 << 20, 1);
    Builder::new().compress(false).build(Input::documents([&text[..]]), folder.path()).unwrap();
    let open = |query_memory| {
        let mut options = OpenOptions::default();
        (options.memory, options.query_memory) = (Some(5 << 20), query_memory);
        Index::open_with(folder.path(), &options)
    };
    // The blocks that a second pass over the text reads.
    let reread = |index: Index| {
        let pass = || {
            (0..3 << 20).step_by(2048).for_each(|at| drop(index.extract(0, at..at + 1).unwrap()));
            index.io_stats().blocks_read
        };
        let first = pass();
        (index.query_memory(), pass() - first)
    };
    assert_eq!(reread(open(Some(1 << 20)).unwrap()), (1 << 20, 0));
    assert!(matches!(reread(open(None).unwrap()), (0x28_0000, 700..)));
    for wrong in [1000, 5 << 20] {
        assert_eq!(open(Some(wrong)).unwrap_err().kind(), ErrorKind::InvalidArgument);
    }
}
