//! JSON Lines: an object on each line, some of whose fields are documents and one their name.

use std::io::{BufRead, Write};
use std::ops::Range;
use std::path::Path;

use super::fields::{Fields, Lead, Purpose, Sightings};
use super::json::{Scalar, accept, peek_value, scalar, string, unexpected};
use super::record::{Out, Parser, TokenList, begin_text};
use crate::input::concern::Concern;
use crate::input::fault::{Fault, Parsed};
use crate::input::notes::Notes;
use crate::input::stream::{DOS_END, Reader};
use crate::text::{Label, MAX_NAME, SymbolKind};

/// The deepest nesting of objects and arrays.
const MAX_DEPTH: usize = 512;

/// About how many bytes of field names an error lists.
const MAX_LISTED: usize = 400;

pub(in crate::input) struct JsonLines {
    fields: Fields,
    /// A key is kept only as far as it takes to tell it from the wanted ones.
    longest_key: usize,
    /// Room for a key or a scalar.
    word: Vec<u8>,
    /// The names of the fields passed on the way to the first wanted one.
    passed: Vec<u8>,
    /// For each open object or array in turn, the fields that may lie in it, each with the number
    /// of bytes of its path that lead there.
    sought: Vec<(usize, usize)>,
    lone_surrogates: Sightings,
}

impl JsonLines {
    pub fn new(fields: Fields) -> Self {
        let longest_path = fields.list.iter().map(|field| field.path.len()).max().unwrap_or(0);
        let (word, passed, sought, lone_surrogates) = Default::default();
        Self {
            fields,
            longest_key: longest_path + MAX_LISTED,
            word,
            passed,
            sought,
            lone_surrogates,
        }
    }
}

impl Parser for JsonLines {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        let Some(first) = reader.skip_blanks()? else { return Ok(false) };
        label.line = reader.line();
        self.fields.start_record(label.line);
        if first == b'[' {
            let cause = "a JSON array where an object should be; convert it with jq -c '.[]'";
            return Err(reader.bad(cause));
        } else if first != b'{' {
            return Err(unexpected(reader, "an object"));
        }
        self.passed.clear();
        self.sought.clear();
        let all = 0..self.fields.list.len();
        self.sought.extend(all.clone().map(|number| (number, 0)));
        let mut line = Line { json: self, reader, out, name: &mut label.name, repairs: 0 };
        line.members(b'}', all, 1)?;
        let repairs = line.repairs;
        if reader.skip_spaces()?.is_some_and(|byte| byte != DOS_END) {
            return Err(unexpected(reader, "the end of the line"));
        } else if !self.fields.end_record() {
            let passed = String::from_utf8_lossy(&self.passed);
            return Err(reader.bad(self.fields.missing(0, "field", passed.trim_end_matches(", "))));
        }
        label.kept = self.fields.take_kept().map_err(|cause| reader.bad(cause))?;
        self.lone_surrogates.add(repairs, label.line);
        reader.skip_line().map(|()| true)
    }

    fn kind(&self) -> Option<SymbolKind> {
        None
    }

    fn gives_several(&self) -> bool {
        self.fields.gives_several()
    }

    fn report(&self, notes: &mut Notes, path: &Path) {
        self.fields.report(notes, path, "line");
        self.lone_surrogates.report(notes, Concern::LoneSurrogate, path, "line");
    }
}

/// The state of reading one line.
struct Line<'a> {
    json: &'a mut JsonLines,
    reader: &'a mut Reader,
    out: Out<'a>,
    name: &'a mut Vec<u8>,
    /// The lone surrogates in its documents.
    repairs: u64,
}

