//! With `--direct-io` nothing hides behind the page cache, so `--io-stats` must agree with the
//! bytes that the kernel books to the process.

use std::fs;
use std::path::Path;
use std::process::Command;

use datasets::Recipe;
use serde_json::Value;

/// The bytes read and written: as `--io-stats` has them, and as the kernel does. A shell's counts
/// take in those of the children that it has waited for.
fn both_counts(folder: &Path, arguments: &str) -> [[u64; 2]; 2] {
    let script = format!("\"$0\" {arguments} --direct-io --io-stats >/dev/null && cat /proc/$$/io");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_coverdex")]).current_dir(folder);
    let output = shell.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let [kernel, errors] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    let stats: Value = serde_json::from_str(errors.lines().last().unwrap()).unwrap();
    // The input was just written, so it comes from the page cache and not from the device.
    let counted = |field: &str| {
        let input = stats["structures"]["input"][field].as_u64().unwrap_or(0);
        (stats[field].as_u64().unwrap() - input) * stats["block_size"].as_u64().unwrap()
    };
    let booked = |field: &str| {
        kernel.lines().find_map(|line| line.strip_prefix(field)?.trim().parse().ok()).unwrap()
    };
    [["blocks_read", "blocks_written"].map(counted), ["read_bytes:", "write_bytes:"].map(booked)]
}

#[test]
fn io_stats_are_within_a_tenth_of_the_kernels_counts() {
    // The system's folder for temporary files is often in RAM, where the kernel books nothing.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let text = Recipe::Dna.bytes(8 << 20, 1);
    let patterns: Vec<_> =
        text.chunks(4000).zip(8..).map(|(part, len)| &part[..8 + len % 60]).collect();
    fs::write(folder.path().join("text"), &text).unwrap();
    fs::write(folder.path().join("patterns"), patterns.join(&b'\n')).unwrap();
    // A first run brings the program's own pages in.
    both_counts(folder.path(), "build patterns -o small");

    for arguments in ["build text -o index --memory 16M", "count index -f patterns --memory 16M"] {
        let [counted, booked] = both_counts(folder.path(), arguments);
        println!("{arguments}: counted {counted:?}, booked {booked:?}");
        assert!(counted[0] > 2 << 20);
        for (counted, booked) in counted.into_iter().zip(booked) {
            // A query writes nothing, but the kernel books a page for a new time of access.
            assert!(counted.abs_diff(booked) <= booked.max(1 << 20) / 10, "{counted} and {booked}");
        }
    }
}
