//! Files as people save them, from the build to the answers.

use std::io::Write;
use std::sync::Arc;

use coverdex::{Builder, Index, Input, InputOptions, MemoryStorage, Symbols};

use crate::support::open;

/// Indexes one file, and returns the warnings too.
fn build(name: &str, bytes: impl AsRef<[u8]>, options: InputOptions) -> (Index, Vec<String>) {
    let (folder, storage) = (tempfile::tempdir().unwrap(), Arc::new(MemoryStorage::new()));
    let file = folder.path().join(name);
    std::fs::write(&file, bytes).unwrap();
    let builder = Builder::new().storage(storage.clone()).memory(32 << 20).input_options(options);
    let report = builder.build(Input::paths([file]), "index").unwrap();
    (open(storage), report.warnings)
}

fn index(name: &str, bytes: impl AsRef<[u8]>) -> Index {
    let (index, warnings) = build(name, bytes, InputOptions::default());
    assert_eq!(warnings, [""; 0]);
    index
}

fn hits(index: &Index, pattern: &str) -> Vec<String> {
    let hits = index.locate(pattern).unwrap().map(Result::unwrap);
    let name = |document| String::from_utf8(index.document(document).unwrap().name).unwrap();
    hits.map(|hit| format!("{} {} {}", name(hit.document), hit.start, hit.end)).collect()
}

fn whole(index: &Index, document: u64) -> Symbols {
    index.extract(document, 0..index.document(document).unwrap().len).unwrap()
}

#[test]
fn an_empty_record_shifts_no_name() {
    let index = index("x.fa", ">a\nAAAA\n>e\n>b\nCCGG\n");
    assert_eq!(hits(&index, "CC"), ["b 0 2"]);
    assert_eq!(whole(&index, index.find_document("e").unwrap()), "".into());
}

#[test]
fn unknown_bases_stay_unknown() {
    let index = index("x.fa", ">s\nACNNGT\n");
    assert_eq!(whole(&index, 0), "ACNNGT".into());
    assert_eq!((index.count("ACAAGT").unwrap(), index.count("CNNG").unwrap()), (0, 1));
}

#[test]
fn soft_masking_is_ignored_and_kept() {
    let index = index("x.fa", ">s\nGGccGG\n");
    assert_eq!((index.count("GCCG").unwrap(), index.count("gccg").unwrap()), (1, 1));
    assert_eq!(whole(&index, 0), "GGccGG".into());
}

#[test]
fn line_ends_are_no_part_of_a_sequence() {
    let index = index("x.fa", ">s\r\nGA\r\nTC");
    assert_eq!((whole(&index, 0), hits(&index, "AT")), ("GATC".into(), vec!["s 1 3".into()]));
}

#[test]
fn every_gzip_member_is_read() {
    let members = [">a\nAC\n", "", ">b\nGG\n"].map(|member| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(member.as_bytes()).unwrap();
        encoder.finish().unwrap()
    });
    let index = index("x.fa.gz", members.concat());
    assert_eq!((index.document_count(), hits(&index, "GG")), (2, vec!["b 0 2".into()]));
}

#[test]
fn a_lone_surrogate_is_repaired_and_counted() {
    let (index, warnings) = build("x.jsonl", r#"{"text":"a\ud83d b"}"#, InputOptions::default());
    assert_eq!(index.count("a\u{FFFD} b").unwrap(), 1);
    assert!(matches!(&warnings[..], [warning] if warning.contains("replaced by U+FFFD: 1")));
}

#[test]
fn no_match_splits_a_token() {
    let index = index("x.u16", [0, 1, 1, 0]);
    let count = |ids: &[u32]| index.count(ids).unwrap();
    assert_eq!([count(&[257]), count(&[256]), count(&[256, 1]), count(&[70_000])], [0, 1, 1, 0]);
}

#[test]
fn only_ascii_letters_lose_their_case() {
    let mut options = InputOptions::default();
    options.ignore_case = true;
    let (index, _) = build("x.txt", "Émile émile EMILE", options);
    assert_eq!((index.count("mIlE").unwrap(), index.count("éMILE").unwrap()), (3, 1));
    assert_eq!(whole(&index, 0), "Émile émile EMILE".into());
}
