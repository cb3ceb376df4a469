//! Finds the table in a file: its delimiter, its header under any title, and its rows.

use csv::StringRecord;

use super::heading::{Heading, Unit};
use super::{Conventions, Table};
use crate::input::{Error, bail, text};

/// The largest file that is held in memory as a whole.
pub const MAX_MEBIBYTES: u64 = 128;
const MAX_ROWS: usize = 2_000_000;
const MAX_COLUMNS: usize = 10_000;
const MAX_CELLS: usize = 20_000_000;
/// The rows in which the header is looked for, and by which a delimiter is judged.
const SAMPLE: usize = 100;
/// Where two fit as well, the first wins: a comma may also be a decimal mark.
pub const DELIMITERS: [u8; 4] = [b'\t', b';', b'|', b','];

impl Table {
    pub fn parse(text: &str, conventions: Conventions) -> Result<Self, Error> {
        parse(&text::narrowed(text::unfenced(text)), conventions)
    }
}

fn parse(text: &str, conventions: Conventions) -> Result<Table, Error> {
    if text.trim().is_empty() {
        bail!("the file is empty");
    }
    let layouts = DELIMITERS.iter().rev();
    let layouts = layouts.filter_map(|delimiter| Layout::find(text, *delimiter));
    if let Some(layout) = layouts.max_by_key(|layout| layout.values) {
        return layout.read(text, conventions);
    }
    let lines = text.lines().map(|line| line.split_whitespace().collect());
    let tabbed: String = lines.map(|cells: Vec<_>| cells.join("\t") + "\n").collect();
    match Layout::find(&tabbed, b'\t').filter(|layout| layout.values > 0) {
        Some(layout) => layout.read(&tabbed, conventions),
        None => bail!(
            "no table found: it needs a header that names two columns or more, with rows of \
             numbers under it"
        ),
    }
}

/// Each row that holds anything, trimmed, with its line.
pub fn records(text: &str, delimiter: u8) -> impl Iterator<Item = (u64, StringRecord)> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Reading text from memory, with rows of any width, cannot fail.
    let records = reader.into_records().map_while(Result::ok).map(|record| {
        // The reader's position is that of any blank lines before the row.
        let line = record.position().map_or(0, |position| {
            let rest = text.bytes().skip(position.byte() as usize);
            position.line() + rest.take_while(|byte| *byte == b'\n').count() as u64
        });
        let cells = record.iter().take(MAX_COLUMNS + 1).map(unwrapped);
        (line, cells.collect())
    });
    records.filter(|(_, record)| width(record) > 0)
}

/// Without padding, quotes after padding, or a spreadsheet's marks for text: `'1` and `="1"`.
pub fn unwrapped(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    let quoted = quoted.and_then(|rest| rest.strip_suffix('"'));
    quoted.unwrap_or(cell.trim_matches('\'')).trim()
}

/// Without empty cells at the end.
fn width(record: &StringRecord) -> usize {
    record.len()
        - record
            .iter()
            .rev()
            .take_while(|cell| cell.is_empty())
            .count()
}

/// How many cells look like a number or a date.
fn values(record: &StringRecord) -> usize {
    let is_value = |cell: &&str| {
        let digits = cell.chars().filter(char::is_ascii_digit).count();
        let starts_so = cell.starts_with(|c: char| c.is_ascii_digit() || "+-.,−".contains(c));
        let letters = cell.chars().filter(|c| c.is_alphabetic()).count();
        digits > 0 && (starts_so && letters <= digits + 4 || digits > letters + 2)
    };
    record.iter().filter(is_value).count()
}

fn is_comment(record: &StringRecord) -> bool {
    record.get(0).is_some_and(|cell| cell.starts_with('#'))
}

fn is_units(record: &StringRecord) -> bool {
    let mut cells = record
        .iter()
        .map(|cell| cell.trim_matches(['(', ')', '[', ']', '-']));
    cells.all(|cell| cell.is_empty() || Unit::parse(cell).is_some())
}

struct Layout {
    delimiter: u8,
    header: StringRecord,
    units: Option<StringRecord>,
    /// How many records come before the first row.
    skipped: usize,
    /// How many values the sampled rows that fit the header hold.
    values: usize,
}

impl Layout {
    /// Of the rows of names that have values under them, the header is the one with the most.
    fn find(text: &str, delimiter: u8) -> Option<Self> {
        let sample = records(text, delimiter).take(SAMPLE);
        let sample: Vec<_> = sample.map(|(_, record)| record).collect();
        let counts: Vec<_> = sample.iter().map(values).collect();
        let filled = |at: usize| sample[at].iter().filter(|cell| !cell.is_empty()).count();
        // `95%` may well name a column.
        let shares = |at: usize| sample[at].iter().filter(|cell| cell.ends_with('%')).count();
        let is_names = |at: usize| {
            let shares = if counts[at] <= shares(at) {
                counts[at]
            } else {
                0
            };
            filled(at) >= 2 + shares && 2 * (counts[at] - shares) < filled(at)
        };
        let candidate = |at: usize| {
            let header = &sample[at];
            let units = sample.get(at + 1).filter(|record| is_units(record));
            let first = at + 1 + usize::from(units.is_some());
            let is_rule = |row: &usize| sample[*row].as_slice().chars().all(|c| "-=:".contains(c));
            let rows = (first..sample.len()).filter(|row| !is_comment(&sample[*row]));
            let mut rows = rows.filter(|row| !is_rule(row)).peekable();
            (counts[*rows.peek()?] > 0).then(|| Self {
                delimiter,
                header: header.clone(),
                units: units.cloned(),
                skipped: first,
                values: rows
                    .filter(|row| width(&sample[*row]) <= width(header))
                    .map(|row| counts[row])
                    .sum(),
            })
        };
        let headers = (0..sample.len()).rev().filter(|at| is_names(*at));
        let candidates = headers.filter_map(candidate);
        candidates.max_by_key(|layout| (layout.values, !is_comment(&layout.header)))
    }

    fn read(&self, text: &str, conventions: Conventions) -> Result<Table, Error> {
        let columns = width(&self.header);
        if columns > MAX_COLUMNS {
            bail!("the table has more columns than the limit of {MAX_COLUMNS}");
        }
        let heading = |column: usize| {
            let mut heading = Heading::new(self.header[column].trim_start_matches(['#', ' ']));
            let unit = self.units.as_ref().and_then(|units| units.get(column));
            let unit = unit.and_then(|unit| Unit::parse(unit.trim_matches(['(', ')', '[', ']'])));
            heading.unit = heading.unit.or(unit);
            heading
        };
        let mut table = Table::empty(
            (0..columns).map(heading).collect(),
            self.delimiter,
            conventions,
        );
        for (line, record) in records(text, self.delimiter).skip(self.skipped) {
            if is_comment(&record) || record == self.header {
                continue;
            }
            if width(&record) > columns {
                bail!(
                    "line {line} has {} cells under a header of {columns}; put quotes around \
                     numbers and text that hold the delimiter",
                    width(&record)
                );
            }
            if record.as_slice().contains('\n') && record.len() < columns {
                bail!("line {line} opens a quote that is not closed");
            }
            if table.rows() >= MAX_ROWS || table.rows() * columns >= MAX_CELLS {
                bail!("the table is past the limit of {MAX_ROWS} rows or {MAX_CELLS} cells");
            }
            table.push(line, &record);
        }
        Ok(table)
    }
}
