//! Arrow's IPC files (Feather) and streams, which saved data sets hold. One batch is in memory.

use std::io;
use std::ops::Range;
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, downcast_integer_array};
use arrow_schema::DataType;

use super::arrow_messages::{FORMAT, Messages};
use super::columns::{Column, Leaf, MAX_DEPTH, Row, Step, ValueType, guarded, select};
use crate::input::fault::{Parsed, ReadPosition, invalid};
use crate::input::formats::fields::Fields;
use crate::input::formats::record::{Out, Parser};
use crate::input::notes::Notes;
use crate::input::stream::{Allowance, Reader, SeekableFile, Tally};
use crate::text::{Label, SymbolKind};

pub(in crate::input) struct ArrowRows {
    fields: Fields,
    messages: Messages,
    tally: Tally,
    leaves: Vec<Leaf>,
    columns: Vec<Column>,
    /// The numbers of the schema's fields that the columns lie in, which a batch then has alone.
    wanted: Vec<usize>,
    batch: Option<RecordBatch>,
    /// The rows begun in the batch, and in all.
    in_batch: usize,
    rows: u64,
}

impl ArrowRows {
    /// Whether it is a file with a footer, which has to be opened by [`Self::of_file`].
    pub fn is_file(reader: &mut Reader) -> bool {
        Messages::is_file(reader)
    }

    pub fn of_file(file: SeekableFile, fields: Fields, allowance: &Allowance) -> Parsed<Self> {
        Self::new(guarded(FORMAT, || Messages::of_file(file, allowance))?, fields, allowance)
    }

    pub fn of_stream(reader: &mut Reader, fields: Fields, allowance: &Allowance) -> Parsed<Self> {
        Self::new(guarded(FORMAT, || Messages::of_stream(reader, allowance))?, fields, allowance)
    }

    fn new(messages: Messages, fields: Fields, allowance: &Allowance) -> Parsed<Self> {
        let mut leaves = Vec::new();
        add_leaves(&DataType::Struct(messages.schema.fields.clone()), Vec::new(), &mut leaves)?;
        let columns = select(&fields, &leaves)?;
        let mut wanted: Vec<_> = columns.iter().map(|column| root(&leaves[column.leaf])).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let tally = allowance.tally.clone();
        Ok(Self {
            fields,
            messages,
            tally,
            leaves,
            columns,
            wanted,
            batch: None,
            in_batch: 0,
            rows: 0,
        })
    }
}

/// The number of the schema's field that `leaf` lies in.
fn root(leaf: &Leaf) -> usize {
    match leaf.steps[0] {
        Step::Member(_, number) => number,
        Step::Item => unreachable!("a row is a struct"),
    }
}

fn add_leaves(data_type: &DataType, steps: Vec<Step>, leaves: &mut Vec<Leaf>) -> io::Result<()> {
    use DataType::{Binary, BinaryView, LargeBinary, LargeUtf8, Utf8, Utf8View};
    use DataType::{Dictionary, FixedSizeList, LargeList, List, Map, Null, Struct};
    let further = |step| steps.iter().cloned().chain([step]).collect();
    let value_type = match data_type {
        _ if steps.len() > MAX_DEPTH => {
            return Err(invalid(format!(
                "its columns are nested deeper than the limit of {MAX_DEPTH}"
            )));
        }
        Struct(members) => {
            return members.iter().enumerate().try_for_each(|(number, member)| {
                let step = Step::Member(member.name().clone(), number);
                add_leaves(member.data_type(), further(step), leaves)
            });
        }
        List(item) | LargeList(item) | FixedSizeList(item, _) | Map(item, _) => {
            return add_leaves(item.data_type(), further(Step::Item), leaves);
        }
        Dictionary(_, values) if !values.is_nested() => return add_leaves(values, steps, leaves),
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView => ValueType::Text,
        Null => ValueType::Null,
        other if other.is_integer() => ValueType::Integer,
        other => ValueType::Other(other.to_string()),
    };
    leaves.push(Leaf { steps, value_type });
    Ok(())
}

/// The array and the place in it that hold the value at `index`, unless that is null.
fn resolve(array: &dyn Array, index: usize) -> Option<(&dyn Array, usize)> {
    match array.as_any_dictionary_opt() {
        _ if array.is_null(index) || array.data_type().is_null() => None,
        Some(coded) => resolve(coded.values(), integer(coded.keys(), index)?.try_into().ok()?),
        None => Some((array, index)),
    }
}

