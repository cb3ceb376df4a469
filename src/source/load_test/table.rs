//! A table with a row for each run, whose columns are found by their usual names.

use std::collections::{BTreeMap, BTreeSet};

use super::runs::{Run, Runs, Setting};
use crate::input::table::{Conventions, Heading, MAX_MEBIBYTES, Quantity, Table, Unit};
use crate::input::{Error, Stream, bail, excerpt};
use crate::observations::Load;
use crate::stats;

/// Each list has the most telling names first, as words run together and without a unit.
const USERS: &str = "users concurrency clients threads connections vus virtualusers usercount \
    threadcount user vu workers maxconcurrency concurrencylevel conns terminals load n";
const ARRIVAL_RATE: &str = "arrivalrate offeredrate offeredload offered targetrate target \
    targetthroughput";
const THROUGHPUT: &str = "throughput goodput tps rps qps rpm tpm qpm requestthroughput \
    completionrate completionratemed completionratemedian achievedrate achieved requestrate rate x";
/// These are a throughput only with a unit such as `/s`. Without one they are counts.
const COUNTED: &str = "requests request req reqs ops operations transactions trans txn tx \
    queries hits iterations inferences jobs messages events";
const RESPONSE_TIME: &str = "responsetime latency duration resptime response httpreqduration \
    requestduration requestlatency lat rt r";
const THINK_TIME: &str = "thinktime think z";
const FAILURES: &str = "errorcount failurecount errors failures failed failedrequests error failure \
    errorrate failurerate";
const REQUESTS: &str = "samples requestcount requests count";
/// Words that do not change what a column holds.
const FILLERS: &str = "mean avg average total number num of concurrent active";
/// Columns that tell repeats apart or remark on them, and so name no series.
const REPEATS: [&str; 20] = [
    "run",
    "runid",
    "runnumber",
    "repeat",
    "repetition",
    "rep",
    "trial",
    "iteration",
    "round",
    "attempt",
    "seed",
    "date",
    "time",
    "timestamp",
    "note",
    "notes",
    "comment",
    "comments",
    "status",
    "result",
];
/// Numbers under one of these words were measured, not set, and so name no series either.
const RESULTS: &str = "error errors failed failures latency min max median med mean avg average \
    std stdev dev line percentile percent samples count timeouts";

