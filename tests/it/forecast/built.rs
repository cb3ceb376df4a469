//! Systems as they are built: replicas, quotas, pools, and simulated ones with several such traits.

use serde_json::{Value, json};

use super::scene::{DAY, Noise, Scene, assert_ok, assert_says, at, daily, open_response_time};
use crate::support::{FAMILIES, World, assert_near};

/// Four replicas of one core behind a random balancer, the first of which gets `skew` times its
/// share. A request costs 10 ms, and each replica idles at 0.05 cores.
fn replica_time(rate: f64, replicas: f64, skew: f64) -> f64 {
    let time = |share: f64| share * open_response_time(0.01, 1, 0.05 + 0.01 * rate * share);
    let hot = skew / replicas;
    time(hot) + (replicas - 1.0) * time((1.0 - hot) / (replicas - 1.0))
}

fn replicas(skew: f64) -> Scene {
    let mut noise = Noise::new(1);
    let scene = Scene::new(
        ["x", "r", "busy", "busiest", "most"],
        DAY,
        300.0,
        |elapsed| {
            let rate = daily(elapsed, 20.0, 200.0 / skew);
            let busy = noise.on(0.2 + 0.01 * rate, 0.02);
            let busiest = 0.05 + (busy - 0.2) * skew / 4.0;
            [
                rate,
                noise.on(replica_time(rate, 4.0, skew), 0.02),
                busy,
                busiest,
                10.0,
            ]
        },
    );
    let station =
        json!({"name": "db", "busy": "busy", "servers": 4, "replicas": 4, "busiest": "busiest"});
    scene
        .with("/stations", json!([station]))
        .with("/objective", json!({"utilization": 0.8}))
}

#[test]
fn replicas_have_a_queue_each_and_idle_work_each() {
    let report = replicas(1.0).forecast(&["--rate", "300", "--rate", "1000"]);
    assert_ok(&report);
    assert_eq!(report["stations"]["db"]["replicas"], 4);
    assert_near(
        at(&report, "/forecasts/0/response_time"),
        replica_time(300.0, 4.0, 1.0),
        0.12,
    );
    // Ten cores of work, on replicas that have 0.75 each to give.
    assert_eq!(
        report["forecasts"][1]["stations"]["db"]["recommended_replicas"],
        14
    );
    assert_eq!(
        report["forecasts"][1]["stations"]["db"]["recommended_servers"],
        14
    );

    let doubled = replicas(1.0).forecast(&["--set", "db.replicas=8"]);
    assert_eq!(doubled["stations"]["db"]["servers"], 8);
    assert_near(at(&doubled, "/capacity/max_throughput"), 760.0, 0.03);
}

#[test]
fn a_hot_replica_fills_first() {
    let report = replicas(1.6).forecast(&[]);
    assert_near(at(&report, "/capacity/max_throughput"), 380.0 / 1.6, 0.04);
    assert_says(&report["warnings"], "times its share");
}

#[test]
fn spare_replicas_come_off_the_capacity_and_on_top_of_the_sizing() {
    let report = replicas(1.0)
        .with("/objective/spare_replicas", json!(1))
        .forecast(&["--rate", "250"]);
    assert_near(at(&report, "/capacity/safe_throughput"), 225.0, 0.04);
    assert_eq!(report["forecasts"][0]["meets_objective"], false);
    assert_eq!(
        report["forecasts"][0]["stations"]["db"]["recommended_replicas"],
        5
    );

    let none_left = replicas(1.0)
        .with("/objective/spare_replicas", json!(4))
        .forecast(&[]);
    assert_eq!(at(&none_left, "/capacity/safe_throughput"), 0.0);
    assert_says(&none_left["warnings"], "no replica left");
}

#[test]
fn the_most_servers_may_be_a_query() {
    let report = replicas(1.0)
        .with("/stations/0/max_servers", json!("most"))
        .forecast(&[]);
    assert_eq!(report["stations"]["db"]["replicas"], 10);
    assert_near(at(&report, "/capacity/max_throughput"), 950.0, 0.03);
}

#[test]
fn a_station_without_replicas_has_none_to_recommend_or_set() {
    let scene = Scene::ordinary_day(1);
    let report = scene.forecast(&[]);
    assert_eq!(report["stations"]["db"]["replicas"], Value::Null);
    assert_eq!(
        report["forecasts"][0]["stations"]["db"]["recommended_replicas"],
        Value::Null
    );
    scene
        .run("forecast", &["--set", "db.replicas=3"])
        .exits(2)
        .says("has no `replicas`");
}

