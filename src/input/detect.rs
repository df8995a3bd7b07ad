//! Telling a file's format from its name or its first lines.

use std::path::Path;

use serde::de::IgnoredAny;

use super::compression;
use super::formats::is_residue;
use super::options::Format;
use super::reader::Reader;

/// The bytes that are looked at.
const HEAD: usize = 16 << 10;

/// A file name's extension, in lower case, and whether one for compression follows it.
pub(super) fn extension(path: &Path) -> (String, bool) {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let mut extensions = name.split_once('.').into_iter().flat_map(|(_, rest)| rest.rsplit('.'));
    let last = extensions.clone().next().unwrap_or_default();
    let packs = |extension: &str| compression::EXTENSIONS.contains(&extension);
    (extensions.find(|extension| !packs(extension)).unwrap_or_default().to_owned(), packs(last))
}

/// The format that an extension settles.
pub(super) fn by_extension(extension: &str) -> Option<Format> {
    Some(match extension {
        "fa" | "fasta" | "fna" | "faa" | "ffn" | "frn" | "fas" | "fsa" | "mfa" => Format::Fasta,
        "fq" | "fastq" => Format::Fastq,
        "jsonl" | "ndjson" => Format::Jsonl,
        "u16" => Format::U16,
        "u32" | "npy" => Format::U32,
        _ => return None,
    })
}

/// The lines at the start that are not blank, and whether the last of them is whole.
fn first_lines(reader: &mut Reader) -> (impl Iterator<Item = &[u8]> + Clone, bool) {
    let head = reader.peek(HEAD);
    let lines = head.split(|byte| b"\n\r".contains(byte)).map(<[u8]>::trim_ascii);
    (lines.filter(|line| !line.is_empty()), head.len() < HEAD)
}

/// FASTA or FASTQ, if the first lines can hardly be anything else.
pub(super) fn sequence_format(reader: &mut Reader) -> Option<Format> {
    // Quoted mail also starts with '>', so a line of one short word does not count.
    let is_sequence = |line: &[u8]| {
        line.iter().all(|byte| b"ACGTUNacgtun ".contains(byte))
            || line.iter().all(|&byte| is_residue(byte) && !byte.is_ascii_lowercase())
                && line.iter().any(u8::is_ascii_uppercase)
            || line.len() >= 40 && line.iter().all(u8::is_ascii_alphabetic)
    };
    let mut lines = first_lines(reader).0.filter(|line| !b";#".contains(&line[0]));
    match lines.next()?[0] {
        b'>' => {
            let mut sequences = lines.filter(|line| line[0] != b'>');
            let fits = |line: &[u8]| line.iter().all(|&byte| is_residue(byte) || byte == b' ');
            (is_sequence(sequences.next()?) && sequences.take(3).all(fits)).then_some(Format::Fasta)
        }
        b'@' if is_sequence(lines.next()?) => {
            let after = lines.find(|line| !is_sequence(line));
            after.is_some_and(|line| line[0] == b'+').then_some(Format::Fastq)
        }
        _ => None,
    }
}

/// Whether the file starts with a JSON object on one line that has the field `field`. If the name
/// says JSON, two lines that are objects will do too: a missing field is then an error.
pub(super) fn holds_json_lines(reader: &mut Reader, field: &str, named_json: bool) -> bool {
    let (mut lines, is_whole) = first_lines(reader);
    let Some(first) = lines.next().filter(|line| line[0] == b'{') else { return false };
    let key = format!("\"{}\"", field.rsplit('.').next().unwrap_or(field));
    let has_field = memchr::memmem::find(first, key.as_bytes()).is_some();
    let is_object = || serde_json::from_str::<IgnoredAny>(&String::from_utf8_lossy(first)).is_ok();
    match lines.next() {
        None if !is_whole => has_field,
        None => has_field && is_object(),
        Some(second) => (has_field || named_json && second[0] == b'{') && is_object(),
    }
}

/// Whether the file is of a kind that packs text in a way that is not read here.
pub(super) fn is_container(reader: &mut Reader) -> bool {
    let signatures: [&[u8]; 5] =
        [b"PK\x03\x04", b"7z\xBC\xAF\x27\x1C", b"\x04\x22\x4D\x18", b"PAR1\x15", b"BAM\x01"];
    let head = reader.peek(6);
    signatures.iter().any(|signature| head.starts_with(signature))
}
