//! Open files, maps and memory do not grow with the number of segments.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use serde_json::Value;

use super::sandbox::{Sandbox, stderr};

/// Makes `idx` an index of `count` segments, as repeated joins would, each of which holds `text`.
/// All but the first are links to one folder.
fn repeated(text: &[u8], count: usize) -> Sandbox {
    let sandbox = Sandbox::indexed(&[("t", text)], "");
    let manifest = fs::read_to_string(sandbox.path("idx/manifest")).unwrap();
    let (first_line, json) = (manifest.lines().next().unwrap(), manifest.lines().nth(1).unwrap());
    let mut json: Value = serde_json::from_str(json).unwrap();
    let entry = json["segments"][0].to_string();
    let numbered = |number| entry.replace("\"number\":0", &format!("\"number\":{number}"));
    json["segments"] = "LIST".into();
    let list = format!("[{}]", (0..count).map(numbered).collect::<Vec<_>>().join(","));
    let mut manifest = format!("{first_line}\n{}\n", json.to_string().replace("\"LIST\"", &list));
    manifest += &" ".repeat((manifest.len() + 9).next_multiple_of(4096) - 9 - manifest.len());
    manifest += &format!("{:08x}\n", crc32fast::hash(manifest.as_bytes()));
    sandbox.write("idx/manifest", manifest);
    for number in 1..count {
        std::os::unix::fs::symlink("segment-0", sandbox.path(&format!("idx/segment-{number}")))
            .unwrap();
    }
    sandbox
}

#[test]
#[cfg(target_os = "linux")]
fn ten_thousand_segments_answer_within_the_budget_and_few_descriptors() {
    let sandbox = repeated(b"red fox", 10_000);
    let (peak, mut results) =
        sandbox.measured_script("ulimit -n 256; exec \"$COVERDEX\" count idx fox --memory 64M");
    let mut printed = String::new();
    results.read_to_string(&mut printed).unwrap();
    assert_eq!(printed, "10000\n");
    assert!(peak <= 64 << 20, "{peak}");
    sandbox
        .refuses("count idx fox --memory 16M", &["idx", "10000 segments", "8 MiB more", "compact"]);
}

#[test]
#[cfg(target_os = "linux")]
fn more_files_than_a_process_can_map_are_counted_with_a_small_budget_or_none() {
    let sandbox = repeated(b"red fox", 5_120);
    assert_eq!(sandbox.ok("count idx fox"), "5120\n");
    let (peak, _) = sandbox.measured("count idx fox --memory 16M");
    assert!(peak <= 16 << 20, "{peak}");
}

#[test]
fn a_reader_with_few_descriptors_goes_on_through_compact() {
    const LEN: usize = 2_000;
    let sandbox = repeated(&[b'a'; LEN], 64);
    let mut reader = sandbox.script("ulimit -n 1024; exec \"$COVERDEX\" locate idx a --memory 64M");
    let mut reader = reader.stdout(Stdio::piped()).spawn().unwrap();
    // Once the pipe is full, the reader waits within its first segments.
    let mut hits = BufReader::new(reader.stdout.take().unwrap()).lines();
    hits.next().unwrap().unwrap();
    let compacted = sandbox.run("compact idx");
    assert!(compacted.status.success() && stderr(&compacted).contains("a reader still uses"));
    assert_eq!(1 + hits.count(), 64 * LEN);
    assert!(reader.wait().unwrap().success());
    sandbox.ok("compact idx");
    assert_eq!(fs::read_dir(sandbox.path("idx")).unwrap().count(), 2);
}