impl Line<'_> {
    /// Reads an object or an array, which ends with `close` and may hold the fields in `sought`.
    fn members(&mut self, close: u8, sought: Range<usize>, depth: usize) -> Parsed<()> {
        if depth > MAX_DEPTH {
            let cause = format!("the JSON is nested deeper than the limit of {MAX_DEPTH}");
            return Err(self.reader.bad(cause));
        }
        self.reader.consume(1);
        if accept(self.reader, close)? {
            let JsonLines { fields, sought: all, .. } = &mut *self.json;
            for &(number, at) in &all[sought] {
                if fields.list[number].has_star_at(at) {
                    fields.found(number);
                }
            }
            return Ok(());
        }
        for index in 0_u64.. {
            if close == b'}' {
                self.key()?;
            } else if !sought.is_empty() {
                self.json.word.clear();
                write!(self.json.word, "{index}")?;
            }
            self.member(sought.clone(), depth)?;
            if accept(self.reader, close)? {
                break;
            } else if !accept(self.reader, b',')? {
                return Err(unexpected(self.reader, &format!("',' or '{}'", close as char)));
            }
        }
        Ok(())
    }

    /// Reads a key into `word`, and its colon.
    fn key(&mut self) -> Parsed<()> {
        if !accept(self.reader, b'"')? {
            return Err(unexpected(self.reader, "a key in double quotes"));
        }
        let JsonLines { word, longest_key, .. } = &mut *self.json;
        word.clear();
        string(self.reader, |piece| {
            keep(word, piece, *longest_key);
            Ok(())
        })?;
        if accept(self.reader, b':')? { Ok(()) } else { Err(unexpected(self.reader, "':'")) }
    }

    /// Reads the value of the key in `word`.
    fn member(&mut self, sought: Range<usize>, depth: usize) -> Parsed<()> {
        let JsonLines { fields, word, passed, sought: all, .. } = &mut *self.json;
        let (start, mut document, mut name) = (all.len(), None, None);
        for index in sought {
            let (number, at) = all[index];
            let field = &fields.list[number];
            if number == 0 && passed.len() < MAX_LISTED && !field.has_star_at(at) {
                let before = &field.path.as_bytes()[..at];
                [before, word, b", "].iter().for_each(|part| passed.extend_from_slice(part));
            }
            match (field.follow(at, word), field.purpose) {
                (Some(Lead::Deeper(at)), _) => all.push((number, at)),
                (Some(Lead::Here), Purpose::Kept) => fields.keep(number, peek_value(self.reader)?),
                (Some(Lead::Here), Purpose::Name) => name = Some(number),
                // A value that two paths lead to is one document.
                (Some(Lead::Here), Purpose::Document) if document.is_some() => fields.found(number),
                (Some(Lead::Here), Purpose::Document) => document = Some(number),
                (None, _) => {}
            }
        }
        let inner = start..all.len();
        let outcome = self.value(document, name, inner, depth);
        self.json.sought.truncate(start);
        outcome
    }

    /// Reads a value, which may be the field `document`, the field `name`, or hold those in `inner`.
    fn value(
        &mut self,
        document: Option<usize>,
        name: Option<usize>,
        inner: Range<usize>,
        depth: usize,
    ) -> Parsed<()> {
        if let Some(number) = document.filter(|&number| self.json.fields.is_repeated(number)) {
            let path = &self.json.fields.list[number].path;
            return Err(self.reader.bad(format!("the field {path:?} appears twice")));
        }
        let what = match (self.reader.skip_spaces()?, document) {
            (Some(b'"'), _) => return self.text(document, name),
            (Some(b'['), Some(number)) if inner.is_empty() => return self.tokens(number),
            (Some(b'['), _) => self.members(b']', inner.clone(), depth + 1).map(|()| "an array")?,
            (Some(b'{'), _) => {
                self.members(b'}', inner.clone(), depth + 1).map(|()| "an object")?
            }
            _ => match scalar(self.reader, &mut self.json.word)? {
                Scalar::Null => {
                    let JsonLines { fields, sought, .. } = &mut *self.json;
                    let mut numbers =
                        sought[inner].iter().map(|&(number, _)| number).chain(document);
                    let noted = numbers.try_for_each(|number| fields.found_null(number));
                    return noted.map_err(|cause| self.reader.bad(cause));
                }
                Scalar::Boolean => "a boolean",
                Scalar::Number => {
                    if let Some(number) = name {
                        self.name.clone_from(&self.json.word);
                        self.json.fields.found(number);
                    }
                    "a number"
                }
            },
        };
        match document {
            // With `content` and `content.*.text`, a field may be a string or a list of parts.
            Some(_) if !inner.is_empty() && what.starts_with("an ") => Ok(()),
            Some(number) => Err(self.reader.bad(self.json.fields.wrong_type(number, what))),
            None => Ok(()),
        }
    }

    /// Reads a string, from its opening quote.
    fn text(&mut self, document: Option<usize>, name: Option<usize>) -> Parsed<()> {
        let Self { json, reader, out, name: kept, repairs } = self;
        let line = reader.line();
        reader.consume(1);
        document.into_iter().chain(name).for_each(|number| json.fields.found(number));
        if let Some(number) = document {
            begin_text(*out, number, line)?;
        }
        if name.is_some() {
            kept.clear();
        }
        let repaired = string(reader, |piece| {
            if name.is_some() {
                keep(kept, piece, MAX_NAME + 1);
            }
            if document.is_some() { out.write(piece) } else { Ok(()) }
        })?;
        *repairs += if document.is_some() { repaired } else { 0 };
        if kept.len() > MAX_NAME { Err(Fault::name_too_long(line)) } else { Ok(()) }
    }

    /// Reads an array of token ids, from its opening bracket.
    fn tokens(&mut self, number: usize) -> Parsed<()> {
        let Self { json: JsonLines { fields, word, .. }, reader, out, .. } = self;
        reader.consume(1);
        if accept(reader, b']')? {
            fields.found_empty(number);
            return Ok(());
        }
        fields.found(number);
        let mut list = TokenList::new(*out, number, reader.line(), fields.separator);
        loop {
            let id = match reader.skip_spaces()? {
                Some(b'"') => Err("an array of strings"),
                Some(b'{') => Err("an array of objects"),
                Some(b'[') => Err("an array of arrays"),
                _ => {
                    scalar(reader, word)?;
                    let id = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
                    id.ok_or("a list with something else than an integer in it")
                }
            };
            list.push(id.map_err(|what| reader.bad(fields.wrong_type(number, what)))?)?;
            if accept(reader, b']')? {
                return list.flush();
            } else if !accept(reader, b',')? {
                return Err(unexpected(reader, "',' or ']'"));
            }
        }
    }
}

/// Appends as much of `piece` as keeps `kept` within `limit` bytes.
#[inline]
fn keep(kept: &mut Vec<u8>, piece: &[u8], limit: usize) {
    kept.extend_from_slice(&piece[..piece.len().min(limit - kept.len())]);
}
