//! Indexes with a tokenizer, here a tiny one. The Python tests have the real ones.

use serde_json::{Value, json};

use super::sandbox::{Sandbox, stderr, u16_file};

const WORDS: [&str; 7] = ["?", "▁the", "▁red", "▁fox", "▁owl", "▁ran", "▁sat"];

/// A token for each word with the space before it, and what `extra` sets.
fn tokenizer(words: &[&str], extra: Value) -> Vec<u8> {
    let vocab: serde_json::Map<_, _> =
        words.iter().zip(0..).map(|(word, id)| (word.to_string(), json!(id))).collect();
    let spaces = json!({"type": "Metaspace", "replacement": "▁", "prepend_scheme": "first"});
    let mut file = json!({
        "version": "1.0",
        "pre_tokenizer": spaces,
        "decoder": spaces,
        "model": {"type": "WordLevel", "vocab": vocab, "unk_token": "?"},
    });
    file.as_object_mut().unwrap().extend(extra.as_object().unwrap().clone());
    file.to_string().into_bytes()
}

fn sandbox() -> Sandbox {
    let sandbox =
        Sandbox::with(&[("a", b"the red fox ran"), ("b", b"the red owl sat the red fox")]);
    sandbox.write("words.json", tokenizer(&WORDS, json!({})));
    sandbox.write("other.json", tokenizer(&WORDS[..4], json!({})));
    sandbox.ok("build a b -o idx --tokenizer words.json");
    sandbox
}

#[test]
fn patterns_and_answers_are_text_unless_ids_are_asked_for() {
    let sandbox = sandbox();
    assert_eq!(sandbox.ok("count idx 'red fox'"), "2\n");
    assert_eq!(sandbox.ok("count idx '2 3' --ids"), "2\n");
    assert_eq!(sandbox.ok("count idx 'the red sat' --mismatches 1"), "3\n");
    assert_eq!(sandbox.ok("next idx red"), " fox\t2\n owl\t1\n");
    assert_eq!(sandbox.ok("next idx 2 --ids"), "3\t2\n4\t1\n");
    assert_eq!(sandbox.ok("locate idx owl --context 1"), "b\t2\t3\t red\t owl\t sat\n");
    assert_eq!(sandbox.json("extract idx a 1 3")[0]["text"], " red fox");
    assert_eq!(sandbox.ok("extract idx a --ids"), "1 2 3 5");
    assert_eq!(sandbox.ok("docs idx owl fox"), "b\t1\t1\n");
    sandbox.write("query", "ran the red owl ran");
    assert_eq!(sandbox.ok("match idx query --min-len 2"), "query\t1\t4\t1\tb\t0\n");
    assert_eq!(sandbox.ok("match idx query --min-len 2 --summary"), "query\t5\t3\t3\n");
    assert_eq!(sandbox.ok("count idx -f query --whole-file a"), "0\n1\n");
    sandbox.refuses("count idx $'\\xff'", &["UTF-8"]);
    sandbox.refuses("count idx the --both-strands", &["no strands"]);
}

#[test]
fn the_tokenizer_stays_with_the_index() {
    let sandbox = sandbox();
    sandbox.write("c", "red fox");
    sandbox.write("d.bin", u16_file(&[2, 3]));
    sandbox.refuses("add idx c --tokenizer other.json", &["other.json", "another tokenizer"]);
    sandbox.ok("add idx c");
    sandbox.ok("add idx d.bin --format u16 --tokenizer words.json");
    sandbox.ok("remove idx a");
    sandbox.ok("compact idx");
    assert_eq!(sandbox.ok("count idx 'red fox'"), "3\n");
    sandbox.ok("verify idx");

    sandbox.ok("build c -o same --tokenizer words.json");
    sandbox.ok("build c -o different --tokenizer other.json");
    sandbox.refuses("join idx different -o joined", &["tokenizer"]);
    sandbox.ok("join idx same -o joined");
    assert_eq!(sandbox.ok("count joined 'red fox'"), "4\n");

    sandbox.ok("build d.bin -o bare --format u16");
    sandbox.refuses("add bare c --tokenizer words.json", &["without a tokenizer"]);
}

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-2/tokenized");

#[test]
fn a_stored_index_has_its_tokenizer_and_kept_fields() {
    let sandbox = Sandbox::with(&[]);
    sandbox.ok(&format!("verify '{STORED}'"));
    assert_eq!(sandbox.ok(&format!("next '{STORED}' red")), " fox\t1\n owl\t1\n");
    let hits = sandbox.json(&format!("locate '{STORED}' red"));
    assert_eq!(hits[0]["kept"], json!({"url": "a/b", "year": 1999}));
    assert_eq!(hits[1]["kept"], json!({"url": "c", "year": null}));
}

#[test]
#[ignore = "rewrites a fixture, when tests/fixtures/renew runs it"]
fn renew() {
    assert!(std::env::var_os("RENEW_FIXTURES").is_some(), "run tests/fixtures/renew for this");
    let (sandbox, _) = (sandbox(), std::fs::remove_dir_all(STORED));
    let first = json!({"text": "the red fox ran", "url": "a/b", "year": 1999});
    sandbox.write("in.jsonl", format!("{first}\n{}\n", json!({"text": "red owl", "url": "c"})));
    let options = "--tokenizer words.json --keep url --keep year --block-size 512";
    sandbox.ok(&format!("build in.jsonl -o '{STORED}' {options}"));
}

#[test]
fn a_long_document_has_the_ids_that_it_would_have_whole() {
    let (sandbox, mut random) = (sandbox(), fastrand::Rng::with_seed(1));
    let ids: Vec<u16> = (0..30_000).map(|_| random.u16(1..7)).collect();
    let text: String = ids.iter().map(|&id| WORDS[usize::from(id)].replace('▁', " ")).collect();
    sandbox.write("long", text);
    sandbox.ok("build long a -o long.idx --tokenizer words.json --threads 2");
    assert!(sandbox.bytes("extract long.idx long --raw") == u16_file(&ids));
    assert_eq!(sandbox.ok("match long.idx long --min-len 9"), "long\t0\t30000\t1\tlong\t0\n");
}

#[test]
fn nothing_is_changed_in_silence() {
    let sandbox = sandbox();
    let truncation = json!({"max_length": 2, "strategy": "LongestFirst", "stride": 0});
    sandbox.write("short.json", tokenizer(&WORDS, json!({"truncation": truncation})));
    sandbox.write("latin", b"the r\xe9d fox ran");
    let warnings = stderr(&sandbox.run("build latin -o short --tokenizer short.json"));
    assert!(warnings.contains("truncation") && warnings.contains("U+FFFD"), "{warnings}");
    assert_eq!(sandbox.ok("extract short latin --ids"), "1 0 3 5");

    sandbox.write("ids.bin", u16_file(&[1, 7]));
    sandbox.refuses("build ids.bin --format u16 -o x --tokenizer words.json", &["ids.bin", "id 7"]);
    sandbox.refuses("build a -o x --tokenizer b", &["b: it is no tokenizer.json"]);
    sandbox.refuses("build a -o x --tokenizer missing.json", &["missing.json"]);
    sandbox.refuses("build a -o x --tokenizer words.json --ignore-case", &["--ignore-case"]);
    assert!(!sandbox.path("x").exists());
}
