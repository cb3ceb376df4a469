//! JMeter's samples (`.jtl`), and its aggregate and summary reports.

use std::collections::HashSet;

use crate::input::table::{Header, Row};
use crate::input::{Error, Stream, bail};
use crate::source::load_test::runs::{Format, Run, Runs, Setting};
use crate::source::load_test::timeline::{Request, Slice, Timeline};
use crate::source::load_test::{stretches, table};

pub const SAMPLES: Format = Format {
    name: "JMeter's samples",
    advice: "raise the threads in steps of 30 s or more, or give one `.jtl` for each number of \
        threads, and keep `jmeter.save.saveservice.thread_counts=true`",
    recognises: |head| header(head).is_some(),
    read: samples,
};

pub const XML: Format = Format {
    name: "JMeter's XML",
    advice: "",
    recognises: |head| head.trim_start().starts_with('<') && head.contains("<testResults"),
    read: |_| {
        bail!(
            "this is JMeter's XML, which is not read; run the test with \
             `-Jjmeter.save.saveservice.output_format=csv`"
        )
    },
};

pub const REPORT: Format = Format {
    name: "JMeter's report",
    advice: "give the `.jtl` of a test that raises its threads in steps; or a report for each number \
        of threads, as USERS=FILE or joined under a `Users` column",
    recognises: |head| {
        Header::find(head, &["Label", "# Samples", "Average", "Throughput"]).is_some()
    },
    read: |stream| table::read_report(stream, "Label", "TOTAL", "Average"),
};

/// The columns that a file without a header has by default, as far as they are needed.
const USUAL: [&str; 13] = [
    "timeStamp",
    "elapsed",
    "label",
    "responseCode",
    "responseMessage",
    "threadName",
    "dataType",
    "success",
    "failureMessage",
    "bytes",
    "sentBytes",
    "grpThreads",
    "allThreads",
];

fn header(head: &str) -> Option<Header> {
    let is_sample = |cells: &[&str]| {
        let is_time = cells[0].len() == 13 && cells[0].parse::<u64>().is_ok();
        is_time && matches!(cells.get(7), Some(&("true" | "false")))
    };
    // Other settings leave other columns out, and then nothing tells where the threads are.
    let is_usual = |cells: &[&str]| is_sample(cells) && (16..=17).contains(&cells.len());
    Header::find(head, &["timeStamp", "elapsed"])
        .filter(|header| {
            ["label", "success", "allThreads"]
                .iter()
                .any(|name| header.column(name).is_some())
        })
        .or_else(|| Header::assumed(head, &USUAL, is_usual))
        .or_else(|| Header::assumed(head, &USUAL[..8], is_sample))
}

fn samples(stream: Stream) -> Result<Runs, Error> {
    let Some(header) = header(stream.head()) else {
        bail!("this looks like JMeter's samples, but its columns cannot be told apart");
    };
    let mut samples = Samples::new(&header);
    let unread = header.read_rows(stream, |row| samples.add(row))?;
    let (has_users, has_success) = (
        samples.columns.users.is_some(),
        samples.columns.success.is_some(),
    );
    let (slices, mut warnings) = samples.finish();
    warnings.extend(unread);
    if !has_success {
        warnings.push("there is no column `success`, so failed requests count as good".to_owned());
    }
    let runs = match has_users {
        true => stretches::levels(&slices, stretches::closed_or_open),
        false => {
            let all = Slice::sum(&slices);
            let (rate, failed) = (all.ended() / all.seconds, all.failed / all.ended());
            Runs::of(vec![Run::new(
                Setting::Unknown,
                rate,
                all.response_time(),
                Some(failed),
            )])
        }
    };
    Ok(runs.with_warnings(warnings))
}

struct Columns {
    start: usize,
    elapsed: usize,
    label: Option<usize>,
    message: Option<usize>,
    thread: Option<usize>,
    success: Option<usize>,
    users: Option<usize>,
}

struct Samples {
    columns: Columns,
    requests: Timeline,
    /// The rows of transaction controllers, and how many samples they say that they hold.
    transactions: Timeline,
    in_transactions: f64,
    /// The last label that was no redirect or embedded resource, and whether one has followed it.
    parent: Vec<u8>,
    has_children: bool,
    /// The machines of a distributed test, each of which counts only its own threads.
    generators: HashSet<Vec<u8>>,
}

