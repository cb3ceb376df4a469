//! A new config, by SIGHUP and by HTTP.

use serde_json::json;

use super::{Daemon, Upstream, system};
use crate::support::{Folder, http};

fn post_reload(daemon: &Daemon) -> u16 {
    http()
        .post(format!("{}/-/reload", daemon.url))
        .send()
        .unwrap()
        .status()
        .as_u16()
}

#[test]
fn sighup_adds_changes_and_removes_systems_and_the_rest_keep_their_history() {
    let (upstream, folder) = (Upstream::new(4), Folder::default());
    let daemon = Daemon::start(
        &folder,
        &upstream.config(&[system("s0"), system("s1"), system("s2")]),
        &[],
    );
    assert_eq!(post_reload(&daemon), 403);
    let asked_before = upstream.proxy.requests().len();

    let mut doubled = system("s1");
    doubled["stations"][0]["servers"] = json!(8);
    folder.write(
        "loadcast.json",
        upstream
            .config(&[system("s0"), doubled, system("s3")])
            .to_string(),
    );
    daemon.process.signal("HUP");
    daemon.wait_for("model_ok", "s3", Some(1.0));
    daemon.wait_for("station_servers", "s1", Some(8.0));
    daemon.refresh("s0", 2);
    daemon.assert_ceiling("s1", 8.0 / 0.011);
    assert!(!daemon.get("/metrics").contains("\"s2\""));

    let longest_range = |service: &str| {
        let requests = upstream
            .proxy
            .requests()
            .split_off(asked_before)
            .into_iter();
        let own = requests.filter(|request| {
            request
                .field("query")
                .is_some_and(|query| query.contains(service))
        });
        let seconds = |field: Option<String>| field.unwrap().parse::<f64>().unwrap();
        own.map(|request| seconds(request.field("end")) - seconds(request.field("start")))
            .fold(0.0, f64::max)
    };
    assert!(longest_range("s0") < 1000.0 && longest_range("s3") > 3000.0);
}

#[test]
fn a_bad_config_keeps_the_old_one_and_shows_in_a_gauge() {
    let (upstream, folder) = (Upstream::new(1), Folder::default());
    let config = upstream.config(&[system("s0")]);
    let daemon = Daemon::start(&folder, &config, &["--web.enable-lifecycle"]);
    folder.write(
        "loadcast.json",
        config.to_string().replace("window", "widnow"),
    );
    assert_eq!(post_reload(&daemon), 500);
    assert_eq!(daemon.gauge("config_last_reload_successful", ""), Some(0.0));
    daemon.refresh("s0", 2);

    folder.write("loadcast.json", config.to_string());
    assert_eq!(post_reload(&daemon), 200);
    assert_eq!(daemon.gauge("config_last_reload_successful", ""), Some(1.0));
    assert!(daemon.stop().contains("widnow"));
}

#[test]
fn a_new_question_is_answered_while_the_source_is_down() {
    let (upstream, folder) = (Upstream::new(1), Folder::default());
    let daemon = Daemon::start(
        &folder,
        &upstream.config(&[system("s0")]),
        &["--web.enable-lifecycle"],
    );
    upstream.set_down(true);
    let mut asking = system("s0");
    asking["forecast"] = json!({"rate": [300]});
    folder.write("loadcast.json", upstream.config(&[asking]).to_string());
    assert_eq!(post_reload(&daemon), 200);
    crate::support::assert_near(
        daemon
            .gauge("forecast_utilization_ratio", "rate=300")
            .unwrap(),
        0.75,
        0.01,
    );
    assert_eq!(daemon.gauge("forecast_utilization_ratio", "load=2"), None);
}
