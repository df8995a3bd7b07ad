//! FASTA: a header line that starts with `>`, and then any number of lines of residues.

use std::io::BufRead;

use super::record::{Out, Parser};
use crate::input::fault::{Fault, Parsed, show};
use crate::input::stream::Reader;
use crate::text::{Label, MAX_NAME};

/// Letters, and the signs for gaps, stops and unknowns.
#[inline]
pub(in crate::input) fn is_residue(byte: u8) -> bool {
    ((byte | 0x20).wrapping_sub(b'a') < 26) | matches!(byte, b'*' | b'-' | b'.' | b'?' | b'~')
}

pub(in crate::input) struct Fasta;

impl Parser for Fasta {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        let Some(first) = skip_comments(reader)? else { return Ok(false) };
        label.line = reader.line();
        require_marker(reader, "FASTA", b'>', first)?;
        read_title(reader, &mut label.name)?;
        while skip_comments(reader)?.is_some_and(|byte| byte != b'>') {
            read_residues(reader, out)?;
        }
        Ok(true)
    }

    fn skip_record(&mut self, reader: &mut Reader) -> Parsed<()> {
        reader.skip_to(b'>')
    }
}

fn skip_comments(reader: &mut Reader) -> Parsed<Option<u8>> {
    loop {
        match reader.skip_blanks()? {
            Some(b';' | b'#') => reader.skip_line()?,
            other => return Ok(other),
        }
    }
}

/// Fails unless a record of `format` starts with its `marker`.
pub(super) fn require_marker(reader: &Reader, format: &str, marker: u8, first: u8) -> Parsed<()> {
    let hint = match first {
        _ if first == marker => return Ok(()),
        b'>' => "; for FASTA, pass --format fasta",
        b'@' => "; for FASTQ, pass --format fastq",
        _ => "",
    };
    let (marker, first) = (show(marker), show(first));
    Err(reader.bad(format!("a {format} record starts with {marker}, not {first}{hint}")))
}

/// Reads a header line, from its marker on, and keeps its first word.
pub(super) fn read_title(reader: &mut Reader, name: &mut Vec<u8>) -> Parsed<()> {
    reader.consume(1);
    reader.skip_spaces()?;
    name.clear();
    let (line, mut in_word) = (reader.line(), true);
    reader.read_line(|piece| {
        if in_word {
            let len = memchr::memchr2(b' ', b'\t', piece).unwrap_or(piece.len());
            if name.len() + len > MAX_NAME {
                return Err(Fault::name_too_long(line));
            }
            name.extend_from_slice(&piece[..len]);
            in_word = len == piece.len();
        }
        Ok(())
    })
}

/// Reads a line of residues, without its spaces, and counts them.
pub(super) fn read_residues(reader: &mut Reader, out: Out) -> Parsed<u64> {
    let (line, mut count) = (reader.line(), 0);
    reader.read_line(|piece| {
        // No early exit, so that the common case is a vector loop.
        if piece.iter().fold(true, |all, byte| all & byte.is_ascii_alphabetic()) {
            count += piece.len() as u64;
            return Ok(out.write(piece)?);
        }
        for word in piece.split(|byte| b" \t\x1A".contains(byte)) {
            if let Some(&byte) = word.iter().find(|&&byte| !is_residue(byte)) {
                let hint = match byte {
                    b'>' | b'@' => "; a line end or a line before this header may be missing",
                    _ => "",
                };
                let cause = format!("{} cannot be part of a sequence{hint}", show(byte));
                return Err(Fault::Record { line, cause });
            }
            count += word.len() as u64;
            out.write(word)?;
        }
        Ok(())
    })?;
    Ok(count)
}
