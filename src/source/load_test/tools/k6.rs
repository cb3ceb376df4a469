//! k6: its results as CSV or JSON lines, and its summary as JSON or as printed.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader, Read};

use serde::Deserialize;
use serde_json::Value;

use crate::input::table::{Header, Row, Tally};
use crate::input::{Error, Stream, bail, parse_time};
use crate::observations::Load;
use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Runs, Setting};
use crate::source::load_test::stretches;
use crate::source::load_test::timeline::{Request, Slice, Timeline};

const ADVICE: &str = "hold each of several `stages` for 30 s or more and give the file of \
    `--out csv=FILE`, or give one run for each `--vus`";
const COLUMNS: [&str; 3] = ["metric_name", "timestamp", "metric_value"];
const LONGEST_LINE: u64 = 16 << 20;

pub const CSV: Format = Format {
    name: "k6's results",
    advice: ADVICE,
    recognises: |head| Header::find(head, &COLUMNS).is_some(),
    read: csv,
};

pub const JSON: Format = Format {
    name: "k6's results",
    advice: ADVICE,
    recognises: |head| {
        let is_k6 = |line| {
            serde_json::from_str::<Line>(line)
                .is_ok_and(|line| ["Metric", "Point"].contains(&&*line.r#type))
        };
        head.lines().take(100).any(is_k6)
    },
    read: json,
};

pub const SUMMARY: Format = Format {
    name: "k6's summary",
    advice: ADVICE,
    recognises: |head| {
        head.trim_start().starts_with('{')
            && head.contains("\"metrics\"")
            && head.contains("\"iteration")
    },
    read: |stream| printed::read_json(stream, exported),
};

pub const PRINTED: Format = Format {
    name: "k6's printed summary",
    advice: ADVICE,
    recognises: |head| head.contains("http_req_duration..") || head.contains("execution: local"),
    read: |stream| {
        let failure = std::cell::Cell::new(None);
        let runs = printed::read(stream, r"http_req_duration\.\.", |printed| {
            Summary::printed(printed)?
                .run()
                .map_err(|error| failure.set(Some(error)))
                .ok()
        });
        failure.take().map_or(runs, Err)
    },
};

#[derive(Clone, Copy)]
enum Metric {
    Request,
    Iteration,
    Users,
    AllocatedUsers,
    DroppedIterations,
}

impl Metric {
    fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"http_req_duration" | b"grpc_req_duration" => Self::Request,
            b"iteration_duration" => Self::Iteration,
            b"vus" => Self::Users,
            b"vus_max" => Self::AllocatedUsers,
            b"dropped_iterations" => Self::DroppedIterations,
            _ => return None,
        })
    }
}

#[derive(Default)]
struct Results {
    requests: Timeline,
    iterations: Timeline,
    allocated: f64,
    /// By Unix second.
    users: BTreeMap<i64, f64>,
    dropped: BTreeMap<i64, f64>,
}

impl Results {
    fn add(&mut self, metric: Metric, time: f64, value: f64, succeeded: bool) -> Result<(), Error> {
        // A time without a fraction was cut to its second, so on average it lay in the middle.
        let request = Request {
            end: if time.fract() == 0.0 {
                time + 0.5
            } else {
                time
            },
            seconds: value / 1e3,
            succeeded,
            users: None,
        };
        // This keeps the tables below within the timeline's limit too.
        self.requests.add_arrivals(time, 0.0)?;
        match metric {
            Metric::Request => self.requests.add_with_arrival(&request)?,
            Metric::Iteration => self.iterations.add_with_arrival(&request)?,
            Metric::AllocatedUsers => self.allocated = self.allocated.max(value),
            Metric::Users => drop(self.users.insert(time as i64, value)),
            Metric::DroppedIterations => *self.dropped.entry(time as i64).or_default() += value,
        }
        Ok(())
    }

