//! Files as documents, patterns and queries.

use coverdex::{
    Format, Index, Input, InputOptions, Patterns, Queries, SymbolKind, Symbols, parse_size,
    parse_tokens,
};

use super::{Folder, Outcome, builder};

/// The documents of an index of one file.
fn indexed(name: &str, bytes: &[u8], options: &InputOptions) -> coverdex::Result<Vec<Symbols>> {
    let folder = Folder::new();
    let input = Input::paths([folder.write(name, bytes)]);
    builder().input_options(options.clone()).build(input, folder.path("index"))?;
    let index = Index::open(folder.path("index"))?;
    (0..index.document_count()).map(|n| index.extract(n, 0..index.document(n)?.len)).collect()
}

#[test]
fn each_format_is_read() -> Outcome {
    let cases: [(&str, Format, &[u8], Vec<Symbols>); 8] = [
        ("auto", Format::Auto, b"red fox\n", vec!["red fox\n".into()]),
        ("text", Format::Text, b"\xef\xbb\xbfred", vec!["red".into()]),
        ("raw", Format::Raw, b"\xef\xbb\xbfred", vec!["\u{feff}red".into()]),
        ("fasta", Format::Fasta, b">a\nAC\nGT\n>b\nTT\n", vec!["ACGT".into(), "TT".into()]),
        ("fastq", Format::Fastq, b"@a\nACGT\n+\nIIII\n", vec!["ACGT".into()]),
        ("jsonl", Format::Jsonl, b"{\"text\": \"caf\\u00e9\"}\n", vec!["café".into()]),
        ("u16", Format::U16, &[1, 1, 2, 1], vec![vec![257_u32, 258].into()]),
        ("u32", Format::U32, &[1, 0, 1, 0, 2, 1, 0, 0], vec![vec![65_537_u32, 258].into()]),
    ];
    for (name, format, bytes, documents) in cases {
        assert_eq!((name.parse::<Format>()?, format.to_string()), (format, name.to_owned()));
        let mut options = InputOptions::default();
        assert_eq!(options.format, Format::default());
        options.format = format;
        assert_eq!(indexed("input", bytes, &options)?, documents, "{name}");
    }
    Ok(())
}

#[test]
fn options_say_how_to_read() -> Outcome {
    let mut options = InputOptions::default();
    options.field = Some(String::from("post.body"));
    let lines = b"{\"post\": {\"body\": \"red\"}}\nnot json\n{\"post\": {\"body\": \"fox\"}}\n";
    assert!(indexed("a.jsonl", lines, &options).is_err());
    options.skip_bad = true;
    assert_eq!(indexed("a.jsonl", lines, &options)?, ["red".into(), "fox".into()]);

    let mut options = InputOptions::default();
    options.encoding = Some(String::from("windows-1252"));
    assert_eq!(indexed("a.txt", b"caf\xe9", &options)?, ["café".into()]);

    let mut options = InputOptions::default();
    options.separator_token = Some(259_u32);
    let parts = indexed("a.u16", &[1, 1, 3, 1, 2, 1], &options)?;
    assert_eq!(parts, [vec![257_u32].into(), vec![258_u32].into()]);
    Ok(())
}

#[test]
fn case_is_ignored_and_kept() -> Outcome {
    let folder = Folder::new();
    let mut options = InputOptions::default();
    options.ignore_case = true;
    builder().input_options(options).build(Input::documents(["Red red"]), folder.path("words"))?;
    let words = Index::open(folder.path("words"))?;
    assert!(words.ignores_case());
    assert_eq!((words.count("RED")?, words.extract(0, 0..7)?), (2, "Red red".into()));

    let file = folder.write("a.fa", ">chr1 first\nGATT\nACA\n>chr2\nCCgaattcGG\n");
    let genome = folder.index(Input::paths([&file]))?;
    assert_eq!((genome.kind(), genome.count("GAATTC")?), (SymbolKind::Byte, 1));
    let record = genome.document(1)?;
    assert_eq!(record.name, b"chr2");
    assert_eq!(record.origin, Some((file.into_os_string().into_encoded_bytes(), 4)));
    Ok(())
}

#[test]
fn patterns_and_queries_come_from_files() -> Outcome {
    let (folder, options) = (Folder::new(), InputOptions::default());
    let mut lines = Patterns::open(folder.write("lines.txt", "red\n\nfox\r\n"), &options)?;
    assert_eq!((lines.next().unwrap()?, lines.line()), ((None, b"red".to_vec()), 1_u64));
    assert_eq!((lines.next().unwrap()?, lines.line()), ((None, b"fox".to_vec()), 3));
    assert!(lines.next().is_none());
    let _: Vec<String> = lines.warnings();

    let fasta = folder.write("primers.fa", ">left\nAC\nGT\n");
    let records: Vec<_> = Patterns::open(&fasta, &options)?.collect::<Result<_, _>>()?;
    assert_eq!(records, [(Some(b"left".to_vec()), b"ACGT".to_vec())]);

    let mut queries = Queries::open(&fasta, &options)?;
    assert_eq!(queries.next().unwrap()?, (b"left".to_vec(), Symbols::from("ACGT")));
    assert!(queries.next().is_none());
    let _: Vec<String> = queries.warnings();
    Ok(())
}

#[test]
fn sizes_and_tokens_are_parsed() -> Outcome {
    for (text, bytes) in
        [("4096", 4096_u64), ("256M", 1 << 28), ("1.5G", 3 << 29), ("2GiB", 1 << 31)]
    {
        assert_eq!(parse_size(text)?, bytes);
    }
    assert_eq!(parse_tokens(b"[464, 3290 7]")?, vec![464_u32, 3290, 7]);
    assert!(parse_size("plenty").is_err() && parse_tokens(b"1 two").is_err());
    Ok(())
}
