//! A column of times: Unix times, spreadsheet days, or dates in the usual spellings.

use std::sync::LazyLock;

use jiff::civil::{Date, Time};
use jiff::tz::Offset;
use regex::Regex;

use super::{DateOrder, Quantity, Table};
use crate::input::Error;
use crate::input::time::unix_seconds;

const DAY: f64 = 86_400.0;
/// Spreadsheets count days from the end of 1899. These are the years 1982 to 2064.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 30_000.0..60_000.0;
const SPREADSHEET_1970: f64 = 25_569.0;
const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];

impl Table {
    /// Unix seconds, from one column or from a date's and a time of day's. No zone means UTC.
    pub fn times(&self, column: usize, time_of_day: Option<usize>) -> Result<Vec<f64>, Error> {
        let is_number = |cell: &str| {
            let numeric = |c: char| c.is_ascii_digit() || ".,eE+ \u{a0}\u{202f}'".contains(c);
            let is_dotted_date = cell.matches('.').count() == 2 && cell.len() <= 10;
            cell.chars().all(numeric) && !is_dotted_date && compact(cell).is_none()
        };
        if time_of_day.is_none() && self.column_cells(column).all(is_number) {
            return self.counted_times(column);
        }
        let unreadable = |row| {
            let what = "is not a time; write it as 2026-03-01 12:00:00, or in Unix seconds";
            self.fault(row, column, what)
        };
        let spelled = |row: usize| {
            let clock = time_of_day.map_or("", |other| self.cell(row, other));
            let text = format!("{} {clock}", self.cell(row, column));
            Spelled::parse(text.trim()).ok_or_else(|| unreadable(row))
        };
        let times: Vec<_> = (0..self.rows()).map(spelled).collect::<Result<_, _>>()?;
        let order = self.date_order(column, &times)?;
        if let Some(row) = times.iter().position(|time| time.date.is_none())
            && !times.is_sorted_by_key(|time| (time.date.is_none(), time.clock))
        {
            return Err(self.fault(row, column, "has no date, and the rows are not in order"));
        }
        let unix = |(row, time): (usize, &Spelled)| time.unix(order).ok_or_else(|| unreadable(row));
        times.iter().enumerate().map(unix).collect()
    }

    fn counted_times(&self, column: usize) -> Result<Vec<f64>, Error> {
        let numbers = self.numbers(column, Quantity::Time)?;
        let numbers: Vec<_> = numbers.into_iter().map(Option::unwrap_or_default).collect();
        let in_days = self.headings[column].unit.is_none()
            && numbers.iter().all(|day| SPREADSHEET_DAYS.contains(day))
            && numbers
                .windows(2)
                .any(|pair| (pair[1] - pair[0]).abs() < 0.5);
        let unix = |time: f64| match in_days {
            true => ((time - SPREADSHEET_1970) * DAY).round(),
            false => unix_seconds(time),
        };
        Ok(numbers.into_iter().map(unix).collect())
    }

    fn date_order(&self, column: usize, times: &[Spelled]) -> Result<DateOrder, Error> {
        let open = times
            .iter()
            .enumerate()
            .filter_map(|(row, time)| match time.date {
                Some(Day::Either(first, second, _)) if first != second => {
                    Some((row, first, second))
                }
                _ => None,
            });
        let shown = open
            .clone()
            .find_map(|(_, first, second)| match (first, second) {
                (13.., _) => Some(DateOrder::DayFirst),
                (_, 13..) => Some(DateOrder::MonthFirst),
                _ => None,
            });
        match (self.conventions.date_order.or(shown), open.clone().next()) {
            (Some(order), _) => Ok(order),
            (None, None) => Ok(DateOrder::DayFirst),
            (None, Some((row, ..))) => Err(self.fault(
                row,
                column,
                "is ambiguous: the day or the month may come first; set `date_order` (day_first \
                 or month_first) on the source",
            )),
        }
    }
}

/// One time as Unix seconds, where only the seconds between times matter. So it does no harm to
/// take a date that could be read either way as day first.
pub(super) fn instant(text: &str) -> Option<f64> {
    if let Ok(time) = text.parse::<jiff::Timestamp>() {
        return Some(time.as_duration().as_secs_f64());
    }
    let time = Spelled::parse(text)?;
    time.unix(DateOrder::DayFirst)
        .or_else(|| time.unix(DateOrder::MonthFirst))
}

#[derive(Clone, Copy)]
enum Day {
    /// Year, month, day.
    Known(i16, i8, i8),
    /// Day and month in either order, then the year.
    Either(i8, i8, i16),
}

struct Spelled {
    date: Option<Day>,
    clock: Time,
    /// Seconds east of UTC.
    offset: i32,
}

