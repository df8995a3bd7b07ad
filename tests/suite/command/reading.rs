//! Ordinary inputs that are easy to misread. Each is read rightly, or the command says what is odd.

use std::io::Write;
use std::os::unix::fs::symlink;

use super::sandbox::{Sandbox, stderr, u16_file};

const JSON: &[u8] = b"{\"text\":\"caf\\u00e9 au lait\"}\n";
const FASTA: &[u8] = b">a\nACGTAC\nGGTCAT\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn npy(shape: &str, ids: &[u16]) -> Vec<u8> {
    let header = format!("{{'descr': '<u2', 'fortran_order': False, 'shape': {shape}, }}\n");
    let len = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\0", &len[..], header.as_bytes(), &u16_file(ids)].concat()
}

impl Sandbox {
    /// Builds `i` anew, and returns what the build says.
    #[track_caller]
    fn built(&self, arguments: &str) -> String {
        let output = self.run(&format!("build -o i --force --memory 64M {arguments}"));
        assert!(output.status.success(), "{arguments}: {}", stderr(&output));
        stderr(&output)
    }

    /// Runs a command that must not fail, and must say each of `words` on standard error.
    #[track_caller]
    fn says(&self, arguments: &str, words: &[&str]) {
        let output = self.run(arguments);
        assert!(matches!(output.status.code(), Some(0 | 1)), "{arguments}: {}", stderr(&output));
        assert_says(&stderr(&output), words);
    }

    /// The counts of some patterns in `i`.
    #[track_caller]
    fn counts(&self, patterns: &str) -> Vec<u64> {
        let lines = self.run(&format!("count i {patterns}")).stdout;
        str::from_utf8(&lines).unwrap().lines().map(|line| line.parse().unwrap()).collect()
    }
}

#[track_caller]
fn assert_says(message: &str, words: &[&str]) {
    words.iter().for_each(|word| assert!(message.contains(word), "no {word:?} in {message:?}"));
}

#[test]
fn json_lines_are_known_under_any_name() {
    let packed = gzip(JSON);
    let files = [
        ("d/part-0.gz", &packed[..]),
        ("d/a.jl", JSON),
        ("d/a.jsonl.00", JSON),
        ("d/b.json.1", JSON),
    ];
    let sandbox = Sandbox::with(&files);
    for arguments in ["d --field text", "d", "d/*"] {
        assert_says(&sandbox.built(arguments), &["read 4 files as jsonl\n"]);
        assert_eq!(sandbox.counts("café"), [4]);
    }
    sandbox.says("count i -f d/a.jsonl.00", &["a.jsonl.00", "JSON Lines", "--field"]);
    assert_eq!(sandbox.counts("-f d/a.jsonl.00"), [4]);

    sandbox.write("q", "{\"question\":\"caf\\u00e9 au\"}\n");
    sandbox.says("match i - --min-len 7 < q", &["standard input", "JSON Lines", "--field"]);
    assert!(sandbox.ok("match i - --min-len 7 --field question < q").starts_with("-:1\t0\t8\t4\t"));
    assert_says(&sandbox.built("- < q"), &["standard input", "JSON Lines", "--field"]);
}

#[test]
fn add_reads_as_the_build_did() {
    let line = |word: &str| format!("{{\"text\":\"other\",\"body\":\"{word}\"}}\n");
    let (a, b) = (line("red"), line("fox"));
    let sandbox =
        Sandbox::with(&[("a.jsonl", a.as_bytes()), ("b.jsonl", b.as_bytes()), ("n.txt", b"owl")]);
    sandbox.built("a.jsonl --field body");
    sandbox.says("add i b.jsonl", &["as the index was built, with --field body"]);
    sandbox.ok("add i n.txt");
    sandbox.ok("compact i");
    sandbox.ok("join i -o j");
    sandbox.ok("add j b.jsonl");
    assert_eq!(sandbox.ok("count j red fox owl other"), "1\n2\n1\n0\n");
    sandbox.ok("add i b.jsonl --field text");
    sandbox.ok("add i b.jsonl --no-inherit");
    assert_eq!(sandbox.counts("fox other"), [1, 2]);

    sandbox.write("t.bin", u16_file(&[1, 2, 9, 3, 4]));
    sandbox.built("t.bin --format u16 --separator-token 9");
    sandbox.ok("add i t.bin");
    assert_eq!(sandbox.counts("'1 2' '2 9'"), [2, 0]);
}

