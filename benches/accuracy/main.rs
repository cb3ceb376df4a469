//! How right loadcast is about loads that it has not seen, beside the usual baselines.
//!
//! `cargo bench --bench accuracy [-- PART... --details --tuning]` prints the table in docs/accuracy.md. It drives
//! the binary as a user would. Other people's data are read from `../shared/data`, or from the
//! folder in `LOADCAST_DATA`; without them only the simulated and lab rows are printed. While
//! tuning, pass `--tuning`, which leaves out the data that are set aside.

mod baselines;
mod lab;
mod load_tests;
#[path = "../fleet/pass.rs"]
mod pass;
#[path = "../fleet/services.rs"]
mod services;
#[path = "../../tests/it/support/mod.rs"]
mod support;
mod table;
#[path = "../fleet/usage.rs"]
mod usage;
mod utilization;
mod worlds;

use std::path::PathBuf;

/// One line of the result.
struct Row {
    data: String,
    measure: &'static str,
    value: f64,
    target: Target,
    baselines: Vec<(&'static str, f64)>,
}

enum Target {
    AtMost(f64),
    AtLeast(f64),
    /// At most this figure, which is no percentage.
    Ratio(f64),
}

fn main() {
    let data = std::env::var_os("LOADCAST_DATA")
        .map_or_else(|| support::repository("../shared/data"), PathBuf::from);
    let named: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let mut rows = Vec::new();
    let mut part = |name: &str, measure: &dyn Fn() -> Vec<Row>| {
        if named.is_empty() || named.iter().any(|own| own == name) {
            rows.extend(measure());
        }
    };
    part("simulated", &worlds::simulated);
    part("lab", &lab::rows);
    if data.is_dir() {
        part("worlds", &|| worlds::reference(&data.join("worlds")));
        part("recordings", &|| {
            worlds::recordings(&data.join("recordings"))
        });
        part("utilization", &|| {
            utilization::rows(&data.join("utilization"))
        });
        part("load-tests", &|| load_tests::rows(&data.join("load-tests")));
    } else {
        eprintln!(
            "{} is missing, so only the simulated and lab rows are printed",
            data.display()
        );
    }
    part("fleet", &fleet);
    println!("| data | measure | loadcast | target | baselines |\n|---|---|---|---|---|");
    for Row {
        data,
        measure,
        value,
        target,
        baselines,
    } in rows
    {
        let percent = |share: f64| format!("{:.1} %", 100.0 * share);
        let (shown, target, met) = match target {
            Target::AtMost(most) => (
                percent(value),
                format!("≤ {}", percent(most)),
                value <= most,
            ),
            Target::AtLeast(least) => (
                percent(value),
                format!("≥ {}", percent(least)),
                value >= least,
            ),
            Target::Ratio(most) => (format!("{value:.2}"), format!("≤ {most}"), value <= most),
        };
        let baselines: Vec<String> = baselines
            .iter()
            .map(|(name, value)| format!("{name} {}", percent(*value)))
            .collect();
        println!(
            "| {data} | {measure} | {shown} | {target}{} | {} |",
            if met { "" } else { ", **missed**" },
            baselines.join("; ")
        );
    }
}

/// What that accuracy costs.
fn fleet() -> Vec<Row> {
    let pass = pass::measure(1000, false);
    let row = |measure, value, most| Row {
        data: "1,000 systems".to_owned(),
        measure,
        value,
        target: Target::Ratio(most),
        baselines: Vec::new(),
    };
    vec![
        row("CPU ÷ that of Prometheus", pass.ours / pass.theirs, 2.0),
        row("peak memory, MB", pass.megabytes, 200.0),
    ]
}

/// Prints a single case, when `--details` asks for them.
fn detail(line: std::fmt::Arguments) {
    if std::env::args().any(|argument| argument == "--details") {
        eprintln!("{line}");
    }
}

/// Whether the data that are set aside may be looked at.
fn is_final() -> bool {
    std::env::args().all(|argument| argument != "--tuning")
}

fn error(predicted: f64, measured: f64) -> f64 {
    (predicted / measured - 1.0).abs()
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let position = share * (sorted.len() - 1) as f64;
    let (below, above) = (
        sorted[position.floor() as usize],
        sorted[position.ceil() as usize],
    );
    if below == above {
        below
    } else {
        below + position.fract() * (above - below)
    }
}

fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// A JSON number. One that does not exist is endless, and so counts as the worst of misses.
fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap_or(f64::INFINITY)
}

/// How often intervals held what was measured, and how wide they were.
#[derive(Default)]
struct Coverage {
    held: Vec<f64>,
    widths: Vec<f64>,
}

impl Coverage {
    fn add(&mut self, forecast: &serde_json::Value, figure: &str, measured: f64) {
        let [low, high] = ["low", "high"].map(|end| number(&forecast[format!("{figure}_{end}")]));
        self.held
            .push(f64::from(u8::from((low..=high).contains(&measured))));
        self.widths.push(high / low);
    }

    fn extend(&mut self, other: Self) {
        self.held.extend(other.held);
        self.widths.extend(other.widths);
    }

    fn rows(&self, data: &str, least_held: f64, most_width: f64) -> [Row; 2] {
        let row = |measure, value, target| Row {
            data: data.to_owned(),
            measure,
            value,
            target,
            baselines: Vec::new(),
        };
        [
            row(
                "measurements inside the 90 % interval",
                mean(&self.held),
                Target::AtLeast(least_held),
            ),
            row(
                "median high ÷ low of that interval",
                median(&self.widths),
                Target::Ratio(most_width),
            ),
        ]
    }
}

/// The report of one `system` whose history is the CSV text `history`.
fn forecast_from(history: &str, system: &serde_json::Value, flags: &[String]) -> serde_json::Value {
    let folder = support::Folder::default();
    let config = serde_json::json!({
        "sources": {"file": {"csv": {"path": folder.write("history.csv", history)}}},
        "systems": [system],
    });
    let config = folder.write("config.json", config.to_string());
    let mut arguments = vec!["forecast", "--config", &config, "--output", "json"];
    arguments.extend(flags.iter().map(String::as_str));
    support::loadcast(&arguments).json()["systems"][0].take()
}
