//! What `repeats` and `dedup` print, write and refuse.

use std::fs;

use serde_json::json;

use super::sandbox::{Sandbox, random_text, stderr, u16_file};

fn notices() -> Sandbox {
    Sandbox::indexed(&[("a", b"one: all rights reserved"), ("b", b"all rights reserved, two")], "")
}

#[test]
fn spans_and_summaries() {
    let sandbox = notices();
    assert_eq!(sandbox.ok("repeats idx --min-len 10"), "a\t5\t24\nb\t0\t19\n");
    assert_eq!(sandbox.ok("repeats idx --min-len 20"), "");
    let later = json!({"name": "b", "document": 1, "start": 0, "end": 19});
    assert_eq!(sandbox.json("repeats idx --min-len 10 --keep-first"), [later]);
    let passages = json!([{"document": 0, "start": 5, "end": 24, "count": 2}]);
    let summary = json!({"spans": 2, "symbols": 38, "documents": 2, "passages": passages});
    assert_eq!(sandbox.json("repeats idx --min-len 10 --summary"), [summary]);
    assert!(
        stderr(&sandbox.run("repeats idx --min-len 10")).contains("a:5-24  all rights reserved")
    );

    sandbox.write("test", "reserved, two or three");
    sandbox.ok("build test -o other");
    assert_eq!(sandbox.ok("repeats idx --min-len 9 --against other"), "b\t11\t24\n");
    sandbox.ok("dedup idx --min-len 9 --against other -o clean.jsonl");
    assert!(
        fs::read_to_string(sandbox.path("clean.jsonl")).unwrap().ends_with("\"all rights \"}\n")
    );
}

#[test]
fn sequences_repeat_in_either_case_and_keep_their_own() {
    let sandbox =
        Sandbox::indexed(&[("g.fa", b">x\nGATTACAGATC\n>y\nttgattacagatcCC\n>z\nGATTACAGA\n")], "");
    sandbox.ok("dedup idx --min-len 8 -o out --drop-shorter 1");
    assert_eq!(fs::read_to_string(sandbox.path("out")).unwrap(), ">x\nGATTACAGATC\n>y\nttCC\n");
}

#[test]
fn arrays_of_tokens_read_back() {
    let tokens: Vec<u16> = [(1..=9).collect(), vec![0, 500], (1..=9).collect(), vec![501]].concat();
    let sandbox = Sandbox::indexed(&[("t.u16", &u16_file(&tokens))], "--separator-token 0");
    sandbox.ok("dedup idx --min-len 8 -o out.u16 --separator-token 0");
    let expected = u16_file(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 0, 500, 501, 0]);
    assert_eq!(fs::read(sandbox.path("out.u16")).unwrap(), expected);
    sandbox.ok("dedup idx --min-len 8 -o out.npy");
    sandbox.ok("build out.npy --separator-token 0 -o again");
    assert_eq!(sandbox.ok("extract again '#1'"), "500 501");
    sandbox.ok("dedup idx --min-len 8 -o out.jsonl");
    let lines = fs::read_to_string(sandbox.path("out.jsonl")).unwrap();
    assert!(lines.ends_with("\"text\":[500,501]}\n"), "{lines}");
    sandbox.refuses("dedup idx --min-len 8 -o out.fa", &["out.fa", "tokens"]);
}

#[test]
fn bytes_that_json_cannot_hold_get_a_warning() {
    let sandbox = Sandbox::indexed(&[("t", b"ab\xffcd\n")], "--format raw");
    assert!(
        stderr(&sandbox.run("dedup idx --min-len 8 -o out.jsonl -q")).contains("U+FFFD in \"t\"")
    );
    sandbox.refuses("dedup idx --min-len 8 -o out.fa", &["out.fa", "document \"t\"", "\\xff"]);
    assert!(!sandbox.path("out.fa").exists());
}

#[test]
fn what_cannot_work_is_refused_before_the_work() {
    let sandbox = notices();
    sandbox.write("taken", "mine");
    sandbox.write("t.u16", u16_file(&[1, 2]));
    sandbox.ok("build t.u16 -o tokens");
    for (arguments, word) in [
        ("repeats idx --min-len 7", "minimum"),
        ("repeats idx --min-len 8 --against tokens", "u16 tokens"),
        ("repeats idx --min-len 8 --against idx --keep-first", "--keep-first"),
        ("repeats idx --min-len 8 --tmp nowhere", "nowhere"),
        ("dedup idx --min-len 8 -o taken", "--force"),
        ("dedup idx --min-len 8 -o out.jsonl.gz", ".gz"),
        ("dedup idx --min-len 8 -o out.npy", "no tokens"),
        ("dedup idx --min-len 8 -o nowhere/out", "nowhere"),
    ] {
        sandbox.refuses(arguments, &[word]);
    }
    assert_eq!(fs::read(sandbox.path("taken")).unwrap(), b"mine");
    sandbox.ok("dedup idx --min-len 8 -o taken --force");
}

#[test]
fn the_budget_holds_when_the_pieces_are_larger_than_it() {
    let half = random_text(1, 2 << 20, b"abcdefgh");
    let sandbox = Sandbox::indexed(&[("a", &half), ("b", &half)], "");
    let (peak, spans) = sandbox.measured("repeats idx --min-len 30 --keep-first --memory 20M -q");
    assert!(peak <= 20 << 20, "{peak}");
    assert_eq!(std::io::read_to_string(spans).unwrap(), "b\t0\t2097152\n");
}
