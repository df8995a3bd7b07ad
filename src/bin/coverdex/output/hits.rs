//! Prints hits a line each: BED3, with more columns as asked, or JSON.

use std::io::Write;

use coverdex::{Document, Hit, Index};

use super::escape::Escape;
use super::{Palette, passage, quoted, write_number};
use crate::failure::Result;
use crate::patterns::Label;

/// The choices that hold for every pattern of a command.
#[derive(Clone, Copy, Debug)]
pub struct Columns {
    pub json: bool,
    /// Whether columns name the pattern. JSON always does.
    pub labelled: bool,
    pub stranded: bool,
    /// Whether hits tell their number of mismatches.
    pub mismatches: bool,
    pub context: Option<u64>,
    pub palette: Palette,
}

/// The JSON members that lead back to a document: its name and number, and for a record of a
/// larger file, that file, the line and the fields that were kept.
pub fn document_members(number: u64, document: &Document) -> String {
    let mut members = format!("\"name\":{},\"document\":{number}", quoted(&document.name));
    if let Some((file, line)) = &document.origin {
        members += &format!(",\"file\":{},\"line\":{line}", quoted(file));
    }
    if !document.kept.is_empty() {
        let member =
            |(path, value): &(String, String)| format!("{}:{value}", quoted(path.as_bytes()));
        let kept: Vec<String> = document.kept.iter().map(member).collect();
        members += &format!(",\"kept\":{{{}}}", kept.join(","));
    }
    members
}

/// A tab and a column for each kept field: a string's text, nothing for null, or else its JSON.
pub fn kept_columns(document: &Document) -> String {
    let column = |(_, value): &(String, String)| {
        let text = serde_json::from_str::<Option<String>>(value).map(Option::unwrap_or_default);
        format!("\t{}", Escape::Column.to_string(text.as_ref().unwrap_or(value).as_bytes()))
    };
    document.kept.iter().map(column).collect()
}

/// Prints the hits of one pattern.
pub struct HitPrinter<'a> {
    index: &'a Index,
    columns: Columns,
    label: String,
    /// The document of the last hit, and what its lines hold before the start and at their end.
    document: Option<u64>,
    head: String,
    tail: String,
}

impl<'a> HitPrinter<'a> {
    pub fn new(index: &'a Index, columns: Columns, label: &Label) -> Self {
        let label = if columns.json { label.json() } else { label.column() };
        Self { index, columns, label, document: None, head: String::new(), tail: String::new() }
    }

    pub fn print(&mut self, out: &mut impl Write, hit: Hit) -> Result<()> {
        if self.document != Some(hit.document) {
            self.enter(hit.document)?;
        }
        let Columns { json, labelled, stranded, context, .. } = self.columns;
        let strand = hit.strand;
        out.write_all(self.head.as_bytes())?;
        write_number(out, hit.start)?;
        out.write_all(if json { b",\"end\":" } else { b"\t" })?;
        write_number(out, hit.end)?;
        match (json, stranded) {
            (true, true) => write!(out, ",\"strand\":\"{strand}\"")?,
            (false, true) => write!(out, "\t{}\t0\t{strand}", self.label)?,
            (false, false) if labelled => write!(out, "\t{}", self.label)?,
            _ => {}
        }
        if self.columns.mismatches {
            out.write_all(if json { b",\"mismatches\":" } else { b"\t" })?;
            write_number(out, hit.mismatches.into())?;
        }
        if let Some(reach) = context {
            self.print_context(out, hit, reach)?;
        }
        Ok(out.write_all(self.tail.as_bytes())?)
    }

    fn enter(&mut self, number: u64) -> Result<()> {
        let document = self.index.document(number)?;
        let Palette { name, end, .. } = self.columns.palette;
        self.head = if self.columns.json {
            let members = document_members(number, &document);
            format!("{{\"pattern\":{},{members},\"start\":", self.label)
        } else {
            [name, &Escape::Column.to_string(&document.name), end, "\t"].concat()
        };
        self.tail = if self.columns.json { "}".to_owned() } else { kept_columns(&document) } + "\n";
        self.document = Some(number);
        Ok(())
    }

    fn print_context(&self, out: &mut impl Write, hit: Hit, reach: u64) -> Result<()> {
        let Palette { hit: colour, end, .. } = self.columns.palette;
        let mut around = self.index.context(hit.document, hit.start..hit.end, reach)?;
        // A column escapes half a character, but a JSON string cannot hold one.
        if self.columns.json && reach > 0 {
            around = self.index.whole_characters(hit.document, around)?;
        }
        for (key, span, colour, end) in [
            ("before", around.start..hit.start, "", ""),
            ("text", hit.start..hit.end, colour, end),
            ("after", hit.end..around.end, "", ""),
        ] {
            if self.columns.json {
                write!(out, ",\"{key}\":")?;
                passage::write(out, self.index, hit.document, span, Escape::Json)?;
            } else {
                write!(out, "\t{colour}")?;
                passage::write(out, self.index, hit.document, span, Escape::Column)?;
                out.write_all(end.as_bytes())?;
            }
        }
        Ok(())
    }
}
