//! `next`, `docs`, near matches, samples, summaries and regions, as the command prints them.

use serde_json::json;

use super::sandbox::{Sandbox, stderr};

fn prose() -> Sandbox {
    Sandbox::indexed(
        &[("a", b"the cat\tthe cow, the hen"), ("b", b"a hen and the"), ("c", b"cat")],
        "",
    )
}

fn genome() -> Sandbox {
    Sandbox::indexed(&[("g.fa", b">one\nCCGATTACAgg\n>two\nTGTAGTCNNN\n")], "")
}

#[test]
fn next_prints_the_most_frequent_first() {
    let sandbox = prose();
    assert_eq!(sandbox.ok("next idx 'the '"), "c\t2\nh\t1\n");
    assert_eq!(sandbox.ok("next idx 'the ' cat --top 1"), "c\t2\t1\n\\t\t1\t2\n");
    let next = json!([{"symbol": " ", "id": 32, "count": 3}]);
    let expected = json!({"pattern": 1, "suffix_length": 4, "total": 1, "ends": 1, "next": [
        {"symbol": " ", "id": 32, "count": 1}
    ]});
    assert_eq!(sandbox.json("next idx 'and the' --backoff"), [expected]);
    assert_eq!(sandbox.json("next idx the")[0]["next"], next);
    assert_eq!(sandbox.run("next idx dog").status.code(), Some(1));
    sandbox.refuses("next idx ''", &["empty"]);
}

#[test]
fn docs_prints_a_count_for_each_pattern() {
    let sandbox = prose();
    assert_eq!(sandbox.ok("docs idx the hen"), "a\t3\t1\nb\t1\t1\n");
    assert_eq!(sandbox.ok("docs idx the hen --within 4"), "a\t3\t1\n");
    assert_eq!(sandbox.ok("docs idx cat and --any"), "a\t1\t0\nb\t0\t1\nc\t1\t0\n");
    let expected = json!({"name": "a", "document": 0, "counts": [1]});
    assert_eq!(sandbox.json("docs idx cat --limit 1"), [expected]);
    assert_eq!(sandbox.run("docs idx cat and").status.code(), Some(1));
    assert_eq!(genome().ok("docs idx GATT GTC --by-file"), "g.fa\t1\t1\n");
}

#[test]
fn near_hits_tell_their_mismatches_and_lead_to_their_sequences() {
    let sandbox = genome();
    let primer = "idx GATTACA --both-strands --mismatches 1";
    let hits = sandbox.ok(&format!("locate {primer}"));
    assert_eq!(hits, "one\t2\t9\t1\t0\t+\t0\ntwo\t0\t7\t1\t0\t-\t1\n");
    assert_eq!(sandbox.json(&format!("locate {primer}"))[1]["mismatches"], 1);
    assert_eq!(sandbox.ok("count idx GAYTACA --iupac --both-strands"), "2\n");
    assert!(stderr(&sandbox.run("count idx GAYTACA")).contains("--iupac"));
    sandbox.refuses("count idx NNN --iupac", &["pattern 1", "nothing but N"]);

    sandbox.write("hits.bed", format!("track name=x\n# a comment\n{hits}#0\t8\t11\n"));
    let fasta = ">one:2-9\nGATTACA\n>two:0-7(-)\nGACTACA\n>one:8-11\nAgg\n";
    assert_eq!(sandbox.ok("extract idx --bed - < hits.bed"), fasta);
    assert_eq!(sandbox.json("extract idx --bed hits.bed")[1]["text"], "GACTACA");
    for (line, cause) in [("three\t0\t1", "three"), ("one\t0\t99", "range"), ("one\t0", "START")] {
        sandbox.write("bad.bed", format!("#\n{line}\n"));
        sandbox.refuses("extract idx --bed bad.bed", &["bad.bed: line 2", cause]);
    }
}

#[test]
fn a_sample_of_prose_is_extracted_as_json() {
    let sandbox = prose();
    let sample = sandbox.ok("locate idx the --sample 2 --seed 7");
    assert_eq!(sample, sandbox.ok("locate idx the --sample 2 --seed 7"));
    sandbox.write("sample.bed", sample);
    let regions = sandbox.ok("extract idx --bed sample.bed");
    assert_eq!(regions.lines().filter(|line| line.ends_with("\"text\":\"the\"}")).count(), 2);
}

#[test]
fn a_summary_has_a_line_for_every_query_and_a_total() {
    let sandbox = prose();
    sandbox.write(
        "q.jsonl",
        "{\"id\":\"x\",\"text\":\"the hen and I\"}\n{\"id\":\"y\",\"text\":\"dog\"}\n",
    );
    let output = sandbox.run("match idx q.jsonl --min-len 5 --summary");
    assert_eq!(output.stdout, b"x\t13\t12\t9\ny\t3\t0\t0\n");
    assert!(stderr(&output).contains("1 of 2 (50.00%) queries"), "{}", stderr(&output));
    let expected = json!({"query": "y", "length": 3, "covered": 0, "longest": 0});
    assert_eq!(sandbox.json("match idx q.jsonl --min-len 5 --summary")[1], expected);
}
