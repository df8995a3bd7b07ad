//! Repeats and deduplication, against brute force.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use coverdex::{Builder, DedupOptions, ErrorKind, Index, Input, RepeatFinder, Symbols, lab};
use fastrand::Rng;

use crate::support::{build, build_apart};

type Span = (u64, u64, u64);

/// The union of the windows that `is_taken`, which sees each window of `documents` in order.
fn union<'a, S>(
    documents: &'a [Vec<S>],
    len: usize,
    mut is_taken: impl FnMut(&'a [S]) -> bool,
) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    for (document, text) in (0..).zip(documents) {
        for (start, _) in (0..).zip(text.windows(len)).filter(|(_, window)| is_taken(window)) {
            match spans.last_mut() {
                Some(last) if last.0 == document && last.2 >= start => last.2 = start + len as u64,
                _ => spans.push((document, start, start + len as u64)),
            }
        }
    }
    spans
}

fn census<S: Hash + Eq>(documents: &[Vec<S>], len: usize) -> HashMap<&[S], u64> {
    let mut counts = HashMap::new();
    for window in documents.iter().flat_map(|text| text.windows(len)) {
        *counts.entry(window).or_default() += 1;
    }
    counts
}

fn later_copies<S: Hash + Eq>(documents: &[Vec<S>], len: usize) -> Vec<Span> {
    let mut seen = HashMap::new();
    union(documents, len, |window| seen.insert(window, ()).is_some())
}

fn spans(finder: &RepeatFinder, index: &Index) -> Vec<Span> {
    let repeats = finder.find(index).unwrap().map(Result::unwrap);
    repeats.map(|it| (it.document, it.start, it.end)).collect()
}

/// A finder with little more memory than its windows need, so that buckets must be split.
fn cramped(len: usize, threads: usize) -> RepeatFinder {
    let memory = 900 * len.max(64) * threads;
    lab::exact_repeats(RepeatFinder::new(len as u64)).memory(memory as u64).threads(threads)
}

/// Documents of one of several kinds, with about `total` symbols below `sigma`.
fn corpus(rng: &mut Rng, kind: u64, total: usize, sigma: u32) -> Vec<Vec<u32>> {
    let random = |rng: &mut Rng, len: usize| (0..len).map(|_| rng.u32(..sigma)).collect::<Vec<_>>();
    let (base, mut documents, mut size) = (random(rng, 500), Vec::new(), 0);
    while size < total {
        let mut document = match kind % 5 {
            0 => (0..20).flat_map(|_| vec![rng.u32(..sigma); rng.usize(1..150)]).collect(),
            1 => base[..rng.usize(1..60)].repeat(rng.usize(1..40)),
            2 => base[rng.usize(..100)..].to_vec(),
            3 => base[rng.usize(..20)..][..rng.usize(..50)].to_vec(),
            _ => [random(rng, 700), base[rng.usize(..400)..].to_vec()].concat(),
        };
        for _ in 0..rng.usize(..=document.len() / 100) {
            let at = rng.usize(..document.len());
            document[at] = rng.u32(..sigma);
        }
        size += document.len() + 1;
        documents.push(document);
    }
    documents
}

fn in_three_segments<S: Clone>(documents: &[Vec<S>]) -> Index
where
    Vec<S>: Into<Symbols>,
{
    let segments: Vec<_> =
        documents.chunks(documents.len().div_ceil(3)).map(<[_]>::to_vec).collect();
    build_apart(Builder::new().block_size(512), &segments)
}

fn check<S: Clone + Hash + Eq>(documents: &[Vec<S>], others: &[Vec<S>], len: usize, threads: usize)
where
    Vec<S>: Into<Symbols>,
{
    let (index, other) = (in_three_segments(documents), in_three_segments(others));
    let (counts, elsewhere) = (census(documents, len), census(others, len));
    let finder = cramped(len, threads);
    let expected = union(documents, len, |window| counts[window] > 1);
    assert_eq!(spans(&finder, &index), expected);
    assert_eq!(spans(&finder.clone().keep_first(true), &index), later_copies(documents, len));
    let shared = union(documents, len, |window| elsewhere.contains_key(window));
    assert_eq!(spans(&finder.clone().against(&other), &index), shared);

    let mut repeats = RepeatFinder::new(len as u64).memory(64 << 20).find(&index).unwrap();
    assert_eq!(repeats.by_ref().count(), expected.len());
    let summary = repeats.summary();
    assert_eq!(summary.symbols, expected.iter().map(|span| span.2 - span.1).sum::<u64>());
    assert_eq!(summary.documents as usize, expected.chunk_by(|a, b| a.0 == b.0).count());
    let most = counts.values().copied().max().filter(|&most| most > 1);
    assert_eq!(summary.passages.first().map(|passage| passage.count), most);
    for passage in &summary.passages {
        let text =
            &documents[passage.document as usize][passage.start as usize..passage.end as usize];
        assert!(text.windows(len).all(|window| counts[window] == passage.count));
    }
}

#[test]
fn repeats_of_bytes_agree_with_brute_force() {
    for seed in 0..15 {
        let mut rng = Rng::with_seed(seed);
        let (len, sigma) = ([8, 13, 40][seed as usize / 5], [2, 4, 256][seed as usize % 3]);
        let all = corpus(&mut rng, seed, 40_000, sigma);
        let all: Vec<Vec<u8>> =
            all.iter().map(|text| text.iter().map(|&id| id as u8).collect()).collect();
        let (documents, others) = all.split_at(all.len() * 2 / 3);
        check(documents, others, len, 1 + seed as usize % 2);
    }
}

