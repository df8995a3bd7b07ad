//! Parquet, a row at a time.
//!
//! It goes through the library's column readers, whose strings point into the current page. So the
//! memory depends on the size of a page, and not on that of a row group or of a batch of rows.

use std::cmp::Ordering;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::data_type::ByteArray;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;

use super::columns::{Column, Row, damaged, guarded, select};
use super::parquet_pages::{PagePool, explain};
use super::parquet_schema::{Levels, leaves};
use crate::input::fault::{Fault, Parsed, ReadPosition};
use crate::input::formats::fields::Fields;
use crate::input::formats::record::{Out, Parser};
use crate::input::notes::Notes;
use crate::input::stream::{Allowance, Reader, SeekableFile, Tally};
use crate::text::{Label, SymbolKind};

const FORMAT: &str = "Parquet";

/// The memory for one value of the current row, with its levels.
const VALUE_MEMORY: u64 = size_of::<ByteArray>() as u64 + 4;

/// The library stops short at a page without values, which writers leave here and there. It goes on
/// when it is asked again.
const MAX_EMPTY_READS: usize = 16;

pub(in crate::input) struct ParquetRows {
    fields: Fields,
    pool: PagePool,
    tally: Tally,
    metadata: ParquetMetaData,
    columns: Vec<OpenColumn>,
    /// The row groups begun, the rows left in the current one, and the rows begun in all.
    groups: usize,
    left: u64,
    rows: u64,
}

/// A wanted column, with its values in the current row.
struct OpenColumn {
    column: Column,
    levels: Levels,
    reader: Option<ColumnReader>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    /// The values that are not null, in the one vector that the column's type uses.
    texts: Vec<ByteArray>,
    narrow: Vec<i32>,
    wide: Vec<i64>,
    /// The number of the current item in each list.
    items: Vec<u64>,
}

impl ParquetRows {
    pub fn open(file: SeekableFile, fields: Fields, allowance: &Allowance) -> Parsed<Self> {
        let mut end = Vec::new();
        file.range(file.len.saturating_sub(4), 4).read_to_end(&mut end)?;
        match &end[..] {
            b"PAR1" => {}
            b"PARE" => return Err(Fault::file("it is encrypted Parquet; decrypt it first")),
            _ => return Err(Fault::file("it has no Parquet footer: it is cut off, or no Parquet")),
        }
        let pool = PagePool::new(file, allowance.memory);
        let parse =
            || ParquetMetaDataReader::new().parse_and_finish(&pool.footer()).map_err(explain);
        let metadata = guarded(FORMAT, parse)?;
        let (leaves, levels) = leaves(metadata.file_metadata().schema())?;
        let open = |column: Column| {
            let (definitions, repetitions, texts, narrow, wide) = Default::default();
            let levels = levels[column.leaf].clone();
            let items = vec![0; levels.items.len()];
            OpenColumn {
                column,
                levels,
                reader: None,
                definitions,
                repetitions,
                texts,
                narrow,
                wide,
                items,
            }
        };
        let columns = select(&fields, &leaves)?.into_iter().map(open).collect();
        let tally = allowance.tally.clone();
        Ok(Self { fields, pool, tally, metadata, columns, groups: 0, left: 0, rows: 0 })
    }

    /// Has each column read its values of the next row, if there is one.
    fn advance(&mut self) -> io::Result<bool> {
        while self.left == 0 {
            let Some(group) = self.metadata.row_groups().get(self.groups) else { return Ok(false) };
            self.left = group.num_rows().try_into().map_err(|cause| damaged(FORMAT, cause))?;
            self.groups += 1;
            self.columns.iter_mut().for_each(|open| (open.reader, open.texts) = (None, Vec::new()));
            for open in self.columns.iter_mut().filter(|_| self.left > 0) {
                let chunk = group.column(open.column.leaf);
                let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
                if start.min(chunk.compressed_size()) < 0 {
                    return Err(damaged(FORMAT, "a column lies before the start of the file"));
                }
                let row_memory =
                    (chunk.num_values() as u64 / self.left).saturating_mul(VALUE_MEMORY);
                if row_memory > self.pool.memory {
                    return Err(self.pool.too_large("a row", row_memory));
                }
                let source = Arc::new(self.pool.column());
                let pages = SerializedPageReader::new(source, chunk, self.left as usize, None);
                let pages = Box::new(pages.map_err(explain)?);
                open.reader = Some(get_column_reader(chunk.column_descr_ptr(), pages));
            }
        }
        (self.left, self.rows) = (self.left - 1, self.rows + 1);
        self.columns.iter_mut().try_for_each(OpenColumn::advance).map(|()| true)
    }
}

