//! A damaged index gives the right answer or an error, and `verify` names the damage.

use std::path::Path;

use coverdex::{
    Builder, ErrorKind, FileStorage, Input, InputOptions, MemoryStorage, Storage, Symbols,
};

use super::{
    INDEX, answers, files, open, probes, put, repetitive, sound_answers, tiny, verify, wordy,
};

/// An index of a compressed and an uncompressed segment, and patterns to ask it.
fn specimen(builder: Builder, path: &Path, seed: u64) -> Vec<Symbols> {
    let documents = [wordy(4500, seed), b"Mixed Case".to_vec(), repetitive(900, seed + 1)];
    let mut options = InputOptions::default();
    options.ignore_case = true;
    let named = |at: usize| Ok((format!("name {at}"), documents[at].clone()));
    builder.clone().input_options(options).build(Input::named((0..2).map(named)), path).unwrap();
    let report = builder.fast_locate(true).compress(false).add(Input::named([named(2)]), path);
    assert!(report.unwrap().info.structures.contains_key("codebook"));
    probes(&documents, 5, seed)
}

/// Damages one file at a time, `trials` times.
fn assault(storage: &(impl Storage + Clone + 'static), path: &Path, trials: usize) {
    let probes = specimen(tiny(storage), path, 1);
    let expected = sound_answers(&open(storage, path).unwrap(), &probes);
    let sound: Vec<_> = files(storage, path).into_iter().collect();
    let (mut random, mut answered, mut refused) = (fastrand::Rng::with_seed(2), 0, 0);
    for trial in 0..trials {
        let (name, bytes) = &sound[trial % sound.len()];
        let (file, mut damaged) = (path.join(name), bytes.clone());
        match random.u8(..8) {
            0 => damaged.truncate(random.usize(..bytes.len())),
            1 => damaged.truncate(random.usize(..bytes.len() / 512) * 512),
            _ => damaged[random.usize(..bytes.len())] ^= 1 << random.u8(..8),
        }
        put(storage, &file, &damaged);
        let found = open(storage, path).map_or_else(|e| vec![Err(e)], |it| answers(&it, &probes));
        for (answer, expected) in found.into_iter().zip(&expected) {
            match answer {
                Ok(answer) => (assert_eq!(&answer, expected, "{name:?}"), answered += 1),
                Err(error) => (assert_eq!(error.path(), Some(&*file), "{error}"), refused += 1),
            };
        }
        // A flip in the manifest's version reads as a later format.
        let damage = verify(storage, path).map_or_else(|error| vec![error], |found| found.damage);
        assert_eq!(damage.iter().map(|error| error.path()).collect::<Vec<_>>(), [Some(&*file)]);
        put(storage, &file, bytes);
    }
    assert!(answered > trials && refused > trials / 2);
}

#[test]
fn a_thousand_flips_and_truncations_give_no_wrong_answer() {
    assault(&MemoryStorage::new(), Path::new(INDEX), 1000);
}

#[test]
fn damaged_files_are_no_worse_when_they_are_mapped() {
    assault(&FileStorage::new(), tempfile::tempdir().unwrap().path(), 150);
}

#[test]
fn a_file_that_is_missing_or_from_another_index_is_named() {
    let disk = MemoryStorage::new();
    specimen(tiny(&disk), Path::new(INDEX), 1);
    specimen(tiny(&disk), Path::new("other"), 5);
    let others = files(&disk, "other");
    for (name, bytes) in
        files(&disk, INDEX).iter().filter(|(name, _)| *name != Path::new("manifest"))
    {
        let file = Path::new(INDEX).join(name);
        let is_named = || {
            assert_eq!(open(&disk, INDEX).unwrap_err().path(), Some(&*file));
            assert_eq!(verify(&disk, INDEX).unwrap().damage[0].path(), Some(&*file));
        };
        disk.remove(&file).unwrap();
        is_named();
        if others[name] != *bytes {
            put(&disk, &file, &others[name]);
            is_named();
        }
        put(&disk, &file, bytes);
    }
}

#[test]
fn a_later_format_is_refused_by_name() {
    let disk = MemoryStorage::new();
    tiny(&disk).build(Input::documents(["red fox"]), INDEX).unwrap();
    put(&disk, "index/manifest", b"coverdex manifest 3\nlaid out in some new way");
    let add = tiny(&disk).add(Input::documents(["owl"]), INDEX);
    for error in
        [open(&disk, INDEX).unwrap_err(), verify(&disk, INDEX).unwrap_err(), add.unwrap_err()]
    {
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.to_string().contains("format version 3"));
    }
}
