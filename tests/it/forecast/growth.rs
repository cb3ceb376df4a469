//! When: the daily peaks' trend. The system's ceiling is 400 a second, and its objective 320.

use serde_json::{Value, json};

use super::scene::{DAY, HOUR, Noise, Scene, assert_says, at, daily, open_response_time};
use crate::support::assert_near;

/// The forecast from so many `days` whose peaks, by the days elapsed, are `peak`.
fn forecast(seed: u64, days: f64, peak: impl Fn(f64) -> f64) -> Value {
    let mut noise = Noise::new(seed);
    let scene = Scene::new(["x", "r", "busy"], days * DAY, HOUR, |elapsed| {
        let rate = noise.on(peak(elapsed / DAY) * daily(elapsed, 0.2, 1.0), 0.03);
        [
            rate,
            open_response_time(0.01, 4, 0.01 * rate),
            noise.on(0.01 * rate, 0.02),
        ]
    });
    let scene = scene.with("/objective", json!({"utilization": 0.8}));
    scene
        .with("/forecast", json!({"horizons": ["7d", "30d"]}))
        .forecast(&[])
}

fn days_left(report: &Value) -> [f64; 3] {
    ["_low", "", "_high"]
        .map(|end| at(report, &format!("/capacity/seconds_to_saturation{end}")) / DAY)
}

#[test]
fn steady_growth_gets_its_date_and_its_horizons() {
    for seed in 0..5 {
        // 150 + 3 a day is 234 now, and 320 in 28.7 days.
        let report = forecast(seed, 28.0, |day| 150.0 + 3.0 * day);
        let [low, best, high] = days_left(&report);
        assert_near(best, 28.7, 0.25);
        assert!((low..high).contains(&28.7));
        assert_eq!(report["forecasts"][0]["scenario"], "in=7d");
        assert_near(at(&report, "/forecasts/0/throughput"), 255.0, 0.05);
        assert_near(at(&report, "/forecasts/1/throughput"), 324.0, 0.06);
    }
}

#[test]
fn quiet_weekends_do_not_hide_growth() {
    for days in [14.0, 28.0] {
        let report = forecast(1, days, |day| {
            (234.0 + 3.0 * (day - days)) * if day % 7.0 < 5.0 { 1.0 } else { 0.5 }
        });
        let [low, best, high] = days_left(&report);
        assert!((low..high).contains(&28.7));
        // Two weeks give only seven pairs of like days, which is enough for the interval alone.
        if days > 14.0 {
            assert_near(best, 28.7, 0.25);
        }
    }
}

#[test]
fn compound_growth_is_not_taken_for_a_line() {
    // 4 % a day from 40 reaches 320 after ln 8 / 0.04 = 52 days.
    let report = forecast(2, 28.0, |day| 40.0 * (0.04 * day).exp());
    assert_near(days_left(&report)[1], 24.0, 0.25);
}

#[test]
fn flat_load_with_a_spike_gets_no_date() {
    for seed in 0..10 {
        let report = forecast(seed, 28.0, |day| {
            if (26.3..26.7).contains(&day) {
                310.0
            } else {
                180.0
            }
        });
        assert_eq!(report["capacity"]["seconds_to_saturation"], Value::Null);
        assert_near(at(&report, "/forecasts/1/throughput"), 180.0, 0.05);
    }
}

#[test]
fn under_a_week_of_history_gets_no_date_and_no_horizon() {
    let report = forecast(1, 5.0, |day| 150.0 + 10.0 * day);
    assert_eq!(
        (
            &report["capacity"]["seconds_to_saturation"],
            &report["forecasts"]
        ),
        (&Value::Null, &json!([]))
    );
    assert_says(&report["warnings"], "`in=7d` is left out");
}