    /// Whether the users are the effect of an arrival rate. In a closed test k6 drops no iteration,
    /// and each user is in one at all times.
    fn is_surely_open(&self) -> bool {
        let mut by_users: BTreeMap<u64, Slice> = BTreeMap::new();
        for (second, &users) in &self.users {
            if self.users.get(&(second + 1)) == Some(&users) {
                *by_users.entry(users as u64).or_default() += Slice {
                    seconds: 1.0,
                    user_seconds: users,
                    ..self.iterations.second(*second)
                };
            }
        }
        // A closed test that ran to its end has used all the users that were set aside for it.
        let has_used_all = self.users.values().any(|users| *users >= self.allocated);
        let tolerance = if has_used_all { 0.3 } else { 0.1 };
        let is_telling =
            |sum: &&Slice| sum.seconds >= 5.0 && sum.good >= 30.0 * sum.users().max(1.0);
        let is_off = |sum: &Slice| {
            (sum.good_seconds - sum.user_seconds).abs() > tolerance * sum.user_seconds
        };
        self.dropped.len() >= 3 || by_users.values().filter(is_telling).any(is_off)
    }

    fn runs(mut self) -> Result<Runs, Error> {
        let find = if self.is_surely_open() {
            stretches::open
        } else {
            stretches::closed_or_open
        };
        let iterations = self.iterations.requests();
        let mut warning = None;
        if self.requests.requests() == 0.0 && iterations > 0.0 {
            self.requests.merge(self.iterations);
            warning = Some(
                "there is no HTTP or gRPC request, so each iteration counts as one".to_owned(),
            );
        }
        let requests_each = self.requests.requests() / iterations.max(1.0);
        for (second, dropped) in self.dropped {
            self.requests
                .add_arrivals(second as f64, dropped * requests_each)?;
        }
        // The users are counted once a second, and may have changed before the next count.
        let slices = self.requests.slices(|second| {
            let (_, now) = self.users.range(..=second).next_back()?;
            let next = self.users.range(second + 1..second + 3).next();
            Some((now + next.map_or(now, |(_, users)| users)) / 2.0)
        });
        Ok(stretches::levels(&slices, find).with_warnings(warning))
    }
}

/// Without the tag `expected_response`, as before k6 0.31, an HTTP status tells. gRPC's OK is 0.
fn is_good(expected: &[u8], status: &[u8], name: &[u8]) -> bool {
    match (expected, status) {
        ([], []) => true,
        ([], status) if name.starts_with(b"grpc") => status == b"0",
        ([], status) => matches!(status, [b'1'..=b'3', _, _]),
        (expected, _) => expected.eq_ignore_ascii_case(b"true"),
    }
}

fn csv(stream: Stream) -> Result<Runs, Error> {
    let Some(header) = Header::find(stream.head(), &COLUMNS) else {
        bail!("this looks like k6's results, but its columns cannot be told apart");
    };
    let [name, time, value] = COLUMNS.map(|name| header.column(name).unwrap_or(0));
    let (expected, status) = (header.column("expected_response"), header.column("status"));
    let mut results = Results::default();
    let warning = header.read_rows(stream, |row: &Row| {
        let Some(metric) = Metric::named(row.bytes(name)) else {
            return Ok(());
        };
        let succeeded = match expected.filter(|column| !row.bytes(*column).is_empty()) {
            Some(column) => row.flag(column)?,
            None => is_good(
                &[],
                status.map_or(&[], |column| row.bytes(column)),
                row.bytes(name),
            ),
        };
        results.add(metric, row.time(time)?, row.number(value)?, succeeded)
    })?;
    Ok(results.runs()?.with_warnings(warning))
}

#[derive(Deserialize)]
struct Line<'a> {
    #[serde(borrow)]
    r#type: Cow<'a, str>,
    #[serde(borrow)]
    metric: Cow<'a, str>,
    #[serde(borrow)]
    data: Point<'a>,
}

#[derive(Deserialize)]
struct Point<'a> {
    time: Option<&'a str>,
    value: Option<f64>,
    #[serde(borrow)]
    tags: Option<Tags<'a>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Tags<'a> {
    expected_response: &'a str,
    status: &'a str,
}

