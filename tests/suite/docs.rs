//! The documents that hold some patterns.

use coverdex::{Builder, DocsOptions, Index, Input};
use datasets::Recipe;
use fastrand::Rng;

use crate::corpus::Corpus;
use crate::support::{build, cold_reads};

fn brute_force(
    documents: &[Vec<u32>],
    patterns: &[Vec<u32>],
    options: &DocsOptions,
) -> Vec<(u64, Vec<u64>)> {
    let mut found = Vec::new();
    for (number, document) in (0..).zip(documents) {
        let starts = |pattern: &Vec<u32>| -> Vec<usize> {
            (0..document.len()).filter(|&at| document[at..].starts_with(pattern)).collect()
        };
        let starts: Vec<_> = patterns.iter().map(starts).collect();
        let is_near = |distance: u64| {
            starts.iter().flatten().any(|&last| {
                starts.iter().zip(patterns).all(|(own, pattern)| {
                    own.iter()
                        .any(|&at| at <= last && last <= at + pattern.len() + distance as usize)
                })
            })
        };
        let held = starts.iter().filter(|own| !own.is_empty()).count();
        if held >= if options.any { 1 } else { patterns.len() }
            && options.within.is_none_or(is_near)
        {
            found.push((number, starts.iter().map(|own| own.len() as u64).collect()));
        }
    }
    found
}

#[test]
fn documents_agree_with_brute_force() {
    let mut random = Rng::with_seed(19);
    for round in 0..21 {
        let corpus = Corpus::new(round, &mut random);
        for trial in 0..9 {
            let lens = (0..random.usize(1..4)).map(|_| 1 << random.u32(..4)).collect::<Vec<_>>();
            let patterns: Vec<_> =
                lens.into_iter().map(|len| corpus.cut(&mut random, len)).collect();
            let symbols: Vec<_> = patterns.iter().map(|pattern| corpus.symbols(pattern)).collect();
            let mut options = DocsOptions::default();
            options.any = trial % 3 == 1;
            options.within = (trial % 3 == 2).then(|| random.u64(..12));
            options.query.memory = Some(1 << 20);
            let found = corpus.index.docs_with(&symbols, &options).unwrap().map(Result::unwrap);
            let found: Vec<_> = found.map(|it| (it.documents.start, it.counts)).collect();
            assert_eq!(
                found,
                brute_force(&corpus.documents, &patterns, &options),
                "{round} {trial}"
            );
        }
    }
}

#[test]
fn the_records_of_a_file_count_together_on_both_strands() {
    let folder = tempfile::tempdir().unwrap();
    let (path, file) = (folder.path().join("index"), |name: &str| folder.path().join(name));
    std::fs::write(file("a.fa"), ">1\nCCAAGG\n>2\nCC\n>3\ngtgtgt\n").unwrap();
    std::fs::write(file("b.fa"), ">4\nAAG\n>5\nCC\n").unwrap();
    std::fs::write(file("c.fa"), ">6\nCTTACAC\n").unwrap();
    Builder::new().build(Input::paths([file("a.fa"), file("b.fa")]), &path).unwrap();
    Builder::new().add(Input::paths([file("c.fa")]), &path).unwrap();
    let index = Index::open(path).unwrap();
    let mut options = DocsOptions::default();
    (options.by_file, options.query.both_strands) = (true, true);
    let found = |options: &DocsOptions| -> Vec<_> {
        let found = index.docs_with(["AAG", "GTG"], options).unwrap().map(Result::unwrap);
        found.map(|it| (it.name[it.name.len() - 4], it.documents, it.counts)).collect()
    };
    assert_eq!(found(&options), [(b'a', 0..3, vec![1, 2]), (b'c', 5..6, vec![1, 1])]);
    options.within = Some(100);
    assert_eq!(found(&options), [(b'c', 5..6, vec![1, 1])]);
    options.any = true;
    assert!(index.docs_with(["A"], &options).unwrap_err().to_string().contains("--any"));
}

#[test]
fn reads_follow_the_rare_pattern() {
    let text = Recipe::Random { sigma: 90 }.bytes(2 << 20, 1);
    let mut documents: Vec<Vec<u8>> = text.chunks(1024).map(<[u8]>::to_vec).collect();
    for (number, document) in documents.iter_mut().enumerate() {
        document.extend([b'\xf0'; 200]);
        document.extend(if number % 512 == 7 { &b"\xf1\xf1"[..] } else { b"" });
        document.extend(if number % 64 == 7 { &b"\xf2\xf2"[..] } else { b"" });
    }
    let index = build(Builder::new().block_size(512), &documents);
    for (rare, hits) in [(b"\xf1\xf1", 4), (b"\xf2\xf2", 32)] {
        let (reads, _) = cold_reads(&index, "", || {
            let found = index.docs([b"\xf0\xf0", rare]).unwrap().map(|it| it.unwrap().counts);
            assert_eq!(found.collect::<Vec<_>>(), vec![[199, 1]; hits]);
        });
        let (listing, _) = cold_reads(&index, "", || {
            assert_eq!(index.locate(rare).unwrap().count(), hits);
            assert_eq!(index.count(b"\xf0\xf0").unwrap(), 199 * 2048);
        });
        // A document fills three or four blocks, and the text 4,900.
        assert!(reads <= listing + 8 * hits as u64 && reads < 2000, "{reads} for {listing}");
    }
}