/// Which column holds what.
struct Columns {
    users: Option<usize>,
    arrival_rate: Option<usize>,
    /// It counts the failed requests too.
    throughput: Option<usize>,
    response_time: Option<usize>,
    think_time: Option<usize>,
    /// A count, a rate or a percentage.
    failures: Option<usize>,
    /// The count of all requests.
    requests: Option<usize>,
}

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
    fn find(table: &Table) -> Result<Self, Error> {
        let any = |names| find(table, names, |_| true);
        let is_rate = |heading: &Heading| quantity(heading) == Some(Quantity::Rate);
        let mut throughput = match any(THROUGHPUT)? {
            None => find(table, COUNTED, is_rate)?,
            found => found,
        };
        let is_no_share = |heading: &Heading| quantity(heading) != Some(Quantity::Share);
        let mut users = find(table, USERS, is_no_share)?;
        let mut arrival_rate = any(ARRIVAL_RATE).unwrap_or(None);
        // `Load (req/s)` is a rate.
        if users.is_some_and(|column| is_rate(&table.headings[column])) {
            arrival_rate = users.take();
        }
        if users.or(arrival_rate).is_none() {
            let rate = any("requestrate rate")?;
            throughput = match throughput == rate {
                true => find(table, COUNTED, is_rate)?.or(throughput),
                false => throughput,
            };
            arrival_rate = rate.filter(|_| throughput != rate);
        }
        // Where a table has both, the users are only the pool that the rate is drawn from.
        if let (Some(column), Some(_)) = (users, arrival_rate) {
            match (1..table.rows()).all(|row| table.cell(row, column) == table.cell(0, column)) {
                true => users = None,
                false => arrival_rate = None,
            }
        }
        let first = |names: &str, fits: &dyn Fn(usize) -> bool| {
            let mut named = names.split_whitespace().flat_map(|name| named(table, name));
            named.find(|&column| !table.holds_text(column) && fits(column))
        };
        let requests = first(REQUESTS, &|column| !is_rate(&table.headings[column]));
        let is_usable = |column: usize| match failure_quantity(table, column) {
            Quantity::Count => {
                requests.is_some() && !table.headings[column].words.concat().ends_with("rate")
            }
            _ => true,
        };
        Ok(Self {
            users,
            arrival_rate,
            throughput,
            response_time: any(RESPONSE_TIME)?,
            think_time: any(THINK_TIME)?,
            failures: first(FAILURES, &is_usable).or(first(FAILURES, &|_| true)),
            requests,
        })
    }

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

    /// Each row's share of failed requests.
    fn failed(
        &self,
        table: &Table,
        rates: &[Option<f64>],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<f64>>, Error> {
        let unknown = vec![None; table.rows()];
        let Some(column) = self.failures else {
            return Ok(unknown);
        };
        let (heading, quantity) = (&table.headings[column], failure_quantity(table, column));
        let failures = values(table, Some(column), quantity)?;
        let wholes = match quantity {
            Quantity::Share => vec![Some(1.0); table.rows()],
            Quantity::Rate => rates.to_vec(),
            _ if self.requests.is_some() && !heading.words.concat().ends_with("rate") => {
                values(table, self.requests, Quantity::Count)?
            }
            _ => {
                if failures.iter().flatten().any(|count| *count > 0.0) {
                    warnings.push(format!(
                        "`{heading}` shows failures but not their share, so the throughput may \
                         count them; give it as `error %`"
                    ));
                }
                return Ok(unknown);
            }
        };
        let share = |(failures, whole): (Option<f64>, Option<f64>)| {
            Some(failures? / whole.filter(|whole| *whole > 0.0)?).map(|share| share.min(1.0))
        };
        Ok(failures.into_iter().zip(wholes).map(share).collect())
    }

    /// For each row, its cells in the columns that may name a series: those whose values each come
    /// with several loads. A run's id or date does not.
    fn labels(&self, table: &Table, loads: &[Option<f64>]) -> Vec<Vec<(String, String)>> {
        let measures = [
            self.users,
            self.arrival_rate,
            self.throughput,
            self.response_time,
            self.failures,
            self.requests,
        ];
        let distinct: BTreeSet<_> = loads.iter().map(|load| load.map(f64::to_bits)).collect();
        let mut labels = vec![Vec::new(); table.rows()];
        let columns = (0..table.headings.len()).filter(|column| !measures.contains(&Some(*column)));
        for column in columns.take(64) {
            let (heading, is_text) = (&table.headings[column], table.holds_text(column));
            let has = |words: &str| {
                let mut own = heading.words.iter();
                own.any(|word| words.split_whitespace().any(|known| known == word))
            };
            let is_result = !is_text && (heading.unit.is_some() || has(RESULTS));
            if Some(column) != self.think_time && (is_result || heading.is_one_of(&REPEATS)) {
                continue;
            }
            // A spreadsheet's merged cell has its value in the first of its rows only.
            let mut above = "";
            let cell = |row: usize| {
                above = Some(table.cell(row, column))
                    .filter(|cell| !cell.is_empty())
                    .unwrap_or(above);
                above
            };
            let cells: Vec<&str> = (0..table.rows()).map(cell).collect();
            let mut groups: BTreeMap<&str, Vec<Option<u64>>> = BTreeMap::new();
            for (cell, load) in cells.iter().zip(loads) {
                groups.entry(cell).or_default().push(load.map(f64::to_bits));
            }
            let spans = |rows: &&Vec<Option<u64>>| {
                let least = if is_text {
                    2
                } else {
                    distinct.len().div_ceil(2).max(2)
                };
                rows.iter().collect::<BTreeSet<_>>().len() >= least.min(distinct.len())
            };
            let covered: usize = groups.values().filter(spans).map(Vec::len).sum();
            if covered == table.rows() || (is_text && 2 * covered > table.rows()) {
                for (labels, cell) in labels.iter_mut().zip(cells) {
                    labels.push((heading.text.clone(), cell.to_owned()));
                }
            }
        }
        labels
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

fn quantity(heading: &Heading) -> Option<Quantity> {
    heading.unit.map(|unit| unit.quantity)
}

fn failure_quantity(table: &Table, column: usize) -> Quantity {
    match quantity(&table.headings[column]) {
        _ if (0..table.rows()).any(|row| table.cell(row, column).ends_with('%')) => Quantity::Share,
        Some(quantity @ (Quantity::Share | Quantity::Rate)) => quantity,
        _ => Quantity::Count,
    }
}

fn has_no_unit(table: &Table, column: usize) -> bool {
    let mut cells = (0..table.rows()).map(|row| table.cell(row, column));
    table.headings[column].unit.is_none() && !cells.any(|cell| cell.ends_with('s'))
}

fn named(table: &Table, name: &str) -> Vec<usize> {
    table.columns(|heading| {
        let words = heading.words.iter().map(String::as_str);
        let words = words.filter(|word| FILLERS.split(' ').all(|filler| filler != *word));
        words.collect::<String>() == name
    })
}

/// The column with the first of `names` that any has.
fn find(
    table: &Table,
    names: &str,
    fits: impl Fn(&Heading) -> bool,
) -> Result<Option<usize>, Error> {
    for name in names.split_whitespace() {
        let mut columns = named(table, name);
        columns.retain(|column| fits(&table.headings[*column]));
        // `Target` may as well be a URL.
        columns.retain(|column| !(name == "target" && table.holds_text(*column)));
        match columns[..] {
            [] => {}
            [column] => return Ok(Some(column)),
            [first, second, ..] => bail!(
                "the columns `{}` and `{}` hold the same thing; remove or rename one",
                table.headings[first],
                table.headings[second]
            ),
        }
    }
    Ok(None)
}

fn values(
    table: &Table,
    column: Option<usize>,
    quantity: Quantity,
) -> Result<Vec<Option<f64>>, Error> {
    let Some(column) = column else {
        return Ok(vec![None; table.rows()]);
    };
    let values = table.numbers(column, quantity)?;
    let negative = |value: &Option<f64>| value.is_some_and(|value| value < 0.0);
    match values.iter().position(negative) {
        Some(row) => Err(table.fault(row, column, "is negative")),
        None => Ok(values),
    }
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
