//! The commands that look at an index without searching it: `extract`, `lce`, `info`, `verify`.

use std::io::Write;

use coverdex::{Index, Info, SymbolKind};
use serde_json::json;

use crate::args::OpenArgs;
use crate::failure::{Failure, Result};
use crate::output::escape::Escape;
use crate::output::{Output, tell, write_json};
use crate::progress::Meter;
use crate::units::{bytes, many, number};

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
