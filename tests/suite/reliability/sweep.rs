//! Fails I/O operation 1, then 2, and so on through a whole job, and cuts the power at each.

use std::collections::BTreeSet;
use std::path::Path;

use coverdex::lab::{Fault, FaultyDisk, Survival};
use coverdex::{Builder, ErrorKind, Input, Report, Result, Sampling, Storage};

use super::{Files, INDEX, Inputs, files, open, repetitive, tiny, verify, wordy};

type Job<'a> = &'a dyn Fn(Builder) -> Result<Report>;

fn texts() -> Vec<Vec<u8>> {
    vec![repetitive(1200, 1), repetitive(500, 2)]
}

/// Whether all files of `index` are on the disk, whatever else is.
fn holds(found: &Files, index: &Files) -> bool {
    index.iter().all(|(path, bytes)| found.get(path) == Some(bytes))
}

/// Turns the sections of an index into relative symbolic links, as a download's cache has them.
fn link_to_blobs(disk: &FaultyDisk, index: &str) {
    let blobs = format!("{index}-blobs");
    disk.create_folder(blobs.as_ref()).unwrap();
    for (number, file) in files(disk, index).keys().skip(1).enumerate() {
        let (file, blob) = (Path::new(index).join(file), format!("{blobs}/{number}"));
        disk.link(&file, blob.as_ref()).unwrap();
        let target = format!("../../{}/{number}", blobs.trim_start_matches("cache/"));
        disk.symlink(target.as_ref(), &file).unwrap();
        disk.sync_folder(file.parent().unwrap()).unwrap();
    }
    Path::new(&blobs).ancestors().for_each(|folder| disk.sync_folder(folder).unwrap());
}

