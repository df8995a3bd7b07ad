//! Memory, open files and file sizes stay within what the user allows.

use std::io::{BufRead, BufReader, Read};

use super::sandbox::{Sandbox, random_text, stderr};

#[test]
fn hundreds_of_files_build_with_few_descriptors() {
    let sandbox = Sandbox::with(&[]);
    (0..300).for_each(|number| sandbox.write(&format!("in/{number}"), "xy"));
    let script = "ulimit -n 32; \"$COVERDEX\" build in/* -o idx && \"$COVERDEX\" count idx xy";
    let output = sandbox.script(script).output().unwrap();
    assert_eq!(output.stdout, b"300\n", "{}", stderr(&output));
}

#[test]
#[cfg(target_os = "linux")]
fn a_build_plans_within_the_limits_on_address_space_data_and_a_slurm_job() {
    let sandbox = Sandbox::with(&[("t", &random_text(3, 1 << 20, b"abcdefgh"))]);
    let run = |limit: &str, arguments: &str| {
        sandbox.script(&format!("{limit}; exec \"$COVERDEX\" {arguments}")).output().unwrap()
    };
    for limit in ["ulimit -v 150000", "ulimit -d 150000", "export SLURM_MEM_PER_NODE=146"] {
        let planned = run(limit, "build t -o idx --dry-run --json").stdout;
        let planned: serde_json::Value = serde_json::from_slice(&planned).unwrap();
        assert!(planned["memory_bytes"].as_u64().unwrap() <= 75_000 << 10, "{limit}: {planned}");
    }
    let built = run("ulimit -v 150000", "build t -o idx --memory 12G");
    assert!(built.status.success() && stderr(&built).contains("ulimit"), "{}", stderr(&built));
    assert!(run("ulimit -v 150000", "count idx abcd").status.success());
    let refused = run("ulimit -d 20000", "build t -o other");
    assert!(refused.status.code() == Some(2) && stderr(&refused).contains("ulimit"));
}

#[test]
fn a_write_past_the_file_size_limit_is_reported_and_publishes_nothing() {
    let sandbox = Sandbox::with(&[("t", &random_text(10, 3 << 20, b"abcdefgh"))]);
    let output = sandbox.script("ulimit -f 1024; \"$COVERDEX\" build t -o idx").output().unwrap();
    let said = stderr(&output);
    assert_eq!(output.status.code(), Some(2), "{said}");
    assert!(said.contains("idx") && said.contains("File too large"), "{said}");
    sandbox.refuses("count idx a", &["idx"]);
}

#[test]
#[cfg(target_os = "linux")]
fn twenty_million_hits_stream_within_the_budget() {
    const LEN: usize = 20_000_000;
    let sandbox = Sandbox::indexed(&[("t", &vec![b'a'; LEN])], "");
    let (peak, hits) = sandbox.measured("locate idx a --memory 64M");
    assert!(peak <= 64 << 20, "{peak}");
    let (mut hits, mut line) = (BufReader::new(hits), String::new());
    for start in 0..LEN {
        line.clear();
        hits.read_line(&mut line).unwrap();
        if start % 997 == 0 || start == LEN - 1 {
            assert_eq!(line, format!("t\t{start}\t{}\n", start + 1));
        }
    }
    assert!(hits.fill_buf().unwrap().is_empty());
}

#[test]
#[cfg(target_os = "linux")]
fn a_build_and_a_line_longer_than_the_budget_keep_within_it() {
    let mut line = random_text(5, 20 << 20, &(b' '..=b'~').collect::<Vec<_>>());
    line.extend(b"\xffneedle");
    let sandbox = Sandbox::with(&[("t", &line)]);
    let (peak, _) = sandbox.measured("build t -o idx --format raw --memory 32M --quiet");
    assert!(peak <= 32 << 20, "{peak}");
    for (arguments, head) in [("locate idx needle --lines", "t:1:"), ("extract idx t", "")] {
        let (peak, mut results) = sandbox.measured(&format!("{arguments} --memory 16M"));
        assert!(peak <= 16 << 20, "{arguments}: {peak}");
        let mut printed = Vec::new();
        results.read_to_end(&mut printed).unwrap();
        assert!(printed.strip_prefix(head.as_bytes()).unwrap().trim_ascii_end() == line);
    }
}
