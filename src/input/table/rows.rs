//! A table of any length, a row at a time, for files whose columns a tool has named.

use std::io::{Read, Take};

use csv::ByteRecord;

use super::DecimalMark;
use super::dates;
use super::layout::{self, DELIMITERS};
use crate::input::time::unix_seconds;
use crate::input::{Error, Stream, bail, excerpt};

/// A longer row is a quote that is never closed, which would otherwise swallow the file.
const LONGEST_ROW: u64 = 16 << 20;
/// The rows in which a header is looked for.
const SAMPLE: usize = 100;

/// Where a table starts, and what its columns are called.
#[derive(Clone)]
pub struct Header {
    delimiter: u8,
    /// As by [`key`].
    names: Vec<String>,
    /// The line that it stands on; zero in a file that has none.
    line: u64,
    mark: DecimalMark,
}

/// A name without what spreadsheets and people change in it: case, spaces and marks.
fn key(name: &str) -> String {
    let kept = name
        .chars()
        .filter(|c| c.is_alphanumeric() || "%/".contains(*c));
    kept.flat_map(char::to_lowercase).collect()
}

impl Header {
    /// The first row near the start of a file that has all of the `wanted` names.
    pub fn find(head: &str, wanted: &[&str]) -> Option<Self> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let mut records = layout::records(head, delimiter).take(SAMPLE);
            let mut header = records.find_map(|(line, record)| {
                let header = Self::of(record.iter(), delimiter, line);
                wanted
                    .iter()
                    .all(|name| header.column(name).is_some())
                    .then_some(header)
            })?;
            let columns: Vec<usize> = wanted
                .iter()
                .filter_map(|name| header.column(name))
                .collect();
            let sample: Vec<_> = records.map(|(_, record)| record).collect();
            let cells = sample
                .iter()
                .flat_map(|row| columns.iter().filter_map(|at| row.get(*at)));
            let numbers = cells.filter(|cell| !cell.contains([':', '/']));
            header.mark = DecimalMark::shown_by(numbers).unwrap_or(header.mark);
            Some(header)
        })
    }

    /// For a file without a header: the delimiter by which one of its first rows `fits`.
    pub fn assumed(head: &str, names: &[&str], fits: impl Fn(&[&str]) -> bool) -> Option<Self> {
        let delimiter = DELIMITERS.into_iter().find(|delimiter| {
            let mut records = layout::records(head, *delimiter).take(SAMPLE);
            records.any(|(_, record)| fits(&record.iter().collect::<Vec<&str>>()))
        })?;
        Some(Self::of(names.iter().copied(), delimiter, 0))
    }

    fn of<'a>(names: impl Iterator<Item = &'a str>, delimiter: u8, line: u64) -> Self {
        Self {
            delimiter,
            names: names.map(key).collect(),
            line,
            // Spreadsheets turn to semicolons where the comma is the decimal mark.
            mark: match delimiter {
                b';' => DecimalMark::Comma,
                _ => DecimalMark::Point,
            },
        }
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        let wanted = key(name);
        self.names.iter().position(|name| *name == wanted)
    }

    /// Hands each row under the header to `read`. A few rows that it rejects, as when a tool was
    /// stopped in the middle of a line, give a warning; many give an error.
    pub fn read_rows(
        &self,
        stream: Stream,
        mut read: impl FnMut(&Row) -> Result<(), Error>,
    ) -> Result<Option<String>, Error> {
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(self.delimiter)
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(64 << 10)
            .from_reader(stream.take(LONGEST_ROW));
        let mut row = Row {
            cells: ByteRecord::new(),
            mark: self.mark,
        };
        let mut tally = Tally::default();
        let mut has_begun = self.line == 0;
        while next(&mut reader, &mut row.cells)? {
            if !has_begun {
                has_begun = self.is_repeated_by(&row);
                continue;
            }
            match read(&row) {
                Ok(()) => tally.accept(),
                Err(_) if row.is_filler() || self.is_repeated_by(&row) => {}
                Err(error) => tally.reject(row.cells.position().map_or(0, |at| at.line()), error),
            }
        }
        tally.verdict()
    }

    fn is_repeated_by(&self, row: &Row) -> bool {
        let cells = row
            .cells
            .iter()
            .map(|cell| key(&String::from_utf8_lossy(cell)));
        let same = cells
            .zip(&self.names)
            .filter(|(cell, name)| cell == *name && !name.is_empty());
        2 * same.count() > self.names.iter().filter(|name| !name.is_empty()).count()
    }
}

