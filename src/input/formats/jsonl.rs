//! JSON Lines: an object on each line, of which one string is the document and `id` is its name.

use std::io::BufRead;

use super::json::{accept, scalar, string, unexpected};
use super::{Out, name_too_long};
use crate::input::reader::{Parsed, Reader};
use crate::text::{Label, MAX_NAME};

/// The deepest nesting of objects and arrays.
const MAX_DEPTH: usize = 512;

/// About how many bytes of field names an error lists.
const MAX_LISTED: usize = 400;

pub(in crate::input) struct JsonLines {
    field: String,
    /// Room for a key or a scalar.
    word: Vec<u8>,
    /// The names of the fields passed on the way to the wanted one.
    passed: Vec<u8>,
    /// Lone surrogates in the documents so far, and the line of the first.
    pub repairs: (u64, u64),
}

impl JsonLines {
    pub fn new(field: &str) -> Self {
        Self { field: field.to_owned(), word: Vec::new(), passed: Vec::new(), repairs: (0, 0) }
    }

    /// Reads the next record, if there is one.
    pub fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        let Some(first) = reader.skip_blanks()? else { return Ok(false) };
        label.line = reader.line();
        label.name.clear();
        self.passed.clear();
        if first == b'[' {
            let cause = "a JSON array where an object should be; convert it with jq -c '.[]'";
            return Err(reader.bad(cause));
        } else if first != b'{' {
            return Err(unexpected(reader, "an object"));
        }
        let Self { field, word, passed, .. } = self;
        let name = &mut label.name;
        let mut line = Line { reader, out, field, word, passed, name, repairs: None };
        line.members(b'}', Some(0), 1)?;
        let repairs = line.repairs;
        if reader.skip_spaces()?.is_some_and(|byte| byte != 0x1A) {
            return Err(unexpected(reader, "the end of the line"));
        }
        let Some(repairs) = repairs else {
            let passed = String::from_utf8_lossy(&self.passed);
            let passed = passed.strip_suffix(", ").unwrap_or("none").escape_debug();
            let field = &self.field;
            return Err(reader.bad(format!(
                "there is no field {field:?}; the fields are: {passed}; choose one with --field"
            )));
        };
        let first_line = if self.repairs.0 == 0 { label.line } else { self.repairs.1 };
        self.repairs = (self.repairs.0 + repairs, first_line);
        reader.skip_line().map(|()| true)
    }
}

/// The state of reading one line.
struct Line<'a> {
    reader: &'a mut Reader,
    out: Out<'a>,
    field: &'a str,
    word: &'a mut Vec<u8>,
    passed: &'a mut Vec<u8>,
    name: &'a mut Vec<u8>,
    /// The repairs made to the document, once it is found.
    repairs: Option<u64>,
}

impl Line<'_> {
    /// Reads an object or an array, which ends with `close`. If it is on the way to the field,
    /// `matched` is how much of the field's path leads to it.
    fn members(&mut self, close: u8, matched: Option<usize>, depth: usize) -> Parsed<()> {
        if depth > MAX_DEPTH {
            let cause = format!("the JSON is nested deeper than the limit of {MAX_DEPTH}");
            return Err(self.reader.bad(cause));
        }
        self.reader.consume(1);
        if accept(self.reader, close)? {
            return Ok(());
        }
        for index in 0_u64.. {
            if close == b'}' {
                self.key()?;
            } else if matched.is_some() {
                *self.word = index.to_string().into_bytes();
            }
            match matched {
                Some(matched) => self.member_on_path(matched, depth)?,
                None => self.value(None, depth).map(drop)?,
            }
            if accept(self.reader, close)? {
                break;
            } else if !accept(self.reader, b',')? {
                return Err(unexpected(self.reader, &format!("',' or '{}'", close as char)));
            }
        }
        Ok(())
    }

    /// Reads a key and its colon. It keeps enough of the key to tell it from the wanted one.
    fn key(&mut self) -> Parsed<()> {
        if !accept(self.reader, b'"')? {
            return Err(unexpected(self.reader, "a key in double quotes"));
        }
        self.short_string(self.field.len() + MAX_LISTED)?;
        if accept(self.reader, b':')? { Ok(()) } else { Err(unexpected(self.reader, "':'")) }
    }

    /// Reads a string, and keeps at most `limit` bytes of it in `word`.
    fn short_string(&mut self, limit: usize) -> Parsed<()> {
        let word = &mut *self.word;
        word.clear();
        string(self.reader, &mut |piece| {
            word.extend_from_slice(&piece[..piece.len().min(limit - word.len())]);
            Ok(())
        })
        .map(drop)
    }

    /// Reads the value of the key in `word`, in an object or array on the way to the field.
    fn member_on_path(&mut self, matched: usize, depth: usize) -> Parsed<()> {
        let (before, rest) = self.field.as_bytes().split_at(matched);
        if self.passed.len() < MAX_LISTED {
            [before, self.word, b", "].iter().for_each(|part| self.passed.extend_from_slice(part));
        }
        match rest.strip_prefix(&self.word[..]) {
            Some([]) => self.document(depth),
            Some([b'.', ..]) => self.value(Some(matched + self.word.len() + 1), depth).map(drop),
            _ if depth == 1 && self.word == b"id" => self.id(),
            _ => self.value(None, depth).map(drop),
        }
    }

    fn document(&mut self, depth: usize) -> Parsed<()> {
        let field = self.field;
        if self.repairs.is_some() {
            return Err(self.reader.bad(format!("the field {field:?} appears twice")));
        } else if !accept(self.reader, b'"')? {
            let kind = self.value(None, depth)?;
            return Err(self.reader.bad(format!("the field {field:?} is {kind}, not a string")));
        }
        self.repairs = Some(string(self.reader, self.out)?);
        Ok(())
    }

    /// An id that is neither a string nor a number names nothing.
    fn id(&mut self) -> Parsed<()> {
        if accept(self.reader, b'"')? {
            self.short_string(MAX_NAME + 1)?;
        } else if self.value(None, 1)? != "a number" {
            return Ok(());
        }
        self.name.clone_from(self.word);
        if self.name.len() > MAX_NAME { Err(name_too_long(self.reader.line())) } else { Ok(()) }
    }

    /// Reads any value, and says what it was.
    fn value(&mut self, matched: Option<usize>, depth: usize) -> Parsed<&'static str> {
        match self.reader.skip_spaces()? {
            Some(b'{') => self.members(b'}', matched, depth + 1).map(|()| "an object"),
            Some(b'[') => self.members(b']', matched, depth + 1).map(|()| "an array"),
            Some(b'"') => {
                self.reader.consume(1);
                string(self.reader, &mut |_| Ok(())).map(|_| "a string")
            }
            _ => scalar(self.reader, self.word),
        }
    }
}
