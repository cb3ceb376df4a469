//! What production does to a history. The system is always a demand of 10 ms on four servers.

use serde_json::{Value, json};

use super::scene::{
    DAY, HOUR, Noise, Scene, assert_ok, assert_says, at, daily, open_response_time,
};
use crate::support::assert_near;

const DEMAND: &str = "/stations/db/demand/web";
const SEEDS: std::ops::Range<u64> = 0..5;

/// A noisy reading of the system at `rate`.
fn reading(noise: &mut Noise, rate: f64, demand: f64, background: f64) -> [f64; 3] {
    let busy = demand * rate + background;
    let response_time = if rate > 0.0 {
        open_response_time(demand, 4, busy)
    } else {
        f64::NAN
    };
    [
        noise.on(rate, 0.02),
        noise.on(response_time, 0.05),
        noise.on(busy, 0.04),
    ]
}

fn day(seed: u64, mut system: impl FnMut(f64) -> (f64, f64, f64)) -> Scene {
    let mut noise = Noise::new(seed);
    Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
        let (rate, demand, background) = system(elapsed);
        reading(&mut noise, rate, demand, background)
    })
}

fn width(report: &Value) -> f64 {
    at(report, "/capacity/max_throughput_high") / at(report, "/capacity/max_throughput_low")
}

#[test]
fn an_ordinary_day_raises_no_warning() {
    for seed in 0..20 {
        let report = day(seed, |elapsed| (daily(elapsed, 40.0, 220.0), 0.01, 0.0)).forecast(&[]);
        assert_ok(&report);
        assert_eq!(report["warnings"], json!([]));
        assert_near(at(&report, "/capacity/max_throughput"), 400.0, 0.025);
    }
}

/// Such a delay fits about as well as none, so both explanations have weight.
#[test]
fn a_tiny_delay_leaves_no_doubt_about_a_response_time_that_was_measured() {
    for seed in 0..40 {
        let delay = 0.00002 * seed as f64;
        let mut noise = Noise::new(seed);
        let scene = Scene::new(["x", "r", "busy"], 3.0 * HOUR, 300.0, |elapsed| {
            let [rate, time, busy] =
                reading(&mut noise, daily(8.0 * elapsed, 40.0, 220.0), 0.01, 0.0);
            [rate, time + delay, busy]
        });
        let report = scene.forecast(&["--rate", "100"]);
        let truth = delay + open_response_time(0.01, 4, 1.0);
        for end in ["low", "high"] {
            let time = at(&report, &format!("/forecasts/0/response_time_{end}"));
            assert_near(time, truth, 0.15);
        }
    }
}

#[test]
fn halved_replicas_keep_the_demand_and_halve_the_capacity() {
    for seed in SEEDS {
        let mut noise = Noise::new(seed);
        let scene = Scene::new(["x", "r", "busy", "replicas"], DAY, 300.0, |elapsed| {
            let (rate, servers) = (
                daily(elapsed, 30.0, 140.0),
                if elapsed < 0.6 * DAY { 4 } else { 2 },
            );
            let response_time = open_response_time(0.01, servers, 0.01 * rate);
            [
                noise.on(rate, 0.02),
                noise.on(response_time, 0.05),
                noise.on(0.01 * rate, 0.04),
                f64::from(servers),
            ]
        });
        let report = scene
            .with("/stations/0/servers", json!("replicas"))
            .forecast(&[]);
        assert_ok(&report);
        assert_near(at(&report, DEMAND), 0.01, 0.03);
        assert_near(at(&report, "/capacity/max_throughput"), 200.0, 0.03);
    }
}

#[test]
fn a_release_an_hour_ago_gives_the_new_demand_and_its_time() {
    for seed in SEEDS {
        let demand = |elapsed| if elapsed < 23.0 * HOUR { 0.01 } else { 0.015 };
        let report = day(seed, |elapsed| {
            (daily(elapsed, 50.0, 200.0), demand(elapsed), 0.0)
        })
        .forecast(&[]);
        assert_ok(&report);
        assert_near(at(&report, DEMAND), 0.015, 0.07);
        assert_says(&report["warnings"], "2026-01-05T23:00:00Z");
    }
}

