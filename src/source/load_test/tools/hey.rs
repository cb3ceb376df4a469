//! hey, and oha, which prints the same summary. Neither prints its users.

use std::collections::HashMap;

use serde::Deserialize;

use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Setting};

const ADVICE: &str = "run it at each of several `-c`, as in \
    `for c in 1 2 4 8 16 32; do echo -c $c; hey -c $c -z 30s URL; done > runs.txt`";

pub const PRINTED: Format = Format {
    name: "hey's or oha's output",
    advice: ADVICE,
    recognises: |head| {
        ["Summary:", "Slowest:", "Requests/sec:"]
            .iter()
            .all(|label| head.contains(label))
    },
    read: |stream| printed::read(stream, "Summary:", run),
};

pub const JSON: Format = Format {
    name: "oha's JSON",
    advice: ADVICE,
    recognises: |head| head.contains("requestsPerSec") && head.contains("statusCodeDistribution"),
    read: |stream| printed::read_json(stream, |report: Report| Ok(report.run())),
};

fn run(printed: &Printed) -> Option<Run> {
    let mut answers = Answers::default();
    let mut section = "";
    for line in printed.text.lines().map(str::trim) {
        match line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            Some((status, count)) if section.starts_with("Status code") => {
                answers.add_status(status, printed::number(count).unwrap_or(0.0));
            }
            Some((count, error)) if section.starts_with("Error dist") => {
                answers.add_error(error, printed::number(count).unwrap_or(0.0));
            }
            _ => section = line,
        }
    }
    let users = printed.flag(&["--concurrency", "-c"]);
    let (rate, mean) = (
        printed.number("Requests/sec:")?,
        printed.duration("Average:"),
    );
    Some(answers.run(users, rate, mean))
}

#[derive(Default)]
struct Answers {
    good: f64,
    failed: f64,
    /// Those that oha cut off when its time was up. It counts them in its rate.
    cut_off: f64,
}

impl Answers {
    fn add_status(&mut self, status: &str, count: f64) {
        let is_good = status.starts_with(['1', '2', '3']) || status == "OK";
        *(if is_good {
            &mut self.good
        } else {
            &mut self.failed
        }) += count;
    }

    fn add_error(&mut self, error: &str, count: f64) {
        let is_cut_off = error.contains("aborted due to deadline");
        *(if is_cut_off {
            &mut self.cut_off
        } else {
            &mut self.failed
        }) += count;
    }

    fn run(&self, users: Option<f64>, rate: f64, mean: Option<f64>) -> Run {
        let ended = self.good + self.failed;
        let rate = if ended > 0.0 {
            rate * ended / (ended + self.cut_off)
        } else {
            rate
        };
        let setting = users.map_or(Setting::NeverPausing, |users| Setting::users(Some(users)));
        Run::new(setting, rate, mean, Some(self.failed / ended))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Report {
    summary: Summary,
    status_code_distribution: HashMap<String, f64>,
    #[serde(default)]
    error_distribution: HashMap<String, f64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Summary {
    average: Option<f64>,
    requests_per_sec: f64,
}

impl Report {
    fn run(&self) -> Run {
        let mut answers = Answers::default();
        for (status, count) in &self.status_code_distribution {
            answers.add_status(status, *count);
        }
        for (error, count) in &self.error_distribution {
            answers.add_error(error, *count);
        }
        answers.run(None, self.summary.requests_per_sec, self.summary.average)
    }
}