fn json(stream: Stream) -> Result<Runs, Error> {
    let mut results = Results::default();
    let mut add = |text: &[u8]| {
        let line: Line =
            serde_json::from_slice(text).map_err(|error| Error::new(error.to_string()))?;
        let name = line.metric.as_bytes();
        let (Some(metric), Some(time), Some(value)) =
            (Metric::named(name), line.data.time, line.data.value)
        else {
            return Ok(());
        };
        let tags = line.data.tags.unwrap_or_default();
        let succeeded = is_good(
            tags.expected_response.as_bytes(),
            tags.status.as_bytes(),
            name,
        );
        results.add(metric, parse_time(time)?, value.clamp(0.0, 1e15), succeeded)
    };
    let (mut reader, mut line, mut tally) = (
        BufReader::with_capacity(64 << 10, stream),
        Vec::new(),
        Tally::default(),
    );
    for number in 1.. {
        line.clear();
        match reader
            .by_ref()
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut line)
        {
            Ok(0) => break,
            Ok(_) => {}
            Err(error) => bail!("cannot read the file past line {number}: {error}"),
        }
        for text in line.split(|byte| *byte == b'\r') {
            let text = text
                .strip_prefix("\u{feff}".as_bytes())
                .unwrap_or(text)
                .trim_ascii();
            match add(text) {
                Ok(()) => tally.accept(),
                Err(_) if text.is_empty() => {}
                Err(error) => tally.reject(number, error),
            }
        }
    }
    let warning = tally.verdict()?;
    Ok(results.runs()?.with_warnings(warning))
}

/// A whole run, ramps and all.
struct Summary {
    rate: f64,
    response_time: Option<f64>,
    failed: Option<f64>,
    most_users: Option<f64>,
    /// The mean number of iterations under way.
    busy_users: Option<f64>,
    /// Iterations that k6 could not start in time, over those that it ran.
    dropped: Option<f64>,
}

#[derive(Deserialize)]
struct Export {
    metrics: HashMap<String, Value>,
}

fn exported(export: Export) -> Result<Run, Error> {
    // `handleSummary` has each metric's figures one level further down than `--summary-export`.
    let figure = |metric: &str, name: &str| {
        let metric = export.metrics.get(metric)?;
        metric.get("values").unwrap_or(metric).get(name)?.as_f64()
    };
    let Some(rate) = figure("http_reqs", "rate") else {
        bail!(
            "this is k6's summary of a run without HTTP requests; give the file of `--out csv=FILE`"
        );
    };
    let mean = |metric| figure(metric, "avg").map(|mean| mean / 1e3);
    let iterations = figure("iterations", "rate");
    Summary {
        rate,
        response_time: mean("http_req_duration{expected_response:true}")
            .or(mean("http_req_duration")),
        failed: figure("http_req_failed", "value").or(figure("http_req_failed", "rate")),
        most_users: figure("vus", "max"),
        busy_users: iterations
            .zip(mean("iteration_duration"))
            .map(|(rate, time)| rate * time),
        dropped: figure("dropped_iterations", "rate")
            .zip(iterations)
            .map(|(dropped, ran)| dropped / ran),
    }
    .run()
}

impl Summary {
    fn printed(printed: &Printed) -> Option<Self> {
        let named = |metric: &str, name: &str| Some(printed.after(metric)?.split_once(name)?.1);
        let mean = |metric| printed::duration(named(metric, "avg=")?);
        let rate = |metric| printed::number(named(metric, ": ")?.split_once(' ')?.1);
        Some(Self {
            rate: rate("http_reqs..")?,
            response_time: mean("{ expected_response:true }").or(mean("http_req_duration..")),
            failed: printed
                .number("http_req_failed..")
                .map(|percent| percent / 100.0),
            most_users: named("vus..", "max=").and_then(printed::number),
            busy_users: rate(" iterations..")
                .zip(mean("iteration_duration.."))
                .map(|(rate, time)| rate * time),
            dropped: None,
        })
    }

    fn run(&self) -> Result<Run, Error> {
        let setting = match (self.most_users, self.busy_users, self.dropped) {
            (_, _, Some(dropped)) if dropped > 0.0 => {
                Setting::Known(Load::Rate(self.rate * (1.0 + dropped)))
            }
            (Some(most), Some(busy), _) if busy < 0.8 * most => bail!(
                "this is k6's summary of a run that had up to {most} users and {busy:.1} on \
                 average, so it mixes several loads; {ADVICE}"
            ),
            (users, ..) => Setting::users(users),
        };
        Ok(Run::new(
            setting,
            self.rate,
            self.response_time,
            self.failed,
        ))
    }
}
