//! A CSV file as a source: a row for each step, and a column for each signal.
//!
//! The labels of `for_each` and `by` are columns too, with a row for each of their values.

use std::collections::HashMap;
use std::sync::Arc;

use super::Error;
use super::assemble::{Answer, Answers, Trend};
use super::matrix::{Labels, Matrix};
use crate::config::{self, Measure, Query, System};
use crate::input::table::{Quantity, Table};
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

pub fn answers(file: &config::Csv, system: &System, at: Option<f64>) -> Result<Answers, Error> {
    let table =
        Table::read(&file.path, file.conventions).map_err(|error| match file.path.exists() {
            true => Error::Invalid(error.to_string()),
            false => Error::Unavailable(error.to_string()),
        })?;
    from_table(table, file.time_column.as_deref(), system, at)
        .map_err(|error| error.at(file.path.display()))
}

pub(super) fn from_table(
    mut table: Table,
    time_column: Option<&str>,
    system: &System,
    at: Option<f64>,
) -> Result<Answers, Error> {
    let (date, time_of_day) = time_columns(&table, time_column)?;
    let warnings = table.drop_rows_without(date).into_iter().collect();
    let row_times = table.times(date, time_of_day)?;
    let mut times = row_times.clone();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let step = median_step(&times).unwrap_or(system.step);
    let (Some(&first), Some(&last)) = (times.first(), times.last()) else {
        return Err(Error::Invalid("no row has a time".to_owned()));
    };
    let end = at.unwrap_or(last);
    let within = |window: f64| {
        let times = times.iter().copied();
        times.filter(move |time| *time <= end && *time > end - window)
    };

    let file = File { table, row_times };
    let window: Vec<_> = within(system.window).collect();
    if window.is_empty() {
        let [first, last, end] = [first, last, end].map(units::timestamp);
        return Err(Error::Invalid(format!(
            "no row lies in the window that ends at {end}; the rows run from {first} to {last}"
        )));
    }
    let mut by_query = HashMap::new();
    for query in system.queries() {
        let answer = Answer {
            text: query.text.clone(),
            matrix: Arc::new(file.matrix(query, &window)?),
        };
        by_query.insert(query.clone(), answer);
    }
    let trend = system.trend.map(|trend| {
        let times: Vec<_> = within(trend.window).collect();
        file.trend(system, &times, trend.step)
    });
    Ok(Answers {
        times: window,
        step,
        averaged_over: system.rate_interval.unwrap_or(step),
        warm_up: 0,
        by_query,
        trend: trend.transpose()?,
        warnings,
    })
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

fn median_step(times: &[f64]) -> Option<f64> {
    let mut steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    let median = steps.get(steps.len().checked_sub(1)? / 2)?;
    Some(((median * 1e3).round() / 1e3).max(1e-3))
}

struct File {
    table: Table,
    row_times: Vec<f64>,
}

impl File {
    /// A column's values at `times`, which ascend.
    fn matrix(&self, query: &Query, times: &[f64]) -> Result<Matrix, Error> {
        let table = &self.table;
        let column = |name: &str| {
            let place = format_args!("{}: {}", query.owner, query.measure);
            table.column(name).map_err(|error| error.at(place))
        };
        let label_columns = query.labels.iter().map(|name| Ok((name, column(name)?)));
        let label_columns = label_columns.collect::<Result<Vec<_>, Error>>()?;
        let column = column(&query.text)?;
        let values = table.numbers(column, quantity(query.measure))?;

        let mut matrix = Matrix::default();
        for (row, (time, value)) in self.row_times.iter().zip(values).enumerate() {
            let step = times.binary_search_by(|known| known.total_cmp(time));
            let (Ok(step), Some(value)) = (step, value) else {
                continue;
            };
            let labels = label_columns
                .iter()
                .fold(Labels::default(), |labels, (name, at)| {
                    labels.with(name, table.cell(row, *at))
                });
            let slot = &mut matrix.row(labels, times.len())?[step];
            if !slot.is_nan() && *slot != value {
                let what = format!(
                    "differs from an earlier row with the same time, {}; keep the seconds and the \
                     zone in the times, and if a column tells the rows apart, name it in \
                     `for_each` or `by`",
                    units::timestamp(*time)
                );
                return Err(table.fault(row, column, what).into());
            }
            *slot = value;
        }
        Ok(matrix)
    }

    /// Rates averaged over each `step` that has rows, and a resource's highest use in it.
    fn trend(&self, system: &System, times: &[f64], step: f64) -> Result<Trend, Error> {
        let bin = |time: &f64| (time / step).ceil();
        let bins: Vec<_> = times.chunk_by(|a, b| bin(a) == bin(b)).collect();
        let mut by_query = HashMap::new();
        for query in system.trend_queries() {
            let mut matrix = self.matrix(query, times)?;
            for values in matrix.series.values_mut() {
                let mut rest = values.iter();
                let mean = |bin: &&[f64]| {
                    let known = rest.by_ref().take(bin.len()).filter(|x| !x.is_nan());
                    if query.measure == Measure::Used {
                        return known.copied().fold(f64::NAN, f64::max);
                    }
                    let (sum, count) = known.fold((0.0, 0.0), |(sum, n), x| (sum + x, n + 1.0));
                    sum / count
                };
                *values = bins.iter().map(mean).collect();
            }
            by_query.insert(query.clone(), Arc::new(matrix));
        }
        Ok(Trend {
            times: bins.iter().map(|times| bin(&times[0]) * step).collect(),
            warm_up: 0,
            by_query,
        })
    }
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
        | Measure::InFlight
        | Measure::Used
        | Measure::Limit => Quantity::Count,
    }
}