#[test]
fn a_small_release_at_noon_is_found_too() {
    for seed in SEEDS {
        let demand = |elapsed| if elapsed < 13.0 * HOUR { 0.01 } else { 0.008 };
        let report = day(seed, |elapsed| {
            (daily(elapsed, 50.0, 200.0), demand(elapsed), 0.2)
        })
        .forecast(&[]);
        assert_near(at(&report, DEMAND), 0.008, 0.05);
        assert_says(&report["warnings"], "release");
    }
}

#[test]
fn idle_nights_show_the_background() {
    for seed in SEEDS {
        let report = day(seed, |elapsed| {
            (daily(elapsed, -120.0, 220.0).max(0.0), 0.01, 0.3)
        })
        .forecast(&[]);
        assert_ok(&report);
        assert_near(at(&report, DEMAND), 0.01, 0.05);
        assert_near(at(&report, "/capacity/max_throughput"), 370.0, 0.04);
    }
}

#[test]
fn a_backup_job_is_no_demand_whenever_it_runs() {
    for start in [2.0, 11.75, 17.0, 23.5] {
        let job = |elapsed| {
            if (start * HOUR..(start + 0.5) * HOUR).contains(&elapsed) {
                1.5
            } else {
                0.0
            }
        };
        let report = day(1, |elapsed| {
            (daily(elapsed, 40.0, 200.0), 0.01, job(elapsed))
        })
        .forecast(&[]);
        assert_ok(&report);
        assert_near(at(&report, DEMAND), 0.01, 0.05);
    }
}

#[test]
fn constant_load_gives_an_answer_that_could_not_be_tested() {
    for seed in SEEDS {
        let report = day(seed, |_| (150.0, 0.01, 0.0)).forecast(&[]);
        assert_eq!(report["status"], "degraded");
        assert_says(&report["reason"], "the load varies too little");
        assert_near(at(&report, DEMAND), 0.01, 0.05);
        assert_says(&report["warnings"], "constant");
        let widths = [&report, &Scene::ordinary_day(seed).forecast(&[])].map(width);
        assert!(widths[0].ln() > 1.5 * widths[1].ln(), "{widths:?}");
    }
}

/// Browsing needs 5 ms and a report 30 ms. At one report in five that is 10 ms.
fn two_classes(report_share: impl Fn(f64) -> f64) -> Scene {
    let mut noise = Noise::new(7);
    let scene = Scene::new(["x1", "r1", "x2", "r2", "busy"], DAY, 300.0, |elapsed| {
        let total = daily(elapsed, 40.0, 200.0);
        let (browse, report) = (
            total * (1.0 - report_share(elapsed)),
            total * report_share(elapsed),
        );
        let busy = 0.005 * browse + 0.03 * report;
        let [first, second] =
            [0.005, 0.03].map(|demand| noise.on(open_response_time(demand, 4, busy), 0.05));
        [
            noise.on(browse, 0.01),
            first,
            noise.on(report, 0.01),
            second,
            noise.on(busy, 0.03),
        ]
    });
    let classes = json!([
        {"name": "browse", "throughput": "x1", "response_time": "r1"},
        {"name": "report", "throughput": "x2", "response_time": "r2"},
    ]);
    scene.with("/classes", classes)
}

#[test]
fn a_fixed_mix_is_split_by_response_times_with_a_warning() {
    let fixed = two_classes(|_| 0.2).forecast(&[]);
    let varied = two_classes(|elapsed| 0.2 + 0.1 * (elapsed / HOUR * 2.0).sin()).forecast(&[]);
    for report in [&fixed, &varied] {
        assert_ok(report);
        assert_near(at(report, "/stations/db/demand/browse"), 0.005, 0.05);
        assert_near(at(report, "/stations/db/demand/report"), 0.03, 0.05);
    }
    assert_says(&fixed["warnings"], "mix never varies");
    assert_eq!(varied["warnings"], json!([]));
}

#[test]
fn three_samples_are_no_forecast() {
    let scene = Scene::new(["x", "r", "busy"], 900.0, 300.0, |elapsed| {
        [100.0 + elapsed / 10.0, 0.01, 1.0 + elapsed / 1000.0]
    });
    let report = scene.run("forecast", &["--output", "json"]).exits(1).json()["systems"][0].take();
    assert_eq!(
        (&report["status"], &report["capacity"]),
        (&json!("failed"), &Value::Null)
    );
    assert_says(&report["reason"], "station `db` has too few samples");
}