fn integer(array: &dyn Array, index: usize) -> Option<i128> {
    downcast_integer_array! {
        array => Some(array.value(index).into()),
        _ => None
    }
}

fn text(array: &dyn Array, index: usize) -> Option<&[u8]> {
    Some(match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().value(index).as_bytes(),
        DataType::LargeUtf8 => array.as_string::<i64>().value(index).as_bytes(),
        DataType::Utf8View => array.as_string_view().value(index).as_bytes(),
        DataType::Binary => array.as_binary::<i32>().value(index),
        DataType::LargeBinary => array.as_binary::<i64>().value(index),
        DataType::BinaryView => array.as_binary_view().value(index),
        _ => return None,
    })
}

/// The array that holds the items of the list at `index`, and where they are in it.
fn items(array: &dyn Array, index: usize) -> (&dyn Array, Range<usize>) {
    let span = |offsets: &[i32]| offsets[index] as usize..offsets[index + 1] as usize;
    if let Some(lists) = array.as_list_opt::<i32>() {
        (lists.values(), span(lists.value_offsets()))
    } else if let Some(maps) = array.as_map_opt() {
        (maps.entries(), span(maps.value_offsets()))
    } else if let Some(lists) = array.as_list_opt::<i64>() {
        let offsets = lists.value_offsets();
        (lists.values(), offsets[index] as usize..offsets[index + 1] as usize)
    } else {
        let lists = array.as_fixed_size_list();
        let len = lists.value_length() as usize;
        (lists.values(), index * len..(index + 1) * len)
    }
}

/// Passes on what `steps` and `picks` lead to from the value at `index`.
fn emit(
    (array, index): (&dyn Array, usize),
    steps: &[Step],
    picks: &[Option<u64>],
    field: usize,
    row: &mut Row,
) -> Parsed<()> {
    let Some((array, index)) = resolve(array, index) else { return row.null(field) };
    match (steps, picks) {
        ([Step::Member(_, number), steps @ ..], _) => {
            emit((array.as_struct().column(*number), index), steps, picks, field, row)
        }
        ([Step::Item, steps @ ..], [pick, picks @ ..]) => {
            let (values, mut span) = items(array, index);
            let emit = |index, row: &mut Row| emit((values, index), steps, picks, field, row);
            match pick {
                Some(pick) => span.nth(*pick as usize).map_or(Ok(()), |index| emit(index, row)),
                None if span.is_empty() => {
                    row.fields.found(field);
                    Ok(())
                }
                None => span.try_for_each(|index| emit(index, row)),
            }
        }
        ([Step::Item, ..], []) => {
            let (values, span) = items(array, index);
            let id =
                |index| resolve(values, index).and_then(|(array, index)| integer(array, index));
            row.tokens(field, span.map(id))
        }
        ([], _) => match (text(array, index), integer(array, index)) {
            (Some(text), _) => row.text(field, text),
            (_, Some(integer)) => row.integer(field, integer),
            (None, None) => row.null(field),
        },
    }
}

impl Parser for ArrowRows {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        self.rows += 1;
        let batch = loop {
            match self.batch.take() {
                Some(batch) if self.in_batch < batch.num_rows() => break self.batch.insert(batch),
                spent => drop(spent),
            }
            self.batch = guarded(FORMAT, || self.messages.next_batch(reader, &self.wanted))?;
            self.in_batch = 0;
            if self.batch.is_none() {
                return Ok(false);
            }
        };
        let index = self.in_batch;
        (self.in_batch, label.line) = (index + 1, self.rows);
        self.fields.start_record(self.rows);
        let mut row = Row { fields: &mut self.fields, label, out, tally: &self.tally };
        for column in &self.columns {
            let leaf = &self.leaves[column.leaf];
            let array = batch.column(self.wanted.partition_point(|&number| number < root(leaf)));
            emit((array, index), &leaf.steps[1..], &column.picks, column.field, &mut row)?;
        }
        row.finish()
    }

    fn kind(&self) -> Option<SymbolKind> {
        None
    }

    fn gives_several(&self) -> bool {
        self.fields.gives_several()
    }

    /// A bad row has been read whole.
    fn skip_record(&mut self, _: &mut Reader) -> Parsed<()> {
        Ok(())
    }

    fn position(&self, _: &Reader) -> Option<ReadPosition> {
        Some(ReadPosition { unit: "row", number: self.rows.max(1) })
    }

    fn report(&self, notes: &mut Notes, path: &Path) {
        self.fields.report(notes, path, "row");
    }
}
