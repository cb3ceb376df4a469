//! Clean histories, whose forecasts have to agree with queueing theory.

use serde_json::{Value, json};

use super::scene::{
    DAY, Noise, Scene, assert_ok, assert_says, at, closed, daily, open_response_time,
};
use crate::support::assert_near;

/// Users who think for 2 s, before four servers of 10 ms and a delay of 30 ms.
fn truth(users: u32) -> (f64, f64) {
    let (throughput, at_station) = closed(users, 2.03, |jobs| 100.0 * jobs.min(4.0));
    (throughput, at_station + 0.03)
}

fn closed_day() -> Scene {
    let mut noise = Noise::new(1);
    let scene = Scene::new(
        ["x", "r", "busy", "users", "queries"],
        DAY,
        300.0,
        |elapsed| {
            let users = daily(elapsed, 80.0, 450.0).round();
            let (rate, time) = truth(users as u32);
            [
                noise.on(rate, 0.01),
                noise.on(time, 0.02),
                noise.on(0.01 * rate, 0.02),
                users,
                noise.on(3.0 * rate, 0.02),
            ]
        },
    );
    scene
        .with("/classes/0/users", json!("users"))
        .with("/stations/0/throughput", json!("queries"))
}

#[test]
fn the_operational_laws_give_back_the_system() {
    let report = closed_day().forecast(&["--users", "700", "--users", "1200"]);
    assert_ok(&report);
    assert_near(at(&report, "/stations/db/demand/web"), 0.01, 0.01);
    assert_near(at(&report, "/stations/db/visits/web"), 3.0, 0.01);
    assert_near(
        at(&report, "/stations/db/service_time/web"),
        0.01 / 3.0,
        0.02,
    );
    assert_near(at(&report, "/classes/web/think_time"), 2.0, 0.01);
    assert_near(at(&report, "/classes/web/delay"), 0.03, 0.03);
    assert_near(at(&report, "/classes/web/users"), 448.0, 0.02);
    // With no objective the limit is the knee: 400 a second × 2.04 s.
    assert_near(at(&report, "/capacity/max_users"), 816.0, 0.015);
    assert_near(at(&report, "/capacity/headroom"), 1.0 - 448.0 / 816.0, 0.03);
    for (forecast, users) in report["forecasts"]
        .as_array()
        .unwrap()
        .iter()
        .zip([700, 1200])
    {
        let (throughput, response_time) = truth(users);
        assert_near(at(forecast, "/throughput"), throughput, 0.01);
        assert_near(at(forecast, "/response_time"), response_time, 0.05);
        assert!(
            (at(forecast, "/response_time_low")..at(forecast, "/response_time_high"))
                .contains(&response_time)
        );
        assert_near(
            at(forecast, "/extrapolation"),
            f64::from(users) / 450.0,
            0.03,
        );
        assert_eq!(forecast["saturated"], users == 1200);
    }
}

#[test]
fn the_most_users_is_the_last_that_meets_the_objective() {
    let scene = closed_day().with("/objective", json!({"response_time": "100ms"}));
    let most = at(&scene.forecast(&[]), "/capacity/max_users");
    assert_near(
        most,
        f64::from((1..).find(|&users| truth(users).1 > 0.1).unwrap() - 1),
        0.015,
    );
    let report = scene.forecast(&[
        "--users",
        &most.to_string(),
        "--users",
        &(most + 1.0).to_string(),
    ]);
    assert_eq!(report["forecasts"][0]["meets_objective"], true);
    assert_eq!(report["forecasts"][1]["meets_objective"], false);
}

#[test]
fn an_objective_that_no_load_meets_says_so() {
    let report = closed_day()
        .with("/objective", json!({"response_time": "20ms"}))
        .forecast(&[]);
    assert_eq!(
        (
            &report["capacity"]["max_users"],
            &report["capacity"]["headroom"]
        ),
        (&json!(0), &Value::Null)
    );
    assert_says(&report["warnings"], "even the lightest load");
    assert_eq!(
        report["forecasts"][0]["stations"]["db"]["recommended_servers"],
        Value::Null
    );
}