/// Runs `job` on copies of `before`. Returns the phases after which runs were resumed.
fn sweep(before: &FaultyDisk, job: Job<'_>) -> BTreeSet<&'static str> {
    let before = before.after_power_cut(Survival::Nothing);
    let unbroken = before.after_restart();
    job(tiny(&unbroken)).unwrap();
    let operations = unbroken.operations();
    let (old, new) = (files(&before, INDEX), files(&unbroken, INDEX));
    assert!(old != new && verify(&unbroken, INDEX).unwrap().damage.is_empty());

    let mut phases = BTreeSet::new();
    // Many faults leave the same disk, and resuming is what takes the time.
    let mut seen = BTreeSet::new();
    let mut recover = |disk: FaultyDisk, succeeded: bool, case: &str| {
        let found = files(&disk, INDEX);
        let is_old = holds(&found, &old) && open(&disk, INDEX).is_ok() != old.is_empty();
        assert!(holds(&found, &new) || is_old && !succeeded, "{case}: no whole index");
        if seen.insert(files(&disk, "")) {
            let report = job(tiny(&disk).resume(true)).unwrap_or_else(|e| panic!("{case}: {e}"));
            phases.extend(report.resumed_after);
            assert!(files(&disk, INDEX) == new, "{case}: resuming gave other bytes");
            assert_eq!(files(&disk, "tmp"), Files::new(), "{case}");
        }
    };
    for operation in 1..=operations {
        for fault in [Fault::Fail, Fault::Stop] {
            let (disk, case) = (before.after_restart(), format!("{fault:?} at {operation}"));
            disk.inject(operation, fault);
            let outcome = job(tiny(&disk));
            if let Err(error) = &outcome {
                let is_clear = error.path().is_some() && error.to_string().contains("injected");
                assert!(error.kind() == ErrorKind::Io && is_clear, "{case}: {error}");
            }
            let survivals = [Survival::Nothing, Survival::Random(operation)];
            for survival in survivals.into_iter().filter(|_| fault == Fault::Stop) {
                let case = format!("{case}, {survival:?}");
                recover(disk.after_power_cut(survival), outcome.is_ok(), &case);
            }
            if fault == Fault::Fail {
                recover(disk.after_restart(), outcome.is_ok(), &case);
            }
        }
    }
    recover(unbroken.after_power_cut(Survival::Nothing), true, "after the end");
    phases
}

#[test]
fn a_build_survives_a_fault_at_every_operation() {
    let inputs = Inputs::new(&texts());
    let phases = sweep(&FaultyDisk::new(), &|builder| builder.build(inputs.all(), INDEX));
    assert_eq!(phases, ["ingest", "jumps", "screen", "lcps", "layers", "tree"].into());
}

#[test]
fn a_build_of_frames_survives_a_fault_at_every_operation() {
    // A sparse cover leaves the later phases little to do.
    let inputs = Inputs::new(&[wordy(4000, 8)]);
    let build = |builder: Builder| {
        let report =
            builder.sampling(Sampling::Fixed(7)).memory(1 << 20).build(inputs.all(), INDEX)?;
        assert!(report.info.structures.contains_key("codebook"));
        Ok(report)
    };
    assert!(sweep(&FaultyDisk::new(), &build).contains("ingest"));
}

#[test]
fn a_rebuild_from_a_stream_survives_a_fault_at_every_operation() {
    let disk = FaultyDisk::new();
    disk.create_folder("tmp".as_ref()).unwrap();
    tiny(&disk).build(Input::documents(["the old text"]), INDEX).unwrap();
    let input = || Input::documents([repetitive(300, 3)]);
    let phases = sweep(&disk, &|builder| builder.force(true).tmp("/tmp").build(input(), INDEX));
    assert!(phases.contains("lcps"));
}

#[test]
fn add_survives_a_fault_at_every_operation() {
    let (disk, inputs) =
        (FaultyDisk::new(), Inputs::new(&[repetitive(200, 4), repetitive(200, 5)]));
    tiny(&disk).compress(false).build(inputs.some(0..1), INDEX).unwrap();
    assert!(!sweep(&disk, &|builder| builder.add(inputs.some(1..2), INDEX)).is_empty());
}

#[test]
fn compact_survives_a_fault_at_every_operation() {
    let disk = FaultyDisk::new();
    tiny(&disk).build(Input::documents([repetitive(200, 6)]), INDEX).unwrap();
    tiny(&disk).add(Input::documents(["more"]), INDEX).unwrap();
    link_to_blobs(&disk, INDEX);
    assert!(!sweep(&disk, &|builder| builder.compact(INDEX)).is_empty());
}

#[test]
fn remove_survives_a_fault_at_every_operation() {
    let disk = FaultyDisk::new();
    let named = |names: &'static [&str]| Input::named(names.iter().map(|&it| Ok((it, it))));
    tiny(&disk).build(named(&["red fox", "owl"]), INDEX).unwrap();
    tiny(&disk).add(named(&["wren"]), INDEX).unwrap();
    tiny(&disk).add(named(&["kite", "stoat"]), INDEX).unwrap();
    // Once the removal is published its names are unknown, but a second run still clears up.
    sweep(&disk, &|builder| match builder.remove(["owl", "wren", "kite"], INDEX) {
        Err(error) if error.kind() == ErrorKind::NotFound => builder.remove([""; 0], INDEX),
        outcome => outcome,
    });
}

#[test]
fn join_survives_a_fault_at_every_operation() {
    let (disk, inputs) = (FaultyDisk::new(), Inputs::new(&texts()));
    tiny(&disk).build(Input::documents(["the old text"]), INDEX).unwrap();
    for (number, shard) in [(0, "a"), (1, "cache/b")] {
        tiny(&disk).shard(number, 2).build(inputs.all(), shard).unwrap();
    }
    // A second name for such a link leads nowhere from the index's folder.
    link_to_blobs(&disk, "cache/b");
    sweep(&disk, &|builder| builder.force(true).join(&["a", "cache/b"], INDEX));
}

#[test]
fn a_write_that_is_torn_in_silence_never_passes_for_a_sound_index() {
    let (unbroken, input) = (FaultyDisk::new(), || Input::documents([repetitive(300, 7)]));
    tiny(&unbroken).build(input(), INDEX).unwrap();
    let (operations, mut caught) = (unbroken.operations(), 0);
    for operation in 1..=operations {
        let disk = FaultyDisk::new();
        disk.inject(operation, Fault::Tear);
        match tiny(&disk).build(input(), INDEX) {
            Ok(_) if files(&disk, INDEX) == files(&unbroken, INDEX) => continue,
            Ok(_) => assert!(!verify(&disk, INDEX).unwrap().damage.is_empty()),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Corrupt, "{error}"),
        }
        caught += 1;
    }
    assert!(caught > 10);
}
