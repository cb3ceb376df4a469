mod histories;

use std::f64::consts::TAU;

use proptest::prelude::*;

use self::histories::{DAY, FLAT, FULL, GROWING, History, MOST_TRAFFIC, Noise, RESOURCES, normal};
use super::{Date, Estimate, Filling, Peaks, Trend};

const CALM: Noise = Noise {
    sample: 0.02,
    day: 0.0,
    week: 0.0,
};

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual / expected - 1.0).abs() <= tolerance,
        "{actual} is not near {expected}"
    );
}

fn peaks(history: &History) -> Peaks {
    Peaks::of(&history.times, history.steps())
}

fn date(history: &History) -> Option<Date> {
    date_of(&peaks(history))
}

fn date_of(peaks: &Peaks) -> Option<Date> {
    let trend = Trend::of_peaks(peaks).unwrap();
    Date::of(|seconds| trend.at(seconds), Estimate::exactly(MOST_TRAFFIC))
}

/// Peaks of 140 at noon, with the history ending at `hour`, and `extra` by the day and its hour.
fn ordinary_days(days: f64, hour: f64, extra: impl Fn(f64, f64) -> f64) -> History {
    History::of(days, |day| {
        let clock = day + hour / 24.0;
        (90.0 - 50.0 * (TAU * clock).cos()).max(extra(clock.floor(), 24.0 * clock.rem_euclid(1.0)))
    })
}

#[test]
fn a_short_peak_that_returns_is_the_busy_level_whenever_one_asks() {
    for hour in [0.0, 3.0, 9.25, 9.5, 12.0, 18.0] {
        for (period, days) in [
            (1.0, 1.0),
            (1.0, 3.0),
            (1.0, 28.0),
            (7.0, 15.0),
            (7.0, 28.0),
        ] {
            for weekday in [0.0, 3.0, 6.0] {
                let history = ordinary_days(days, hour, |day, hour| {
                    360.0 * f64::from((day + weekday) % period == 0.0 && (8.9..9.6).contains(&hour))
                });
                assert_eq!(
                    peaks(&history).busy_level().map(f64::round),
                    Some(360.0),
                    "{hour} {period} {days} {weekday}"
                );
            }
        }
    }
}

#[test]
fn a_lone_spike_or_incident_is_not() {
    for (days, ago) in [(4.0, 1.0), (28.0, 0.0), (28.0, 1.0), (28.0, 5.0)] {
        for hours in [0.3, 4.0] {
            let history = ordinary_days(days, 20.0, |day, hour| {
                900.0 * f64::from(day == -ago && (9.0..9.0 + hours).contains(&hour))
            });
            let peaks = peaks(&history);
            assert_near(peaks.busy_level().unwrap(), 140.0, 0.01);
            assert_eq!(
                peaks
                    .days
                    .iter()
                    .filter(|day| day.measured == 900.0)
                    .count(),
                1
            );
        }
    }
}

#[test]
fn a_launch_counts_from_its_second_day() {
    let history = ordinary_days(28.0, 20.0, |day, hour| {
        260.0 * f64::from(day >= -1.0 && (10.0..14.0).contains(&hour))
    });
    assert_eq!(peaks(&history).busy_level(), Some(260.0));
}

#[test]
fn a_load_has_to_last_fifteen_minutes() {
    let times: Vec<f64> = (0..1440).map(|minute| f64::from(minute) * 60.0).collect();
    for start in 600..605 {
        for (minutes, expected) in [(8, 100.0), (15, 300.0)] {
            let load = |minute| {
                Some(if (start..start + minutes).contains(&minute) {
                    300.0
                } else {
                    100.0
                })
            };
            assert_eq!(
                Peaks::of(&times, (0..1440).map(load)).busy_level(),
                Some(expected)
            );
        }
    }
}

#[test]
fn growth_gets_its_date() {
    for case in &GROWING {
        let dates = (0..10).map(|seed| date(&History::of_traffic(seed, case, CALM)).unwrap());
        let dates: Vec<Date> = dates.collect();
        assert!(
            case.accepts(crate::stats::median(dates.iter().map(|date| date.best))),
            "{}",
            case.name
        );
        let truth = case.days.unwrap() * DAY;
        let holds = |date: &&Date| (date.soonest..date.latest.unwrap_or(f64::MAX)).contains(&truth);
        assert!(dates.iter().filter(holds).count() >= 9, "{}", case.name);
    }
}

#[test]
fn holidays_gaps_and_a_change_of_the_clocks_leave_the_date_alone() {
    let history = History::of(28.0, |day| {
        let clock = day + if day > -9.0 { 1.0 / 24.0 } else { 0.0 };
        let holiday = if [-2.0, -17.0].contains(&day.floor()) {
            0.3
        } else {
            1.0
        };
        (234.0 + 3.0 * day) * holiday * (0.6 - 0.4 * (TAU * clock).cos())
    });
    let seen =
        |(time, value): (&f64, &f64)| (!(14.3 * DAY..17.0 * DAY).contains(time)).then_some(*value);
    let peaks = Peaks::of(
        &history.times,
        history.times.iter().zip(&history.values).map(seen),
    );
    let date = date_of(&peaks);
    assert_near(date.unwrap().best / DAY, 86.0 / 3.0, 0.1);
}

