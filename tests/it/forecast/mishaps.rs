//! Histories that invite a wrong story. Unless a test says otherwise, there are four servers and a
//! request costs 10 ms, so the ceiling is 400 a second.

use serde_json::{Value, json};

use super::scene::{
    DAY, HOUR, Noise, Scene, assert_ok, assert_says, at, daily, open_response_time,
};
use crate::support::assert_near;

const SEEDS: std::ops::Range<u64> = 0..6;
const DELAY: f64 = 0.014;

/// A scene whose `system` gives the true rate, response time and busy servers, and one more column.
fn scene(seed: u64, length: f64, step: f64, mut system: impl FnMut(f64) -> [f64; 4]) -> Scene {
    let mut noise = Noise::new(seed);
    Scene::new(["x", "r", "busy", "more"], length, step, |elapsed| {
        let [rate, time, busy, more] = system(elapsed);
        [
            noise.on(rate, 0.01),
            noise.on(time, 0.02),
            noise.on(busy, 0.03),
            noise.on(more, 0.02),
        ]
    })
}

fn plain(rate: f64, demand: f64, background: f64) -> [f64; 4] {
    let busy = rate * demand + background;
    [rate, DELAY + open_response_time(demand, 4, busy), busy, 0.0]
}

#[track_caller]
fn assert_ceiling(report: &Value, truth: f64, tolerance: f64) {
    assert_ok(report);
    assert_near(at(report, "/capacity/max_throughput"), truth, tolerance);
    let [low, high] =
        ["low", "high"].map(|end| at(report, &format!("/capacity/max_throughput_{end}")));
    assert!(
        (0.98 * low..1.02 * high).contains(&truth),
        "{low} to {high}"
    );
}

#[track_caller]
fn assert_no_release(report: &Value) {
    assert!(
        !report["warnings"].to_string().contains("release"),
        "{}",
        report["warnings"]
    );
}

#[test]
fn a_storm_of_cheap_failures_is_no_release() {
    for seed in SEEDS {
        let storm = |elapsed: f64| {
            let rate = daily(elapsed + DAY / 2.0, 50.0, 200.0);
            let failed = if elapsed < 22.0 * HOUR {
                0.0
            } else {
                0.8 * rate
            };
            let [good, time, busy, _] = plain(rate - failed, 0.01, 0.001 * failed);
            [rate, (good * time + 0.001 * failed) / rate, busy, failed]
        };
        let report = scene(seed, DAY, 300.0, storm)
            .with("/classes/0/errors", json!("more"))
            .forecast(&[]);
        assert_ceiling(&report, 400.0, 0.04);
        assert_no_release(&report);
        assert_says(&report["warnings"], "incident");
    }
}

#[test]
fn a_doubled_load_over_a_background_is_no_release() {
    for seed in SEEDS {
        let rate = |elapsed: f64| if elapsed < HOUR { 58.0 } else { 116.0 };
        let report = scene(seed, 1.5 * HOUR, 60.0, |elapsed| {
            plain(rate(elapsed), 0.005, 0.6)
        })
        .forecast(&[]);
        assert_ceiling(&report, 680.0, 0.06);
        assert_no_release(&report);
    }
}

#[test]
fn a_load_that_jumps_at_every_step_is_not_noise() {
    for seed in SEEDS {
        let rate = |elapsed: f64| if elapsed % 600.0 == 0.0 { 40.0 } else { 110.0 };
        let report =
            scene(seed, DAY, 300.0, |elapsed| plain(rate(elapsed), 0.004, 0.5)).forecast(&[]);
        assert_ceiling(&report, 875.0, 0.06);
    }
}

#[test]
fn noise_in_the_throughput_invents_no_background() {
    for seed in SEEDS {
        let mut noise = Noise::new(100 + seed);
        let misread = |elapsed: f64| {
            let [rate, time, busy, _] = plain(daily(elapsed, 100.0, 140.0), 0.01, 0.0);
            [noise.on(rate, 0.1), time, busy, 0.0]
        };
        assert_ceiling(&scene(seed, DAY, 300.0, misread).forecast(&[]), 400.0, 0.07);
    }
}

