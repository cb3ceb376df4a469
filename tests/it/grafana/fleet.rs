//! Systems of every kind, served by two daemons that a real Prometheus scrapes.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::support::{Folder, Process, Prometheus, free_address, loadcast_command, wait_until};

/// It has users, growth and an objective, and so every figure.
pub const COMPLETE: &str = "shop";

/// Each lacks some gauges, for a reason of its own.
pub const PARTIAL: [&str; 6] = ["arrivals", "level", "constant", "unbent", "strict", "short"];

/// Its only query names no column.
pub const FAILED: &str = "broken";

pub struct Fleet {
    pub prometheus: Prometheus,
    _daemons: [Process; 2],
    _folder: Folder,
}

impl Fleet {
    pub fn start() -> Self {
        let folder = Folder::default();
        folder.write("growing.csv", history(28, 0.8, |day| 150.0 + 3.0 * day));
        folder.write("level.csv", history(28, 0.8, |_| 200.0));
        folder.write("day.csv", history(1, 0.8, |_| 200.0));
        folder.write("constant.csv", history(1, 0.0, |_| 200.0));
        folder.write("light.csv", history(1, 0.8, |_| 20.0));
        let config = folder.write("loadcast.json", config().to_string());

        let addresses = [free_address(), free_address()];
        let daemons = addresses.each_ref().map(|address| {
            let arguments = ["run", "--config", &config, "--listen", address];
            Process::start(loadcast_command().args(arguments))
                .serving(&format!("http://{address}/-/ready"))
        });
        let job = json!({"job_name": "loadcast", "static_configs": [{"targets": addresses}]});
        let scraping = json!({"global": {"scrape_interval": "2s"}, "scrape_configs": [job]});
        let prometheus = Prometheus::start("", &scraping.to_string(), &[]);
        wait_until("both daemons to be scraped", || {
            prometheus.value("sum(up)", None) == Some(2.0)
        });
        Self {
            prometheus,
            _daemons: daemons,
            _folder: folder,
        }
    }
}

/// Hourly rows of four servers with a demand of 10 ms, so a ceiling of 400 a second. Each night
/// the load falls by `swing` of the day's `peak`.
fn history(days: u32, swing: f64, peak: fn(f64) -> f64) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut noise = || 1.0 + 0.02 * (random.f64() - 0.5);
    let mut text = "time,x,r,busy,disk\n".to_owned();
    for hour in 0..days * 24 {
        let day = f64::from(hour) / 24.0;
        let rate = peak(day) * (1.0 - swing * (1.0 + (TAU * day).cos()) / 2.0) * noise();
        let busy = 0.01 * rate;
        // Erlang's formula.
        let blocked = (1..=4).fold(1.0, |blocked, server| {
            busy * blocked / (f64::from(server) + busy * blocked)
        });
        let waits = blocked / (1.0 - busy / 4.0 * (1.0 - blocked));
        let response_time = 0.01 * (1.0 + waits / (4.0 - busy));
        // Of 100, and so after four weeks full in 20 days.
        let disk = 52.0 + day;
        let time = 1_767_571_200 + hour * 3600;
        text += &format!("{time},{rate},{response_time},{},{disk}\n", busy * noise());
    }
    text
}

fn config() -> Value {
    let timed = json!([{"name": "web", "throughput": "x", "response_time": "r"}]);
    let untimed = json!([{"name": "web", "throughput": "x"}]);
    let users = json!([{"name": "web", "throughput": "x", "response_time": "r", "think_time": 1}]);
    let stations = json!([{"name": "cpu", "busy": "busy", "servers": 4}]);
    let file = |name: &str| json!({"csv": {"path": format!("{name}.csv")}});
    json!({
        "sources": {
            "growing": file("growing"), "level": file("level"), "day": file("day"),
            "constant": file("constant"), "light": file("light"),
        },
        "systems": [
            {
                "name": COMPLETE, "source": "growing", "labels": {"team": "checkout"},
                "classes": users,
                "stations": [{"name": "cpu", "busy": "busy", "servers": 4, "replicas": 1}],
                "resources": [{"name": "disk", "used": "disk", "limit": 100}],
                "objective": {"response_time": "50ms", "utilization": 0.8},
                "forecast": {"load": [1.25, 2], "horizons": ["7d"]},
            },
            {"name": "arrivals", "source": "day", "classes": untimed, "stations": stations},
            {
                "name": "level", "source": "level", "classes": timed, "stations": stations,
                "objective": {"response_time": "80ms", "percentile": 0.99},
            },
            {"name": "constant", "source": "constant", "classes": users, "stations": stations},
            {"name": "unbent", "source": "light", "classes": timed},
            {
                "name": "strict", "source": "day", "classes": timed, "stations": stations,
                "objective": {"response_time": "1ms"},
            },
            {
                "name": "short", "source": "day", "classes": timed, "stations": stations,
                "forecast": {"horizons": ["30d"]},
            },
            {"name": FAILED, "source": "day", "classes": [{"name": "web", "throughput": "missing"}]},
        ],
    })
}
