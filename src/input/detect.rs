//! Telling a file's format from its name or its first lines.

use std::io::Cursor;
use std::path::Path;

use super::compression;
use super::formats::{JsonLines, is_residue};
use super::options::Format;
use super::reader::Reader;
use crate::text::Label;

/// The bytes that are looked at.
const HEAD: usize = 128 << 10;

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

/// The lines at the start that are not blank, if the first starts with one of `markers`.
fn first_lines<'a>(
    reader: &'a mut Reader,
    markers: &[u8],
) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let first = reader.peek(64).trim_ascii_start().first();
    let len = if first.is_none_or(|first| markers.contains(first)) { HEAD } else { 0 };
    let lines = reader.peek(len).split(|byte| b"\n\r".contains(byte)).map(<[u8]>::trim_ascii);
    lines.filter(|line| !line.is_empty())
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
    let mut lines = first_lines(reader, b">@;#").filter(|line| !b";#".contains(&line[0]));
    match lines.next()? {
        [b'>', title @ ..] if title.iter().any(|byte| !byte.is_ascii_punctuation()) => {
            let mut sequences = lines.filter(|line| line[0] != b'>');
            let fits = |line: &[u8]| line.iter().all(|&byte| is_residue(byte) || byte == b' ');
            (is_sequence(sequences.next()?) && sequences.take(3).all(fits)).then_some(Format::Fasta)
        }
        [b'@', ..] if is_sequence(lines.next()?) => {
            let after = lines.find(|line| !is_sequence(line));
            after.is_some_and(|line| line[0] == b'+').then_some(Format::Fastq)
        }
        _ => None,
    }
}

/// Whether the file starts with a JSON object on one line that has the field `field`. If the name
/// says JSON, two lines that are objects will do too: a missing field is then an error.
pub(super) fn holds_json_lines(reader: &mut Reader, field: &str, named_json: bool) -> bool {
    let mut lines = first_lines(reader, b"{");
    let Some(first) = lines.next().filter(|line| line[0] == b'{') else { return false };
    let has_field = || {
        // The look ahead may have cut the line, so the start of the field is proof enough.
        let (mut line, mut started) = (Reader::new(Cursor::new(first.to_vec()), 4096), false);
        let outcome = JsonLines::new(field).read(&mut line, &mut Label::default(), &mut |_| {
            started = true;
            Ok(())
        });
        outcome.is_ok() || started
    };
    match lines.next() {
        Some([b'{', ..]) => named_json && first.ends_with(b"}") || has_field(),
        Some(_) => first.ends_with(b"}") && has_field(),
        None => has_field(),
    }
}

/// Whether the file is of a kind that packs text in a way that is not read here.
pub(super) fn is_container(reader: &mut Reader) -> bool {
    let signatures: [&[u8]; 5] =
        [b"PK\x03\x04", b"7z\xBC\xAF\x27\x1C", b"\x04\x22\x4D\x18", b"PAR1\x15", b"BAM\x01"];
    let head = reader.peek(6);
    signatures.iter().any(|signature| head.starts_with(signature))
}
