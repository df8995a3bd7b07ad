//! Compression and encodings.

use std::io::Write;

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 1).unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 3).unwrap()
}

type Pack = fn(&[u8]) -> Vec<u8>;
const PACKS: [(&str, Pack); 4] = [("gzip", gzip), ("bzip2", bzip2), ("xz", xz), ("zstd", zstd)];

fn roomy(name: &str, bytes: &[u8]) -> Outcome {
    read_within(name, bytes, &InputOptions::default(), 64 << 20)
}

#[test]
fn archives_are_known_by_content_and_read_through_all_members() {
    let expected = clean(&[("a", "AC"), ("b", "GG")]);
    for (_, pack) in PACKS {
        let members = [pack(b">a\nAC\n"), pack(b""), pack(b">b\nGG\n")].concat();
        assert_eq!(roomy("x.fa", &members), expected);
        assert_eq!(roomy("X.FA.XZ.GZ", &gzip(&members)), expected);
        let (raw, _) = read("x.fa.gz", &members, &with(|it| it.format = Format::Raw)).unwrap();
        assert_eq!(raw[0].1, members.into());
    }
    assert_eq!(auto("x.fa.gz", ">a\nAC\n>b\nGG\n"), expected);
    assert_eq!(auto("x", "BZh9 is a prefix"), clean(&[("x", "BZh9 is a prefix")]));
    let onion = (0..5).fold(b"core".to_vec(), |bytes, _| gzip(&bytes));
    assert_refused(roomy("x", &onion), "more than 4 times");
}

#[test]
fn an_archive_cut_anywhere_is_refused() {
    for (name, pack) in PACKS {
        let whole = pack(b">a\nACGTTGCA\n>b\nGG\n");
        for len in 0..whole.len() {
            assert_refused(roomy("x.fa.gz", &whole[..len]), "cut off");
        }
        assert_refused(
            roomy("x", &[&whole[..], &[7; 40]].concat()),
            &format!("the {name} data is"),
        );
    }
}

#[test]
fn bgzf_that_is_cut_between_blocks_draws_a_warning() {
    let block = |bytes: &[u8]| {
        let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
        let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    for (end, warnings) in [(block(b""), 0), (Vec::new(), 1)] {
        std::fs::write(&file, [block(b">a\nA"), block(b"C\n"), end].concat()).unwrap();
        let mut records = Queries::open(&file, &InputOptions::default()).unwrap();
        assert_eq!(records.next().unwrap().unwrap(), ("a".into(), "AC".into()));
        assert!(records.next().is_none());
        assert_eq!(records.warnings().len(), warnings);
    }
}

#[test]
fn windows_count_against_the_memory() {
    for (name, pack) in &PACKS[1..] {
        let outcome = read_within("x", &pack(b"text"), &InputOptions::default(), 512 << 10);
        assert_refused(outcome, &format!("this {name} data needs more than the 384 KiB"));
    }
}

#[test]
fn encodings_and_line_ends_give_the_clean_result() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    for (name, text) in [
        ("a.fa", ">é😀 x\nACGT\nAC\n>b\nGG\n"),
        ("a.fq", "@é😀\nACGTAC\n+\nIIIIII\n@b\nGG\n+\nII\n"),
        ("a.json", "{\"id\":\"é😀\",\"text\":\"ACGTAC\"}\n{\"id\":\"b\",\"text\":\"GG\"}\n"),
    ] {
        for (end, mark) in ["\n", "\r\n", "\r", "\n\n"].into_iter().zip(["", "\u{FEFF}"].repeat(2))
        {
            let text = format!("{mark}{}", text.replace('\n', end));
            for bytes in
                [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into()]
            {
                assert_eq!(
                    auto(name, Vec::as_slice(&bytes)),
                    clean(&[("é😀", "ACGTAC"), ("b", "GG")])
                );
            }
        }
    }
    assert_eq!(
        auto("a.fa", "\u{FEFF}>a\nA\n\u{FEFF}>b\nC\n\x1A"),
        clean(&[("a", "A"), ("b", "C")])
    );
    assert_eq!(auto("t", utf16("\u{FEFF}é\r\n", u16::to_be_bytes)), clean(&[("t", "é\r\n")]));
    assert_eq!(auto("t", "\u{FEFF}é\r"), clean(&[("t", "é\r")]));
}

#[test]
fn doubtful_encodings_are_named_and_not_guessed() {
    let warning = |bytes: &[u8]| {
        let (found, warnings) = auto("t", bytes).unwrap();
        assert_eq!(found[0].1, bytes.into());
        warnings
    };
    assert!(warning(b"\xC3\xA9 caf\xE9").contains("not valid UTF-8, whose bytes were kept"));
    assert!(warning(b"\xC3\xA9 caf\xE9 noir").contains("(first: t, byte 6)"));
    assert!(warning(b"a\0b\0c\0").contains("UTF-16 with no byte-order mark"));
    assert_eq!(warning(b"\xFF\xFE\x01\x02\0\0\xE9\x03"), "");
    assert_refused(auto("t", b"\xFF\xFE\0\0a\0\0\0"), "UTF-32");

    let encoded = |label: &str| with(|it| it.encoding = Some(label.into()));
    assert_eq!(read("t", b"caf\xE9 \x80", &encoded("cp1252")), clean(&[("t", "café €")]));
    assert_eq!(read("t", "\u{FEFF}é", &encoded("latin-1")), clean(&[("t", "é")]));
    assert_warned(read("t", b"a\0b", &encoded("utf_16le")), &[("t", "a\u{FFFD}")], "U+FFFD: 1");
    assert_refused(read("t", "", &encoded("klingon")), "not a known encoding");
}
