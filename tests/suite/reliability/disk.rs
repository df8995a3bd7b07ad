//! Builds within a limit on the disk, and the checkpoints inside the sort.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use coverdex::{Builder, Error, ErrorKind, MemoryStorage, Report, Sampling};
use datasets::Recipe;

use super::{INDEX, Inputs, files, open, tiny};

const LEN: usize = 300_000;

/// A budget that takes the text in several chunks, and the order in several parts. The dense cover
/// makes the runs the largest thing on disk.
fn builder(disk: &MemoryStorage) -> Builder {
    tiny(disk).memory(384 << 10).sampling(Sampling::Fixed(1)).compress(false)
}

fn text_reads_in_strings(report: &Report) -> u64 {
    let strings = report.io.phases.iter().find(|phase| phase.phase == "strings");
    strings.map_or(0, |phase| phase.structures["text"].blocks_read)
}

/// The limit that a refusal asks for.
fn asked_for(refusal: &Error) -> u64 {
    assert_eq!(refusal.io_error().unwrap().kind(), io::ErrorKind::QuotaExceeded, "{refusal}");
    let message = refusal.to_string();
    let (_, advice) = message.split_once("give --disk ").unwrap();
    coverdex::parse_size(advice.split(' ').next().unwrap()).unwrap()
}

#[test]
fn a_build_is_refused_at_once_or_trades_scans_to_keep_within_its_limit() {
    let inputs = Inputs::new(&[Recipe::Random { sigma: 200 }.bytes(LEN, 1)]);
    let (roomy, tight) = (MemoryStorage::new(), MemoryStorage::new());
    let unlimited = builder(&roomy).build(inputs.all(), INDEX).unwrap();
    let planned = builder(&tight).plan(inputs.all(), INDEX).unwrap();
    assert!(planned.peak_disk_bytes >= unlimited.io.peak_disk_bytes);
    assert!(planned.index_bytes >= unlimited.info.bytes);

    let refusal = builder(&tight).disk(LEN as u64).build(inputs.all(), INDEX).unwrap_err();
    let dry = builder(&tight).disk(LEN as u64).plan(inputs.all(), INDEX).unwrap_err();
    let limit = asked_for(&refusal);
    assert_eq!(asked_for(&dry), limit);
    assert!(!refusal.to_string().contains("--resume"), "nothing was begun: {refusal}");

    let limited = builder(&tight).disk(limit).build(inputs.all(), INDEX).unwrap();
    assert!(limited.io.peak_disk_bytes <= limit);
    assert!(text_reads_in_strings(&limited) > text_reads_in_strings(&unlimited) * 3 / 2);
    assert!(files(&tight, INDEX) == files(&roomy, INDEX));
}

#[test]
fn a_text_that_needs_more_than_was_assumed_stops_at_the_limit_and_resumes() {
    let copies = Recipe::NearCopies { length: 40_000, spacing: 5000 }.bytes(200_000, 2);
    let (inputs, disk) = (Inputs::new(&[b"old".to_vec(), copies.clone()]), MemoryStorage::new());
    builder(&disk).build(inputs.some(0..1), INDEX).unwrap();
    let replace = || tiny(&disk).memory(64 << 10).compress(false).force(true).resume(true);
    let limit = asked_for(&replace().disk(1).build(inputs.some(1..2), INDEX).unwrap_err());

    let error = replace().disk(limit).build(inputs.some(1..2), INDEX).unwrap_err();
    assert_eq!(error.io_error().unwrap().kind(), io::ErrorKind::QuotaExceeded);
    let message = error.to_string();
    assert!(message.contains("--disk allows") && message.contains("--resume"), "{message}");
    assert_eq!(open(&disk, INDEX).unwrap().count("old").unwrap(), 1);

    let report = replace().disk(4 * limit).build(inputs.some(1..2), INDEX).unwrap();
    assert!(report.resumed_after.is_some());
    let pattern = &copies[1000..1100];
    let expected = copies.windows(100).filter(|window| *window == pattern).count() as u64;
    assert_eq!(open(&disk, INDEX).unwrap().count(pattern).unwrap(), expected);
}

#[test]
fn a_build_that_stops_inside_the_sort_keeps_its_finished_batches() {
    let inputs = Inputs::new(&[Recipe::Random { sigma: 200 }.bytes(LEN, 3)]);
    let (whole, broken) = (MemoryStorage::new(), MemoryStorage::new());
    let limit = asked_for(&builder(&whole).disk(1).plan(inputs.all(), INDEX).unwrap_err());
    let unbroken = builder(&whole).disk(limit).build(inputs.all(), INDEX).unwrap();

    let flag = Arc::new(AtomicBool::new(false));
    let stopping = builder(&broken).disk(limit).cancel(flag.clone()).progress(move |at| {
        flag.fetch_or(at.phase == "strings" && at.fraction > 0.7, Relaxed);
    });
    assert_eq!(stopping.build(inputs.all(), INDEX).unwrap_err().kind(), ErrorKind::Interrupted);
    let resumed = builder(&broken).disk(limit).resume(true).build(inputs.all(), INDEX).unwrap();
    assert!(text_reads_in_strings(&resumed) < text_reads_in_strings(&unbroken) * 3 / 4);
    assert!(resumed.io.peak_disk_bytes <= limit);
    assert!(files(&broken, INDEX) == files(&whole, INDEX));
}
