//! Counting and locating from end to end: against brute force, and on the inputs that have broken
//! other indexes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use coverdex::{
    Builder, ErrorKind, Index, Input, MemoryStorage, Pattern, QueryOptions, Sampling, Storage,
    Strategy, Symbols, lab,
};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{brute_force, build, cold_reads, open, places};

/// A build in a model's memory of so many blocks.
#[derive(Clone, Copy, Debug)]
struct Setting {
    r: u32,
    block: usize,
    blocks_of_memory: usize,
    threads: usize,
}

impl Setting {
    /// Returns the storage that holds the index, and the blocks that the build wrote.
    fn build(self, documents: &[Vec<u8>]) -> (Arc<MemoryStorage>, u64) {
        let storage = Arc::new(MemoryStorage::new());
        let builder = lab::exact_memory(Builder::new())
            .storage(storage.clone())
            .sampling(Sampling::Fixed(self.r))
            .block_size(self.block)
            .memory((self.blocks_of_memory * self.block) as u64)
            .threads(self.threads);
        let report = builder.build(Input::documents(documents.to_vec()), "index").unwrap();
        (storage, report.io.blocks_written)
    }
}

fn files(storage: &MemoryStorage, path: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    if let Ok(file) = storage.open(path) {
        let mut bytes = vec![0; file.size().unwrap() as usize];
        file.read_at(0, &mut bytes).unwrap();
        return [(path.to_owned(), bytes)].into();
    }
    storage.list(path).unwrap().iter().flat_map(|name| files(storage, &path.join(name))).collect()
}

/// Documents that use exactly `sigma` byte values, with repeats both short and long.
pub fn documents(rng: &mut Rng, sigma: usize, len: usize) -> Vec<Vec<u8>> {
    let mut letters: Vec<u8> = (0..=u8::MAX).collect();
    rng.shuffle(&mut letters);
    letters.truncate(sigma);
    let mut text = letters.clone();
    while text.len() < len {
        let stretch = 1 << rng.u32(..12);
        match rng.u32(..4) {
            0 => text.extend(vec![letters[rng.usize(..sigma)]; stretch / 4]),
            // A copy that overlaps itself is periodic.
            1 | 2 => {
                let from = text.len() - rng.usize(1..=text.len().min(stretch * stretch));
                (from..from + stretch).for_each(|at| text.push(text[at]));
            }
            _ => text.extend((0..stretch.min(300)).map(|_| letters[rng.usize(..sigma)])),
        }
    }
    let borders = [0, 2, 60][rng.usize(..3)];
    let mut cuts: Vec<usize> = (0..borders).map(|_| rng.usize(..=text.len())).collect();
    cuts.extend([0, text.len()]);
    cuts.extend(cuts.first().copied().filter(|_| borders > 0));
    cuts.sort_unstable();
    cuts.windows(2).map(|cut| text[cut[0]..cut[1]].to_vec()).collect()
}

pub fn with(strategy: Strategy) -> QueryOptions {
    let mut options = QueryOptions::default();
    options.strategy = strategy;
    options
}

fn starts(index: &Index, pattern: &[u8]) -> Vec<u64> {
    places(index, pattern, &QueryOptions::default()).into_iter().map(|(_, start)| start).collect()
}