#[test]
fn steps_spikes_and_noisy_weeks_get_no_date() {
    let noise = Noise {
        day: 0.03,
        week: 0.05,
        ..CALM
    };
    let false_dates = FLAT.iter().flat_map(|case| {
        (0..20).filter(move |seed| {
            !case.accepts(date(&History::of_traffic(*seed, case, noise)).map(|date| date.best))
        })
    });
    assert!(false_dates.count() <= 4);
}

#[test]
fn the_forecast_starts_from_the_level_after_a_step() {
    for seed in 0..10 {
        let trend =
            Trend::of_peaks(&peaks(&History::of_traffic(2 * seed + 1, &FLAT[1], CALM))).unwrap();
        assert_near(trend.at(30.0 * DAY).best, 230.0, 0.07);
    }
}

#[test]
fn a_fall_is_not_continued_to_nothing() {
    let history = History::of(28.0, |day| 100.0 - 5.0 * day);
    let trend = Trend::of_peaks(&peaks(&history)).unwrap();
    assert!(trend.weekly_growth() < 0.0 && trend.at(365.0 * DAY).best > 70.0);
}

#[test]
fn under_a_week_is_too_short_and_says_what_is_needed() {
    let short = Trend::of_peaks(&peaks(&ordinary_days(5.0, 0.0, |_, _| 0.0))).unwrap_err();
    assert_eq!((short.has, short.needs), (5.0 * DAY, 7.0 * DAY));
}

#[test]
fn the_date_follows_traffic_and_cost_together() {
    for seed in 0..5 {
        let mut random = fastrand::Rng::with_seed(seed);
        let cost = History::of(28.0, |day| {
            (0.014 + 0.0002 * day) * (1.0 + 0.03 * normal(&mut random))
        });
        let cost = Trend::of_medians(&cost.times, cost.steps()).unwrap();
        assert_near(cost.level, 0.014, 0.02);
        // 200 × (1 + day/70) is 320 after 42 days, and (200 + 2 day) × (1 + day/70) after 21.9.
        for (growth, days) in [(0.0, 42.0), (2.0, 21.9)] {
            let traffic =
                Trend::of_peaks(&peaks(&History::of(28.0, |day| 200.0 + growth * day))).unwrap();
            let date = Date::of(
                |seconds| traffic.at(seconds).times(cost.at(seconds)),
                Estimate::exactly(MOST_TRAFFIC * 0.014),
            );
            assert_near(date.unwrap().best / DAY, days, 0.1);
        }
    }
}

#[test]
fn a_resource_is_dated_by_its_peaks_whatever_else_happens_to_it() {
    for case in &RESOURCES {
        // The same history in 28 days and in 40 minutes.
        for speed in [1.0, 1000.0] {
            let is_right = |seed: &u64| {
                let history = History::of_resource(*seed, case);
                let times: Vec<f64> = history.times.iter().map(|time| time / speed).collect();
                let date = Filling::fit(&times, history.steps()).unwrap().reaches(FULL);
                case.accepts(date.map(|date| date.best * speed))
            };
            assert!(
                (0..10).filter(is_right).count() >= 8,
                "{} at {speed}x",
                case.name
            );
        }
    }
}

#[test]
fn a_disk_that_has_filled_for_half_a_minute_gets_its_date() {
    for idle in [0, 10, 30, 200] {
        let times: Vec<f64> = (0..=idle + 30).map(f64::from).collect();
        let used = times
            .iter()
            .map(|time| Some(5e9 + 1e6 * (time - f64::from(idle)).max(0.0)));
        let date = Filling::fit(&times, used).unwrap().reaches(6e9).unwrap();
        assert_near(date.best, 970.0, 0.1);
    }
    assert!(Filling::fit(&[0.0, 1.0, 2.0], [Some(1.0); 3]).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_history_gives_finite_figures(
        step in prop::sample::select(vec![1.0, 900.0, 20_000.0, DAY, 9.0 * DAY]),
        values in prop::collection::vec(prop::option::weighted(0.9, prop_oneof![Just(0.0), Just(7.0), 0.0..1e3, 0.0..1e29, Just(1e-300)]), 0..120),
    ) {
        let times: Vec<f64> = (0..values.len()).map(|index| index as f64 * step).collect();
        let peaks = Peaks::of(&times, values.clone());
        let trends = [Trend::of_peaks(&peaks), Trend::of_medians(&times, values.clone())];
        let levels = trends.into_iter().flatten().map(|trend| trend.at(30.0 * DAY));
        for level in levels.chain(Filling::fit(&times, values).map(|filling| filling.at(DAY))) {
            prop_assert!(0.0 <= level.low && level.low <= level.best && level.best <= level.high && level.high.is_finite(), "{level:?}");
        }
    }
}
