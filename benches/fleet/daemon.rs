//! The running daemon: its first pass, its scrapes during a refresh, and its memory over time.

use std::time::{Duration, Instant};

use crate::services::{config, services};
use crate::support::{Folder, History, Process, Prometheus, free_address, get, loadcast_command};
use crate::usage::{cpu_seconds, megabytes};

struct Running {
    daemon: Process,
    server: Prometheus,
    url: String,
    /// Prometheus's processor time before the daemon started.
    server_before: f64,
    _folder: Folder,
}

impl Running {
    /// Waits for the first pass. The history reaches ten minutes past now.
    fn new(systems: usize, histogram: bool, step: u64, interval: &str) -> Self {
        let history = History::new(
            jiff::Timestamp::now().as_second() as u64 + 600,
            370 * step + 600,
            step,
        );
        let server = Prometheus::with_history(&services(history, systems, histogram));
        let (folder, address) = (Folder::default(), free_address());
        let config = folder.write("fleet.yaml", config(&server.url, step, interval));
        let server_before = cpu_seconds(&server.process.id().to_string(), 11);
        let daemon = Process::start(loadcast_command().args([
            "run",
            "--config",
            &config,
            "--listen",
            &address,
            "--state-dir",
            &folder.path("state"),
        ]));
        let url = format!("http://{address}");
        Self {
            daemon: daemon.serving(&format!("{url}/-/ready")),
            server,
            url,
            server_before,
            _folder: folder,
        }
    }

    /// The page, and the milliseconds that it took.
    fn scrape(&self) -> (String, f64) {
        let started = Instant::now();
        (
            get(&format!("{}/metrics", self.url)).unwrap(),
            1e3 * started.elapsed().as_secs_f64(),
        )
    }

    /// Scrapes until so many refreshes have been seen, and returns the scrapes' times, shortest first.
    fn watch(&self, refreshes: usize, pause: Duration) -> Vec<f64> {
        let (mut seen, mut latest, mut times) = (0, String::new(), Vec::new());
        while seen <= refreshes {
            let (page, time) = self.scrape();
            let stamp = page
                .lines()
                .find(|line| line.starts_with("loadcast_last_success"))
                .unwrap();
            seen += usize::from(std::mem::replace(&mut latest, stamp.to_owned()) != stamp);
            times.push(time);
            std::thread::sleep(pause);
        }
        times.sort_by(f64::total_cmp);
        times
    }
}

pub fn scrapes_during_refreshes(systems: usize, histogram: bool) {
    let running = Running::new(systems, histogram, 60, "5s");
    let [ours, theirs] = [&running.daemon, &running.server.process]
        .map(|process| cpu_seconds(&process.id().to_string(), 11));
    let theirs = theirs - running.server_before;
    println!(
        "{systems} systems {} histograms: the first pass took {ours:.2} s of CPU, {:.1} times Prometheus's",
        if histogram { "with" } else { "without" },
        ours / theirs
    );
    let (page, _) = running.scrape();
    let series = page.lines().filter(|line| !line.starts_with('#')).count();
    let times = running.watch(5, Duration::from_micros(100 * systems as u64));
    println!(
        "over five refreshes, /metrics ({series} series, {:.1} MB) took {:.0} ms at the median and {:.0} ms at worst; \
         memory peaked at {:.0} MB",
        page.len() as f64 / 1e6,
        times[times.len() / 2],
        times[times.len() - 1],
        megabytes(running.daemon.id(), "VmHWM").unwrap(),
    );
}

/// Steps of a second, so that the window really slides.
pub fn memory_over_refreshes() {
    let running = Running::new(20, false, 1, "100ms");
    let mut total = 0;
    for refreshes in [100, 400, 500] {
        running.watch(refreshes, Duration::from_millis(30));
        total += refreshes;
        println!(
            "20 systems after {total} refreshes: {:.1} MB",
            megabytes(running.daemon.id(), "VmRSS").unwrap()
        );
    }
}
