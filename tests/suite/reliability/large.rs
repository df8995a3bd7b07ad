//! A text of more than 2^32 symbols.

use std::io::{BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use coverdex::{Index, Symbols};
use datasets::Recipe;

const LEN: u64 = (1 << 32) + 50_000_000;
const BUDGET_KIB: i64 = 512 << 10;
/// Long enough to hold a sample, and spelled in the text's own letters.
const MARKER_LEN: usize = 64;
const PLACES: [u64; 6] = [5, 1 << 28, (1 << 31) - 30, (1 << 32) - 60, 4_294_967_301, LEN - 64];

fn marker(place: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(place);
    (0..MARKER_LEN).map(|_| b"ACGT"[random.usize(..4)]).collect()
}

fn write_text(path: &Path, len: u64) {
    let mut out = BufWriter::with_capacity(1 << 20, std::fs::File::create(path).unwrap());
    Recipe::Dna.stream(len as usize, 1).for_each(|byte| out.write_all(&[byte]).unwrap());
    let file = out.into_inner().unwrap();
    for place in PLACES.into_iter().filter(|&place| place < len) {
        file.write_all_at(&marker(place), place).unwrap();
    }
    file.sync_all().unwrap();
}

/// Builds in a process of its own, and gives the seconds for each symbol.
fn build(folder: &Path, len: u64) -> f64 {
    let (text, index) = (folder.join("text"), folder.join("index"));
    write_text(&text, len);
    let mut command = Command::new(env!("CARGO_BIN_EXE_coverdex"));
    command.arg("build").arg(&text).arg("-o").arg(&index);
    let start = Instant::now();
    let status = command.args(["--format", "raw", "--memory", "512M", "--force"]).status();
    assert!(status.unwrap().success());
    start.elapsed().as_secs_f64() / len as f64
}

fn peak_of_children_kib() -> i64 {
    let mut usage = std::mem::MaybeUninit::<libc::rusage>::zeroed();
    // SAFETY: the pointer is to a value of the type that the call fills in, and zeros are valid.
    let usage = unsafe {
        libc::getrusage(libc::RUSAGE_CHILDREN, usage.as_mut_ptr());
        usage.assume_init()
    };
    usage.ru_maxrss / if cfg!(target_os = "macos") { 1024 } else { 1 }
}

#[test]
#[ignore = "takes minutes and 25 GB of disk; see docs/reliability.md"]
fn markers_are_found_past_four_billion_symbols() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (small, large) = (build(folder.path(), LEN / 10), build(folder.path(), LEN));
    let peak = peak_of_children_kib();
    println!("peak resident memory: {peak} KiB");
    println!("ns a symbol: {:.1} at a tenth, {:.1} in all", small * 1e9, large * 1e9);
    println!("ratio: {:.2}", large / small);
    assert!(peak <= BUDGET_KIB);

    let index = Index::open(folder.path().join("index")).unwrap();
    for place in PLACES {
        let marker = marker(place);
        let starts = |pattern: &[u8]| -> Vec<u64> {
            index.locate(pattern).unwrap().map(|hit| hit.unwrap().start).collect()
        };
        assert_eq!(starts(&marker), [place]);
        assert!(starts(&marker[..12]).contains(&place));
        let extracted = index.extract(0, place..place + MARKER_LEN as u64).unwrap();
        assert_eq!(extracted, Symbols::Bytes(marker));
    }
    assert_eq!(index.count_many(["A", "C", "G", "T"]).unwrap().iter().sum::<u64>(), LEN);
}
