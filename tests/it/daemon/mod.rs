//! The daemon as a process, before a real Prometheus, with faults injected between the two.

mod outages;
mod reload;
mod shards;
mod state;
mod web;

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};

use crate::support::{
    Folder, History, Process, Prometheus, Response, Server, free_address, get, loadcast_command,
};

/// Services `s0`, `s1`, … of four servers, with demands of 10, 11, … ms, behind a proxy that can
/// be switched off. Their history reaches past now, so that it never runs out during a test.
struct Upstream {
    proxy: Server,
    down: Arc<AtomicBool>,
    _prometheus: Prometheus,
}

impl Upstream {
    fn new(services: u32) -> Self {
        let mut history = History::new(jiff::Timestamp::now().as_second() as u64 + 900, 5400, 30);
        for service in 0..services {
            let rate = |elapsed: f64| 100.0 + 50.0 * (elapsed / 400.0).sin();
            history.counter(&format!("requests_total{{service=\"s{service}\"}}"), rate);
            history.counter(&format!("cpu_total{{service=\"s{service}\"}}"), |elapsed| {
                rate(elapsed) * f64::from(10 + service) / 1e3
            });
        }
        let prometheus = Prometheus::with_history(&history.text());
        let down = Arc::new(AtomicBool::new(false));
        let (url, is_down) = (prometheus.url.clone(), Arc::clone(&down));
        let proxy = Server::start(move |request| {
            if is_down.load(Ordering::SeqCst) {
                Response::new(503, "down")
            } else {
                request.forward(&url)
            }
        });
        Self {
            proxy,
            down,
            _prometheus: prometheus,
        }
    }

    fn set_down(&self, down: bool) {
        self.down.store(down, Ordering::SeqCst);
    }

    fn config(&self, systems: &[Value]) -> Value {
        json!({"interval": "200ms", "sources": {"main": {"prometheus": {"url": self.proxy.url}}}, "systems": systems})
    }
}

fn system_of(name: &str, selector: &str) -> Value {
    let rate =
        |metric: &str| format!("sum by (service) (rate({metric}{{{selector}}}[$rate_interval]))");
    json!({
        "name": name, "window": "1h", "step": "1m", "rate_interval": "2m", "trend": {"enabled": false},
        "classes": [{"name": "all", "throughput": rate("requests_total")}],
        "stations": [{"name": "cpu", "servers": 4, "busy": rate("cpu_total")}],
    })
}

/// The system that watches one service, and has its name.
fn system(service: &str) -> Value {
    system_of(service, &format!("service=\"{service}\""))
}

/// Every service, as `fleet/s0`, `fleet/s1`, …
fn fleet() -> Value {
    let mut fleet = system_of("fleet", "");
    fleet["for_each"] = json!(["service"]);
    fleet
}

fn run_command(folder: &Folder, config: &Value, address: &str, flags: &[&str]) -> Command {
    let mut command = loadcast_command();
    command
        .args([
            "run",
            "--config",
            &folder.write("loadcast.json", config.to_string()),
            "--listen",
            address,
        ])
        .args(flags);
    command
}

struct Daemon {
    process: Process,
    url: String,
}

impl Daemon {
    /// Writes `loadcast.json` into the folder, and waits until the daemon is ready.
    fn start(folder: &Folder, config: &Value, flags: &[&str]) -> Self {
        let address = free_address();
        Self::of(&mut run_command(folder, config, &address, flags), &address)
    }

    fn of(command: &mut Command, address: &str) -> Self {
        let url = format!("http://{address}");
        Self {
            process: Process::start(command).serving(&format!("{url}/-/ready")),
            url,
        }
    }

    fn get(&self, path: &str) -> String {
        get(&format!("{}{path}", self.url)).unwrap()
    }

    /// The first series of a gauge whose labels hold `label`.
    fn gauge(&self, name: &str, label: &str) -> Option<f64> {
        let page = self.get("/metrics");
        let mut series = page.lines().filter_map(|line| {
            line.strip_prefix("loadcast_")?
                .strip_prefix(name)?
                .rsplit_once(' ')
        });
        let (_, value) = series.find(|(labels, _)| {
            (labels.is_empty() || labels.starts_with('{')) && labels.contains(label)
        })?;
        value.parse().ok()
    }

    #[track_caller]
    fn wait_for(&self, name: &str, label: &str, value: Option<f64>) {
        crate::support::wait_until(&format!("{name}{{{label}}} to be {value:?}"), || {
            self.gauge(name, label) == value
        });
    }

    fn report(&self, system: &str) -> Value {
        serde_json::from_str::<Value>(&self.get(&format!("/api/v1/forecast?system={system}")))
            .unwrap()["systems"][0]
            .take()
    }

    fn names(&self) -> Vec<String> {
        let list: Value = serde_json::from_str(&self.get("/api/v1/systems")).unwrap();
        list["systems"]
            .as_array()
            .unwrap()
            .iter()
            .map(|system| system["name"].as_str().unwrap().to_owned())
            .collect()
    }

    /// Waits for so many more good refreshes of a system.
    fn refresh(&self, label: &str, times: usize) {
        for _ in 0..times {
            let before = self.gauge("last_success_timestamp_seconds", label);
            crate::support::wait_until("a refresh", || {
                self.gauge("last_success_timestamp_seconds", label) > before
            });
        }
    }

    #[track_caller]
    fn assert_ceiling(&self, label: &str, expected: f64) {
        crate::support::assert_near(
            self.gauge("capacity_requests_per_second", label).unwrap(),
            expected,
            0.02,
        );
    }

    fn stop(mut self) -> String {
        self.process.signal("TERM");
        assert!(self.process.wait().success());
        self.process.log()
    }
}