impl Samples {
    fn new(header: &Header) -> Self {
        Self {
            columns: Columns {
                start: header.column("timeStamp").unwrap_or(0),
                elapsed: header.column("elapsed").unwrap_or(1),
                label: header.column("label"),
                message: header.column("responseMessage"),
                thread: header.column("threadName"),
                success: header.column("success"),
                users: header.column("allThreads").or(header.column("grpThreads")),
            },
            requests: Timeline::default(),
            transactions: Timeline::default(),
            in_transactions: 0.0,
            parent: Vec::new(),
            has_children: false,
            generators: HashSet::new(),
        }
    }

    fn add(&mut self, row: &Row) -> Result<(), Error> {
        let columns = &self.columns;
        let text = |column: Option<usize>| column.map_or(&[][..], |column| row.bytes(column));
        let seconds = row.number(columns.elapsed)? / 1e3;
        let request = Request {
            end: row.time(columns.start)? + seconds,
            seconds,
            succeeded: columns
                .success
                .map_or(Ok(true), |column| row.flag(column))?,
            users: columns.users.map(|column| row.number(column)).transpose()?,
        };
        if let Some(generator) = generator(text(columns.thread))
            && !self.generators.contains(generator)
            && self.generators.len() < 10_000
        {
            self.generators.insert(generator.to_vec());
        }
        if let Some(rest) =
            text(columns.message).strip_prefix(b"Number of samples in transaction : ")
        {
            let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).take(9);
            self.in_transactions +=
                digits.fold(0.0, |count, digit| 10.0 * count + f64::from(digit - b'0'));
            return self.transactions.add_with_arrival(&request);
        }
        match self.is_child(text(columns.label)) {
            true => Ok(()),
            false => self.requests.add_with_arrival(&request),
        }
    }

    /// A request's redirects and embedded resources follow it as `label-0`, `label-1` and so on.
    fn is_child(&mut self, label: &[u8]) -> bool {
        self.has_children = match label.strip_prefix(self.parent.as_slice()) {
            Some(b"-0") => true,
            Some([b'-', rest @ ..]) => {
                self.has_children
                    && rest
                        .iter()
                        .all(|byte| byte.is_ascii_digit() || *byte == b'-')
            }
            _ => false,
        };
        if !self.has_children {
            label.clone_into(&mut self.parent);
        }
        self.has_children
    }

    fn finish(mut self) -> (Vec<Slice>, Vec<String>) {
        let mut warnings = Vec::new();
        // A controller repeats its samples, unless they were not saved. Nested ones count them twice.
        if self.requests.requests() < 0.45 * self.in_transactions {
            self.requests.merge(self.transactions);
            warnings.push(
                "transactions were saved without their samples, so each counts as one request"
                    .to_owned(),
            );
        }
        let mut slices = self.requests.slices(|_| None);
        let generators = self.generators.len();
        if generators > 1 {
            slices
                .iter_mut()
                .for_each(|slice| slice.user_seconds *= generators as f64);
            warnings.push(format!(
                "{generators} machines made the load, so the users are {generators} times the threads of one"
            ));
        }
        (slices, warnings)
    }
}

/// In a distributed test a thread's name starts with its machine's: `10.0.0.5:1099-Group 1-1`.
fn generator(thread: &[u8]) -> Option<&[u8]> {
    let word = thread.split(|byte| *byte == b' ').next()?;
    let digits = |bytes: &[u8]| {
        bytes
            .iter()
            .take_while(|byte| byte.is_ascii_digit() || **byte == b'.')
            .count()
    };
    let end = match word.iter().position(|byte| *byte == b':') {
        Some(colon) => {
            Some(colon + 1 + digits(&word[colon + 1..])).filter(|end| *end > colon + 2)?
        }
        None => Some(digits(word))
            .filter(|end| word[..*end].iter().filter(|byte| **byte == b'.').count() == 3)?,
    };
    (word.get(end) == Some(&b'-')).then(|| &word[..end])
}
