//! The state folder, through restarts, kills, a full disk and damage.

use std::fs;
use std::process::Command;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::{Daemon, Upstream, fleet, run_command, system};
use crate::support::{
    Folder, Process, Response, Run, Server, assert_near, free_address, repository, wait_until,
};

struct Setting {
    upstream: Upstream,
    folder: Folder,
    config: Value,
}

impl Setting {
    /// A folder into which a daemon has saved its state.
    fn saved() -> Self {
        let upstream = Upstream::new(2);
        let mut config = upstream.config(&[system("s0"), fleet()]);
        config["state_dir"] = json!("state");
        let setting = Self {
            upstream,
            folder: Folder::default(),
            config,
        };
        setting.start().stop();
        setting
    }

    fn start(&self) -> Daemon {
        Daemon::start(&self.folder, &self.config, &[])
    }

    fn models(&self) -> String {
        fs::read_to_string(self.folder.path("state/models.json")).unwrap()
    }

    fn assert_restores(&self) {
        self.upstream.set_down(true);
        let daemon = self.start();
        daemon.assert_ceiling("\"s0", 400.0);
        daemon.assert_ceiling("fleet/s1", 4.0 / 0.011);
        assert!(!daemon.stop().contains("damaged"));
        self.upstream.set_down(false);
    }
}

#[test]
fn forecasts_and_what_ifs_survive_a_restart_with_the_source_down() {
    let setting = Setting::saved();
    setting.upstream.set_down(true);
    let restarted = jiff::Timestamp::now().as_duration().as_secs_f64();
    let daemon = setting.start();
    daemon.wait_for("source_up", "fleet/s1", Some(0.0));
    assert!(
        daemon
            .gauge("last_success_timestamp_seconds", "fleet/s1")
            .unwrap()
            < restarted
    );
    let doubled = daemon.report("fleet/s0&set=cpu.servers=8");
    assert_near(
        doubled["capacity"]["max_throughput"].as_f64().unwrap(),
        800.0,
        0.01,
    );
    daemon.stop();
    setting.assert_restores();
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let (setting, mut random) = (Setting::saved(), fastrand::Rng::with_seed(1));
    for _ in 0..15 {
        let process = Process::start(&mut run_command(
            &setting.folder,
            &setting.config,
            &free_address(),
            &[],
        ));
        std::thread::sleep(Duration::from_millis(random.u64(..350)));
        drop(process);
        setting.assert_restores();
    }
    // What a kill in the middle of a write leaves behind.
    setting
        .folder
        .write("state/models.json.tmp", &setting.models()[..100]);
    setting.assert_restores();
}

#[test]
fn a_full_disk_keeps_the_old_state_and_says_so() {
    let setting = Setting::saved();
    let (before, address) = (setting.models(), free_address());
    let plain = run_command(&setting.folder, &setting.config, &address, &[]);
    // No file may grow past 2 KiB, which is room for the log and not for the models.
    let mut limited = Command::new("bash");
    limited
        .args(["-c", "ulimit -f 2; exec \"$@\"", "bash"])
        .arg(plain.get_program())
        .args(plain.get_args());
    let daemon = Daemon::of(&mut limited, &address);
    daemon.wait_for("state_last_save_successful", "", Some(0.0));
    daemon.refresh("\"s0", 3);
    assert_eq!(daemon.stop().matches("cannot save the state").count(), 1);
    assert_eq!(setting.models(), before);
    setting.assert_restores();
}

#[test]
fn a_damaged_file_is_set_aside() {
    let setting = Setting::saved();
    let whole = setting.models();
    for damaged in [
        &whole[..whole.len() / 2],
        "",
        "\0\0\0",
        &whole.replacen("\"servers\":4", "\"servers\":5", 1),
    ] {
        setting.folder.write("state/models.json", damaged);
        let log = setting.start().stop();
        assert!(
            log.contains("damaged") && log.contains("models.json"),
            "{log}"
        );
        let files = fs::read_dir(setting.folder.path("state")).unwrap();
        assert!(
            files
                .map(|file| fs::read_to_string(file.unwrap().path()).unwrap())
                .filter(|text| text == damaged)
                .count()
                > usize::from(damaged.is_empty())
        );
    }
    setting.assert_restores();
}

#[test]
fn a_newer_file_is_left_alone() {
    let setting = Setting::saved();
    let newer = r#"{"version": 99, "anything": []}"#;
    setting.folder.write("state/models.json", newer);
    let daemon = setting.start();
    daemon.wait_for("state_last_save_successful", "", Some(0.0));
    daemon.assert_ceiling("\"s0", 400.0);
    assert!(daemon.stop().contains("newer loadcast"));
    assert_eq!(setting.models(), newer);
}

#[test]
fn a_second_daemon_on_the_folder_is_refused() {
    let setting = Setting::saved();
    let first = setting.start();
    Run::of(&mut run_command(
        &setting.folder,
        &setting.config,
        &free_address(),
        &[],
    ))
    .exits(1)
    .says("in use by another loadcast");
    first.refresh("\"s0", 1);
}

