//! Fields that are kept with their records.

use serde_json::json;

use super::sandbox::Sandbox;

#[test]
fn kept_fields_come_back_with_hits() {
    let records = br#"{"url": "u\tv", "text": "red fox", "meta": {"n": 7, "tags": ["a]", {}]}}
{"text": "red owl", "meta": {"n": NaN}}
"#;
    let sandbox =
        Sandbox::indexed(&[("a.jsonl", records)], "--keep url --keep meta.n --keep meta.tags");
    let columns = "a.jsonl:1\t0\t3\tu\\tv\t7\t[\"a]\", {}]\na.jsonl:2\t0\t3\t\tNaN\t\n";
    assert_eq!(sandbox.ok("locate idx red"), columns);
    let kept = json!({"url": "u\tv", "meta.n": 7, "meta.tags": ["a]", {}]});
    assert_eq!(sandbox.json("docs idx fox")[0]["kept"], kept);
    assert_eq!(sandbox.json("locate idx owl")[0]["kept"]["url"], json!(null));
    assert_eq!(sandbox.ok("count idx NaN"), "0\n");

    sandbox.ok("build a.jsonl -o plain");
    assert!(sandbox.json("info plain")[0]["structures"].get("kept").is_none());
    sandbox.refuses("build a.jsonl -o x --keep link", &["link"]);
    sandbox.refuses("build a.jsonl -o x --keep 'meta.*'", &["--keep", "*"]);
    sandbox.refuses("match idx a.jsonl --min-len 3 --keep url", &["--keep"]);
    sandbox
        .write("long.jsonl", format!("{{\"text\": \"a\", \"url\": \"{}\"}}\n", "u".repeat(70_000)));
    sandbox.refuses("build long.jsonl -o x --keep url", &["long.jsonl", "line 1", "limit"]);
}

#[test]
fn kept_fields_stay_with_their_documents() {
    let record =
        |number| format!("{{\"id\": \"r{number}\", \"text\": \"x\", \"url\": \"u{number}\"}}\n");
    let sandbox = Sandbox::with(&[("c.csv", b"id,text,url\nr90,x,\"u90\"\n")]);
    sandbox.write("a.jsonl", (0..40).map(record).collect::<String>());
    sandbox.write("b.jsonl", (40..90).map(record).collect::<String>());
    sandbox.ok("build a.jsonl -o without --block-size 512");
    sandbox.ok("build b.jsonl -o with --block-size 512 --keep url");
    sandbox.ok("add with c.csv --keep url");
    sandbox.ok("join without with -o idx");
    sandbox.ok("remove idx r50");
    let line = |number| match number {
        ..40 => format!("r{number}\t1\n"),
        _ => format!("r{number}\t1\tu{number}\n"),
    };
    let expected: String = (0..=90).filter(|&number| number != 50).map(line).collect();
    assert_eq!(sandbox.ok("docs idx x"), expected);
    sandbox.ok("compact idx");
    assert_eq!(sandbox.ok("docs idx x"), expected);
    sandbox.ok("verify idx");
    sandbox.ok("dedup idx --min-len 9 -o out.jsonl");
    let written = std::fs::read_to_string(sandbox.path("out.jsonl")).unwrap();
    assert!(written.ends_with("{\"id\":\"r90\",\"url\":\"u90\",\"text\":\"x\"}\n"), "{written}");
}
