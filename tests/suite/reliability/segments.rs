//! An index answers the same however its documents came to be in it.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use coverdex::{Builder, ErrorKind, Format, Index, Input, InputOptions, MemoryStorage, Sampling};
use datasets::Recipe;

use super::{INDEX, Inputs, files, open, probes, repetitive, sound_answers, tiny, verify};

fn shard(number: u32) -> String {
    format!("shard-{number}")
}

#[test]
fn built_added_joined_and_compacted_indexes_agree() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        // The documents overlap, so that a match's longest span may lie in any segment.
        let source = Recipe::Random { sigma: [2, 4, 30, 256][seed as usize % 4] }.bytes(1500, seed);
        let mut piece = |least: usize| {
            let start = random.usize(..source.len() - least);
            source[start..random.usize(start + least..=source.len())].to_vec()
        };
        let mut documents: Vec<_> = [9, 0, 0, 1, 0].map(&mut piece).into();
        documents.insert(seed as usize % 6, Vec::new());
        let mut probes = probes(&documents, 10, seed);
        probes.push(source.into());

        let (disk, inputs) = (MemoryStorage::new(), Inputs::new(&documents));
        let mut options = InputOptions::default();
        (options.format, options.ignore_case) = (Format::Raw, seed % 3 == 0);
        let builder = tiny(&disk).input_options(options).fast_locate(random.bool());
        let builder = builder.sampling(Sampling::Fixed(random.u32(..5)));
        let answers = |path: &str| {
            assert!(verify(&disk, path).unwrap().damage.is_empty());
            sound_answers(&open(&disk, path).unwrap(), &probes)
        };
        builder.build(inputs.all(), "whole").unwrap();
        let expected = answers("whole");

        let cuts = [random.usize(1..3), random.usize(3..6)];
        builder.build(inputs.some(0..cuts[0]), "added").unwrap();
        builder
            .clone()
            .sampling(Sampling::Fixed(2))
            .add(inputs.some(cuts[0]..cuts[1]), "added")
            .unwrap();
        builder.add(inputs.some(cuts[1]..6), "added").unwrap();
        assert_eq!(answers("added"), expected, "seed {seed}");

        let count = random.u32(1..9);
        for number in 0..count {
            builder.clone().shard(number, count).build(inputs.all(), shard(number)).unwrap();
        }
        let mut shards: Vec<_> = (0..count).map(shard).collect();
        random.shuffle(&mut shards);
        builder.join(&shards, "joined").unwrap();
        assert_eq!(answers("joined"), expected, "seed {seed}");

        for path in ["added", "joined"] {
            assert_eq!(tiny(&disk).compact(path).unwrap().info.segments.len(), 1);
            let sections = |path| files(&disk, path).into_values().skip(1).collect::<Vec<_>>();
            assert!(sections(path) == sections("whole"), "seed {seed}: {path} has other bytes");
        }
    }
}

#[test]
fn segments_of_tokens_may_differ_in_width() {
    let disk = MemoryStorage::new();
    tiny(&disk).build(Input::documents(Vec::<Vec<u32>>::new()), INDEX).unwrap();
    for tokens in [vec![1_u32, 2, 3], vec![70_000, 1, 2], vec![u32::MAX, 2, 3]] {
        tiny(&disk).add(Input::documents([tokens]), INDEX).unwrap();
    }
    for segments in [3, 1] {
        let index = open(&disk, INDEX).unwrap();
        assert_eq!(index.info().segments.len(), segments);
        let counts =
            [[1_u32, 2], [70_000, 1], [u32::MAX, 2], [3, 70_000]].map(|it| index.count(&it));
        assert_eq!(counts.map(Result::unwrap), [2, 1, 1, 0]);
        tiny(&disk).compact(INDEX).unwrap();
    }
}

#[test]
fn an_add_that_is_refused_or_empty_changes_nothing() {
    let disk = MemoryStorage::new();
    let add = |builder: Builder, input| builder.add(input, INDEX);
    assert_eq!(add(tiny(&disk), Input::documents(["a"])).unwrap_err().kind(), ErrorKind::NotFound);
    tiny(&disk).build(Input::documents(["red fox"]), INDEX).unwrap();
    let (before, mut folding) = (files(&disk, ""), InputOptions::default());
    folding.ignore_case = true;
    assert!(add(tiny(&disk), Input::documents([vec![1_u32]])).is_err());
    assert!(add(tiny(&disk).block_size(1024), Input::documents(["a"])).is_err());
    assert!(add(tiny(&disk).input_options(folding), Input::documents(["a"])).is_err());
    add(tiny(&disk), Input::documents(Vec::<&str>::new())).unwrap();
    assert!(files(&disk, "") == before);
}

#[test]
fn join_names_a_shard_that_is_missing_repeated_or_incompatible() {
    let (disk, inputs) =
        (MemoryStorage::new(), Inputs::new(&[1, 2, 3].map(|it| repetitive(99, it))));
    let builds = [
        ("a", tiny(&disk).shard(0, 2), inputs.all()),
        ("b", tiny(&disk).shard(1, 2), inputs.all()),
        ("third", tiny(&disk).shard(1, 3), inputs.all()),
        ("fewer", tiny(&disk).shard(1, 2), inputs.some(0..2)),
        ("wide", tiny(&disk).shard(1, 2).block_size(1024), inputs.all()),
        ("plain", tiny(&disk), inputs.all()),
        ("tokens", tiny(&disk), Input::documents([vec![1_u32]])),
    ];
    for (name, builder, input) in builds {
        builder.build(input, name).unwrap();
    }
    let refusals: [(&[&str], &str); 10] = [
        (&[], "no shards"),
        (&["a"], "missing: shard 1/2"),
        (&["a", "b", "a"], "a: shard 0/2 is repeated"),
        (&["a", "third"], "third: incompatible with a: it is one of 3"),
        (&["a", "fewer"], "fewer: incompatible with a: they were built from different"),
        (&["a", "wide"], "wide: incompatible with a: its blocks"),
        (&["a", "b", "plain"], "plain: incompatible with a: it is not a shard"),
        (&["plain", "tokens"], "tokens: incompatible with plain: it holds u32"),
        (&["plain", "plain"], "repeated"),
        (&["a", "gone"], "gone: no such index"),
    ];
    for (shards, expected) in refusals {
        let message = tiny(&disk).join(shards, INDEX).unwrap_err().to_string();
        assert!(message.contains(expected) && files(&disk, INDEX).is_empty(), "{message}");
    }
}

#[test]
fn readers_open_a_whole_index_while_it_is_grown_and_compacted() {
    let (folder, is_done) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
    let (path, builder): (&Path, _) = (folder.path(), Builder::new().memory(32 << 20).threads(1));
    builder.build(Input::documents(["fox"]), path).unwrap();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            while !is_done.load(Relaxed) {
                let index = Index::open(path).unwrap();
                assert_eq!(index.count("fox").unwrap(), index.document_count());
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
        });
        let grow =
            |_| builder.add(Input::documents(["fox"]), path).and_then(|_| builder.compact(path));
        let grown = (0..3).map(grow).collect::<Result<Vec<_>, _>>();
        is_done.store(true, Relaxed);
        reader.join().unwrap();
        assert_eq!(grown.unwrap()[2].info.documents, 4);
    });
}