#[test]
fn no_option_is_ignored() {
    let sandbox = Sandbox::with(&[("d/t.csv", b"id,text\n1,red\n2,fox\n"), ("d/README", b"about")]);
    assert_says(
        &sandbox.built("d --field text"),
        &["no fields", "d/README", "1 file as csv, 1 file as text"],
    );
    assert_eq!(sandbox.counts("red text about"), [1, 0, 1]);
    sandbox.refuses("build d/t.csv --field nosuch -o j", &["t.csv", "nosuch", "id, text"]);
    sandbox.refuses("build d/README --field text -o j", &["README", "--field"]);
    sandbox.refuses("build - --id-field id -o j < d/README", &["--id-field"]);
    sandbox.refuses("count i -f d/README --field text", &["README", "--field"]);
    sandbox.says(
        "match i d/README --min-len 1 --separator-token 0",
        &["--separator-token had no effect"],
    );
    let idle = sandbox.built("d/README --unpack --gitignore --follow-links --exclude '*.o'");
    assert_says(
        &idle,
        &[
            "--unpack had no",
            "--gitignore had no",
            "--follow-links had no",
            "\"*.o\" matched nothing",
        ],
    );
}

#[test]
fn token_files_keep_their_own_width() {
    let wide: Vec<u8> = [464_u32, 3290, 70_000].iter().flat_map(|id| id.to_le_bytes()).collect();
    let sandbox = Sandbox::with(&[
        ("a.npy", &npy("(4,)", &[1, 2, 3, 4464])),
        ("rows.npy", &npy("(12, 1)", &[7; 12])),
        ("q.txt", b"1 2 3\n"),
        ("q.u32", &wide[8..]),
        ("wide.bin", &wide),
        ("narrow.bin", &u16_file(&[464, 3290, 318, 257])),
        ("gzip.u16", &u16_file(&[35_615, 8, 5, 6, 7, 8, 9, 10])),
    ]);
    sandbox.built("a.npy");
    assert_eq!(sandbox.ok("match i q.txt --min-len 2"), "q.txt:1\t0\t3\t1\ta.npy\t0\n");
    assert_eq!(sandbox.run("match i q.u32 --min-len 1").status.code(), Some(1));
    assert_eq!(
        sandbox.counts("--whole-file a.npy --whole-file q.txt --whole-file q.u32"),
        [1, 1, 0]
    );
    assert_eq!(sandbox.counts("-f a.npy"), [1]);
    sandbox.refuses("count i --whole-file rows.npy", &["rows.npy", "more than one"]);

    assert_says(&sandbox.built("rows.npy"), &["12 documents"]);
    assert_says(&sandbox.built("wide.bin"), &["wide.bin", "--format u16"]);
    assert_says(&sandbox.built("wide.bin --format u16"), &["wide.bin", "twice as wide"]);
    assert_says(&sandbox.built("q.txt --format u16"), &["q.txt", "--format ids"]);
    assert_says(&sandbox.built("narrow.bin --format u32"), &["narrow.bin", "in the millions"]);
    for arguments in ["gzip.u16", "- --format u16 < gzip.u16"] {
        sandbox.built(arguments);
        assert_eq!(sandbox.counts("'35615 8 5'"), [1]);
    }
}

