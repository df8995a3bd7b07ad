//! One input file, from its bytes to its records: unpacked, decoded, recognised and parsed.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::formats::{
    JsonLines, NPY_MAGIC, Out, TokenArray, read_fasta, read_fastq, read_pattern, read_whole,
};
use super::notes::{Concern, Notes};
use super::options::{Format, InputOptions};
use super::reader::{Fault, Parsed, Reader};
use super::{compression, detect, encoding};
use crate::text::{Label, SymbolKind};
use crate::{Error, ErrorKind, Result};

/// The path that stands for standard input.
pub(super) const STANDARD_INPUT: &str = "-";

/// Why a file is read, which says how much may be concluded from its content.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It lies in a folder that the user named, among files of any kind.
    InFolder,
    /// The user named it, so its content can decide its format.
    Named,
    /// It holds patterns or queries, and so is no binary file either.
    Query,
}

/// How one file is to be read.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub options: &'a InputOptions,
    /// Bytes for the buffers and the decoder's window.
    pub memory: usize,
    pub role: Role,
}

/// What happened below the parser.
#[derive(Clone, Default)]
pub(super) struct Tally {
    pub bytes_read: Arc<AtomicU64>,
    repairs: Arc<AtomicU64>,
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).inspect(|&len| _ = self.1.fetch_add(len as u64, Relaxed))
    }
}

enum Parser {
    /// The whole file is a document, unless it was read already.
    Whole {
        is_read: bool,
    },
    Lines,
    Fasta,
    Fastq,
    Jsonl(JsonLines),
    Tokens(TokenArray),
}

pub(super) struct InputFile {
    reader: Reader,
    /// The record last read.
    pub label: Label,
    path: PathBuf,
    parser: Parser,
    /// Whether the content decided the format.
    is_guessed: bool,
    tally: Tally,
    concerns: Vec<Concern>,
}

