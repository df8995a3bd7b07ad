//! Each mistake gets an error that names its place and cause, and exit status 2.

use std::fs;

use super::sandbox::{Sandbox, stderr, u16_file};

#[test]
fn a_build_refuses_inputs_that_it_cannot_read() {
    let sandbox = Sandbox::with(&[("t", b"text")]);
    sandbox.refuses("build t missing -o idx", &["missing", "No such file"]);
    std::os::unix::fs::symlink("loop", sandbox.path("loop")).unwrap();
    sandbox.refuses("build loop -o idx", &["loop", "symbolic links"]);
    sandbox.refuses("count idx text", &["idx"]);
}

#[test]
fn a_build_refuses_impossible_options_before_it_starts() {
    let sandbox = Sandbox::with(&[("t", b"text")]);
    for (options, words) in [
        ("--memory 1K", &["memory", "minimum", "MiB"][..]),
        ("--memory lots", &["--memory", "256M"]),
        ("--threads 0", &["--threads"]),
        ("--block-size 1000", &["power of two"]),
        ("--cover 9999", &["9999"]),
        ("--shard 2/2", &["--shard"]),
        ("--format pdf", &["--format", "fasta"]),
        ("--encoding klingon", &["klingon"]),
    ] {
        sandbox.refuses(&format!("build t -o idx {options}"), words);
        assert!(!sandbox.path("idx").exists(), "{options}");
    }
}

#[test]
fn force_replaces_an_index_and_nothing_else() {
    let sandbox = Sandbox::indexed(&[("old", b"old")], "");
    sandbox.write("new", "new");
    sandbox.write("papers/thesis", "years of work");
    sandbox.refuses("build new -o idx", &["idx", "--force"]);
    sandbox.refuses("build new -o papers --force", &["papers", "index"]);
    sandbox.refuses("build new -o old --force", &["old"]);
    assert_eq!(fs::read(sandbox.path("papers/thesis")).unwrap(), b"years of work");
    assert_eq!(sandbox.ok("count idx old new"), "1\n0\n");
    sandbox.ok("build new -o idx --force");
    assert_eq!(sandbox.ok("count idx old new"), "0\n1\n");
}

#[test]
fn malformed_records_stop_a_build_unless_they_are_to_be_skipped() {
    let sandbox = Sandbox::with(&[
        ("broken.jsonl", b"{\"text\":\"one\"}\n{\"text\":\n{\"text\":\"bone\"}\n"),
        ("other.jsonl", b"{\"body\":\"one\",\"url\":\"x\"}\n"),
        ("short.fq", b"@r\nACGT\n+\nII\n"),
        ("cut.gz", b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\x4b\x4c"),
    ]);
    for (file, words) in [
        ("broken.jsonl", &["broken.jsonl", "line 2"][..]),
        ("other.jsonl", &["other.jsonl", "line 1", "body", "url"]),
        ("short.fq", &["short.fq", "line 1", "qualities"]),
        ("cut.gz", &["cut.gz"]),
    ] {
        sandbox.refuses(&format!("build {file} -o idx"), words);
        sandbox.refuses("info idx", &["idx"]);
    }
    let said = stderr(&sandbox.run("build broken.jsonl -o idx --skip-bad"));
    assert!(said.contains("warning") && said.contains("line 2"), "{said}");
    assert_eq!(sandbox.ok("count idx one"), "2\n");
}

#[test]
fn every_command_refuses_what_is_not_an_index() {
    let sandbox = Sandbox::with(&[("folder/t", b"text")]);
    for path in ["folder", "folder/t", "nowhere"] {
        for command in [
            "count % a",
            "locate % a",
            "extract % t",
            "lce % t:0 t:1",
            "info %",
            "verify %",
            "match % folder/t --min-len 1",
            "add % folder/t",
            "compact %",
            "join % -o j",
        ] {
            sandbox.refuses(&command.replace('%', path), &[path]);
        }
    }
}

#[test]
fn queries_refuse_bad_patterns() {
    let sandbox = Sandbox::indexed(&[("t", b"text")], "");
    sandbox.write("empty", "");
    sandbox.write("p", "6x\n");
    for (arguments, words) in [
        ("count idx", &["PATTERN"][..]),
        ("count idx ''", &["pattern 1", "empty"]),
        ("locate idx --whole-file empty", &["empty", "pattern"]),
        ("count idx -f missing", &["missing", "No such file"]),
        ("count idx --whole-file missing", &["missing", "No such file"]),
        ("count idx --hex abc", &["pattern 1", "two digits"]),
        ("count idx --hex -f p", &["p: line 1", "6x"]),
        ("count idx text --both-strands", &["pattern 1", "nucleotide"]),
        ("count idx t --memory 1K", &["memory", "minimum"]),
        ("locate idx t --lines --unsorted", &["--lines", "--unsorted"]),
        ("match idx missing --min-len 3", &["missing"]),
        ("match idx t --min-len 0", &["--min-len"]),
    ] {
        sandbox.refuses(arguments, words);
    }
}

#[test]
fn an_index_of_tokens_refuses_what_is_meant_for_text() {
    let sandbox = Sandbox::indexed(&[("t", &u16_file(&[1, 2]))], "--format u16");
    sandbox.write("odd", "abc");
    sandbox.refuses("count idx cat", &["pattern 1", "cat"]);
    sandbox.refuses("count idx --whole-file odd", &["odd", "3 bytes"]);
    for option in ["--lines", "--hex", "--both-strands"] {
        sandbox.refuses(&format!("locate idx 99 {option}"), &["tokens", option]);
    }
}

#[test]
fn unknown_and_ambiguous_names_and_spans_out_of_range_are_refused() {
    let sandbox = Sandbox::indexed(&[("g.fa", b">one\nACGT\n>twin\nAA\n>twin\nCC\n")], "");
    for (arguments, words) in [
        ("extract idx nobody", &["nobody"][..]),
        ("extract idx '#3'", &["3"]),
        ("extract idx twin", &["twin", "#"]),
        ("extract idx one 2 9", &["one", "2-9", "4"]),
        ("extract idx one 3 2", &["one", "3-2"]),
        ("count idx --at one:2-9", &["one", "2-9", "4"]),
        ("count idx --at one:2-2", &["empty"]),
        ("locate idx --at twin:0-1", &["twin"]),
        ("count idx --at one", &["NAME:START-END"]),
        ("lce idx one:0 one:5", &["5"]),
        ("lce idx one:0 nobody:0", &["nobody"]),
    ] {
        sandbox.refuses(arguments, words);
    }
    assert_eq!(sandbox.ok("extract idx '#2'"), "CC");
}

#[test]
fn a_shortened_file_is_an_error_and_never_no_hits() {
    let sandbox = Sandbox::indexed(&[("t", b"some text")], "");
    let listing = sandbox.script("find idx -type f -size +0").output().unwrap().stdout;
    let files: Vec<_> = str::from_utf8(&listing).unwrap().lines().collect();
    assert!(files.len() > 5);
    for file in files {
        let whole = fs::read(sandbox.path(file)).unwrap();
        sandbox.write(file, &whole[..whole.len() / 2]);
        sandbox.refuses("count idx text", &[file]);
        sandbox.refuses("verify idx", &[file]);
        sandbox.write(file, whole);
    }
}