#[test]
fn repeats_of_tokens_and_long_windows_agree_with_brute_force() {
    for (seed, len, sigma) in [(1, 9, 70_000), (2, 50, 3), (4, 200, 50_000), (0, 130, 2)] {
        let all = corpus(&mut Rng::with_seed(seed), seed, 30_000, sigma);
        let (documents, others) = all.split_at(all.len() / 2);
        check(documents, others, len, 2);
    }
}

fn prose(seed: u64) -> Vec<Vec<u8>> {
    let documents = corpus(&mut Rng::with_seed(seed), 4, 100_000, 26);
    documents.iter().map(|text| text.iter().map(|&id| b'a' + id as u8).collect()).collect()
}

#[test]
fn little_disk_takes_more_passes_and_too_little_is_refused_at_once() {
    let documents = prose(1);
    let index = build(Builder::new().block_size(512), &documents);
    let finder = cramped(100, 1).memory(1 << 20).keep_first(true);
    assert_eq!(spans(&finder.clone().disk(150_000), &index), later_copies(&documents, 100));
    let peak = index.io_stats().peak_disk_bytes;
    assert!((50_000..=150_000).contains(&peak), "{peak}");

    let before = index.io_stats().blocks_written;
    let refusal = finder.disk(10_000).find(&index).unwrap_err().to_string();
    assert!(refusal.contains("needs") && refusal.contains("--disk"), "{refusal}");
    assert_eq!(index.io_stats().blocks_written, before);
}

#[test]
fn at_a_length_of_100_the_pieces_are_moved_twice_and_no_more() {
    let (text, run, copies) = (prose(2), vec![vec![b'a'; 100_000]], vec![prose(3)[0].clone(); 100]);
    for documents in [text, run, copies] {
        let index = build(Builder::new().block_size(512), &documents);
        assert!(!spans(&cramped(100, 1).memory(1 << 20), &index).is_empty());
        let stats = index.io_stats();
        let moved = (stats.blocks_read + stats.blocks_written) * 512;
        assert!(moved < 11 * index.info().symbols, "{moved}");
    }
}

#[test]
fn the_parts_add_up_to_the_whole() {
    let documents = prose(4);
    let index = build(Builder::new().block_size(512), &documents);
    let covered = |spans: Vec<Span>| {
        let places = spans
            .into_iter()
            .flat_map(|(document, start, end)| (start..end).map(move |at| (document, at)));
        places.collect::<std::collections::BTreeSet<_>>()
    };
    let part = |number| spans(&cramped(20, 1).keep_first(true).part(number, 3), &index);
    assert_eq!(covered((0..3).flat_map(part).collect()), covered(later_copies(&documents, 20)));
    assert_ne!(part(0), part(1));
}

#[test]
fn dedup_agrees_with_brute_force_and_keeps_characters_whole() {
    let (mut rng, letters) = (Rng::with_seed(5), ["a", "\"", "\n", "é", "è", "語", "誠", "🦀"]);
    let texts: Vec<String> =
        (corpus(&mut rng, 2, 6000, 8).into_iter().chain(corpus(&mut rng, 3, 2000, 8)))
            .map(|ids| ids.iter().map(|&id| letters[id as usize]).collect())
            .collect();
    let documents: Vec<Vec<u8>> = texts.iter().map(|text| text.clone().into_bytes()).collect();
    let (index, cuts) = (in_three_segments(&documents), later_copies(&documents, 24));
    let kept = |(document, text): (u64, &String)| -> String {
        let is_cut = |at: usize, letter: char| {
            let (start, end) = (at as u64, (at + letter.len_utf8()) as u64);
            cuts.iter().any(|cut| cut.0 == document && cut.1 <= start && end <= cut.2)
        };
        text.char_indices().filter(|&(at, letter)| !is_cut(at, letter)).map(|it| it.1).collect()
    };
    let expected: Vec<String> =
        (0..).zip(&texts).map(kept).filter(|text| text.len() >= 5).collect();

    let folder = tempfile::tempdir().unwrap();
    let (output, mut options) = (folder.path().join("out.jsonl"), DedupOptions::default());
    options.drop_shorter = 5;
    let report = cramped(24, 2).dedup(&index, &output, &options).unwrap();
    let text_of = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["text"].take();
    let written = std::fs::read_to_string(&output).unwrap();
    assert_eq!(written.lines().map(text_of).collect::<Vec<_>>(), expected);
    assert_eq!(report.dropped_documents as usize, texts.len() - expected.len());
    assert_eq!(report.symbols as usize, expected.concat().len());
    assert!(report.dropped_documents > 0 && report.warnings.is_empty());
}

#[test]
fn an_interrupted_dedup_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (path, outputs) = (folder.path().join("index"), folder.path().join("outputs"));
    Builder::new().build(Input::documents(prose(6)), &path).unwrap();
    std::fs::create_dir(&outputs).unwrap();
    for phase in ["scan", "compare", "write"] {
        let flag = Arc::new(AtomicBool::new(false));
        let finder = RepeatFinder::new(50).cancel(Arc::clone(&flag)).progress(move |at| {
            flag.fetch_or(at.phase == phase && at.fraction > 0.0, Ordering::Relaxed);
        });
        let outcome =
            finder.dedup(&Index::open(&path).unwrap(), outputs.join("a"), &DedupOptions::default());
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted);
        assert_eq!(std::fs::read_dir(&outputs).unwrap().count(), 0);
    }
}
