//! Tar and zip, web archives, and GenBank.

use std::io::{Cursor, Write};

use super::layers::{gzip, roomy};
use super::*;

pub(super) fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

pub(super) fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub(super) fn warc(kind: &str, address: &str, block: &[u8]) -> Vec<u8> {
    let len = block.len();
    let header = format!(
        "WARC/1.0\r\nWARC-Type: {kind}\r\nWARC-Target-URI: {address}\r\ncontent-length: {len}\r\n\r\n"
    );
    [header.as_bytes(), block, b"\r\n\r\n"].concat()
}

pub(super) const GENBANK: &str = "LOCUS       A1    12 bp    DNA\nVERSION     A1.2\nFEATURES\n     \
    ORIGIN of nothing\nORIGIN      \n        1 acgtac\n        7 ggt cat\n//\n";

fn unpacking() -> InputOptions {
    with(|it| it.unpack = true)
}

#[test]
fn members_are_read_as_files_are() {
    let (long, packed) = ("long/".repeat(40) + "t", gzip(br#"{"text":"caf\u00e9"}"#));
    for pack in [tar, zip] {
        let inner = pack(&[("g", b">s\nACGT\nAC\n")]);
        let members =
            [("a.jsonl.gz", &packed[..]), (&long, b"red"), ("empty", b""), ("in", &inner)];
        let names = [format!("x/{long}"), "x/empty".into()];
        let expected =
            [("x/a.jsonl.gz:1", "café"), (&names[0], "red"), (&names[1], ""), ("s", "ACGTAC")];
        assert_eq!(read("x", pack(&members), &unpacking()), clean(&expected));
        assert_eq!(read("x", gzip(&pack(&members)), &unpacking()), clean(&expected));

        let (whole, warnings) = auto("x", pack(&members)).unwrap();
        assert_eq!(whole, [("x".into(), pack(&members).into())]);
        assert!(warnings.contains("pass --unpack"), "{warnings}");

        let some = pack(&[("d/a.c", b"a"), ("d/t/b.c", b"b"), ("d/c.h", b"c"), ("d/._a.c", b"\0")]);
        let options =
            InputOptions { include: vec!["*.c".into()], exclude: vec!["t".into()], ..unpacking() };
        assert_warned(read("x", some, &options), &[("x/d/a.c", "a")], "sidecar files");
    }
    let joined = [tar(&[("a", b"1")]), tar(&[("b", b"2")])].concat();
    assert_eq!(read("x", joined, &unpacking()), clean(&[("x/a", "1"), ("x/b", "2")]));
    let hostile = zip(&[("../../etc/passwd", b"1"), ("/abs", b"2")]);
    assert_eq!(
        read("x", hostile, &unpacking()),
        clean(&[("x/../../etc/passwd", "1"), ("x/abs", "2")])
    );
}

#[test]
fn a_bad_archive_is_refused_with_its_place_and_cause() {
    let members = [("a", &b"first"[..]), ("b", b"second")];
    let changed = |mut bytes: Vec<u8>, from: &[u8], step: usize, bit: u8| {
        let at = memchr::memmem::find(&bytes, from).unwrap();
        bytes[at + step] ^= bit;
        bytes
    };
    let mut crc = gzip(&tar(&members));
    *crc.iter_mut().nth_back(5).unwrap() ^= 1;
    let onion = (0..5).fold(b"core".to_vec(), |bytes, _| zip(&[("z", &bytes)]));
    for (bytes, cause) in [
        (tar(&members)[..1538].to_vec(), "x/b: the tar archive is cut off at byte 1538"),
        (
            changed(tar(&members), b"first", 512, 1),
            "x: the tar archive is damaged: the header near byte 1024",
        ),
        (crc, "x: the gzip data is damaged"),
        (changed(zip(&members), b"second", 0, 1), "x/b: the zip data is damaged"),
        (changed(zip(&members), b"PK\x01\x02", 8, 1), "x/a: it is encrypted"),
        (zip(&members)[..90].to_vec(), "x: the zip archive is damaged or cut off"),
        (onion, "x/z/z/z/z: archives are nested deeper than the limit of 4"),
    ] {
        assert_refused(read("x", bytes, &unpacking()), cause);
    }
    assert_warned(
        read("x", &tar(&members)[..1024], &unpacking()),
        &[("x/a", "first")],
        "no end marker",
    );
    let skipping = InputOptions { skip_bad: true, ..unpacking() };
    let lines = zip(&[("a.jsonl", b"{\"text\":\"one\"}\n{\"text\":\"two\"}\n"), ("b", b"2")]);
    assert_warned(read("x", changed(lines, b"one", 0, 1), &skipping), &[("x/b", "2")], "x/a.jsonl");
}

#[test]
fn a_bomb_is_refused() {
    // A frame of blocks that each repeat one byte 128 Ki times. In a tar they are mere padding.
    let mut bomb = zstd::encode_all(&tar(&[("a", b"1")])[..], 1).unwrap();
    bomb.extend(b"\x28\xB5\x2F\xFD\0\x38".iter().chain(&b"\x02\0\x10\0".repeat(1 << 20)));
    let outcome = read_within("x", &gzip(&bomb), &unpacking(), 64 << 20);
    assert_refused(
        outcome,
        "it unpacks to more than the limit of 256 MiB and 10000 times its size",
    );
}

#[test]
fn web_archives_give_their_pages() {
    let chunked = |body: &[u8]| {
        let chunk =
            |part: &[u8]| [format!("{:x}\r\n", part.len()).as_bytes(), part, b"\r\n"].concat();
        body.chunks(5).chain([&b""[..]]).flat_map(chunk).collect::<Vec<_>>()
    };
    let coded = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip\r\n\r\n";
    let records = [
        warc("warcinfo", "", b"software: none"),
        warc("conversion", "u:1", b"WARC/1.0\r\n\r\nred"),
        warc("request", "u:2", b"GET / HTTP/1.1\r\n\r\n"),
        warc("response", "<u:2>", &[&coded[..], &chunked(&gzip(b"<p>grey owl"))].concat()),
        warc("response", "u:3", &[&coded[..], b"<p>stored decoded"].concat()),
    ];
    let expected = clean(&[
        ("u:1", "WARC/1.0\r\n\r\nred"),
        ("u:2", "<p>grey owl"),
        ("u:3", "<p>stored decoded"),
    ]);
    assert_eq!(auto("c.wet", records.concat()), expected);
    assert_eq!(
        roomy("c", &records.iter().flat_map(|record| gzip(record)).collect::<Vec<_>>()),
        expected
    );

    let two = records[..2].concat();
    assert_refused(
        auto("c", &two[..two.len() - 6]),
        "c: record 2: it is cut off after 13 of its 15 bytes",
    );
    assert_refused(auto("c", &records[0]), "nothing was found to read");
    let cut = warc("response", "u", &[&coded[..], b"9\r\nred"].concat());
    assert_warned(auto("c", cut), &[("u", "red")], "content is cut off: 1 (first: c, record 1)");
}

#[test]
fn genbank_gives_its_sequences() {
    let second = GENBANK.replace("VERSION     A1.2\n", "");
    let both = format!("{GENBANK}\n{second}").replace('\n', "\r\n");
    assert_eq!(auto("g", both), clean(&[("A1.2", "acgtacggtcat"), ("A1", "acgtacggtcat")]));
    let contig = format!("LOCUS       C    9 bp\nCONTIG      join(A1.2:1..9)\n//\n{GENBANK}");
    assert_warned(auto("g.gb", contig), &[("A1.2", "acgtacggtcat")], "no ORIGIN, left out: 1");
    assert_refused(auto("g", GENBANK.replace("//\n", "")), "line 1: the record is cut off");
    assert_refused(
        auto("g", GENBANK.replace(" cat", "")),
        "announces 12 residues, but there are 9",
    );
}
