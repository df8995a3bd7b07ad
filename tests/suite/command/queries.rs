//! What `count`, `locate`, `match`, `extract` and `lce` answer.

use serde_json::json;

use super::sandbox::{Sandbox, random_text, starts, u16_file};

fn animals() -> Sandbox {
    Sandbox::indexed(&[("a.txt", b"the cat sat on the mat"), ("b.txt", b"a cat sat on a dog")], "")
}

#[test]
fn overlapping_occurrences_count() {
    let sandbox = Sandbox::indexed(&[("t", b"TATATAT")], "");
    assert_eq!(sandbox.ok("count idx TAT A G"), "3\n3\n0\n");
    assert_eq!(sandbox.ok("locate idx TAT"), "t\t0\t3\nt\t2\t5\nt\t4\t7\n");
}

#[test]
fn no_byte_is_reserved() {
    let sandbox = Sandbox::indexed(&[("t", b"\x00\xff\x00\xff\x00")], "--format raw");
    assert_eq!(sandbox.ok("count idx --hex 00 FF00 'ff 00' 0xff00"), "3\n2\n2\n2\n");
    assert_eq!(sandbox.bytes("extract idx t"), b"\x00\xff\x00\xff\x00");
    assert_eq!(sandbox.ok("count idx $'\\xff'"), "2\n");
}

#[test]
fn no_match_crosses_a_border_even_when_every_byte_occurs() {
    let all: Vec<u8> = (0..=255).collect();
    let sandbox = Sandbox::indexed(&[("a", b"red"), ("b", b"fox"), ("c", &all)], "--format raw");
    sandbox.write("p", all.iter().map(|byte| format!("64{byte:02x}66\n")).collect::<String>());
    let counts: String = all.iter().map(|&byte| if byte == b'e' { "1\n" } else { "0\n" }).collect();
    assert_eq!(sandbox.ok("count idx --hex -f p"), counts, "only the `def` inside c");
    assert_eq!(sandbox.ok("count idx df"), "0\n");
}

#[test]
fn only_searches_that_find_nothing_exit_with_one() {
    let sandbox = animals();
    sandbox.write("q", "zebra");
    for (arguments, code) in [
        ("locate idx zebra", 1),
        ("locate idx zebra --lines", 1),
        ("locate idx zebra cat", 0),
        ("match idx q --min-len 3", 1),
        ("count idx zebra", 0),
    ] {
        let output = sandbox.run(arguments);
        assert_eq!((output.status.code(), output.stderr.len()), (Some(code), 0), "{arguments}");
    }
}

#[test]
fn several_patterns_add_their_number_or_name() {
    let sandbox = animals();
    assert_eq!(sandbox.ok("locate idx dog mat"), "b.txt\t15\t18\t1\na.txt\t19\t22\t2\n");
    sandbox.write("p.fa", ">first of two\nd\nog\n>second\nmat\n");
    assert_eq!(sandbox.ok("locate idx -f p.fa"), "b.txt\t15\t18\tfirst\na.txt\t19\t22\tsecond\n");
    assert_eq!(sandbox.ok("locate idx -f - <<< dog"), "b.txt\t15\t18\n");
}

#[test]
fn patterns_come_from_arguments_files_and_passages() {
    let sandbox = Sandbox::indexed(&[("t", "one\ntwo\none -x café".as_bytes())], "");
    sandbox.write("lines", "one\r\ntwo\r\n");
    sandbox.write("whole", "one\n");
    sandbox.write("latin", b"caf\xe9\n");
    assert_eq!(sandbox.ok("count idx o -f lines --whole-file whole --at t:4-6"), "3\n2\n1\n1\n1\n");
    assert_eq!(sandbox.ok("count idx --whole-file - < whole"), "1\n");
    assert_eq!(sandbox.ok("count idx -f latin --encoding latin1"), "1\n");
    assert_eq!(sandbox.ok("count idx -- -x"), "1\n");
    assert_eq!(sandbox.ok("locate idx --at t:8-11"), "t\t0\t3\nt\t8\t11\n");
}

#[test]
fn batches_agree_with_brute_force_in_order_for_any_threads_and_strategy() {
    let text = random_text(1, 20_000, b"abc");
    let sandbox = Sandbox::indexed(&[("t", &text)], "--block-size 512");
    let patterns: Vec<&[u8]> = (0..400).map(|n| &text[n * 31..][..4 + n % 40]).collect();
    sandbox.write("p", patterns.join(&b'\n'));
    let (mut counts, mut hits) = (String::new(), String::new());
    for (number, pattern) in (1..).zip(&patterns) {
        counts += &format!("{}\n", starts(&text, pattern).count());
        let line = |start| format!("t\t{start}\t{}\t{number}\n", start + pattern.len());
        hits.extend(starts(&text, pattern).map(line));
    }
    for options in ["--threads 1", "--threads 3 --strategy descend", "--threads 7 --strategy jump"]
    {
        assert_eq!(sandbox.ok(&format!("count idx -f p {options}")), counts);
        assert_eq!(sandbox.ok(&format!("locate idx -f p {options}")), hits);
    }
    assert_eq!(sandbox.ok("count idx -f p --direct-io --memory 32M"), counts);
}

