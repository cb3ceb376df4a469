//! Load-dependent curves, from load tests and from production averages.

use serde_json::{Value, json};

use super::scene::{
    DAY, Noise, Scene, assert_ok, assert_says, at, closed, daily, open_response_time,
};
use crate::support::{Folder, assert_near, loadcast};

fn load_test(header: &str, rows: impl IntoIterator<Item = String>, flags: &[&str]) -> Value {
    let folder = Folder::default();
    let file = folder.write(
        "test.csv",
        format!(
            "{header}\n{}\n",
            rows.into_iter().collect::<Vec<_>>().join("\n")
        ),
    );
    loadcast(&[&["forecast", "--csv", &file, "--output", "json"], flags].concat()).json()["systems"]
        [0]
    .take()
}

fn of_throughput(levels: &[u32], rate: impl Fn(f64) -> f64, flags: &[&str]) -> Value {
    load_test(
        "users,throughput",
        levels
            .iter()
            .map(|&users| format!("{users},{}", rate(f64::from(users)))),
        flags,
    )
}

/// Peaks at √(0.97 / 0.0002) = 70 jobs.
fn usl(jobs: f64) -> f64 {
    100.0 * jobs / (1.0 + 0.03 * (jobs - 1.0) + 0.0002 * jobs * (jobs - 1.0))
}

#[test]
fn a_test_that_starts_at_twenty_users_fits() {
    let report = of_throughput(
        &[20, 30, 40, 60, 80, 100],
        usl,
        &["--users", "50", "--users", "130"],
    );
    assert_ok(&report);
    assert_near(at(&report, "/forecasts/0/throughput"), usl(50.0), 0.02);
    assert_near(at(&report, "/forecasts/1/throughput"), usl(130.0), 0.08);
    assert_near(at(&report, "/capacity/max_throughput"), usl(70.0), 0.03);
}

#[test]
fn advice_stops_at_the_peak_of_a_falling_curve() {
    let levels = [1, 10, 20, 40, 60, 80, 120, 160, 240];
    let report = of_throughput(
        &levels,
        usl,
        &["--max-response-time", "10s", "--users", "200"],
    );
    assert_near(at(&report, "/capacity/max_users"), 70.0, 0.15);
    assert_near(at(&report, "/forecasts/0/throughput"), usl(200.0), 0.03);
    assert_eq!(report["forecasts"][0]["meets_objective"], false);
}

#[test]
fn the_curve_follows_a_shape_that_no_family_has() {
    let steps = |users: f64| 100.0 * users.min(8.0) + 40.0 * (users - 16.0).clamp(0.0, 8.0);
    let levels = [1, 2, 4, 8, 12, 16, 20, 24, 32, 48];
    let flags = levels.map(|users| format!("--users={users}"));
    let report = of_throughput(&levels, steps, &flags.each_ref().map(String::as_str));
    for (forecast, users) in report["forecasts"].as_array().unwrap().iter().zip(levels) {
        assert_near(at(forecast, "/throughput"), steps(f64::from(users)), 0.02);
    }
}

#[test]
fn a_curve_that_has_not_bent_gives_at_least() {
    let report = of_throughput(&[1, 2, 4, 8, 16], |users| 99.0 * users + 1.0, &[]);
    let capacity = &report["capacity"];
    assert_eq!(
        [
            &capacity["max_throughput"],
            &capacity["max_users"],
            &capacity["headroom"]
        ],
        [&Value::Null; 3]
    );
    assert_says(&report["summary"], "at least 16 users");
}

#[test]
fn a_test_with_think_time_is_fitted_through_the_queue() {
    let truth = |users| closed(users, 1.0, |jobs| 50.0 * jobs.min(4.0));
    let levels = [20, 60, 100, 140, 180, 220, 260];
    let full =
        levels.map(|users| format!("{users},{},{}", truth(users).0, 1000.0 * truth(users).1));
    let bare = levels.map(|users| format!("{users},{}", truth(users).0));
    for report in [
        load_test(
            "VUs,Requests/s,Latency (ms)",
            full,
            &["--users", "400", "--users", "160"],
        ),
        load_test(
            "users,tps",
            bare,
            &["--users", "400", "--users", "160", "--think-time", "1s"],
        ),
    ] {
        assert_near(at(&report, "/classes/all/think_time"), 1.0, 0.01);
        assert_near(at(&report, "/forecasts/0/throughput"), truth(400).0, 0.04);
        assert_near(at(&report, "/forecasts/1/response_time"), truth(160).1, 0.1);
    }
}

#[test]
fn three_levels_are_too_few() {
    let report = of_throughput(&[1, 2, 4], usl, &[]);
    assert_eq!(report["status"], "failed");
    assert_says(&report["reason"], "3 levels");
}

/// Production averages of a station whose rate follows Amdahl's law.
fn amdahl_day() -> (Scene, impl Fn(u32) -> (f64, f64)) {
    let truth = |users| closed(users, 1.0, |jobs| 50.0 * jobs / (1.0 + 0.15 * (jobs - 1.0)));
    let mut noise = Noise::new(4);
    let scene = Scene::new(["x", "r", "users", "jobs"], DAY, 300.0, |elapsed| {
        let users = daily(elapsed, 20.0, 240.0).round();
        let (rate, time) = truth(users as u32);
        [
            noise.on(rate, 0.01),
            noise.on(time, 0.03),
            users,
            noise.on(rate * time, 0.03),
        ]
    });
    (scene.with("/classes/0/users", json!("users")), truth)
}