#[test]
fn a_quota_is_not_a_slow_core() {
    // Half a millisecond of a 0.14-core quota; no response time is watched.
    let scene = Scene::new(["x", "busy"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 20.0, 100.0);
        [rate, 0.0005 * rate]
    });
    let report = scene
        .with("/classes", json!([{"name": "web", "throughput": "x"}]))
        .with(
            "/stations",
            json!([{"name": "db", "busy": "busy", "servers": 0.14, "quota_period": "100ms"}]),
        )
        .forecast(&["--rate", "140"]);
    assert_near(at(&report, "/capacity/max_throughput"), 280.0, 0.02);
    assert_near(at(&report, "/forecasts/0/response_time"), 0.0005, 0.05);
}

/// The exact ceiling, response time and busy slots of a pool around a wait and one server.
fn pooled(slots: usize, wait: f64, demand: f64, rate: f64) -> (f64, f64, f64) {
    // Mean value analysis gives the throughput with each number of slots taken.
    let (mut queue, mut rates) = (0.0, Vec::new());
    for jobs in 1..=slots {
        let time = demand * (1.0 + queue);
        rates.push(jobs as f64 / (wait + time));
        queue = rates[jobs - 1] * time;
    }
    let (mut weight, mut sums) = (1.0, [1.0, 0.0, 0.0]);
    for jobs in 1..3000 {
        weight *= rate / rates[jobs.min(slots) - 1];
        sums = [
            sums[0] + weight,
            sums[1] + weight * jobs as f64,
            sums[2] + weight * jobs.min(slots) as f64,
        ];
    }
    (
        rates[slots - 1],
        sums[1] / sums[0] / rate,
        sums[2] / sums[0],
    )
}

#[test]
fn a_pool_is_held_while_its_requests_wait_inside() {
    for (slots, wait) in [(6, 0.021), (8, 0.1), (20, 0.01)] {
        let truth = |rate: f64| pooled(slots, wait, 0.006, rate);
        let ceiling = truth(1.0).0;
        let scene = Scene::new(["x", "r", "busy", "slots"], DAY, 300.0, |elapsed| {
            let rate = ceiling * daily(elapsed, 0.1, 0.5);
            [rate, truth(rate).1, 0.006 * rate, truth(rate).2]
        });
        let stations = json!([
            {"name": "pool", "busy": "slots", "servers": slots, "holds": ["db"]},
            {"name": "db", "busy": "busy"},
        ]);
        let report = scene
            .with("/stations", stations)
            .forecast(&["--rate", &(0.8 * ceiling).to_string()]);
        assert_ok(&report);
        assert_near(at(&report, "/capacity/max_throughput"), ceiling, 0.03);
        assert_near(
            at(&report, "/forecasts/0/response_time"),
            truth(0.8 * ceiling).1,
            0.08,
        );
    }
}

#[test]
fn the_interval_holds_on_most_simulated_systems_and_is_the_same_on_every_run() {
    let mut held = 0;
    for family in FAMILIES {
        let world = World::new(family, 7);
        let scene = Scene::of_file(&world.history, world.system);
        let report = scene.forecast(&[]);
        let [low, high] =
            ["low", "high"].map(|end| at(&report, &format!("/capacity/safe_throughput_{end}")));
        held += usize::from((low..=high).contains(&at(&world.truth, "/safe_throughput")));
        assert!(high < 3.0 * low, "{family}: {low} to {high}");
        assert_eq!(scene.forecast(&[]), report);
    }
    // At nine in ten, fewer than nine of twelve would happen once in forty.
    assert!(held >= 9, "{held}");
}

#[test]
fn the_interval_widens_with_the_distance_and_says_what_would_narrow_it() {
    let up_to = |peak: f64, timed: bool| {
        let mut noise = Noise::new(2);
        let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
            let rate = peak * daily(elapsed, 0.2, 1.0);
            [
                rate,
                noise.on(0.005 + open_response_time(0.01, 4, 0.01 * rate), 0.03),
                noise.on(0.01 * rate, 0.03),
            ]
        });
        let scene = scene.with(
            "/classes/0/response_time",
            if timed { json!("r") } else { Value::Null },
        );
        scene.forecast(&[])
    };
    let width = |report: &Value| {
        at(report, "/capacity/max_throughput_high") / at(report, "/capacity/max_throughput_low")
    };
    let [far, near, untimed] = [up_to(40.0, true), up_to(300.0, true), up_to(100.0, false)];
    assert!(width(&far) > 1.1 * width(&near));
    assert_says(&far["to_narrow"], "heavier load");
    assert_says(&untimed["to_narrow"], "`response_time`");
}