#[test]
fn a_megatron_index_parts_its_tokens() {
    let numbers =
        |numbers: &[u64]| numbers.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>();
    let index = |borders: &[u64]| {
        let counts = numbers(&[2, borders.len() as u64]);
        let lengths = b"\x03\0\0\0\x04\0\0\0";
        [
            b"MMIDIDX\0\0",
            &numbers(&[1])[..],
            &[8],
            &counts,
            lengths,
            &numbers(&[0, 6]),
            &numbers(borders),
        ]
        .concat()
    };
    let ids = u16_file(&[464, 3290, 318, 32, 3290, 318, 7]);
    let sandbox = Sandbox::with(&[("d/c.bin", &ids), ("d/c.idx", &index(&[0, 1, 2]))]);
    for arguments in ["d", "d/c.bin", "d/*", "d --format u16"] {
        assert_says(&sandbox.built(arguments), &["1 file as megatron"]);
        assert_eq!(sandbox.counts("'3290 318' '318 32'"), [2, 0]);
    }
    sandbox.write("d/c.idx", index(&[0, 2]));
    sandbox.built("d");
    assert_eq!(sandbox.counts("'318 32'"), [1]);
    sandbox.write("d/c.bin", &ids[..8]);
    sandbox.refuses("build d -o j", &["c.bin", "cut off after 4 of its 7"]);
    sandbox.write("d/c.idx", &index(&[0, 2])[..60]);
    sandbox.refuses("build d -o j", &["c.idx", "cut off"]);
}

#[test]
fn fasta_is_known_under_any_name_and_its_sidecars_are_left_out() {
    let names = ["d/g.pep", "d/g.cds", "d/g.seq", "d/g.fa.masked", "d/g.txt", "d/g.fa"];
    let sandbox = Sandbox::with(&names.map(|name| (name, FASTA)));
    for extension in ["fa.fai", "fa.amb", "fa.ann", "fa.bwt", "fa.pac", "fa.sa", "dict", "1.bt2"] {
        sandbox.write(&format!("d/g.{extension}"), "much more than the sequence itself ".repeat(9));
    }
    let said = sandbox.built("d");
    assert_says(
        &said,
        &["read 6 files as fasta; left out 8 sidecar files", "same name", ": 5 (first: a)"],
    );
    assert_eq!(sandbox.counts("TACGGT acgtac"), [6, 6]);
    assert_says(&sandbox.built("d/g.fa*"), &["read since they were named"]);
    assert_eq!(sandbox.counts("acgtac"), [2]);
    assert!(!sandbox.built("d/g.fa").contains("warning"));
    sandbox.says("add i d/g.pep", &["same name", "(first: a)"]);

    sandbox.write("p.txt", [FASTA, b">b\nACGT1\n"].concat());
    sandbox.refuses("build - -o j < p.txt", &["line 5: '1' cannot be part of a sequence"]);
    sandbox.refuses(
        "count i -f p.txt > /dev/null",
        &["p.txt: line 5: '1' cannot be part of a sequence"],
    );
}

#[test]
fn archives_get_a_hint_or_are_unpacked() {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in [("a.jsonl.gz", &gzip(JSON)[..]), ("g", FASTA)] {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, content).unwrap();
    }
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("s/n.txt", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(b"one\ngrey owl\n").unwrap();
    let (tar, zip) = (gzip(&builder.into_inner().unwrap()), zip.finish().unwrap().into_inner());
    let sandbox = Sandbox::with(&[("d/a.tgz", &tar), ("d/b.zip", &zip)]);
    assert_says(&sandbox.built("d"), &["archives, read as their bytes: 2", "--unpack"]);
    assert_says(&sandbox.built("d --unpack"), &["unpacked 2 archives"]);
    assert_eq!(sandbox.counts("café TACGGT"), [1, 1]);
    assert_eq!(sandbox.ok("locate i owl --lines"), "d/b.zip/s/n.txt:2:grey owl\n");
    assert!(
        sandbox
            .ok("match i d --unpack --include '*.txt' --min-len 9")
            .starts_with("d/b.zip/s/n.txt\t0\t13")
    );
}

