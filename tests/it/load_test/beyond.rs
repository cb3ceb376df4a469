//! Forecasts past the last level.

use serde_json::Value;

use super::{assert_warns, forecast};
use crate::support::assert_near;

/// The report, with a forecast for so many users, from the throughputs at 1, 2, 4 and so on.
fn from_doublings(rates: &[f64], users: u32) -> Value {
    let rows: String = rates
        .iter()
        .enumerate()
        .map(|(rank, rate)| format!("{},{rate}\n", 1 << rank))
        .collect();
    let flags = ["--output", "json", "--users", &users.to_string()];
    forecast(&[("test", format!("users,tps\n{rows}"))], &flags)
        .exits(0)
        .json()["systems"][0]
        .take()
}

fn throughputs(report: &Value) -> [f64; 3] {
    ["throughput_low", "throughput", "throughput_high"]
        .map(|key| report["forecasts"][0][key].as_f64().unwrap())
}

#[test]
fn growth_fades_and_the_interval_holds_both_a_wall_and_more_of_the_same() {
    let report = from_doublings(&[100.0, 205.0, 380.0, 790.0, 1450.0], 64);
    let [low, best, high] = throughputs(&report);
    assert!(
        low < 1450.0 && (1450.0..4000.0).contains(&best) && high > 4000.0,
        "{low} {best} {high}"
    );
    assert!(
        report["summary"]
            .as_str()
            .unwrap()
            .ends_with("Test 32 users next.")
    );
    assert!(report["capacity"]["max_throughput"].is_null());
}

#[test]
fn a_plateau_stays_level_and_a_collapse_lies_inside_the_interval() {
    let [low, best, high] = throughputs(&from_doublings(
        &[100.0, 198.0, 390.0, 404.0, 397.0, 401.0],
        128,
    ));
    assert_near(best, 400.0, 0.03);
    assert!(low < 300.0 && high < 520.0, "{low} {high}");
}

#[test]
fn a_family_that_predicts_the_levels_left_out_is_followed() {
    let amdahl = |users: f64| 100.0 * users / (1.0 + 0.02 * (users - 1.0));
    let rates = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0].map(amdahl);
    assert_near(
        throughputs(&from_doublings(&rates, 512))[1],
        amdahl(512.0),
        0.05,
    );
}

#[test]
fn a_test_that_starts_past_saturation_does_not_invent_a_knee() {
    let text = "users,tps\n50,1800\n100,1830\n150,1790\n300,1780\n";
    let report = forecast(&[("test", text)], &["--output", "json"])
        .exits(0)
        .json()["systems"][0]
        .take();
    assert_near(report["capacity"]["max_users"].as_f64().unwrap(), 50.0, 0.1);
    assert_warns(&report, "far fewer than 50 users");
}

#[test]
fn response_times_that_break_littles_law_are_doubted() {
    // Each user also waits for three other requests, which the table leaves out.
    let text = "users,tps,latency (ms)\n10,50,50\n20,98,51\n40,100,100\n80,100,200\n160,100,400\n";
    forecast(&[("test", text)], &[])
        .exits(0)
        .says("Do not rely on this")
        .says("at 160 users");
}
