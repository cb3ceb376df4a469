//! The `forecast` command's flags, outputs and exit codes.

use std::process::Stdio;

use serde_json::json;

use super::scene::{Scene, at};
use crate::support::{Run, assert_near, loadcast, loadcast_command};

fn with_users() -> Scene {
    Scene::ordinary_day(1).with("/classes/0/think_time", json!("2s"))
}

#[test]
fn scenario_flags_keep_their_order_and_replace_the_configs() {
    let scene = with_users().with("/forecast", json!({"users": [77]}));
    assert_eq!(scene.forecast(&[])["forecasts"][0]["scenario"], "users=77");
    let report = scene.forecast(&[
        "--load", "1.5", "--users", "500", "--rate", "300", "--users", "web=9",
    ]);
    let names: Vec<_> = report["forecasts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|forecast| &forecast["scenario"])
        .collect();
    assert_eq!(names, ["load=1.5", "users=500", "rate=300", "users=web=9"]);
    assert_near(
        at(&report, "/forecasts/0/users"),
        1.5 * at(&report, "/classes/web/users"),
        1e-9,
    );
}

#[test]
fn the_table_opens_with_the_answer_and_is_the_same_every_time() {
    let scene = with_users();
    let first = scene
        .run("forecast", &["--load", "3"])
        .exits(0)
        .says("db gives out first")
        .says("headroom")
        .says("take db from 4 to 8 servers");
    assert!(
        first.stdout.starts_with("shop: It can take about "),
        "{}",
        first.stdout
    );
    assert_eq!(first.stdout, scene.run("forecast", &["--load", "3"]).stdout);
}

#[test]
fn bad_questions_are_refused_with_what_to_do() {
    let scene = Scene::ordinary_day(1);
    for (flags, advice) in [
        (["--users", "500"], "add `think_time` or `users`"),
        (["--users", "0"], "whole number"),
        (["--load", "-1"], "above 0"),
        (["--load", "NaN"], "above 0"),
        (["--set", "bd.servers=8"], "db"),
        (["--set", "db.servers=0"], "positive"),
        (["--set", "db.cores=8"], "`servers`"),
        (["--system", "shpo"], "did you mean `shop`"),
        (["--method", "qbd"], "use `"),
        (["--at", "noon"], "--at"),
    ] {
        let run = scene.run("forecast", &flags).exits(2).says(advice);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn a_breach_exits_three_only_when_asked() {
    let scene = Scene::ordinary_day(1).with("/objective", json!({"utilization": 0.8}));
    scene.run("forecast", &["--rate", "350"]).exits(0);
    scene
        .run("forecast", &["--rate", "300", "--fail-on-breach"])
        .exits(0);
    scene
        .run("forecast", &["--rate", "350", "--fail-on-breach"])
        .exits(3)
        .says("shop at rate=350");
}

#[test]
fn csv_has_a_row_for_each_scenario_and_no_formula() {
    let scene = Scene::ordinary_day(1).with("/name", json!("=cmd()"));
    let text = scene
        .run(
            "forecast",
            &["--rate", "100", "--rate", "900", "--output", "csv"],
        )
        .exits(0)
        .stdout;
    let rows: Vec<_> = csv::Reader::from_reader(text.as_bytes())
        .into_records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        [&rows[0][0], &rows[0][2], &rows[0][4]],
        ["'=cmd()", "rate=100", "100"]
    );
    assert_eq!([&rows[1][7], &rows[1][11]], ["", "true"]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = Run::of(
        loadcast_command()
            .args(["completions", "bash"])
            .stdout(Stdio::from(writer)),
    )
    .exits(0);
    assert_eq!(run.stderr, "");
}

#[test]
fn help_shows_examples_and_shells_get_completions() {
    for command in [
        "demo", "forecast", "backtest", "run", "solve", "check", "init",
    ] {
        loadcast(&[command, "--help"])
            .exits(0)
            .says(&format!("  loadcast {command}"));
    }
    loadcast(&["--version"])
        .exits(0)
        .says(env!("CARGO_PKG_VERSION"));
    loadcast(&["completions", "zsh"])
        .exits(0)
        .says("fail-on-breach");
}
