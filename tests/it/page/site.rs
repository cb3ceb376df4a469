//! A daemon over a day's history of known systems, one in each state that the page must show.

use serde_json::{Value, json};

use crate::forecast::scene::{DAY, Noise, START, closed, daily, open_response_time};
use crate::support::{Folder, Process, free_address, http, loadcast_command};

pub const MARKUP: &str = "<img src=x onerror=alert(1)>&\"'</script>";

pub struct Site {
    pub url: String,
    /// The path of its config.
    pub config: String,
    pub folder: Folder,
    pub daemon: Process,
}

impl Site {
    pub fn start() -> Self {
        Self::with(|_| {})
    }

    /// With a changed config, once every system has been tried.
    pub fn with(edit: impl FnOnce(&mut Value)) -> Self {
        let folder = Folder::default();
        folder.write("day.csv", history(288));
        folder.write("short.csv", history(6));
        let mut config = config();
        edit(&mut config);
        let config = folder.write("config.json", config.to_string());
        let address = free_address();
        let arguments = ["run", "--config", &config, "--listen", &address];
        let url = format!("http://{address}");
        let daemon = Process::start(loadcast_command().args(arguments));
        Self {
            daemon: daemon.serving(&format!("{url}/-/ready")),
            url,
            config,
            folder,
        }
    }

    /// The status and the JSON of a GET.
    pub fn get(&self, path: &str) -> (u16, Value) {
        let response = http().get(format!("{}{path}", self.url)).send().unwrap();
        assert_eq!(response.headers()["content-type"], "application/json");
        (response.status().as_u16(), response.json().unwrap())
    }
}

fn config() -> Value {
    let open = json!([{"name": "calls", "throughput": "rate", "response_time": "wait"}]);
    let cpu = json!([{"name": "cpu", "busy": "cpu", "servers": 4}]);
    json!({
        "sources": {"day": {"csv": {"path": "day.csv"}}, "short": {"csv": {"path": "short.csv"}}},
        "systems": [
            {
                "name": "search", "source": "day", "classes": open, "stations": cpu,
                "forecast": {"rate": [300, 500]},
            },
            {
                "name": "shop", "source": "day", "labels": {"team": "checkout"},
                "classes": [{"name": "web", "throughput": "x", "response_time": "r", "users": "users"}],
                "stations": [{"name": "app", "busy": "app", "servers": 8}, {"name": "db", "busy": "db", "servers": 4}],
                "objective": {"response_time": "60ms"},
                "forecast": {"users": [650, 800, 1200]},
            },
            {
                "name": "broken", "source": "day", "stations": cpu,
                "classes": [{"name": "calls", "throughput": "no_such_column"}],
            },
            {
                "name": "cache", "source": "day",
                "classes": [{"name": "calls", "throughput": "rate", "response_time": "flat"}],
            },
            {"name": "young", "source": "short", "classes": open, "stations": cpu},
            {
                "name": "strict", "source": "day", "classes": open, "stations": cpu,
                "objective": {"response_time": "1ms"},
            },
        ],
    })
}

/// A day in so many rows. The shop's users think for 2 s, and need 12 ms of `app` and 10 ms of
/// `db`. Search's calls need 10 ms of `cpu`. So both give out at 400 requests a second.
fn history(rows: u32) -> String {
    let mut noise = Noise::new(6);
    let mut text = "time,users,x,r,app,db,rate,wait,cpu,flat\n".to_owned();
    for row in 0..rows {
        let elapsed = DAY * f64::from(row) / f64::from(rows);
        let users = daily(elapsed, 80.0, 520.0).round();
        // `app` is never 40 % busy, so it is all but a plain delay.
        let (x, at_db) = closed(users as u32, 2.012, |jobs| jobs.min(4.0) / 0.01);
        let rate = daily(elapsed, 40.0, 200.0);
        let cells = [
            START + elapsed,
            users,
            noise.on(x, 0.01),
            noise.on(at_db + 0.012, 0.04),
            noise.on(0.012 * x, 0.03),
            noise.on(0.01 * x, 0.03),
            noise.on(rate, 0.01),
            noise.on(open_response_time(0.01, 4, 0.01 * rate), 0.04),
            noise.on(0.01 * rate, 0.03),
            noise.on(0.002, 0.02),
        ];
        text += &(cells.map(|cell| cell.to_string()).join(",") + "\n");
    }
    text
}
