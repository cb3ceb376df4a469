//! CSV files as a source: a row for each step, and a column for each signal.
//!
//! The labels of `for_each` and `by` are columns too, with a row for each of their values. Several
//! files, and the sections of one, are joined by time.

mod instants;
mod sheet;

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use self::instants::Instants;
use self::sheet::{Cells, Sheet};
use super::Error;
use super::answers::{Answer, Answers, Trend};
use super::matrix::Matrix;
use crate::config::{self, Measure, Query, System};
use crate::input::table::{MAX_MEBIBYTES, Table, history_tables};
use crate::input::{self, Stream};
use crate::units;

pub fn answers(source: &config::Csv, system: &System, at: Option<f64>) -> Result<Answers, Error> {
    let tables = |path: &Path| {
        let text = Stream::open(path)?.into_text(MAX_MEBIBYTES)?;
        history_tables(&text, source.conventions)
    };
    let mut files = Vec::new();
    for path in &source.paths {
        let tables = tables(path).map_err(|error| match path.exists() {
            true => Error::Invalid(error.to_string()),
            false => Error::Unavailable(error.to_string()),
        });
        let name = path.display().to_string();
        files.push((tables.map_err(|error| error.at(&name))?, name));
    }
    from_tables(files, source.time_column.as_deref(), system, at)
}

/// From the tables of each file, and its name.
pub(super) fn from_tables(
    files: Vec<(Vec<Table>, String)>,
    time_column: Option<&str>,
    system: &System,
    at: Option<f64>,
) -> Result<Answers, Error> {
    let (mut sheets, mut warnings) = (Vec::new(), Vec::new());
    let names: Vec<&str> = files.iter().map(|(_, name)| name.as_str()).collect();
    let names = names.join(", ");
    for (tables, name) in files {
        for table in tables {
            let sheet = Sheet::new(&name, table, time_column, &mut warnings);
            sheets.push(sheet.map_err(|error| error.at(&name))?);
        }
    }
    let series = system
        .queries()
        .map(|query| Ok((query, series(&sheets, query, &names)?)));
    let history = History::new(series.collect::<Result<_, Error>>()?);

    let times = &history.instants.times;
    let (Some(&first), Some(&last)) = (times.first(), times.last()) else {
        return Err(Error::Invalid(format!(
            "{names}: no row has a time and a value"
        )));
    };
    let end = at.unwrap_or(last);
    let within = |window: f64| {
        let until = |limit: f64| times.partition_point(|time| *time <= limit);
        until(end - window)..until(end)
    };
    let window = within(system.window);
    if window.is_empty() {
        let [first, last, end] = [first, last, end].map(units::timestamp);
        return Err(Error::Invalid(format!(
            "{names}: no row lies in the window that ends at {end}; the rows run from {first} to {last}"
        )));
    }
    let mut by_query = HashMap::new();
    for query in system.queries() {
        let matrix = history.matrix(query, window.len(), |step| {
            window.contains(&step).then(|| step - window.start)
        })?;
        let answer = Answer {
            text: query.text.clone(),
            matrix: Arc::new(matrix),
        };
        by_query.insert(query.clone(), answer);
    }
    let trend = system
        .trend
        .map(|trend| history.trend(system, within(trend.window), trend.step));
    let step = history.instants.step.unwrap_or(system.step);
    Ok(Answers {
        times: times[window].to_vec(),
        step,
        averaged_over: system.rate_interval.unwrap_or(step),
        warm_up: 0,
        by_query,
        trend: trend.transpose()?,
        warnings,
    })
}