#[test]
fn busy_time_counted_twice_is_not_ok() {
    let mut noise = Noise::new(3);
    let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
        let [rate, response_time, busy] =
            reading(&mut noise, daily(elapsed, 100.0, 280.0), 0.01, 0.0);
        [rate, response_time, 2.0 * busy]
    });
    let report = scene.forecast(&[]);
    assert_eq!(report["status"], "degraded");
    assert_says(&report["reason"], "station `db`");
    assert_says(&report["reason"], "counted twice");
}

#[test]
fn a_signal_that_fell_silent_is_stale_not_zero() {
    let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 40.0, 200.0);
        [
            rate,
            open_response_time(0.01, 4, 0.01 * rate),
            if elapsed < 20.0 * HOUR {
                0.01 * rate
            } else {
                f64::NAN
            },
        ]
    });
    let report = scene.forecast(&[]);
    assert_eq!(report["status"], "degraded");
    assert_says(&report["reason"], "stale");
    assert_near(at(&report, DEMAND), 0.01, 0.01);
}

#[test]
fn the_busy_time_of_another_service_is_not_ok() {
    for seed in SEEDS {
        let mut noise = Noise::new(seed);
        let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
            [
                daily(elapsed, 40.0, 200.0),
                noise.on(0.02, 0.05),
                noise.on(1.5, 0.1),
            ]
        });
        let report = scene.forecast(&[]);
        assert_ne!(report["status"], "ok");
        assert_says(&report["reason"], "same service");
    }
}

#[test]
fn a_demand_that_grows_with_load_fails_the_backtest() {
    let scene = day(2, |elapsed| {
        let rate = daily(elapsed, 40.0, 200.0);
        (rate, 0.01 * (1.0 + ((rate - 140.0) / 80.0).max(0.0)), 0.0)
    });
    let report = scene.forecast(&[]);
    assert_eq!(report["status"], "degraded");
    assert_says(&report["reason"], "backtest");
    scene.run("backtest", &[]).exits(0).says("fails");
}

#[test]
fn a_host_that_other_work_has_filled_is_not_ok() {
    let scene = Scene::new(["x", "r", "busy", "host"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 40.0, 200.0);
        [rate, 0.02, 0.01 * rate, 1.9 + 0.0001 * rate]
    });
    let stations = json!([{"name": "db", "busy": "busy", "servers": 4}, {"name": "host", "busy": "host", "servers": 2}]);
    let report = scene.with("/stations", stations).forecast(&[]);
    assert_eq!(report["status"], "degraded");
    assert_says(
        &report["reason"],
        "station `host` is 95 % busy whatever the throughput",
    );
}

#[test]
fn response_times_in_milliseconds_get_a_warning() {
    let scene = Scene::new(["x", "r", "busy"], DAY, 300.0, |elapsed| {
        let rate = daily(elapsed, 20.0, 80.0);
        [
            rate,
            1e3 * open_response_time(0.01, 4, 0.01 * rate),
            0.01 * rate,
        ]
    });
    assert_says(&scene.forecast(&[])["warnings"], "is in seconds");
}

#[test]
fn a_request_a_minute_does_not_fail_the_backtest_on_noise() {
    for seed in 0..10 {
        let mut random = fastrand::Rng::with_seed(seed);
        // Users who think for five minutes, before a service of two seconds.
        let scene = Scene::new(["x", "r", "busy", "users"], DAY, 300.0, |elapsed| {
            let users = daily(elapsed, 2.0, 9.0).round();
            let requests = (0..users as u32 * 300)
                .filter(|_| random.f64() < 1.0 / 302.0)
                .count();
            let work: f64 = (0..requests)
                .map(|_| -2.0 * (1.0 - random.f64()).ln())
                .sum();
            [
                requests as f64 / 300.0,
                work / requests as f64,
                work / 300.0,
                users,
            ]
        });
        let report = scene.with("/classes/0/users", json!("users")).forecast(&[]);
        assert_ok(&report);
        assert_near(at(&report, DEMAND), 2.0, 0.2);
    }
}
