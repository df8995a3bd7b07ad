//! `extract --bed`: the text of many regions.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use coverdex::{Index, Region, Strand, Symbols};

use crate::failure::Result;
use crate::opened::{check_span, find_document};
use crate::output::escape::Escape;
use crate::output::hits::document_members;
use crate::output::passage::{self, CHUNK};
use crate::output::text_escape;

/// Prints FASTA if the index holds sequences and `json` is not set, and otherwise JSON Lines.
pub fn extract_all(index: &Index, bed: &Path, json: bool, out: &mut impl Write) -> Result<()> {
    let is_fasta = !json && index.holds_sequences()?;
    for region in index.read_regions(bed)? {
        let Region { name, span, strand, line, .. } = region?;
        let checked = |number| check_span(index, number, span.clone()).map(|()| number);
        let number = (find_document(index, &name).and_then(checked))
            .map_err(|failure| failure.about(format_args!("{}: line {line}", bed.display())))?;
        let (document, Range { start, end }) = (index.document(number)?, span.clone());
        let is_reverse = strand == Strand::Reverse;
        if is_fasta {
            let (name, mark) =
                (Escape::Column.to_string(&document.name), if is_reverse { "(-)" } else { "" });
            writeln!(out, ">{name}:{start}-{end}{mark}")?;
        } else {
            let members = document_members(number, &document);
            let mark = if is_reverse { "\"strand\":\"-\"," } else { "" };
            write!(out, "{{{members},\"start\":{start},\"end\":{end},{mark}\"text\":")?;
        }
        let (escape, quote) = if is_fasta { (text_escape(), "") } else { (Escape::Json, "\"") };
        if is_reverse {
            out.write_all(quote.as_bytes())?;
            write_reverse(out, index, number, span)?;
            out.write_all(quote.as_bytes())?;
        } else {
            passage::write(out, index, number, span, escape)?;
        }
        out.write_all(if is_fasta { b"\n" } else { b"}\n" })?;
    }
    Ok(())
}

/// Writes the reverse complement of a span, from its end. Nucleotide codes need no escapes.
fn write_reverse(
    out: &mut impl Write,
    index: &Index,
    document: u64,
    mut span: Range<u64>,
) -> Result<()> {
    while !span.is_empty() {
        let chunk = span.start.max(span.end.saturating_sub(CHUNK))..span.end;
        span.end = chunk.start;
        if let Symbols::Bytes(bases) = index.extract_strand(document, chunk, Strand::Reverse)? {
            out.write_all(&bases)?;
        }
    }
    Ok(())
}
