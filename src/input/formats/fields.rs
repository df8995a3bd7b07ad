//! The fields that are wanted of each record, in JSON, CSV, Parquet and Arrow alike: how a path
//! finds them, and what it means when one is missing.
//!
//! A path is keys parted by dots. A number picks an item of an array, and `*` all that an array or
//! an object holds. A key may hold dots itself, so a path is matched against keys and never split.

use std::path::Path;

use crate::input::concern::Concern;
use crate::input::notes::Notes;
use crate::input::options::InputOptions;
use crate::text::{KeptFields, MAX_KEPT};

const DEFAULT_ID: &str = "id";

/// What a field is read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Document,
    Name,
    Kept,
}

pub(super) struct Field {
    pub path: String,
    pub purpose: Purpose,
    /// Whether a table must have it. The default `id` is used only where it is there.
    pub is_required: bool,
    /// Whether the current record has it, be it null or empty, and whether any had a value in it.
    is_present: bool,
    was_found: bool,
    /// If it is kept, its value in the current record, as JSON.
    kept: Option<String>,
}

/// Where a key leads along a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lead {
    /// The key's value is the field.
    Here,
    /// It is on the way. The rest of the path starts at this byte.
    Deeper(usize),
}

impl Field {
    /// Where `key` leads, if the path is matched up to byte `at`. An item's key is its number.
    #[inline]
    pub fn follow(&self, at: usize, key: &[u8]) -> Option<Lead> {
        let rest = &self.path.as_bytes()[at..];
        let after = |key: &[u8]| match rest.strip_prefix(key)? {
            [] => Some(Lead::Here),
            [b'.', ..] => Some(Lead::Deeper(at + key.len() + 1)),
            _ => None,
        };
        after(key).or_else(|| after(b"*"))
    }

    /// Whether the path goes on with `*` at byte `at`.
    pub fn has_star_at(&self, at: usize) -> bool {
        matches!(self.path.as_bytes()[at..], [b'*'] | [b'*', b'.', ..])
    }
}

/// How often something came up in a file, and the first line on which it did.
#[derive(Clone, Copy, Default)]
pub(super) struct Sightings {
    count: u64,
    first: u64,
}

impl Sightings {
    #[inline]
    pub fn add(&mut self, count: u64, line: u64) {
        self.first = if self.count == 0 { line } else { self.first };
        self.count += count;
    }

    pub fn report(self, notes: &mut Notes, concern: Concern, path: &Path, unit: &str) {
        notes.add(concern, self.count, format_args!("{}, {unit} {}", path.display(), self.first));
    }
}

pub(in crate::input) struct Fields {
    /// Those of documents first, in the order in which they were asked for.
    pub(super) list: Vec<Field>,
    pub(super) separator: Option<u32>,
    /// Whether there is one field, without `*`. A record is then bad unless it has a value there.
    is_single: bool,
    line: u64,
    /// The values that the current record lacks.
    absent_here: u64,
    absent: Sightings,
    unnamed: Sightings,
}

impl Fields {
    pub fn new(options: &InputOptions) -> Self {
        let field = |path, purpose, is_required| Field {
            path,
            purpose,
            is_required,
            is_present: false,
            was_found: false,
            kept: None,
        };
        let paths = options.field_paths();
        let is_single = matches!(&paths[..], [path] if path.split('.').all(|key| key != "*"));
        let mut list: Vec<_> =
            paths.into_iter().map(|path| field(path, Purpose::Document, true)).collect();
        let id = options.id_field.as_deref().unwrap_or(DEFAULT_ID).to_owned();
        list.push(field(id, Purpose::Name, options.id_field.is_some()));
        for (place, path) in options.keep.iter().enumerate() {
            if !options.keep[..place].contains(path) {
                list.push(field(path.clone(), Purpose::Kept, true));
            }
        }
        let (absent, unnamed) = Default::default();
        let separator = options.separator_token;
        Self { list, separator, is_single, line: 0, absent_here: 0, absent, unnamed }
    }

    pub(super) fn documents(&self) -> impl Iterator<Item = &Field> {
        self.list.iter().filter(|field| field.purpose == Purpose::Document)
    }

    pub(super) fn gives_several(&self) -> bool {
        !self.is_single || self.separator.is_some()
    }

    #[inline]
    pub(super) fn start_record(&mut self, line: u64) {
        (self.line, self.absent_here) = (line, 0);
        self.list.iter_mut().for_each(|field| (field.is_present, field.kept) = (false, None));
    }

