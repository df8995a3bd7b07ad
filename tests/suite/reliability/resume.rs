//! Stopping and resuming, full disks, and what a writer may and may not touch.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use coverdex::lab::FaultyDisk;
use coverdex::{Builder, Error, ErrorKind, Index, Input, MemoryStorage, Sampling, Storage};

use super::{Files, INDEX, Inputs, files, open, put, repetitive, tiny};

/// Has the builder stop as `phase` begins.
fn stopping_at(builder: Builder, phase: &'static str) -> Builder {
    let flag = Arc::new(AtomicBool::new(false));
    builder.cancel(flag.clone()).progress(move |at| flag.store(at.phase == phase, Relaxed))
}

#[track_caller]
fn assert_says(error: &Error, kind: ErrorKind, words: &[&str]) {
    let message = error.to_string();
    assert!(error.kind() == kind && words.iter().all(|word| message.contains(word)), "{message}");
}

/// A build of `inputs` that was stopped at `phase`, and the files of one that was not.
fn interrupted(inputs: &Inputs, phase: &'static str) -> (MemoryStorage, Files) {
    let (disk, unbroken) = (MemoryStorage::new(), MemoryStorage::new());
    tiny(&unbroken).build(inputs.all(), INDEX).unwrap();
    let error = stopping_at(tiny(&disk), phase).build(inputs.all(), INDEX).unwrap_err();
    assert_says(&error, ErrorKind::Interrupted, &["--resume", "delete index"]);
    assert_says(&open(&disk, INDEX).unwrap_err(), ErrorKind::NotFound, &["has not finished"]);
    (disk, files(&unbroken, INDEX))
}

#[test]
fn a_resumed_build_repeats_no_finished_phase() {
    let inputs = Inputs::new(&[repetitive(9000, 1)]);
    let late = [("jumps", "tree"), ("screen", "jumps"), ("shortcuts", "screen")];
    let early = [("strings", "ingest"), ("layers", "lcps"), ("tree", "layers")];
    for (phase, finished) in early.into_iter().chain(late) {
        let (disk, expected) = interrupted(&inputs, phase);
        let report = tiny(&disk).resume(true).memory(48 << 10).build(inputs.all(), INDEX).unwrap();
        assert_eq!(report.resumed_after, Some(finished));
        assert_eq!(report.io.phases[1].phase, phase);
        assert_eq!(report.io.phases[0].total.blocks_written, 0);
        assert!(files(&disk, INDEX) == expected);
    }
}

#[test]
fn resuming_with_other_inputs_or_options_is_refused_and_loses_nothing() {
    let inputs = Inputs::new(&[repetitive(2000, 2), repetitive(100, 3)]);
    let (disk, expected) = interrupted(&inputs, "tree");
    let resume = || tiny(&disk).resume(true);
    for (builder, input, cause) in [
        (resume(), inputs.some(0..1), "other input files"),
        (resume().sampling(Sampling::Fixed(1)), inputs.all(), "another cover"),
        (resume().block_size(1024), inputs.all(), "another block size"),
        (resume().fast_locate(true), inputs.all(), "locate"),
    ] {
        let error = builder.build(input, INDEX).unwrap_err();
        assert_says(&error, ErrorKind::InvalidArgument, &["cannot resume", cause]);
    }
    assert_eq!(resume().build(inputs.all(), INDEX).unwrap().resumed_after, Some("layers"));
    assert!(files(&disk, INDEX) == expected);
}

#[test]
fn unfinished_work_is_never_dropped_in_silence() {
    let inputs = Inputs::new(&[repetitive(2000, 4)]);
    let (disk, _) = interrupted(&inputs, "tree");
    tiny(&disk).build(inputs.all(), "part").unwrap();
    let joined = tiny(&disk).join(&["part"], INDEX).unwrap();
    stopping_at(tiny(&disk), "tree").add(inputs.all(), INDEX).unwrap_err();
    for report in [joined, tiny(&disk).compact(INDEX).unwrap()] {
        assert_eq!(report.warnings, ["an unfinished build was there, and was removed"]);
    }
    assert!(tiny(&disk).compact(INDEX).unwrap().warnings.is_empty());
}

#[test]
fn an_input_that_changed_is_not_resumed() {
    let inputs = Inputs::new(&[repetitive(2000, 4)]);
    let (disk, _) = interrupted(&inputs, "tree");
    let file = std::fs::File::options().write(true).open(inputs.path(0)).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert!(tiny(&disk).resume(true).build(inputs.all(), INDEX).is_err());
    let afresh = tiny(&disk).build(inputs.all(), INDEX).unwrap();
    assert!(afresh.resumed_after.is_none() && afresh.warnings[0].contains("afresh"));

    let stream = |seed| Input::documents([repetitive(2000, seed)]);
    stopping_at(tiny(&disk), "tree").build(stream(5), "other").unwrap_err();
    let error = tiny(&disk).resume(true).build(stream(6), "other").unwrap_err();
    assert_says(&error, ErrorKind::InvalidArgument, &["another input"]);
    tiny(&disk).resume(true).build(stream(5), "other").unwrap();
    assert_eq!(open(&disk, "other").unwrap().count(&repetitive(2000, 5)).unwrap(), 1);
}

