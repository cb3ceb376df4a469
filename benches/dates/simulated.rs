//! Made-up histories, whose dates are known. The seeds are not those that the tests use.

use std::ops::Range;

use crate::histories::{
    Case, DAY, FLAT, FULL, GROWING, History, MOST_TRAFFIC, Noise, RESOURCES, normal,
};
use crate::trend::{Date, Estimate, Filling, Peaks, Trend};
use crate::{percent, share, stats};

const SEEDS: Range<u64> = 1000..1200;

/// Growth so slow, or a date so far off, that four weeks say little of it.
const HARD: [Case; 2] = [
    Case {
        name: "a line of 0.4 % a day, 60 days to go",
        course: |day, _| 260.0 + day,
        days: Some(60.0),
    },
    Case {
        name: "1 % a day, 47 days to go",
        course: |day, _| 200.0 * (0.01 * day).exp(),
        days: Some(47.0),
    },
];

fn noise(day: f64, week: f64) -> Noise {
    Noise {
        sample: 0.02,
        day,
        week,
    }
}

fn trend(history: &History) -> Trend {
    Trend::of_peaks(&Peaks::of(&history.times, history.steps())).unwrap()
}

fn traffic_date(seed: u64, case: &Case, noise: Noise) -> Option<Date> {
    date(&trend(&History::of_traffic(seed, case, noise)))
}

/// The course is that of a request's cost, which has no daily peak, under flat traffic.
fn cost_date(seed: u64, case: &Case, noise: Noise) -> Option<Date> {
    let mut random = fastrand::Rng::with_seed(seed);
    let days = [(); 29].map(|()| noise.day * normal(&mut random));
    let course = |day| (case.course)(day, [0.0; 3]);
    let cost = History::of(28.0, |day| {
        course(day) * (days[-day as usize] + noise.sample * normal(&mut random)).exp()
    });
    date(&Trend::of_medians(&cost.times, cost.steps()).unwrap())
}

fn date(trend: &Trend) -> Option<Date> {
    let date = Date::of(|seconds| trend.at(seconds), Estimate::exactly(MOST_TRAFFIC));
    date.filter(|_| trend.growth > 0.0)
}

pub fn print_growth() {
    println!(
        "| what grows | how | noise of a day | median error of the date | within 20 % | inside the interval |"
    );
    println!("|---|---|---|---|---|---|");
    type Dating = fn(u64, &Case, Noise) -> Option<Date>;
    for (what, date) in [("traffic", traffic_date as Dating), ("cost", cost_date)] {
        for (case, day) in GROWING
            .iter()
            .chain(&HARD)
            .flat_map(|case| [(case, 0.0), (case, 0.02)])
        {
            let dates: Vec<Option<Date>> = SEEDS
                .map(|seed| date(seed, case, noise(day, 0.0)))
                .collect();
            let truth = case.days.unwrap() * DAY;
            let error =
                |date: &Option<Date>| date.map_or(1e9, |date| (date.best / truth - 1.0).abs());
            let holds =
                |date: Date| (date.soonest..date.latest.unwrap_or(f64::MAX)).contains(&truth);
            println!(
                "| {what} | {} | {:.0} % | {} | {} | {} |",
                case.name,
                100.0 * day,
                percent(stats::median(dates.iter().map(error))),
                share(dates.iter().map(|date| error(date) <= 0.2)),
                share(dates.iter().map(|date| date.is_some_and(holds))),
            );
        }
    }
    println!();
}

pub fn print_false_dates() {
    println!(
        "| a date within 90 days, where none is due | calm | days differ by 10 % | weeks differ by 5 % | days by 5 %, weeks by 10 % |"
    );
    println!("|---|---|---|---|---|");
    for case in &FLAT {
        let false_dates = |noise| {
            let is_false =
                |seed| !case.accepts(traffic_date(seed, case, noise).map(|date| date.best));
            percent(stats::mean(SEEDS.map(is_false).map(f64::from)))
        };
        let noises = [
            noise(0.0, 0.0),
            noise(0.1, 0.0),
            noise(0.0, 0.05),
            noise(0.05, 0.1),
        ];
        println!(
            "| {} | {} |",
            case.name,
            noises.map(false_dates).join(" | ")
        );
    }
    println!();
}

pub fn print_resources() {
    println!(
        "| right answers | loadcast | `predict_linear` over 6 hours | over 7 days | over 28 days |"
    );
    println!("|---|---|---|---|---|");
    for case in &RESOURCES {
        let histories: Vec<History> = SEEDS.map(|seed| History::of_resource(seed, case)).collect();
        let right = |date: &dyn Fn(&History) -> Option<f64>| {
            share(histories.iter().map(|history| case.accepts(date(history))))
        };
        let ours = right(&|history| {
            Some(
                Filling::fit(&history.times, history.steps())
                    .ok()?
                    .reaches(FULL)?
                    .best,
            )
        });
        let lines = [0.25, 7.0, 28.0].map(|days| right(&|history| predict_linear(history, days)));
        println!("| {} | {ours} | {} |", case.name, lines.join(" | "));
    }
}

/// When the least-squares line through the last `days` is full, as Prometheus draws it.
fn predict_linear(history: &History, days: f64) -> Option<f64> {
    let now = *history.times.last()?;
    let first = history
        .times
        .partition_point(|time| *time <= now - days * DAY);
    let (times, values) = (&history.times[first..], &history.values[first..]);
    let (middle, level) = (
        stats::mean(times.iter().copied())?,
        stats::mean(values.iter().copied())?,
    );
    let offsets: Vec<f64> = times.iter().map(|time| time - middle).collect();
    let slope = stats::dot(&offsets, values) / stats::dot(&offsets, &offsets);
    (slope > 0.0).then(|| ((FULL - level) / slope + middle - now).max(0.0))
}
