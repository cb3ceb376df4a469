//! What a pass over a fleet costs beside the Prometheus that answers it, on Linux:
//! `cargo bench --bench fleet [-- SYSTEMS...]`. `docs/sources.md` has the figures.

#[path = "../tests/it/support/mod.rs"]
mod support;

use std::process::Stdio;
use std::time::Duration;

use support::{Folder, History, Prometheus, loadcast_command};

const END: u64 = 1_700_002_800;
const WINDOW: u64 = 6 * 3600;
/// Fleets up to this size are also measured with a histogram, which has four times the series.
const MAX_WITH_HISTOGRAM: usize = 1000;
const BOUNDS: [f64; 11] = [
    0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0,
];

fn main() {
    let mut sizes: Vec<usize> = std::env::args()
        .filter_map(|size| size.parse().ok())
        .collect();
    if sizes.is_empty() {
        sizes = vec![100, 1000, 10_000];
    }
    println!(
        "| systems | histogram | command | CPU (s) | Prometheus's CPU (s) | ratio | peak (MB) |"
    );
    println!("|--:|---|---|--:|--:|--:|--:|");
    for systems in sizes {
        for histogram in [false, true] {
            if !histogram || systems <= MAX_WITH_HISTOGRAM {
                compare(systems, histogram);
            }
        }
    }
}

fn compare(systems: usize, histogram: bool) {
    let server = Prometheus::with_history(&history(systems, histogram));
    let folder = Folder::default();
    let config = format!(
        "sources: {{main: {{prometheus: {{url: '{}', timeout: 10m}}}}}}
systems:
  - name: fleet
    for_each: [service]
    window: 6h
    step: 1m
    classes: [{{name: all, preset: http, think_time: 1s}}]
    stations: [{{name: cpu, servers: 4, busy: 'sum by (service) (rate(cpu_total[$rate_interval]))'}}]
    forecast: {{load: [1.5, 2]}}",
        server.url
    );
    let config = folder.write("fleet.yaml", config);
    for command in ["check --online", "forecast"] {
        let pass = || pass(command, &config, server.process.id());
        let mut passes = [pass(), pass(), pass()];
        passes.sort_by(|a, b| (a.ours / a.theirs).total_cmp(&(b.ours / b.theirs)));
        let Pass {
            ours,
            theirs,
            megabytes,
        } = passes[1];
        let (ratio, histogram) = (ours / theirs, if histogram { "yes" } else { "no" });
        println!(
            "| {systems} | {histogram} | `{command}` | {ours:.2} | {theirs:.2} | {ratio:.1} | \
             {megabytes:.0} |"
        );
    }
}

/// Services of four cores, whose load swings between a fifth and three fifths of capacity.
fn history(systems: usize, histogram: bool) -> String {
    let mut history = History::new(END, WINDOW + 600, 60);
    let mut random = fastrand::Rng::with_seed(1);
    for service in 0..systems {
        let (demand, phase) = (0.005 + 0.03 * random.f64(), 6.0 * random.f64());
        let share = |t: f64| 0.4 + 0.2 * (phase + t / 3000.0).sin();
        let rate = |t: f64| 4.0 * share(t) / demand;
        // Sakasegawa's approximation of the M/M/4 queue.
        let time = |t: f64| demand * (1.0 + share(t).powf(2.16) / (4.0 * (1.0 - share(t))));
        let mut noise = || 0.95 + 0.1 * random.f64();
        let labels = format!("service=\"s{service}\"");
        let series = |part: &str| format!("http_request_duration_seconds_{part}{{{labels}");
        history.counter(&format!("cpu_total{{{labels}}}"), |t| {
            4.0 * share(t) * noise()
        });
        history.counter(&(series("count") + "}"), rate);
        history.counter(&(series("sum") + "}"), |t| rate(t) * time(t) * noise());
        for bound in BOUNDS
            .into_iter()
            .chain([f64::INFINITY])
            .filter(|_| histogram)
        {
            let le = bound.to_string().replace("inf", "+Inf");
            let bucket = format!("{},le=\"{le}\"}}", series("bucket"));
            history.counter(&bucket, |t| rate(t) * (1.0 - (-bound / time(t)).exp()));
        }
    }
    history.text()
}

#[derive(Clone, Copy)]
struct Pass {
    /// CPU seconds.
    ours: f64,
    theirs: f64,
    megabytes: f64,
}

fn pass(command: &str, config: &str, server: u32) -> Pass {
    // After the name in /proc/PID/stat, these are a process's own times and its children's.
    let clocks = || {
        (
            cpu_seconds("self", 13),
            cpu_seconds(&server.to_string(), 11),
        )
    };
    let before = clocks();
    let mut child = loadcast_command()
        .args(command.split(' '))
        .args([
            "--config",
            config,
            "--output",
            "json",
            "--at",
            &END.to_string(),
        ])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut megabytes = 0.0;
    while child.try_wait().unwrap().is_none() {
        megabytes = peak_megabytes(child.id()).unwrap_or(megabytes);
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success());
    let after = clocks();
    Pass {
        ours: after.0 - before.0,
        theirs: after.1 - before.1,
        megabytes,
    }
}

/// User and system time, from two neighbouring fields in hundredths of a second.
fn cpu_seconds(process: &str, field: usize) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let fields = stat.rsplit(')').next().unwrap().split_whitespace();
    let ticks = fields
        .skip(field)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap());
    ticks.sum::<f64>() / 100.0
}

fn peak_megabytes(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024.0 / 1e6)
}