impl OpenColumn {
    fn advance(&mut self) -> io::Result<()> {
        let Self { reader, definitions, repetitions, texts, narrow, wide, levels, .. } = self;
        definitions.clear();
        repetitions.clear();
        texts.clear();
        narrow.clear();
        wide.clear();
        let (mut values, mut count) = (0, 0);
        for _ in 0..MAX_EMPTY_READS {
            let (defined, repeated) = (Some(&mut *definitions), Some(&mut *repetitions));
            let read = match reader {
                Some(ColumnReader::ByteArrayColumnReader(it)) => {
                    it.read_records(1, defined, repeated, texts)
                }
                Some(ColumnReader::Int32ColumnReader(it)) => {
                    it.read_records(1, defined, repeated, narrow)
                }
                Some(ColumnReader::Int64ColumnReader(it)) => {
                    it.read_records(1, defined, repeated, wide)
                }
                _ => {
                    return Err(damaged(
                        FORMAT,
                        "a column is not of the type that the schema gives",
                    ));
                }
            };
            (_, values, count) = read.map_err(explain)?;
            if count > 0 {
                break;
            }
        }
        // Levels that can only be zero are not stored.
        definitions.resize(count, 0);
        repetitions.resize(count, 0);
        let is_sound = definitions.iter().filter(|&&level| level == levels.defined).count()
            == values
            && repetitions.iter().enumerate().all(|(at, &level)| {
                (at == 0) == (level == 0) && (level as usize) <= levels.items.len()
            });
        match count {
            0 => Err(damaged(FORMAT, "a column has fewer rows than its row group")),
            _ if is_sound => Ok(()),
            _ => Err(damaged(FORMAT, "a value has an impossible level")),
        }
    }

    fn integer(&self, value: usize) -> Option<i128> {
        match (self.narrow.get(value), self.levels.is_unsigned) {
            (Some(&narrow), true) => Some(narrow.cast_unsigned().into()),
            (Some(&narrow), false) => Some(narrow.into()),
            (None, true) => self.wide.get(value).map(|wide| wide.cast_unsigned().into()),
            (None, false) => self.wide.get(value).map(|&wide| wide.into()),
        }
    }

    /// Passes on the values that the field's path picks.
    fn emit(&mut self, row: &mut Row) -> Parsed<()> {
        let (field, depth) = (self.column.field, self.column.picks.len());
        let (mut at, mut value) = (0, 0);
        self.items.fill(0);
        while let Some(&level) = self.definitions.get(at) {
            if let Some(list) = (self.repetitions[at] as usize).checked_sub(1) {
                self.items[list] += 1;
                self.items[list + 1..].fill(0);
            }
            // The ids of one list of tokens are taken together.
            let len = 1 + self.repetitions[at + 1..]
                .iter()
                .take_while(|&&it| it as usize > depth)
                .count();
            let entries = &self.definitions[at..at + len];
            let Levels { defined, items: item_levels, .. } = &self.levels;
            let lists = item_levels.iter().take_while(|&&least| least <= level).count();
            let is_empty_list = item_levels.get(lists) == Some(&(level + 1));
            let mut picks = self.column.picks.iter().zip(&self.items).take(lists);
            if picks.all(|(pick, item)| pick.is_none_or(|pick| pick == *item)) {
                match (lists.cmp(&depth), is_empty_list) {
                    (Ordering::Greater, _) => {
                        let id = |(number, level): (usize, &i16)| {
                            self.integer(value + number).filter(|_| level == defined)
                        };
                        row.tokens(field, entries.iter().enumerate().map(id))?;
                    }
                    (Ordering::Equal, true) => row.tokens(field, std::iter::empty())?,
                    (_, true) if self.column.picks[lists].is_none() => row.fields.found(field),
                    (_, true) => {}
                    _ => match (self.texts.get(value), self.integer(value)) {
                        (Some(text), _) if level == *defined => row.text(field, text.data())?,
                        (_, Some(integer)) if level == *defined => row.integer(field, integer)?,
                        _ => row.null(field)?,
                    },
                }
            }
            value += entries.iter().filter(|&level| level == defined).count();
            at += len;
        }
        Ok(())
    }
}

impl Parser for ParquetRows {
    fn read(&mut self, _: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        if !guarded(FORMAT, || self.advance())? {
            return Ok(false);
        }
        label.line = self.rows;
        self.fields.start_record(self.rows);
        let mut row = Row { fields: &mut self.fields, label, out, tally: &self.tally };
        self.columns.iter_mut().try_for_each(|column| column.emit(&mut row))?;
        row.finish()
    }

    fn kind(&self) -> Option<SymbolKind> {
        None
    }

    fn gives_several(&self) -> bool {
        self.fields.gives_several()
    }

    fn position(&self, _: &Reader) -> Option<ReadPosition> {
        Some(ReadPosition { unit: "row", number: self.rows.max(1) })
    }

    fn report(&self, notes: &mut Notes, path: &Path) {
        self.fields.report(notes, path, "row");
    }
}