#[test]
fn counts_and_places_agree_with_brute_force() {
    let mut rng = Rng::with_seed(11);
    for (round, sigma) in
        [1, 2, 3, 4, 5, 8, 16, 31, 64, 65, 255, 256].repeat(4).into_iter().enumerate()
    {
        let setting = Setting {
            r: (round + round / 24) as u32 % 8,
            block: [512, 512, 1024, 4096, 65_536][round % 5],
            blocks_of_memory: [32, 48, 400][rng.usize(..3)],
            threads: rng.usize(1..4),
        };
        let len = [40, 4000, 30_000, 30_000][round / 12];
        let documents = documents(&mut rng, sigma, len);
        let (index, joined) = (open(setting.build(&documents).0), documents.concat());
        for len in (1..=4 * setting.r as usize + 6).chain([50, 200, 1000, 10_000]) {
            let start = rng.usize(..joined.len());
            let mut pattern = joined[start..joined.len().min(start + len)].to_vec();
            if rng.u32(..3) == 0 {
                let at = rng.usize(..pattern.len());
                pattern[at] = joined[rng.usize(..joined.len())];
            }
            let expected = brute_force(&documents, &pattern);
            for strategy in [Strategy::Auto, Strategy::Descend, Strategy::Jump] {
                let count = index.count_with(&pattern, &with(strategy)).unwrap();
                assert_eq!(count, expected.len() as u64, "{setting:?}, σ {sigma}, {strategy:?}");
            }
            assert_eq!(places(&index, &pattern, &with(Strategy::Auto)), expected, "{setting:?}");
        }
    }
}

#[test]
fn index_bytes_depend_on_neither_threads_nor_budget() {
    let mut rng = Rng::with_seed(12);
    for (sigma, r) in [(1, 2), (4, 0), (20, 7), (256, 1), (256, 3)] {
        let documents = documents(&mut rng, sigma, 100_000);
        let build = |blocks_of_memory, threads| {
            let (storage, written) =
                Setting { r, block: 512, blocks_of_memory, threads }.build(&documents);
            (files(&storage, Path::new("index")), written)
        };
        let (roomy, roomy_written) = build(1 << 17, 1);
        for (blocks, threads) in [(32, 1), (100, 3), (700, 2), (1 << 17, 7)] {
            let (bytes, written) = build(blocks, threads);
            assert!(bytes == roomy, "σ {sigma}, r {r}: {blocks} blocks, {threads} threads");
            assert!(blocks > 32 || written > roomy_written, "the least budget takes more passes");
        }
    }
}