/// `20260301`, `20260301120000` or `20260301T120000Z`, with its marks put back.
fn compact(text: &str) -> Option<String> {
    static COMPACT: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r"^(20[0-9]{2})([01][0-9])([0-3][0-9])(?:[T _-]?([0-9]{2})([0-9]{2})([0-9]{2})([.Z+-].*)?)?$";
        crate::input::pattern(pattern)
    });
    let parts = COMPACT.captures(text)?;
    let mut spelled = String::new();
    match parts.get(4) {
        Some(_) => parts.expand("$1-$2-$3 $4:$5:$6$7", &mut spelled),
        None => parts.expand("$1-$2-$3", &mut spelled),
    }
    Some(spelled)
}

impl Spelled {
    fn parse(text: &str) -> Option<Self> {
        static CLOCK: LazyLock<Regex> = LazyLock::new(|| {
            let pattern = r"(?ix) ([0-9]{1,2}) : ([0-9]{2}) (?: : ([0-9]{2}) (?: [.,] ([0-9]{1,9}) )? )?
                \s* (?: ([ap]) \.? m \.? )? \s* (?: z | utc | gmt )?
                \s* (?: ([+-]) ([0-9]{1,2}) :? ([0-9]{2})? (?: \s* [a-z]{3,5} \b | \s* \(.*\) | \[.*\] )? )?";
            crate::input::pattern(pattern)
        });
        let text = compact(text).unwrap_or_else(|| text.to_owned());
        let Some(parts) = CLOCK.captures(&text) else {
            return Some(Self {
                date: Some(Day::parse(&text)?),
                clock: Time::midnight(),
                offset: 0,
            });
        };
        let part = |group: usize| parts.get(group).map_or("", |part| part.as_str());
        let number = |group: usize| part(group).parse::<i8>().unwrap_or(0);
        let hour = match part(5) {
            "" => number(1),
            "a" | "A" => number(1) % 12,
            _ => number(1) % 12 + 12,
        };
        let nanoseconds = format!("{:0<9}", part(4)).parse().ok()?;
        let offset = i32::from(number(7)) * 3600 + i32::from(number(8)) * 60;
        let rest = text.replacen(part(0), " ", 1);
        Some(Self {
            date: match rest.trim() {
                "" => None,
                rest => Some(Day::parse(rest)?),
            },
            clock: Time::new(hour, number(2), number(3), nanoseconds).ok()?,
            offset: if part(6) == "-" { -offset } else { offset },
        })
    }

    fn unix(&self, order: DateOrder) -> Option<f64> {
        let (year, month, day) = match (self.date, order) {
            (None, _) => (1970, 1, 1),
            (Some(Day::Known(year, month, day)), _)
            | (Some(Day::Either(day, month, year)), DateOrder::DayFirst)
            | (Some(Day::Either(month, day, year)), DateOrder::MonthFirst) => (year, month, day),
        };
        let civil = Date::new(year, month, day).ok()?.to_datetime(self.clock);
        let time = Offset::from_seconds(self.offset).ok()?.to_timestamp(civil);
        Some(time.ok()?.as_duration().as_secs_f64())
    }
}

impl Day {
    fn parse(text: &str) -> Option<Self> {
        const FILLERS: [&str; 14] = [
            "t", "at", "of", "st", "nd", "rd", "th", "mon", "tue", "wed", "thu", "fri", "sat",
            "sun",
        ];
        let text = text.to_lowercase();
        let mut month = None;
        for word in text.split(|c: char| !c.is_ascii_alphabetic()) {
            let stem = word.get(..3).unwrap_or(word);
            match MONTHS.iter().position(|name| *name == stem) {
                Some(index) => month = Some(index as i8 + 1),
                // Any other word is a zone's name, and those are not unique.
                None => (stem.is_empty() || FILLERS.contains(&stem)).then_some(())?,
            }
        }
        let numbers = text.split(|c: char| !c.is_ascii_digit());
        let numbers: Vec<_> = numbers.filter(|digits| !digits.is_empty()).collect();
        let small = |digits: &str| digits.parse::<i8>().ok();
        let year = |digits: &str| match digits.len() {
            2 => Some(2000 + digits.parse::<i16>().ok()?),
            4 => digits.parse().ok(),
            _ => None,
        };
        Some(match (month, &numbers[..]) {
            (Some(month), [y, d]) if y.len() == 4 => Self::Known(year(y)?, month, small(d)?),
            (Some(month), [d, y]) => Self::Known(year(y)?, month, small(d)?),
            (None, [y, m, d]) if y.len() == 4 => Self::Known(year(y)?, small(m)?, small(d)?),
            // Nobody who writes dates with dots puts the month first.
            (None, [d, m, y]) if text.contains('.') => Self::Known(year(y)?, small(m)?, small(d)?),
            (None, [a, b, y]) => Self::Either(small(a)?, small(b)?, year(y)?),
            _ => return None,
        })
    }
}
