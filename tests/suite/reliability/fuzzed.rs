//! The fuzz targets, on seeded noise and on the inputs that fuzzing has kept.

use std::path::Path;

use super::targets;

/// The inputs in `tests/fixtures/fuzz/TARGET`: seeds for the fuzzer, and all that once failed.
fn kept(target: &str) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/fuzz").join(target);
    let entries = std::fs::read_dir(folder).unwrap();
    entries.map(|entry| std::fs::read(entry.unwrap().path()).unwrap()).collect()
}

#[test]
fn nonsense_under_valid_checksums_crashes_nothing() {
    let noise = |seed| -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..22).map(|_| random.u8(..)).collect()
    };
    let inputs = (0..150).map(noise).chain(kept("index"));
    let noticed = inputs.filter(|data| targets::index(data)).count();
    assert!(noticed > 75, "verify objected to only {noticed}");
    assert!((150..450).map(noise).filter(|data| targets::index_briefly(data)).count() > 15);
}

#[test]
fn parsers_survive_every_cut_of_the_kept_inputs() {
    let cuts =
        |data: Vec<u8>| (0..=data.len()).filter(|&len| targets::parsers(&data[..len])).count();
    assert!(kept("parsers").into_iter().map(cuts).sum::<usize>() > 50);
}

#[test]
fn containers_survive_cuts_of_the_kept_inputs() {
    let read_whole = kept("containers").iter().filter(|data| targets::containers(data)).count();
    assert!(read_whole >= 11, "only {read_whole} gave records");
    for data in kept("containers") {
        (0..data.len()).step_by(3).for_each(|len| _ = targets::containers(&data[..len]));
    }
}
