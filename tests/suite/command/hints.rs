//! Patterns and places that are written in a way that cannot work, and what the command says.

use super::sandbox::{Sandbox, stderr, u16_file};

/// Asserts the output and status of a search, and returns its messages.
#[track_caller]
fn messages(sandbox: &Sandbox, arguments: &str, results: &str, status: i32) -> String {
    let output = sandbox.run(arguments);
    assert_eq!(String::from_utf8_lossy(&output.stdout), results, "{arguments}");
    assert_eq!(output.status.code(), Some(status), "{arguments}");
    stderr(&output)
}

#[test]
fn a_pattern_that_is_not_plain_dna_gets_a_hint() {
    let sandbox = Sandbox::indexed(&[("g.fa", b">a\nACGTAC\nGGTCATYACGT\n")], "");
    sandbox.write("primers.fa", ">p\nACGTAC\n");
    for (pattern, word) in [
        ("ACRTAC", "'R'"),
        ("acytac", "'y'"),
        ("$'ACGTAC\\tfwd'", "tab"),
        ("'ACG TAC'", "space"),
        ("\"5'-ACGTAC-3'\"", "'5'"),
        ("ACGUAC", "with U"),
        ("primers.fa", "-f"),
    ] {
        assert!(messages(&sandbox, &format!("count idx {pattern}"), "0\n", 0).contains(word));
        assert!(messages(&sandbox, &format!("locate idx {pattern}"), "", 1).contains(word));
    }
    assert_eq!(messages(&sandbox, "count idx TTTT ATYA", "0\n1\n", 0), "");

    sandbox.write("many", "ACRT\n".repeat(100));
    let told = messages(&sandbox, "count idx -f many", &"0\n".repeat(100), 0);
    assert!(told.lines().count() == 6 && told.contains("95 further"), "{told}");
}

#[test]
fn prose_gets_no_hint_about_bases() {
    let sandbox = Sandbox::indexed(&[("t", b"a cat at a gate")], "--ignore-case");
    assert_eq!(messages(&sandbox, "count idx 'A TAG\tR'", "0\n", 0), "");
}

#[test]
fn a_token_that_is_too_wide_gets_a_hint() {
    let sandbox = Sandbox::indexed(&[("t.u16", &u16_file(&[4464, 1, 2]))], "");
    assert!(messages(&sandbox, "count idx 70000", "0\n", 0).contains("too wide"));
    assert_eq!(messages(&sandbox, "count idx '2 1'", "0\n", 0), "");
}

#[test]
fn both_strands_are_found_in_rna_beside_dna_and_doubted_in_protein() {
    let sandbox = Sandbox::indexed(&[("r.fa", b">r\nAAGGCUU\n")], "");
    sandbox.write("d.fa", ">d\nT\n");
    sandbox.ok("add idx d.fa");
    assert_eq!(messages(&sandbox, "count idx AGCC --both-strands", "1\n", 0), "");
    sandbox.write("p", "AGCC \n");
    sandbox.refuses("count idx -f p --both-strands", &["p: line 1", "take the space out"]);

    let sandbox = Sandbox::indexed(&[("p.fa", b">p\nMKVLAAGDTWCHK\n")], "");
    let told = stderr(&sandbox.run("locate idx MDGW --both-strands"));
    assert!(told.contains("no DNA or RNA") && told.contains("--both-strands"), "{told}");
}

#[test]
fn spans_read_the_same_everywhere() {
    let sequence = "ACGT".repeat(500) + "GG";
    let records = format!(">s1\n{sequence}\n>s1:0-2\nTT\n");
    let sandbox = Sandbox::indexed(&[("g.fa", records.as_bytes())], "");
    assert_eq!(sandbox.ok("extract idx s1:1-5"), "CGTA");
    assert_eq!(sandbox.ok("extract idx s1:1,999-2,002"), "TGG");
    assert_eq!(sandbox.ok("extract idx s1 1,999 2,002"), "TGG");
    assert_eq!(sandbox.ok("extract idx s1:0-2"), "TT", "a document's own name comes first");
    assert_eq!(sandbox.ok("count idx --at s1:1,000-2,000"), "251\n");
    sandbox.refuses("count idx --at s1:1,0-20", &["NAME:START-END"]);
    sandbox.refuses("extract idx s1:5-3000", &["out of range"]);
}
