//! Finds the columns of a table by their usual names.

use crate::input::table::{Heading, Quantity, Table};
use crate::input::{Error, bail};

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
const SUCCESSES: &str = "success successrate successratio successful ok availability";
const REQUESTS: &str = "samples requestcount requests count";
/// A rate of one of these is not of requests.
const DATA_UNITS: &str = "b kb mb gb kib mib gib bytes kbit mbit gbit tok token tokens";
/// Words that do not change what a column holds.
const FILLERS: &str = "mean avg average total number num of concurrent active";
/// Which column holds what.
pub struct Columns {
    pub users: Option<usize>,
    pub arrival_rate: Option<usize>,
    /// It counts the failed requests too.
    pub throughput: Option<usize>,
    pub response_time: Option<usize>,
    pub think_time: Option<usize>,
    /// A count, a rate or a percentage.
    pub failures: Option<usize>,
    /// The share that succeeded, read only where there are no `failures`.
    pub successes: Option<usize>,
    /// The count of all requests.
    pub requests: Option<usize>,
}

impl Columns {
    pub fn find(table: &Table) -> Result<Self, Error> {
        let any = |names| find(table, names, |_| true);
        let is_rate = |heading: &Heading| quantity(heading) == Some(Quantity::Rate);
        let mut throughput = find(table, THROUGHPUT, |heading| !is_of_data(heading))?;
        if throughput.is_none() {
            throughput = find(table, COUNTED, is_rate)?;
        }
        if throughput.is_none() {
            throughput = any(THROUGHPUT)?;
        }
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
            successes: first(SUCCESSES, &|column| {
                let name = table.headings[column].words.concat();
                failure_quantity(table, column) == Quantity::Share
                    || ["rate", "ratio"].iter().any(|end| name.ends_with(end))
            }),
            requests,
        })
    }
}

fn quantity(heading: &Heading) -> Option<Quantity> {
    heading.unit.map(|unit| unit.quantity)
}

/// Whether it is a rate such as `Throughput (MB/s)`.
pub fn is_of_data(heading: &Heading) -> bool {
    let text = heading.text.to_lowercase();
    let counted = text.rsplit_once('/').and_then(|(before, _)| {
        before
            .trim_end()
            .rsplit(|c: char| !c.is_alphabetic())
            .next()
    });
    counted.is_some_and(|word| DATA_UNITS.split(' ').any(|unit| unit == word))
}

pub fn failure_quantity(table: &Table, column: usize) -> Quantity {
    match quantity(&table.headings[column]) {
        _ if (0..table.rows()).any(|row| table.cell(row, column).ends_with('%')) => Quantity::Share,
        Some(quantity @ (Quantity::Share | Quantity::Rate)) => quantity,
        _ => Quantity::Count,
    }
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

pub fn values(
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
