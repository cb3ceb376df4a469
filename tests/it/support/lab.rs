//! A lab recording in a real Prometheus, forecast from its light-load history alone.

use serde_json::{Value, json};

use super::{Folder, Prometheus, Recording, loadcast, recording};

pub const RECORDINGS: [&str; 3] = ["shop", "shop-noisy", "pool"];

pub struct Lab {
    pub recording: Recording,
    pub prometheus: Prometheus,
    /// The path of its config.
    pub config: String,
    folder: Folder,
}

/// One heavier load: what the recording's truth file holds, and loadcast's forecast of it.
pub struct Trial {
    pub measured: Value,
    pub forecast: Value,
}

impl Lab {
    pub fn new(name: &str) -> Self {
        Self::of(name, recording(name), Prometheus::with_history)
    }

    pub fn on_victoria_metrics(name: &str) -> Self {
        Self::of(name, recording(name), Prometheus::victoria_metrics)
    }

    /// The recording moved in time so that it ends now, for a daemon.
    pub fn ending_now(name: &str) -> Self {
        let mut recording = recording(name);
        let now = jiff::Timestamp::now();
        let shift = now
            .duration_since(recording.ends.parse().unwrap())
            .as_secs_f64()
            .floor();
        let moved = |line: &str| match line.rsplit_once(' ') {
            Some((sample, time)) if !line.starts_with('#') => {
                format!("{sample} {:.3}\n", time.parse::<f64>().unwrap() + shift)
            }
            _ => format!("{line}\n"),
        };
        recording.history = recording.history.lines().map(moved).collect();
        recording.ends = now.to_string();
        Self::of(name, recording, Prometheus::with_history)
    }

    fn of(name: &str, recording: Recording, server: fn(&str) -> Prometheus) -> Self {
        let prometheus = server(&recording.history);
        let folder = Folder::default();
        let config = json!({
            "sources": {"main": {"prometheus": {"url": prometheus.url}}},
            "systems": [system(name, &recording.truth)],
        });
        Self {
            config: folder.write("lab.json", config.to_string()),
            recording,
            prometheus,
            folder,
        }
    }

    /// The system's report, and each heavier load beside its forecast.
    pub fn trials(&self) -> (Value, Vec<Trial>) {
        let measured = self.recording.truth["measured"].as_array().unwrap();
        let users = |load: &Value| {
            let classes = load["classes"].as_object().unwrap().iter();
            let shares: Vec<_> = classes
                .map(|(name, class)| format!("{name}={}", class["users"]))
                .collect();
            format!("--users={}", shares.join(","))
        };
        let flags: Vec<String> = measured.iter().map(users).collect();
        let mut arguments = vec![
            "forecast",
            "--config",
            &self.config,
            "--at",
            &self.recording.ends,
            "--output",
            "json",
        ];
        arguments.extend(flags.iter().map(String::as_str));
        let report = loadcast(&arguments).exits(0).json()["systems"][0].take();
        let forecasts = report["forecasts"].as_array().unwrap().iter().cloned();
        let trials = measured
            .iter()
            .cloned()
            .zip(forecasts)
            .map(|(measured, forecast)| Trial { measured, forecast })
            .collect();
        (report, trials)
    }
}

impl Trial {
    /// The measured throughput of all classes, and their mean response time.
    pub fn measured_totals(&self) -> (f64, f64) {
        let classes = || self.measured["classes"].as_object().unwrap().values();
        let rate = |class: &Value| class["throughput"].as_f64().unwrap();
        let throughput: f64 = classes().map(rate).sum();
        let jobs: f64 = classes()
            .map(|class| rate(class) * class["response_time"].as_f64().unwrap())
            .sum();
        (throughput, jobs / throughput)
    }
}

fn system(name: &str, truth: &Value) -> Value {
    let queries = &truth["queries"];
    let class = |class: &String| {
        json!({
            "name": class,
            "throughput": queries[format!("{class}_throughput")],
            "response_time": queries[format!("{class}_response_time")],
            "users": queries[format!("{class}_users")],
            "histogram": format!("sum by (le) (rate(http_request_duration_seconds_bucket{{route=\"{class}\"}}[10s]))"),
        })
    };
    let classes: Vec<Value> = truth["measured"][0]["classes"]
        .as_object()
        .unwrap()
        .keys()
        .map(class)
        .collect();
    let station = match queries.get("db_busy") {
        Some(busy) => json!({"name": "db", "busy": busy}),
        None => json!({"name": "pool", "busy": queries["busy_slots"], "servers": 8}),
    };
    json!({"name": name, "window": format!("{}s", truth["history_seconds"]), "step": "10s", "classes": classes, "stations": [station]})
}
