//! Indexes of format 1 in the hands of this release, and the choice of compression.

use std::path::Path;

use coverdex::{FileStorage, Info, Input, MemoryStorage, Storage};

use super::fixtures::fixture;
use super::{INDEX, files, open, probes, put, sound_answers, tiny, verify, wordy};

/// A disk with a copy of the stored index of format 1 that has one segment of sequences.
fn old_index() -> MemoryStorage {
    let (disk, path) = (MemoryStorage::new(), Path::new(INDEX));
    disk.create_folder(path).and_then(|()| disk.create_folder(&path.join("segment-0"))).unwrap();
    for (name, bytes) in files(&FileStorage::new(), fixture(1, "sequences")) {
        put(&disk, path.join(name), &bytes);
    }
    disk
}

/// The index's format, and each segment's with whether it is compressed.
fn formats(info: &Info) -> (u32, Vec<(u32, bool)>) {
    let segments = info.segments.iter().map(|it| (it.format_version, it.compressed));
    (info.format_version, segments.collect())
}

#[test]
fn add_mixes_formats_and_says_so_once() {
    let disk = old_index();
    let bases = open(&disk, INDEX).unwrap().count("ACGT").unwrap();
    let nothing = tiny(&disk).add(Input::documents([""; 0]), INDEX).unwrap();
    assert_eq!((formats(&nothing.info), nothing.warnings), ((1, vec![(1, false)]), vec![]));

    let add = || tiny(&disk).add(Input::documents([wordy(6000, 1), b"acgt".to_vec()]), INDEX);
    let (first, second) = (add().unwrap(), add().unwrap());
    assert_eq!(formats(&first.info), (2, vec![(1, false), (2, true)]));
    assert!(first.warnings.concat().contains("older release") && second.warnings.is_empty());
    assert_eq!(open(&disk, INDEX).unwrap().count("ACGT").unwrap(), bases + 2);
    assert!(verify(&disk, INDEX).unwrap().damage.is_empty());
}

#[test]
fn join_takes_the_newest_format_of_its_parts() {
    let disk = old_index();
    tiny(&disk).join(&[INDEX], "new").and_then(|_| tiny(&disk).compact("new")).unwrap();
    let old = tiny(&disk).join(&[INDEX], "old").unwrap();
    assert_eq!(formats(&old.info), (1, vec![(1, false)]));
    assert!(files(&disk, "old")[Path::new("manifest")].starts_with(b"coverdex manifest 1\n"));

    let mixed = tiny(&disk).join(&["new", INDEX], "mixed").unwrap();
    assert_eq!(formats(&mixed.info), (2, vec![(2, true), (1, false)]));
    let count = |path| open(&disk, path).unwrap().count("ACGT").unwrap();
    assert_eq!(count("mixed"), 2 * count(INDEX));
    assert!(verify(&disk, "mixed").unwrap().damage.is_empty());
}

#[test]
fn compact_upgrades_a_single_segment() {
    for compress in [true, false] {
        let (disk, probes) = (old_index(), probes(&[super::repetitive(1500, 3)], 5, 1));
        let answers = || sound_answers(&open(&disk, INDEX).unwrap(), &probes);
        let before = answers();
        let builder = if compress { tiny(&disk) } else { tiny(&disk).compress(false) };
        assert_eq!(formats(&builder.compact(INDEX).unwrap().info), (2, vec![(2, compress)]));
        assert_eq!(answers(), before);
        let upgraded = files(&disk, INDEX);
        tiny(&disk).compact(INDEX).unwrap();
        assert!(files(&disk, INDEX) == upgraded);
    }
}

#[test]
fn add_and_compact_keep_the_choice_of_compression() {
    let (disk, input) = (MemoryStorage::new(), || Input::documents([wordy(5000, 2)]));
    tiny(&disk).compress(false).build(input(), INDEX).unwrap();
    let added = tiny(&disk).add(input(), INDEX).unwrap().info;
    assert_eq!(formats(&added), (2, vec![(2, false); 2]));
    let plain = tiny(&disk).compact(INDEX).unwrap().info;
    let compressed = tiny(&disk).compress(true).compact(INDEX).unwrap().info;
    assert_eq!([&plain, &compressed].map(|info| info.segments[0].compressed), [false, true]);
    assert!(2 * compressed.structures["text"] < plain.structures["text"]);
}
