//! A reader that cannot keep all its segments open still answers for the index as it opened it.

use std::path::Path;
use std::sync::Arc;

use coverdex::lab::FaultyDisk;
use coverdex::{Builder, FileStorage, Index, Input, MemoryStorage, OpenOptions, Storage};

use super::{INDEX, probes, repetitive, sound_answers};

const SEGMENTS: u64 = 7;

/// Builds the index, and returns the builder and a reader that keeps at most four segments open.
fn grown(storage: Arc<dyn Storage>, path: &Path) -> (Builder, Index) {
    let builder = Builder::new().storage(Arc::clone(&storage)).memory(16 << 20).threads(1);
    let input = |seed| Input::named([Ok((format!("d{seed}"), repetitive(60, seed)))]);
    builder.build(input(0), path).unwrap();
    (1..SEGMENTS).for_each(|seed| drop(builder.add(input(seed), path).unwrap()));
    let mut options = OpenOptions::default();
    (options.storage, options.memory) = (Some(storage), Some(1 << 20));
    (builder, Index::open_with(path, &options).unwrap())
}

#[test]
fn it_goes_on_through_add_compact_and_a_rebuild_on_every_backend() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let direct = FileStorage::direct();
    let mut backends: Vec<(Arc<dyn Storage>, _)> = vec![
        (Arc::new(MemoryStorage::new()), INDEX.into()),
        (Arc::new(FaultyDisk::new()), INDEX.into()),
        (Arc::new(FileStorage::new()), folder.path().join("buffered")),
    ];
    if direct.create(&folder.path().join("probe")).is_ok() {
        backends.push((Arc::new(direct), folder.path().join("direct")));
    }
    let texts: Vec<_> = (0..SEGMENTS).map(|seed| repetitive(60, seed)).collect();
    let probes = probes(&texts, 3, 1);
    for (storage, path) in backends {
        let (builder, reader) = grown(Arc::clone(&storage), &path);
        let mut options = OpenOptions::default();
        options.storage = Some(Arc::clone(&storage));
        let expected = sound_answers(&Index::open_with(&path, &options).unwrap(), &probes);

        assert!(
            builder.add(Input::documents([texts[0].clone()]), &path).unwrap().warnings.is_empty()
        );
        let warnings = builder.compact(&path).unwrap().warnings;
        assert!(warnings[0].contains("a reader still uses"), "{warnings:?}");
        builder.clone().force(true).build(Input::documents(["owl"]), &path).unwrap();
        assert_eq!(sound_answers(&reader, &probes), expected);

        drop(reader);
        assert!(builder.compact(&path).unwrap().warnings.is_empty());
        assert_eq!(storage.list(&path).unwrap().len(), 2);
    }
}

#[test]
fn a_segment_that_is_opened_again_finds_its_blocks_in_the_cache() {
    let (_, reader) = grown(Arc::new(MemoryStorage::new()), INDEX.as_ref());
    let blocks = || reader.io_stats().structures["leaves"].blocks_read;
    let count = || {
        let before = blocks();
        reader.count("ACG").map(|_| blocks() - before).unwrap()
    };
    // Opening a segment reads a header each time. Its one leaf is read only the first time.
    let (cold, warm) = (count(), count());
    assert!(cold == warm + SEGMENTS && warm <= SEGMENTS, "{cold}, {warm}");
}

#[test]
fn remove_does_not_wait_for_it_and_it_is_told_to_open_the_index_again() {
    let disk = MemoryStorage::new();
    let (builder, reader) = grown(Arc::new(disk.clone()), INDEX.as_ref());
    builder.compact(INDEX).unwrap();
    let warnings = builder.remove(["d3"], INDEX).unwrap().warnings;
    assert!(warnings[0].contains("has to open the index again"), "{warnings:?}");
    assert_eq!(disk.list(INDEX.as_ref()).unwrap().len(), 2);
    assert!(reader.count("ACG").unwrap_err().to_string().contains("open it again"));
}
