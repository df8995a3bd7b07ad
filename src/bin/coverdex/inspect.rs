//! The commands that look at an index without searching it: `extract`, `lce`, `info`, `verify`.

use std::io::Write;
use std::ops::Range;

use coverdex::{ErrorKind, Index, Info, SymbolKind, Symbols};
use serde_json::json;

use crate::args::{ExtractArgs, LceArgs, OpenArgs, values};
use crate::failure::{Failure, Result};
use crate::opened::{check_span, find_document};
use crate::output::escape::Escape;
use crate::output::hits::document_members;
use crate::output::{Output, passage, tell, text_escape, write_json};
use crate::progress::Meter;
use crate::units::{bytes, many, number};

pub fn extract(args: &ExtractArgs, output: &mut Output) -> Result<()> {
    args.open.run(None, output, |index, out| {
        if let Some(bed) = &args.bed {
            return crate::regions::extract_all(index, bed, args.open.json, out);
        }
        let (number, span) = passage_to_extract(index, args)?;
        let document = index.document(number)?;
        let Range { start, end } = span.unwrap_or(0..document.len);
        check_span(index, number, start..end)?;
        if args.open.json {
            let members = document_members(number, &document);
            write!(out, "{{{members},\"start\":{start},\"end\":{end},\"text\":")?;
            passage::write(out, index, number, start..end, Escape::Json)?;
            Ok(out.write_all(b"}\n")?)
        } else if args.raw && index.kind() != SymbolKind::Byte {
            write_raw_tokens(out, index, number, start..end)
        } else {
            passage::write(out, index, number, start..end, text_escape())
        }
    })
}

/// The document, and the span if one is given. A name that a document has is never read as a span.
fn passage_to_extract(index: &Index, args: &ExtractArgs) -> Result<(u64, Option<Range<u64>>)> {
    let written = args.name.as_deref().unwrap_or_default();
    let (name, given) = (written.as_encoded_bytes(), args.start.zip(args.end));
    let is_unknown = || index.find_document(name).is_err_and(|it| it.kind() == ErrorKind::NotFound);
    match (find_document(index, name), values::span(written)) {
        (Err(_), Ok(at)) if given.is_none() && is_unknown() => {
            Ok((find_document(index, &at.name)?, Some(at.offsets)))
        }
        (found, _) => Ok((found?, given.map(|(start, end)| start..end))),
    }
}

fn write_raw_tokens(
    out: &mut impl Write,
    index: &Index,
    document: u64,
    span: Range<u64>,
) -> Result<()> {
    let width = index.kind().bytes();
    for chunk in passage::chunks(index, document, span) {
        if let Symbols::Tokens(tokens) = chunk? {
            let raw = tokens.iter().flat_map(|token| token.to_le_bytes().into_iter().take(width));
            text_escape().write(out, &raw.collect::<Vec<u8>>())?;
        }
    }
    Ok(())
}

pub fn lce(args: &LceArgs, output: &mut Output) -> Result<()> {
    args.open.run(None, output, |index, out| {
        let first = (find_document(index, &args.first.name)?, args.first.offsets);
        let second = (find_document(index, &args.second.name)?, args.second.offsets);
        let lce = index.lce(first, second)?;
        Ok(if args.open.json {
            write_json(out, &json!({"lce": lce}))
        } else {
            writeln!(out, "{lce}")
        }?)
    })
}

pub fn info(args: &OpenArgs, output: &mut Output) -> Result<()> {
    args.run(None, output, |index, out| {
        let info = index.info();
        Ok(if args.json { write_json(out, &info) } else { write_table(out, &info) }?)
    })
}

fn write_table(out: &mut impl Write, info: &Info) -> std::io::Result<()> {
    let kind = match info.kind {
        SymbolKind::U16 => "16-bit tokens",
        SymbolKind::U32 => "32-bit tokens",
        _ if info.ignore_case => "bytes, searched without regard to case",
        _ => "bytes",
    };
    writeln!(out, "documents   {}", number(info.documents))?;
    writeln!(out, "symbols     {} {kind}", number(info.symbols))?;
    writeln!(
        out,
        "format      version {}, blocks of {} bytes",
        info.format_version, info.block_size
    )?;
    if let Some(checksum) = &info.tokenizer {
        writeln!(out, "tokenizer   stored, with the CRC-32 {checksum}")?;
    }
    if let Some((shard, of)) = info.shard {
        writeln!(out, "shard       {shard}/{of}")?;
    }
    for (place, segment) in info.segments.iter().enumerate() {
        writeln!(
            out,
            "segment {place:<3} {}, {} of {} bits, r = {}, {} locate",
            many(segment.documents, "document"),
            many(segment.symbols, "symbol"),
            segment.code_bits,
            segment.cover,
            if segment.fast_locate { "fast" } else { "compact" },
        )?;
    }
    writeln!(out, "\n{:12}{:>22}{:>12}", "structure", "bytes", "per symbol")?;
    let structures = info.structures.iter().map(|(name, &size)| (name.as_str(), size));
    for (name, size) in structures.chain([("total", info.bytes)]) {
        let share = size as f64 / info.symbols.max(1) as f64;
        let name = Escape::Column.to_string(name.as_bytes());
        writeln!(out, "{name:12}{:>22}{share:12.3}", number(size))?;
    }
    Ok(())
}

pub fn verify(args: &OpenArgs, output: &mut Output) -> Result<()> {
    let meter = Meter::new();
    let verification = Index::verify(&args.index, &args.options()?, |progress| {
        if !args.quiet {
            meter.update(progress);
        }
        Ok(())
    });
    meter.finish(verification.is_ok());
    let verification = verification?;
    output.io_stats = args.io_stats.then_some(verification.io);

    let path = args.index.display();
    let damage: Vec<String> = verification.damage.iter().map(ToString::to_string).collect();
    if args.json {
        let verdict =
            json!({"ok": damage.is_empty(), "bytes": verification.bytes, "damage": damage});
        write_json(&mut output.results, &verdict)?;
    } else if damage.is_empty() {
        writeln!(output.results, "ok: {} checked", bytes(verification.bytes))?;
    }
    damage.iter().for_each(tell);
    match damage.len() as u64 {
        0 => Ok(()),
        faults => Err(Failure::new(format!(
            "{path}: {} found; restore the index from a copy, or build it again",
            many(faults, "fault")
        ))),
    }
}
