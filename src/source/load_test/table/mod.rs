//! A table with a row for each run.

mod columns;
mod failures;
mod labels;

use self::columns::{Columns, is_of_data, values};
use super::runs::{Run, Runs, Setting};
use crate::input::table::{Conventions, Heading, MAX_MEBIBYTES, Quantity, Table, Unit};
use crate::input::{Error, Stream, bail, excerpt};
use crate::observations::Load;
use crate::stats;

fn parse(stream: Stream) -> Result<Table, Error> {
    Table::parse(&stream.into_text(MAX_MEBIBYTES)?, Conventions::default())
}

/// Reads a table that no tool is known to have written.
pub fn read_plain(stream: Stream) -> Result<Runs, Error> {
    let table = parse(stream)?;
    let columns = Columns::find(&table)?;
    let has_times = !table
        .columns(|heading| heading.is_one_of(&["time", "timestamp"]))
        .is_empty();
    let headings: Vec<_> = table.headings.iter().map(ToString::to_string).collect();
    let headings = excerpt(&headings.join(", "), 300);
    if columns.users.or(columns.arrival_rate).is_none() && has_times {
        bail!(
            "no users column among {headings}; a history such as sadf's or Grafana's is no load \
             test, so name it as a `csv` source in a config and give that to --config"
        );
    }
    if columns.users.or(columns.arrival_rate).is_none() {
        bail!(
            "no users column among {headings}; name one users, concurrency, clients, threads, \
             connections, vus, load or n, or arrival_rate for a test that sets a rate"
        );
    }
    if columns.throughput.or(columns.response_time).is_none() {
        bail!(
            "no throughput or response-time column among {headings}; name one throughput, tps, \
             rps, qps, requests/s or ops/s, or response_time, latency or duration"
        );
    }
    columns.read(table)
}

/// Reads a tool's report, which has a row for each kind of request and one named `total` for all.
/// Its mean response time, in milliseconds, is under `mean`.
pub fn read_report(stream: Stream, label: &str, total: &str, mean: &str) -> Result<Runs, Error> {
    let mut table = parse(stream)?;
    let label = table.column(label)?;
    let is_total = |row: &usize| table.cell(*row, label).eq_ignore_ascii_case(total);
    let totals: Vec<usize> = (0..table.rows()).filter(is_total).collect();
    // With a `Users` column, some runs may have a total and others none.
    let warning = (totals.len() > 1 && totals.len() < table.rows()).then(|| {
        format!(
            "only the rows named `{total}` are read: {} of {}",
            totals.len(),
            table.rows()
        )
    });
    if !totals.is_empty() {
        table.keep_rows(&totals);
    }
    let mean = table.column(mean)?;
    let unit = &mut table.headings[mean].unit;
    *unit = unit.or(Unit::parse("ms"));
    let columns = Columns {
        response_time: Some(mean),
        ..Columns::find(&table)?
    };
    Ok(columns.read(table)?.with_warnings(warning))
}

