//! Telling the format of a text file from its first lines.

use super::name::FileName;
use crate::Result;
use crate::input::concern::Concern;
use crate::input::format::Format;
use crate::input::formats::{Fields, JsonLines, Parser, RecordSink, header_width, is_residue};
use crate::input::options::InputOptions;
use crate::input::stream::Reader;
use crate::text::{Label, SymbolKind};

/// The bytes that are looked at, in a file that starts like some format.
const HEAD: usize = 128 << 10;

/// The bytes that are looked at in any file.
const START: usize = 1024;

/// The bytes in which a table's header is looked for, if only `--field` suggests that there is one.
const TABLE_HEAD: usize = 16 << 10;

/// A format, or else plain text and the doubt about that, if there is one.
pub(super) type Verdict = Result<Format, Option<Concern>>;

pub(super) fn sniff(reader: &mut Reader, name: &FileName, options: &InputOptions) -> Verdict {
    let mut doubt = None;
    for test in [json_lines, sequences, table] {
        match test(reader, name, options) {
            Ok(format) => return Ok(format),
            Err(concern) => doubt = doubt.or(concern),
        }
    }
    Err(doubt)
}

/// Whether the name or the index's remembered format suggests `format`.
fn is_suggested(format: Format, name: &FileName, options: &InputOptions) -> bool {
    name.suggested_format() == Some(format) || options.format == format
}

/// The lines at the start that are not blank, if the first starts with one of `markers`.
fn first_lines<'a>(
    reader: &'a mut Reader,
    markers: &[u8],
) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let first = reader.peek(START).trim_ascii_start().first();
    let len = if first.is_none_or(|first| markers.contains(first)) { HEAD } else { 0 };
    let lines = reader.peek(len).split(|byte| b"\n\r".contains(byte)).map(<[u8]>::trim_ascii);
    lines.filter(|line| !line.is_empty())
}

/// Notes whether a document begins.
struct Probe(bool);

impl RecordSink for Probe {
    fn begin(&mut self, _: usize, kind: SymbolKind) -> Result<SymbolKind> {
        self.0 = true;
        Ok(kind)
    }

    fn write(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }
}

/// The look ahead may have cut the line, so the start of a wanted field is proof enough.
fn has_field(line: &[u8], options: &InputOptions) -> bool {
    let (mut json, mut probe) = (JsonLines::new(Fields::new(options)), Probe(false));
    json.read(&mut Reader::of(line), &mut Label::default(), &mut probe).is_ok() || probe.0
}

/// Whether `text` starts with `signs`, with any spaces between them.
fn starts_with_signs(text: &[u8], signs: &[u8]) -> bool {
    text.iter().filter(|byte| !byte.is_ascii_whitespace()).take(signs.len()).eq(signs)
}

fn json_lines(reader: &mut Reader, name: &FileName, options: &InputOptions) -> Verdict {
    let (says_json, is_asked) = (name.says_json(), options.as_given().names_fields());
    let is_suggested = is_suggested(Format::Jsonl, name, options);
    if says_json && is_asked {
        return Ok(Format::Jsonl);
    }
    let start = reader.peek(START);
    let is_json = starts_with_signs(start, b"{\"") || starts_with_signs(start, b"[{\"");
    let mut doubt = (says_json || is_json && name.is_bare()).then_some(Concern::NotJsonLines);
    // A part that was split off at any byte starts within a record.
    if is_suggested && memchr::memmem::find(reader.peek(HEAD), b"}\n{\"").is_some() {
        doubt = Some(Concern::LikeJsonLines);
    }
    let mut lines = first_lines(reader, b"{");
    let first = lines.next().filter(|line| line[0] == b'{').ok_or(doubt)?;
    let second = lines.next();
    let is_whole = first.ends_with(b"}") || second.is_none() && first.len() > HEAD - START;
    let has_next = second.is_some_and(|line| line[0] == b'{');
    let is_object = is_whole && is_json;
    let may_be_records = says_json || name.is_bare() || options.names_fields();
    if is_object && (is_asked || is_suggested)
        || says_json && is_whole && has_next
        || may_be_records && (is_whole || has_next || second.is_none()) && has_field(first, options)
    {
        return Ok(Format::Jsonl);
    }
    Err(if is_object && !says_json { Some(Concern::LikeJsonLines) } else { doubt })
}

