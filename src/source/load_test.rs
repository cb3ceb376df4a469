//! A load test's table, whose columns are found by their usual names.

use std::path::Path;

use crate::input::table::{Conventions, Heading, Quantity, Table};
use crate::input::{Error, bail, excerpt};
use crate::observations::{Level, LoadTest};

/// Each list has the most telling names first, as words run together and without a unit.
const USERS: &str = "users concurrency clients threads connections vus virtualusers usercount \
    threadcount user vu workers load n";
const THROUGHPUT: &str = "throughput tps rps qps rpm tpm qpm requestrate rate x";
/// These are a throughput only with a unit such as `/s`. Without one they are counts.
const COUNTED: &str = "requests request req reqs ops operations transactions trans txn tx \
    queries hits iterations";
const RESPONSE_TIME: &str = "responsetime latency duration resptime response httpreqduration \
    requestduration rt r";
const THINK_TIME: &str = "thinktime think z";
/// Words that do not change what a column holds.
const FILLERS: [&str; 9] = [
    "mean",
    "avg",
    "average",
    "total",
    "number",
    "num",
    "of",
    "concurrent",
    "active",
];

/// Reads a table with a row for each level of load. Errors name the file.
pub fn read_load_test(path: &Path) -> Result<LoadTest, Error> {
    let table = Table::read(path, Conventions::default())?;
    from_table(table).map_err(|error| error.at(path.display()))
}

pub(super) fn from_table(mut table: Table) -> Result<LoadTest, Error> {
    let headings: Vec<_> = table.headings.iter().map(ToString::to_string).collect();
    let headings = excerpt(&headings.join(", "), 300);
    let Some(users) = find(&table, USERS, |_| true)? else {
        bail!(
            "no users column among {headings}; name one users, concurrency, clients, threads, \
             connections, vus, load or n"
        );
    };
    let is_rate = |heading: &Heading| heading.unit.is_some_and(|u| u.quantity == Quantity::Rate);
    let throughput = match find(&table, THROUGHPUT, |_| true)? {
        None => find(&table, COUNTED, is_rate)?,
        found => found,
    };
    let response_time = find(&table, RESPONSE_TIME, |_| true)?;
    let think_time = find(&table, THINK_TIME, |_| true)?;
    if throughput.is_none() && response_time.is_none() {
        bail!(
            "no throughput or response-time column among {headings}; name one throughput, tps, \
             rps, qps, requests/s or ops/s, or response_time, latency or duration"
        );
    }

    let mut warnings: Vec<_> = table.drop_rows_without(users).into_iter().collect();
    let users = values(&table, Some(users), Quantity::Count)?;
    let throughputs = values(&table, throughput, Quantity::Rate)?;
    let response_times = values(&table, response_time, Quantity::Time)?;
    let think_times = values(&table, think_time, Quantity::Time)?;
    let (mut levels, mut empty) = (Vec::new(), Vec::new());
    for row in 0..table.rows() {
        let level = Level {
            users: users[row].unwrap_or(0.0),
            throughput: throughputs[row].filter(|rate| *rate > 0.0),
            response_time: response_times[row].filter(|time| *time > 0.0),
            think_time: think_times[row],
        };
        match level.users > 0.0 && level.throughput.or(level.response_time).is_some() {
            true => levels.push(level),
            false => empty.push(table.line(row)),
        }
    }
    if levels.is_empty() {
        bail!("no row has both users and a measurement above zero");
    }
    if let Some(line) = empty.first() {
        warnings.push(format!(
            "rows with no users or no measurement are left out: {}, from line {line} on",
            empty.len()
        ));
    }
    // Repeated levels are ordered too, so that the order of the rows never shows in a result.
    let key = |level: &Level| {
        [Some(level.users), level.throughput, level.response_time].map(|x| x.map(f64::to_bits))
    };
    levels.sort_by_key(key);
    if let Some(column) = response_time.filter(|at| table.headings[*at].unit.is_none()) {
        warnings.extend(reconcile(&mut levels, &table.headings[column]));
    }
    Ok(LoadTest { levels, warnings })
}

/// The column with the first of `names` that any has.
fn find(
    table: &Table,
    names: &str,
    fits: impl Fn(&Heading) -> bool,
) -> Result<Option<usize>, Error> {
    for name in names.split_whitespace() {
        let is_named = |heading: &Heading| {
            let words = heading.words.iter().map(String::as_str);
            let words = words.filter(|word| !FILLERS.contains(word));
            words.collect::<String>() == name && fits(heading)
        };
        match table.columns(is_named)[..] {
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
/// without a unit that break it plainly are read as milliseconds if that mends it, and are
/// otherwise something else, such as the length of each run.
fn reconcile(levels: &mut [Level], heading: &Heading) -> Option<String> {
    let share = |level: &Level| Some(level.throughput? * level.response_time? / level.users);
    let mut shares: Vec<_> = levels.iter().filter_map(share).collect();
    shares.sort_by(f64::total_cmp);
    let median = *shares.get(shares.len() / 2).filter(|share| **share > 2.0)?;
    let varies = levels
        .iter()
        .any(|level| level.response_time != levels[0].response_time);
    let in_milliseconds = varies && median < 1500.0;
    for level in levels {
        let time = level.response_time.filter(|_| in_milliseconds);
        level.response_time = time.map(|time| time / 1e3);
    }
    let outcome = match in_milliseconds {
        true => "it is read as milliseconds",
        false => "it is left out",
    };
    Some(format!(
        "in seconds, `{heading}` would mean more requests under way than users, so {outcome}; put \
         its unit in the header, as in `{heading} (ms)`"
    ))
}