#[test]
fn health_checks_cost_nothing() {
    for seed in SEEDS {
        let probed = |elapsed: f64| {
            let [rate, time, busy, _] = plain(daily(elapsed, 10.0, 60.0), 0.04, 0.0);
            [rate + 30.0, rate * time / (rate + 30.0), busy, 0.0]
        };
        let report = scene(seed, DAY, 300.0, probed).forecast(&[]);
        assert_ceiling(&report, 130.0, 0.04);
        assert_says(&report["warnings"], "health checks");
    }
}

#[test]
fn a_hidden_queue_sets_the_ceiling_with_or_without_an_scv() {
    for seed in SEEDS {
        for (ceiling, scv) in [(280.0, Value::Null), (200.0, json!(1.01))] {
            let hidden = |elapsed: f64| {
                let [rate, time, busy, _] = plain(daily(elapsed, 30.0, 0.72 * ceiling), 0.01, 0.0);
                [rate, time + 1.0 / (ceiling - rate), busy, 0.0]
            };
            let report = scene(seed, DAY, 300.0, hidden)
                .with("/stations/0/scv", scv)
                .forecast(&[]);
            assert_ceiling(&report, ceiling, 0.12);
            assert_eq!(report["capacity"]["bottleneck"], "unwatched");
        }
    }
}

#[test]
fn a_lock_and_a_release_are_both_found() {
    for seed in SEEDS {
        // Half of the work is under a lock, on sixteen cores.
        let locked = |elapsed: f64| {
            let rate = daily(elapsed + DAY / 2.0, 20.0, 120.0);
            let half = if elapsed < 16.0 * HOUR { 0.005 } else { 0.006 };
            let time = half + open_response_time(half, 1, rate * half);
            [rate, time, 2.0 * half * rate, rate * time]
        };
        let station = json!([{"name": "db", "busy": "busy", "servers": 16, "in_flight": "more"}]);
        let report = scene(seed, DAY, 300.0, locked)
            .with("/stations", station)
            .forecast(&[]);
        assert_ceiling(&report, 1.0 / 0.006, 0.06);
        assert_says(&report["warnings"], "under a lock");
        assert_says(&report["warnings"], "release");
        assert_eq!(report["stations"]["db"]["load_dependent"], true);
    }
}

#[test]
fn a_second_hyperthread_is_not_a_second_core() {
    // The birth-death chain of eight cores whose second threads add a quarter.
    let jobs = |rate: f64| {
        let speed = |jobs: f64| 100.0 * (jobs.min(8.0) + 0.25 * (jobs - 8.0).clamp(0.0, 8.0));
        let (mut weight, mut sums) = (1.0, [1.0, 0.0, 0.0]);
        for jobs in (1..400).map(f64::from) {
            weight *= rate / speed(jobs);
            sums = [
                sums[0] + weight,
                sums[1] + weight * jobs,
                sums[2] + weight * jobs.min(16.0),
            ];
        }
        (sums[1] / sums[0], sums[2] / sums[0])
    };
    for seed in SEEDS {
        let threaded = |elapsed: f64| {
            let rate = daily(elapsed, 150.0, 750.0);
            let (present, busy) = jobs(rate);
            [rate, DELAY + present / rate, busy, 0.0]
        };
        let station = json!([{"name": "db", "busy": "busy", "servers": 16, "threads_per_core": 2}]);
        let report = scene(seed, DAY, 300.0, threaded)
            .with("/stations", station)
            .forecast(&[]);
        assert_ceiling(&report, 1000.0, 0.07);
    }
}

#[test]
fn a_steady_service_is_not_made_to_queue_as_an_exponential_one() {
    let time = |rate: f64| 0.01 + 0.15 * 0.01 * rate / (100.0 - rate);
    for seed in SEEDS {
        let steady = |elapsed: f64| {
            let rate = daily(elapsed, 10.0, 50.0);
            [rate, time(rate), 0.01 * rate, 0.0]
        };
        let report = scene(seed, DAY, 300.0, steady)
            .with("/stations/0/servers", json!(1))
            .forecast(&["--rate", "85"]);
        assert_ok(&report);
        assert_near(at(&report, "/forecasts/0/response_time"), time(85.0), 0.2);
    }
}

