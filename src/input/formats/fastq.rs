//! FASTQ: a title after `@`, residues, a line that starts with `+`, and a quality for each residue.
//!
//! Residues and qualities may be wrapped. A line of qualities can start with `@` or `+`, so only
//! their number says where the record ends.

use super::fasta::{read_residues, read_title, require_marker};
use super::record::{Out, Parser};
use crate::input::fault::{Fault, Parsed, show};
use crate::input::stream::Reader;
use crate::text::Label;

pub(in crate::input) struct Fastq;

impl Parser for Fastq {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        let Some(first) = reader.skip_blanks()? else { return Ok(false) };
        label.line = reader.line();
        require_marker(reader, "FASTQ", b'@', first)?;
        read_title(reader, &mut label.name)?;
        let mut residues = 0;
        loop {
            match reader.skip_blanks()? {
                Some(b'+') => break,
                Some(_) => residues += read_residues(reader, out)?,
                None => {
                    let cause = "the record is cut off before its '+' line".into();
                    return Err(Fault::Record { line: label.line, cause });
                }
            }
        }
        let (line, mut repeated) = (reader.line(), Vec::new());
        read_title(reader, &mut repeated)?;
        if !repeated.is_empty() && repeated != label.name {
            let cause = "the name after '+' is not that of the record".into();
            return Err(Fault::Record { line, cause });
        }
        skip_qualities(reader, residues, label.line).map(|()| true)
    }

    fn skip_record(&mut self, reader: &mut Reader) -> Parsed<()> {
        reader.skip_to(b'@')
    }
}

fn skip_qualities(reader: &mut Reader, residues: u64, record_line: u64) -> Parsed<()> {
    let mismatch = |qualities: u64, before: &str| Fault::Record {
        line: record_line,
        cause: format!("the record has {residues} residues but {qualities} qualities{before}"),
    };
    let mut qualities = 0;
    while qualities < residues {
        let Some(first) = reader.skip_blanks()? else {
            return Err(mismatch(qualities, " before the file ends"));
        };
        let (line, earlier, mut ended) = (reader.line(), qualities, false);
        reader.read_line(|piece| {
            let scores = piece.trim_ascii_end();
            qualities += scores.len() as u64;
            let valid = scores.iter().fold(true, |all, byte| all & byte.is_ascii_graphic());
            let stray = match valid {
                true => (ended && !scores.is_empty()).then_some(b' '),
                false => scores.iter().copied().find(|byte| !byte.is_ascii_graphic()),
            };
            ended |= scores.len() < piece.len();
            match stray {
                _ if first == b'@' && earlier > 0 && (qualities > residues || !valid) => {
                    Err(mismatch(earlier, " before the next title"))
                }
                _ if first == b'@' && qualities > residues => {
                    let cause = format!(
                        "the record has {residues} residues, but more qualities or none at all"
                    );
                    Err(Fault::Record { line: record_line, cause })
                }
                Some(byte) => {
                    Err(Fault::Record { line, cause: format!("{} is not a quality", show(byte)) })
                }
                None => Ok(()),
            }
        })?;
    }
    if qualities > residues { Err(mismatch(qualities, "")) } else { Ok(()) }
}
