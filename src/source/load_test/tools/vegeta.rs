//! Vegeta, which sets an arrival rate.

use serde::Deserialize;

use crate::observations::Load;
use crate::source::load_test::printed::{self, Printed};
use crate::source::load_test::runs::{Format, Run, Runs, Setting};

const ADVICE: &str = "attack at each of several rates and give the reports, as in `for r in 50 100 200 400; \
    do vegeta attack -targets FILE -rate $r -duration 30s | vegeta report; done > runs.txt`";

pub const PRINTED: Format = Format {
    name: "vegeta's report",
    advice: ADVICE,
    recognises: |head| head.contains("Requests [total, rate"),
    read: |stream| printed::read(stream, r"Requests \[total, rate", run),
};

pub const JSON: Format = Format {
    name: "vegeta's JSON report",
    advice: ADVICE,
    recognises: |head| {
        head.trim_start().starts_with('{')
            && head.contains("\"latencies\"")
            && head.contains("\"status_codes\"")
    },
    read: |stream| {
        printed::read_json(stream, |report: Report| {
            let mean = Some(report.latencies.mean / 1e9);
            Ok(at_rate(
                report.rate,
                report.throughput,
                mean,
                Some(report.success),
            ))
        })
    },
};

/// What `vegeta attack` itself writes, in Go's binary encoding or as JSON.
pub const RESULTS: Format = Format {
    name: "vegeta's list of results",
    advice: ADVICE,
    recognises: |head| {
        let start = head.lines().next().unwrap_or_default();
        start.starts_with("{\"attack\":")
            || (head.contains("\u{6}Result") && head.contains("\u{6}Attack"))
    },
    read: |_| Ok(Runs::default()),
};

#[derive(Deserialize)]
struct Report {
    rate: f64,
    throughput: Option<f64>,
    success: f64,
    latencies: Latencies,
}

#[derive(Deserialize)]
struct Latencies {
    /// Nanoseconds.
    mean: f64,
}

fn run(printed: &Printed) -> Option<Run> {
    // Versions differ in their figures, so each line names its own: `[min, mean] 1ms, 2ms`.
    let figure = |line: &str, wanted: &str| {
        let (names, figures) = printed.after(line)?.split_once(']')?;
        let mut pairs = names.split(',').zip(figures.split(','));
        pairs
            .find(|(name, _)| name.trim() == wanted)
            .map(|(_, figure)| figure)
    };
    Some(at_rate(
        printed::number(figure("Requests [", "rate")?)?,
        figure("Requests [", "throughput").and_then(printed::number),
        figure("Latencies [", "mean").and_then(printed::duration),
        figure("Success [", "ratio")
            .and_then(printed::number)
            .map(|percent| percent / 100.0),
    ))
}

/// Vegeta's throughput counts the good requests only. Old versions have none.
fn at_rate(rate: f64, throughput: Option<f64>, mean: Option<f64>, success: Option<f64>) -> Run {
    let failed = success.map(|share| 1.0 - share);
    let run = Run::new(Setting::Known(Load::Rate(rate)), rate, mean, failed);
    Run {
        throughput: throughput.or(run.throughput),
        ..run
    }
}
