//! Made-up histories whose right answers follow from their formulas. The benchmark uses them too.
//!
//! Each is a function of the day, which is 0 now and negative before, and of its `Luck`.

use std::f64::consts::TAU;

pub const DAY: f64 = 86_400.0;
/// The limits of traffic and of a resource.
pub const MOST_TRAFFIC: f64 = 320.0;
pub const FULL: f64 = 100.0;

/// Numbers from 0 to 1 that place a history's events.
pub type Luck = [f64; 3];

pub struct Case {
    pub name: &'static str,
    pub course: fn(f64, Luck) -> f64,
    /// Until the limit is reached; `None` if it never is.
    pub days: Option<f64>,
}

const fn case(name: &'static str, days: Option<f64>, course: fn(f64, Luck) -> f64) -> Case {
    Case { name, course, days }
}

/// The height of the daily peak.
pub const GROWING: [Case; 4] = [
    case(
        "a straight line, 29 days to go",
        Some(86.0 / 3.0),
        |day, _| 234.0 + 3.0 * day,
    ),
    case("a straight line, 80 days to go", Some(80.0), |day, _| {
        160.0 + 2.0 * day
    }),
    case("1 % a day, 29 days to go", Some(28.77), |day, _| {
        240.0 * (0.01 * day).exp()
    }),
    case("2 % a day, 38 days to go", Some(37.88), |day, _| {
        150.0 * (0.02 * day).exp()
    }),
];

pub const FLAT: [Case; 4] = [
    case("flat", None, |_, _| 230.0),
    case("a step", None, |day, [when, size, _]| {
        230.0 / (1.0 + (0.1 + size) * before(day, when))
    }),
    case("a launch that takes three days", None, |day, [when, ..]| {
        150.0 + 80.0 * ((day + 6.0 + 16.0 * when) / 3.0).clamp(0.0, 1.0)
    }),
    case("three spikes", None, |day, luck| {
        let is_spike = luck.iter().any(|when| (day + 28.0 * when).abs() < 0.1);
        if is_spike { 700.0 } else { 230.0 }
    }),
];

/// A resource's use.
pub const RESOURCES: [Case; 14] = [
    case("steady growth", Some(30.0), |day, _| 70.0 + day),
    case("growth on weekdays only", Some(30.0), |day, [phase, ..]| {
        let written = |day: f64| 7.0 * (day / 7.0).floor() + (1.4 * day.rem_euclid(7.0)).min(7.0);
        70.0 + written(day + 7.0 * phase) - written(7.0 * phase)
    }),
    case("growth, and a clean-up", Some(40.0), |day, [when, ..]| {
        60.0 + day + 25.0 * before(day, when)
    }),
    case(
        "growth, and two clean-ups",
        Some(40.0),
        |day, [first, second, _]| {
            60.0 + day + 20.0 * before(day, first) + 10.0 * before(day, second)
        },
    ),
    case(
        "growth, and one big import",
        Some(50.0),
        |day, [when, ..]| 75.0 + 0.5 * day - 25.0 * before(day, when),
    ),
    case(
        "growth, and a nightly file",
        Some(40.0),
        |day, [phase, ..]| 55.0 + 0.5 * day + nightly(day + phase),
    ),
    case("growth, and a sawtooth", Some(41.0), |day, luck| {
        55.0 + 0.5 * day + sawtooth(day, luck)
    }),
    case(
        "growth that has quickened",
        Some(15.0),
        |day, [when, ..]| 70.0 + 0.3 * day + 1.7 * day.max(-4.0 - 8.0 * when),
    ),
    case("a runaway since yesterday", Some(1.0), |day, [when, ..]| {
        70.0 + 30.0 * day.max(-0.5 - when)
    }),
    case("growth that has stopped", None, |day, [when, ..]| {
        70.0 + 2.0 * (day + 10.0 + 6.0 * when).min(0.0)
    }),
    case("flat, and one big import", None, |day, [when, ..]| {
        75.0 - 25.0 * before(day, when)
    }),
    case("flat, and a nightly file", None, |day, [phase, ..]| {
        50.0 + nightly(day + phase)
    }),
    case("flat, and a sawtooth", None, |day, luck| {
        50.0 + sawtooth(day, luck)
    }),
    case("flat, and a daily swing", None, |day, [phase, ..]| {
        55.0 + 20.0 * (TAU * (day + phase)).sin()
    }),
];

/// 1 before an event that lies 2 to 26 days back, and 0 since.
fn before(day: f64, when: f64) -> f64 {
    f64::from(day < -2.0 - 24.0 * when)
}

fn nightly(day: f64) -> f64 {
    25.0 * f64::from(day.rem_euclid(1.0) < 0.1)
}

/// With a period of five hours to a week.
fn sawtooth(day: f64, [phase, period, _]: Luck) -> f64 {
    25.0 * (day / (0.2 + 6.8 * period * period) + phase).rem_euclid(1.0)
}

/// The relative standard deviations of a sample, of a whole day and of a whole week.
#[derive(Clone, Copy)]
pub struct Noise {
    pub sample: f64,
    pub day: f64,
    pub week: f64,
}

pub struct History {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl History {
    /// So many `days` at 15-minute steps, of `value` by the day.
    pub fn of(days: f64, mut value: impl FnMut(f64) -> f64) -> Self {
        let times: Vec<f64> = (0..=(days * 96.0) as u32)
            .map(|step| f64::from(step) * 900.0)
            .collect();
        let values = times.iter().map(|time| value(time / DAY - days)).collect();
        Self { times, values }
    }

    /// Four weeks of traffic, which end at any hour and weekday. Even seeds have quiet weekends.
    pub fn of_traffic(seed: u64, case: &Case, noise: Noise) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let (luck, phase) = ([(); 3].map(|()| random.f64()), 7.0 * random.f64());
        let days = [(); 36].map(|()| noise.day * normal(&mut random));
        let weeks = [(); 6].map(|()| noise.week * normal(&mut random));
        Self::of(28.0, |day| {
            let clock = day + 28.0 + phase;
            let weekend = if seed.is_multiple_of(2) && clock % 7.0 >= 5.0 {
                0.6
            } else {
                1.0
            };
            let chance = days[clock as usize]
                + weeks[clock as usize / 7]
                + noise.sample * normal(&mut random);
            (case.course)(day, luck) * weekend * (0.6 - 0.4 * (TAU * clock).cos()) * chance.exp()
        })
    }

    /// Four weeks of a resource's use, measured with a little noise.
    pub fn of_resource(seed: u64, case: &Case) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let luck = [(); 3].map(|()| random.f64());
        Self::of(28.0, |day| {
            (case.course)(day, luck) + 0.2 * normal(&mut random)
        })
    }

    pub fn steps(&self) -> impl Iterator<Item = Option<f64>> {
        self.values.iter().copied().map(Some)
    }
}

impl Case {
    /// Whether a date, in seconds, is within 20 %; or where none is due, is not within 90 days.
    pub fn accepts(&self, seconds: Option<f64>) -> bool {
        match self.days {
            Some(days) => seconds.is_some_and(|seconds| (seconds / DAY / days - 1.0).abs() <= 0.2),
            None => seconds.is_none_or(|seconds| seconds > 90.0 * DAY),
        }
    }
}

pub fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}
