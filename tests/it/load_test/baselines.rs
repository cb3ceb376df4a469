//! A run beside an earlier one.

use super::forecast;
use crate::support::{Folder, Run, assert_near};

/// Eight slots of so many milliseconds, measured with up to 3 % of noise.
pub fn run(seed: u64, milliseconds: f64, users: &[u32]) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let row = |&users: &u32| {
        let rate = 1e3 / milliseconds * f64::from(users.min(8)) * (0.97 + 0.06 * random.f64());
        format!("{users},{rate},{}\n", 1e3 * f64::from(users) / rate)
    };
    "users,tps,latency (ms)\n".to_owned() + &users.iter().map(row).collect::<String>()
}

pub const USERS: [u32; 7] = [1, 2, 4, 8, 16, 32, 64];

fn compare(now: &str, baseline: &str, flags: &[&str]) -> Run {
    let folder = Folder::default();
    let baseline = folder.write("old.csv", baseline);
    forecast(
        &[("new.csv", now)],
        &[&["--baseline", &baseline], flags].concat(),
    )
}

#[test]
fn a_slower_run_is_measured_with_its_doubt_and_fails_when_asked_to() {
    for seed in 0..4 {
        let (old, new) = (run(seed, 10.0, &USERS), run(seed + 9, 12.5, &USERS));
        let report = compare(&new, &old, &["--output", "json"]).exits(0).json();
        for (figure, truth) in [("capacity", -0.2), ("response_time", 0.25)] {
            let own = &report["systems"][0]["baseline"][figure];
            let [low, best, high] =
                ["change_low", "change", "change_high"].map(|key| own[key].as_f64().unwrap());
            assert_near(best, truth, 0.2);
            assert!((low..high).contains(&truth) && high - low < 0.2, "{own}");
        }
        compare(&new, &old, &["--fail-if-worse", "10%"])
            .exits(3)
            .says("the capacity of new")
            .says("Against the baseline");
        compare(&new, &old, &["--fail-if-worse", "0.3"]).exits(0);
        compare(&old, &new, &["--fail-if-worse", "0"]).exits(0);
    }
}

#[test]
fn noise_and_a_shorter_test_are_no_regression() {
    for seed in 0..8 {
        let new = run(seed + 9, 10.0, &USERS[..4 + seed as usize % 4]);
        compare(&new, &run(seed, 10.0, &USERS), &["--fail-if-worse", "2%"]).exits(0);
    }
}

#[test]
fn runs_that_never_saturate_say_nothing_of_capacity() {
    let light = [1, 2, 3, 4, 6];
    let compared = compare(
        &run(1, 15.0, &light),
        &run(2, 10.0, &light),
        &["--fail-if-worse", "10%"],
    );
    compared
        .exits(3)
        .says("the response time of new")
        .never_says("the capacity of")
        .says("neither");
}

#[test]
fn runs_with_nothing_in_common_are_refused() {
    let compared = compare(
        &run(1, 10.0, &USERS),
        &run(2, 10.0, &[100, 200, 400, 800]),
        &[],
    );
    compared.exits(2).says("no range of load in common");
}
