//! Locust's CSV files.

use crate::input::table::{Header, Row};
use crate::input::{Error, Stream, bail};
use crate::source::load_test::runs::{Format, Runs};
use crate::source::load_test::timeline::{self, Slice};
use crate::source::load_test::{stretches, table};
use crate::stats;

const ADVICE: &str = "raise the users in steps of 30 s or more with a LoadTestShape, and give the \
    `_stats_history.csv` of `--csv`; or give one run for each `--users`, a `_stats.csv` as USERS=FILE";

/// The totals run from the start of the test. The other columns trail over some ten seconds.
const COLUMNS: [&str; 6] = [
    "Timestamp",
    "User Count",
    "Name",
    "Total Request Count",
    "Total Failure Count",
    "Total Average Response Time",
];

pub const HISTORY: Format = Format {
    name: "Locust's history",
    advice: ADVICE,
    recognises: |head| {
        Header::find(
            head,
            &["Timestamp", "User Count", "Requests/s", "Failures/s"],
        )
        .is_some()
    },
    read: history,
};

pub const STATS: Format = Format {
    name: "Locust's statistics",
    advice: ADVICE,
    recognises: |head| {
        Header::find(head, &["Name", "Request Count", "Average Response Time"]).is_some()
    },
    read: |stream| table::read_report(stream, "Name", "Aggregated", "Average Response Time"),
};

pub const ERRORS: Format = Format {
    name: "Locust's list of errors",
    advice: ADVICE,
    recognises: |head| {
        let headers: [&[&str]; 2] = [
            &["Method", "Error", "Occurrences"],
            &["Count", "Message", "Traceback"],
        ];
        headers
            .iter()
            .any(|names| Header::find(head, names).is_some())
    },
    read: |_| Ok(Runs::default()),
};

#[derive(Clone, Copy)]
struct Totals {
    time: f64,
    users: f64,
    requests: f64,
    failures: f64,
    /// The sum of the response times, of failed requests too.
    seconds: f64,
}

fn history(stream: Stream) -> Result<Runs, Error> {
    let Some(header) = Header::find(stream.head(), &COLUMNS) else {
        bail!(
            "this is Locust's history, without all of the columns {}; keep them",
            COLUMNS.join(", ")
        );
    };
    let [time, users, name, requests, failures, mean] =
        COLUMNS.map(|name| header.column(name).unwrap_or(0));
    let mut rows = Vec::new();
    let warning = header.read_rows(stream, |row: &Row| {
        if !row.bytes(name).eq_ignore_ascii_case(b"Aggregated") {
            return Ok(());
        }
        if rows.len() > timeline::LONGEST {
            bail!(
                "the test is longer than the limit of {} rows",
                timeline::LONGEST
            );
        }
        let requests = row.number(requests)?;
        rows.push(Totals {
            time: row.time(time)?,
            users: row.number(users)?,
            requests,
            failures: row.number(failures)?,
            seconds: if requests > 0.0 {
                requests * row.number(mean)? / 1e3
            } else {
                0.0
            },
        });
        Ok(())
    })?;
    if rows.is_empty() {
        bail!(
            "this is Locust's history, with no row whose `Name` is `Aggregated`; keep those rows"
        );
    }
    rows.sort_by(|left, right| {
        left.time
            .total_cmp(&right.time)
            .then(left.requests.total_cmp(&right.requests))
    });
    Ok(stretches::levels(&slices(&rows), stretches::closed).with_warnings(warning))
}

/// What happened from each row to the next.
fn slices(rows: &[Totals]) -> Vec<Slice> {
    // Workers report every few seconds, and the last rows may repeat. So a row whose count has
    // not moved is no news, unless it is the users that changed.
    let mut rows = rows.to_vec();
    rows.dedup_by(|later, earlier| {
        later.time == earlier.time
            || (later.requests, later.users) == (earlier.requests, earlier.users)
    });
    let slice = |(pair, seconds): (&[Totals], f64)| {
        let (from, to) = (pair[0], pair[1]);
        let requests = to.requests - from.requests;
        // A count that falls was reset, at some moment that is not known.
        if requests < 0.0 {
            return Slice {
                seconds,
                ..Slice::default()
            };
        }
        let failed = (to.failures - from.failures).clamp(0.0, requests);
        Slice {
            seconds,
            user_seconds: seconds * (from.users + to.users) / 2.0,
            arrivals: requests,
            good: requests - failed,
            good_seconds: (to.seconds - from.seconds).max(0.0) * (1.0 - failed / requests.max(1.0)),
            failed,
        }
    };
    rows.windows(2)
        .zip(true_lengths(&rows))
        .map(slice)
        .collect()
}

/// Rows come a little over a second apart, and their times are cut to whole seconds. So now and then
/// a second is skipped that belongs to all the rows, and would be a large error in a short level.
fn true_lengths(rows: &[Totals]) -> Vec<f64> {
    let between = |of: fn(&Totals) -> f64| -> Vec<f64> {
        rows.windows(2)
            .map(|pair| of(&pair[1]) - of(&pair[0]))
            .collect()
    };
    let (lengths, counts) = (between(|row| row.time), between(|row| row.requests));
    let is_skip = |index: usize| {
        let near = index.saturating_sub(2)..lengths.len().min(index + 3);
        let usual = stats::median(
            near.filter(|&other| lengths[other] == 1.0)
                .map(|other| counts[other]),
        );
        lengths[index] == 2.0
            && usual.is_some_and(|usual| usual >= 10.0 && counts[index] < 1.4 * usual)
    };
    let is_plain = |index: usize| lengths[index] == 1.0 || is_skip(index);
    let count = |test: &dyn Fn(usize) -> bool| {
        (0..lengths.len()).filter(|&index| test(index)).count() as f64
    };
    let period = 1.0 + count(&is_skip) / count(&is_plain).max(1.0);
    (0..lengths.len())
        .map(|index| {
            if is_plain(index) {
                period
            } else {
                lengths[index]
            }
        })
        .collect()
}
