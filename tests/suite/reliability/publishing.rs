//! What replaces an index can be opened, and what is discarded on the way is named.

use std::os::unix::fs::symlink;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use coverdex::lab::FaultyDisk;
use coverdex::{Builder, Error, ErrorKind, Index, Input, MemoryStorage, Storage};

use super::{INDEX, files, open, put, tiny};

fn small() -> Builder {
    Builder::new().memory(16 << 20).threads(1)
}

/// Leaves an `add` that has stopped after its first checkpoint.
pub fn interrupt_add(disk: &MemoryStorage) {
    let flag = Arc::new(AtomicBool::new(false));
    let builder = tiny(disk).cancel(Arc::clone(&flag));
    let builder = builder.progress(move |now| flag.store(now.phase == "tree", Relaxed));
    let error = builder.add(Input::documents(["unfinished"]), INDEX).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
}

#[test]
fn shards_whose_files_are_relative_symbolic_links_are_joined() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    std::fs::create_dir_all(at("cache/blobs")).unwrap();
    for (shard, text) in [("a", "red fox"), ("b", "grey fox")] {
        small().build(Input::documents([text]), at("cache").join(shard)).unwrap();
        for file in std::fs::read_dir(at("cache").join(shard).join("segment-0")).unwrap() {
            let file = file.unwrap();
            let blob = format!("blobs/{shard}-{}", file.file_name().display());
            std::fs::rename(file.path(), at("cache").join(&blob)).unwrap();
            symlink(format!("../../{blob}"), file.path()).unwrap();
        }
    }
    small().build(Input::documents(["old"]), at(INDEX)).unwrap();
    let report = small().force(true).join(&[at("cache/a"), at("cache/b")], at(INDEX)).unwrap();
    assert_eq!(report.io.structures.get("copies"), None);
    std::fs::remove_dir_all(at("cache")).unwrap();
    assert_eq!(Index::open(at(INDEX)).unwrap().count("fox").unwrap(), 2);
}

#[test]
fn retiring_a_linked_segment_leaves_the_files_that_it_leads_to() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    small().build(Input::documents(["red fox"]), at("original")).unwrap();
    std::fs::create_dir(at(INDEX)).unwrap();
    std::fs::copy(at("original/manifest"), at("index/manifest")).unwrap();
    symlink("../original/segment-0", at("index/segment-0")).unwrap();
    let report = small().force(true).build(Input::documents(["owl"]), at(INDEX)).unwrap();
    assert!(report.warnings.is_empty() && !at("index/segment-0").exists());
    assert_eq!(Index::open(at("original")).unwrap().count("fox").unwrap(), 1);
}

#[test]
fn a_new_segment_that_cannot_be_opened_replaces_nothing() {
    let disk = MemoryStorage::new();
    tiny(&disk).build(Input::documents(["red fox"]), INDEX).unwrap();
    tiny(&disk).build(Input::documents(["owl"]), "part").unwrap();
    let harmful = |file: &'static str| {
        let same = disk.clone();
        tiny(&disk).force(true).progress(move |now| {
            if matches!(now.phase, "publish" | "join") && now.fraction == 1.0 {
                put(&same, Path::new("index/segment-1").join(file), &[0; 512]);
            }
        })
    };
    let outcomes = [
        harmful("leaves").join(&["part"], INDEX),
        harmful("layers").build(Input::documents(["owl"]), INDEX),
        harmful("text").add(Input::documents(["owl"]), INDEX),
    ];
    assert_eq!(outcomes.map(|outcome| outcome.unwrap_err().kind()), [ErrorKind::Corrupt; 3]);
    assert_eq!(open(&disk, INDEX).unwrap().count("fox").unwrap(), 1);
}

#[test]
fn a_job_that_fails_still_says_that_it_discarded_unfinished_work() {
    let disk = MemoryStorage::new();
    tiny(&disk).build(Input::documents(["red fox"]), INDEX).unwrap();
    tiny(&disk).build(Input::documents(["owl"]), "part").unwrap();

    interrupt_add(&disk);
    let bad = [Err::<(&str, &str), _>(Error::new(ErrorKind::InvalidInput, "bad record"))];
    let said = tiny(&disk).add(Input::named(bad), INDEX).unwrap_err().to_string();
    assert!(said.contains("bad record") && said.contains("unfinished build was there"), "{said}");

    interrupt_add(&disk);
    let stopped = tiny(&disk).force(true).cancel(Arc::new(AtomicBool::new(true)));
    let said = stopped.join(&["part"], INDEX).unwrap_err().to_string();
    assert!(said.contains("unfinished build was there"), "{said}");

    interrupt_add(&disk);
    put(&disk, "index/unfinished-build/checkpoint", b"coverdex checkpoint 99\n");
    let warnings = tiny(&disk).compact(INDEX).unwrap().warnings;
    assert!(warnings[0].contains("unfinished build was there"), "{warnings:?}");
}

#[test]
fn without_locks_and_links_a_writer_warns_copies_and_notices_another() {
    let disk = FaultyDisk::new();
    disk.lose_locks_and_links();
    disk.create_folder("tmp".as_ref()).unwrap();
    let built = tiny(&disk).tmp("/tmp").build(Input::documents(["red fox"]), "part").unwrap();
    let joined = tiny(&disk).join(&["part"], INDEX).unwrap();
    assert!(joined.io.structures["copies"].blocks_written > 0 && files(&disk, "tmp").is_empty());
    assert!([built, joined].iter().all(|report| report.warnings[0].contains("no locks")));

    // The other writer makes the same segment 1, and then a segment 2 that must not be lost.
    let (same, has_run) = (disk.clone(), AtomicBool::new(false));
    let overtaken = tiny(&disk).progress(move |now| {
        if (now.phase, now.fraction) == ("publish", 1.0) && !has_run.swap(true, Relaxed) {
            tiny(&same).add(Input::documents(["owl"]), INDEX).unwrap();
            tiny(&same).add(Input::documents(["wren"]), INDEX).unwrap();
        }
    });
    let error = overtaken.add(Input::documents(["owl"]), INDEX).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Busy, "{error}");
    assert_eq!(open(&disk, INDEX).unwrap().count("wren").unwrap(), 1);
}
