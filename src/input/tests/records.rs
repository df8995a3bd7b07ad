//! FASTA, FASTQ, JSON Lines and files of patterns.

use super::*;

#[test]
fn fasta_keeps_residues_and_drops_layout() {
    assert_eq!(auto("a.fa", ">s\r\nGA\r\nTC"), clean(&[("s", "GATC")]));
    assert_eq!(
        auto("a.FASTA", "; old\n\n> a first\nAC NN\t\n# note\n\ngt*-\n>e\n>\nRYK\n"),
        clean(&[("a", "ACNNgt*-"), ("e", ""), ("a.FASTA:9", "RYK")])
    );
    assert_warned(auto("empty.fa", "\n"), &[], "hold no record: 1");
    assert_refused(auto("a.fa", "ACGT\n"), "a.fa: line 1: a FASTA record starts with '>', not 'A'");
    assert_refused(auto("a.fa", ">a\rAC\rGT>b\rAC"), "line 3: '>' cannot be part of a sequence");
    assert_refused(auto("a.fa", format!(">{}\nA", "x".repeat(16_385))), "limit of 16384 bytes");
}

#[test]
fn fastq_counts_qualities_to_find_the_next_read() {
    let reads = "@a x\nAC\nGT\n+a x\n@I\n+I\n\n@e\n\n+\n\n@b\nN\n+\n@";
    assert_eq!(auto("a.fq", reads), clean(&[("a", "ACGT"), ("e", ""), ("b", "N")]));
    for (bad, cause) in [
        ("@a\nACGT\n", "line 1: the record is cut off"),
        ("@a\nACGT\n+\nIII", "4 residues but 3 qualities before the file ends"),
        ("@a\nACGT\n+\nIII\n@b\nA\n+\nI\n", "4 residues but 3 qualities"),
        ("@a\nAC\n+\n@next\nAC\n+\nII\n", "more qualities or none at all"),
        ("@a\nACGT\n+\nIIIII\n", "4 residues but 5 qualities"),
        ("@a\nACGT\n+\nII I\n", "line 4: byte 0x20 is not a quality"),
        ("@a\nACGT\n+b\nIIII\n", "line 3: the name after '+'"),
        (">a\nACGT\n", "pass --format fasta"),
    ] {
        assert_refused(auto("a.fastq", bad), cause);
    }
}

