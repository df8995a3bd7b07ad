//! Compression and encodings.

use std::io::Write;

use super::*;

pub(super) fn gzip(bytes: &[u8]) -> Vec<u8> {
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

/// As from a pipe: the frame states no size, so it asks for the level's whole window.
fn zstd(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 3).unwrap();
    encoder.include_checksum(true).and_then(|()| encoder.write_all(bytes)).unwrap();
    encoder.finish().unwrap()
}

fn lz4(bytes: &[u8]) -> Vec<u8> {
    let frame = lz4_flex::frame::FrameInfo::new().content_checksum(true);
    let frame = frame.block_size(lz4_flex::frame::BlockSize::Max256KB);
    let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(frame, Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn lzma(bytes: &[u8]) -> Vec<u8> {
    let options = liblzma::stream::LzmaOptions::new_preset(1).unwrap();
    let stream = liblzma::stream::Stream::new_lzma_encoder(&options).unwrap();
    let mut encoder = liblzma::write::XzEncoder::new_stream(Vec::new(), stream);
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A window of 64 KiB, one block that is stored as it is, and an empty last block.
fn brotli(bytes: &[u8]) -> Vec<u8> {
    let header = ((bytes.len() as u32 - 1) << 4 | 1 << 20).to_le_bytes();
    [&header[..3], bytes, &[3]].concat()
}

type Pack = fn(&[u8]) -> Vec<u8>;
const PACKS: [(&str, Pack); 5] =
    [("gzip", gzip), ("bzip2", bzip2), ("xz", xz), ("zstd", zstd), ("lz4", lz4)];

pub(super) fn roomy(name: &str, bytes: &[u8]) -> Outcome {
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
        for len in 1..whole.len() {
            assert_refused(roomy("x.fa.gz", &whole[..len]), "cut off");
        }
        let expected = [("a", "ACGTTGCA"), ("b", "GG")];
        assert_eq!(roomy("x", &[&whole[..], &[0; 512]].concat()), clean(&expected));
        let followed = roomy("x", &[&whole[..], &[7; 40]].concat());
        match name {
            "gzip" | "bzip2" => assert_warned(followed, &expected, "other bytes after their end"),
            _ => assert_refused(followed, &format!("the {name} data is followed by other bytes")),
        }
    }
    assert_warned(roomy("x.fa.gz", b""), &[], "hold no record");
}

#[test]
fn brotli_goes_by_its_name_and_lzma_by_either() {
    let (text, expected) = (b">a\nACGT\nAC\n", clean(&[("a", "ACGTAC")]));
    for (name, whole) in [("x.br", brotli(text)), ("x.lzma", lzma(text)), ("x", lzma(text))] {
        assert_eq!(roomy(name, &whole), expected);
        assert_refused(roomy(name, &whole[..whole.len() - 1]), "cut off");
    }
    assert_eq!(auto("README.br", "Demat!"), clean(&[("README.br", "Demat!")]));
    assert!(roomy("-", &brotli(text)).unwrap().1.contains("binary files"));
}

#[test]
fn no_changed_byte_lets_a_changed_record_through() {
    let mut rng = fastrand::Rng::with_seed(4);
    let texts: Vec<String> =
        (0..12).map(|_| (0..12).map(|_| rng.char('a'..'f')).collect()).collect();
    let lines: String = texts.iter().map(|text| format!("{{\"text\":\"{text}\"}}\n")).collect();
    for (_, pack) in PACKS {
        let whole = pack(lines.as_bytes());
        for at in 10..whole.len() {
            let mut bytes = whole.clone();
            bytes[at] ^= 1 << rng.u8(..8);
            let outcome = read_within("x.jsonl", &bytes, &with(|it| it.skip_bad = true), 64 << 20);
            let (found, _) = outcome.unwrap_or_default();
            assert!(found.iter().all(|(_, found)| texts.iter().any(|it| *found == it[..].into())));
        }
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
        assert_refused(outcome.clone(), &format!("this {name} data needs"));
        assert_refused(outcome, "KiB that the budget leaves for unpacking; raise --memory");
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
    assert!(warning(b"\xFF\xFE\x01\x02\0\0\xE9\x03").starts_with("binary files"));
    assert_refused(auto("t", b"\xFF\xFE\0\0a\0\0\0"), "UTF-32");

    let encoded = |label: &str| with(|it| it.encoding = Some(label.into()));
    assert_eq!(read("t", b"caf\xE9 \x80", &encoded("cp1252")), clean(&[("t", "café €")]));
    assert_warned(read("t", "\u{FEFF}é", &encoded("latin-1")), &[("t", "é")], "had no effect");
    assert_warned(read("t", "é", &encoded("latin-1")), &[("t", "Ã©")], "look like UTF-8");
    assert_warned(read("t", b"a\0b", &encoded("utf_16le")), &[("t", "a\u{FFFD}")], "U+FFFD: 1");
    assert_refused(read("t", "", &encoded("klingon")), "not a known encoding");
}
