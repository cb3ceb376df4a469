//! What a pass over a fleet costs beside the Prometheus that answers it, on Linux:
//! `cargo bench --bench fleet [-- SYSTEMS... | daemon]`. `docs/operations.md` has the figures.

mod daemon;
mod services;
#[path = "../../tests/it/support/mod.rs"]
mod support;
mod usage;

use std::process::Stdio;
use std::time::Duration;

use support::{Folder, History, Prometheus, loadcast_command};

const END: u64 = 1_700_002_800;
const WINDOW: u64 = 6 * 3600;
/// Fleets up to this size are also measured with a histogram, which has four times the series.
const MAX_WITH_HISTOGRAM: usize = 1000;
fn main() {
    if std::env::args().any(|argument| argument == "daemon") {
        daemon::scrapes_during_refreshes(false);
        daemon::scrapes_during_refreshes(true);
        return daemon::memory_over_refreshes();
    }
    let mut sizes: Vec<usize> = std::env::args()
        .filter_map(|size| size.parse().ok())
        .collect();
    if sizes.is_empty() {
        sizes = vec![100, 1000, 10_000];
    }
    println!("| systems | histogram | CPU (s) | Prometheus's CPU (s) | ratio | peak (MB) |");
    println!("|--:|---|--:|--:|--:|--:|");
    for systems in sizes {
        for histogram in [false, true] {
            if !histogram || systems <= MAX_WITH_HISTOGRAM {
                compare(systems, histogram);
            }
        }
    }
}

fn compare(systems: usize, histogram: bool) {
    let server = Prometheus::with_history(&services::services(
        History::new(END, WINDOW + 600, 60),
        systems,
        histogram,
    ));
    let folder = Folder::default();
    let config = folder.write("fleet.yaml", services::config(&server.url, 60, "1m"));
    let pass = || pass(&config, server.process.id());
    let mut passes = [pass(), pass(), pass()];
    passes.sort_by(|a, b| (a.ours / a.theirs).total_cmp(&(b.ours / b.theirs)));
    let Pass {
        ours,
        theirs,
        megabytes,
    } = passes[1];
    let (ratio, histogram) = (ours / theirs, if histogram { "yes" } else { "no" });
    println!(
        "| {systems} | {histogram} | {ours:.2} | {theirs:.2} | {ratio:.1} | \
             {megabytes:.0} |"
    );
}

#[derive(Clone, Copy)]
struct Pass {
    /// CPU seconds.
    ours: f64,
    theirs: f64,
    megabytes: f64,
}

fn pass(config: &str, server: u32) -> Pass {
    // After the name in /proc/PID/stat, these are a process's own times and its children's.
    let clocks = || {
        (
            usage::cpu_seconds("self", 13),
            usage::cpu_seconds(&server.to_string(), 11),
        )
    };
    let before = clocks();
    let mut child = loadcast_command()
        .arg("forecast")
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
        megabytes = usage::megabytes(child.id(), "VmHWM").unwrap_or(megabytes);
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