#[test]
fn json_lines_give_one_field_and_a_name() {
    let lines = r#"{"text":"a\n\"\u00e9\ud83d\ude00","id":"x\ty"}

        { "n": [1, -2.5e3, {"text": null}, NaN], "id": 17, "text": "" }
        {"id":null,"te\u0078t":"é"}"#;
    let expected = [("x\ty", "a\n\"é😀"), ("17", ""), ("a.ndjson:4", "é")];
    assert_eq!(auto("a.ndjson", lines), clean(&expected));

    let nested = r#"{"turns":[{"said":"hi"},{"said":"bye"}],"a.b":"dotted","id":"i"}"#;
    for (field, text) in [("turns.1.said", "bye"), ("a.b", "dotted"), ("id", "i")] {
        let (found, _) = read("a.json", nested, &with(|it| it.field = Some(field.into()))).unwrap();
        assert_eq!(found[0].1, text.into());
    }
    assert_warned(
        auto("a.jsonl", r#"{"text":"a\ud83d b\udc00\ud83d\u0041"}"#),
        &[("a.jsonl:1", "a\u{FFFD} b\u{FFFD}\u{FFFD}A")],
        "U+FFFD: 3 (first: a.jsonl, line 1)",
    );
}

#[test]
fn bad_json_is_refused_with_its_line_and_cause() {
    let deep = format!(r#"{{"a":{}"#, "[".repeat(100_000));
    for (bad, cause) in [
        (r#"{"url":"u","meta":{"x":1}}"#, r#"no field "text"; the fields are: url, meta"#),
        (r#"{"text":7}"#, "is a number, not a string"),
        (r#"{"text":"a","text":"b"}"#, "appears twice"),
        (r#"{"text":"a"#, "the line ends where the end of a string should be"),
        (r#"{"text":"a\x"}"#, "no known escape"),
        (r#"{"text":"a"},"#, "the end of the line expected, not ','"),
        (r#"{"text":"a",}"#, "a key in double quotes expected"),
        (r#"{"ok":True,"text":"a"}"#, "True is not a value"),
        (r#"[{"text":"a"}]"#, "a JSON array"),
        (&deep, "deeper than the limit of 512"),
    ] {
        let outcome = auto("a.jsonl", format!("{{\"text\":\"\"}}\n{bad}\n"));
        assert_refused(outcome.clone(), "a.jsonl: line 2: ");
        assert_refused(outcome, cause);
    }
}

#[test]
fn json_strings_agree_with_another_parser() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut character = |_| if rng.bool() { rng.char('\0'..'\u{80}') } else { rng.char(..) };
        let text: String = (0..60).map(&mut character).collect();
        let escaped: String = text.encode_utf16().map(|unit| format!("\\u{unit:04x}")).collect();
        let first = serde_json::json!({ "a": [text, { &text: 0.5 }], "id": 1, "text": text });
        let lines = format!("{first}\n{{\"id\":2,\"text\":\"{escaped}\"}}");
        assert_eq!(auto("a.jsonl", lines), clean(&[("1", &text), ("2", &text)]));
    }
}

#[test]
fn skipping_drops_only_the_bad_records() {
    let options = with(|it| it.skip_bad = true);
    let fasta = ">a\nAC\n>bad\nGG\nG1G\nGG\n>b\nT\n";
    let fastq = "@a\nAC\n+\nII\n@bad\nGGG\n+\nI\n@b long title\nT\n+\nI\n";
    let jsonl = "{\"id\":\"a\",\"text\":\"AC\"}\n{\"text\":\"GG\n{\"text\":\"T\",\"id\":\"b\"}";
    for (name, bytes, report) in [
        ("a.fa", fasta, "skipped lines 3-6 of a.fa: line 5"),
        ("a.fq", fastq, "skipped lines 5-8 of a.fq: line 5"),
        ("a.jsonl", jsonl, "skipped a.jsonl: line 2"),
    ] {
        assert_warned(read(name, bytes, &options), &[("a", "AC"), ("b", "T")], report);
    }
    let many = read("a.jsonl", "{}\n".repeat(250) + "{\"text\":\"\"}", &options);
    assert_warned(many, &[("a.jsonl:251", "")], "skipped: 250, the first 100 listed");
}

#[test]
fn content_decides_only_when_it_is_plain() {
    let one = [("s", "GATC")];
    assert_eq!(auto("genome.txt", ">s\nGATC\n"), clean(&one));
    assert_eq!(auto("reads", "@s\nGATC\n+\nIIII\n"), clean(&one));
    assert_eq!(auto("c4.json", r#"{"id":"s","text":"GATC"}"#), clean(&one));
    assert_refused(auto("a.json", "{\"body\":\"x\"}\n{\"body\":\"y\"}"), "the fields are: body");
    assert_refused(
        auto("a.txt", ">s\nGATC\n\n\nA\nA\nA\n1"),
        "if this is not fasta, pass --format text",
    );
    for text in ["> Are you there?\nYes\n", ">a\n", "@echo off\nDIR\n", "{ print $1 }\n"] {
        assert_eq!(auto("note.txt", text), clean(&[("note.txt", text)]));
    }
    for (text, flag) in
        [("{\"text\":\"a\"}\n", "--format jsonl"), (">p\nmkvlaag\n", "--format fasta")]
    {
        assert_warned(auto("note.txt", text), &[("note.txt", text)], flag);
    }
    assert_eq!(auto("p.pep", ">p\nmkvlaag\n"), clean(&[("p", "mkvlaag")]));
    assert_eq!(auto("a.jl", "f(x) = 1"), clean(&[("a.jl", "f(x) = 1")]));
    assert_refused(auto("a.jsonl", "version https://git-lfs.github.com/spec/v1\n"), "Git LFS");
    for text in ["{\n  \"text\": \"a\"\n}\n", "[{\"text\":\"a\"}]", "{\"ui\":{\"text\":\"a\"}}\n"] {
        assert_warned(auto("a.json", text), &[("a.json", text)], "read as plain text");
    }
}

#[test]
fn patterns_are_lines_unless_they_are_sequences() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let patterns = |bytes: &str| {
        std::fs::write(&file, bytes).unwrap();
        let found = Patterns::open(&file, &InputOptions::default()).unwrap().map(Result::unwrap);
        let joined = found.map(|(name, text)| [name.unwrap_or_default(), text].join(&b'='));
        joined.map(|bytes| String::from_utf8(bytes).unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(patterns("\u{FEFF}a b\r\n\r\n c \r>= 0"), ["=a b", "= c ", "=>= 0"]);
    assert_eq!(patterns(">=\nNULL\n"), ["=>=", "=NULL"]);
    assert_eq!(patterns("a\0\n\0b\0"), ["=a", "=b"]);
    assert_eq!(patterns(">= 0\nx += 1\n"), ["=>= 0", "=x += 1"]);
    assert_eq!(patterns(">f\nGTGYCAGC\nMGCC\n>r\nacgt\n"), ["f=GTGYCAGCMGCC", "r=acgt"]);

    assert_eq!(patterns("a\nb \n\t\n"), ["=a", "=b ", "=\t"]);
    let mut spaced = Patterns::open(&file, &InputOptions::default()).unwrap();
    spaced.by_ref().for_each(drop);
    assert!(spaced.warnings()[0].contains("a space or a tab, which is searched for too: 2"));
}

#[test]
fn mangled_files_never_panic_or_hang() {
    let mut rng = fastrand::Rng::with_seed(2);
    let samples = [
        ("a.fa", &b">a b\nACGT\r\n;c\n>d\nAC GT\n"[..]),
        ("a.fq", b"@a\nAC\nG\n+a\n@I\nI\n@b\nA\n+\nI\n"),
        (
            "a.json",
            b"{\"id\":1,\"m\":[{},\"\\ud83d\\ude00\"],\"text\":\"\\n\xC3\xA9\"}\n{\"text\":\"\"}",
        ),
        ("a", b"\xFF\xFE>\0a\0\n\0A\0=\xD8\0\xDE"),
        ("a.npy", &super::tokens::npy("<i2", "(2, 2)", &[1; 8])),
        ("a.csv", b"id;text\r\n1;\"a\"\"\n\"\n2;b\n"),
        ("a.gb", archives::GENBANK.as_bytes()),
        (
            "a.warc",
            &archives::warc("response", "u", b"HTTP/1\ntransfer-encoding:chunked\n\n1\na\n0\n"),
        ),
        ("a.zip", &archives::zip(&[("b", b"c")])),
        ("a.tar", &archives::tar(&[("b", b"c")])[..1024]),
    ];
    let mut documents = 0;
    for round in 0..5000 {
        let (name, sample) = samples[round % samples.len()];
        let mut bytes = sample.to_vec();
        for _ in 0..rng.usize(1..4) {
            let (at, from) = (rng.usize(..bytes.len()), rng.usize(..sample.len()));
            match rng.u8(..3) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes.insert(at, sample[from]),
                _ => _ = bytes.remove(at),
            }
        }
        let format = if name == "a.csv" { Format::Csv } else { Format::Auto };
        let options = with(|it| (it.format, it.unpack, it.skip_bad) = (format, true, rng.bool()));
        match read_within(name, &bytes, &options, 32 * rng.usize(1..20)) {
            Ok((found, _)) => documents += found.len(),
            Err(message) => {
                assert!(message.starts_with(name) || message.starts_with("nothing"), "{message}")
            }
        }
    }
    assert!(documents > 1000);
}
