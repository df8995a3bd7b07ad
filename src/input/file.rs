//! One input file of a known format, from its bytes to its records.

use std::path::PathBuf;

use super::concern::Concern;
use super::detect::{Reading, Recognised, Use};
use super::fault::{Fault, Parsed, describe, shown};
use super::format::Format;
use super::formats::{
    Csv, DecimalIds, Fasta, Fastq, Fields, Genbank, JsonLines, MegatronIndex, Out, Parser,
    PatternLines, TokenArray, Warc, WholeFile,
};
use super::notes::Notes;
use super::raw_file::RawFile;
use super::stream::{Reader, Tally};
use crate::Error;
use crate::text::{Label, SymbolKind};

pub(super) struct InputFile {
    pub path: PathBuf,
    pub format: Format,
    /// The record last read.
    pub label: Label,
    reader: Reader,
    parser: Box<dyn Parser>,
    is_guessed: bool,
    tally: Tally,
}

/// Adds to `error` what to do if the file is not of the format that was guessed.
fn doubt(error: Error, format: Format) -> Error {
    error.advise(format_args!("if this is not {format}, pass --format text"))
}

impl InputFile {
    pub fn open(recognised: Recognised, format: Format, reading: Reading) -> Result<Self, Error> {
        let Recognised { mut file, is_guessed, megatron_index, .. } = recognised;
        let parser = open_parser(&mut file, format, megatron_index, reading)
            .map_err(|fault| describe(fault, &file.path, None))?;
        let RawFile { path, reader, allowance, .. } = file;
        let label = Label { file: path.as_os_str().as_encoded_bytes().into(), ..Label::default() };
        Ok(Self { path, format, label, reader, parser, is_guessed, tally: allowance.tally })
    }

    /// The kind of all its documents, unless that shows only record by record.
    pub fn kind(&self) -> Option<SymbolKind> {
        self.parser.kind().or(self.format.is_tokens().then_some(SymbolKind::U32))
    }

    /// Whether a record may give more than one document.
    pub fn gives_several(&self) -> bool {
        self.parser.gives_several()
    }

    /// Reads the next record, if there is one, and sets [`Self::label`]. If there is none, a
    /// document may have been begun, and is to be dropped.
    pub fn read(&mut self, out: Out) -> Parsed<bool> {
        self.label.name.clear();
        if let Some(kind) = self.parser.kind() {
            self.parser.convert_to(out.begin(0, kind)?);
        }
        let found = self.parser.read(&mut self.reader, &mut self.label, out)?;
        if self.label.name.is_empty() {
            self.label.name_by_origin();
        }
        Ok(found)
    }

    /// Moves past a malformed record, and notes that.
    pub fn skip_record(&mut self, fault: Fault, notes: &mut Notes) -> Parsed<()> {
        let outcome = self.parser.skip_record(&mut self.reader);
        let has_lines = self.parser.position(&self.reader).is_some_and(|it| it.unit == "line");
        let (error, first, last) = (self.error(fault), self.label.line, self.reader.last_line());
        match has_lines && last > first {
            true => notes.skip(format_args!("skipped lines {first}-{last} of {error}")),
            false => notes.skip(format_args!("skipped {error}")),
        }
        outcome
    }

    /// The error that names the file, the place and the cause.
    pub fn error(&self, fault: Fault) -> Error {
        let is_doubtful = self.is_guessed && matches!(fault, Fault::Record { .. });
        let error = describe(fault, &self.path, self.parser.position(&self.reader));
        if is_doubtful { doubt(error, self.format) } else { error }
    }

    /// Adds what was odd about the file, which has been read as far as it will be.
    pub fn report(&self, notes: &mut Notes) {
        let path = shown(&self.path);
        notes.count_file(self.format);
        self.tally.report(notes, path);
        self.parser.report(notes, path);
        let has_records = self.parser.position(&self.reader).is_some();
        notes.add(Concern::NoRecords, (has_records && self.label.line == 0).into(), path.display());
        if let Some(offset) = self.reader.first_invalid_byte() {
            notes.add(Concern::NotUtf8, 1, format_args!("{}, byte {offset}", path.display()));
        }
    }
}

fn open_parser(
    file: &mut RawFile,
    format: Format,
    megatron_index: Option<PathBuf>,
    Reading { options, purpose, .. }: Reading,
) -> Parsed<Box<dyn Parser>> {
    let (reader, separator) = (&mut file.reader, options.separator_token);
    Ok(match format {
        Format::Auto | Format::Text | Format::Raw => match purpose {
            Use::Patterns => Box::new(PatternLines),
            _ => Box::new(WholeFile::default()),
        },
        Format::Fasta => Box::new(Fasta),
        Format::Fastq => Box::new(Fastq),
        Format::Genbank => Box::new(Genbank::default()),
        Format::Warc => Box::new(Warc::new(&file.allowance)),
        Format::Jsonl => Box::new(JsonLines::new(Fields::new(options))),
        Format::Csv | Format::Tsv => {
            Box::new(Csv::open(reader, Fields::new(options), format == Format::Tsv)?)
        }
        Format::Ids => Box::new(DecimalIds::new(reader, separator)),
        Format::U16 => Box::new(TokenArray::open(reader, None, Some(SymbolKind::U16), separator)?),
        Format::U32 => Box::new(TokenArray::open(reader, None, Some(SymbolKind::U32), separator)?),
        Format::Megatron => {
            let cause = "no Megatron index lies beside it, under the same name with .idx";
            let index = MegatronIndex::open(&megatron_index.ok_or_else(|| Fault::file(cause))?)?;
            Box::new(TokenArray::open(reader, Some(index), None, separator)?)
        }
        Format::Parquet | Format::Arrow => open_table(file, format, Fields::new(options))?,
    })
}

#[cfg(feature = "columnar")]
fn open_table(file: &mut RawFile, format: Format, fields: Fields) -> Parsed<Box<dyn Parser>> {
    use super::formats::{ArrowRows, ParquetRows};
    Ok(if format == Format::Parquet {
        Box::new(ParquetRows::open(file.take_seekable()?, fields, &file.allowance)?)
    } else if ArrowRows::is_file(&mut file.reader) {
        Box::new(ArrowRows::of_file(file.take_seekable()?, fields, &file.allowance)?)
    } else {
        Box::new(ArrowRows::of_stream(&mut file.reader, fields, &file.allowance)?)
    })
}

#[cfg(not(feature = "columnar"))]
fn open_table(_: &mut RawFile, format: Format, _: Fields) -> Parsed<Box<dyn Parser>> {
    Err(Fault::file(format!(
        "it is {format}, and this coverdex was compiled without the feature `columnar`, which reads that"
    )))
}
