//! How results are printed: columns, JSON, lines, colour and escapes.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use super::sandbox::{Sandbox, random_text, starts, stderr};

#[test]
fn offsets_are_bytes_and_json_holds_whole_characters() {
    let sandbox = Sandbox::indexed(&[("t", "éé cat".as_bytes())], "");
    assert_eq!(sandbox.ok("locate idx cat"), "t\t5\t8\n");
    let hit = json!({"pattern": 1, "name": "t", "document": 0, "start": 5, "end": 8,
        "before": "é ", "text": "cat", "after": ""});
    assert_eq!(sandbox.json("locate idx cat --context 2"), [hit]);
    assert_eq!(sandbox.ok("locate idx cat --context 4"), "t\t5\t8\t\\xa9é \tcat\t\n");
    assert_eq!(sandbox.json("count idx é"), [json!({"pattern": 1, "count": 2})]);
}

#[test]
fn json_is_valid_for_any_bytes() {
    let all: Vec<u8> = (0..=255).collect();
    let sandbox = Sandbox::indexed(&[("t", &all)], "--format raw");
    let lossy = String::from_utf8_lossy(&all);
    assert_eq!(sandbox.json("extract idx t")[0]["text"], *lossy);
    assert_eq!(sandbox.json("locate idx A --context 999")[0]["after"], lossy[66..]);
    let line = &sandbox.json("locate idx A --lines")[0];
    assert_eq!((&line["line_number"], &line["text"]), (&json!(2), &json!(lossy[11..])));
}

#[test]
fn a_hit_in_json_lines_leads_back_to_its_id_file_and_line() {
    let records = b"{\"id\":\"k\",\"text\":\"one\"}\n\n{\"text\":\"bone\"}\n";
    let sandbox = Sandbox::indexed(&[("c.jsonl", records)], "");
    let hits = sandbox.json("locate idx one");
    let origins: Vec<_> = hits.iter().map(|h| json!([h["name"], h["file"], h["line"]])).collect();
    assert_eq!(origins, [json!(["k", "c.jsonl", 1]), json!(["c.jsonl:3", "c.jsonl", 3])]);
    assert_eq!(sandbox.ok("count idx --at c.jsonl:3:1-4"), "2\n");
}

#[test]
fn names_and_context_keep_to_their_columns_and_names_read_back() {
    let sandbox = Sandbox::indexed(&[("a\tb\nc\\", b"x\ty\nz")], "");
    assert_eq!(sandbox.ok("locate idx y --context 2"), "a\\tb\\nc\\\\\t2\t3\tx\\t\ty\t\\nz\n");
    assert_eq!(sandbox.ok("locate idx z --lines"), "a\\tb\\nc\\\\:2:z\n");
    assert_eq!(sandbox.json("locate idx y")[0]["name"], "a\tb\nc\\");
    assert_eq!(sandbox.ok(r"extract idx 'a\tb\nc\\' 0 1"), "x");
    assert_eq!(sandbox.ok("extract idx 'a\tb\nc\\' 0 1"), "x");
}

/// What `--lines` should print, by brute force.
fn lines_with(name: &str, text: &[u8], pattern: &[u8]) -> Vec<u8> {
    let mut touched = vec![false; text.len()];
    starts(text, pattern).for_each(|start| touched[start..][..pattern.len()].fill(true));
    let (mut printed, mut start) = (Vec::new(), 0);
    for (number, line) in (1..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
        if touched[start..][..line.len()].contains(&true) {
            printed.extend(format!("{name}:{number}:").bytes());
            printed.extend(line.strip_suffix(b"\n").unwrap_or(line));
            printed.push(b'\n');
        }
        start += line.len();
    }
    printed
}

