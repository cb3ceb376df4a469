//! Sources that go away, hang, or stop making sense.

use std::sync::mpsc;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::{Daemon, Upstream, fleet, run_command, system};
use crate::support::{Folder, Process, Run, Server, free_address, get};

#[test]
fn the_last_forecast_stays_then_goes_stale_then_recovers() {
    let (upstream, folder) = (Upstream::new(2), Folder::default());
    let mut config = upstream.config(&[system("s0"), fleet()]);
    config["stale_after"] = json!("12s");
    let daemon = Daemon::start(&folder, &config, &[]);
    daemon.wait_for("model_ok", "fleet/s1", Some(1.0));

    upstream.set_down(true);
    for name in ["\"s0", "fleet/s1"] {
        daemon.wait_for("source_up", name, Some(0.0));
    }
    let since = daemon
        .gauge("last_success_timestamp_seconds", "\"s0")
        .unwrap();
    daemon.assert_ceiling("\"s0", 400.0);
    daemon.wait_for("model_ok", "\"s0", Some(0.0));
    assert!(jiff::Timestamp::now().as_duration().as_secs_f64() - since >= 12.0);
    daemon.wait_for("model_ok", "fleet/s1", Some(0.0));
    daemon.assert_ceiling("fleet/s1", 4.0 / 0.011);
    assert_eq!(
        daemon.gauge("last_success_timestamp_seconds", "\"s0"),
        Some(since)
    );
    let report = daemon.report("s0");
    assert_eq!(report["status"], "degraded");
    assert!(
        ["stale", "503"]
            .iter()
            .all(|part| report["reason"].to_string().contains(part)),
        "{}",
        report["reason"]
    );

    upstream.set_down(false);
    for name in ["\"s0", "fleet/s1"] {
        daemon.wait_for("model_ok", name, Some(1.0));
    }
    let log = daemon.stop();
    assert_eq!(
        [
            log.matches("the source is down").count(),
            log.matches("the source is up again").count()
        ],
        [2, 2],
        "{log}"
    );
}

#[test]
fn a_failing_system_has_no_figures_and_leaves_the_others_alone() {
    let (upstream, folder) = (Upstream::new(1), Folder::default());
    let daemon = Daemon::start(
        &folder,
        &upstream.config(&[system("absent"), system("s0")]),
        &["--log-format", "json"],
    );
    daemon.refresh("s0", 3);
    daemon.assert_ceiling("s0", 400.0);
    assert_eq!(
        [
            daemon.gauge("model_ok", "absent"),
            daemon.gauge("capacity_requests_per_second", "absent")
        ],
        [Some(0.0), None]
    );
    assert!(
        daemon.report("absent")["reason"]
            .to_string()
            .contains("requests_total")
    );
    let events: Vec<Value> = daemon
        .stop()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        events
            .iter()
            .filter(|event| event["system"] == "absent")
            .count(),
        1,
        "{events:?}"
    );
}

#[test]
fn a_source_that_hangs_holds_up_neither_a_scrape_nor_the_stop() {
    let (release, held) = mpsc::channel::<()>();
    let held = Arc::new(Mutex::new(held));
    let silent = Server::start(move |_| {
        let _ = held.lock().unwrap().recv();
        crate::support::Response::new(503, "")
    });
    let config = json!({"sources": {"main": {"prometheus": {"url": silent.url, "timeout": "10m"}}}, "systems": [system("s0")]});
    let (folder, address) = (Folder::default(), free_address());
    let mut process = Process::start(&mut run_command(&folder, &config, &address, &[]))
        .serving(&format!("http://{address}/-/healthy"));
    process.wait_until("a query", || !silent.requests().is_empty());
    assert!(
        get(&format!("http://{address}/metrics"))
            .unwrap()
            .contains("loadcast_build_info")
    );
    assert_eq!(get(&format!("http://{address}/-/ready")), None);
    process.signal("TERM");
    assert!(process.wait().success());
    drop(release);
}

#[test]
fn no_secret_reaches_the_log_the_api_or_the_state() {
    let (upstream, folder) = (Upstream::new(1), Folder::default());
    let mut config = upstream.config(&[system("s0"), system("absent")]);
    config["sources"]["main"]["prometheus"] = json!({"url": format!("http://me:hunter2@{}", upstream.proxy.address), "headers": {"X-Key": "hunter2"}});
    let daemon = Daemon::start(
        &folder,
        &config,
        &["--state-dir", &folder.path("state"), "--log-level", "debug"],
    );
    upstream.set_down(true);
    daemon.wait_for("source_up", "s0", Some(0.0));
    let mut everything = ["/metrics", "/api/v1/systems", "/api/v1/forecast"]
        .map(|path| daemon.get(path))
        .concat()
        + &daemon.stop();
    everything += &std::fs::read_to_string(folder.path("state/models.json")).unwrap();
    assert!(
        everything.contains("503") && !everything.contains("hunter2"),
        "{everything}"
    );
}

#[test]
fn a_port_in_use_is_named() {
    let taken = Server::start(|_| crate::support::Response::new(200, ""));
    let config =
        json!({"sources": {"main": {"prometheus": {"url": taken.url}}}, "systems": [system("s0")]});
    Run::of(&mut run_command(
        &Folder::default(),
        &config,
        &taken.address,
        &[],
    ))
    .exits(1)
    .says(&taken.address)
    .says("--listen");
}