    /// Whether the current record has had the field `number` already, which may occur only once.
    pub(super) fn is_repeated(&self, number: usize) -> bool {
        self.is_single && self.list[number].is_present
    }

    /// Notes that the record has a value in the field `number`, or an array with none.
    #[inline]
    pub(super) fn found(&mut self, number: usize) {
        let field = &mut self.list[number];
        (field.is_present, field.was_found) = (true, true);
    }

    /// Notes the value of the kept field `number`, as JSON.
    pub(super) fn keep(&mut self, number: usize, json: String) {
        if json != "null" {
            self.found(number);
            self.list[number].kept = Some(json);
        }
    }

    /// The same for a value that is text. Bytes that are not UTF-8 become U+FFFD, as in all JSON.
    pub(super) fn keep_text(&mut self, number: usize, text: &[u8]) {
        let text = String::from_utf8_lossy(&text[..text.len().min(MAX_KEPT)]);
        self.keep(number, serde_json::Value::from(text).to_string());
    }

    /// What the current record keeps, or the cause of the fault that it is too much.
    #[inline]
    pub(super) fn take_kept(&mut self) -> Result<KeptFields, String> {
        let fields = self.list.iter_mut().filter(|field| field.purpose == Purpose::Kept);
        let entry = |field: &mut Field| {
            (field.path.clone(), field.kept.take().unwrap_or_else(|| "null".into()))
        };
        let kept: KeptFields = fields.map(entry).collect();
        if kept.iter().map(|(path, value)| path.len() + value.len()).sum::<usize>() > MAX_KEPT {
            return Err(format!("its kept fields are over the limit of {MAX_KEPT} bytes"));
        }
        Ok(kept)
    }

    /// Notes a list of token ids that has none.
    pub(super) fn found_empty(&mut self, number: usize) {
        self.found(number);
        self.absent_here += 1;
    }

    /// Notes a null at the field `number` or on the way to it, or gives the cause of the fault.
    pub(super) fn found_null(&mut self, number: usize) -> Result<(), String> {
        match self.list[number].purpose {
            Purpose::Name | Purpose::Kept => {}
            Purpose::Document if self.is_single => return Err(self.wrong_type(number, "null")),
            Purpose::Document => {
                self.list[number].is_present = true;
                self.absent_here += 1;
            }
        }
        Ok(())
    }

    /// The cause of the fault that the field `number` is `what`.
    pub(super) fn wrong_type(&self, number: usize, what: &str) -> String {
        let Field { path, purpose, .. } = &self.list[number];
        let wanted = match purpose {
            Purpose::Document => "a string or an array of token ids",
            Purpose::Name | Purpose::Kept => "a string or an integer",
        };
        let hint = match what.starts_with("an array") || what == "an object" {
            true if *purpose == Purpose::Document => {
                format!("; to step through what it holds, pass --field '{path}.*'")
            }
            _ => String::new(),
        };
        format!("the field {path:?} is {what}, not {wanted}{hint}")
    }

    /// The cause of the fault that the field `number` is not among those in `list`.
    pub(super) fn missing(&self, number: usize, noun: &str, list: &str) -> String {
        let Field { path, purpose, .. } = &self.list[number];
        let flag = match purpose {
            Purpose::Document => "--field",
            Purpose::Name => "--id-field",
            Purpose::Kept => "--keep",
        };
        let list = if list.is_empty() { "none" } else { list }.escape_debug();
        format!("there is no {noun} {path:?}; the {noun}s are: {list}; choose one with {flag}")
    }

    /// Ends a record, and says whether it has any of the documents' fields.
    #[inline]
    pub(super) fn end_record(&mut self) -> bool {
        if !self.documents().any(|field| field.is_present) {
            return false;
        }
        for field in self.list.iter().filter(|field| field.is_required && !field.is_present) {
            match field.purpose {
                Purpose::Document => self.absent_here += 1,
                Purpose::Name => self.unnamed.add(1, self.line),
                Purpose::Kept => {}
            }
        }
        self.absent.add(self.absent_here, self.line);
        true
    }

    pub(super) fn report(&self, notes: &mut Notes, path: &Path, unit: &str) {
        self.absent.report(notes, Concern::AbsentValue, path, unit);
        self.unnamed.report(notes, Concern::AbsentId, path, unit);
        notes.has_records |= self.line > 0;
        let found = self.list.iter().filter(|field| field.was_found);
        notes.found_fields.extend(found.map(|field| field.path.clone()));
    }
}
