//! Several fields of a record, in JSON Lines and in tables.

use super::*;

fn fields(paths: &[&str]) -> InputOptions {
    with(|it| it.fields = paths.iter().map(|&path| path.into()).collect())
}

#[test]
fn each_string_found_is_a_document_in_the_order_of_the_fields() {
    let lines = r#"{"turns":[{"said":"hi"},{"said":"bye"}],"q":"why?","key":{"n":7}}
        {"q":"how?","turns":[],"key":{"n":"x"}}"#;
    let mut options = fields(&["q", "turns.*.said", "turns.0.said"]);
    options.id_field = Some("key.n".into());
    let (found, warnings) = read("a.jsonl", lines, &options).unwrap();
    let expected = clean(&[("7", "why?"), ("7", "hi"), ("7", "bye"), ("x", "how?")]);
    assert_eq!(found, expected.unwrap().0);
    assert!(warnings.contains("give no document: 1 (first: a.jsonl, line 2)"), "{warnings}");

    let options = r#"{"id":1,"options":{"A":"yes","B":"no"}}"#;
    assert_eq!(read("a", options, &fields(&["options.*"])), clean(&[("1", "yes"), ("1", "no")]));
    let parts = r#"{"id":1,"c":["a",[{"t":"b"}],null]}"#;
    let found = read("a", parts, &fields(&["c.*", "c.*.*.t"]));
    assert_warned(found, &[("1", "a"), ("1", "b")], "null, empty or missing");
}

#[test]
fn a_field_that_is_wrong_is_never_passed_over() {
    let line = r#"{"q":"a","n":3,"turns":[{"said":"hi"}],"choices":["b"]}"#;
    for (paths, cause) in [
        (&["turns.*.siad"][..], "the fields are: q, n, turns, turns.*.said, choices"),
        (&["q", "nosuch"], r#"no record has a value in the field "nosuch""#),
        (&["choices"], "is an array of strings, not a string or an array of token ids; to step"),
        (&["q", "n"], r#"the field "n" is a number"#),
        (&["turns.*"], "is an object"),
    ] {
        assert_refused(read("a.jsonl", line, &fields(paths)), cause);
    }
    let mut options = fields(&["q"]);
    options.id_field = Some("uid".into());
    assert_refused(read("a.jsonl", line, &options), r#"in the field "uid""#);
    assert_refused(read("a.txt", "words", &options), "--field applies to JSON Lines, CSV");
}

#[test]
fn arrays_of_integers_are_documents_of_tokens() {
    let lines = "{\"ids\":[1,70000,0,2]}\n{\"ids\":[0]}";
    let mut options = fields(&["ids"]);
    let whole = [("a:1", &[1, 70_000, 0, 2][..]), ("a:2", &[0])];
    assert_eq!(read("a", lines, &options), tokens::ids(&whole));
    options.separator_token = Some(0);
    assert_eq!(read("a", lines, &options), tokens::ids(&[("a:1", &[1, 70_000]), ("a:1", &[2])]));
    assert_refused(read("a", "{\"ids\":[1,-100]}", &options), "line 1: the token id -100");
    assert_refused(read("a", "{\"ids\":[1,0.5]}", &options), "something else than an integer");
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let expected = clean(&[("a", "red, \"fox\"\nran"), ("b", "é")]);
    let plain = "id,text\na,\"red, \"\"fox\"\"\nran\"\nb,é\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let parted =
        |delimiter: &str| plain.replace(",", delimiter).replace(&format!("red{delimiter}"), "red,");
    for (name, bytes) in [
        ("t.csv", plain.into()),
        ("-", plain.into()),
        ("t.txt", utf16(&format!("\u{FEFF}{}", parted("\t")))),
        ("t.tsv", utf16(&parted("\t"))),
        ("t.csv", format!("\u{FEFF}sep=;\r\n{}", parted(";")).into_bytes()),
        ("t.csv", parted(", ").into()),
        ("t.csv", "\"ID\"|\" Text \"||\r\n||\r\na|\"red, \"\"fox\"\"\nran\"||\r\n\r\nb|é".into()),
        ("t.csv", plain.replace("b,é", "\u{FEFF}id,text\nb,é").into()),
    ] {
        assert_eq!(read(name, Vec::as_slice(&bytes), &fields(&["text"])), expected, "{name}");
    }
    let text = fields(&["text"]);
    let titled = read("t.csv", "Survey 7\n\ntext,n\nred,1\nfox\n", &text);
    assert_warned(titled.clone(), &[("t.csv:4", "red"), ("t.csv:5", "fox")], "above the header");
    assert!(titled.unwrap().1.contains("fewer cells than their header: 1 (first: t.csv, line 5)"));
    assert_eq!(
        read("t.csv", "text\na, b\n\"\"\n", &text),
        clean(&[("t.csv:2", "a, b"), ("t.csv:3", "")])
    );
    let unquoted = "id\ttext\n1\t\"No,\" she said\n2\t\"open\n";
    assert_eq!(
        read("t.tsv", unquoted, &text),
        clean(&[("1", "\"No,\" she said"), ("2", "\"open")])
    );
    assert_warned(auto("t.csv", plain), &[("t.csv", plain)], "to read a column pass --field");
}

#[test]
fn a_bad_table_is_refused_with_its_line_and_cause() {
    for (table, cause) in [
        ("id;body\n1;a\n", r#"line 1: there is no column "text"; the columns are: id, body"#),
        ("text,text\na,b\n", "two columns are called"),
        ("id,text\n1,\"a\nb\"\n2,c,d\n", "line 4: the row has more cells than the header's 2"),
        ("id,text\n1\n", "line 2: the row has only 1"),
        ("id,text\n1,\"a\n2,b\n", "line 2: a quote is never closed"),
        ("id,text\n1,\"a\" b\n", "line 2: 'b' follows a closing quote"),
    ] {
        assert_refused(read("t.csv", table, &fields(&["text"])), cause);
    }
    let options = InputOptions { skip_bad: true, ..fields(&["text"]) };
    let rows = "id,text\n1,a,\"x\ny\"\n2,\"b\"c\n3,d\n";
    assert_warned(read("t.csv", rows, &options), &[("3", "d")], "skipped: 2");
}

#[test]
fn tables_and_json_lines_agree_on_any_text() {
    let mut rng = fastrand::Rng::with_seed(3);
    for round in 0..150 {
        let signs = ["a", "é", ",", ";", "\t", "\"", "\n", "\r", "\r\n", " ", "|", "\\"];
        let mut cell = || (0..rng.usize(..6)).map(|_| signs[rng.usize(..12)]).collect::<String>();
        let (delimiter, end) = ([",", ";", "\t"][round % 3], ["\n", "\r\n"][round % 2]);
        let (mut table, mut lines) = (["b", "id", "a"].join(delimiter), String::new());
        for id in 0..4 {
            let (a, b) = (cell(), cell());
            let quoted = |cell: &str| format!("\"{}\"", cell.replace('"', "\"\""));
            table += &format!("{end}{}", [quoted(&b), id.to_string(), quoted(&a)].join(delimiter));
            lines += &format!("{}\n", serde_json::json!({ "id": id, "a": a, "b": b }));
        }
        let options = fields(&["a", "b"]);
        let expected = read("t.jsonl", lines, &options).unwrap();
        assert_eq!(
            (read("t.csv", table, &options).unwrap(), 8),
            (expected.clone(), expected.0.len())
        );
    }
}
