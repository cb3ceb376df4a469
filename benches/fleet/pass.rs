//! One `forecast` over a fleet, beside the Prometheus that answers it.

use std::process::Stdio;
use std::time::Duration;

use crate::support::{Folder, History, Prometheus, loadcast_command};
use crate::{services, usage};

const END: u64 = 1_700_002_800;
const WINDOW: u64 = 6 * 3600;

/// The median of three passes.
pub fn measure(systems: usize, histogram: bool) -> Pass {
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
    passes[1]
}

#[derive(Clone, Copy)]
pub struct Pass {
    /// CPU seconds.
    pub ours: f64,
    pub theirs: f64,
    pub megabytes: f64,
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