impl InputFile {
    pub fn open(path: &Path, reading: Reading, tally: &Tally) -> Parsed<Self> {
        if path.as_os_str() == STANDARD_INPUT {
            return Self::new(io::stdin(), u64::MAX, path, reading, tally);
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let size = if metadata.is_file() && metadata.len() > 0 { metadata.len() } else { u64::MAX };
        Self::new(file, size, path, reading, tally)
    }

    /// Reads `source`, of about `size` bytes, as the content of `path`.
    pub fn new(
        source: impl Read + Send + 'static,
        size: u64,
        path: &Path,
        reading: Reading,
        tally: &Tally,
    ) -> Parsed<Self> {
        let buffer = (reading.memory / 32).min(128 << 10);
        let source = Counted(source, Arc::clone(&tally.bytes_read));
        let reader = Reader::new(source, size.saturating_add(1).min(buffer as u64) as usize);
        let mut file = Self {
            reader,
            label: Label { file: path.as_os_str().as_encoded_bytes().into(), ..Label::default() },
            path: path.to_owned(),
            parser: Parser::Whole { is_read: false },
            is_guessed: false,
            tally: tally.clone(),
            concerns: Vec::new(),
        };
        if reading.options.format == Format::Raw {
            return Ok(file);
        }
        let (extension, named_packed) = detect::extension(path);
        if named_packed && compression::is_stump(file.reader.peek(6)) {
            file.reader.check_source()?;
            return Err(Fault::file("the archive is cut off"));
        }
        file.note(Concern::NoBgzfEnd, |reader| compression::lacks_bgzf_end(reader.peek(16), path));
        file.reader = compression::unpack(file.reader, reading.memory / 4 * 3, buffer)?;
        file.choose_parser(&extension, reading, buffer)
    }

    fn note(&mut self, concern: Concern, applies: impl FnOnce(&mut Reader) -> bool) {
        self.concerns.extend(applies(&mut self.reader).then_some(concern));
    }

    fn choose_parser(mut self, extension: &str, reading: Reading, buffer: usize) -> Parsed<Self> {
        let (options, named) = (reading.options, reading.role != Role::InFolder);
        let is_auto = options.format == Format::Auto;
        let format = if is_auto { detect::by_extension(extension) } else { Some(options.format) };
        let is_array = is_auto
            && (extension == "npy" || named && self.reader.peek(NPY_MAGIC.len()) == NPY_MAGIC);
        if is_array || format.is_some_and(Format::is_tokens) {
            let kind = if format == Some(Format::U16) { SymbolKind::U16 } else { SymbolKind::U32 };
            let given = (!is_array).then_some(kind);
            let array = TokenArray::open(&mut self.reader, given, options.separator_token)?;
            return Ok(Self { parser: Parser::Tokens(array), ..self });
        }

        // A structured format starts with ASCII, so it gives UTF-16 away even without a mark.
        let is_structured =
            extension == "json" && is_auto || format.is_some_and(|it| it != Format::Text);
        let unmarked = encoding::unmarked_utf16(&mut self.reader);
        let fallback = options
            .encoding()?
            .or(unmarked.filter(|_| is_structured || reading.role == Role::Query));
        self.reader = encoding::decode(self.reader, fallback, &self.tally.repairs, buffer)?;
        self.reader.watch_utf8();
        self.is_guessed = format.is_none();
        self.parser = match format.unwrap_or_else(|| self.sniff(extension, reading)) {
            Format::Fasta => Parser::Fasta,
            Format::Fastq => Parser::Fastq,
            Format::Jsonl => Parser::Jsonl(JsonLines::new(options.field())),
            _ => {
                self.note(Concern::UnmarkedUtf16, |it| encoding::unmarked_utf16(it).is_some());
                self.note(Concern::Container, |reader| named && detect::is_container(reader));
                self.note(Concern::NotJsonLines, |_| is_auto && extension == "json");
                Parser::Whole { is_read: false }
            }
        };
        Ok(self)
    }

    fn sniff(&mut self, extension: &str, Reading { options, role, .. }: Reading) -> Format {
        let named = role != Role::InFolder;
        let named_json = extension == "json";
        let is_jsonl = match options.field {
            Some(_) if named_json => true,
            Some(_) => named && self.reader.peek(1024).trim_ascii_start().starts_with(b"{"),
            None => {
                (named_json || named && extension.is_empty())
                    && detect::holds_json_lines(&mut self.reader, options.field(), named_json)
            }
        };
        match is_jsonl {
            true => Format::Jsonl,
            false if named => detect::sequence_format(&mut self.reader).unwrap_or(Format::Text),
            false => Format::Text,
        }
    }

    /// Makes a record of each line that is not empty.
    pub fn read_as_lines(&mut self) {
        self.parser = Parser::Lines;
        self.concerns.retain(|&concern| concern != Concern::NotJsonLines);
    }

    pub fn format(&self) -> Format {
        match &self.parser {
            Parser::Whole { .. } | Parser::Lines => Format::Text,
            Parser::Fasta => Format::Fasta,
            Parser::Fastq => Format::Fastq,
            Parser::Jsonl(_) => Format::Jsonl,
            Parser::Tokens(array) if array.kind == SymbolKind::U16 => Format::U16,
            Parser::Tokens(_) => Format::U32,
        }
    }

    pub fn kind(&self) -> SymbolKind {
        match &self.parser {
            Parser::Tokens(array) => array.kind,
            _ => SymbolKind::Byte,
        }
    }

    /// Has token ids passed on as `kind`. One that does not fit is then a fault.
    pub fn convert_to(&mut self, kind: SymbolKind) {
        if let Parser::Tokens(array) = &mut self.parser {
            array.kind = kind;
        }
    }

    /// Reads the next record, if there is one, and sets [`Self::label`].
    pub fn read(&mut self, out: Out) -> Parsed<bool> {
        let Self { reader, label, .. } = self;
        label.name.clear();
        let found = match &mut self.parser {
            Parser::Whole { is_read: true } => false,
            Parser::Whole { is_read } => {
                *is_read = true;
                read_whole(reader, out).map(|()| true)?
            }
            Parser::Lines => read_pattern(reader, label, out)?,
            Parser::Fasta => read_fasta(reader, label, out)?,
            Parser::Fastq => read_fastq(reader, label, out)?,
            Parser::Jsonl(lines) => lines.read(reader, label, out)?,
            Parser::Tokens(array) => array.read(reader, label, out)?,
        };
        if label.name.is_empty() {
            label.name_by_origin();
        }
        Ok(found)
    }

    /// Moves past a malformed record, and notes that.
    pub fn skip_record(&mut self, fault: Fault, notes: &mut Notes) -> Parsed<()> {
        let outcome = match self.parser {
            Parser::Fasta => self.reader.skip_to(b'>'),
            Parser::Fastq => self.reader.skip_to(b'@'),
            _ => self.reader.skip_line(),
        };
        let (error, first, last) = (self.error(fault), self.label.line, self.reader.last_line());
        match last > first {
            true => notes.skip(format_args!("skipped lines {first}-{last} of {error}")),
            false => notes.skip(format_args!("skipped {error}")),
        }
        outcome
    }

    fn has_lines(&self) -> bool {
        !matches!(self.parser, Parser::Whole { .. } | Parser::Tokens(_))
    }

    /// The error that names the file, the place and the cause.
    pub fn error(&self, fault: Fault) -> Error {
        let is_doubtful = self.is_guessed && matches!(fault, Fault::Record { .. });
        let error = describe(fault, &self.path, self.has_lines().then(|| self.reader.line()));
        match is_doubtful {
            true => {
                error.advise(format_args!("if this is not {}, pass --format text", self.format()))
            }
            false => error,
        }
    }

    /// Adds what was odd about the file, which has been read to its end.
    pub fn report(&self, notes: &mut Notes) {
        let path = self.path.display();
        self.concerns.iter().for_each(|&concern| notes.add(concern, 1, &path));
        notes.add(Concern::Undecodable, self.tally.repairs.swap(0, Relaxed), &path);
        let is_empty = self.has_lines() && self.label.line == 0;
        notes.add(Concern::NoRecords, is_empty.into(), &path);
        if let Some(offset) = self.reader.first_invalid_byte() {
            notes.add(Concern::NotUtf8, 1, format_args!("{path}, byte {offset}"));
        }
        if let Parser::Jsonl(JsonLines { repairs: (count, line), .. }) = self.parser {
            notes.add(Concern::LoneSurrogate, count, format_args!("{path}, line {line}"));
        }
    }
}

/// The error for a fault in `path`, which was read up to `line`.
pub(super) fn describe(fault: Fault, path: &Path, line: Option<u64>) -> Error {
    let path = if path.as_os_str() == STANDARD_INPUT { Path::new("standard input") } else { path };
    let invalid = |message: String| Error::new(ErrorKind::InvalidInput, message).at(path);
    match fault {
        Fault::Record { line, cause } => invalid(format!("line {line}: {cause}")),
        Fault::File(cause) => match (cause.kind(), line) {
            (io::ErrorKind::OutOfMemory, _) => Error::argument(cause.to_string()).at(path),
            (io::ErrorKind::InvalidData, Some(line)) => invalid(format!("line {line}: {cause}")),
            (io::ErrorKind::InvalidData, None) => invalid(cause.to_string()),
            _ => Error::io(path, "read", cause),
        },
        Fault::Sink(error) => error,
    }
}

/// Opens `path`, with an error that names it.
pub(super) fn open(path: &Path, reading: Reading) -> Result<InputFile> {
    InputFile::open(path, reading, &Tally::default()).map_err(|fault| describe(fault, path, None))
}