#[test]
fn limit_gives_that_many_true_hits_cheaply_and_unsorted_gives_all() {
    let sandbox = Sandbox::indexed(&[("t", &random_text(2, 400_000, b"abcd"))], "--block-size 512");
    let (all, unsorted) = (sandbox.ok("locate idx abc"), sandbox.ok("locate idx abc --unsorted"));
    fn sorted(lines: &str) -> Vec<&str> {
        let mut lines: Vec<_> = lines.lines().collect();
        lines.sort_unstable();
        lines
    }
    assert_eq!(sorted(&all), sorted(&unsorted));
    let few = sandbox.ok("locate idx abc --limit 5");
    assert_eq!(few.lines().filter(|line| all.lines().any(|hit| hit == *line)).count(), 5);
    assert_eq!(few.lines().count(), 5);
    let reads = |arguments| sandbox.io_stats(arguments)["blocks_read"].as_u64().unwrap();
    assert!(2 * reads("locate idx abc --limit 5") < reads("locate idx abc"));
}

#[test]
fn both_strands_print_bed6_in_forward_coordinates() {
    let sandbox = Sandbox::indexed(&[("g.fa", b">s\nAACGGTTTTT\n>u\nGAATTCaccGTacgg\n")], "");
    assert_eq!(
        sandbox.ok("locate idx CCGT --both-strands"),
        "s\t1\t5\t1\t0\t-\nu\t7\t11\t1\t0\t+\nu\t11\t15\t1\t0\t-\n"
    );
    sandbox.write("p.fa", ">EcoRI\ngaattc\n");
    assert_eq!(
        sandbox.ok("locate idx -f p.fa --both-strands"),
        "u\t0\t6\tEcoRI\t0\t+\nu\t0\t6\tEcoRI\t0\t-\n"
    );
    assert_eq!(sandbox.ok("count idx CCGT GAATTC --at s:1-5 --both-strands"), "3\n2\n3\n");
    assert_eq!(sandbox.ok("locate idx CCGT --both-strands --limit 2").lines().count(), 2);
    assert_eq!(sandbox.json("locate idx CCGT --both-strands")[0]["strand"], "-");
}

#[test]
fn the_reverse_strand_of_rna_is_rna() {
    let sandbox = Sandbox::indexed(&[("r.fa", b">r\nGGUUCC\n")], "");
    assert_eq!(sandbox.ok("locate idx GAAC --both-strands"), "r\t1\t5\t1\t0\t-\n");
}

#[test]
fn tokens_are_decimal_ids_and_never_split() {
    let file = u16_file(&[256, 1, 7, 9, 256, 1]);
    let sandbox = Sandbox::indexed(&[("t", &file)], "--format u16");
    assert_eq!(sandbox.ok("count idx 257 '256 1' 256,1 '1, 7'"), "0\n2\n2\n1\n");
    assert_eq!(sandbox.ok("locate idx 7 --context 2"), "t\t2\t3\t256 1\t7\t9 256\n");
    assert_eq!(sandbox.json("locate idx 7 --context 2")[0]["before"], json!([256, 1]));
    assert_eq!(sandbox.ok("extract idx t 1 4"), "1 7 9");
    assert_eq!(sandbox.bytes("extract idx t --raw"), file);
    sandbox.write("q", u16_file(&[1, 7, 9]));
    assert_eq!(sandbox.ok("count idx --whole-file q"), "1\n");
    assert_eq!(sandbox.ok("match idx q --min-len 2"), "q\t0\t3\t1\tt\t1\n");
}

#[test]
fn match_prints_maximal_spans_of_each_query() {
    let sandbox = animals();
    sandbox.write("q.txt", "my cat sat on a rug, on the mat");
    assert_eq!(
        sandbox.ok("match idx q.txt --min-len 8"),
        "q.txt\t2\t16\t1\tb.txt\t1\nq.txt\t20\t31\t1\ta.txt\t11\n"
    );
    sandbox
        .write("q.jsonl", "{\"id\":\"x\",\"q\":\"?cat sat?\"}\n{\"id\":\"y\",\"q\":\"a dog\"}\n");
    let found = sandbox.json("match idx q.jsonl --field q --min-len 5 --threads 2");
    assert_eq!((&found[0]["query"], &found[0]["count"]), (&json!("x"), &json!(2)));
    let last = json!({"query": "y", "start": 0, "end": 5, "count": 1,
        "name": "b.txt", "document": 1, "offset": 13});
    assert_eq!(found[1..], [last]);
}

#[test]
fn extract_adds_nothing_and_lce_stops_at_the_end_of_a_document() {
    let sandbox = animals();
    assert_eq!(sandbox.ok("extract idx a.txt"), "the cat sat on the mat");
    assert_eq!(sandbox.ok("extract idx '#1' 2 5"), "cat");
    assert_eq!(sandbox.ok("extract idx a.txt 22 22"), "");
    let passage = json!({"name": "b.txt", "document": 1, "start": 2, "end": 5, "text": "cat"});
    assert_eq!(sandbox.json("extract idx b.txt 2 5"), [passage]);
    assert_eq!(sandbox.ok("lce idx a.txt:4 b.txt:2"), "11\n");
    assert_eq!(sandbox.json("lce idx a.txt:4 a.txt:4"), [json!({"lce": 18})]);
}

#[test]
fn match_names_several_places_on_both_strands() {
    let sandbox = Sandbox::indexed(&[("f", b"GGAACGG"), ("r", b"CGTTC")], "");
    sandbox.write("q", "GAACG");
    assert_eq!(sandbox.ok("match idx q --min-len 5 --places 9"), "q\t0\t5\t1\tf\t1\n");
    let both = "match idx q --min-len 5 --both-strands --places 9";
    assert_eq!(sandbox.ok(both), "q\t0\t5\t2\tf\t1\t+\nq\t0\t5\t2\tr\t0\t-\n");
    assert!(sandbox.ok(&format!("{both} --json")).ends_with("\"offset\":0,\"strand\":\"-\"}\n"));
}
