//! `build`, `add`, `join`, `compact`, `info` and `verify`.

use std::fs;

use serde_json::json;

use super::sandbox::{Sandbox, random_text, stderr, u16_file};

#[test]
fn files_folders_and_standard_input_become_named_documents() {
    let sandbox =
        Sandbox::with(&[("in/b", b"xy"), ("in/a/c", b"xy"), ("in/empty", b""), ("z", b"xy")]);
    assert_eq!(sandbox.ok("build z in - -o idx <<< xy"), "");
    assert_eq!(sandbox.ok("locate idx xy"), "z\t0\t2\nin/a/c\t0\t2\nin/b\t0\t2\n-\t0\t2\n");
    assert_eq!(sandbox.ok("extract idx in/empty"), "");
}

#[test]
fn an_empty_text_is_an_index_like_any_other() {
    let sandbox = Sandbox::indexed(&[("empty", b"")], "");
    assert_eq!(sandbox.ok("count idx a"), "0\n");
    assert!(sandbox.ok("info idx").contains("documents"));
    sandbox.ok("verify idx");
}

#[test]
fn input_options_reach_the_reader() {
    let sandbox = Sandbox::with(&[
        ("latin", b"Caf\xe9"),
        ("records", b"{\"a\":{\"b\":\"deep\"}}\n"),
        ("tokens", &u16_file(&[1, 2, 0, 2, 3])),
    ]);
    sandbox.ok("build latin -o folded --encoding latin1 --ignore-case");
    assert_eq!(sandbox.ok("locate folded cAFé --context 1"), "latin\t0\t5\t\tCafé\t\n");
    sandbox.ok("build records -o nested --format jsonl --field a.b");
    assert_eq!(sandbox.ok("extract nested records:1"), "deep");
    sandbox.ok("build tokens -o split --format u16 --separator-token 0");
    assert_eq!(sandbox.ok("count split 2 '2 0 2'"), "2\n0\n");
}

#[test]
fn info_reports_the_layout_and_accounts_for_the_bytes() {
    let text = random_text(7, 50_000, b"abcde");
    let sandbox = Sandbox::with(&[("t", &text)]);
    let options = "--cover 2 --block-size 1K --locate fast --threads 2 --tmp scratch --direct-io";
    fs::create_dir(sandbox.path("scratch")).unwrap();
    let built = sandbox.json(&format!("build t -o idx {options}"));
    assert_eq!(fs::read_dir(sandbox.path("scratch")).unwrap().count(), 0);
    assert_eq!(built, sandbox.json("info idx"));
    let info = &built[0];
    let layout = json!([info["documents"], info["symbols"], info["block_size"]]);
    assert_eq!(layout, json!([1, 50_000, 1024]));
    let table = sandbox.ok("info idx");
    for word in ["50,000", "r = 2", "fast", "text", "layers", "total"] {
        assert!(table.contains(word), "{table}");
    }
}

#[test]
fn progress_is_a_line_a_phase_or_a_bar_and_quiet_is_silent() {
    let sandbox = Sandbox::with(&[("t", b"some text")]);
    let lines = stderr(&sandbox.run("build t -o a"));
    assert!(lines.lines().filter(|line| line.contains(" s")).count() > 4, "{lines}");
    assert!(!lines.contains(['\x1b', '\r']));
    assert!(sandbox.on_terminal("build t -o b").contains('%'));
    assert_eq!(sandbox.on_terminal("build t -o c --quiet"), "");
}

#[test]
fn io_stats_end_standard_error() {
    let sandbox = Sandbox::with(&[("t", &random_text(8, 50_000, b"abcde"))]);
    let built = sandbox.io_stats("build t -o idx --block-size 512");
    assert_eq!(built["block_size"], 512);
    let written = 512 * built["blocks_written"].as_u64().unwrap();
    assert!(written > 50_000 && built["peak_disk_bytes"].as_u64().unwrap() > 50_000);
    for query in [
        "count idx abc",
        "locate idx abc",
        "locate idx z",
        "extract idx t 0 9",
        "lce idx t:0 t:9",
        "match idx t --min-len 99",
        "verify idx",
        "info idx",
    ] {
        let stats = sandbox.io_stats(query);
        assert!(stats["blocks_read"].as_u64().unwrap() > 0, "{query}");
        assert_eq!(stats["blocks_written"], 0, "{query}");
    }
}

#[test]
fn a_dry_run_prints_a_plan_and_makes_nothing() {
    let sandbox = Sandbox::with(&[("t", &random_text(9, 100_000, b"abcde"))]);
    let plan = sandbox.ok("build t -o idx --dry-run --memory 64M");
    assert!(["memory", "peak disk", "index"].iter().all(|word| plan.contains(word)), "{plan}");
    assert!(sandbox.json("build t -o idx --dry-run")[0]["index_bytes"].as_u64().unwrap() > 100_000);
    assert!(!sandbox.path("idx").exists());
}

#[test]
fn added_and_compacted_indexes_answer_alike() {
    let sandbox = Sandbox::indexed(&[("a", b"one fish")], "");
    sandbox.write("b", "two fish");
    for (command, segments) in [("add idx b", 2), ("compact idx --memory 64M", 1)] {
        assert_eq!(sandbox.json(command)[0]["segments"].as_array().unwrap().len(), segments);
        assert_eq!(sandbox.ok("locate idx fish"), "a\t4\t8\nb\t4\t8\n");
        assert_eq!(sandbox.json("verify idx")[0]["ok"], true);
    }
}

#[test]
fn shards_join_only_when_each_is_there_once() {
    let sandbox =
        Sandbox::with(&[("in/a", b"one fish"), ("in/b", b"two fish"), ("in/c", b"red fish")]);
    (0..3).for_each(|n| drop(sandbox.ok(&format!("build in -o part{n} --shard {n}/3"))));
    sandbox.ok("build in -o folded --shard 2/3 --ignore-case");
    sandbox.refuses("join part0 part2 -o idx", &["1/3"]);
    sandbox.refuses("join part0 part1 part1 part2 -o idx", &["part1"]);
    sandbox.refuses("join part0 part1 folded -o idx", &["folded"]);
    sandbox.ok("join part2 part0 part1 -o idx");
    sandbox.refuses("join part0 part1 part2 -o idx", &["--force"]);
    sandbox.ok("join part0 part1 part2 -o idx --force");
    assert_eq!(sandbox.ok("count idx fish red"), "3\n1\n");
}