#[test]
fn growth_too_brief_to_be_sure_of_lies_inside_the_interval() {
    for seed in 0..10 {
        // 180 now, and 270 in 30 days.
        let report = forecast(seed, 10.0, |day| 150.0 + 3.0 * day);
        assert!(at(&report, "/forecasts/1/throughput_high") > 260.0);
    }
}

/// So many days at `step`, which end at the peak's hour, of the rate and the cost by the days elapsed.
fn history(seed: u64, days: f64, step: f64, at: impl Fn(f64) -> (f64, f64)) -> Scene {
    let mut noise = Noise::new(seed);
    let scene = Scene::new(["x", "r", "busy"], (days + 0.5) * DAY, step, |elapsed| {
        let (rate, cost) = at(elapsed / DAY);
        let rate = noise.on(rate, 0.02);
        let time = 0.015 + open_response_time(cost, 4, cost * rate);
        [rate, noise.on(time, 0.02), noise.on(cost * rate, 0.02)]
    });
    let scene = scene.with("/objective", json!({"utilization": 0.8}));
    scene
        .with("/window", json!("24h"))
        .with("/forecast", json!({"horizons": ["30d"]}))
}

#[test]
fn a_daily_peak_of_45_minutes_is_the_busy_level() {
    for seed in 0..4 {
        let starts = 0.3 + 0.113 * seed as f64;
        let report = history(seed, 14.0, 300.0, |day| {
            let is_peak = (starts..starts + 0.75 / 24.0).contains(&day.fract());
            (
                if is_peak {
                    360.0
                } else {
                    daily(day * DAY, 60.0, 150.0)
                },
                0.01,
            )
        });
        let report = report.forecast(&[]);
        assert_near(at(&report, "/today/throughput"), 360.0, 0.03);
        assert_near(at(&report, "/capacity/headroom"), -0.125, 0.35);
        assert_eq!(report["capacity"]["first_limit"]["seconds"], 0.0);
    }
}

#[test]
fn a_launch_two_weeks_ago_is_a_step_and_gets_no_date() {
    for seed in 0..6 {
        let peak = |day: f64| if day < 14.0 { 140.0 } else { 260.0 };
        let scene = history(seed, 28.0, 900.0, |day| {
            (peak(day) * daily(day * DAY, 0.3, 1.0), 0.01)
        });
        let report = scene.forecast(&[]);
        assert_eq!(report["capacity"]["seconds_to_saturation"], Value::Null);
        assert_near(at(&report, "/forecasts/0/throughput"), 260.0, 0.06);
    }
}

#[test]
fn a_cost_that_creeps_brings_a_date_and_is_named() {
    for seed in 0..4 {
        // The peaks keep 40 % of the servers busy at first, 70 % now, and 80 % in 9.5 days.
        let cost = |day: f64| 0.008 + 0.006 * day / 28.5;
        let scene = history(seed, 28.0, 900.0, |day| {
            (daily(day * DAY, 60.0, 200.0), cost(day))
        });
        let report = scene.forecast(&[]);
        let [low, best, high] = days_left(&report);
        assert!((low..high).contains(&9.5), "{low} to {high}");
        assert_near(best, 9.5, 0.2);
        assert_eq!(report["capacity"]["saturation_cause"], "cost");
        assert_says(&report["summary"], "the rising cost brings that limit");
        assert_near(
            at(&report, "/forecasts/0/stations/db/utilization"),
            1.0,
            0.05,
        );
    }
}

#[test]
fn traffic_and_cost_bring_the_date_together() {
    // (200 + 2 t)(0.012 + 0.0001 t) is 3.2 after 16.9 days.
    let grown = |day: f64| {
        (
            (143.0 + 2.0 * day) * daily(day * DAY, 0.3, 1.0),
            0.00915 + 0.0001 * day,
        )
    };
    let report = history(1, 28.0, 900.0, grown).forecast(&[]);
    assert_near(days_left(&report)[1], 16.9, 0.2);
    assert_eq!(report["capacity"]["saturation_cause"], "both");
}