#[test]
fn a_release_that_was_rolled_back_leaves_the_old_demand() {
    for seed in SEEDS {
        let demand = |elapsed: f64| {
            if (9.0 * HOUR..15.0 * HOUR).contains(&elapsed) {
                0.014
            } else {
                0.01
            }
        };
        let report = scene(seed, DAY, 300.0, |elapsed| {
            plain(daily(elapsed, 50.0, 180.0), demand(elapsed), 0.0)
        })
        .forecast(&[]);
        assert_near(at(&report, "/capacity/max_throughput"), 400.0, 0.06);
    }
}

#[test]
fn a_gap_in_the_response_times_is_not_an_instant_answer() {
    // Users who hardly think: with no response time there would seem to be almost none of them.
    let gappy = |elapsed: f64| {
        let [rate, time, busy, _] = plain(daily(elapsed, 50.0, 200.0), 0.01, 0.0);
        [
            rate,
            if elapsed % 900.0 == 0.0 {
                time
            } else {
                f64::NAN
            },
            busy,
            0.0,
        ]
    };
    let report = scene(1, DAY, 300.0, gappy)
        .with("/classes/0/think_time", json!("1ms"))
        .forecast(&[]);
    for level in report["measured"].as_array().unwrap() {
        assert_near(at(level, "/users"), at(level, "/throughput") * 0.0255, 0.1);
    }
}

#[test]
fn a_steep_rise_in_response_time_is_a_queue_and_not_noise() {
    for seed in SEEDS {
        // Each request also visits one of two replicas, which are full at 43 a second between them.
        let report = scene(seed, DAY, 300.0, |elapsed| {
            let [rate, time, busy, _] = plain(daily(elapsed, 8.0, 40.0), 0.01, 0.0);
            [rate, time + 2.0 / (43.0 - rate), busy, 0.0]
        })
        .forecast(&[]);
        assert_eq!(report["capacity"]["bottleneck"], "unwatched");
        assert_near(at(&report, "/capacity/max_throughput"), 43.0, 0.05);
    }
}

#[test]
fn a_window_without_the_busy_level_still_gives_its_response_time() {
    let report = scene(1, 8.0 * DAY, 300.0, |elapsed| {
        plain(daily(elapsed, 50.0, 320.0), 0.01, 0.0)
    })
    .with("/window", json!("8h"))
    .forecast(&[]);
    assert_near(at(&report, "/today/throughput"), 320.0, 0.03);
    let time = DELAY + open_response_time(0.01, 4, 3.2);
    assert_near(at(&report, "/today/response_time"), time, 0.15);
}

#[test]
fn of_very_many_stations_and_classes_the_leading_ones_are_fitted() {
    let day = || {
        scene(1, DAY, 300.0, |elapsed| {
            let [rate, time, busy, _] = plain(daily(elapsed, 50.0, 200.0), 0.01, 0.0);
            [rate, time, busy, rate / 40.0]
        })
    };
    let class =
        |rank| json!({"name": format!("c{rank}"), "throughput": "more", "response_time": "r"});
    let report = day()
        .with("/classes", (0..40).map(class).collect())
        .forecast(&[]);
    assert_says(&report["warnings"], "only the 24 of its 40 classes");
    assert_near(at(&report, "/capacity/max_throughput"), 400.0, 0.05);
    for rank in 0..40 {
        let time = at(
            &report,
            &format!("/forecasts/0/classes/c{rank}/response_time"),
        );
        assert_near(time, DELAY + open_response_time(0.01, 4, 2.5), 0.1);
    }

    let station = |rank| json!({"name": format!("s{rank}"), "busy": "busy", "servers": 43 - rank});
    let report = day()
        .with("/classes", json!([{"name": "web", "throughput": "x"}]))
        .with("/stations", (0..40).map(station).collect())
        .forecast(&[]);
    assert_says(
        &report["warnings"],
        "only the 24 busiest of its 40 stations",
    );
    assert_eq!(report["capacity"]["bottleneck"], "s39");
    assert_near(at(&report, "/capacity/max_throughput"), 400.0, 0.05);
    assert_near(at(&report, "/stations/s0/demand/web"), 0.01, 0.05);
}

#[test]
fn more_stations_than_the_solvers_take_are_refused_as_that() {
    let station = |rank| json!({"name": format!("s{rank}"), "busy": "busy", "servers": 4});
    Scene::ordinary_day(1)
        .with("/stations", (0..1001).map(station).collect())
        .run("forecast", &[])
        .exits(1)
        .says("more than the 1,000 stations");
}