#[test]
fn a_batch_gives_its_counts_in_order() {
    let text = Recipe::Dna.bytes(20_000, 1);
    let index = build(Builder::new(), &[&text[..]]);
    let patterns: Vec<&[u8]> = (0..700).map(|at| &text[at..at + 1 + at % 30]).collect();
    let one_by_one: Vec<u64> =
        patterns.iter().map(|&pattern| index.count(pattern).unwrap()).collect();
    let count_on = |threads| {
        let mut options = QueryOptions::default();
        options.threads = threads;
        index.count_many_with(patterns.iter().copied(), &options)
    };
    for threads in [None, Some(1), Some(3)] {
        assert_eq!(count_on(threads).unwrap(), one_by_one);
    }
    assert_eq!(count_on(Some(0)).unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn unusable_patterns_are_refused() {
    let bytes = build(Builder::new(), &["red fox"]);
    let tokens = build(Builder::new(), &[vec![1_u32, 2]]);
    let passage = |span| Pattern::Passage { document: 0, span };
    for (refusal, cause) in [
        (bytes.count(""), "empty"),
        (bytes.count(passage(3..3)), "empty"),
        (bytes.count(passage(3..9)), "out of range"),
        (bytes.count(&vec![0_u8; Pattern::MAX_LEN as usize + 1]), "limit"),
        (bytes.count(&[1_u32]), "holds bytes"),
        (tokens.count("1"), "holds tokens"),
        (bytes.count_many(["r", ""]).map(|counts| counts[0]), "empty"),
    ] {
        let error = refusal.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn empty_texts_hold_nothing() {
    for documents in [&[][..], &[""], &["", ""]] {
        let index = build(Builder::new(), documents);
        assert!((0..=u8::MAX).all(|byte| index.count(&[byte]).unwrap() == 0));
    }
}

#[test]
fn overlapping_occurrences_count() {
    assert_eq!(starts(&build(Builder::new(), &["TATATAT"]), b"TAT"), [0, 2, 4]);
}

#[test]
fn no_byte_value_is_reserved() {
    let bytes = [0x00, 0xFF, 0x00, 0xFF, 0x00];
    let index = build(Builder::new(), &[&bytes[..]]);
    assert_eq!(index.count(&[0x00_u8]).unwrap(), 3);
    assert_eq!(index.count(&[0xFF_u8, 0x00]).unwrap(), 2);
    assert_eq!(index.extract(0, 0..5).unwrap(), Symbols::Bytes(bytes.into()));
}

#[test]
fn no_match_crosses_a_document_border() {
    let every_byte: Vec<u8> = (0..=u8::MAX).collect();
    for third in [&[][..], &every_byte] {
        let index = build(Builder::new(), &[b"red", b"fox", third]);
        assert_eq!(index.count("df").unwrap(), 0);
        for byte in 0..=u8::MAX {
            let documents = [b"red".to_vec(), b"fox".to_vec(), third.to_vec()];
            for pattern in [&[b'd', byte, b'f'][..], &[byte], &[byte, byte], &[byte, 0]] {
                assert_eq!(
                    index.count(pattern).unwrap(),
                    brute_force(&documents, pattern).len() as u64
                );
            }
        }
    }
}

#[test]
fn nothing_is_lost_or_doubled_at_the_seams_of_a_build() {
    for threads in [1, 2, 3, 7] {
        let setting = Setting { r: 3, block: 512, blocks_of_memory: 32 * threads, threads };
        let index = open(setting.build(&[b"ab".repeat(5000)]).0);
        assert_eq!(index.count("ba").unwrap(), 4999);
        assert!(starts(&index, b"ba").into_iter().eq((1..9999).step_by(2)));
    }
}

#[test]
fn a_long_run_is_searched_in_few_reads() {
    let index = build(Builder::new(), &["N".repeat(5_000_000) + "GATC"]);
    assert_eq!(starts(&index, b"GATC"), [5_000_000]);
    for len in [1, 10, 100, 20_000] {
        let run = "N".repeat(len);
        let (reads, _) = cold_reads(&index, "text", || {
            let count = index.count_with(&run, &with(Strategy::Descend)).unwrap();
            assert_eq!(count, 5_000_001 - len as u64);
        });
        assert!(reads <= 150, "{reads} reads for a run of {len}");
        assert_eq!(starts(&index, (run + "G").as_bytes()), [5_000_000 - len as u64]);
    }
}

#[test]
fn no_match_splits_a_token() {
    let folder = tempfile::tempdir().unwrap();
    let (tokens, path) = (folder.path().join("tokens"), folder.path().join("index"));
    std::fs::write(&tokens, [256_u16, 1].map(u16::to_le_bytes).concat()).unwrap();
    let mut options = coverdex::InputOptions::default();
    options.format = "u16".parse().unwrap();
    Builder::new().input_options(options).build(Input::paths([tokens]), &path).unwrap();
    let index = Index::open(path).unwrap();
    assert_eq!(index.count(&[257_u32]).unwrap(), 0);
    assert_eq!(index.count(&[256_u32, 1]).unwrap(), 1);
}

#[test]
fn a_descent_reads_a_leaf_for_each_shift_and_little_else() {
    let text = Recipe::Random { sigma: 100 }.bytes(1_000_000, 2);
    let index = build(Builder::new().sampling(Sampling::Fixed(3)), &[&text[..]]);
    let (mut reads, rounds_before) = (0, index.io_stats().read_rounds);
    for start in (0..100).map(|number| 9973 * number) {
        let (all, inner) = cold_reads(&index, "inner", || {
            let count = index.count_with(&text[start..start + 100], &with(Strategy::Descend));
            assert_eq!(count.unwrap(), 1);
        });
        reads += all - inner;
    }
    // Fifteen leaves, and the text at those candidates that the leaves cannot rule out.
    assert!(reads <= 21 * 100, "{reads} reads");
    // Two inner levels, the leaves and the text, and now and then a match across two blocks.
    assert!(index.io_stats().read_rounds - rounds_before <= 4 * 100 + 20);
}