#[test]
fn scraped_history_survives_a_restart() {
    // Busy for 10 ms a request while `working`, and idle afterwards.
    let (started, working) = (
        Instant::now(),
        std::sync::Arc::new(Mutex::new(f64::INFINITY)),
    );
    let until = std::sync::Arc::clone(&working);
    let target = Server::start(move |_| {
        let seconds = started.elapsed().as_secs_f64().min(*until.lock().unwrap());
        let requests = 100.0 * seconds + 40.0 * seconds.sin();
        Response::metrics(format!(
            "requests_total{{service=\"s0\"}} {requests}\ncpu_total{{service=\"s0\"}} {}\n",
            requests / 100.0
        ))
    });
    let mut scraped = system("s0");
    (scraped["step"], scraped["rate_interval"], scraped["window"]) =
        (json!("200ms"), json!("400ms"), json!("5m"));
    let config = json!({"interval": "200ms", "state_dir": "state", "sources": {"app": {"scrape": {"targets": [target.url], "interval": "100ms"}}}, "systems": [scraped]});
    let folder = Folder::default();
    let daemon = Daemon::start(&folder, &config, &[]);
    daemon.wait_for("model_ok", "s0", Some(1.0));
    daemon.stop();

    // With no requests from now on, and no stored model, only the stored samples can give a demand.
    *working.lock().unwrap() = started.elapsed().as_secs_f64();
    fs::remove_file(folder.path("state/models.json")).unwrap();
    let daemon = Daemon::start(&folder, &config, &[]);
    wait_until("a forecast", || {
        daemon.gauge("capacity_requests_per_second", "s0").is_some()
    });
    daemon.assert_ceiling("s0", 400.0);
}

/// tests/data/state/README.md says what the sample's systems were.
#[test]
fn the_sample_of_format_1_opens_whole() {
    let folder = Folder::default();
    fs::create_dir(folder.path("state")).unwrap();
    for file in ["models.json", "scraped.json"] {
        fs::copy(
            repository(&format!("tests/data/state/1/{file}")),
            folder.path(&format!("state/{file}")),
        )
        .unwrap();
    }
    let down = json!({"targets": [format!("http://{}/metrics", free_address())]});
    let config = json!({"state_dir": "state", "sources": {"app": {"scrape": down}}, "systems": [system("growing"), system("curved"), system("scraped")]});
    let daemon = Daemon::start(&folder, &config, &[]);
    daemon.assert_ceiling("growing", 400.0);
    daemon.assert_ceiling("scraped", 400.0);
    assert_near(
        daemon.gauge("think_time_seconds", "growing").unwrap(),
        2.0,
        0.01,
    );
    assert_near(
        daemon.gauge("load_weekly_growth_ratio", "growing").unwrap(),
        21.0 / 234.0,
        0.05,
    );
    assert!(daemon.gauge("backtest_error_ratio", "growing").is_some());
    assert_near(
        daemon
            .gauge("capacity_requests_per_second", "curved")
            .unwrap(),
        100.0,
        0.05,
    );
    let log = daemon.stop();
    assert!(!log.contains("state file"), "{log}");
}

/// Each folder has the answers that its own daemon gave, which a later one has to give again.
#[test]
fn the_samples_of_every_format_give_their_old_answers() {
    let read =
        |path: &str| fs::read_to_string(repository(&format!("tests/data/state/{path}"))).unwrap();
    for sample in ["1-released", "2"] {
        let folder = Folder::default();
        fs::create_dir(folder.path("state")).unwrap();
        for file in ["models.json", "scraped.json"] {
            folder.write(&format!("state/{file}"), read(&format!("{sample}/{file}")));
        }
        // Its history is not there, so the source is down. The second start reads what the first wrote.
        let config: Value = serde_json::from_str(&read("systems.json")).unwrap();
        let answers: Vec<Value> =
            serde_json::from_str(&read(&format!("{sample}/answers.json"))).unwrap();
        for _ in 0..2 {
            let daemon = Daemon::start(&folder, &config, &[]);
            for old in &answers {
                let report = daemon.report(old["name"].as_str().unwrap());
                let number = |value: &Value| value.as_f64().unwrap();
                let capacity = &report["capacity"];
                assert_eq!(capacity["bottleneck"], old["bottleneck"]);
                assert_near(
                    number(&capacity["max_throughput"]),
                    number(&old["max_throughput"]),
                    1e-6,
                );
                // The least of their stored errors is 1 %.
                let low = number(&capacity["max_throughput_low"]);
                assert!(low < 0.99 * number(&old["max_throughput"]), "{report}");
                // A two-moment formula gave that one. This solves its Markov chain, cut at 900 jobs.
                let response_time = match (sample, old["name"].as_str()) {
                    ("1-released", Some("variable")) => 0.0420,
                    _ => number(&old["response_time"]),
                };
                assert_near(
                    number(&report["forecasts"][0]["response_time"]),
                    response_time,
                    0.1,
                );
                for warning in old["warnings"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter(|text| !text.to_string().contains("Allen"))
                {
                    assert!(report["warnings"].as_array().unwrap().contains(warning));
                }
            }
            assert!(!daemon.stop().contains("state file"));
            assert!(
                fs::read_to_string(folder.path("state/models.json"))
                    .unwrap()
                    .starts_with(r#"{"version":2"#)
            );
        }
    }
}