#[test]
fn lines_agree_with_brute_force_with_and_without_colour() {
    let short = random_text(3, 90_000, b"aaabbb\r\n");
    let long = [&random_text(4, 200_000, b"ab")[..], b"\nc\n\n", &short[..999], b"ac"].concat();
    let sandbox = Sandbox::indexed(&[("short", &short), ("empty", b""), ("long", &long)], "");
    for pattern in ["c", "aa", "abababa", "\n", "\nab", "b\n\n", "a\nb\n"] {
        sandbox.write("p", pattern);
        let pattern = pattern.as_bytes();
        let lines = [lines_with("short", &short, pattern), lines_with("long", &long, pattern)];
        let lines = String::from_utf8(lines.concat()).unwrap();
        assert!(sandbox.ok("locate idx --whole-file p --lines") == lines, "{pattern:?}");
        let coloured = sandbox.ok("locate idx --whole-file p --lines --color always");
        let plain: String =
            coloured.split('\x1b').flat_map(|s| s.split_once('m')).map(|s| s.1).collect();
        assert!(plain == lines, "{pattern:?}");
    }
}

#[test]
fn colour_is_for_terminals() {
    let sandbox = Sandbox::indexed(&[("t", b"a cat\n")], "");
    let coloured = "\x1b[35mt\x1b[0m:\x1b[32m1\x1b[0m:a \x1b[1;31mcat\x1b[0m\n";
    assert_eq!(sandbox.on_terminal("locate idx cat --lines"), coloured);
    assert_eq!(sandbox.ok("locate idx cat --lines --color always"), coloured);
    assert_eq!(sandbox.on_terminal("locate idx cat --lines --color never"), "t:1:a cat\n");
    assert!(!sandbox.on_terminal("locate idx cat --lines --json").contains('\x1b'));
}

#[test]
fn no_control_sequence_of_the_corpus_reaches_a_terminal() {
    let text = b"cat \x1b]0;title\x07 \xc2\x9b2J \x9b \r over";
    let sandbox = Sandbox::indexed(&[("\x1b[5mt", text)], "");
    sandbox.write("\x1b[5mq", text);
    sandbox.write("bad.jsonl", "{\"\\u001b[5m\":1}\n");
    for arguments in [
        "locate idx cat --lines --color never",
        "locate idx cat --context 99 --color never",
        "locate idx cat --context 99 --json",
        "extract idx '#0'",
        "match idx '\x1b[5mq' --min-len 3",
        "extract idx '\x1b[5mmissing'",
        "build bad.jsonl -o other --quiet",
    ] {
        let shown = sandbox.on_terminal(arguments).replace(['\t', '\n'], "");
        assert!(shown.len() > 10 && !shown.contains(char::is_control), "{arguments}: {shown:?}");
    }
    assert_eq!(sandbox.bytes("extract idx '#0'"), text);
}

#[test]
fn a_closed_pipe_ends_quietly_and_a_full_disk_does_not() {
    let sandbox = Sandbox::indexed(&[("t", &b"a\n".repeat(200_000))], "");
    for arguments in ["locate idx a", "locate idx a --lines", "count idx -f t", "extract idx t"] {
        let mut command = sandbox.command(arguments);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), stderr(&output)), (Some(0), String::new()));
    }
    if cfg!(target_os = "linux") {
        for arguments in ["count idx a", "extract idx t 0 1", "info idx", "completions bash"] {
            sandbox.refuses(&format!("{arguments} > /dev/full"), &["standard output", "space"]);
        }
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let sandbox = Sandbox::with(&[]);
    let scripts = ["bash", "zsh", "fish"].map(|shell| sandbox.ok(&format!("completions {shell}")));
    assert!(scripts.iter().all(|script| script.contains("both-strands")));
    for name in "build count locate match extract lce info verify add join compact".split(' ') {
        let help = sandbox.ok(&format!("{name} --help"));
        assert!(help.split_once("Example").unwrap().1.contains(&format!("coverdex {name} ")));
    }
    assert_eq!(sandbox.ok("--version"), format!("coverdex {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn the_man_pages_have_every_command_and_its_options() {
    let sandbox = Sandbox::with(&[("file", b"")]);
    let (main, locate) = (sandbox.ok("man"), sandbox.ok("man locate"));
    assert!(main.contains(".TH coverdex 1") && main.contains("coverdex\\-locate(1)"));
    assert!(locate.contains("both\\-strands") && locate.contains("coverdex locate idx"));
    sandbox.ok("man -o pages/man1");
    assert_eq!(
        std::fs::read(sandbox.path("pages/man1/coverdex-locate.1")).unwrap(),
        locate.as_bytes()
    );
    sandbox.refuses("man nothing", &["nothing", "--help"]);
    sandbox.refuses("man -o file", &["file"]);
}