#[test]
fn globs_links_and_lists_choose_the_files() {
    let names =
        ["d/a.c", "d/b.o", "d/keep.o", "d/s/c.c", "d/s/gen.c", "d/out/e.c", "d/.git/HEAD", "x/f.c"];
    let sandbox = Sandbox::with(&names.map(|name| (name, &b"word"[..])));
    sandbox.write("d/.gitignore", "*.o\n!keep.o\n/out/\n/s/c.h\n");
    sandbox.write("d/s/.gitignore", "gen.*\n");
    sandbox.write("d/s/c.h", "word");
    symlink("../x", sandbox.path("d/link")).unwrap();
    symlink("..", sandbox.path("d/s/up")).unwrap();
    sandbox.write("lines", "\u{FEFF}x/f.c\r\n\r\nd/b.o\r\nd/a.c\r\n");
    sandbox.write("zeros", "d/a.c\0x\0");
    for (arguments, expected) in [
        ("d --gitignore", "d/a.c d/keep.o d/s/c.c"),
        ("d/s --gitignore", "d/s/c.c"),
        ("d --include '*.c' --exclude out --exclude 's/g*'", "d/a.c d/s/c.c"),
        ("d --include 'd/*.c' --include 'link/**' --follow-links", "d/a.c d/link/f.c"),
        ("--files-from lines --exclude '*.o'", "x/f.c d/a.c"),
        ("d/b.o --files-from - < zeros", "d/b.o d/a.c x/f.c"),
    ] {
        sandbox.built(arguments);
        let found = sandbox.ok("locate i word").replace("\t0\t4\n", " ");
        assert_eq!(found.trim_end(), expected, "{arguments}");
    }
    assert_says(&sandbox.built("d d/a.c"), &["more than once", "d/a.c"]);
    sandbox.ok("build x -o x/old");
    assert_says(&sandbox.built("x"), &["x/old", "read 1 file as text; left out 1 index folder"]);
}

#[test]
fn a_build_that_finds_nothing_is_an_error_unless_there_is_nothing() {
    let sandbox =
        Sandbox::with(&[("a.jsonl", JSON), ("e/empty.fa.gz", b""), ("links/.DS_Store", b"")]);
    symlink("../a.jsonl", sandbox.path("links/a.jsonl")).unwrap();
    sandbox.refuses("build links -o j", &["nothing was found", "--follow-links"]);
    sandbox.refuses(
        "build a.jsonl --field body --skip-bad -o j",
        &["nothing was found", "the fields are: text"],
    );
    sandbox
        .refuses("build a.jsonl --include '*.c' -o j", &["nothing was found", "1 excluded file"]);
    assert!(!sandbox.path("j").exists());
    assert_says(&sandbox.built("e"), &["0 documents"]);
    assert_says(&sandbox.built("a.jsonl --shard 1/2"), &["0 documents"]);
}

#[test]
fn skipping_keeps_nothing_of_a_stream_that_fails_its_checksum() {
    let lines = |word: &str| gzip(format!("{{\"text\":\"{word}\"}}\n").repeat(30_000).as_bytes());
    let mut damaged = lines("red");
    let at = damaged.windows(3).position(|word| word == b"red").unwrap();
    damaged[at] = b'b';
    let cut = &lines("owl")[..25_015];
    let sandbox =
        Sandbox::with(&[("a.jsonl.gz", &[gzip(JSON), damaged].concat()), ("b.jsonl.gz", cut)]);
    assert_says(
        &sandbox.built("a.jsonl.gz b.jsonl.gz --skip-bad"),
        &["data is damaged", "data is cut off"],
    );
    assert_eq!(sandbox.counts("café bed red owl"), [1, 0, 0, 25_000 / 15]);
}

#[test]
fn a_large_window_is_read_once_the_budget_holds_it() {
    for (log, short, enough) in [(28, "256M", "384M"), (31, "2G", "2560M")] {
        // A frame that does not state its size, and one last block that is stored as it is.
        let block = ((JSON.len() as u32) << 3 | 1).to_le_bytes();
        let frame = [b"\x28\xB5\x2F\xFD\0", &[(log - 10) << 3][..], &block[..3], JSON].concat();
        let sandbox = Sandbox::with(&[("z", &frame)]);
        sandbox.refuses(&format!("build - -o i --memory {short} < z"), &["zstd", "--memory"]);
        sandbox.ok(&format!("build - -o i --memory {enough} < z"));
        assert_eq!(sandbox.counts("café"), [1]);
    }
}