impl Columns {
    fn read(&self, mut table: Table) -> Result<Runs, Error> {
        let load_column = self.users.or(self.arrival_rate);
        let dropped = load_column.and_then(|column| table.drop_rows_without(column));
        let mut warnings: Vec<String> = dropped.into_iter().collect();
        warnings.extend(drop_sum(&mut table, self.users)?);
        let loads = match self.users {
            Some(_) => values(&table, self.users, Quantity::Count)?,
            None => values(&table, self.arrival_rate, Quantity::Rate)?,
        };
        let rates = values(&table, self.throughput, Quantity::Rate)?;
        let throughput = self.throughput.map(|column| &table.headings[column]);
        warnings.extend(throughput.filter(|it| is_of_data(it)).map(|heading| {
            format!(
                "`{heading}` does not count requests, so read \"requests a second\" as its unit"
            )
        }));
        let response_times = values(&table, self.response_time, Quantity::Time)?;
        let think_times = values(&table, self.think_time, Quantity::Time)?;
        let failed = self.failed(&table, &rates, &mut warnings)?;
        let mut labels = self.labels(&table, &loads);

        let (mut runs, mut empty) = (Vec::new(), Vec::new());
        for row in 0..table.rows() {
            let positive = |figure: Option<f64>| figure.filter(|figure| *figure > 0.0);
            let (rate, response_time) = (positive(rates[row]), positive(response_times[row]));
            let load = positive(loads[row]);
            if load.is_some() != load_column.is_some() || rate.or(response_time).is_none() {
                empty.push(table.line(row));
                continue;
            }
            runs.push(Run {
                labels: std::mem::take(&mut labels[row]),
                setting: match (load, self.users) {
                    (Some(rate), None) => Setting::Known(Load::Rate(rate)),
                    (users, _) => Setting::users(users),
                },
                throughput: rate.map(|rate| rate * (1.0 - failed[row].unwrap_or(0.0))),
                response_time,
                think_time: think_times[row],
                failed: failed[row],
            });
        }
        if runs.is_empty() {
            bail!("no row has both users and a measurement above zero");
        }
        if let Some(line) = empty.first() {
            warnings.push(format!(
                "rows with no users or no measurement are left out: {}, from line {line} on",
                empty.len()
            ));
        }
        if let Some(column) = self.response_time.filter(|at| has_no_unit(&table, *at)) {
            warnings.extend(reconcile(&mut runs, &table.headings[column])?);
        }
        Ok(Runs { runs, warnings })
    }
}

/// Drops a last row that a spreadsheet has added to sum the others up, users and all.
fn drop_sum(table: &mut Table, users: Option<usize>) -> Result<Option<String>, Error> {
    let users = values(table, users, Quantity::Count)?;
    let [others @ .., Some(last)] = &users[..] else {
        return Ok(None);
    };
    if others.len() < 4 || others.iter().flatten().sum::<f64>() != *last {
        return Ok(None);
    }
    let is_named_so = |column| {
        ["total", "sum"].contains(&table.cell(others.len(), column).to_lowercase().as_str())
    };
    if !(0..table.headings.len()).any(is_named_so) {
        return Ok(None);
    }
    let line = table.line(others.len());
    table.keep_rows(&Vec::from_iter(0..others.len()));
    Ok(Some(format!(
        "line {line} is the sum of the others, and is left out"
    )))
}

fn has_no_unit(table: &Table, column: usize) -> bool {
    let mut cells = (0..table.rows()).map(|row| table.cell(row, column));
    table.headings[column].unit.is_none() && !cells.any(|cell| cell.ends_with('s'))
}

/// By Little's law no more requests are under way, X·R, than there are users. Response times
/// without a unit that break it plainly are read in the unit that mends it, and are otherwise
/// something else, such as the length of each run.
fn reconcile(runs: &mut [Run], heading: &Heading) -> Result<Option<String>, Error> {
    let advice = format!("put its unit in the header, as in `{heading} (ms)`");
    let typical = stats::median(runs.iter().filter_map(|run| run.response_time));
    if runs
        .iter()
        .any(|run| matches!(run.setting, Setting::Known(Load::Rate(_))))
        && typical > Some(2.0)
    {
        bail!(
            "`{heading}` may be in seconds or milliseconds, and a test without users cannot tell; {advice}"
        );
    }
    let share = |run: &Run| match run.setting {
        Setting::Known(load) => Some(run.throughput? * run.response_time? / load.users()?),
        _ => None,
    };
    let Some(share) = stats::median(runs.iter().filter_map(share)).filter(|share| *share > 2.0)
    else {
        return Ok(None);
    };
    let varies = runs
        .iter()
        .any(|run| run.response_time != runs[0].response_time);
    let (divisor, outcome) = match share {
        ..1500.0 if varies => (Some(1e3), "it is read as milliseconds"),
        5e5..1.5e6 if varies => (Some(1e6), "it is read as microseconds"),
        _ => (None, "it is left out"),
    };
    for run in runs {
        run.response_time = run
            .response_time
            .zip(divisor)
            .map(|(time, divisor)| time / divisor);
    }
    Ok(Some(format!(
        "in seconds, `{heading}` would mean more requests under way than users, so {outcome}; {advice}"
    )))
}