#[test]
fn averages_give_the_curve_without_counting_the_queue_twice() {
    for stations in [json!([]), json!([{"name": "db", "in_flight": "jobs"}])] {
        let (scene, truth) = amdahl_day();
        let report = scene
            .with("/stations", stations)
            .forecast(&["--users", "200", "--users", "350"]);
        assert_ok(&report);
        assert_near(
            at(&report, "/forecasts/0/response_time"),
            truth(200).1,
            0.04,
        );
        assert_near(at(&report, "/forecasts/1/throughput"), truth(350).0, 0.06);
    }
}

#[test]
fn a_pool_that_nobody_watches_is_named_and_modelled() {
    for seed in 0..5 {
        let mut noise = Noise::new(seed);
        // Beside the watched 4 × 10 ms lies one hidden server of 5 ms, which fills at 200 a second.
        let truth = |rate: f64| open_response_time(0.01, 4, 0.01 * rate) + 1.0 / (200.0 - rate);
        let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
            let rate = daily(elapsed, 20.0, 150.0);
            [
                noise.on(rate, 0.01),
                noise.on(truth(rate), 0.04),
                noise.on(0.01 * rate, 0.03),
            ]
        });
        let report = scene.forecast(&["--rate", "170"]);
        assert_says(&report["warnings"], "a bottleneck is not being watched");
        assert_eq!(report["capacity"]["bottleneck"], "unwatched");
        assert_near(at(&report, "/capacity/max_throughput"), 200.0, 0.12);
        assert_near(at(&report, "/forecasts/0/response_time"), truth(170.0), 0.2);
    }
}

#[test]
fn replicas_with_their_own_queues_are_not_taken_for_a_hidden_bottleneck() {
    // Random balancing makes each of the servers an M/M/1 queue.
    let truth = |rate: f64, servers: f64| 0.005 + 0.01 / (1.0 - 0.01 * rate / servers);
    for seed in 0..5 {
        let mut noise = Noise::new(seed);
        let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
            let rate = daily(elapsed, 30.0, 240.0);
            [
                noise.on(rate, 0.01),
                noise.on(truth(rate, 4.0), 0.04),
                noise.on(0.01 * rate, 0.03),
            ]
        });
        let report = scene
            .with("/objective", json!({"response_time": "30ms"}))
            .forecast(&["--rate", "320"]);
        assert_ok(&report);
        assert_says(&report["warnings"], "separate queues");
        assert_eq!(report["capacity"]["bottleneck"], "db");
        assert_near(
            at(&report, "/forecasts/0/response_time"),
            truth(320.0, 4.0),
            0.07,
        );
        assert!(truth(320.0, 5.0) > 0.03 && truth(320.0, 6.0) < 0.03);
        assert_eq!(
            report["forecasts"][0]["stations"]["db"]["recommended_servers"],
            6
        );
    }
}

#[test]
fn noise_in_the_users_is_no_ceiling() {
    for seed in 0..6 {
        let mut noise = Noise::new(seed);
        let scene = Scene::new(["x", "users"], DAY, 300.0, |elapsed| {
            let rate = daily(elapsed, 20.0, 100.0);
            [noise.on(rate, 0.02), noise.on(5.02 * rate, 0.02)]
        });
        let class = json!({"name": "web", "throughput": "x", "users": "users", "think_time": 5});
        let report = scene
            .with("/classes", json!([class]))
            .with("/stations", json!([]))
            .forecast(&[]);
        assert_eq!(report["capacity"]["max_throughput"], Value::Null);
        assert!(
            at(&report, "/capacity/max_users_low") >= at(&report, "/classes/web/users").floor()
        );
    }
}

#[test]
fn a_sampled_gauge_of_a_roomy_pool_gives_its_demand() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let scene = Scene::new(["x", "jobs"], DAY, 300.0, |elapsed| {
            // Of 50 ms each, and so nearly Poisson in number.
            let rate = daily(elapsed, 20.0, 250.0);
            let jobs = (0..1000).filter(|_| random.f64() < 0.05 * rate / 1000.0);
            [rate, jobs.count() as f64]
        });
        let report = scene
            .with("/classes", json!([{"name": "web", "throughput": "x"}]))
            .with(
                "/stations",
                json!([{"name": "pool", "in_flight": "jobs", "servers": 40}]),
            )
            .forecast(&[]);
        assert_near(at(&report, "/capacity/max_throughput"), 800.0, 0.12);
    }
}

#[test]
fn a_pool_that_holds_another_stations_jobs_is_pointed_out() {
    let scene = Scene::new(["x", "r", "busy", "jobs"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 40.0, 200.0);
        let time = open_response_time(0.01, 4, 0.01 * rate);
        [rate, time, 0.01 * rate, rate * time]
    });
    let stations = json!([
        {"name": "db", "busy": "busy", "servers": 4},
        {"name": "pool", "in_flight": "jobs", "servers": 100},
    ]);
    assert_says(
        &scene.with("/stations", stations).forecast(&[])["warnings"],
        "counted twice",
    );
}

#[test]
fn a_backtest_that_is_far_off_fails() {
    let file = Folder::default();
    let table = file.write(
        "test.csv",
        "users,tps\n1,100\n2,200\n4,400\n8,800\n16,800\n32,800\n",
    );
    loadcast(&["backtest", "--csv", &table])
        .exits(0)
        .says("and fails")
        .never_says("passes");
}
