//! One table of a history, and the series that it has for a query.

use std::collections::BTreeMap;

use crate::config::{Measure, Query};
use crate::input::excerpt;
use crate::input::table::{Quantity, Table};
use crate::source::Error;
use crate::source::matrix::Labels;
use crate::units;

const TIME_NAMES: [&str; 9] = [
    "time",
    "timestamp",
    "datetime",
    "date",
    "ts",
    "t",
    "epoch",
    "unixtime",
    "timeutc",
];

/// Columns that tell one series' rows from another's.
const SERIES_NAMES: [&str; 8] = [
    "series", "metric", "name", "host", "hostname", "instance", "node", "pod",
];

pub struct Sheet {
    /// The file that it comes from.
    pub file: String,
    pub table: Table,
    /// Of each row, in Unix seconds.
    times: Vec<f64>,
}

/// One cell of a series.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub time: f64,
    pub value: f64,
    sheet: &'a Sheet,
    row: usize,
    column: usize,
}

/// A query's series by their labels.
pub type Cells<'a> = BTreeMap<Labels, Vec<Cell<'a>>>;

impl Sheet {
    /// Rows without a time are left out, with a warning.
    pub fn new(
        file: &str,
        mut table: Table,
        time_column: Option<&str>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let (date, time_of_day) = time_columns(&table, time_column)?;
        warnings.extend(table.drop_rows_without(date));
        Ok(Self {
            file: file.to_owned(),
            times: table.times(date, time_of_day)?,
            table,
        })
    }

    /// The column that a query names, alone or as `FILE:COLUMN`.
    pub fn column(&self, name: &str) -> Result<usize, crate::input::Error> {
        let is_here = |file: &str| std::path::Path::new(&self.file).ends_with(file.trim());
        let own = name
            .split_once(':')
            .filter(|(file, _)| !file.is_empty() && is_here(file));
        self.table.column(own.map_or(name, |(_, column)| column))
    }

    /// Adds a column's values to the series of a query.
    pub fn read<'a>(
        &'a self,
        column: usize,
        query: &Query,
        series: &mut Cells<'a>,
    ) -> Result<(), Error> {
        let table = &self.table;
        let label = |name: &'_ String| {
            let place = format_args!("{}: {}", query.owner, query.measure);
            table.column(name).map_err(|error| error.at(place))
        };
        let label_columns = query
            .labels
            .iter()
            .map(label)
            .collect::<Result<Vec<usize>, _>>()?;
        let is_idle = query.measure == Measure::Utilization
            && table.headings[column]
                .words
                .iter()
                .any(|word| word == "idle")
            && !table.headings[column]
                .words
                .iter()
                .any(|word| word == "non" || word == "not");
        let values = table.numbers(column, quantity(query.measure))?;
        for (row, (&time, value)) in self.times.iter().zip(values).enumerate() {
            let Some(value) = value else { continue };
            let names = query.labels.iter().zip(&label_columns);
            let labels = names.fold(Labels::default(), |labels, (name, at)| {
                labels.with(name, table.cell(row, *at))
            });
            series.entry(labels).or_default().push(Cell {
                time,
                value: if is_idle { 1.0 - value } else { value },
                sheet: self,
                row,
                column,
            });
        }
        Ok(())
    }
}

/// Puts a series in order of time, without repeats. It fails if the rows are those of several.
pub fn put_in_order(cells: &mut Vec<Cell>) -> Result<(), Error> {
    const ADVICE: &str = "if a column tells the rows apart, name it in `for_each` or `by`";
    cells.sort_by(|left, right| left.time.total_cmp(&right.time));
    let clashes = |pair: &&[Cell]| pair[0].time == pair[1].time && pair[0].value != pair[1].value;
    if let Some([first, second]) = cells.windows(2).find(clashes) {
        let time = units::timestamp(second.time);
        return Err(second.fault(match first.sheet.file == second.sheet.file {
            true => format!(
                "differs from an earlier row with the same time, {time}; keep the seconds and the \
                 zone in the times, and {ADVICE}"
            ),
            false => format!(
                "differs from the column of that name in {} at {time}; say which is meant, as FILE:COLUMN",
                first.sheet.file
            ),
        }));
    }
    // Series whose times differ do not clash, but their rows take turns.
    let Some(first) = cells.first().copied() else {
        return Ok(());
    };
    let table = &first.sheet.table;
    let named_so = table.columns(|heading| heading.is_one_of(&SERIES_NAMES));
    for column in named_so
        .into_iter()
        .filter(|column| table.holds_text(*column))
    {
        let own = || {
            cells
                .iter()
                .filter(|cell| std::ptr::eq(cell.sheet, first.sheet))
        };
        let name = |cell: &Cell| table.cell(cell.row, column);
        let mut turns = own()
            .zip(own().skip(1))
            .filter(|(left, right)| name(left) != name(right));
        if let Some((left, right)) = turns.next()
            && 8 * turns.count() > cells.len()
        {
            return Err(right.fault(format!(
                "belongs to `{}` and the row before it to `{}`; name `{}` in `for_each` or `by`, or \
                 keep the rows of one",
                excerpt(name(right), 80),
                excerpt(name(left), 80),
                table.headings[column]
            )));
        }
    }
    cells.dedup_by_key(|cell| cell.time);
    Ok(())
}

impl Cell<'_> {
    fn fault(&self, what: String) -> Error {
        let fault = self.sheet.table.fault(self.row, self.column, what);
        fault.at(&self.sheet.file).into()
    }
}

/// The column of times, or of dates with another for the time of day.
fn time_columns(table: &Table, configured: Option<&str>) -> Result<(usize, Option<usize>), Error> {
    if let Some(name) = configured {
        return Ok((table.column(name)?, None));
    }
    let named = |name: &str| {
        let columns = table.columns(|heading| heading.is_one_of(&[name]));
        columns.first().copied()
    };
    if let (Some(date), Some(time)) = (named("date"), named("time"))
        && !table.cell(0, time).contains(['-', '/'])
        && table.cell(0, time).contains(':')
    {
        return Ok((date, Some(time)));
    }
    let column = TIME_NAMES.into_iter().find_map(named).ok_or_else(|| {
        let what = "no column is named time, timestamp or date; name one in `time_column`";
        Error::Invalid(what.to_owned())
    })?;
    Ok((column, None))
}

fn quantity(measure: Measure) -> Quantity {
    match measure {
        Measure::Throughput | Measure::Errors | Measure::Histogram => Quantity::Rate,
        Measure::ResponseTime => Quantity::Time,
        Measure::Busy | Measure::Busiest | Measure::Utilization => Quantity::Share,
        Measure::Users
        | Measure::Servers
        | Measure::MaxServers
        | Measure::Replicas
        | Measure::ThreadsPerCore
        | Measure::InFlight
        | Measure::Used
        | Measure::Limit => Quantity::Count,
    }
}