#[test]
fn open_load_past_the_ceiling_has_no_response_time() {
    let report = Scene::ordinary_day(1)
        .with("/objective", json!({"utilization": 0.8}))
        .forecast(&["--rate", "300", "--rate", "500"]);
    assert_near(at(&report, "/capacity/safe_throughput"), 320.0, 0.02);
    assert_near(
        at(&report, "/forecasts/0/response_time"),
        open_response_time(0.01, 4, 3.0),
        0.05,
    );
    let past = &report["forecasts"][1];
    assert_eq!(
        (&past["saturated"], &past["response_time"]),
        (&json!(true), &Value::Null)
    );
    assert_near(at(past, "/throughput"), 400.0, 0.02);
    // 500 a second keep five servers busy, and 5 / 0.8 rounds up to seven.
    assert_eq!(past["stations"]["db"]["recommended_servers"], 7);
}

#[test]
fn one_exponential_server_has_its_percentiles_at_logarithms() {
    let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 10.0, 50.0);
        [rate, 1.0 / (100.0 - rate), 0.01 * rate]
    });
    let scene = scene.with("/stations/0/servers", json!(1)).with(
        "/objective",
        json!({"response_time": "200ms", "percentile": 0.99}),
    );
    let report = scene.forecast(&["--rate", "80"]);
    assert_near(
        at(&report, "/forecasts/0/classes/web/response_time_p95"),
        20f64.ln() / 20.0,
        0.01,
    );
    assert_near(
        at(&report, "/forecasts/0/response_time_percentile"),
        100f64.ln() / 20.0,
        0.01,
    );
    assert_near(
        at(&report, "/capacity/safe_throughput"),
        100.0 - 100f64.ln() / 0.2,
        0.01,
    );
}

/// A web tier of 8 × 20 ms before a database of 2 × 8 ms.
fn two_tiers() -> Scene {
    let scene = Scene::new(["x", "r", "web", "db"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 30.0, 150.0);
        [
            rate,
            two_tier_response_time(rate, 8, 2),
            0.02 * rate,
            0.008 * rate,
        ]
    });
    scene.with("/stations", json!([{"name": "web", "busy": "web", "servers": 8}, {"name": "db", "busy": "db", "servers": 2}]))
}

fn two_tier_response_time(rate: f64, web: u32, db: u32) -> f64 {
    let tier = |demand: f64, servers| {
        if demand * rate < f64::from(servers) {
            open_response_time(demand, servers, demand * rate)
        } else {
            f64::INFINITY
        }
    };
    tier(0.02, web) + tier(0.008, db)
}

#[test]
fn the_recommended_servers_are_the_fewest_that_meet_the_objective() {
    let scene = two_tiers().with("/objective", json!({"response_time": "33ms"}));
    for rate in [100.0, 430.0, 910.0, 4100.0] {
        let report = scene.forecast(&["--rate", &rate.to_string()]);
        let [web, db] = ["web", "db"].map(|station| {
            at(
                &report,
                &format!("/forecasts/0/stations/{station}/recommended_servers"),
            ) as u32
        });
        let pairs = (1..120).flat_map(|web| (1..60).map(move |db| (web, db)));
        let fewest = pairs
            .filter(|&(web, db)| two_tier_response_time(rate, web, db) <= 0.033)
            .map(|(web, db)| web + db)
            .min();
        // How long requests wait is fitted too, so a close call may go either way.
        assert!(two_tier_response_time(rate, web, db) <= 0.0335);
        assert!((web + db).abs_diff(fewest.unwrap()) <= 1, "at {rate}");
    }
}

#[test]
fn a_change_moves_the_bottleneck() {
    let scene = two_tiers();
    for (change, bottleneck, ceiling) in [
        ("db.servers=2", "db", 250.0),
        ("db.servers=8", "web", 400.0),
        ("db.demand=0.8x", "db", 312.5),
        ("db.demand=16ms", "db", 125.0),
    ] {
        let report = scene.forecast(&["--set", change]);
        assert_eq!(report["capacity"]["bottleneck"], bottleneck);
        assert_near(at(&report, "/capacity/max_throughput"), ceiling, 0.005);
    }
}

