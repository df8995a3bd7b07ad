//! Tables that read well in a terminal, and are Markdown too.

use std::fmt;

use datasets::format_size;

use crate::Outcome;

/// Rows of text under a header. Columns of numbers are set to the right.
#[derive(Clone, Debug)]
pub struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these columns and no rows.
    pub fn new(header: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { rows: vec![header.into_iter().map(Into::into).collect()] }
    }

    /// Adds a row. Cells that it lacks are empty.
    pub fn push(&mut self, row: impl IntoIterator<Item: Into<String>>) {
        let mut row: Vec<String> = row.into_iter().map(Into::into).collect();
        row.resize(self.rows[0].len(), String::new());
        self.rows.push(row);
    }

    /// Whether it has no row.
    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    /// The header, and then the rows.
    pub(super) fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    /// A line for each measurement.
    pub fn detailed(outcome: &Outcome) -> Self {
        let has_rounds = outcome.sweep.has_queries();
        let columns = ["series", outcome.sweep.axis.letter(), "blocks", "bound", "ratio"];
        let kinds = ["read", "written", "random"].into_iter().chain(has_rounds.then_some("rounds"));
        let mut table = Self::new(columns.into_iter().chain(kinds));
        for point in outcome.sweep.series.iter().flat_map(|series| outcome.line(series)) {
            let (cost, known) = (point.cost, |value: Option<f64>| value.map_or("–".into(), figure));
            let head = [point.series.to_owned(), format_size(point.value), figure(point.blocks)];
            let kinds =
                [cost.reads, cost.writes, cost.random_reads + cost.random_writes, cost.rounds];
            let bound = [point.bound, point.ratio].map(known);
            table.push(head.into_iter().chain(bound).chain(kinds.map(figure)));
        }
        table
    }

    /// The blocks alone: a line for each series, and a column for each value.
    pub fn compact(outcome: &Outcome) -> Self {
        let sweep = &outcome.sweep;
        let corner = format!("blocks at {} =", sweep.axis.letter());
        let mut table =
            Self::new([corner].into_iter().chain(sweep.values.iter().map(|&at| format_size(at))));
        for series in &sweep.series {
            let blocks = outcome.line(series).map(|point| figure(point.blocks));
            table.push([series.label.to_owned()].into_iter().chain(blocks));
        }
        table
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layout = |column: usize| {
            let cells = || self.rows.iter().map(|row| &row[column]);
            let is_number = |cell: &String| !cell.starts_with(char::is_alphabetic);
            let width = cells().map(|cell| cell.chars().count()).fold(3, usize::max);
            (width, column > 0 && cells().skip(1).all(is_number))
        };
        let columns: Vec<_> = (0..self.rows[0].len()).map(layout).collect();
        for (number, row) in self.rows.iter().enumerate() {
            for (cell, &(width, right)) in row.iter().zip(&columns) {
                if right {
                    write!(out, "| {cell:>width$} ")?
                } else {
                    write!(out, "| {cell:<width$} ")?
                }
            }
            writeln!(out, "|")?;
            if number == 0 {
                for &(width, right) in &columns {
                    write!(out, "| {:->width$} ", if right { ":" } else { "-" })?;
                }
                writeln!(out, "|")?;
            }
        }
        Ok(())
    }
}

/// A number to three digits, or to all its whole digits in groups of three.
pub fn figure(value: f64) -> String {
    let size = value.abs();
    if size < 99.95 && value.fract() != 0.0 {
        return format!("{value:.*}", if size < 9.995 { 2 } else { 1 });
    }
    let mut text = format!("{value:.0}");
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    let end = text.len();
    (3..digits).step_by(3).for_each(|from_end| text.insert(end - from_end, ','));
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_three_digits_and_group_thousands() {
        let figures = [0.0, 0.257, 7.0, 12.34, 99.97, 1234567.8, -1000.0].map(figure);
        assert_eq!(figures, ["0", "0.26", "7", "12.3", "100", "1,234,568", "-1,000"]);
    }

    #[test]
    fn numbers_are_set_to_the_right() {
        let mut table = Table::new(["σ", "blocks", "note"]);
        table.push(["four", "12", "cold"]);
        let lines =
            ["| σ    | blocks | note |", "| ---- | -----: | ---- |", "| four |     12 | cold |"];
        assert!(table.to_string().lines().eq(lines));
    }
}
