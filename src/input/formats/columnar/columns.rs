//! What Parquet and Arrow share: finding fields in a schema, and passing their values on.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::input::fault::{Fault, Parsed, invalid};
use crate::input::formats::fields::{Field, Fields, Lead, Purpose};
use crate::input::formats::record::{Out, TokenList, begin_text};
use crate::input::stream::Tally;
use crate::text::{Label, MAX_NAME};

/// The deepest nesting of lists and structs.
pub(super) const MAX_DEPTH: usize = 64;

/// About how many characters of column names an error lists.
const MAX_LISTED: usize = 400;

/// What a value counts for against the limit on expansion, besides its bytes.
const VALUE_BYTES: usize = 4;

/// A step from a row towards a value.
#[derive(Clone)]
pub(super) enum Step {
    /// Into the member of a struct with this name and number.
    Member(String, usize),
    /// Into the items of a list.
    Item,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum ValueType {
    Text,
    Integer,
    /// Nothing but nulls, which fits wherever a value would.
    Null,
    Other(String),
}

/// A column of plain values, and the way to it.
pub(super) struct Leaf {
    pub steps: Vec<Step>,
    pub value_type: ValueType,
}

impl Leaf {
    /// As `--field` would name it.
    fn path(&self) -> String {
        let names = self.steps.iter().map(|step| match step {
            Step::Member(name, _) => name.as_str(),
            Step::Item => "*",
        });
        names.collect::<Vec<_>>().join(".")
    }
}

/// A leaf that is a wanted field.
pub(super) struct Column {
    pub leaf: usize,
    pub field: usize,
    /// For each list on the field's path, the number of the wanted item, or none for all. A
    /// list that the leaf has beyond those holds token ids.
    pub picks: Vec<Option<u64>>,
}

/// The picks with which `field` leads along `steps`, and the steps that are left where it ends.
fn follow<'a>(field: &Field, mut steps: &'a [Step]) -> Option<(Vec<Option<u64>>, &'a [Step])> {
    let (mut picks, mut at) = (Vec::new(), 0);
    loop {
        let lead = match steps.split_off_first()? {
            Step::Member(name, _) => field.follow(at, name.as_bytes()),
            Step::Item => {
                let key = field.path[at..].split('.').next()?;
                picks.push(if key == "*" { None } else { Some(key.parse().ok()?) });
                field.follow(at, key.as_bytes())
            }
        };
        match lead? {
            Lead::Here => return Some((picks, steps)),
            Lead::Deeper(next) => at = next,
        }
    }
}

/// The columns of `fields`, in their order. It fails if one is missing or of the wrong type.
pub(super) fn select(fields: &Fields, leaves: &[Leaf]) -> Parsed<Vec<Column>> {
    use ValueType::{Integer, Null, Other, Text};
    let mut columns: Vec<Column> = Vec::new();
    for (number, field) in fields.list.iter().enumerate() {
        let mut is_found = false;
        for (leaf, Leaf { steps, value_type }) in leaves.iter().enumerate() {
            let Some((picks, rest)) = follow(field, steps) else { continue };
            let fits = match (rest, value_type, field.purpose) {
                ([], Text | Null, _) | ([], Integer, Purpose::Name | Purpose::Kept) => Ok(()),
                ([Step::Item], Integer | Null, Purpose::Document) => Ok(()),
                ([], Integer, _) => Err("an integer".to_owned()),
                ([], Other(name), _) => Err(format!("of the type {name}")),
                ([Step::Item], Other(name), _) => Err(format!("a list of the type {name}")),
                ([Step::Item, ..], ..) => Err("an array".to_owned()),
                ([Step::Member(..), ..], ..) => Err("an object".to_owned()),
            };
            match fits {
                Ok(()) => {}
                Err(what) if field.is_required => {
                    return Err(Fault::file(fields.wrong_type(number, &what)));
                }
                Err(_) => continue,
            }
            is_found = true;
            columns.push(Column { leaf, field: number, picks });
        }
        if !is_found && field.is_required {
            let list = leaves.iter().map(Leaf::path).collect::<Vec<_>>().join(", ");
            let list: String = list.chars().take(MAX_LISTED).collect();
            return Err(Fault::file(fields.missing(number, "column", &list)));
        }
    }
    Ok(columns)
}

/// Takes the values of one row.
pub(super) struct Row<'a> {
    pub fields: &'a mut Fields,
    pub label: &'a mut Label,
    pub out: Out<'a>,
    pub tally: &'a Tally,
}

impl Row<'_> {
    pub fn bad(&self, cause: String) -> Fault {
        Fault::Record { line: self.label.line, cause }
    }

    pub fn text(&mut self, field: usize, text: &[u8]) -> Parsed<()> {
        self.tally.count_unpacked(text.len() + VALUE_BYTES)?;
        self.fields.found(field);
        match self.fields.list[field].purpose {
            Purpose::Name if text.len() > MAX_NAME => {
                return Err(Fault::name_too_long(self.label.line));
            }
            Purpose::Name => text.clone_into(&mut self.label.name),
            Purpose::Kept => self.fields.keep_text(field, text),
            Purpose::Document => {
                begin_text(self.out, field, self.label.line)?;
                self.out.write(text)?;
            }
        }
        Ok(())
    }

    /// Only a name or a kept field can be a lone integer.
    pub fn integer(&mut self, field: usize, value: i128) -> Parsed<()> {
        if self.fields.list[field].purpose == Purpose::Kept {
            self.fields.keep(field, value.to_string());
            return Ok(());
        }
        self.fields.found(field);
        self.label.name.clear();
        Ok(write!(self.label.name, "{value}")?)
    }

    pub fn null(&mut self, field: usize) -> Parsed<()> {
        self.tally.count_unpacked(VALUE_BYTES)?;
        self.fields.found_null(field).map_err(|cause| self.bad(cause))
    }

    /// A list of token ids, in which none is a null.
    pub fn tokens(
        &mut self,
        field: usize,
        ids: impl ExactSizeIterator<Item = Option<i128>>,
    ) -> Parsed<()> {
        self.tally.count_unpacked(ids.len().saturating_mul(VALUE_BYTES))?;
        match ids.len() {
            0 => self.fields.found_empty(field),
            _ => self.fields.found(field),
        }
        let line = self.label.line;
        let mut list = TokenList::new(self.out, field, line, self.fields.separator);
        for id in ids {
            let cause = || self.fields.wrong_type(field, "a list with a null in it");
            list.push(id.ok_or_else(|| Fault::Record { line, cause: cause() })?)?;
        }
        list.flush()
    }

    /// Fails if the row has none of the documents' fields.
    pub fn finish(self) -> Parsed<bool> {
        self.tally.count_unpacked(VALUE_BYTES)?;
        if self.fields.end_record() {
            self.label.kept = self.fields.take_kept().map_err(|cause| self.bad(cause))?;
            return Ok(true);
        }
        Err(self.bad(format!("it has no item at {:?}", self.fields.list[0].path)))
    }
}

/// Runs a library's decoder. Both panic on some damaged files, which is then an error too.
pub(super) fn guarded<T>(format: &str, decode: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(damaged(format, "it cannot be decoded")))
}

pub(super) fn damaged(format: &str, cause: impl std::fmt::Display) -> io::Error {
    invalid(format!("the {format} data is damaged ({cause})"))
}
