//! Whole what-ifs, through `loadcast forecast`: the fit, capacity, intervals, sizing and the chart.

use std::fmt::Write;
use std::process::Command;

use serde_json::{Value, json};

/// Each class's share of the users, and its think time.
const CLASSES: [(f64, f64); 3] = [(0.6, 10.0), (0.3, 20.0), (0.1, 5.0)];
/// By station and class, before they are scaled to fill the first station.
const DEMANDS: [[f64; 3]; 3] = [[1.0, 2.0, 0.5], [0.7, 0.5, 1.2], [0.4, 1.0, 0.4]];

#[derive(Clone, Copy)]
struct System {
    /// At which the first station is just full. Its history reaches half of that.
    users: u32,
    classes: usize,
    /// At each station.
    servers: u32,
    bursty_stations: usize,
}

pub fn all() {
    println!(
        "\nA whole what-if at the knee: processor seconds with 8 and with 2,000 servers a station"
    );
    for users in [300, 3_000, 30_000, 1_000_000] {
        for (classes, bursty_stations) in [(1, 0), (3, 0), (1, 1), (1, 2), (3, 1)] {
            print!("  {users:>7} users, {classes} classes, {bursty_stations} bursty stations");
            for servers in [8, 2000] {
                let system = System {
                    users,
                    classes,
                    servers,
                    bursty_stations,
                };
                // More servers than that would never be busy.
                if servers < users {
                    let (seconds, method) = system.ask();
                    print!("{seconds:>7.2}  {method:<16}");
                }
            }
            println!();
        }
    }
}

impl System {
    /// The time that the answer takes, and its method.
    fn ask(self) -> (f64, String) {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let config = folder.path().join("loadcast.yaml");
        std::fs::write(&config, self.config().to_string()).expect("the config is written");
        std::fs::write(folder.path().join("history.csv"), self.history())
            .expect("the history is written");
        let mut command = Command::new(env!("CARGO_BIN_EXE_loadcast"));
        command.args([
            "forecast",
            "--output",
            "json",
            "--users",
            &self.users.to_string(),
            "--config",
        ]);
        let before = childrens_seconds();
        let output = command.arg(config).output().expect("loadcast runs");
        let seconds = childrens_seconds() - before;
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let answer: Value = serde_json::from_slice(&output.stdout).expect("JSON");
        let method = answer["systems"][0]["forecasts"][0]["method"].as_str();
        (seconds, method.expect("a method").to_owned())
    }

    fn config(self) -> Value {
        let class = |class: usize| json!({"name": format!("c{class}"), "throughput": format!("x{class}"), "think_time": CLASSES[class].1});
        let station = |index: usize| {
            let mut station = json!({"name": format!("s{index}"), "busy": format!("b{index}"), "servers": self.servers});
            if index < self.bursty_stations {
                (station["scv"], station["autocorrelation"]) = (json!(16), json!(0.3));
            }
            station
        };
        json!({
            "sources": {"main": {"csv": {"path": "history.csv"}}},
            "systems": [{
                "name": "large",
                "classes": (0..self.classes).map(class).collect::<Value>(),
                "stations": (0..DEMANDS.len()).map(station).collect::<Value>(),
                "objective": {"response_time": 6.0 * self.unit_demand()},
            }],
        })
    }

    /// Each class's throughput with all the users, if they never waited.
    fn full_rates(self) -> Vec<f64> {
        let classes = &CLASSES[..self.classes];
        let all: f64 = classes.iter().map(|(share, _)| share).sum();
        let rate =
            |(share, think_time): &(f64, f64)| f64::from(self.users) * share / all / think_time;
        classes.iter().map(rate).collect()
    }

    fn unit_demand(self) -> f64 {
        f64::from(self.servers) / work(&self.full_rates(), DEMANDS[0])
    }

    /// A day in steps of five minutes.
    fn history(self) -> String {
        let mut random = fastrand::Rng::with_seed(1);
        let mut csv = "time,b0,b1,b2".to_owned();
        (0..self.classes).for_each(|class| write!(csv, ",x{class}").expect("a string grows"));
        for step in 0..288 {
            let share =
                |class: usize| 0.3 + 0.2 * (f64::from(step) / (20.0 + 13.0 * class as f64)).sin();
            let full = self.full_rates().into_iter().enumerate();
            let rates: Vec<f64> = full.map(|(class, rate)| rate * share(class)).collect();
            let busy = DEMANDS.map(|demands| {
                self.unit_demand() * work(&rates, demands) * (0.98 + 0.04 * random.f64())
            });
            write!(csv, "\n{}", 1_762_880_400 + 300 * step).expect("a string grows");
            for value in busy.iter().chain(&rates) {
                write!(csv, ",{value}").expect("a string grows");
            }
        }
        csv
    }
}

fn work(rates: &[f64], demands: [f64; 3]) -> f64 {
    rates
        .iter()
        .zip(demands)
        .map(|(rate, demand)| rate * demand)
        .sum()
}

/// The processor time of the processes that have ended. Not a number outside Linux.
fn childrens_seconds() -> f64 {
    let Ok(stat) = std::fs::read_to_string("/proc/self/stat") else {
        return f64::NAN;
    };
    let fields = stat
        .rsplit(')')
        .next()
        .unwrap_or_default()
        .split_whitespace();
    let ticks = fields
        .skip(13)
        .take(2)
        .filter_map(|ticks| ticks.parse::<f64>().ok());
    ticks.sum::<f64>() / 100.0
}
