//! Numbers with decimal commas, thousands marks and units.

use super::heading::{Quantity, Unit};
use super::{DecimalMark, Table};
use crate::input::Error;

/// What people and programs write where they have no value.
const BLANKS: [&str; 17] = [
    "",
    "-",
    "--",
    "–",
    "—",
    "?",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "undefined",
    "inf",
    "+inf",
    "-inf",
    "#div/0!",
];
/// Marks that only ever group digits.
const SPACERS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];
/// The cells of each other column that are searched for a decimal mark.
const SAMPLE: usize = 1000;

/// A cell's number, and whatever follows it.
fn split(cell: &str) -> (&str, &str) {
    let exponent_at = |at: usize| {
        let digits = cell[at + 1..].trim_start_matches(['+', '-']);
        digits.starts_with(|c: char| c.is_ascii_digit())
    };
    let ends = |&(at, c): &(usize, char)| match c {
        '0'..='9' | '.' | ',' | '+' | '-' | '−' => false,
        'e' | 'E' => !exponent_at(at),
        _ => !SPACERS.contains(&c),
    };
    let end = cell
        .char_indices()
        .find(ends)
        .map_or(cell.len(), |(at, _)| at);
    (cell[..end].trim(), cell[end..].trim())
}

impl DecimalMark {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    fn character(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    /// The number, if it is well formed with this mark.
    pub(super) fn read(self, text: &str) -> Option<f64> {
        if (self == Self::Point || !text.contains('.'))
            && let Ok(number) = text.parse::<f64>()
        {
            return Some(number).filter(|number| number.is_finite());
        }
        let (whole, fraction) = text.split_once(self.character()).unwrap_or((text, ""));
        let is_mark = |c: char| c == self.other().character() || SPACERS.contains(&c);
        let groups: Vec<_> = whole.split(is_mark).collect();
        if let [first, middle @ .., last] = &groups[..] {
            let first = first.trim_start_matches(['+', '-', '−']);
            // India groups all but the last three digits in twos.
            let grouped = (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && middle.iter().all(|group| (2..=3).contains(&group.len()))
                && last.len() == 3;
            grouped.then_some(())?;
        }
        let plain = format!("{}.{fraction}", groups.concat()).replace('−', "-");
        plain.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// The mark of the first number that can be read in only one way.
    pub(super) fn shown_by<'a>(mut cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        cells.find_map(|cell| {
            let number = split(cell).0;
            match (Self::Point.read(number), Self::Comma.read(number)) {
                (Some(_), None) => Some(Self::Point),
                (None, Some(_)) => Some(Self::Comma),
                _ => None,
            }
        })
    }
}

/// Whether a cell holds words, and not a number with or without a unit, or a blank.
fn is_text(cell: &str) -> bool {
    let (number, suffix) = split(cell);
    let is_number = !number.is_empty() && (suffix.is_empty() || Unit::parse(suffix).is_some());
    !is_number && !is_blank(cell)
}

fn is_blank(cell: &str) -> bool {
    BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

impl Table {
    /// Whether most of a column's filled cells hold words.
    pub fn holds_text(&self, column: usize) -> bool {
        let filled = self.column_cells(column).filter(|cell| !is_blank(cell));
        2 * filled.clone().filter(|cell| is_text(cell)).count() > filled.count()
    }

    /// A column's values in seconds, a second, or shares of one. An empty cell has none.
    pub fn numbers(&self, column: usize, quantity: Quantity) -> Result<Vec<Option<f64>>, Error> {
        let mark = self.decimal_mark(column)?;
        let unit = self.headings[column].unit;
        let unit = unit.filter(|unit| unit.quantity == quantity);
        let number = |(row, cell): (usize, &str)| {
            if is_blank(cell) {
                return Ok(None);
            }
            let (number, suffix) = split(cell);
            let value = mark.read(number).zip(divisor(suffix, unit, quantity));
            match value.map(|(number, divisor)| number / divisor) {
                Some(value) if value.is_finite() => Ok(Some(value)),
                _ if mark.other().read(cell).is_some() => Err(self.fault(
                    row,
                    column,
                    format_args!("does not have the decimal mark `{}`", mark.character()),
                )),
                _ => Err(self.fault(row, column, "is not a number in a unit that fits")),
            }
        };
        self.column_cells(column).enumerate().map(number).collect()
    }

    pub(super) fn decimal_mark(&self, column: usize) -> Result<DecimalMark, Error> {
        let own = || DecimalMark::shown_by(self.column_cells(column));
        if let Some(mark) = self.conventions.decimal_mark.or_else(own) {
            return Ok(mark);
        }
        let numbers = self.column_cells(column).map(|cell| split(cell).0);
        let two_ways =
            |number: &str| DecimalMark::Point.read(number) != DecimalMark::Comma.read(number);
        let Some((row, number)) = numbers.clone().enumerate().find(|(_, each)| two_ways(each))
        else {
            return Ok(DecimalMark::Point);
        };
        let others = (0..self.headings.len()).flat_map(|at| self.column_cells(at).take(SAMPLE));
        // A date such as 21.12.2026 or 2026-12-21 00:00:00.5 says nothing about numbers.
        if let Some(mark) = DecimalMark::shown_by(others.filter(|cell| !cell.contains(':'))) {
            return Ok(mark);
        }
        let seen = match number.contains(',') {
            true => DecimalMark::Comma,
            false => DecimalMark::Point,
        };
        // Beside 955, 1,879 is a larger whole number.
        let in_hundreds = |number: &str| number.len() == 3 && number.parse::<u16>().is_ok();
        let plain_thousands = |number: &str| number.len() > 3 && number.parse::<u64>().is_ok();
        match (seen, self.delimiter) {
            (DecimalMark::Point, b',') => Ok(seen),
            _ if numbers.clone().any(plain_thousands) => Ok(seen),
            _ if numbers.clone().any(in_hundreds) => Ok(seen.other()),
            (DecimalMark::Point, b'\t' | b'|') => Ok(seen),
            _ => Err(self.fault(
                row,
                column,
                "is ambiguous: its mark may be a decimal mark or a thousands mark; save the file \
                 without thousands marks and with another number of decimals, or set \
                 `decimal_mark` (point or comma) on a CSV source",
            )),
        }
    }
}

/// What a number is divided by, given what follows it in its cell and its column's unit.
fn divisor(suffix: &str, column: Option<Unit>, quantity: Quantity) -> Option<f64> {
    // Grafana's formatted export writes 1.2 K or 1.2K req/s.
    let (first, rest) = suffix.split_once(' ').unwrap_or((suffix, ""));
    let (size, suffix) = match first {
        "k" | "K" => (1e3, rest),
        "M" | "Mil" => (1e6, rest),
        _ => (1.0, suffix),
    };
    let unit = match suffix {
        "" => column,
        _ => Some(Unit::parse(suffix).filter(|unit| unit.quantity == quantity)?),
    };
    Some(unit.map_or(1.0, |unit| unit.divisor) / size)
}
