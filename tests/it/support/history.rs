//! OpenMetrics history to load into a server: the lab recordings, or series made to order.

use std::fmt::Write;
use std::io::Read;

use serde_json::Value;

use super::process::repository;

/// One of the recordings in tests/data/lab: `shop`, `shop-noisy` or `pool`.
pub struct Recording {
    /// OpenMetrics text.
    pub history: String,
    /// When the history ends, in RFC 3339, for `--at`.
    pub ends: String,
    /// NAME.truth.json.
    pub truth: Value,
}

pub fn recording(name: &str) -> Recording {
    let open = |kind| std::fs::File::open(repository(&format!("tests/data/lab/{name}.{kind}")));
    let mut history = String::new();
    let mut unpacked = flate2::read::GzDecoder::new(open("om.gz").unwrap());
    unpacked.read_to_string(&mut history).unwrap();
    let truth: Value = serde_json::from_reader(open("truth.json").unwrap()).unwrap();
    let ends = truth["history_ends"].as_str().unwrap().to_owned();
    Recording {
        history,
        ends,
        truth,
    }
}

/// Series sampled every `interval` seconds over the `length` seconds up to the Unix time `end`.
/// Their values are functions of the seconds since the start.
pub struct History {
    start: u64,
    length: u64,
    interval: u64,
    text: String,
}

impl History {
    pub fn new(end: u64, length: u64, interval: u64) -> Self {
        Self {
            start: end - length,
            length,
            interval,
            text: String::new(),
        }
    }

    /// A series such as `queue{pool="a"}`. Where `value` is NaN there is no sample.
    pub fn gauge(&mut self, series: &str, mut value: impl FnMut(f64) -> f64) -> &mut Self {
        for elapsed in (0..=self.length).step_by(self.interval as usize) {
            let value = value(elapsed as f64);
            if !value.is_nan() {
                writeln!(self.text, "{series} {value} {}", self.start + elapsed).unwrap();
            }
        }
        self
    }

    /// A counter that grows by `rate` a second. Where that is NaN there is no sample.
    pub fn counter(&mut self, series: &str, mut rate: impl FnMut(f64) -> f64) -> &mut Self {
        let (mut total, interval) = (1e6, self.interval as f64);
        self.gauge(series, |elapsed| {
            let rate = rate(elapsed);
            if rate.is_nan() {
                return rate;
            }
            total += rate * interval;
            total
        })
    }

    pub fn text(&self) -> String {
        format!("{}# EOF\n", self.text)
    }
}
