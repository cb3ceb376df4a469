//! Histories made from known systems, and the textbook formulas that say what those really do.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::support::{Folder, Run, loadcast};

/// 2026-01-05T00:00:00Z.
pub const START: f64 = 1_767_571_200.0;
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 24.0 * HOUR;

/// Seeded, relative, normal noise.
pub struct Noise(pub fastrand::Rng);

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub fn on(&mut self, value: f64, share: f64) -> f64 {
        let normal = (-2.0 * (1.0 - self.0.f64()).ln()).sqrt() * (TAU * self.0.f64()).cos();
        value * (1.0 + share * normal)
    }
}

/// A day's cycle from `low` at midnight to `high` at noon.
pub fn daily(elapsed: f64, low: f64, high: f64) -> f64 {
    low + (high - low) * (1.0 - (TAU * elapsed / DAY).cos()) / 2.0
}

/// The mean response time of an M/M/m queue in which `busy` servers are at work, by Erlang's formula.
pub fn open_response_time(demand: f64, servers: u32, busy: f64) -> f64 {
    let blocked = (1..=servers).fold(1.0, |blocked, server| {
        busy * blocked / (f64::from(server) + busy * blocked)
    });
    let servers = f64::from(servers);
    let waits = blocked / (1.0 - busy / servers * (1.0 - blocked));
    demand * (1.0 + waits / (servers - busy))
}

/// The throughput and response time of thinking users before one station, from its birth-death chain.
pub fn closed(users: u32, think_time: f64, rate: impl Fn(f64) -> f64) -> (f64, f64) {
    let mut logs = vec![0.0];
    for jobs in 1..=users {
        logs.push(
            logs[logs.len() - 1]
                + (f64::from(users - jobs + 1) / think_time / rate(f64::from(jobs))).ln(),
        );
    }
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    let weights = || logs.iter().map(|log| (log - top).exp());
    let jobs = weights()
        .zip(0..)
        .map(|(weight, jobs)| weight * f64::from(jobs))
        .sum::<f64>()
        / weights().sum::<f64>();
    let throughput = (f64::from(users) - jobs) / think_time;
    (throughput, jobs / throughput)
}

/// A history in a CSV file, and one system that reads it.
pub struct Scene {
    folder: Folder,
    pub system: Value,
}

impl Scene {
    /// A row every `step` seconds for `length` seconds; a NaN is a blank cell. The system starts
    /// with an open class `web` on the columns `x` and `r`, and a station `db` of four servers on `busy`.
    pub fn new<const N: usize>(
        columns: [&str; N],
        length: f64,
        step: f64,
        mut row: impl FnMut(f64) -> [f64; N],
    ) -> Self {
        let mut text = format!("time,{}\n", columns.join(","));
        for elapsed in (0..(length / step) as u32).map(|rank| f64::from(rank) * step) {
            let cells = row(elapsed).map(|value| {
                if value.is_nan() {
                    String::new()
                } else {
                    value.to_string()
                }
            });
            text += &format!("{},{}\n", START + elapsed, cells.join(","));
        }
        let system = json!({
            "name": "shop",
            "classes": [{"name": "web", "throughput": "x", "response_time": "r"}],
            "stations": [{"name": "db", "busy": "busy", "servers": 4}],
        });
        Self::of_file(&text, system)
    }

    pub fn of_file(history: &str, system: Value) -> Self {
        let folder = Folder::default();
        folder.write("history.csv", history);
        Self { folder, system }
    }

    /// An ordinary day of a system with a demand of 10 ms on four servers.
    pub fn ordinary_day(seed: u64) -> Self {
        let mut noise = Noise::new(seed);
        Self::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
            let rate = daily(elapsed, 40.0, 200.0);
            [
                noise.on(rate, 0.01),
                noise.on(open_response_time(0.01, 4, 0.01 * rate), 0.04),
                noise.on(0.01 * rate, 0.03),
            ]
        })
    }

    /// Sets the key at a JSON pointer into the system.
    pub fn with(mut self, pointer: &str, value: Value) -> Self {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        self.system.pointer_mut(parent).unwrap()[key] = value;
        self
    }

    pub fn run(&self, command: &str, flags: &[&str]) -> Run {
        let config = json!({"sources": {"file": {"csv": {"path": "history.csv"}}}, "systems": [self.system]});
        let config = self.folder.write("config.json", config.to_string());
        loadcast(&[&[command, "--config", &config], flags].concat())
    }

    /// The system's part of the JSON, whatever the exit code.
    pub fn forecast(&self, flags: &[&str]) -> Value {
        self.run("forecast", &[flags, &["--output", "json"]].concat())
            .json()["systems"][0]
            .take()
    }
}

/// The number at a JSON pointer.
#[track_caller]
pub fn at(report: &Value, pointer: &str) -> f64 {
    let found = report.pointer(pointer).and_then(Value::as_f64);
    found.unwrap_or_else(|| {
        panic!(
            "no number at {pointer}; {} {}",
            report["reason"], report["warnings"]
        )
    })
}

#[track_caller]
pub fn assert_says(text: &Value, part: &str) {
    assert!(text.to_string().contains(part), "no `{part}` in {text}");
}

#[track_caller]
pub fn assert_ok(report: &Value) {
    assert_eq!(report["status"], "ok", "{}", report["reason"]);
}
