//! A table in memory, and its columns by name.

use super::conventions::Conventions;
use super::heading::Heading;
use crate::input::{Error, bail, excerpt, suggestion, text};

/// A header and the rows under it, still as text.
#[derive(Debug)]
pub struct Table {
    pub headings: Vec<Heading>,
    /// Row after row, with a cell for each heading.
    cells: csv::StringRecord,
    /// The line on which each row starts.
    lines: Vec<u64>,
    pub(super) delimiter: u8,
    pub(super) conventions: Conventions,
}

impl Table {
    pub(super) fn empty(headings: Vec<Heading>, delimiter: u8, conventions: Conventions) -> Self {
        Self {
            headings,
            cells: csv::StringRecord::new(),
            lines: Vec::new(),
            delimiter,
            conventions,
        }
    }

    /// Adds a row. One that is short gets empty cells.
    pub(super) fn push<'a>(&mut self, line: u64, cells: impl IntoIterator<Item = &'a str>) {
        let cells = cells.into_iter().chain(std::iter::repeat(""));
        self.cells.extend(cells.take(self.headings.len()));
        self.lines.push(line);
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        let cell = self.cells.get(row * self.headings.len() + column);
        cell.unwrap_or_default()
    }

    pub fn line(&self, row: usize) -> u64 {
        self.lines[row]
    }

    pub(super) fn column_cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(move |row| self.cell(row, column))
    }

    /// An error that quotes a cell, gives its place, and goes on with `what`.
    pub fn fault(&self, row: usize, column: usize, what: impl std::fmt::Display) -> Error {
        Error::new(format!(
            "line {}, column `{}`: `{}` {what}",
            self.line(row),
            self.headings[column],
            excerpt(self.cell(row, column), 40)
        ))
    }

    /// The column of this name: as written, or else in any letter case, or else with any unit.
    pub fn column(&self, name: &str) -> Result<usize, Error> {
        let wanted = Heading::new(&text::narrowed(name));
        let likenesses: [&dyn Fn(&Heading) -> bool; 4] = [
            &|heading| heading.text == wanted.text,
            &|heading| heading.text.to_lowercase() == wanted.text.to_lowercase(),
            &|heading| heading.words == wanted.words && heading.unit == wanted.unit,
            &|heading| heading.words == wanted.words && wanted.unit.is_none(),
        ];
        for alike in likenesses {
            match self.columns(alike)[..] {
                [] => {}
                [column] => return Ok(column),
                _ => bail!("more than one column is named `{wanted}`; rename one"),
            }
        }
        let known = self.headings.iter().map(|heading| heading.text.as_str());
        bail!("there is no column `{wanted}`; {}", suggestion(name, known))
    }

    /// The columns whose headings pass `test`.
    pub fn columns(&self, test: impl Fn(&Heading) -> bool) -> Vec<usize> {
        let columns = 0..self.headings.len();
        columns.filter(|at| test(&self.headings[*at])).collect()
    }

    /// Drops the rows with no digit in `column`, such as totals and notes, and describes them.
    pub fn drop_rows_without(&mut self, column: usize) -> Option<String> {
        let has_digit = |row: &usize| self.cell(*row, column).contains(char::is_numeric);
        let (kept, dropped): (Vec<_>, Vec<_>) = (0..self.rows()).partition(has_digit);
        let warning = format!(
            "rows with no value under `{}` are left out: {}, from line {} on",
            self.headings[column],
            dropped.len(),
            self.line(*dropped.first()?)
        );
        self.keep_rows(&kept);
        Some(warning)
    }

    pub fn keep_rows(&mut self, kept: &[usize]) {
        let width = self.headings.len();
        let cells = kept.iter().flat_map(|row| row * width..(row + 1) * width);
        self.cells = cells.map(|cell| &self.cells[cell]).collect();
        self.lines = kept.iter().map(|row| self.lines[*row]).collect();
    }
}
