//! Resources that fill, alone and beside a model of the requests.

use std::io::Write;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::scene::{
    DAY, HOUR, Noise, Scene, assert_ok, assert_says, at, daily, open_response_time,
};
use crate::support::{
    Folder, Process, Prometheus, assert_near, free_address, loadcast, program, wait_until,
};

/// A system of nothing but a disk, whose use and size are given by the days elapsed.
fn disk(days: f64, step: f64, at: impl Fn(f64) -> [f64; 2]) -> Scene {
    let mut scene = Scene::new(["used", "size"], days * DAY, step, |elapsed| {
        at(elapsed / DAY)
    });
    scene.system =
        json!({"name": "db", "resources": [{"name": "disk", "used": "used", "limit": "size"}]});
    scene
}

#[test]
fn a_disk_alone_gets_its_date_through_a_clean_up_a_resize_and_a_nightly_file() {
    // It grows by 2 a day and peaks at 146 now, so 200 is 27 days off.
    let scene = disk(28.0, 900.0, |day| {
        let nightly = if day.fract() < 0.05 { 30.0 } else { 0.0 };
        let cleaned = if day < 10.3 { 0.0 } else { 40.0 };
        [
            100.0 + 2.0 * day + nightly - cleaned,
            if day < 20.0 { 180.0 } else { 200.0 },
        ]
    });
    let report = scene.forecast(&[]);
    assert_ok(&report);
    let [low, best, high] = ["_low", "", "_high"]
        .map(|end| at(&report, &format!("/resources/disk/seconds_to_full{end}")) / DAY);
    assert!(low < 27.0 && 27.0 < high, "{low} to {high}");
    assert_near(best, 27.0, 0.05);
    assert_near(at(&report, "/resources/disk/ratio"), 0.73, 0.02);
    assert_eq!(report["capacity"]["first_limit"]["name"], "disk");
    scene
        .run("forecast", &[])
        .exits(0)
        .says("Resource disk is at 73 % of its limit, and is full in about 27 days");
    scene
        .run("forecast", &["--output", "prometheus"])
        .says("loadcast_resource_full_seconds{");
    scene
        .run("forecast", &["--output", "html"])
        .exits(0)
        .says("<td>disk</td>");
}

#[test]
fn a_disk_that_does_not_fill_has_no_date_and_a_new_one_says_what_it_needs() {
    let level = disk(14.0, HOUR, |day| {
        [if day < 6.0 { 40.0 } else { 70.0 }, 100.0]
    })
    .forecast(&[]);
    assert_eq!(level["resources"]["disk"]["seconds_to_full"], Value::Null);
    assert_says(&level["summary"], "is not filling");
    let new = disk(0.2, HOUR, |day| [40.0 + day, 100.0]).forecast(&[]);
    assert_says(&new["summary"], "a date needs 7 hours of history");
}

/// Requests of 10 ms on four servers that peak at 200 a second, and a resource of 100.
fn with_requests(seed: u64, days: f64, used: impl Fn(f64, f64) -> f64) -> Value {
    let mut noise = Noise::new(seed);
    let scene = Scene::new(["x", "r", "busy", "used"], days * DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 40.0, 200.0);
        let time = open_response_time(0.01, 4, 0.01 * rate);
        [rate, time, 0.01 * rate, used(elapsed / DAY, rate)].map(|value| noise.on(value, 0.01))
    });
    scene
        .with(
            "/resources",
            json!([{"name": "pool", "used": "used", "limit": 100}]),
        )
        .forecast(&[])
}

#[test]
fn a_resource_that_follows_the_load_is_a_ceiling_and_its_morning_is_no_filling() {
    for (seed, days) in [(1, 0.4), (2, 1.0), (3, 1.4), (4, 9.4)] {
        let report = with_requests(seed, days, |_, rate| 10.0 + 0.3 * rate);
        assert_eq!(report["capacity"]["bottleneck"], "pool");
        assert_near(at(&report, "/capacity/max_throughput"), 300.0, 0.05);
        assert_eq!(
            report["resources"]["pool"]["seconds_to_full"],
            Value::Null,
            "{days}"
        );
    }
}

#[test]
fn a_leak_beneath_a_use_that_follows_the_load_is_seen() {
    // The peak would be 60 now, and gains 10 a day.
    let report = with_requests(1, 1.0, |day, rate| 10.0 + 10.0 * day + 0.2 * rate);
    assert_near(
        at(&report, "/resources/pool/seconds_to_full") / DAY,
        4.0,
        0.2,
    );
    assert_says(&report["summary"], "pool reaches its limit first");
}

/// In shared memory, which builds and other tests leave alone.
#[test]
fn a_real_filesystem_that_fills_gets_its_date() {
    const PIECE: usize = 200_000;
    const PAUSE: Duration = Duration::from_millis(200);
    let mut file = tempfile::tempfile_in("/dev/shm").unwrap();
    let address = free_address();
    let mut exporter = program("prometheus-node-exporter");
    exporter.args(["--collector.disable-defaults", "--collector.filesystem"]);
    exporter.args([
        "--collector.filesystem.mount-points-exclude=^$",
        "--web.listen-address",
        &address,
    ]);
    let _exporter = Process::start(&mut exporter).serving(&format!("http://{address}/metrics"));
    let prometheus = Prometheus::scraping(&[("node", &address)], "500ms");
    let bytes =
        |kind: &str| format!("max(node_filesystem_{kind}_bytes{{mountpoint=\"/dev/shm\"}})");
    wait_until("the first scrape", || {
        prometheus.value(&bytes("size"), None).is_some()
    });

    // 30 MB in 30 seconds, at a pace that a late piece does not change.
    let start = Instant::now();
    for piece in 1..=150 {
        file.write_all(&[1; PIECE]).unwrap();
        std::thread::sleep((start + PAUSE * piece).saturating_duration_since(Instant::now()));
    }
    let now = jiff::Timestamp::now().to_string();
    let expected =
        prometheus.value(&bytes("avail"), Some(&now)).unwrap() / PIECE as f64 * PAUSE.as_secs_f64();
    let config = json!({
        "sources": {"main": {"prometheus": {"url": prometheus.url}}},
        "systems": [{
            "name": "host", "window": "2m", "step": "1s",
            "resources": [{"name": "shm", "preset": "node_filesystem", "selector": {"mountpoint": "/dev/shm"}}],
        }],
    });
    let folder = Folder::default();
    let config = folder.write("config.json", config.to_string());
    let report = loadcast(&[
        "forecast", "--config", &config, "--at", &now, "--output", "json",
    ]);
    assert_near(
        at(
            &report.exits(0).json(),
            "/systems/0/resources/shm/seconds_to_full",
        ),
        expected,
        0.2,
    );
}