#[test]
fn capacity_under_an_autoscaler_is_that_of_its_limit() {
    let report = Scene::ordinary_day(1)
        .with("/stations/0/max_servers", json!(20))
        .forecast(&[]);
    assert_ok(&report);
    assert_near(at(&report, "/capacity/max_throughput"), 2000.0, 0.02);
}

#[test]
fn the_backtest_beats_a_straight_line_where_queues_build() {
    let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 40.0, 350.0);
        [rate, open_response_time(0.01, 4, 0.01 * rate), 0.01 * rate]
    });
    let report = scene.run("backtest", &["--output", "json"]).exits(0).json()["systems"][0].take();
    assert!(at(&report, "/errors/response_time") < 0.03);
    assert!(at(&report, "/straight_line_errors/response_time") > 0.2);
    scene
        .run("backtest", &[])
        .exits(0)
        .says("straight line")
        .says("passes");
}

#[test]
fn a_number_of_users_is_that_of_the_busy_level() {
    let report = closed_day()
        .with("/classes/0/users", json!(450))
        .forecast(&["--users", "700"]);
    assert_ok(&report);
    assert_says(&report["warnings"], "always has 450 `users`");
    assert_near(at(&report, "/classes/web/users"), 450.0, 0.02);
    assert_near(at(&report, "/forecasts/0/throughput"), truth(700).0, 0.03);
}

#[test]
fn a_crude_method_is_named_and_its_interval_holds_the_truth() {
    for method in ["pam", "asymptotic-bounds"] {
        let report = closed_day().forecast(&["--users", "700", "--method", method]);
        let forecast = &report["forecasts"][0];
        assert_says(&forecast["warnings"], "where `auto` gives");
        let (throughput, response_time) = truth(700);
        assert!(at(forecast, "/throughput_high") > throughput);
        assert!(at(forecast, "/response_time_low") < response_time);
    }
}

#[test]
fn users_who_queue_unseen_are_not_taken_to_think() {
    let mut noise = Noise::new(1);
    let scene = Scene::new(["x", "busy", "users"], DAY, 300.0, |elapsed| {
        let users = daily(elapsed, 100.0, 700.0).round();
        let (rate, _) = closed(users as u32, 1.0, |jobs| 100.0 * jobs.min(4.0));
        [noise.on(rate, 0.01), noise.on(0.01 * rate, 0.01), users]
    })
    .with(
        "/classes",
        json!([{"name": "web", "throughput": "x", "users": "users"}]),
    );
    assert_near(at(&scene.forecast(&[]), "/capacity/max_users"), 404.0, 0.02);
    // Throughput is level from 450 users on, so any of those steps may be among the busiest.
    let report = scene.with("/classes/0/think_time", json!(1)).forecast(&[]);
    assert!(at(&report, "/classes/web/users") > 500.0);
}

#[test]
fn a_few_arrivals_do_not_unbound_the_queue_of_the_users() {
    let scene = Scene::new(["web", "batch", "busy"], DAY, 300.0, |elapsed| {
        let (web, batch) = (daily(elapsed, 10.0, 50.0), daily(3.0 * elapsed, 0.5, 2.0));
        [web, batch, 0.01 * web + 0.05 * batch]
    });
    let classes = json!([
        {"name": "web", "throughput": "web", "think_time": 1},
        {"name": "batch", "throughput": "batch"},
    ]);
    let report = scene
        .with("/classes", classes)
        .with("/stations/0/servers", json!(1))
        .forecast(&["--users", "2000"]);
    // Sharing a processor with a steady crowd only stretches the exponential service.
    let web = &report["forecasts"][0]["classes"]["web"];
    assert_near(
        at(web, "/response_time_p95") / at(web, "/response_time"),
        20f64.ln(),
        0.03,
    );
}