/// Whether a line is residues and can hardly be anything else.
fn is_sequence(line: &[u8]) -> bool {
    line.iter().all(|byte| b"ACGTUNacgtun ".contains(byte))
        || line.iter().all(|&byte| is_residue(byte) && !byte.is_ascii_lowercase())
            && line.iter().any(u8::is_ascii_uppercase)
        || line.len() >= 40 && line.iter().all(u8::is_ascii_alphabetic)
}

/// Whether a line is so plainly meant as a sequence that any fault in the file is an error.
fn is_surely_sequence(line: &[u8]) -> bool {
    let bases = line.iter().filter(|byte| b"ACGTUNacgtun".contains(byte)).count();
    bases >= 4 && 5 * bases >= 4 * line.len() || line.len() >= 20 && is_sequence(line)
}

fn sequences(reader: &mut Reader, name: &FileName, options: &InputOptions) -> Verdict {
    let start = reader.peek(START).trim_ascii_start();
    let first_line = start.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let has = |word: &[u8]| memchr::memmem::find(first_line, word).is_some();
    if start.starts_with(b"LOCUS ") && (has(b" bp") || has(b" aa") || has(b"       "))
        || has(b"          Genetic Sequence Data Bank")
    {
        return Ok(Format::Genbank);
    }
    let mut lines = first_lines(reader, b">@;#").filter(|line| !b";#".contains(&line[0]));
    match lines.next().ok_or(None)? {
        [b'>', ..] if is_suggested(Format::Fasta, name, options) => Ok(Format::Fasta),
        [b'@', ..] if is_suggested(Format::Fastq, name, options) => Ok(Format::Fastq),
        [b'>', title @ ..] if title.iter().any(|byte| !byte.is_ascii_punctuation()) => {
            // Quoted mail also starts with '>', so one short word is not enough.
            let mut rest = lines.filter(|line| line[0] != b'>');
            let first = rest.next().ok_or(None)?;
            let fits = |line: &[u8]| line.iter().all(|&byte| is_residue(byte) || byte == b' ');
            if is_surely_sequence(first) || is_sequence(first) && rest.take(3).all(fits) {
                return Ok(Format::Fasta);
            }
            let is_word = first.iter().all(|&byte| is_residue(byte) || byte.is_ascii_digit());
            Err((is_word && title[0].is_ascii_alphanumeric()).then_some(Concern::LikeFasta))
        }
        [b'@', ..] => {
            let is_read = |line: &[u8]| is_sequence(line) || is_surely_sequence(line);
            lines.next().filter(|line| is_read(line)).ok_or(None)?;
            let after = lines.find(|line| !is_read(line));
            after.filter(|line| line[0] == b'+').map(|_| Format::Fastq).ok_or(None)
        }
        _ => Err(None),
    }
}

/// A table is read by its columns only if fields are asked for. Else it is text, like any other.
fn table(reader: &mut Reader, name: &FileName, options: &InputOptions) -> Verdict {
    let is_table = |format: &Format| matches!(format, Format::Csv | Format::Tsv);
    let named = name.suggested_format().filter(is_table);
    let remembered = Some(options.format).filter(is_table);
    let given = options.as_given();
    if let Some(format) =
        named.filter(|_| given.names_fields() || given.id_field.is_some() || !given.keep.is_empty())
    {
        return Ok(format);
    } else if options.names_fields()
        || options.id_field.is_some()
        || !options.keep.is_empty()
        || remembered.is_some()
    {
        // A text may well start with the word on a line of its own.
        let least = if named.is_some() || name.is_bare() { 1 } else { 2 };
        if header_width(reader.peek(TABLE_HEAD), &Fields::new(options)) >= least {
            return Ok(named.or(remembered).unwrap_or(Format::Csv));
        }
    }
    Err(named.map(|_| Concern::TableAsText))
}