/// A query's series, from every sheet that has its column.
fn series<'a>(sheets: &'a [Sheet], query: &Query, files: &str) -> Result<Cells<'a>, Error> {
    let mut found: Vec<(&Sheet, usize)> = sheets
        .iter()
        .filter_map(|sheet| Some((sheet, sheet.column(&query.text).ok()?)))
        .collect();
    let is_exact =
        |(sheet, column): &(&Sheet, usize)| sheet.table.headings[*column].text == query.text;
    if found.iter().any(is_exact) {
        found.retain(is_exact);
    }
    if found.is_empty() {
        let place = format_args!("{files}: {}: {}", query.owner, query.measure);
        let headings = sheets.iter().flat_map(|sheet| &sheet.table.headings);
        let why = match sheets {
            [only] => only
                .column(&query.text)
                .err()
                .map(|error| error.to_string()),
            _ => None,
        };
        let why = why.unwrap_or_else(|| {
            let known =
                input::suggestion(&query.text, headings.map(|heading| heading.text.as_str()));
            format!(
                "there is no column `{}`; {known}",
                input::excerpt(&query.text, 80)
            )
        });
        return Err(Error::Invalid(why).at(place));
    }
    let mut series = Cells::new();
    for (sheet, column) in found {
        sheet
            .read(column, query, &mut series)
            .map_err(|error| error.at(&sheet.file))?;
    }
    series.values_mut().try_for_each(sheet::put_in_order)?;
    Ok(series)
}

/// All of a system's series, and the steps that they share.
struct History<'a> {
    series: HashMap<&'a Query, Cells<'a>>,
    instants: Instants,
}

impl<'a> History<'a> {
    fn new(series: Vec<(&'a Query, Cells<'a>)>) -> Self {
        let all = series
            .iter()
            .flat_map(|(query, series)| series.values().map(move |cells| (query, cells)));
        // A step is of no use without its throughput, so that sets the times.
        let leading = all
            .clone()
            .rev()
            .max_by_key(|(query, cells)| (query.measure == Measure::Throughput, cells.len()));
        let leading = leading.into_iter().flat_map(|(_, cells)| cells);
        let others = all.flat_map(|(_, cells)| cells).map(|cell| cell.time);
        Self {
            instants: Instants::new(leading.map(|cell| cell.time).collect(), others),
            series: series.into_iter().collect(),
        }
    }

    /// A query's values in so many slots, given the slot of each step. Values that share one are
    /// averaged, but of a resource's use the highest counts.
    fn matrix(
        &self,
        query: &Query,
        slots: usize,
        slot_of: impl Fn(usize) -> Option<usize>,
    ) -> Result<Matrix, Error> {
        let mut matrix = Matrix::default();
        for (labels, cells) in self.series.get(query).into_iter().flatten() {
            let placed = cells
                .iter()
                .filter_map(|cell| Some((slot_of(self.instants.nearest(cell.time)?)?, cell.value)));
            let placed: Vec<(usize, f64)> = placed.collect();
            if placed.is_empty() {
                continue;
            }
            let row = matrix.row(labels.clone(), slots)?;
            for shared in placed.chunk_by(|left, right| left.0 == right.0) {
                let values = shared.iter().map(|(_, value)| *value);
                row[shared[0].0] = match query.measure {
                    Measure::Used => values.fold(f64::NAN, f64::max),
                    _ => values.sum::<f64>() / shared.len() as f64,
                };
            }
        }
        Ok(matrix)
    }

    /// The `steps` in bins of `length` seconds, for each bin that has any.
    fn trend(&self, system: &System, steps: Range<usize>, length: f64) -> Result<Trend, Error> {
        let end_of_bin = |step: usize| (self.instants.times[step] / length).ceil() * length;
        let mut times: Vec<f64> = steps.clone().map(end_of_bin).collect();
        times.dedup();
        let bin = |step: usize| {
            steps
                .contains(&step)
                .then(|| times.partition_point(|time| *time < end_of_bin(step)))
        };
        let mut by_query = HashMap::new();
        for query in system.trend_queries() {
            by_query.insert(
                query.clone(),
                Arc::new(self.matrix(query, times.len(), bin)?),
            );
        }
        Ok(Trend {
            times,
            warm_up: 0,
            by_query,
        })
    }
}
