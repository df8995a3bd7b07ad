//! GenBank's flat files: `LOCUS`, annotations, `ORIGIN`, numbered lines of residues, and `//`.

use std::path::Path;

use super::fasta::is_residue;
use super::fields::Sightings;
use super::record::{Out, Parser};
use crate::input::concern::Concern;
use crate::input::fault::{Fault, Parsed, show};
use crate::input::notes::Notes;
use crate::input::stream::Reader;
use crate::text::{Label, MAX_NAME};

#[derive(Default)]
pub(in crate::input) struct Genbank {
    /// The start of the current line.
    line: Vec<u8>,
    has_begun: bool,
    without_sequence: Sightings,
}

fn at_locus(reader: &mut Reader) -> bool {
    matches!(reader.peek(6), b"LOCUS " | b"LOCUS\t")
}

impl Genbank {
    fn words(&self) -> impl Iterator<Item = &[u8]> {
        self.line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
    }

    /// Moves to the next `LOCUS`, if there is one. A release's title may come before the first.
    fn find_locus(&mut self, reader: &mut Reader) -> Parsed<bool> {
        let mut has_text = false;
        while reader.skip_blanks()?.is_some() {
            if at_locus(reader) {
                self.has_begun = true;
                return Ok(true);
            } else if self.has_begun {
                return Err(reader.bad("a GenBank record starts with LOCUS"));
            }
            has_text = true;
            reader.skip_line()?;
        }
        if has_text { Err(Fault::file("it holds no GenBank record")) } else { Ok(false) }
    }

    /// Reads up to the sequence, and says if there is one. The name is the accession with its
    /// version, as in the same record's FASTA, or else the locus.
    fn read_annotations(&mut self, reader: &mut Reader, label: &mut Label) -> Parsed<bool> {
        loop {
            let value = self.words().nth(1).filter(|value| *value != b".");
            match (self.line.split(u8::is_ascii_whitespace).next(), value) {
                (Some(b"LOCUS" | b"VERSION"), Some(name)) => name.clone_into(&mut label.name),
                (Some(b"ORIGIN"), _) => return Ok(true),
                (Some(b"//"), _) => return Ok(false),
                _ => {}
            }
            require_more(reader, label.line)?;
            reader.read_line_start(MAX_NAME, &mut self.line)?;
        }
    }
}

/// Fails if the record that starts on `line` ends here.
fn require_more(reader: &mut Reader, line: u64) -> Parsed<()> {
    if reader.peek_byte()?.is_none() || at_locus(reader) {
        return Err(Fault::Record { line, cause: "the record is cut off before its '//'".into() });
    }
    Ok(())
}

/// Reads the lines of residues and the `//` after them, and counts the residues.
fn read_sequence(reader: &mut Reader, first_line: u64, out: Out) -> Parsed<u64> {
    let mut count = 0;
    while !require_more(reader, first_line).map(|()| reader.accept(b"//"))? {
        let line = reader.line();
        reader.read_line(|piece| {
            let is_layout = |byte: &u8| byte.is_ascii_digit() || byte.is_ascii_whitespace();
            for word in piece.split(is_layout).filter(|word| !word.is_empty()) {
                if let Some(&byte) = word.iter().find(|&&byte| !is_residue(byte)) {
                    let cause = format!("{} cannot be part of a sequence", show(byte));
                    return Err(Fault::Record { line, cause });
                }
                count += word.len() as u64;
                out.write(word)?;
            }
            Ok(())
        })?;
    }
    reader.skip_line().map(|()| count)
}

impl Parser for Genbank {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        while self.find_locus(reader)? {
            label.line = reader.line();
            reader.read_line_start(MAX_NAME, &mut self.line)?;
            let words: Vec<_> = self.words().collect();
            let length = words.windows(2).find(|pair| matches!(pair[1], b"bp" | b"aa"));
            let length = length.and_then(|pair| str::from_utf8(pair[0]).ok()?.parse::<u64>().ok());
            let has_origin = self.read_annotations(reader, label)?;
            match (if has_origin { read_sequence(reader, label.line, out)? } else { 0 }, length) {
                (0, _) => self.without_sequence.add(1, label.line),
                (count, Some(length)) if count != length => {
                    let cause = format!("LOCUS announces {length} residues, but there are {count}");
                    return Err(Fault::Record { line: label.line, cause });
                }
                _ => return Ok(true),
            }
            label.name.clear();
        }
        Ok(false)
    }

    fn skip_record(&mut self, reader: &mut Reader) -> Parsed<()> {
        while reader.peek_byte()?.is_some() && !at_locus(reader) {
            reader.skip_line()?;
        }
        Ok(())
    }

    fn report(&self, notes: &mut Notes, path: &Path) {
        self.without_sequence.report(notes, Concern::NoSequence, path, "line");
    }
}