fn next(reader: &mut csv::Reader<Take<Stream>>, cells: &mut ByteRecord) -> Result<bool, Error> {
    let line = reader.position().line();
    reader.get_mut().set_limit(LONGEST_ROW);
    match reader.read_byte_record(cells) {
        Ok(_) if reader.get_ref().limit() == 0 => {
            bail!("line {line} does not end, or opens a quote that is not closed")
        }
        Ok(more) => Ok(more),
        Err(error) => bail!("cannot read the file past line {line}: {error}"),
    }
}

/// Counts the lines of a file that could and could not be read.
#[derive(Default)]
pub struct Tally {
    accepted: u64,
    rejected: u64,
    first: Option<Error>,
}

impl Tally {
    pub fn accept(&mut self) {
        self.accepted += 1;
    }

    pub fn reject(&mut self, line: u64, error: Error) {
        self.rejected += 1;
        self.first
            .get_or_insert_with(|| error.at(format_args!("line {line}")));
    }

    /// A warning if a few were rejected, and an error if so many that the rest would mislead.
    pub fn verdict(self) -> Result<Option<String>, Error> {
        match self.first {
            Some(first) if self.accepted == 0 || self.rejected > 2 + self.accepted / 100 => {
                Err(first)
            }
            first => Ok(first.map(|first| {
                format!(
                    "lines that cannot be read are left out: {}, from {first}",
                    self.rejected
                )
            })),
        }
    }
}

pub struct Row {
    cells: ByteRecord,
    mark: DecimalMark,
}

impl Row {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell without padding or a spreadsheet's marks. A row that stops short has empty ones.
    pub fn bytes(&self, column: usize) -> &[u8] {
        let cell = self.cells.get(column).unwrap_or_default();
        let is_plain = |end: Option<&u8>| end.is_none_or(u8::is_ascii_alphanumeric);
        if is_plain(cell.first()) && is_plain(cell.last()) {
            return cell;
        }
        std::str::from_utf8(cell).map_or(cell, |text| layout::unwrapped(text).as_bytes())
    }

    fn text(&self, column: usize) -> &str {
        std::str::from_utf8(self.bytes(column)).unwrap_or("\u{fffd}")
    }

    fn fault(&self, column: usize, what: &str) -> Error {
        let cell = excerpt(self.text(column), 40);
        Error::new(format!("`{cell}` in column {} {what}", column + 1))
    }

    /// A number that is not negative.
    pub fn number(&self, column: usize) -> Result<f64, Error> {
        let text = self.text(column);
        let number = self
            .mark
            .read(text)
            .or_else(|| self.mark.other().read(text));
        let number = number.filter(|number| (0.0..1e20).contains(number));
        number.ok_or_else(|| self.fault(column, "is not a number of zero or more"))
    }

    /// Unix seconds, from a Unix time in any unit or from a date.
    pub fn time(&self, column: usize) -> Result<f64, Error> {
        let text = self.text(column);
        let Ok(number) = self.number(column) else {
            return dates::instant(text).ok_or_else(|| self.fault(column, "is not a time"));
        };
        if let Some((digits, _)) = text.split_once(['e', 'E'])
            && digits.len() < 10
        {
            let what =
                "is a time that a spreadsheet has rounded; use the file as the tool wrote it";
            return Err(self.fault(column, what));
        }
        Ok(unix_seconds(number))
    }

    /// True or false, as tools and spreadsheets in the larger languages spell them.
    pub fn flag(&self, column: usize) -> Result<bool, Error> {
        const SPELLINGS: [(&str, &str); 10] = [
            ("true", "false"),
            ("1", "0"),
            ("yes", "no"),
            ("wahr", "falsch"),
            ("vrai", "faux"),
            ("verdadero", "falso"),
            ("verdadeiro", "falso"),
            ("vero", "falso"),
            ("waar", "onwaar"),
            ("ИСТИНА", "ЛОЖЬ"),
        ];
        let is = |word: &str| self.bytes(column).eq_ignore_ascii_case(word.as_bytes());
        let spelled = SPELLINGS.iter().find(|(yes, no)| is(yes) || is(no));
        let flag = spelled.map(|(yes, _)| is(yes));
        flag.ok_or_else(|| self.fault(column, "is neither true nor false"))
    }

    /// Whether it is empty, a comment or a rule.
    fn is_filler(&self) -> bool {
        let is_rule = self
            .cells
            .as_slice()
            .iter()
            .all(|byte| b" \t-=:`\x1a".contains(byte));
        is_rule || self.bytes(0).starts_with(b"#")
    }
}