#[test]
fn work_that_was_lost_or_damaged_is_done_again() {
    let inputs = Inputs::new(&[repetitive(2000, 7)]);
    for name in ["unfinished-build/order", "unfinished-build/checkpoint", "segment-0/layers"] {
        for is_lost in [true, false] {
            let ((disk, expected), path) =
                (interrupted(&inputs, "tree"), Path::new(INDEX).join(name));
            let size = disk.open(&path).unwrap().size().unwrap() as usize;
            disk.remove(&path).unwrap();
            if !is_lost {
                put(&disk, &path, &vec![1; size]);
            }
            tiny(&disk).resume(true).build(inputs.all(), INDEX).unwrap();
            assert!(files(&disk, INDEX) == expected, "{name}");
        }
    }
}

#[test]
fn a_full_scratch_disk_names_the_folder_and_publishes_nothing() {
    let (disk, inputs) = (FaultyDisk::new(), Inputs::new(&[repetitive(500_000, 8)]));
    disk.create_folder(Path::new("scratch")).unwrap();
    disk.limit(1 << 20, false);
    let error =
        tiny(&disk).memory(256 << 10).tmp("/scratch").build(inputs.all(), INDEX).unwrap_err();
    assert_says(&error, ErrorKind::Io, &["/scratch/", "No space left", "--resume"]);
    assert!(open(&disk, INDEX).is_err());
}

#[test]
fn a_build_that_clearly_cannot_fit_says_so_before_it_writes() {
    let (disk, inputs) = (FaultyDisk::new(), Inputs::new(&[repetitive(400_000, 9)]));
    disk.limit(50_000, true);
    let error = tiny(&disk).build(inputs.all(), INDEX).unwrap_err();
    assert_says(&error, ErrorKind::Io, &["index", "not enough disk space", "48.8 KiB is free"]);
    assert!(disk.operations() < 50 && files(&disk, "").is_empty());
}

#[test]
fn the_plan_is_close_to_what_the_build_takes() {
    let text = datasets::Recipe::Random { sigma: 200 }.bytes(400_000, 10);
    let (disk, inputs) = (MemoryStorage::new(), Inputs::new(&[text]));
    // A plan for a compressed index assumes a text that compresses, which this one does not.
    let builder = tiny(&disk).memory(256 << 10).compress(false);
    let estimate = builder.plan(inputs.all(), INDEX).unwrap();
    assert!(files(&disk, "").is_empty());
    let report = builder.build(inputs.all(), INDEX).unwrap();
    let ratio = |planned: u64, taken: u64| planned as f64 / taken as f64;
    assert!((0.75..1.3).contains(&ratio(estimate.index_bytes, report.info.bytes)));
    assert!((0.7..1.6).contains(&ratio(estimate.peak_disk_bytes, report.io.peak_disk_bytes)));
}

#[test]
fn two_writers_never_share_an_output_but_may_share_a_tmp() {
    let folder = tempfile::tempdir().unwrap();
    let (first, second) = (folder.path().join("first"), folder.path().join("second"));
    let builder = Builder::new().tmp(folder.path()).memory(32 << 20).force(true);
    builder.build(Input::documents(["old"]), &first).unwrap();
    let rivals = std::iter::once_with(|| {
        let input = || Input::documents(["rival"]);
        let outcomes =
            [builder.build(input(), &first), builder.add(input(), &first), builder.compact(&first)];
        for outcome in outcomes {
            assert_says(&outcome.unwrap_err(), ErrorKind::Busy, &["first", "another build"]);
        }
        builder.build(input(), &second).unwrap();
        assert_eq!(Index::open(&first).unwrap().count("old").unwrap(), 1);
        "new"
    });
    let reader = Index::open(&first).unwrap();
    builder.build(Input::documents(rivals), &first).unwrap();
    assert_eq!(reader.count("old").unwrap(), 1);
    assert_eq!(Index::open(&first).unwrap().count("new").unwrap(), 1);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn force_replaces_a_damaged_index_but_no_other_files() {
    let (disk, input) = (MemoryStorage::new(), || Input::documents(["red fox"]));
    for name in ["notes", "manifest", "segment-0", "unfinished-build"] {
        let folder = Path::new("mine").with_extension(name);
        disk.create_folder(&folder).unwrap();
        put(&disk, folder.join(name), b"precious");
        let before = files(&disk, "");
        for output in [folder.clone(), folder.join(name)] {
            let error = tiny(&disk).force(true).build(input(), output).unwrap_err();
            assert_says(&error, ErrorKind::AlreadyExists, &["not an index"]);
        }
        assert!(files(&disk, "") == before);
    }
    tiny(&disk).build(input(), INDEX).unwrap();
    put(&disk, "index/manifest", b"");
    put(&disk, "index/notes", b"precious");
    assert_says(
        &tiny(&disk).build(input(), INDEX).unwrap_err(),
        ErrorKind::AlreadyExists,
        &["--force"],
    );
    tiny(&disk).force(true).build(input(), INDEX).unwrap();
    assert_eq!(disk.list(Path::new(INDEX)).unwrap(), ["manifest", "notes", "segment-1"]);
}

#[test]
fn resume_accepts_an_index_only_if_it_is_the_one_asked_for() {
    let disk = MemoryStorage::new();
    let build = |text| tiny(&disk).resume(true).build(Input::documents([text]), INDEX);
    build("red fox").unwrap();
    let before = files(&disk, "");
    build("red fox").unwrap();
    assert_eq!(build("red fix").unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert!(files(&disk, "") == before);
}

#[test]
fn progress_only_moves_forward_and_ends_at_one() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let builder =
        tiny(&MemoryStorage::new()).progress(move |at| log.lock().unwrap().push(at.overall));
    builder
        .threads(2)
        .memory(128 << 10)
        .build(Input::documents([repetitive(30_000, 11)]), INDEX)
        .unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted_by(|a, b| *a <= b + 1e-9) && seen.last() == Some(&1.0));
}
