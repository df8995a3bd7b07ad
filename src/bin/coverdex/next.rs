//! The `next` command.

use std::io::Write;

use coverdex::{Index, Next, NextOptions, SymbolKind};

use crate::args::NextArgs;
use crate::batch::{self, Sink};
use crate::failure::{Outcome, Result};
use crate::hints::Hints;
use crate::output::escape::Escape;
use crate::output::{Output, quoted};
use crate::patterns::{self, Label, Query};
use crate::search::plan;

pub fn next(args: &NextArgs, output: &mut Output) -> Result<Outcome> {
    args.open.run(None, output, |index, out| {
        let (queries, several) = patterns::read(&args.search, index)?;
        let mut options = NextOptions::default();
        let threads;
        (threads, options.query) = plan(&args.search, index, several)?;
        (options.top, options.backoff) = (args.top, args.backoff);
        let hints = Hints::default();
        let answer = |query: Query, out: &mut Sink| {
            let next = index.next_with(query.pattern(), &options);
            let next = next.map_err(|error| query.blame(error))?;
            if next.total + next.ends == 0 {
                hints.absent(index, &query)?;
            }
            if args.open.json {
                write_json(out, index, &query.label, &next)?;
            } else {
                let label =
                    if several { format!("\t{}", query.label.column()) } else { String::new() };
                for &(symbol, count) in &next.symbols {
                    match text_of(index, symbol)? {
                        Some(text) => Escape::Column.write(out, &text)?,
                        None => write!(out, "{symbol}")?,
                    }
                    writeln!(out, "\t{count}{label}")?;
                }
            }
            Ok(u64::from(next.total > 0))
        };
        batch::run(queries, Query::size, threads, out, answer).map(Outcome::of)
    })
}

/// The bytes that a symbol stands for, unless it is a bare token id.
fn text_of(index: &Index, symbol: u32) -> Result<Option<Vec<u8>>> {
    if index.has_tokenizer() {
        return Ok(Some(index.decode(&[symbol])?));
    }
    Ok((index.kind() == SymbolKind::Byte).then(|| vec![symbol as u8]))
}

fn write_json(out: &mut impl Write, index: &Index, label: &Label, next: &Next) -> Result<()> {
    let Next { symbols, total, ends, suffix_len, .. } = next;
    write!(out, "{{\"pattern\":{},\"suffix_length\":{suffix_len},", label.json())?;
    write!(out, "\"total\":{total},\"ends\":{ends},\"next\":[")?;
    for (place, &(id, count)) in symbols.iter().enumerate() {
        let comma = if place == 0 { "" } else { "," };
        let symbol = text_of(index, id)?.map_or_else(|| id.to_string(), |text| quoted(&text));
        write!(out, "{comma}{{\"symbol\":{symbol},\"id\":{id},\"count\":{count}}}")?;
    }
    Ok(out.write_all(b"]}\n")?)
}
